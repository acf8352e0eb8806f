//! Writes the samples of all running rigs together, since a transaction costs far more than a row.

use std::mem::{replace, take};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rig_core::data::{ChannelSample, Channels, RunId, Sample, SampleCounts};
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::channels::insert_chunk;
use super::samples::insert_chunks;
use super::{Packed, Store, StoreError};

/// While several rigs record, the next transaction waits this long for more of them.
const GATHERING: Duration = Duration::from_millis(20);
/// A rig that brings more than this has fallen behind, and nobody is waited for.
const BACKLOG_SAMPLES: usize = 1000;

#[derive(Debug)]
pub(super) struct SampleQueue {
    /// Not a rig's, whose thread is for its heartbeat.
    runtime: Handle,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    waiting: Vec<Entry>,
    has_writer: bool,
}

#[derive(Debug)]
struct Entry {
    id: RunId,
    counts: SampleCounts,
    samples: Vec<Sample>,
    channels: Channels,
    outcome: oneshot::Sender<Result<(), Arc<StoreError>>>,
}

impl SampleQueue {
    pub fn on_this_runtime() -> Self {
        let (runtime, state) = (Handle::current(), Mutex::default());
        Self { runtime, state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// With nothing to take, the writer's job ends.
    fn take(&self) -> Option<Vec<Entry>> {
        let mut state = self.state();
        state.has_writer = !state.waiting.is_empty();
        state.has_writer.then(|| take(&mut state.waiting))
    }
}

/// The one task that empties the queue.
struct Writer {
    store: Store,
    is_done: bool,
}

impl Drop for Writer {
    /// After a panic, those who wait must hear of it, and the next must get a new writer.
    fn drop(&mut self) {
        if !self.is_done {
            *self.store.sample_queue.state() = State::default();
        }
    }
}

impl Store {
    /// `counts` are the run's totals up to the last of these samples.
    pub(crate) async fn record(
        &self,
        id: RunId,
        counts: SampleCounts,
        (samples, channels): (Vec<Sample>, Channels),
    ) -> Result<(), Arc<StoreError>> {
        let (outcome, written) = oneshot::channel();
        let had_writer = {
            let mut state = self.sample_queue.state();
            state.waiting.push(Entry {
                id,
                counts,
                samples,
                channels,
                outcome,
            });
            replace(&mut state.has_writer, true)
        };
        if !had_writer {
            let (store, is_done) = (self.clone(), false);
            self.sample_queue
                .runtime
                .spawn(Writer { store, is_done }.run());
        }
        (written.await).unwrap_or_else(|_| Err(Arc::new(StoreError::Slow)))
    }
}

impl Writer {
    async fn run(mut self) {
        while let Some(entries) = self.store.sample_queue.take() {
            let chunks = entries
                .iter()
                .map(|it| (it.id, it.counts, Sample::pack(&it.samples)));
            let chunks = Vec::from_iter(chunks);
            let write = async {
                let mut transaction = self.store.write_unsynced().await?;
                insert_chunks(&mut transaction, &chunks).await?;
                for Entry { id, channels, .. } in &entries {
                    for (name, samples) in channels {
                        insert_chunk(&mut transaction, (*id, name), &ChannelSample::pack(samples))
                            .await?;
                    }
                }
                Ok(transaction.commit().await?)
            };
            let written = write.await.map_err(Arc::new);
            let is_behind = entries.iter().any(|it| it.samples.len() > BACKLOG_SAMPLES);
            for entry in entries {
                entry.outcome.send(written.clone()).ok();
            }
            if chunks.len() > 1 && !is_behind {
                tokio::time::sleep(GATHERING).await;
            }
        }
        self.is_done = true;
    }
}
