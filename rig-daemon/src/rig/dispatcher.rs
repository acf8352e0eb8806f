//! A rig's queue: first come, first served, and emptied whenever the rig needs a person.
//!
//! No run survives a stop, a trip or a long outage, since it would start the motor by itself
//! just when someone has put the rig right and may still have a hand on it.

use std::collections::VecDeque;
use std::time::Duration;

use rig_core::data::RunId;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::RunCloser;
use super::cause::Cause;
use super::devices::DeviceLinks;
use super::ending::Ending;
use super::lease::LeaseOrder;
use super::leases::Leases;
use super::messages::{Message, Order, Turn};
use super::status::{Condition, Published, Snapshot};
use super::ticket::Ticket;

/// Queued runs ride out an outage this long, which covers a board's restart.
const OUTAGE_GRACE: Duration = Duration::from_secs(5);

struct Active {
    id: RunId,
    lease: Option<String>,
    abort: Option<oneshot::Sender<Cause>>,
}

pub struct Dispatcher {
    queue: VecDeque<Ticket>,
    active: Option<Active>,
    leases: Leases,
    offline_since: Option<Instant>,
    /// A run that was still being stored then must not slip in behind a quick reset.
    stopped_at: Option<Instant>,
    shutting_down: bool,
    orders: mpsc::UnboundedSender<Order>,
    links: DeviceLinks,
    published: Published,
    closer: RunCloser,
}

impl Dispatcher {
    pub fn new(
        orders: mpsc::UnboundedSender<Order>,
        links: DeviceLinks,
        published: Published,
        closer: RunCloser,
    ) -> Self {
        Self {
            queue: VecDeque::new(),
            active: None,
            leases: Leases::default(),
            offline_since: None,
            stopped_at: None,
            shutting_down: false,
            orders,
            links,
            published,
            closer,
        }
    }

    pub async fn run(mut self, mut messages: mpsc::UnboundedReceiver<Message>) {
        let mut changes = self.published.subscribe();
        loop {
            let due = self.next_due();
            tokio::select! {
                message = messages.recv() => match message {
                    Some(message) => self.handle(message),
                    None => return,
                },
                _ = changes.changed() => {}
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {}
            }
            self.advance();
        }
    }

    fn handle(&mut self, message: Message) {
        match message {
            Message::Enqueue(ticket) if self.leases.is_orphan(&ticket) => {
                self.give_up(*ticket, Cause::LeaseEnded)
            }
            Message::Enqueue(ticket) if ticket.lease.is_some() => {
                let place = self.queue.partition_point(|it| it.lease.is_some());
                self.queue.insert(place, *ticket);
            }
            Message::Enqueue(ticket) => self.queue.push_back(*ticket),
            Message::Lease(order) => {
                if let LeaseOrder::Cancel(id) = &order {
                    self.end_runs_under(id, || Cause::Cancelled);
                }
                self.leases.obey(order);
            }
            Message::PoolChanged => {}
            Message::Sync(done) => _ = done.send(()),
            Message::Read(setting, reply) => _ = self.orders.send(Order::Read(setting, reply)),
            Message::Cancel(id) if self.active_id() == Some(id) => self.abort(Cause::Cancelled),
            Message::Cancel(id) => {
                self.end_queued(|ticket| (ticket.job.id == id).then_some(Cause::Cancelled))
            }
            Message::Stop(confirmation) => {
                self.abort(Cause::Stopped);
                // The operator may be waiting for a board that does not answer.
                drop(self.links.stop(|_| true));
                self.published
                    .send_modify(|snapshot| snapshot.stopped = true);
                self.orders.send(Order::Halt(confirmation)).ok();
                self.stopped_at = Some(Instant::now());
            }
            // A rig that is running has nothing to reset.
            Message::Reset(confirmation)
                if self.active.is_some() && !self.published.borrow().stopped =>
            {
                confirmation.send(Ok(())).ok();
            }
            Message::Reset(confirmation) => {
                self.orders
                    .send(Order::Reset(Instant::now(), confirmation))
                    .ok();
            }
            Message::WasReset(asked, confirmation) if self.stopped_at >= Some(asked) => {
                confirmation.send(Err(Cause::Stopped.failure())).ok();
            }
            Message::WasReset(_, confirmation) => {
                self.published
                    .send_modify(|snapshot| snapshot.stopped = false);
                confirmation.send(Ok(())).ok();
            }
            Message::ShutDown(confirmation) => {
                self.abort(Cause::Shutdown);
                self.shutting_down = true;
                self.orders.send(Order::Leave(confirmation)).ok();
            }
            Message::Ended(ending) => {
                self.active = None;
                // Whoever sees the run end must already see the rig's new state.
                self.advance();
                self.closer.close(*ending);
            }
        }
    }

    fn abort(&mut self, cause: Cause) {
        if let Some(abort) = self.active.as_mut().and_then(|active| active.abort.take()) {
            abort.send(cause).ok();
        }
    }

    fn end_runs_under(&mut self, lease: &str, cause: fn() -> Cause) {
        let is_under = |id: &Option<String>| id.as_deref() == Some(lease);
        if self.active.as_ref().is_some_and(|it| is_under(&it.lease)) {
            self.abort(cause());
        }
        self.end_queued(|ticket| is_under(&ticket.lease).then(cause));
    }

    /// Ends the queued runs that can no longer run, and starts the next if the rig is free.
    fn advance(&mut self) {
        let rig = Snapshot {
            active: self.active_id(),
            ..self.published.borrow().clone()
        };
        let (stopped, condition) = (rig.stopped, &rig.condition());
        let offline = self.active.is_none() && matches!(condition, Condition::Offline(_));
        self.offline_since = offline.then(|| self.offline_since.unwrap_or_else(Instant::now));
        let long_outage = self
            .offline_since
            .is_some_and(|since| since.elapsed() >= OUTAGE_GRACE);
        let (shutting_down, stopped_at) = (self.shutting_down, self.stopped_at);
        self.end_queued(|ticket| match condition {
            _ if shutting_down => Some(Cause::Shutdown),
            _ if stopped || stopped_at >= Some(ticket.job.accepted) => Some(Cause::Stopped),
            Condition::Faulted(why) => Some(Cause::RigUnavailable(why.clone())),
            Condition::Offline(why) if long_outage && !ticket.brings_firmware => {
                Some(Cause::RigUnavailable(why.clone()))
            }
            _ => None,
        });
        if stopped {
            self.leases.clear();
        }
        while let Some(lease) = self.leases.take_lapsed() {
            self.end_runs_under(&lease, || Cause::LeaseLapsed);
        }
        while let Some(orphan) = self.queue.pop_front_if(|it| self.leases.is_orphan(it)) {
            self.give_up(orphan, Cause::LeaseEnded);
        }
        self.queue.retain(|ticket| ticket.renew(&rig));

        // A run that brings firmware may be what puts a silent board right.
        let can_start = |ticket: &Ticket| *condition == Condition::Ready || ticket.brings_firmware;
        while self.active.is_none()
            && let Some(ticket) =
                (self.queue).pop_front_if(|it| can_start(it) && self.leases.lets_start(it))
        {
            self.start(ticket);
        }
        self.end_queued(|Ticket { job, .. }| {
            (job.accepted.elapsed() >= job.deadline).then_some(Cause::Deadline(job.deadline))
        });
        if self.active.is_none() {
            self.leases.grant(&self.queue);
        }
        self.publish();
    }

    fn start(&mut self, ticket: Ticket) {
        let (has_moved, lease) = (!ticket.is_as_stored(), ticket.lease.clone());
        let Some(job) = ticket.take() else {
            return;
        };
        let (abort, aborted) = oneshot::channel();
        let (id, abort) = (job.id, Some(abort));
        self.active = Some(Active { id, lease, abort });
        self.orders
            .send(Order::Perform(Box::new(Turn { job, has_moved }), aborted))
            .ok();
    }

    fn end_queued(&mut self, cause_for: impl Fn(&Ticket) -> Option<Cause>) {
        for ticket in std::mem::take(&mut self.queue) {
            match cause_for(&ticket) {
                Some(cause) => self.give_up(ticket, cause),
                None => self.queue.push_back(ticket),
            }
        }
    }

    fn give_up(&self, ticket: Ticket, cause: Cause) {
        if let Some(job) = ticket.give_up() {
            self.closer.close(Ending::unstarted(job, cause));
        }
    }

    fn next_due(&self) -> Option<Instant> {
        let deadlines = self
            .queue
            .iter()
            .map(|Ticket { job, .. }| job.accepted + job.deadline);
        let outage = self.offline_since.map(|since| since + OUTAGE_GRACE);
        deadlines
            .chain(outage.filter(|_| !self.queue.is_empty()))
            .chain(self.leases.next_expiry())
            .min()
    }

    fn active_id(&self) -> Option<RunId> {
        self.active.as_ref().map(|active| active.id)
    }

    fn publish(&self) {
        let shown = self.queue.iter().filter(|ticket| ticket.is_shown());
        let queue: Vec<RunId> = shown.map(|ticket| ticket.job.id).collect();
        let (active, leases) = (self.active_id(), self.leases.listed());
        self.published.send_if_modified(|snapshot| {
            let changed =
                snapshot.queue != queue || snapshot.active != active || snapshot.leases != leases;
            (snapshot.queue, snapshot.active, snapshot.leases) = (queue, active, leases);
            changed
        });
    }
}
