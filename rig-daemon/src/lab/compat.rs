//! The request and the methods of earlier releases. Live code never uses them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use motor_analysis::fit::FitError;
use motor_capture::{CaptureOptions, ReadOptions};
use motor_record::compat::{cloned, each, one};
use rig_core::analysis::{FileFault, Refusal};
use rig_core::run::{Comparison, ParamValue, Run, RunId, Setup};
use rig_report::report::Subject;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Caller, Lab, LabError, RunOrder, Samples, StartError, Tags};
use crate::analyst::{AnalysisError, fit_error};
use crate::config::Config;
use crate::store::{Paging, RunPage, RunSearch};

/// See [`RunOrder`].
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RunRequest {
    pub rig: Option<String>,
    pub rig_tag: Option<String>,
    pub script: Option<String>,
    pub script_toml: Option<String>,
    pub script_file: Option<String>,
    #[serde(default)]
    pub params: BTreeMap<String, ParamValue>,
    pub dut: Option<String>,
    #[serde(default)]
    pub labels: BTreeMap<String, String>,
    pub baseline: Option<String>,
    pub deadline: Option<String>,
    pub firmware: Option<String>,
}

impl From<RunRequest> for RunOrder {
    fn from(old: RunRequest) -> Self {
        Self {
            rig: old.rig,
            rig_tag: old.rig_tag,
            script: old.script,
            script_toml: old.script_toml,
            script_file: old.script_file,
            params: old.params,
            dut: old.dut,
            labels: old.labels,
            baseline: old.baseline,
            deadline: old.deadline,
            firmware: old.firmware,
            ..Self::default()
        }
    }
}

impl Lab {
    /// Returns once every rig has either connected or said why it cannot.
    pub async fn start(config: &Config) -> Result<Arc<Self>, StartError> {
        Self::open(&config.clone().into()).await
    }

    pub async fn submit(
        self: &Arc<Self>,
        request: impl Into<RunOrder>,
        caller: Caller,
    ) -> Result<Run, LabError> {
        self.start_run(request.into(), caller).await.map(one)
    }

    pub async fn run(&self, id: RunId) -> Result<Run, LabError> {
        self.get_run(id).await.map(one)
    }

    pub async fn ended_run(&self, id: RunId) -> Result<Run, LabError> {
        self.get_ended_run(id).await.map(one)
    }

    pub async fn wait(&self, id: RunId, patience: Duration) -> Result<Run, LabError> {
        self.wait_for_run(id, patience).await.map(one)
    }

    pub async fn cancel(&self, id: RunId) -> Result<Run, LabError> {
        self.cancel_run(id).await.map(one)
    }

    pub async fn reanalyse(&self, id: RunId) -> Result<Run, LabError> {
        self.reanalyse_run(id).await.map(one)
    }

    pub async fn set_note(&self, id: RunId, note: Option<String>) -> Result<Run, LabError> {
        self.set_run_note(id, note).await.map(one)
    }

    pub async fn delete(&self, id: RunId) -> Result<Run, LabError> {
        self.delete_run(id).await.map(one)
    }

    pub async fn compare(&self, id: RunId, reference_id: RunId) -> Result<Comparison, LabError> {
        Ok(self.compare_runs(id, reference_id).await?.0)
    }

    pub async fn page(
        &self,
        filter: &(impl Clone + Into<RunSearch>),
        paging: Paging,
    ) -> Result<RunPage, LabError> {
        let mut page = self.store().search(&filter.clone().into(), paging).await?;
        page.runs.iter_mut().for_each(|run| self.refresh(run));
        Ok(page.into())
    }

    pub async fn import_log(
        &self,
        file: impl AsRef<[u8]> + Send + 'static,
        options: ReadOptions,
        tags: Tags,
        started_by: Option<String>,
    ) -> Result<Result<Run, Box<Refusal>>, LabError> {
        let uploaded = self.upload_capture(file, options, tags, started_by).await?;
        Ok(uploaded.map(one).map_err(|it| Box::new(one(*it))))
    }

    pub async fn import_capture(
        &self,
        file: impl AsRef<[u8]> + Send + 'static,
        options: CaptureOptions,
        tags: Tags,
        started_by: Option<String>,
    ) -> Result<Run, LabError> {
        let imported = self.import_log(file, options.into(), tags, started_by);
        Ok(imported.await?.map_err(|refusal| match refusal.fault {
            FileFault::Unreadable(error) => AnalysisError::Capture(error.into()),
            FileFault::NoModel(error, _) => fit_error(error).into(),
            _ => FitError::NoResponse.into(),
        })?)
    }

    pub async fn draw<T: Send + 'static>(
        &self,
        runs: Vec<Run>,
        samples: Samples,
        work: impl FnOnce(&[Subject]) -> T + Send + 'static,
    ) -> Result<T, LabError> {
        let live_runs = each(runs.clone());
        let convert = move |live: &[rig_report::Subject]| {
            let setups: Vec<Setup> = live.iter().map(|it| cloned(it.setup)).collect();
            let subjects =
                (runs.iter().zip(&setups).zip(live)).map(|((run, setup), live)| Subject {
                    run,
                    setup,
                    recording: live.recording,
                });
            work(&Vec::from_iter(subjects))
        };
        self.render(live_runs, samples, convert).await
    }
}
