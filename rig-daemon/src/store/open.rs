//! Connecting and migrating.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sqlx::{ConnectOptions, SqlSafeStr, SqlitePool};

use super::{Claim, SampleQueue, Store, StoreError};

/// Append only: a released migration is never edited.
const MIGRATIONS: [(&str, &str); 8] = [
    ("runs", include_str!("../../../migrations/0001_runs.sql")),
    (
        "serials",
        include_str!("../../../migrations/0002_serials.sql"),
    ),
    (
        "last runs",
        include_str!("../../../migrations/0003_last_runs.sql"),
    ),
    (
        "motor types",
        include_str!("../../../migrations/0004_motor_types.sql"),
    ),
    (
        "compact runs",
        include_str!("../../../migrations/0005_compact_runs.sql"),
    ),
    (
        "webhooks",
        include_str!("../../../migrations/0006_webhooks.sql"),
    ),
    (
        "whole runs",
        include_str!("../../../migrations/0007_whole_runs.sql"),
    ),
    (
        "cycles",
        include_str!("../../../migrations/0008_cycles.sql"),
    ),
];

const READERS: u32 = 4;
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

impl Store {
    pub async fn open(path: &Path) -> Result<Self, StoreError> {
        let claim = Claim::take(path)?;
        // A daemon that died during a backup leaves this behind.
        std::fs::remove_file(super::backup::scratch_path(path)).ok();
        let options = SqliteConnectOptions::new()
            .filename(path)
            .busy_timeout(LOCK_PATIENCE)
            .disable_statement_logging();
        let writer = pool(1)
            .connect_with(options.clone().create_if_missing(true))
            .await?;
        refuse_foreign(&writer).await?;
        sqlx::raw_sql("PRAGMA journal_mode = WAL")
            .execute(&writer)
            .await?;
        migrator().run(&writer).await?;
        let store = Self {
            writer,
            readers: pool(READERS).connect_with(options.read_only(true)).await?,
            backing_up: Arc::default(),
            surveying: Arc::default(),
            motor_edits: Default::default(),
            sample_queue: Arc::new(SampleQueue::on_this_runtime()),
            claim: Arc::new(claim),
        };
        store.upgrade().await?;
        Ok(store)
    }
}

fn pool(connections: u32) -> SqlitePoolOptions {
    SqlitePoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(3 * LOCK_PATIENCE)
        .test_before_acquire(false)
        .idle_timeout(None)
        .max_lifetime(None)
}

/// A mistyped path must not add tables to someone else's database.
async fn refuse_foreign(writer: &SqlitePool) -> Result<(), StoreError> {
    let sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name != '_sqlx_migrations'";
    let tables: Vec<String> = sqlx::query_scalar(sql).fetch_all(writer).await?;
    let has = |name| tables.iter().any(|table| table == name);
    if tables.is_empty() || (has("runs") && has("chunks")) {
        Ok(())
    } else {
        Err(StoreError::Foreign)
    }
}

fn migrator() -> Migrator {
    let migration = |(version, (name, sql)): (i64, (&'static str, &'static str))| {
        Migration::new(
            version,
            name.into(),
            MigrationType::Simple,
            sql.into_sql_str(),
            false,
        )
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect())
}
