//! Keeps board time in step with the wall clock.

use std::time::{Duration, Instant};

use firmware_proto::{SAMPLES_PER_BATCH, SEGMENTS_PER_REQUEST, State, Status, TICK_HZ};

use crate::link::{HOLD_AHEAD_TICKS, HOLD_TICKS};

const TICKS_PER_MS: f64 = TICK_HZ as f64 / 1e3;
/// A longer delay is forgiven rather than caught up, which would hold off requests.
const MAX_TICKS_AT_ONCE: f64 = 1000.0;
/// The heartbeat's clock stops while the simulator's own thread is kept from running for longer.
const LONGEST_PAUSE_MS: f64 = 110.0;
/// A running board drops to real time once it is this far past the host's last request, or this
/// near the end of its queue. So at any speed, and however busy the machine, the host has the time
/// that a real board would give it.
const LONGEST_LEAD_TICKS: f64 = 200.0;
/// With this much left in its queue, a board has just sent a stage's last batch. A patient one waits
/// there for the next stage, so that a run's steps do not depend on how quick the host is.
const STAGE_SENT_TICKS: u32 = HOLD_TICKS + 1 - SAMPLES_PER_BATCH as u32;
/// It still ticks this often, or the host would take its clock for dead.
const WAITING_TICK: Duration = Duration::from_millis(250);
/// More than start a run's next program. A host that makes so many is waiting for the shaft to rest.
const REQUESTS_IN_A_PAUSE: u8 = 16;

pub struct Pace {
    speed: f64,
    is_resting: bool,
    /// Until when, and for how many more requests.
    pause: Option<(Instant, u8)>,
    checked: Instant,
    ticked: Instant,
    wall_ms: f64,
    ticks_owed: f64,
    /// When the board began to time its heartbeat: at its first tick after the last request.
    heard_wall_ms: Option<f64>,
    ticks_since_request: f64,
    waited_ms: f64,
}

impl Pace {
    pub fn new(speed: f64) -> Self {
        Self {
            speed,
            is_resting: false,
            pause: None,
            checked: Instant::now(),
            ticked: Instant::now(),
            wall_ms: 0.0,
            ticks_owed: 0.0,
            heard_wall_ms: None,
            ticks_since_request: 0.0,
            waited_ms: 0.0,
        }
    }

    /// With the bridge off and the shaft still, there is nothing to hurry through.
    pub fn set_resting(&mut self, is_resting: bool) {
        self.is_resting = is_resting;
    }

    /// An idle board's clock stands still for so long, or until it is no longer idle.
    pub fn pause_for(&mut self, longest: Duration) {
        self.pause = Some((Instant::now() + longest, REQUESTS_IN_A_PAUSE));
    }

    pub fn speed(&self) -> f64 {
        match self.is_resting {
            true => self.speed.min(1.0),
            false => self.speed,
        }
    }

    /// How many ticks to run now. At the end of its lead, the board stands still for `grace`.
    pub fn take_ticks(&mut self, status: &Status, queued: Option<u32>, grace: Duration) -> u32 {
        let is_running = status.state == State::Running;
        let wall_before_ms = self.wall_ms;
        let now = Instant::now();
        let elapsed_ms = (now - std::mem::replace(&mut self.checked, now)).as_secs_f64() * 1e3;
        self.wall_ms += elapsed_ms.min(LONGEST_PAUSE_MS);
        self.ticks_owed += elapsed_ms * self.speed() * TICKS_PER_MS;
        self.ticks_owed = self.ticks_owed.min(MAX_TICKS_AT_ONCE);

        let heard_wall_ms = self.heard_wall_ms.unwrap_or(self.wall_ms);
        let overdue_ms = self.wall_ms - heard_wall_ms - LONGEST_LEAD_TICKS / TICKS_PER_MS;
        let wait_ms = overdue_ms.min(grace.as_secs_f64() * 1e3 - self.waited_ms);
        if is_running && wait_ms > 0.0 {
            self.wall_ms -= wait_ms;
            self.waited_ms += wait_ms;
        }
        let lead = LONGEST_LEAD_TICKS.max((self.wall_ms - heard_wall_ms) * TICKS_PER_MS);
        (self.pause).take_if(|(end, requests)| {
            status.state != State::Idle || now >= *end || *requests == 0
        });
        let allowed = match (is_running, self.pause) {
            (true, _) => lead - self.ticks_since_request,
            (false, Some(_)) => 0.0,
            (false, None) => f64::MAX,
        };
        let in_real_time = (self.wall_ms.floor() - wall_before_ms.floor()) * TICKS_PER_MS;
        let unhurried = |queued| (f64::from(queued) - LONGEST_LEAD_TICKS).max(in_real_time);
        let mut allowed = allowed.min(queued.map_or(f64::MAX, unhurried));
        if let Some(queued) = queued.filter(|queued| *queued > HOLD_AHEAD_TICKS)
            && usize::from(status.free_slots) >= SEGMENTS_PER_REQUEST
            && !grace.is_zero()
        {
            let is_tick_due = now - self.ticked >= WAITING_TICK;
            let until_sent = queued.saturating_sub(STAGE_SENT_TICKS);
            allowed = allowed.min(until_sent.max(is_tick_due.into()).into());
        }
        let ticks = self.ticks_owed.min(allowed).max(0.0).floor();
        self.ticks_owed -= ticks;
        self.ticks_since_request += ticks;
        if ticks > 0.0 {
            (self.heard_wall_ms, self.ticked) = (Some(heard_wall_ms), now);
        }
        ticks as u32
    }

    pub fn note_request(&mut self) {
        (self.pause.iter_mut()).for_each(|(_, requests)| *requests = requests.saturating_sub(1));
        (self.heard_wall_ms, self.ticks_since_request, self.waited_ms) = (None, 0.0, 0.0);
    }

    /// The heartbeat's clock. It follows the wall, as the host does, whatever the speed.
    pub fn wall_ms(&self) -> u32 {
        self.wall_ms as u64 as u32
    }
}
