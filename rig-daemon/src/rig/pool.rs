//! A run that any of several rigs could take.
//!
//! It waits in the queue of each, set up for that rig, and the first to come free takes it. A rig
//! that is stopped or fails gives up its own ticket alone, and the last to do so ends the run. A run
//! for one named rig is a pool of one.

use rig_core::data::{RigSetup, RunId};

use super::job::Job;
use super::messages::Message;
use super::ticket::{Handicap, Ticket};
use super::{Image, Rig};
use crate::config::RigSettings;

/// The rigs that can take a run, each with its own form of it, the likeliest to do so first.
pub struct Pool<'a> {
    members: Vec<(&'a Rig, Job)>,
    image: Option<Image>,
}

impl<'a> Pool<'a> {
    /// The jobs need neither an id, which [`Self::enqueue`] gives, nor the image, which they share.
    pub fn new(mut members: Vec<(&'a Rig, Job)>, image: Option<Image>) -> Self {
        members.sort_by_cached_key(|(rig, job)| {
            let rig = rig.snapshot.borrow();
            let runs_ahead = rig.queue.len() + usize::from(rig.active.is_some());
            (Handicap::of(&rig, job, image.is_some()), runs_ahead)
        });
        Self { members, image }
    }

    pub fn likeliest(&self) -> (&RigSettings, &RigSetup) {
        let (rig, job) = &self.members[0];
        (rig.settings(), &job.setup)
    }

    /// Queues the run under its id, which it has once it is stored.
    pub async fn enqueue(self, id: RunId, lease: Option<String>) {
        let assess = |(rig, job): (&'a Rig, Job)| {
            let handicap = Handicap::of(&rig.snapshot.borrow(), &job, self.image.is_some());
            (rig, (Job { id, ..job }, handicap))
        };
        let (rigs, jobs): (Vec<&Rig>, _) = self.members.into_iter().map(assess).unzip();
        let inboxes: Vec<_> = rigs.iter().map(|rig| rig.inbox.clone()).collect();
        let tell = move || (inboxes.iter()).for_each(|inbox| _ = inbox.send(Message::PoolChanged));
        for (rig, mut ticket) in rigs.into_iter().zip(Ticket::issue(jobs, self.image, tell)) {
            ticket.lease = lease.clone();
            rig.inbox.send(Message::Enqueue(Box::new(ticket))).ok();
            // One at a time, so that of two idle rigs the likelier takes it.
            rig.ask(Message::Sync).await;
        }
    }
}
