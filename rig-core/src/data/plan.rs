//! A script resolved for one rig: nothing left to look up, and everything within limits.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use motor_analysis::tuning::{DEFAULT_MAX_SENSITIVITY, DigitalLoop, TuningObjective};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{CompareRule, PointOf};
use crate::profile::PiGains;

/// Samples, and turns of the board's loop, in a second.
pub const TICK_HZ: u32 = 1000;
pub const TICK_S: f64 = 1.0 / TICK_HZ as f64;
/// One hour.
pub const MAX_RUN_TICKS: u32 = 3600 * TICK_HZ;
/// Enough to set a driver's direction pin, and lost in its dead time.
const NEGLIGIBLE_DUTY: f64 = 0.001;

/// Divides rather than multiplies, so that 9 ticks print as 0.009.
pub fn seconds(ticks: u32) -> f64 {
    f64::from(ticks) / f64::from(TICK_HZ)
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Plan {
    /// As they were asked for: one that is left to the run reads `measured`.
    pub params: ParamValues,
    pub steps: Vec<Step>,
    /// After this many steps the bridge goes off while gains are recommended from them.
    pub tune_after: Option<usize>,
    pub tuning: TuningOptions,
    pub checks: Vec<Check>,
    pub compare: Vec<CompareRule>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub guards: Vec<Guard>,
    /// The loop that the `speed_rpm` steps use, unless that is the board's own.
    #[serde(rename = "loop")]
    pub stated_loop: Option<DigitalLoop>,
    /// Whether any step is sized from what the run measures.
    pub is_staged: bool,
    /// Whether a motor type keeps what the run measures.
    pub calibrates: bool,
    /// What the continuous current is for, if not the usual rise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowed_rise_k: Option<f64>,
    /// Once such a run has begun, its stored steps are those of the cycles whose samples are kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endurance: Option<Cycling>,
}

impl Plan {
    pub fn duration_s(&self) -> f64 {
        seconds(self.steps.iter().map(|step| step.ticks).sum())
    }

    /// How many steps run before any pause to tune. The model is fitted on these alone.
    pub fn first_stage_len(&self) -> usize {
        self.tune_after.unwrap_or(self.steps.len())
    }

    /// How many steps come before a sweep, whose supply, brake or heat the fits know nothing of.
    pub(crate) fn len_before_sweep(&self) -> usize {
        let is_swept = |it: &Step| matches!(it.role, Role::Point(of) if of != PointOf::Start);
        let Some(first) = self.steps.iter().position(is_swept) else {
            return self.steps.len();
        };
        let start = self.steps.iter().position(Step::drives).unwrap_or(first);
        (start..first)
            .find(|it| self.steps[*it].role == Role::Setting)
            .unwrap_or(first)
    }

    /// How long after the named step begins the loop first sees it. Its periods run on from the
    /// first of the closed-loop steps before.
    pub fn wait_for_loop_s(&self, step: &str) -> f64 {
        let period_s = self.stated_loop.map_or(TICK_S, |it| it.period_s);
        let index = self.steps.iter().position(|it| it.name == step);
        let before = self.steps[..index.unwrap_or(0)].iter().rev();
        let closed = before.take_while(|it| matches!(it.drive, Drive::Speed { .. }));
        let ticks: u32 = closed.map(|it| it.ticks).sum();
        seconds(ticks.next_multiple_of((period_s / TICK_S).round() as u32) - ticks)
    }
}

pub type ParamValues = BTreeMap<String, ParamValue>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a parameter's value is a number or a string")]
pub enum ParamValue {
    Number(f64),
    Text(String),
}

impl Display for ParamValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct TuningOptions {
    pub objective: TuningObjective,
    pub max_sensitivity: f64,
}

impl Default for TuningOptions {
    fn default() -> Self {
        Self {
            objective: TuningObjective::default(),
            max_sensitivity: DEFAULT_MAX_SENSITIVITY,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Check {
    pub metric: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

/// A script's `[endurance]`. Its steps are one cycle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cycling {
    /// Whichever is reached first ends the run.
    pub cycles: u32,
    pub time_s: f64,
    pub keep_every: u32,
    /// In one cycle.
    pub steps: usize,
    /// What is stored of every cycle.
    pub metrics: Vec<String>,
}

/// The run stops as soon as the channel leaves these bounds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Guard {
    pub channel: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    pub name: String,
    pub ticks: u32,
    pub drive: Drive,
    pub load: Ramp,
    pub role: Role,
    /// The title of its stage, for someone who waits for the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stage: Option<String>,
    /// What a [`Role::Setting`] gives the devices.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub set: BTreeMap<String, f64>,
}

/// What a step is for. That follows from who wrote the step, and never from what a user called it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The script asks for it.
    Own,
    /// The script asks for it with `check_margin`: its Kp is raised.
    MarginCheck,
    /// The script asks for it with `point`.
    Point(PointOf),
    Survey,
    /// A ramp in place of a jump that would draw too much.
    LeadIn,
    /// A coast to rest, where the shaft's speed is in doubt.
    CoastDown,
    /// Ahead of a bridge that shorts the motor when it goes off.
    SpinDown,
    /// A small load that shows what the script's would draw, and the recovery from it.
    LoadProbe,
    LoadRelease,
    /// The way back to a duty after a stop that the script did not plan, and its hold.
    Resume,
    Resumed,
    /// The motor goes on as it was until the devices have taken the next step's `set`.
    Setting,
}

impl Step {
    pub fn is_open_loop(&self) -> bool {
        matches!(self.drive, Drive::Duty { .. } | Drive::Prbs { .. })
    }

    pub fn is_loaded(&self) -> bool {
        self.load.from + self.load.to > 0.0
    }

    /// Whether it can make the motor turn.
    pub(crate) fn drives(&self) -> bool {
        self.peak_duty() > NEGLIGIBLE_DUTY
    }

    /// The most that it may ask for, which for a loop is everything.
    pub(crate) fn peak_duty(&self) -> f64 {
        match self.drive {
            Drive::Coast | Drive::Brake => 0.0,
            Drive::Duty { duty } => duty.from.abs().max(duty.to.abs()),
            Drive::Prbs { low, high, .. } => low.abs().max(high.abs()),
            Drive::Speed { .. } | Drive::Relay { .. } => 1.0,
        }
    }

    pub fn gains(&self) -> Option<&Gains> {
        match &self.drive {
            Drive::Speed { gains, .. } => Some(gains),
            _ => None,
        }
    }

    /// Whether it asks the same of the motor as `other`, for however long.
    pub fn repeats(&self, other: &Self) -> bool {
        // A duty that was read back from the samples has their resolution.
        let is_alike = match (self.drive, other.drive) {
            (Drive::Duty { duty: a }, Drive::Duty { duty: b }) => {
                (a.from - b.from).abs().max((a.to - b.to).abs()) < 1e-4
            }
            (a, b) => a == b,
        };
        is_alike && self.load == other.load
    }

    /// The setpoint, where a PI loop holds it constant.
    pub fn held_setpoint_rpm(&self) -> Option<f64> {
        match self.drive {
            Drive::Speed { speed_rpm, .. } => speed_rpm.constant(),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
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
        /// Shape the setpoint so that the recommended gains keep the duty within its limits.
        avoid_saturation: bool,
    },
    Relay {
        setpoint_rpm: f64,
        amplitude: f64,
        hysteresis_rpm: f64,
    },
}

impl Drive {
    /// What it asks for at this fraction of its step, as a drive that stays so.
    pub fn at(self, fraction: f64) -> Self {
        match self {
            Self::Duty { duty } => Self::Duty {
                duty: duty.at(fraction),
            },
            Self::Speed {
                speed_rpm, gains, ..
            } => Self::Speed {
                speed_rpm: speed_rpm.at(fraction),
                gains,
                avoid_saturation: false,
            },
            other => other,
        }
    }

    /// The word in the `drive` column of `samples.csv`.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Coast => "coast",
            Self::Brake => "brake",
            Self::Duty { .. } | Self::Prbs { .. } => "duty",
            Self::Speed { .. } => "speed",
            Self::Relay { .. } => "relay",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Ramp {
    pub from: f64,
    pub to: f64,
}

impl Ramp {
    pub fn new(from: f64, to: Option<f64>) -> Self {
        let to = to.unwrap_or(from);
        Self { from, to }
    }

    /// At this fraction of its way.
    pub fn at(self, fraction: f64) -> Self {
        Self::new(self.from + (self.to - self.from) * fraction.min(1.0), None)
    }

    pub fn constant(self) -> Option<f64> {
        (self.from == self.to).then_some(self.from)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Gains {
    pub source: GainSource,
    /// Empty until the source has been consulted.
    pub values: Option<PiGains>,
}

impl Gains {
    pub fn known(source: GainSource, values: PiGains) -> Self {
        let values = Some(values);
        Self { source, values }
    }

    /// A device's firmware has them, and the rig does not know them.
    pub const CONTROLLERS_OWN: Self = Self {
        source: GainSource::Profile,
        values: None,
    };

    pub fn pending(source: GainSource) -> Self {
        let values = None;
        Self { source, values }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GainSource {
    Script,
    Profile,
    /// From this run's own earlier steps.
    Recommended,
    /// What an earlier run recommended.
    Run(super::RunId),
}
