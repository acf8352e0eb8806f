//! One rig's claim to a run that several could take.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::time::Instant;

use super::job::Job;
use super::status::{Condition, Live, Snapshot};
use super::{Image, bus};

/// Why a rig is likely to fail a run, gravest first. The least is the best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Handicap {
    is_offline: bool,
    has_bad_supply: bool,
    /// Of rigs that have all failed, the one that did so longest ago gets the next try.
    flash_failed_at: Option<Instant>,
}

impl Handicap {
    pub fn of(rig: &Snapshot, job: &Job, brings_firmware: bool) -> Self {
        // A busy rig may be offline to be flashed, and its bus is under load.
        let is_free = rig.active.is_none();
        let bus_fault = |live: Live| bus::fault(live.bus_v, &job.setup.profile.bench());
        let live = rig.live.as_ref().map(Live::from);
        Self {
            is_offline: is_free && rig.condition() != Condition::Ready,
            // One that the rig sets is off between runs.
            has_bad_supply: is_free
                && job.setup.devices.is_empty()
                && live.and_then(bus_fault).is_some(),
            flash_failed_at: rig.flash_failed_at.filter(|_| brings_firmware),
        }
    }
}

struct Offer {
    tell_the_pool: Box<dyn Fn() + Send + Sync>,
    open: Mutex<Open>,
}

struct Open {
    /// By place in the pool; nothing where the ticket is void.
    holders: Vec<Option<Handicap>>,
    image: Option<Image>,
}

pub struct Ticket {
    pub job: Job,
    pub brings_firmware: bool,
    /// The id of the lease that it was asked for under.
    pub lease: Option<String>,
    place: usize,
    offer: Arc<Offer>,
}

impl Ticket {
    /// One for each job, in order. `tell_the_pool` is called when one may have become void.
    pub fn issue(
        jobs: Vec<(Job, Handicap)>,
        image: Option<Image>,
        tell_the_pool: impl Fn() + Send + Sync + 'static,
    ) -> Vec<Self> {
        let brings_firmware = image.is_some();
        let holders = jobs.iter().map(|(.., handicap)| Some(*handicap)).collect();
        let offer = Arc::new(Offer {
            tell_the_pool: Box::new(tell_the_pool),
            open: Mutex::new(Open { holders, image }),
        });
        let ticket = |(place, (job, _))| Self {
            job,
            brings_firmware,
            lease: None,
            place,
            offer: Arc::clone(&offer),
        };
        jobs.into_iter().enumerate().map(ticket).collect()
    }

    /// Whether the store has the run as this rig's already.
    pub fn is_as_stored(&self) -> bool {
        self.place == 0
    }

    /// Clients see the run in one queue only.
    pub fn is_shown(&self) -> bool {
        self.open().holders.iter().position(Option::is_some) == Some(self.place)
    }

    /// False once the run is taken, or a sounder rig waits for it. That is for good, or putting this
    /// rig right would start its motor.
    pub fn renew(&self, rig: &Snapshot) -> bool {
        let own = Handicap::of(rig, &self.job, self.brings_firmware);
        let holders = &mut self.open().holders;
        let is_held = holders[self.place].take().is_some();
        let stands = is_held && holders.iter().flatten().all(|other| own <= *other);
        holders[self.place] = stands.then_some(own);
        if is_held && !stands {
            (self.offer.tell_the_pool)();
        }
        stands
    }

    /// The job with its image, unless another rig was quicker.
    pub fn take(self) -> Option<Job> {
        let image = {
            let mut open = self.open();
            open.holders[self.place]?;
            open.holders.fill(None);
            open.image.take()
        };
        (self.offer.tell_the_pool)();
        Some(Job { image, ..self.job })
    }

    /// The job, if no other rig is left to take it.
    pub fn give_up(self) -> Option<Job> {
        let was_last = {
            let holders = &mut self.open().holders;
            holders[self.place].take().is_some() && holders.iter().all(Option::is_none)
        };
        (self.offer.tell_the_pool)();
        was_last.then_some(self.job)
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.offer
            .open
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
