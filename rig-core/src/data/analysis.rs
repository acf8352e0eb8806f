//! What was found in a run's samples.

use std::collections::BTreeMap;

use motor_analysis::Model;
use motor_analysis::constants::Physics;
use motor_analysis::dynamics::Dynamics;
use motor_analysis::fit::Curve;
use motor_analysis::operating::OperatingRange;
use motor_analysis::relay::{RelayAgreement, RelayResult};
use motor_analysis::ripple::Ripple;
use motor_analysis::sizing::Sizes;
use motor_analysis::spectrum::MeasuredResponse;
use motor_analysis::step::StepMetrics;
use motor_analysis::thermal::Thermal;
use motor_analysis::tuning::{DigitalLoop, Recommendation, Tuning};
use motor_analysis::warning::Warning;
use motor_capture::CaptureSource;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{SampleCounts, TorqueSweep, Trial, VoltageSweep};
use crate::profile::PiGains;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Analysis {
    /// Null if the run has no open-loop step that could be fitted.
    pub model: Option<Model>,
    /// The speed that the model is for: the middle of those that were fitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model_speed_rpm: Option<f64>,
    /// Ko: the gain divided by the profile's full-scale speed.
    pub gain_normalised: Option<f64>,
    /// The recommended gains. Null when none are safe; a warning says why.
    pub tuning: Option<Tuning>,
    pub verification: Option<Trial>,
    pub warnings: Vec<Warning>,
    /// The model fit with its intervals, without reading or tuning.
    pub fit_seconds: Option<f64>,

    /// How a capture file was read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<CaptureSource>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fitted: Option<Fitted>,
    /// Every tuning rule side by side, and the limits of the loop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuning_report: Option<Recommendation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operating: Option<OperatingRange>,
    /// The steps that have samples, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<StepResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relay: Option<RelayCheck>,
    /// Only where the script checks `wiring.problems`. Each is also a warning.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wiring_problems: Option<u32>,
    /// The physical constants, where the rig's sensors and the run's steps give them.
    #[serde(flatten)]
    #[schema(ignore)]
    pub physics: Option<Physics>,
    /// The loop that the gains are for, as the script or the controller has it. Absent for the board's own, at 1 kHz.
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    pub stated_loop: Option<DigitalLoop>,
    /// From the longest `prbs` step, if it is long enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_response: Option<MeasuredResponse>,
    /// Where a device drove the motor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controller: Option<ControllerResult>,
    /// Each from the steps that are its points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub voltage_sweep: Option<VoltageSweep>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub torque_curve: Option<TorqueSweep>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thermal: Option<Thermal>,

    /// Those of its run, which shows them.
    #[serde(skip)]
    pub samples: SampleCounts,
    /// For sizing the next stage. Neither this nor what follows is stored.
    #[serde(skip)]
    pub sizes: Option<Sizes>,
    /// Its samples count from the start of the run, abridged or not.
    #[serde(skip)]
    pub dynamics: Option<Dynamics>,
    /// Where the survey left the motor.
    #[serde(skip)]
    pub(crate) surveyed_duty: Option<f64>,
    /// The shaft never turned, and the current was that of a stall.
    #[serde(skip)]
    pub(crate) stall_current_a: Option<f64>,
}

impl Analysis {
    /// What a list of runs shows.
    pub fn headline(&self) -> Self {
        Self {
            model: self.model,
            model_speed_rpm: self.model_speed_rpm,
            gain_normalised: self.gain_normalised,
            tuning: self.tuning.clone(),
            verification: self.verification.clone(),
            warnings: self.warnings.clone(),
            fit_seconds: self.fit_seconds,
            physics: self.physics.clone(),
            stated_loop: self.stated_loop,
            frequency_response: self.frequency_response.clone(),
            controller: self.controller.clone(),
            samples: self.samples,
            ..Self::default()
        }
    }

    /// The recommendation, if it is one that a board can take.
    pub fn recommended_gains(&self) -> Option<PiGains> {
        let Tuning { kp, ti_s, .. } = *self.tuning.as_ref()?;
        Some(PiGains { kp, ti_s }).filter(|gains| gains.validate().is_ok())
    }

    /// Of the loop that the gains are for. A capture's are for a continuous one.
    pub fn loop_period_s(&self) -> Option<f64> {
        let tuned_for = || self.tuning_report.as_ref()?.conditions.control_period_s;
        let stated = self.stated_loop.map(|it| it.period_s).or_else(tuned_for);
        stated.or(self.source.is_none().then_some(super::TICK_S))
    }

    /// The duty that full load takes, or 0 until a step has shown it.
    pub(crate) fn duty_per_load(&self) -> f64 {
        let found = || {
            let (load, sizes) = (self.operating.as_ref()?.load?, self.sizes?);
            // A small load shows in the current of a strong motor long before it does in its speed.
            Some(match sizes.fitted?.idle_a {
                Some(_) => load.amps_per_load / sizes.amps_per_duty,
                None => -load.rpm_per_load / self.model?.gain.value.abs(),
            })
        };
        found().unwrap_or(0.0).max(0.0)
    }

    pub fn step(&self, name: &str) -> Option<&StepResult> {
        self.steps.iter().find(|step| step.name == name)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ControllerResult {
    /// As its file gives it.
    pub name: String,
    pub reading_interval_s: f64,
    /// The most of the model's delay that may be the link.
    pub link_delay_s: Option<f64>,
    /// Its output at full duty. Null if it takes no duty.
    pub output_max: Option<f64>,
    pub units_per_rpm: f64,
    /// The recommended gains, in its own units.
    pub kp: Option<f64>,
    pub ki: Option<f64>,
    /// In the worst steady step, against the board's encoder.
    pub speed_error_pct: Option<f64>,
}

/// Enough to draw the model over the samples again, without fitting again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Fitted {
    pub curve: Curve,
    /// The index of the first sample that was fitted, and of the one after the last.
    pub samples: [usize; 2],
    /// The input before the first of them, where it differs.
    pub initial_input: Option<f64>,
    pub residual_rms: f64,
    /// Wild samples that were left out.
    pub outliers: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct StepResult {
    pub name: String,
    /// `duty`, `speed`, `relay`, `coast` or `brake`.
    pub drive: String,
    pub start_s: f64,
    pub duration_s: f64,
    /// Where a PI loop held it constant.
    pub setpoint_rpm: Option<f64>,
    pub gains: Option<PiGains>,
    #[serde(flatten)]
    pub metrics: StepMetrics,
    /// In amperes, for a steady step. Not measured: computed from its duty, current and bus
    /// voltage and the profile's inductance.
    pub computed_ripple: Option<Ripple>,
    /// `mean_NAME`, `min_NAME` and `max_NAME` of each named channel that has readings in the step.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub channels: BTreeMap<String, f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RelayCheck {
    pub step: String,
    #[serde(flatten)]
    pub measured: RelayResult,
    /// With the step fit, if there is one.
    pub agreement: Option<RelayAgreement>,
}
