//! The filter, the page and the methods of earlier releases. Live code never uses them.

use futures_util::{Stream, TryStreamExt};
use jiff::Timestamp;
use motor_record::compat::{cloned, each};
use motor_record::released;
use rig_core::data;
use rig_core::run::{Revision, Run, RunId, RunState, SampleCounts, Setup, Specimen, Verdict};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Baseline, Idempotency, Packed, Page, Paging, RunSearch, Store, StoreError, samples, writing,
};

/// See [`RunSearch`].
#[derive(Debug, Clone, Default)]
pub struct RunFilter {
    pub rig: Option<String>,
    pub dut: Option<String>,
    pub script: Option<String>,
    pub state: Option<RunState>,
    pub verdict: Option<Verdict>,
    pub labels: Vec<(String, String)>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

impl From<RunFilter> for RunSearch {
    fn from(old: RunFilter) -> Self {
        Self {
            rig: old.rig,
            dut: old.dut,
            script: old.script,
            state: old.state,
            verdict: old.verdict,
            labels: old.labels,
            since: old.since,
            until: old.until,
            ..Self::default()
        }
    }
}

released! {
    #[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
    pub struct RunPage: Page {
        pub runs: Vec<Run> = each,
        pub next: Option<String>,
    }
}

impl Store {
    /// Replaces any baseline of the same name.
    pub async fn save_baseline(&self, baseline: &Baseline) -> Result<(), StoreError> {
        self.save_baseline_if(baseline, |_| Ok(())).await
    }

    /// Drops the samples of the ended runs created before `cutoff`, except baselines. Returns how
    /// many runs lost theirs.
    pub async fn drop_samples_before(&self, cutoff: Timestamp) -> Result<usize, StoreError> {
        self.drop_samples_up_to(RunId::MAX, cutoff).await
    }

    pub async fn insert(
        &self,
        run: Run,
        setup: &Setup,
        idempotency: Option<&Idempotency>,
    ) -> Result<Run, StoreError> {
        let setup = (setup.clone(), Specimen::default()).into();
        Ok(self
            .insert_run(run.into(), &setup, idempotency)
            .await?
            .into())
    }

    pub async fn insert_capture(
        &self,
        run: Run,
        setup: &Setup,
        chunks: &[(u32, Vec<u8>)],
        revision: &Revision,
    ) -> Result<RunId, StoreError> {
        let setup = (setup.clone(), Specimen::default()).into();
        (self.insert_upload(run.into(), &setup, chunks, &[], &cloned(revision))).await
    }

    pub async fn run(&self, id: RunId) -> Result<Run, StoreError> {
        Ok(self.get_run(id).await?.into())
    }

    pub async fn update(
        &self,
        id: RunId,
        revision: Option<&Revision>,
        change: impl FnOnce(&mut Run),
    ) -> Result<(), StoreError> {
        // What the released shape lacks stays as it is.
        let change_live = |live: &mut data::Run| {
            let before: Run = cloned(live);
            let mut after = before.clone();
            change(&mut after);
            let (has_analysis, has_firmware) = (
                after.analysis == before.analysis,
                after.firmware == before.firmware,
            );
            let kept = std::mem::replace(live, after.into());
            (live.motor, live.motor_type) = (kept.motor, kept.motor_type);
            (live.diagnosis, live.limitations) = (kept.diagnosis, kept.limitations);
            if has_analysis {
                live.analysis = kept.analysis;
            }
            if has_firmware {
                live.firmware = kept.firmware;
            }
        };
        (self.conclude(id, revision.map(cloned).as_ref(), None, change_live)).await
    }

    pub async fn revisions(&self, id: RunId) -> Result<Vec<Revision>, StoreError> {
        self.analyses(id).await.map(each)
    }

    pub async fn setup(&self, id: RunId) -> Result<Setup, StoreError> {
        Ok(self.get_setup(id).await?.into())
    }

    pub async fn replace_setup(&self, id: RunId, setup: &Setup) -> Result<(), StoreError> {
        let specimen = match self.get_setup(id).await {
            Ok(data::Setup::Rig(kept)) => <(_, Specimen)>::from(*kept).1,
            _ => Specimen::default(),
        };
        let mut transaction = self.write().await?;
        writing::save_setup(&mut transaction, id, &(setup.clone(), specimen).into()).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn page(
        &self,
        filter: &(impl Clone + Into<RunSearch>),
        paging: Paging,
    ) -> Result<RunPage, StoreError> {
        Ok(self.search(&filter.clone().into(), paging).await?.into())
    }

    pub fn stream_runs<F: Into<RunSearch>>(
        &self,
        filter: F,
    ) -> impl Stream<Item = Result<Vec<Run>, StoreError>> + Send + use<F> {
        self.search_all(filter.into()).map_ok(each)
    }

    pub(crate) async fn append<T: Packed>(
        &self,
        id: RunId,
        counts: SampleCounts,
        rows: &[T],
    ) -> Result<(), StoreError> {
        let data = T::pack(rows);
        let mut transaction = self.write_unsynced().await?;
        samples::insert_chunks(&mut transaction, &[(id, counts, data)]).await?;
        Ok(transaction.commit().await?)
    }
}
