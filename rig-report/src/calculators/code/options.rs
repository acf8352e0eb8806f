//! The controller that code is asked for.

use std::f64::consts::TAU;

use motor_analysis::tuning::{DigitalError, DigitalLoop, SpeedMeasure};
use rig_core::data::{ControllerResult, Run};
use rig_core::input::quantity::Seconds;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::calculators::DesignError;

#[derive(Debug, Clone, clap::Args, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CodeOptions {
    /// The period of your loop, such as 10ms; by default that of the controller that drove the run
    #[arg(long, value_name = "DUR", allow_hyphen_values = true)]
    #[param(value_type = Option<String>, example = "10ms")]
    period: Option<Seconds>,
    /// The output that means full duty, such as 255. The code returns no more than this, either way; by default that controller's
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    #[param(example = 255)]
    output_max: Option<f64>,
    /// The language to write
    #[arg(long)]
    #[param(inline)]
    pub(super) language: Language,
    /// The unit of setpoint and speed; by default that controller's, or else rpm
    #[arg(long)]
    #[param(inline)]
    speed_unit: Option<SpeedUnit>,
    /// The edges that you count or time in a turn; by default those of the run's encoder
    #[arg(long, value_name = "N")]
    counts_per_rev: Option<u32>,
    /// How you measure speed; by default counts if the unit is counts or counts-per-rev is given
    #[arg(long)]
    #[param(inline)]
    measure: Option<Measure>,
    /// With single, your speed needs no sign; by default the run's encoder, or else quadrature
    #[arg(long)]
    #[param(inline)]
    pub(super) encoder: Option<Encoder>,
    /// The mean lag of your first-order filter on the speed; by default none
    #[arg(long, value_name = "DUR")]
    #[param(value_type = Option<String>)]
    speed_filter: Option<Seconds>,
    /// Add kS, kV and kA, which need a run or the supply
    #[arg(long)]
    #[serde(default)]
    #[param(required = false)]
    pub(super) feedforward: bool,
    /// Your supply's volts. A run's gain is scaled to it, and a typed gain is taken to be for it
    #[arg(long, value_name = "VOLTS", allow_hyphen_values = true)]
    pub(super) supply: Option<f64>,
    /// For feedforward with a typed model: the duty that friction takes; by default 0
    #[arg(long, value_name = "DUTY", allow_hyphen_values = true)]
    pub(super) dead_band: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Language {
    C,
    Arduino,
    Rust,
    Python,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum SpeedUnit {
    Rpm,
    Rps,
    #[value(name = "rad/s")]
    #[serde(rename = "rad/s")]
    RadPerS,
    /// The change of the encoder's count over one period
    Counts,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Measure {
    /// The change of the count over one period
    Counts,
    /// The time between the latest edges
    Edges,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Encoder {
    /// Your speed has no sign
    Single,
    /// Your speed is negative while the shaft turns backwards
    Quadrature,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CodeError {
    #[error(transparent)]
    Design(#[from] DesignError),
    #[error(transparent)]
    Loop(#[from] DigitalError),
    #[error("{name} is {value}, but must be from {} to {}", .range[0], .range[1])]
    Range {
        name: &'static str,
        value: f64,
        range: [f64; 2],
    },
    #[error("`{0}` is missing; give it, or name a run that a controller drove")]
    Missing(&'static str),
    #[error("{0}")]
    NoGains(String),
    #[error(
        "feedforward is in volts, so it needs `supply`, the volts at which the motor has this gain"
    )]
    NoSupply,
    #[error(
        "the run no longer has the samples that its supply and dead band come from; leave out \
         `supply` and `feedforward`, or run `characterize` again"
    )]
    NoSamples,
    #[error(
        "the run's controller did not report its supply; leave out `supply` and `feedforward`, or give the rig its `supply_v` and run again"
    )]
    UnknownSupply,
    #[error("`dead-band` is for feedforward with a typed model; leave it out")]
    UnusedDeadBand,
    #[error("a gain of {0:e} is beyond a float; check the model's gain and `output-max`")]
    BeyondFloat(f64),
}

impl CodeOptions {
    pub(super) fn check(&self) -> Result<(), CodeError> {
        let values = [
            ("output-max", self.output_max, [1e-3, 1e10]),
            ("supply", self.supply, [0.1, 1e4]),
            ("dead-band", self.dead_band, [0.0, 0.9]),
        ];
        for (name, value, range) in values {
            if let Some(value) = value.filter(|it| !(range[0]..=range[1]).contains(it)) {
                return Err(CodeError::Range { name, value, range });
            }
        }
        Ok(())
    }

    /// With the period and the output of the controller that drove `run`, where none is given.
    pub(super) fn completed_by(&self, run: Option<&Run>) -> Result<Self, CodeError> {
        let (analysis, own) = (run.and_then(|it| it.analysis.as_ref()), controller_of(run));
        let own_period = own.and(analysis).and_then(|it| it.loop_period_s());
        let period = self.period.or(own_period.map(Seconds));
        let output_max = self.output_max.or(own.and_then(|it| it.output_max));
        Ok(Self {
            period: Some(period.ok_or(CodeError::Missing("period"))?),
            output_max: Some(output_max.ok_or(CodeError::Missing("output-max"))?),
            ..self.clone()
        })
    }

    pub(super) fn output_max(&self) -> f64 {
        self.output_max.unwrap_or(1.0)
    }

    pub(super) fn controller(&self) -> DigitalLoop {
        let seems_to_count =
            self.counts_per_rev.is_some() || self.speed_unit == Some(SpeedUnit::Counts);
        let measure = match (self.measure, seems_to_count) {
            (Some(Measure::Counts), _) | (None, true) => SpeedMeasure::Counts,
            (Some(Measure::Edges), _) | (None, false) => SpeedMeasure::Edges,
        };
        let mut controller = DigitalLoop::new(
            self.period.map_or(0.0, |it| it.0),
            measure,
            self.counts_per_rev,
        );
        controller.filter_s = self.speed_filter.map_or(0.0, |time| time.0);
        controller
    }

    /// The unit's name, and how many of it one rpm makes.
    pub(super) fn unit(
        &self,
        controller: &DigitalLoop,
        run: Option<&Run>,
    ) -> Result<(&'static str, f64), CodeError> {
        let own = controller_of(run).map(|it| it.units_per_rpm);
        if let Some(units_per_rpm) = own.filter(|it| *it != 1.0 && self.speed_unit.is_none()) {
            return Ok(("the controller's own unit", units_per_rpm));
        }
        Ok(match self.speed_unit.unwrap_or(SpeedUnit::Rpm) {
            SpeedUnit::Rpm => ("rpm", 1.0),
            SpeedUnit::Rps => ("rev/s", 1.0 / 60.0),
            SpeedUnit::RadPerS => ("rad/s", TAU / 60.0),
            SpeedUnit::Counts => {
                let count_rpm = controller.count_rpm().ok_or(DigitalError::NoCounts)?;
                ("counts/period", count_rpm.recip())
            }
        })
    }
}

pub(super) fn controller_of(run: Option<&Run>) -> Option<&ControllerResult> {
    run?.analysis.as_ref()?.controller.as_ref()
}
