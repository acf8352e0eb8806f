//! A run and its results, without what an [`Inspection`](super::run::Inspection) held.

use std::collections::BTreeMap;

use jiff::Timestamp;
use motor_analysis::operating::OperatingReport;
use motor_analysis::ripple::Ripple;
use motor_analysis::step::StepMetrics;
use motor_analysis::tuning::{Tuning, TuningReport};
use motor_analysis::{Model, Warning};
use motor_capture::CaptureSource;
use motor_record::compat::cloned;
use motor_record::released;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::setup::{Reference, RigSetup};
use crate::data::{
    self, BoardInfo, CheckResult, Comparison, Diagnosis, Failure, Fitted, Notice, ParamValue,
    RelayCheck, RunId, RunState, SampleCounts, Verdict,
};
use crate::profile::PiGains;

released! {
    #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct Run: data::Run {
        #[schema(value_type = i64)]
        pub id: RunId,
        pub rig: Option<String>,
        pub profile: Option<String>,
        pub script: String,
        pub params: BTreeMap<String, ParamValue>,
        pub dut: Option<String>,
        pub labels: BTreeMap<String, String>,
        pub note: Option<String>,
        pub state: RunState,
        pub verdict: Option<Verdict>,
        pub failure: Option<Failure>,
        pub queue_position: Option<usize>,
        pub progress: Option<Progress> = optional,
        #[schema(value_type = String, format = DateTime)]
        pub created_at: Timestamp,
        #[schema(value_type = Option<String>, format = DateTime)]
        pub started_at: Option<Timestamp>,
        #[schema(value_type = Option<String>, format = DateTime)]
        pub finished_at: Option<Timestamp>,
        pub started_by: Option<String>,
        pub daemon_version: String,
        pub board: Option<BoardInfo>,
        pub firmware: Option<FlashRecord> = optional,
        pub samples: SampleCounts,
        #[schema(value_type = Option<String>, format = DateTime)]
        pub samples_dropped_at: Option<Timestamp>,
        pub checks: Vec<CheckResult>,
        pub baseline: Option<Comparison>,
        pub analysis: Option<Analysis> = optional,
    } with { ..Default::default() }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct Progress: data::Progress {
        pub step: String,
        pub step_number: usize,
        pub step_count: usize,
        pub elapsed_s: f64,
        pub total_s: f64,
    } with { stage: None }

    #[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
    pub struct FlashRecord: data::FlashRecord {
        pub sha256: String,
        pub size_bytes: usize,
        pub output: Option<String>,
        pub reported_version: Option<String>,
    } with { inherited_from: None }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct Revision: data::Revision {
        #[schema(value_type = String, format = DateTime)]
        pub analysed_at: Timestamp,
        pub daemon_version: String,
        pub verdict: Option<Verdict>,
        pub checks: Vec<CheckResult>,
        pub baseline: Option<Comparison>,
        pub analysis: Analysis = one,
    } with { diagnosis: Vec::new() }

    #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
    #[serde(default)]
    pub struct Analysis: data::Analysis {
        pub model: Option<Model>,
        pub gain_normalised: Option<f64>,
        pub tuning: Option<Tuning>,
        pub verification: Option<Verification> = optional,
        pub warnings: Vec<Warning> = each,
        pub fit_seconds: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub source: Option<CaptureSource>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub fitted: Option<Fitted>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub tuning_report: Option<TuningReport> = optional,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub operating: Option<OperatingReport> = optional,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        pub steps: Vec<StepResult> = each,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub relay: Option<RelayCheck>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub wiring_problems: Option<u32>,
    } with { ..Default::default() }

    #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
    #[serde(default)]
    pub struct Verification: data::Trial {
        pub setpoint_step: Option<String>,
        pub step_rpm: Option<f64>,
        pub saturated: bool,
        pub predicted_overshoot_pct: Option<f64>,
        pub measured_overshoot_pct: Option<f64>,
        pub predicted_rise_time_s: Option<f64>,
        pub measured_rise_time_s: Option<f64>,
        pub predicted_settling_time_s: Option<f64>,
        pub measured_settling_time_s: Option<f64>,
        pub load_step: Option<String>,
        pub predicted_dip_rpm: Option<f64>,
        pub measured_dip_rpm: Option<f64>,
        pub predicted_recovery_time_s: Option<f64>,
        pub measured_recovery_time_s: Option<f64>,
    } with { ..Default::default() }

    #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
    pub struct StepResult: data::StepResult {
        pub name: String,
        pub drive: String,
        pub start_s: f64,
        pub duration_s: f64,
        pub setpoint_rpm: Option<f64>,
        pub gains: Option<PiGains>,
        #[serde(flatten)]
        pub metrics: StepMetrics,
        pub computed_ripple: Option<Ripple>,
    } with { channels: BTreeMap::new() }
}

impl Run {
    pub fn new(script: &str) -> Self {
        data::Run::new(script).into()
    }

    pub fn place_on(&mut self, rig: &str, setup: &RigSetup) {
        self.rig = Some(rig.into());
        self.profile = Some(setup.profile.name.clone());
        self.params = setup.plan.params.clone();
        self.baseline = setup.baseline.as_ref().map(Reference::pending);
    }

    pub fn adopt(&mut self, revision: Revision) {
        let mut run = data::Run::from(std::mem::take(self));
        run.adopt(revision.into());
        *self = run.into();
    }

    pub fn why_failed(&self) -> Option<Failure> {
        cloned::<_, data::Run>(self).why_failed()
    }
}

impl Notice {
    pub fn of_failed(run: &Run, diagnosis: &[Diagnosis]) -> Option<Self> {
        Self::of_failed_run(&data::Run {
            diagnosis: diagnosis.into(),
            ..cloned(run)
        })
    }
}

impl Revision {
    pub fn headline(&self) -> Self {
        cloned::<_, data::Revision>(self).headline().into()
    }
}

impl Analysis {
    pub(super) fn live(&self) -> data::Analysis {
        cloned(self)
    }

    pub fn headline(&self) -> Self {
        self.live().headline().into()
    }

    pub fn recommended_gains(&self) -> Option<PiGains> {
        self.live().recommended_gains()
    }

    pub fn loop_period_s(&self) -> Option<f64> {
        self.live().loop_period_s()
    }

    pub fn step(&self, name: &str) -> Option<&StepResult> {
        self.steps.iter().find(|step| step.name == name)
    }
}
