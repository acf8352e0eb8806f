//! Plays steps on the board: keeps its queue fed and its heartbeat going, and records what it sends.

use std::collections::VecDeque;
use std::pin::pin;
use std::time::Duration;

use motor_analysis::tuning::DigitalLoop;
use rig_core::data::{Analysis, RigSetup, Step, TICK_S, seconds};
use rig_core::profile::Profile;
use rig_core::script::{Stage, StageEnd};
use tokio::time::{Instant, sleep};

use super::cause::Cause;
use super::connection::Connection;
use super::monitor::Monitor;
use super::play::{LONGEST_HOLD, Player, RunDown};
use super::recorder::Recorder;
use super::sample_counter::Breach;
use super::threads::next_beat;
use crate::link::{
    self, Command, HOLD_AHEAD_TICKS, HOLD_TICKS, LinkError, SEGMENTS_PER_REQUEST, Segment, State,
    Status,
};
use crate::store::StoreError;

const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(40);
/// A sped-up board gets a heartbeat after this many batches instead, to keep its queue fed.
const BATCHES_PER_HEARTBEAT: usize = 10;
const SPED_UP: f64 = 1.5;
/// Below this fraction of full scale the shaft counts as at rest.
const REST_FRACTION: f64 = 0.002;
/// A board that has just been configured reads no speed until it has timed some encoder edges.
const TIME_TO_SEE_MOTION: Duration = Duration::from_millis(200);
/// A first small step would short a motor that is still turning, at many times its type's budget.
const TIME_TO_COAST_UNSEEN: Duration = Duration::from_secs(10);
/// About two seconds.
const HEARTBEATS_WITHOUT_A_SAMPLE: u32 = 50;
/// The current sensor's zero is the mean of so many readings, or of those that a slow link allows.
const ZERO_READINGS: u32 = 32;
const ZERO_TIME: Duration = Duration::from_millis(100);
const HOLD_SLICE_TICKS: u32 = 50;

pub struct BoardPlayer<'a> {
    connection: &'a mut Connection,
    monitor: Monitor<'a>,
    stated_loop: Option<DigitalLoop>,
    /// How many of the plan's steps the board has been given, or is about to be.
    given_steps: usize,
    unsent: VecDeque<Segment>,
    /// The last of those steps goes on for as long as nothing follows it.
    is_holding: bool,
    /// While a program runs.
    latest: Option<Status>,
    started_at: Instant,
    fruitless_heartbeats: u32,
    /// The quickest, since a busy host slows one request in many, and a slow link all of them.
    round_trip: Duration,
}

impl<'a> BoardPlayer<'a> {
    pub fn new(connection: &'a mut Connection, monitor: Monitor<'a>) -> Self {
        Self {
            connection,
            monitor,
            stated_loop: None,
            given_steps: 0,
            unsent: VecDeque::new(),
            is_holding: false,
            latest: None,
            started_at: Instant::now(),
            fruitless_heartbeats: 0,
            round_trip: Duration::MAX,
        }
    }

    async fn wait_for_rest(&mut self, profile: &Profile) -> Result<(), Cause> {
        let (rest_rpm, mut run_down) = (
            REST_FRACTION * profile.max_setpoint_rpm(),
            RunDown::new(profile),
        );
        loop {
            let unseen_for =
                (self.connection.unseen_for()).filter(|_| self.monitor.rated_volts.is_some());
            let may_be_coasting = unseen_for.is_some_and(|it| it < TIME_TO_COAST_UNSEEN);
            let can_tell =
                self.connection.measuring_for() >= TIME_TO_SEE_MOTION && !may_be_coasting;
            let speed_rpm = f64::from(self.connection.command(Command::Heartbeat).await?.speed_rpm);
            self.monitor.hear()?;
            match can_tell {
                true if speed_rpm.abs() <= rest_rpm => return Ok(()),
                true => run_down.check(speed_rpm)?,
                false => run_down = RunDown::new(profile),
            }
            sleep(HEARTBEAT_INTERVAL).await;
        }
    }

    /// What the current sensor reads with the bridge off.
    async fn current_at_rest_a(&mut self) -> Result<f64, Cause> {
        let (began, mut sum_a, mut count) = (Instant::now(), 0.0, 0);
        while count == 0 || (count < ZERO_READINGS && began.elapsed() < ZERO_TIME) {
            sum_a += f64::from(self.connection.command(Command::Heartbeat).await?.current_a);
            count += 1;
            sleep(Duration::from_secs_f64(TICK_S)).await;
        }
        Ok(sum_a / f64::from(count))
    }

    fn give(&mut self, steps: &[Step], setup: &RigSetup) {
        self.monitor.recorder.expect(setup, self.given_steps);
        self.unsent.extend(link::segments_of(steps));
        if let Some(segment) = self.unsent.back_mut() {
            segment.last = !self.is_holding;
        }
    }

    fn lengthen(&mut self, setup: &mut RigSetup, ticks: u32) {
        let held = &mut setup.plan.steps[self.given_steps - 1];
        held.ticks += ticks;
        let mut more = held.clone();
        more.ticks = ticks;
        self.give(&[more], setup);
    }

    fn keep_ahead(&mut self, setup: &mut RigSetup, ticks_ahead: u32) {
        let lacking = HOLD_AHEAD_TICKS.saturating_sub(ticks_ahead);
        if self.is_holding && lacking > 0 {
            self.lengthen(setup, lacking.next_multiple_of(HOLD_SLICE_TICKS));
        }
    }

    async fn start(&mut self, first_step: usize) -> Result<(), Cause> {
        let mut status = self.connection.stop().await?;
        if let Some(controller) = &self.stated_loop {
            self.connection.set_loop(controller).await?;
        }
        let all = self.unsent.clone();
        while status.free_slots > 0 && !self.unsent.is_empty() {
            let sent_at = Instant::now();
            status = self.enqueue(&status).await?;
            self.round_trip = self.round_trip.min(sent_at.elapsed());
        }
        self.check_link(&all, all.len() - self.unsent.len())?;
        self.monitor
            .recorder
            .begin_program(status.program.wrapping_add(1), first_step);
        self.started_at = Instant::now();
        self.latest = Some(self.connection.command(Command::Start).await?);
        Ok(())
    }

    /// Whether the rest of `segments` can follow in time, once the board has the first `queued`.
    fn check_link(&self, segments: &VecDeque<Segment>, queued: usize) -> Result<(), Cause> {
        let ticks: Vec<u32> = segments.iter().map(|segment| segment.ticks).collect();
        match queued > 0 && link::would_starve(&ticks, queued, self.round_trip, HEARTBEAT_INTERVAL)
        {
            true => Err(Cause::SlowLink(self.round_trip)),
            false => Ok(()),
        }
    }

    /// Waits for telemetry, unless there is something to send.
    async fn exchange(&mut self, setup: &mut RigSetup) -> Result<(), Cause> {
        let played_s = seconds(self.latest.map_or(0, |status| status.samples));
        let keeps_real_time = played_s < SPED_UP * self.started_at.elapsed().as_secs_f64();
        match (self.sendable(), keeps_real_time) {
            (Some(_), _) => {}
            // The port holds what comes meanwhile, and waking for each batch would cost the most.
            (None, true) => next_beat(HEARTBEAT_INTERVAL).await,
            (None, false) => {
                let listening = (self.connection).listen(HEARTBEAT_INTERVAL, BATCHES_PER_HEARTBEAT);
                listening.await?;
            }
        }
        self.converse(setup).await
    }

    /// One request, and more for as long as the board has room for what waits.
    async fn converse(&mut self, setup: &mut RigSetup) -> Result<(), Cause> {
        loop {
            let status = match self.sendable() {
                Some(status) => self.enqueue(&status).await,
                None => self.connection.command(Command::Heartbeat).await,
            };
            // A board that has tripped or restarted refuses segments, and its status says more.
            let status = match status {
                Err(_) if self.connection.is_open() => {
                    self.unsent.clear();
                    let now = self.connection.command(Command::Heartbeat).await?;
                    if now.state == State::Running {
                        status?
                    } else {
                        now
                    }
                }
                status => status?,
            };
            self.observe(&status, setup)?;
            if self.sendable().is_none() {
                // Sent with the next request: a sped-up board would use up each slice at once.
                self.keep_ahead(setup, self.monitor.recorder.ticks_ahead(&status));
                return Ok(());
            }
        }
    }

    /// The latest status, if it shows room for a full request or for all that is left.
    fn sendable(&self) -> Option<Status> {
        let wanted = self.unsent.len().min(SEGMENTS_PER_REQUEST);
        (self.latest).filter(|status| (1..=status.free_slots.into()).contains(&wanted))
    }

    async fn enqueue(&mut self, status: &Status) -> Result<Status, Cause> {
        let room = usize::from(status.free_slots).min(SEGMENTS_PER_REQUEST);
        let segments = self.unsent.drain(..self.unsent.len().min(room)).collect();
        self.connection.command(Command::Enqueue(segments)).await
    }

    fn observe(&mut self, status: &Status, setup: &RigSetup) -> Result<(), Cause> {
        let before = self.latest.take().unwrap_or(*status);
        let recorded = (self.monitor.recorder).record(self.connection.take_batches(), Some(status));
        if let Some(fault) = status.fault {
            return Err(Cause::Board(fault));
        }
        let samples = recorded?;
        if status.samples > before.samples {
            self.fruitless_heartbeats = 0;
        } else if self.fruitless_heartbeats == HEARTBEATS_WITHOUT_A_SAMPLE {
            return Err(Breach::ClockStopped.into());
        } else {
            self.fruitless_heartbeats += 1;
        }
        self.monitor.hear()?;
        if let Some(latest) = samples.last() {
            self.monitor
                .observe(&samples, (Instant::now(), latest.time_s()), setup)?;
        }
        match status.state {
            State::Running => self.latest = Some(*status),
            State::Idle => {}
            // A restart would have cleared the program's number too, so this was a `Hello`.
            State::Unconfigured if status.program == before.program => {
                return Err(LinkError::TakenOver.into());
            }
            State::Unconfigured | State::Faulted => return Err(Cause::BoardReset(None)),
        }
        Ok(())
    }
}

impl Player for BoardPlayer<'_> {
    fn recorder(&mut self) -> &mut Recorder {
        self.monitor.recorder
    }

    fn allow_for(&mut self, so_far: &Analysis) {
        self.monitor.oscillation.allow_for(so_far);
    }

    async fn prepare(&mut self, setup: &mut RigSetup) -> Result<(), Cause> {
        self.stated_loop = setup.plan.stated_loop;
        let version = self.connection.board().map(|board| board.protocol_version);
        if self.stated_loop.is_some() && version == Some(1) {
            return Err(Cause::FixedLoop);
        }
        self.wait_for_rest(&setup.profile).await?;
        if setup.wiring.has_current_sensor && setup.current_zero_a.is_none() {
            setup.current_zero_a = Some(self.current_at_rest_a().await?);
        }
        Ok(())
    }

    async fn play(&mut self, setup: &mut RigSetup, stage: &Stage) -> Result<(), Cause> {
        let steps = &setup.plan.steps[..stage.steps.end];
        let end_tick: u32 = steps.iter().map(|step| step.ticks).sum();
        self.is_holding = stage.end == StageEnd::Hold;
        self.given_steps = steps.len();
        self.give(&steps[stage.steps.start..], setup);
        if self.is_holding {
            self.lengthen(setup, HOLD_TICKS);
        }
        match self.latest {
            None => self.start(stage.steps.start).await?,
            Some(status) => self.check_link(&self.unsent, status.free_slots.into())?,
        }
        loop {
            self.exchange(setup).await?;
            let counts = self.monitor.recorder.counts();
            if self.latest.is_none() || (self.is_holding && counts.count + counts.lost >= end_tick)
            {
                return Ok(());
            }
        }
    }

    async fn wait_for<T>(
        &mut self,
        work: impl Future<Output = Result<T, Cause>>,
        setup: &mut RigSetup,
    ) -> Result<T, Cause> {
        let (mut work, began) = (pin!(work), Instant::now());
        let samples_before = self.latest.map_or(0, |status| status.samples);
        while let Some(status) = self.latest {
            if began.elapsed() > LONGEST_HOLD {
                return Err(StoreError::Slow.into());
            }
            // Each request lets a sped-up board race on, so one that is ahead of the clock gets fewer.
            let held =
                Duration::from_secs_f64(seconds(status.samples.saturating_sub(samples_before)));
            let pause = (held.saturating_sub(began.elapsed()))
                .clamp(HEARTBEAT_INTERVAL, 3 * HEARTBEAT_INTERVAL);
            tokio::select! {
                biased;
                result = &mut work => return result,
                () = sleep(pause) => self.converse(setup).await?,
            }
        }
        work.await
    }

    async fn finish(&mut self, setup: &mut RigSetup) -> Result<(), Cause> {
        if std::mem::take(&mut self.is_holding) {
            self.lengthen(setup, 1);
        }
        while self.latest.is_some() {
            self.exchange(setup).await?;
        }
        Ok(())
    }

    async fn reverse_encoder(&mut self, setup: &mut RigSetup) -> Result<(), Cause> {
        self.finish(setup).await?;
        self.monitor.recorder.flush().await?;
        (self.monitor.recorder.kept.iter_mut().flatten())
            .for_each(|it| it.reading.reverse_encoder());
        setup.profile.encoder.inverted ^= true;
        self.connection.reconfigure(&setup.profile).await
    }
}
