//! Gains for the user's own loop, as source code.

mod header;
mod libraries;
mod limits;
mod options;
mod source;

use motor_analysis::dynamics::Dynamics;
use motor_analysis::tuning::{DigitalLoop, DigitalPlant, Feedforward, TuningRequest};
use motor_analysis::warning::{Cause, Warning, WarningCode};
use motor_analysis::{Estimate, Model};
use rig_core::data::Run;
use rig_core::profile::Profile;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{DesignError, ModelOptions};
pub(crate) use libraries::Libraries;
use limits::OutputLimits;
pub use options::{CodeError, CodeOptions};
use options::{Language, controller_of};

/// An Uno's timer takes a new duty only once in each period of its 490 Hz, so half of one later.
const UNO_PWM_DELAY_S: f64 = 0.5 / 490.0;
/// What a 32-bit float holds with room to multiply.
const FLOAT_RANGE: std::ops::RangeInclusive<f64> = 1e-20..=1e20;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = ControllerCode)]
#[non_exhaustive]
pub struct GeneratedCode {
    /// One source file.
    pub code: String,
    /// Output for each unit of speed.
    pub kp: f64,
    /// The same in each second.
    pub ki: f64,
    /// Of the shaft, after a step of the setpoint that does not saturate the output.
    pub overshoot_pct: f64,
    pub rise_time_s: Option<f64>,
    pub settling_time_s: Option<f64>,
    /// Ms of the discrete loop.
    pub max_sensitivity: f64,
    pub gain_margin: f64,
    pub phase_margin_deg: f64,
    /// What the gains are for.
    #[serde(rename = "loop")]
    pub controller: DigitalLoop,
    pub supply_v: Option<f64>,
    /// In volts and the chosen unit of speed. Null unless it was asked for.
    pub feedforward: Option<Feedforward>,
    pub libraries: Libraries,
    pub warnings: Vec<Warning>,
}

/// What a file is written from, besides its values.
struct Context<'a> {
    options: &'a CodeOptions,
    request: &'a TuningRequest,
    run: Option<&'a Run>,
    dynamics: Option<&'a Dynamics>,
    limits: OutputLimits,
    unit: &'static str,
    units_per_rpm: f64,
    /// Of feedforward's target; see [`motor_analysis::tuning::Following`].
    follow_fraction: f64,
}

impl CodeOptions {
    /// `run` is the one that `model` names, with its `dynamics` if it still has them. The code keeps
    /// within the limits of its `profile`.
    pub fn calculate(
        &self,
        model: &ModelOptions,
        run: Option<&Run>,
        dynamics: Option<&Dynamics>,
        profile: Option<&Profile>,
    ) -> Result<GeneratedCode, CodeError> {
        self.check()?;
        self.completed_by(run)?
            .generate(model, run, dynamics, profile)
    }

    fn generate(
        &self,
        model: &ModelOptions,
        run: Option<&Run>,
        dynamics: Option<&Dynamics>,
        profile: Option<&Profile>,
    ) -> Result<GeneratedCode, CodeError> {
        let mut request = model.request(run)?;
        if let Some(run) = run.filter(|it| it.rig.is_none()) {
            return Err(DesignError::UnknownUnits(run.id).into());
        }
        let doubt = model.uncertainty.unwrap_or(0.0) / 100.0;
        let feedforward = self.feedforward(&request, doubt, run, dynamics)?;
        // A controller need not report its supply.
        let run_v = dynamics.map(|it| it.resting_v).filter(|it| *it > 0.0);
        if dynamics.is_some() && run_v.is_none() && (self.supply.is_some() || self.feedforward) {
            return Err(CodeError::UnknownSupply);
        }
        let supply_v = self.supply.or(run_v);
        let mut plant = match dynamics {
            Some(dynamics) => {
                // The run's own value for the noise is of the board's filtered speed.
                request.output_noise_rms = model.noise;
                DigitalPlant::fitted(dynamics, self.controller(), doubt).supplied(
                    supply_v
                        .zip(run_v)
                        .map_or(1.0, |(volts, run_v)| volts / run_v),
                )
            }
            None => DigitalPlant::first_order(&request, self.controller()),
        };
        // What was fitted through a controller has the delay of its own PWM already.
        if self.language == Language::Arduino && controller_of(run).is_none() {
            plant = plant.delayed(UNO_PWM_DELAY_S);
        }
        let mut report = plant.recommend(&request)?;
        let Some(tuning) = report.tuning else {
            let why = report
                .warnings
                .iter()
                .find(|it| it.code == WarningCode::NoRecommendation);
            return Err(CodeError::NoGains(
                why.map(|it| it.message.clone()).unwrap_or_default(),
            ));
        };
        report.warnings.extend(
            run.into_iter()
                .flat_map(|it| self.doubts(it, dynamics.is_some())),
        );
        let limits = OutputLimits::new(self, run, dynamics, profile);
        report.warnings.extend(limits.warning.clone());

        let (controller, (unit, units_per_rpm)) =
            (plant.controller(), self.unit(&plant.controller(), run)?);
        let [kp, ki] = [tuning.kp, tuning.ki]
            .map(|it| source::rounded(it * self.output_max() / units_per_rpm));
        if let Some(gain) = [kp, ki]
            .into_iter()
            .find(|it| !FLOAT_RANGE.contains(&it.abs()))
        {
            return Err(CodeError::BeyondFloat(gain));
        }
        let following = feedforward.map(|_| plant.following(tuning.kp, tuning.ti_s));
        let mut found = GeneratedCode {
            code: String::new(),
            kp,
            ki,
            overshoot_pct: following
                .map_or(tuning.overshoot_pct.unwrap_or(0.0), |it| it.overshoot_pct),
            rise_time_s: following.map_or(tuning.rise_time_s, |it| it.rise_time_s),
            settling_time_s: following.map_or(tuning.settling_time_s, |it| it.settling_time_s),
            max_sensitivity: tuning.max_sensitivity.unwrap_or(request.max_sensitivity),
            gain_margin: tuning.gain_margin,
            phase_margin_deg: tuning.phase_margin_deg,
            controller,
            supply_v,
            feedforward: feedforward.map(|it| it.in_units(units_per_rpm)),
            libraries: Libraries::new(kp, ki, controller.period_s, limits.range()),
            warnings: report.warnings,
        };
        let context = Context {
            options: self,
            request: &request,
            run,
            dynamics,
            limits,
            unit,
            units_per_rpm,
            follow_fraction: following.map_or(1.0, |it| it.share),
        };
        found.code = source::file(&found, &context);
        Ok(found)
    }

    /// In rpm, if it was asked for.
    fn feedforward(
        &self,
        request: &TuningRequest,
        doubt: f64,
        run: Option<&Run>,
        dynamics: Option<&Dynamics>,
    ) -> Result<Option<Feedforward>, CodeError> {
        if self.dead_band.is_some() && (run.is_some() || !self.feedforward) {
            return Err(CodeError::UnusedDeadBand);
        }
        match (run, dynamics) {
            (Some(_), None) if self.feedforward || self.supply.is_some() => {
                Err(CodeError::NoSamples)
            }
            _ if !self.feedforward => Ok(None),
            (Some(run), Some(dynamics)) => {
                let sensors = (run.analysis.as_ref())
                    .and_then(|it| Some(it.physics.as_ref()?.constants_basis.sensors));
                let tolerance_pct = sensors.unwrap_or_default().bus_tolerance_pct;
                Ok(Some(Feedforward::fitted(dynamics, tolerance_pct)))
            }
            _ => {
                let supply_v = Estimate::within(self.supply.ok_or(CodeError::NoSupply)?, 0.0);
                let dead_band = Estimate::within(self.dead_band.unwrap_or(0.0), doubt);
                let model = Model::within(request.plant, doubt);
                Ok(Some(Feedforward::new(&model, dead_band, supply_v)))
            }
        }
    }

    /// What the run says against its own model.
    fn doubts(&self, run: &Run, has_dynamics: bool) -> impl Iterator<Item = Warning> {
        let is_of_model = |it: &&Warning| {
            matches!(it.code, WarningCode::PoorFit | WarningCode::Nonlinearity)
                || super::is_of_ringing(it)
        };
        let own = run
            .analysis
            .iter()
            .flat_map(|it| &it.warnings)
            .filter(is_of_model);
        let partial = (!has_dynamics).then(|| Cause::FirstOrderModelOnly.into());
        let feeds_forward = self.feedforward;
        let is_met = move |it: &Warning| feeds_forward && it.is_dead_band();
        own.filter(move |it| !is_met(it)).cloned().chain(partial)
    }
}
