//! A run as clients see it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Analysis, Comparison, Diagnosis, Endurance, ParamValue, Plan, Reference, RigSetup, RunId,
    SampleCounts, seconds,
};
use crate::profile::MotorType;

pub type Labels = BTreeMap<String, String>;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Run {
    #[schema(value_type = i64)]
    pub id: RunId,
    /// Null for an uploaded capture. While a run waits for any rig with a tag, the likeliest one.
    pub rig: Option<String>,
    pub profile: Option<String>,
    /// `capture` for an uploaded capture.
    pub script: String,
    pub params: BTreeMap<String, ParamValue>,
    /// The serial number of the motor under test.
    pub dut: Option<String>,
    pub labels: BTreeMap<String, String>,
    /// Free text, which can be changed at any time.
    pub note: Option<String>,
    pub state: RunState,
    /// Null while the run is open, and when the rig rather than the motor ended it.
    pub verdict: Option<Verdict>,
    /// Why the run did not reach its end.
    pub failure: Option<Failure>,
    /// 1 for the next run to start. Only while queued.
    pub queue_position: Option<usize>,
    /// Only while the motor is being driven.
    pub progress: Option<Progress>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub started_at: Option<Timestamp>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub finished_at: Option<Timestamp>,
    /// The name of the token that asked for the run.
    pub started_by: Option<String>,
    pub daemon_version: String,
    pub board: Option<BoardInfo>,
    /// The image that was flashed for this run, or that it is known to have inherited.
    pub firmware: Option<FlashRecord>,
    pub samples: SampleCounts,
    /// When the raw samples were dropped for their age. The results stay.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub samples_dropped_at: Option<Timestamp>,
    pub checks: Vec<CheckResult>,
    /// Null unless the run was asked to match a baseline.
    pub baseline: Option<Comparison>,
    /// In a list, only the headline values.
    pub analysis: Option<Analysis>,
    /// The name of the motor's type. Null where the rig's profile described the motor.
    pub motor: Option<String>,
    /// That type, as it was.
    pub motor_type: Option<MotorType>,
    /// Against a baseline: why the unit differs from it, likeliest first.
    #[serde(default)]
    pub diagnosis: Vec<Diagnosis>,
    /// The protections and results that the rig lacked.
    #[serde(default)]
    pub limitations: Vec<String>,
    /// The latest lines of its devices that matched no pattern.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub log: Vec<String>,
    /// The cycles so far, of a script with `[endurance]`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub endurance: Option<Endurance>,
}

impl Run {
    /// A run of `script` that is being accepted now.
    pub fn new(script: &str) -> Self {
        Self {
            script: script.into(),
            created_at: now(),
            daemon_version: env!("CARGO_PKG_VERSION").into(),
            ..Self::default()
        }
    }

    /// Takes all that depends on which rig has the run.
    pub fn place_on(&mut self, rig: &str, setup: &RigSetup) {
        self.rig = Some(rig.into());
        self.profile = Some(setup.profile.name.clone());
        self.params = setup.plan.params.clone();
        self.baseline = setup.baseline.as_ref().map(Reference::pending);
        self.motor = setup.motor.as_ref().map(|it| it.name.clone());
        self.motor_type = setup.motor.clone();
        self.limitations = setup.wiring.limitations_with(&setup.devices);
        let resumed = self.endurance.take().filter(|it| it.resumes.is_some());
        self.endurance = resumed.or_else(|| Endurance::of(&setup.plan));
    }

    /// Takes how far the rig is, which under `[endurance]` is within one cycle.
    pub fn advance(&mut self, mut progress: Progress, samples: SampleCounts) {
        match &self.endurance {
            None => self.samples = samples,
            Some(so_far) => {
                progress.total_s = so_far.expected_s(progress.total_s);
                progress.elapsed_s = progress.total_s.min(so_far.elapsed_s + progress.elapsed_s);
                progress.stage = Some(format!("Cycle {}", so_far.cycles + 1));
            }
        }
        self.progress = Some(progress);
    }

    /// Whether it has cycles left, and ended for a reason that says nothing of the motor.
    pub fn can_resume(&self) -> bool {
        let has_cycles_left = self
            .endurance
            .as_ref()
            .is_some_and(|it| !it.is_done() && it.resumed_by.is_none());
        has_cycles_left && !self.state.is_open() && !self.state.is_judged()
    }

    /// Takes a revision's analysis and judgement.
    pub fn adopt(&mut self, revision: Revision) {
        self.verdict = revision.verdict;
        self.checks = revision.checks;
        self.baseline = revision.baseline.or(self.baseline.take());
        self.analysis = Some(revision.analysis);
        self.diagnosis = revision.diagnosis;
        self.share_sample_counts();
    }

    /// Gives the analysis the counts, which JSON has only once.
    pub fn share_sample_counts(&mut self) {
        if let Some(analysis) = &mut self.analysis {
            analysis.samples = self.samples;
        }
    }

    /// `None` if the run did not measure it.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.analysis.as_ref()?.metric(name)
    }

    /// What the ripple of a motor type is computed for.
    pub fn inductance_h(&self) -> Option<f64> {
        let physics = self.analysis.as_ref().and_then(|it| it.physics.as_ref());
        self.motor_type.as_ref()?.inductance_h(physics)
    }
}

/// The time, to the millisecond that the store sorts and filters by.
pub fn now() -> Timestamp {
    Timestamp::from_millisecond(Timestamp::now().as_millisecond()).unwrap_or_default()
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RunState {
    #[default]
    Queued,
    Running,
    Completed,
    /// A protection tripped.
    Faulted,
    Cancelled,
    /// The rig, the link or the daemon failed.
    Error,
    /// The daemon ended first.
    Interrupted,
}

impl RunState {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Queued | Self::Running)
    }

    /// Whether the run's end says something about the motor.
    pub fn is_judged(self) -> bool {
        matches!(self, Self::Completed | Self::Faulted)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass,
    Fail,
}

/// A unit enum's name as JSON spells it.
pub fn word(variant: impl Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(word)) => word,
        _ => String::new(),
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Failure {
    /// Stable; `docs/codes.md` lists them.
    pub code: String,
    /// The cause, then the remedy.
    pub message: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Progress {
    pub step: String,
    /// From 1.
    pub step_number: usize,
    pub step_count: usize,
    /// Board time.
    pub elapsed_s: f64,
    pub total_s: f64,
    /// The title of the script's stage, if it has one.
    pub stage: Option<String>,
}

impl Progress {
    /// In the step of this `index`, with so many samples made.
    pub fn new(plan: &Plan, index: usize, samples: SampleCounts) -> Self {
        Self {
            step: plan.steps[index].name.clone(),
            step_number: index + 1,
            step_count: plan.steps.len(),
            elapsed_s: seconds(samples.count + samples.lost),
            total_s: plan.duration_s(),
            stage: plan.steps[index].stage.clone(),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct BoardInfo {
    pub name: String,
    /// The chip's unique id, in hexadecimal.
    pub id: String,
    pub firmware_version: String,
    pub protocol_version: u8,
    pub reset_cause: String,
    /// The motor is a model, not a physical one.
    pub virtual_motor: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FlashRecord {
    pub sha256: String,
    pub size_bytes: usize,
    /// The end of what the flash command printed, or `(inherited from run ID)` if none ran.
    pub output: Option<String>,
    /// What the board reported once it had restarted.
    pub reported_version: Option<String>,
    /// The run that flashed it, if not this one.
    #[schema(value_type = Option<i64>)]
    pub inherited_from: Option<RunId>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CheckResult {
    pub metric: String,
    /// Null if the metric could not be measured, which never passes.
    pub value: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub passed: bool,
}

/// One analysis of a run. Analysing again adds a revision and keeps the earlier ones.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Revision {
    #[schema(value_type = String, format = DateTime)]
    pub analysed_at: Timestamp,
    pub daemon_version: String,
    pub verdict: Option<Verdict>,
    pub checks: Vec<CheckResult>,
    pub baseline: Option<Comparison>,
    pub analysis: Analysis,
    #[serde(default)]
    pub diagnosis: Vec<Diagnosis>,
}

impl Revision {
    /// For a capture, and for a run whose end says nothing about the motor.
    pub fn unjudged(analysis: Analysis) -> Self {
        Self {
            analysed_at: now(),
            daemon_version: env!("CARGO_PKG_VERSION").into(),
            verdict: None,
            checks: Vec::new(),
            baseline: None,
            analysis,
            diagnosis: Vec::new(),
        }
    }

    /// What a list of runs shows.
    pub fn headline(&self) -> Self {
        Self {
            daemon_version: self.daemon_version.clone(),
            checks: self.checks.clone(),
            baseline: self.baseline.as_ref().map(Comparison::headline),
            analysis: self.analysis.headline(),
            diagnosis: self.diagnosis.clone(),
            ..*self
        }
    }
}
