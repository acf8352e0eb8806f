//! A running run's setup as the store has it. A task of its own does the writing, so no heartbeat
//! waits for it.

use rig_core::data::{ParamValues, RigSetup, RunId};
use tokio::task::JoinHandle;

use super::cause::Cause;
use crate::store::Store;

pub type Writing = JoinHandle<Result<(), Cause>>;

pub struct StoredSetup {
    store: Store,
    id: RunId,
    known: RigSetup,
    writing: Option<Writing>,
    /// One cycle's setup is not the run's, and is never stored.
    is_of_a_cycle: bool,
}

impl StoredSetup {
    pub fn new(store: &Store, id: RunId, setup: &RigSetup) -> Self {
        Self {
            store: store.clone(),
            id,
            known: setup.clone(),
            writing: None,
            is_of_a_cycle: false,
        }
    }

    /// For what is about to be played.
    pub fn of_play(store: &Store, id: RunId, setup: &RigSetup) -> Self {
        Self {
            is_of_a_cycle: setup.plan.endurance.is_some(),
            ..Self::new(store, id, setup)
        }
    }

    pub fn follow(&mut self, setup: &RigSetup, params: &ParamValues) {
        if *setup != self.known && !self.is_of_a_cycle {
            self.known = setup.clone();
            let (store, id, params) = (self.store.clone(), self.id, params.clone());
            let (setup, earlier) = (setup.clone().into(), self.writing.take());
            self.writing = Some(tokio::spawn(async move {
                finished(earlier).await?;
                Ok(store.revise(id, &setup, params).await?)
            }));
        }
    }

    /// Every sample so far must be in the store.
    pub async fn reverse_encoder(&self) -> Result<(), Cause> {
        Ok(self.store.reverse_encoder(self.id).await?)
    }

    pub async fn written(&mut self) -> Result<(), Cause> {
        finished(self.writing.take()).await
    }
}

pub async fn finished(writing: Option<Writing>) -> Result<(), Cause> {
    match writing {
        Some(task) => task.await.map_err(|it| Cause::Crashed(it.to_string()))?,
        None => Ok(()),
    }
}
