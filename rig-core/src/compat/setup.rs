//! A run's setup, in the two halves that it had, and with steps that had no roles.

use motor_analysis::Warning;
use motor_analysis::constants::{Constants, SensorTolerances};
use motor_capture::CaptureSource;
use motor_record::compat::{cloned, one};
use motor_record::released;
use serde::{Deserialize, Serialize};

use super::metrics::Figures;
use crate::data::{
    self, Check, CompareRule, Comparison, Gains, ParamValues, Ramp, ReferenceValue, Role, RunId,
    TuningOptions,
};
use crate::evaluation;
use crate::input::Source;
use crate::profile::{MotorType, Profile, Wiring};
use crate::script::Script;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Setup {
    Rig(Box<RigSetup>),
    Capture(Box<CaptureSetup>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RigSetup {
    pub script: Source,
    pub profile: Profile,
    pub plan: Plan,
    #[serde(default)]
    pub baseline: Option<Reference>,
}

/// The rest of a [`RigSetup`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Specimen {
    pub motor: Option<MotorType>,
    pub supply_v: f64,
    pub planned_v: f64,
    pub sensors: SensorTolerances,
    pub current_zero_a: Option<f64>,
    pub wiring: Wiring,
    pub baseline: Option<Yardstick>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub name: Option<String>,
    pub run: RunId,
    pub figures: Vec<ReferenceValue>,
}

/// The rest of a [`Reference`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Yardstick {
    pub supply_v: Option<f64>,
    pub constants: Constants,
    pub added_duty: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Drive {
    Coast,
    Brake,
    Duty {
        duty: Ramp,
    },
    Prbs {
        low: f64,
        high: f64,
        bit_ticks: u32,
        seed: u16,
    },
    Speed {
        speed_rpm: Ramp,
        gains: Gains,
        avoid_saturation: bool,
    },
    Relay {
        setpoint_rpm: f64,
        amplitude: f64,
        hysteresis_rpm: f64,
    },
}

released! {
    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    pub struct CaptureSetup: data::CaptureSetup {
        pub source: CaptureSource,
        pub warnings: Vec<Warning> = each,
        pub initial_input: Option<f64>,
        pub step_instant_unknown: bool,
    } with { scales: None }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    pub struct Plan: data::Plan {
        pub params: ParamValues,
        pub steps: Vec<Step> = each,
        pub tune_after: Option<usize>,
        pub tuning: TuningOptions,
        pub checks: Vec<Check>,
        #[serde(default)]
        pub compare: Vec<CompareRule>,
    } with { ..Default::default() }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
    pub struct Step: data::Step {
        pub name: String,
        pub ticks: u32,
        pub drive: Drive = one,
        pub load: Ramp,
    } with { role: Role::Own, stage: None, set: Default::default() }
}

macro_rules! convert_drive {
    ($from:ty, $to:ty) => {
        impl From<$from> for $to {
            fn from(drive: $from) -> Self {
                type Other = $from;
                match drive {
                    Other::Coast => Self::Coast,
                    Other::Brake => Self::Brake,
                    Other::Duty { duty } => Self::Duty { duty },
                    Other::Prbs {
                        low,
                        high,
                        bit_ticks,
                        seed,
                    } => Self::Prbs {
                        low,
                        high,
                        bit_ticks,
                        seed,
                    },
                    Other::Speed {
                        speed_rpm,
                        gains,
                        avoid_saturation,
                    } => Self::Speed {
                        speed_rpm,
                        gains,
                        avoid_saturation,
                    },
                    Other::Relay {
                        setpoint_rpm,
                        amplitude,
                        hysteresis_rpm,
                    } => Self::Relay {
                        setpoint_rpm,
                        amplitude,
                        hysteresis_rpm,
                    },
                    #[allow(
                        unreachable_patterns,
                        reason = "it is for the drives of later releases"
                    )]
                    _ => Self::Coast,
                }
            }
        }
    };
}
convert_drive!(Drive, data::Drive);
convert_drive!(data::Drive, Drive);

impl From<(RigSetup, Specimen)> for data::RigSetup {
    fn from((setup, specimen): (RigSetup, Specimen)) -> Self {
        let mut live = Self {
            script: setup.script,
            profile: setup.profile,
            plan: setup.plan.into(),
            baseline: setup.baseline.map(|it| it.live(specimen.baseline.as_ref())),
            motor: specimen.motor,
            supply_v: specimen.supply_v,
            planned_v: specimen.planned_v,
            wiring: specimen.wiring,
            sensors: specimen.sensors,
            current_zero_a: specimen.current_zero_a,
            channels: Vec::new(),
            devices: Default::default(),
            timing: None,
        };
        if let Ok(script) = Script::parse(live.script.clone()) {
            super::script::complete(&mut live, script);
        }
        live
    }
}

impl From<data::RigSetup> for (RigSetup, Specimen) {
    fn from(live: data::RigSetup) -> Self {
        let specimen = Specimen {
            motor: live.motor,
            supply_v: live.supply_v,
            planned_v: live.planned_v,
            sensors: live.sensors,
            current_zero_a: live.current_zero_a,
            wiring: live.wiring,
            baseline: live.baseline.as_ref().map(one),
        };
        let setup = RigSetup {
            script: live.script,
            profile: live.profile,
            plan: live.plan.into(),
            baseline: live.baseline.map(one),
        };
        (setup, specimen)
    }
}

impl From<(Setup, Specimen)> for data::Setup {
    fn from((setup, specimen): (Setup, Specimen)) -> Self {
        match setup {
            Setup::Rig(setup) => data::RigSetup::from((*setup, specimen)).into(),
            Setup::Capture(setup) => Self::Capture(Box::new(one(*setup))),
        }
    }
}

impl From<data::Setup> for Setup {
    fn from(live: data::Setup) -> Self {
        match live {
            data::Setup::Rig(setup) => Self::Rig(Box::new(<(RigSetup, _)>::from(*setup).0)),
            data::Setup::Capture(setup) => Self::Capture(Box::new(one(*setup))),
        }
    }
}

impl From<data::Reference> for Reference {
    fn from(live: data::Reference) -> Self {
        Self {
            name: live.name,
            run: live.run,
            figures: live.values,
        }
    }
}

impl From<&data::Reference> for Yardstick {
    fn from(live: &data::Reference) -> Self {
        Self {
            supply_v: live.supply_v,
            constants: live.constants,
            added_duty: live.added_duty,
        }
    }
}

impl RigSetup {
    pub(super) fn live(&self, specimen: &Specimen) -> data::RigSetup {
        (self.clone(), specimen.clone()).into()
    }

    /// With nothing known of the motor.
    pub(super) fn wired(&self, wiring: Wiring) -> data::RigSetup {
        self.live(&Specimen {
            wiring,
            ..Specimen::default()
        })
    }
}

impl Reference {
    pub(super) fn live(&self, yardstick: Option<&Yardstick>) -> data::Reference {
        let Yardstick {
            supply_v,
            constants,
            added_duty,
        } = yardstick.copied().unwrap_or_default();
        data::Reference {
            name: self.name.clone(),
            run: self.run,
            values: self.figures.clone(),
            supply_v,
            constants,
            added_duty,
        }
    }

    pub fn pending(&self) -> Comparison {
        self.live(None).pending()
    }
}

impl Yardstick {
    pub fn of(figures: Figures) -> Self {
        (&evaluation::reference(None, (0, &figures.live()), None)).into()
    }
}

impl Plan {
    pub fn duration_s(&self) -> f64 {
        cloned::<_, data::Plan>(self).duration_s()
    }

    pub fn first_stage_len(&self) -> usize {
        self.tune_after.unwrap_or(self.steps.len())
    }
}

impl Step {
    pub fn is_open_loop(&self) -> bool {
        cloned::<_, data::Step>(self).is_open_loop()
    }

    pub fn gains(&self) -> Option<&Gains> {
        match &self.drive {
            Drive::Speed { gains, .. } => Some(gains),
            _ => None,
        }
    }

    pub fn repeats(&self, other: &Self) -> bool {
        cloned::<_, data::Step>(self).repeats(&cloned(other))
    }

    pub fn held_setpoint_rpm(&self) -> Option<f64> {
        cloned::<_, data::Step>(self).held_setpoint_rpm()
    }
}

impl Drive {
    pub fn word(&self) -> &'static str {
        data::Drive::from(*self).word()
    }
}
