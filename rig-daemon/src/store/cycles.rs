//! The metrics of each cycle of an endurance run.

use rig_core::data::{Endurance, RunId, SampleCounts};

use super::{Store, StoreError, writing};

const ROWS_PER_READ: u32 = 500;

pub(crate) struct CycleRow {
    pub cycle: u32,
    pub elapsed_s: f64,
    pub metrics: Vec<Option<f32>>,
}

impl Store {
    /// In one transaction, so that the run never counts a cycle that is not stored.
    pub(crate) async fn add_cycles(
        &self,
        id: RunId,
        rows: &[CycleRow],
        (so_far, samples): (Endurance, SampleCounts),
    ) -> Result<(), StoreError> {
        let mut transaction = self.write().await?;
        for row in rows {
            let insert = sqlx::query("INSERT INTO cycles VALUES (?, ?, ?, ?)").bind(id);
            let insert = insert.bind(row.cycle).bind(row.elapsed_s);
            insert
                .bind(serde_json::to_string(&row.metrics)?)
                .execute(&mut *transaction)
                .await?;
        }
        let count =
            |run: &mut rig_core::data::Run| (run.endurance, run.samples) = (Some(so_far), samples);
        writing::update(&mut transaction, id, None, count).await?;
        Ok(transaction.commit().await?)
    }

    /// Some of those after `cycle`, and none once there are no more.
    pub(crate) async fn cycles_after(
        &self,
        id: RunId,
        cycle: u32,
    ) -> Result<Vec<CycleRow>, StoreError> {
        let sql = "SELECT cycle, elapsed_s, metrics FROM cycles WHERE run_id = ? AND cycle > ?
                   ORDER BY cycle LIMIT ?";
        let query = sqlx::query_as(sql).bind(id).bind(cycle).bind(ROWS_PER_READ);
        let row = |(cycle, elapsed_s, metrics): (u32, f64, String)| {
            let metrics = serde_json::from_str(&metrics)?;
            Ok(CycleRow {
                cycle,
                elapsed_s,
                metrics,
            })
        };
        query
            .fetch_all(&self.readers)
            .await?
            .into_iter()
            .map(row)
            .collect()
    }
}
