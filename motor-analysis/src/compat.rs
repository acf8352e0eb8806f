//! The paths and results of earlier releases, whose warnings had no causes.

use std::collections::BTreeMap;

#[cfg(feature = "compat")]
pub use motor_capture as capture;
pub use motor_record::Warning;
use motor_record::released;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::analog::{self, AnalogBoard, AnalogError, AnalogRequest, AnalogSetpoint, Tachometer};
use crate::fit::{Curve, FitError, FopdtFit, fit_fopdt};
use crate::tuning::{
    DigitalError, DigitalPlant, Recommendation, SampledLoop, Tuning, TuningConditions, TuningError,
    TuningObjective, TuningRequest, TuningRule, recommend,
};
use crate::{Model, Plant, Record};

released! {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct Fit: FopdtFit {
        pub model: Model,
        pub warnings: Vec<Warning> = each,
        pub noise_rms: f64,
        pub sample_period_s: f64,
        pub fit_seconds: f64,
        pub curve: Curve,
        pub outliers: usize,
        suits_data: bool,
    }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct TuningReport: Recommendation {
        pub tuning: Option<Tuning>,
        #[schema(value_type = BTreeMap<String, Tuning>)]
        pub rules: BTreeMap<TuningRule, Tuning>,
        pub plant: Plant,
        pub gain_normalised: Option<f64>,
        pub objective: TuningObjective,
        pub max_sensitivity_limit: f64,
        #[serde(default)]
        pub conditions: TuningConditions,
        pub kp_limit: f64,
        pub ti_window_s: Option<[f64; 2]>,
        pub ultimate_gain: f64,
        pub ultimate_period_s: f64,
        pub warnings: Vec<Warning> = each,
    }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct AnalogDesign: AnalogBoard {
        #[serde(flatten)]
        pub tachometer: Tachometer,
        pub max_rpm: f64,
        pub rin_ohm: f64,
        pub rp_ohm: f64,
        pub ci_f: f64,
        pub rw_ohm: f64,
        pub plant: Plant,
        pub target: Tuning,
        pub tuning: Tuning,
        pub steady_error_pct: f64,
        pub setpoints: Vec<AnalogSetpoint>,
        pub warnings: Vec<Warning> = each,
    }
}

impl Fit {
    pub fn predict(&self, record: &Record) -> Vec<f64> {
        self.curve.predict(record)
    }

    pub fn suits_data(&self) -> bool {
        self.suits_data
    }
}

pub fn fit(record: &Record) -> Result<Fit, FitError> {
    fit_fopdt(record).map(Into::into)
}

pub fn tune(request: &TuningRequest) -> Result<TuningReport, TuningError> {
    tune_sampled(request, &[])
}

pub fn tune_sampled(
    request: &TuningRequest,
    loops: &[SampledLoop],
) -> Result<TuningReport, TuningError> {
    recommend(request, loops).map(Into::into)
}

impl DigitalPlant {
    pub fn tune(&self, request: &TuningRequest) -> Result<TuningReport, DigitalError> {
        self.recommend(request).map(Into::into)
    }
}

pub fn design(request: &AnalogRequest) -> Result<AnalogDesign, AnalogError> {
    analog::design_board(request).map(Into::into)
}

pub mod constants {
    use crate::constants::{Conditions, Physics, of_run};
    use crate::dynamics::{BenchRecord, Dynamics};

    pub fn identify(
        record: &BenchRecord,
        dynamics: &Dynamics,
        conditions: Conditions,
    ) -> Option<Physics> {
        Some(of_run(record, dynamics, conditions)?.physics)
    }
}

pub mod dynamics {
    use super::FitError;
    use crate::dynamics::{BenchRecord, Dynamics, fit_dynamics};

    pub fn identify(record: &BenchRecord) -> Result<Dynamics, FitError> {
        fit_dynamics(record)
    }
}

pub mod logged {
    use std::ops::Range;

    use super::operating::OperatingReport;
    use super::{Fit, Plant, Record, released};
    use crate::logged::{FittedLog, LogError, fit_log};

    released! {
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        pub struct LogFit: FittedLog {
            pub fit: Fit = one,
            pub rows: Range<usize>,
            pub noise_rms: f64,
            pub operating: Option<OperatingReport> = optional,
            pub plausible: Vec<Plant>,
            treated: Option<(Record, Vec<usize>)>,
        }
    }

    impl LogFit {
        pub fn largest_input(&self, log: &Record) -> f64 {
            FittedLog::from(self.clone()).largest_input(log)
        }
    }

    pub fn identify(log: &Record) -> Result<LogFit, LogError> {
        fit_log(log).map(Into::into)
    }
}

pub mod operating {
    use std::ops::Range;

    use super::{Deserialize, Fit, FitError, Serialize, ToSchema, Warning, released};
    use crate::dynamics::{BenchRecord, Dynamics};
    use crate::operating::{
        self, DeadBand, FittedSegment, LoadSensitivity, OperatingPoint, OperatingRange, RigRecord,
        RunDown, SteadyPoint, SupplySensitivity,
    };
    use crate::{Estimate, OutputKind};

    released! {
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
        pub struct OperatingReport: OperatingRange {
            pub points: Vec<OperatingPoint>,
            pub ramp_up_s: Option<Estimate>,
            pub ramp_down_s: Option<Estimate>,
            pub coast: Option<RunDown>,
            pub brake: Option<RunDown>,
            pub dead_band: Option<DeadBand>,
            pub steady: Vec<SteadyPoint>,
            pub load: Option<LoadSensitivity>,
            pub supply: Option<SupplySensitivity>,
            pub warnings: Vec<Warning> = each,
        }

        #[derive(Debug, Clone, PartialEq)]
        pub struct Identification: FittedSegment {
            pub fit: Fit = one,
            pub samples: Range<usize>,
            pub initial_duty: Option<f64>,
        }
    }

    impl Identification {
        /// The model's speed at each of its samples, in the run that it came from.
        pub fn predict(&self, run: &RigRecord) -> Vec<f64> {
            let input = run.input(self.samples.clone(), self.initial_duty);
            let time_s = &run.time_s[self.samples.clone()];
            let start_s = time_s.first().copied().unwrap_or(0.0);
            (self.fit.curve).output_from(start_s, &input, time_s, OutputKind::Speed)
        }
    }

    pub fn identify(run: &RigRecord) -> Result<Identification, FitError> {
        operating::fit_best_segment(run).map(Into::into)
    }

    pub fn analyse(run: &RigRecord) -> OperatingReport {
        operating::range_of(run).into()
    }

    pub fn analyse_about(record: &BenchRecord, dynamics: &Dynamics) -> OperatingReport {
        operating::range_about(record, dynamics).into()
    }
}
