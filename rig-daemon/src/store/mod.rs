//! The SQLite database. All SQL lives here.
//!
//! One connection writes, always in `BEGIN IMMEDIATE` transactions; a pool reads beside it under
//! WAL. A lock file keeps a second daemon out.

mod backup;
mod baselines;
mod block;
mod block_cache;
mod channels;
mod chunk;
mod claim;
mod compat;
mod cycles;
mod deliveries;
mod documents;
mod earlier;
mod error;
mod figures;
mod history;

mod last_runs;

mod motors;
mod open;
mod packing;
mod population;
mod retention;
mod run_set;
mod runs;
mod sample_queue;
mod samples;
mod sealing;
mod search;
mod stops;
mod term_index;
mod terms;
#[cfg(test)]
mod tests;
mod trends;
mod upgrade;
mod writing;

use std::path::PathBuf;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use sqlx::{Sqlite, SqlitePool, Transaction};

pub use baselines::Baseline;
pub use chunk::Packed;
use claim::Claim;
pub use compat::{RunFilter, RunPage};
pub(crate) use cycles::CycleRow;
pub use error::StoreError;
pub(crate) use history::{Listed, Page};
pub(crate) use population::Grouping;
pub use rig_core::data::{Trend, TrendPoint};
use sample_queue::SampleQueue;
pub use search::{Paging, RunSearch};
pub use writing::Idempotency;

#[derive(Debug, Clone)]
pub struct Store {
    writer: SqlitePool,
    readers: SqlitePool,
    backing_up: Arc<tokio::sync::Mutex<()>>,
    surveying: Arc<tokio::sync::Mutex<()>>,
    motor_edits: tokio::sync::watch::Sender<()>,
    sample_queue: Arc<SampleQueue>,
    claim: Arc<Claim>,
}

fn parse_all<T: DeserializeOwned>(documents: Vec<String>) -> Result<Vec<T>, StoreError> {
    let parse = |document: &String| Ok(serde_json::from_str(document)?);
    documents.iter().map(parse).collect()
}

impl Store {
    pub(crate) fn path(&self) -> PathBuf {
        self.readers.connect_options().get_filename().into()
    }

    /// For several queries that must see the same moment.
    async fn read(&self) -> Result<Transaction<'static, Sqlite>, StoreError> {
        Ok(self.readers.begin().await?)
    }

    /// A transaction that survives a power cut once it has committed.
    async fn write(&self) -> Result<Transaction<'static, Sqlite>, StoreError> {
        self.begin("PRAGMA synchronous = FULL; BEGIN IMMEDIATE")
            .await
    }

    /// A transaction that survives the daemon's death, without waiting for the disk.
    async fn write_unsynced(&self) -> Result<Transaction<'static, Sqlite>, StoreError> {
        self.begin("PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE")
            .await
    }

    async fn begin(&self, sql: &'static str) -> Result<Transaction<'static, Sqlite>, StoreError> {
        self.claim.check()?;
        Ok(self.writer.begin_with(sql).await?)
    }

    /// Folds the write-ahead log into the database file.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
