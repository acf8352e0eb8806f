//! Everything besides its samples that a run's analysis depends on.

use motor_analysis::constants::SensorTolerances;
use motor_analysis::warning::Warning;
use motor_capture::{CaptureSource, Scales};
use serde::{Deserialize, Serialize};

use super::{Plan, Reference};
use crate::input::Source;
use crate::profile::{MotorType, Profile, ProfileFile, Wiring};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Setup {
    Rig(Box<RigSetup>),
    Capture(Box<CaptureSetup>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RigSetup {
    pub script: Source,
    /// With a motor type, the one that the type has on this bench.
    pub profile: Profile,
    pub plan: Plan,
    pub baseline: Option<Reference>,
    pub motor: Option<MotorType>,
    /// The bus at rest. Only with a type.
    pub supply_v: f64,
    /// The supply that the type's gains and lead-ins are for: the baseline's, if there is one.
    pub planned_v: f64,
    pub wiring: Wiring,
    pub sensors: SensorTolerances,
    /// What the current sensor read at rest, once the run has begun.
    pub current_zero_a: Option<f64>,
    /// The names of the channels that the rig records beside the board's samples.
    pub channels: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CaptureSetup {
    pub source: CaptureSource,
    pub warnings: Vec<Warning>,
    pub initial_input: Option<f64>,
    pub step_instant_unknown: bool,
    /// Where the capture has a current, which is then its channel [`Self::CURRENT`].
    pub scales: Option<Scales>,
}

impl CaptureSetup {
    pub const CURRENT: &str = "current_a";
}

impl Setup {
    pub fn of_rig(&self) -> Option<&RigSetup> {
        match self {
            Self::Rig(setup) => Some(setup),
            Self::Capture(_) => None,
        }
    }
}

impl From<RigSetup> for Setup {
    fn from(setup: RigSetup) -> Self {
        Self::Rig(setup.into())
    }
}

impl RigSetup {
    /// The bench alone, with nothing planned on it yet.
    pub(crate) fn new(script: Source, file: ProfileFile) -> Self {
        Self {
            script,
            profile: file.profile,
            plan: Plan::default(),
            baseline: None,
            motor: None,
            supply_v: 0.0,
            planned_v: 0.0,
            wiring: file.wiring,
            sensors: file.sensors,
            current_zero_a: None,
            channels: file.channels,
        }
    }
}
