//! A run's named channels, each with its own clock.

use rig_core::data::{ChannelSample, Channels, RunId};
use sqlx::SqliteConnection;

use super::samples::unreadable;
use super::{Packed, Store, StoreError};

pub(super) async fn insert_chunk(
    connection: &mut SqliteConnection,
    (id, channel): (RunId, &str),
    data: &[u8],
) -> Result<(), StoreError> {
    let sql = "INSERT INTO channel_chunks (run_id, channel, data) VALUES (?, ?, ?)";
    let query = sqlx::query(sql).bind(id).bind(channel).bind(data);
    query.execute(connection).await?;
    Ok(())
}

impl Store {
    /// `samples` are in order, and follow those that the channel has.
    pub async fn append_to_channel(
        &self,
        id: RunId,
        channel: &str,
        samples: &[ChannelSample],
    ) -> Result<(), StoreError> {
        let mut transaction = self.write_unsynced().await?;
        insert_chunk(
            &mut transaction,
            (id, channel),
            &ChannelSample::pack(samples),
        )
        .await?;
        Ok(transaction.commit().await?)
    }

    pub(crate) async fn channels(&self, id: RunId) -> Result<Channels, StoreError> {
        let sql = "SELECT channel, data FROM channel_chunks WHERE run_id = ? ORDER BY id";
        let chunks: Vec<(String, Vec<u8>)> = sqlx::query_as(sql)
            .bind(id)
            .fetch_all(&self.readers)
            .await?;
        let mut channels = Channels::new();
        for (name, data) in chunks {
            let samples = ChannelSample::unpack(&data).ok_or_else(|| unreadable(id))?;
            channels.entry(name).or_default().extend(samples);
        }
        Ok(channels)
    }
}
