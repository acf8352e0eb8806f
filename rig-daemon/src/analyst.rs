//! Runs analyses off the async threads, a few at a time, and survives their panics.

use std::sync::{Arc, LazyLock};

use futures_util::TryStreamExt;
use motor_analysis::dynamics::Dynamics;
use motor_analysis::fit::FitError;
use motor_analysis::logged::LogError;
use motor_analysis::{Model, Record};
use motor_capture::CaptureError;
use rig_core::data::{
    Analysis, CaptureRow, CaptureSetup, RigSetup, Run, RunId, Sample, SampleCounts, Setup,
};
use rig_core::evaluation::{
    Abridger, Series, analyse, analyse_capture, analyse_so_far, dynamics_behind,
};
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::{Mutex, Semaphore};
use tokio::task::JoinError;

use crate::platform::heap;
use crate::store::{Store, StoreError};

/// Each holds up to eight minutes of a run, so this also bounds memory.
const AT_ONCE: usize = 2;

/// Ended runs are examined on this one thread. However many end together, the memory of one is used
/// again for the next, and a motor that turns while its next stage is sized waits for none of them.
static EXAMINER: LazyLock<Runtime> = LazyLock::new(|| {
    let runtime = Builder::new_current_thread()
        .max_blocking_threads(1)
        .build();
    runtime.expect("a runtime without drivers asks nothing of the system")
});
/// Its queue, which a caller who leaves also leaves.
static EXAMINER_TURN: Mutex<()> = Mutex::const_new(());

#[derive(Debug, thiserror::Error)]
pub enum AnalysisError {
    #[error(transparent)]
    Capture(#[from] CaptureError),
    #[error(transparent)]
    Fit(#[from] FitError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the analysis crashed ({0}); please report it, with the run's samples or the file")]
    Panicked(String),
}

impl AnalysisError {
    pub(crate) fn crashed(error: JoinError) -> Self {
        Self::Panicked(error.to_string())
    }
}

/// Where those of a run under way are.
pub(crate) enum Samples {
    Kept(SampleCounts, Vec<Sample>),
    Stored,
}

/// A run, the model that it reports, and the dynamics behind that.
type Examined = (RunId, Option<Model>, Dynamics);

#[derive(Debug, Clone)]
pub struct Analyst {
    store: Store,
    turns: Arc<Semaphore>,
    sizing_turns: Arc<Semaphore>,
    /// Those of the run that was examined last, whose plots are the likeliest to be asked for.
    latest_dynamics: Arc<Mutex<Option<Examined>>>,
}

impl Analyst {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            turns: Arc::new(Semaphore::new(AT_ONCE)),
            sizing_turns: Arc::new(Semaphore::new(AT_ONCE)),
            latest_dynamics: Arc::default(),
        }
    }

    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// One whose work never delays this one's.
    pub(crate) fn with_own_turns(&self) -> Self {
        Self {
            latest_dynamics: Arc::clone(&self.latest_dynamics),
            ..Self::new(self.store.clone())
        }
    }

    /// What the samples say so far, for sizing the next stage. A motor turns meanwhile, so this
    /// takes its turn only among its own kind.
    pub(crate) async fn find(
        &self,
        id: RunId,
        samples: Samples,
        setup: RigSetup,
    ) -> Result<Analysis, AnalysisError> {
        let turn = Arc::clone(&self.sizing_turns).acquire_owned().await;
        let (store, runtime) = (self.store.clone(), Handle::current());
        let work = move || {
            let series = match samples {
                Samples::Stored => runtime.block_on(abridge(&store, id, &setup))?,
                Samples::Kept(counts, samples) => {
                    let mut abridger = Abridger::of(&setup, counts);
                    samples
                        .into_iter()
                        .for_each(|sample| abridger.push(&sample));
                    abridger.finish()
                }
            };
            Ok(analyse_so_far(&series, &setup))
        };
        in_turn(&Handle::current(), turn, work).await?
    }

    /// All that the stored samples say, the motor's constants included.
    pub(crate) async fn examine(
        &self,
        id: RunId,
        setup: RigSetup,
    ) -> Result<Analysis, AnalysisError> {
        let work = self.load_then(id, setup, analyse);
        let found = in_turn(EXAMINER.handle(), EXAMINER_TURN.lock().await, work).await;
        if let Ok(nobody_waits) = EXAMINER_TURN.try_lock() {
            in_turn(EXAMINER.handle(), nobody_waits, heap::release_free_pages).await?;
        }
        let mut analysis = found??;
        *self.latest_dynamics.lock().await =
            (analysis.dynamics.take()).map(|it| (id, analysis.model, it));
        Ok(analysis)
    }

    /// What a run's gains were tuned on, which is too large to store. An earlier release's run has
    /// none, and nor has one whose samples are gone.
    pub(crate) async fn dynamics(&self, run: &Run) -> Result<Option<Dynamics>, AnalysisError> {
        let analysis = run
            .analysis
            .clone()
            .filter(|it| it.model.is_some() && run.samples_dropped_at.is_none());
        let Some(analysis) = analysis else {
            return Ok(None);
        };
        if let Some((id, model, dynamics)) = &*self.latest_dynamics.lock().await
            && (*id, *model) == (run.id, analysis.model)
        {
            return Ok(Some(dynamics.clone()));
        }
        let Setup::Rig(setup) = self.store.get_setup(run.id).await? else {
            return Ok(None);
        };
        let find = move |series: &_, setup: &_| dynamics_behind(&analysis, series, setup);
        self.compute(self.load_then(run.id, *setup, find)).await?
    }

    /// A long run is abridged as it is read, which is work for the same thread.
    pub(crate) fn load_then<T, Work: FnOnce(&Series, &RigSetup) -> T>(
        &self,
        id: RunId,
        setup: RigSetup,
        work: Work,
    ) -> impl FnOnce() -> Result<T, AnalysisError> + use<T, Work> {
        let (store, runtime) = (self.store.clone(), Handle::current());
        move || {
            let series = runtime.block_on(abridge(&store, id, &setup))?;
            Ok(work(&series, &setup))
        }
    }

    pub(crate) async fn analyse_upload(
        &self,
        id: RunId,
        setup: CaptureSetup,
    ) -> Result<Analysis, AnalysisError> {
        let for_loading = setup.clone();
        let load = self.load_upload(id, &for_loading);
        let load = async { Ok((load.await?, self.store.channels(id).await?)) };
        let analyse = move |(record, channels)| analyse_capture(&record, &setup, &channels);
        let found = self.load_and_compute(load, analyse);
        Ok(found.await?.map_err(fit_error)?)
    }

    pub async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, AnalysisError> {
        self.load_and_compute(async { Ok(()) }, |()| work()).await
    }

    /// `load` waits for its turn too, since it is what takes the memory.
    pub async fn load_and_compute<I: Send + 'static, T: Send + 'static>(
        &self,
        load: impl Future<Output = Result<I, StoreError>>,
        work: impl FnOnce(I) -> T + Send + 'static,
    ) -> Result<T, AnalysisError> {
        let turn = Arc::clone(&self.turns).acquire_owned().await;
        let input = load.await?;
        in_turn(&Handle::current(), turn, || work(input)).await
    }

    pub(crate) async fn load_upload(
        &self,
        id: RunId,
        setup: &CaptureSetup,
    ) -> Result<Record, StoreError> {
        let empty = Record {
            output_kind: setup.source.output_kind,
            initial_input: setup.initial_input,
            step_instant_unknown: setup.step_instant_unknown,
            ..Record::default()
        };
        let add = async |mut record: Record, rows: Vec<CaptureRow>| {
            record.time_s.extend(rows.iter().map(|row| row.time_s));
            record.input.extend(rows.iter().map(|row| row.input));
            record.output.extend(rows.iter().map(|row| row.output));
            Ok(record)
        };
        self.store.stream_samples(id).try_fold(empty, add).await
    }
}

pub(crate) fn fit_error(error: LogError) -> FitError {
    match error {
        LogError::Fit(error) => error,
        _ => FitError::NoResponse,
    }
}

async fn abridge(store: &Store, id: RunId, setup: &RigSetup) -> Result<Series, StoreError> {
    let empty = Abridger::of(setup, store.stored_counts(id).await?);
    let add = async |mut abridger: Abridger, samples: Vec<Sample>| {
        samples.iter().for_each(|sample| abridger.push(sample));
        Ok(abridger)
    };
    let read = store.stream_samples(id).try_fold(empty, add);
    let mut series = read.await?.finish();
    series.channels = store.channels(id).await?;
    Ok(series)
}

/// The `turn` lasts as long as the work, even if the caller leaves.
async fn in_turn<T: Send + 'static>(
    threads: &Handle,
    turn: impl Send + 'static,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, AnalysisError> {
    let worker = threads.spawn_blocking(move || {
        let _held = turn;
        work()
    });
    worker.await.map_err(AnalysisError::crashed)
}

#[cfg(test)]
mod tests {
    use rig_core::evaluation::plan;
    use rig_core::profile::ProfileFile;
    use rig_core::script::Catalog;

    use super::*;

    #[tokio::test]
    async fn a_stage_is_sized_while_every_turn_is_taken_and_the_store_is_out_of_reach() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("rig.db")).await.unwrap();
        let analyst = Analyst::new(store.clone());
        store.close().await;
        analyst.turns.forget_permits(AT_ONCE);
        let bench = (
            "sim",
            ProfileFile::load("reference", folder.path()).unwrap(),
            None,
        );
        let catalog = Catalog::read(None);
        let script = catalog.get("characterize").unwrap();
        let setup = plan(script, &Default::default(), bench, None, None).unwrap();
        let samples = Samples::Kept(SampleCounts::default(), Vec::new());
        let found = analyst.find(1, samples, setup);
        let found = tokio::time::timeout(std::time::Duration::from_secs(120), found).await;
        assert_eq!(found.unwrap().unwrap().model, None);
    }
}
