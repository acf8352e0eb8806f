//! Everything besides its samples that a run's analysis depends on.

use motor_analysis::constants::SensorTolerances;
use motor_analysis::dynamics::Tachometer;
use motor_analysis::tuning::{DigitalLoop, SpeedMeasure};
use motor_analysis::warning::Warning;
use motor_capture::{CaptureSource, Scales};
use serde::{Deserialize, Serialize};

use super::{Plan, Reference, Step, TICK_S, seconds};
use crate::device::{Devices, channel};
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
    /// The bus at rest, or what the rig sets its supply to. It is 0 where nothing needs it.
    pub supply_v: f64,
    /// The supply that the type's gains and lead-ins are for: the baseline's, if there is one.
    pub planned_v: f64,
    pub wiring: Wiring,
    pub sensors: SensorTolerances,
    /// What the current sensor read at rest, once the run has begun.
    pub current_zero_a: Option<f64>,
    /// The names of the channels that the rig records beside the board's samples.
    pub channels: Vec<String>,
    #[serde(default)]
    pub devices: Devices,
    /// Where a device drives, once the run has begun.
    pub timing: Option<Timing>,
}

/// How a controller's readings of the speed came.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    pub interval_s: f64,
    /// From asking for one until it is there.
    pub round_trip_s: Option<f64>,
}

impl Timing {
    pub fn new(interval_s: f64, round_trip_s: Option<f64>) -> Self {
        Self {
            interval_s,
            round_trip_s,
        }
    }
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
            devices: file.devices,
            timing: None,
        }
    }

    /// Whether a device drives the motor, and not the board.
    pub fn has_controller(&self) -> bool {
        self.devices.driver().is_some()
    }

    /// A controller in closed loop need not say what it applies.
    pub fn knows_duty(&self, step: &Step) -> bool {
        !self.has_controller()
            || step.gains().is_none()
            || self.devices.read_of(channel::DUTY).is_some()
    }

    pub fn tachometer(&self) -> Tachometer {
        let reported = |it: Timing| Tachometer::reported(it.interval_s);
        self.timing.map_or(self.profile.tachometer(), reported)
    }

    /// The loop that gains are for, unless that is the board's own.
    pub fn control_loop(&self) -> Option<DigitalLoop> {
        let of_controller = || {
            let (timing, file) = (self.timing?, &self.devices.driver()?.file);
            let seen_s = seconds(((timing.interval_s / TICK_S).round() as u32).max(1));
            let period_s = file.period.map_or(seen_s, |it| it.0);
            // Its own way of measuring is in the fitted delay already.
            Some(DigitalLoop::new(period_s, SpeedMeasure::Edges, None))
        };
        self.plan.stated_loop.or_else(of_controller)
    }
}
