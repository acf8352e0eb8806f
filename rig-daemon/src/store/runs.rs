//! Creating, reading and changing single runs.

use std::time::Duration;

use rig_core::data::{
    Failure, ParamValues, Revision, RigSetup, Run, RunId, RunState, SampleCounts, Setup, now,
    seconds,
};
use rig_core::profile::MotorType;

use super::writing::{Idempotency, insert, save_setup, update};
use super::{Store, StoreError, channels, documents, motors, samples};

impl Store {
    /// Stores a new run and gives it its id.
    pub(crate) async fn insert_run(
        &self,
        run: Run,
        setup: &Setup,
        idempotency: Option<&Idempotency>,
    ) -> Result<Run, StoreError> {
        let mut transaction = self.write().await?;
        let run = insert(&mut transaction, run, setup, idempotency).await?;
        transaction.commit().await?;
        Ok(run)
    }

    /// The run with the whole of its latest analysis.
    pub(crate) async fn get_run(&self, id: RunId) -> Result<Run, StoreError> {
        // One statement, so that the run and its analysis are of the same moment.
        let sql =
            "SELECT format, run.stored, specimen, inspection, latest.stored, inspections.stored
                   FROM whole_runs AS run
                   LEFT JOIN whole_analyses AS latest ON latest.run_id = id
                    AND latest.revision = (SELECT max(revision) FROM analyses WHERE run_id = id)
                   LEFT JOIN inspections USING (run_id, revision)
                   WHERE id = ?";
        let row = sqlx::query_as(sql).bind(id).fetch_optional(&self.readers);
        let (format, stored, specimen, inspection, latest, beside_it) =
            row.await?.ok_or(StoreError::NoSuchRun(id))?;
        let mut run = documents::run((format, stored, specimen, inspection))?;
        if let Some(latest) = latest {
            run.adopt(documents::revision((latest, beside_it))?);
        }
        Ok(run)
    }

    /// The run that was accepted under `key`, and the hash of the request that asked for it.
    pub async fn accepted_under(&self, key: &str) -> Result<Option<(RunId, String)>, StoreError> {
        let sql = "SELECT id, request_sha256 FROM runs WHERE idempotency_key = ?";
        Ok(sqlx::query_as(sql)
            .bind(key)
            .fetch_optional(&self.readers)
            .await?)
    }

    pub(crate) async fn update_run(
        &self,
        id: RunId,
        change: impl FnOnce(&mut Run),
    ) -> Result<(), StoreError> {
        self.conclude(id, None, None, change).await
    }

    /// Changes a run, adds `revision` as its latest analysis, and keeps what it has measured of its
    /// motor's type, in one transaction.
    pub(crate) async fn conclude(
        &self,
        id: RunId,
        revision: Option<&Revision>,
        calibrated: Option<&MotorType>,
        change: impl FnOnce(&mut Run),
    ) -> Result<(), StoreError> {
        let mut transaction = self.write().await?;
        update(&mut transaction, id, revision, change).await?;
        if let Some(motor) = calibrated {
            motors::calibrate(&mut transaction, motor).await?;
        }
        transaction.commit().await?;
        if revision.is_some() {
            self.seal_if_due().await;
        }
        Ok(())
    }

    /// Oldest first.
    pub(crate) async fn analyses(&self, id: RunId) -> Result<Vec<Revision>, StoreError> {
        let sql = "SELECT whole_analyses.stored, inspections.stored
                   FROM whole_analyses LEFT JOIN inspections USING (run_id, revision)
                   WHERE run_id = ? ORDER BY revision";
        let rows = sqlx::query_as(sql).bind(id).fetch_all(&self.readers);
        rows.await?.into_iter().map(documents::revision).collect()
    }

    pub(crate) async fn get_setup(&self, id: RunId) -> Result<Setup, StoreError> {
        let sql = "SELECT format, setups.stored, specimens.stored
                   FROM setups LEFT JOIN specimens USING (run_id) WHERE run_id = ?";
        let row = sqlx::query_as(sql).bind(id).fetch_optional(&self.readers);
        documents::setup(row.await?.ok_or(StoreError::NoSuchRun(id))?)
    }

    /// Follows a run whose stages are sized as it goes. `params` has what was measured filled in.
    pub(crate) async fn revise(
        &self,
        id: RunId,
        setup: &Setup,
        params: ParamValues,
    ) -> Result<(), StoreError> {
        let mut transaction = self.write().await?;
        update(&mut transaction, id, None, |run| run.params = params).await?;
        save_setup(&mut transaction, id, setup).await?;
        Ok(transaction.commit().await?)
    }

    /// Gives a queued run to another rig than it was stored for.
    pub(crate) async fn move_to(
        &self,
        id: RunId,
        rig: &str,
        setup: &RigSetup,
    ) -> Result<(), StoreError> {
        let mut transaction = self.write().await?;

        update(&mut transaction, id, None, |run| run.place_on(rig, setup)).await?;
        let moved = sqlx::query("UPDATE runs SET rig = ? WHERE id = ?")
            .bind(rig)
            .bind(id);
        moved.execute(&mut *transaction).await?;
        save_setup(&mut transaction, id, &setup.clone().into()).await?;
        Ok(transaction.commit().await?)
    }

    /// Closes the runs that an earlier daemon left open, and returns their ids.
    pub async fn interrupt_open_runs(&self, failure: &Failure) -> Result<Vec<RunId>, StoreError> {
        let sql = "SELECT id FROM runs WHERE state IN ('queued', 'running')";
        let ids: Vec<RunId> = sqlx::query_scalar(sql).fetch_all(&self.readers).await?;
        for &id in &ids {
            let samples = self.stored_counts(id).await?;
            // Only its samples say how long it ran: the daemon may have been away for any time.
            let ran_for = Duration::from_secs_f64(seconds(samples.count + samples.lost));
            self.update_run(id, |run| {
                let ended = run
                    .started_at
                    .and_then(|start| start.checked_add(ran_for).ok());
                let ended = ended.max(run.endurance.as_ref().and_then(|it| it.latest_at));
                run.state = RunState::Interrupted;
                run.failure = Some(failure.clone());
                run.finished_at = Some(ended.unwrap_or_else(now));
                run.samples = samples;
            })
            .await?;
        }
        Ok(ids)
    }

    /// Stores an analysed capture whole, or not at all. `chunks` come with their lengths.
    pub(crate) async fn insert_upload(
        &self,
        run: Run,
        setup: &Setup,
        chunks: &[(u32, Vec<u8>)],
        channels: &[(String, Vec<u8>)],
        revision: &Revision,
    ) -> Result<RunId, StoreError> {
        let mut transaction = self.write().await?;
        let id = insert(&mut transaction, run, setup, None).await?.id;
        let mut counts = SampleCounts::default();
        for (rows, data) in chunks {
            counts.count += rows;
            samples::insert_chunks(&mut transaction, &[(id, counts, data)]).await?;
        }
        for (name, data) in channels {
            channels::insert_chunk(&mut transaction, (id, name), data).await?;
        }
        update(&mut transaction, id, Some(revision), |run| {
            run.samples = counts
        })
        .await?;
        transaction.commit().await?;
        self.seal_if_due().await;
        Ok(id)
    }
}
