//! Plays steps on someone else's controller.
//!
//! Its readings of the speed keep the time. Each command is sent as a reading arrives and is counted
//! from that reading, so every step meets the controller's period in the same phase. The link then
//! adds the same to each response, which the fit takes for delay and not for a slower motor.

mod limits;
mod reports;
pub(super) mod witness;

use std::pin::pin;
use std::time::Duration;

use rig_core::data::{
    Analysis, Drive, Ramp, Reading, RigSetup, Role, Sample, Step, TICK_S, Timing,
};
use rig_core::device::channel::{BUS, DUTY, KI, KP, LOAD, OF_SAMPLES, SETPOINT, SPEED};
use rig_core::script::Stage;
use tokio::sync::watch;
use tokio::time::{Instant, timeout, timeout_at};

use super::cause::Cause;
use super::devices::DeviceLinks;
use super::monitor::Monitor;
use super::play::{LONGEST_HOLD, Player, RunDown};
use super::recorder::Recorder;
use crate::device::DeviceError;
use crate::store::StoreError;
use limits::Limits;
use reports::{Report, Reports};

/// Of full scale. A controller's speed is noisier than the board's.
const REST_FRACTION: f64 = 0.01;
/// The shaft's rest and the readings' timing are judged over so long, and so many of them.
const LOOK_S: f64 = 0.25;
const LOOK_READINGS: usize = 6;
/// A step begins without its echo after so long, and two readings more.
const ECHO_PATIENCE_S: f64 = 0.25;
/// Of full scale: what rounding may do to an echo.
const ECHO_RESOLUTION: f64 = 0.006;
const RAMP_INTERVAL_S: f64 = 0.02;
/// Without a speed no limit holds and no step ends, so the run ends, whatever the reason may be.
const TIMEOUTS_WITHOUT_SPEED: f64 = 3.0;
/// A device that has fallen silent may be booting.
const TIME_TO_REBOOT: Duration = Duration::from_secs(3);
/// Readings that come quicker than ticks may be put off by this many, and are dropped beyond that.
const MAX_TICKS_LATE: u32 = 2;

pub struct ControllerPlayer<'a> {
    links: &'a DeviceLinks,
    monitor: Monitor<'a>,
    /// The ramp and the ticks of the load, where the board applies it.
    board_load: Option<watch::Sender<(Ramp, u32)>>,
    reports: Reports,
    reported_at: Instant,
    limits: Limits,
    /// It becomes a sample once the next shows what was applied in between.
    latest: Option<Report>,
    /// What the devices have been given, for each of [`OF_SAMPLES`].
    sent: [f64; 6],
    ramped_s: f64,
    /// A step whose command has been sent, and the report that it was sent at.
    commanded: Option<(usize, Report)>,
    /// The step that is under way, and its first tick.
    playing: Option<(usize, u32)>,
    origin_s: Option<f64>,
    next_tick: u32,
}

fn column(channel: &str) -> usize {
    OF_SAMPLES.iter().position(|it| *it == channel).unwrap_or(0)
}

/// The channel that a drive is sent on, the one that echoes it, and its value.
fn command(drive: Drive) -> Option<(&'static str, &'static str, f64)> {
    match drive {
        Drive::Brake => Some((DUTY, DUTY, 0.0)),
        Drive::Duty { duty } => Some((DUTY, DUTY, duty.from)),
        Drive::Speed { speed_rpm, .. } => Some((SPEED, SETPOINT, speed_rpm.from)),
        _ => None,
    }
}

impl<'a> ControllerPlayer<'a> {
    pub fn new(
        (links, board_load): (&'a DeviceLinks, Option<watch::Sender<(Ramp, u32)>>),
        monitor: Monitor<'a>,
        setup: &RigSetup,
    ) -> Self {
        let mut sent = [0.0; 6];
        sent[column(BUS)] = setup.wiring.stated_supply_v.unwrap_or(0.0);
        Self {
            links,
            monitor,
            board_load,
            reports: Reports::default(),
            reported_at: Instant::now(),
            limits: Limits::new(&setup.profile),
            latest: None,
            sent,
            ramped_s: 0.0,
            commanded: None,
            playing: None,
            origin_s: None,
            next_tick: 0,
        }
    }

    /// The next reports of the speed. It is safe to cancel.
    async fn next_reports(&mut self) -> Result<Vec<Report>, Cause> {
        let devices = &self.links.devices;
        let (device, read) = (devices.iter())
            .find_map(|it| Some((it, it.file.read_of(SPEED)?)))
            .expect("a rig with a controller reads its speed");
        let patience_s = read.every_s() + TIMEOUTS_WITHOUT_SPEED * device.file.timeout.0;
        let due_at = self.reported_at + Duration::from_secs_f64(patience_s);
        timeout_at(due_at, self.monitor.listener.wait()).await.ok();
        let heard = self.monitor.hear()?;
        let reports = self.reports.take(heard, devices, &mut self.limits)?;
        let is_overdue = reports.is_empty() && Instant::now() >= due_at;
        if is_overdue || !reports.is_empty() {
            self.reported_at = Instant::now();
        }
        let silence = || DeviceError::Silent(read.line.as_str().into());
        match is_overdue {
            true => Err(Cause::Device(device.name.clone(), silence())),
            false => Ok(reports),
        }
    }

    /// A reset shows first as a silence, and its cause only once the device is back.
    async fn explain(&mut self, cause: Cause) -> Cause {
        let is_restart = |it: &Cause| matches!(it, Cause::Device(_, DeviceError::Restarted));
        if !matches!(
            cause,
            Cause::Device(_, DeviceError::Silent(_) | DeviceError::Unmatched { .. })
        ) {
            return cause;
        }
        drop(self.links.stop(|_| true));
        let restart = async {
            loop {
                if let Some(cause) = self.next_reports().await.err().filter(is_restart) {
                    return cause;
                }
            }
        };
        timeout(TIME_TO_REBOOT, restart).await.unwrap_or(cause)
    }

    async fn advance(&mut self, setup: &RigSetup) -> Result<(), Cause> {
        match self.next_reports().await {
            Ok(reports) => self.record(reports, setup),
            Err(cause) => Err(self.explain(cause).await),
        }
    }

    fn record(&mut self, reports: Vec<Report>, setup: &RigSetup) -> Result<(), Cause> {
        let mut samples = Vec::new();
        for report in reports {
            let Some(before) = self.latest.replace(report) else {
                continue;
            };
            if let Some((index, sent_at)) = self.commanded
                && self.has_acted(&setup.plan.steps[index], [&sent_at, &report], setup)
            {
                self.origin_s.get_or_insert(before.time_s);
                self.playing = Some((index, self.tick_of(&before).max(self.next_tick)));
                self.commanded = None;
            }
            if let Some(sample) = self.sample_of(&before, &report, setup) {
                self.monitor.recorder.add_sample(sample, report.lost)?;
                self.limits.check_stall(
                    &sample,
                    [self.sent[column(DUTY)], self.sent[column(SETPOINT)]],
                )?;
                samples.push(sample);
            }
        }
        match (self.latest, self.origin_s) {
            (Some(latest), Some(origin_s)) if !samples.is_empty() => {
                self.monitor
                    .observe(&samples, (latest.at, latest.time_s - origin_s), setup)
            }
            _ => Ok(()),
        }
    }

    /// Whether the echo, if there is one, has moved towards the command since that was sent.
    fn has_acted(&self, step: &Step, [sent_at, now]: [&Report; 2], setup: &RigSetup) -> bool {
        let echoed = command(step.drive).map(|it| it.1);
        let index = echoed.map(column);
        let Some((index, (before, echo))) =
            index.and_then(|it| Some((it, sent_at.values[it].zip(now.values[it])?)))
        else {
            return true;
        };
        let full_scale = if echoed == Some(DUTY) {
            1.0
        } else {
            setup.profile.motor.full_scale_rpm
        };
        let patience_s = ECHO_PATIENCE_S + 2.0 * setup.timing.map_or(0.0, |it| it.interval_s);
        let (sent, resolution) = (self.sent[index], ECHO_RESOLUTION * full_scale);
        let was_there = (sent - before).abs() <= 0.5 * resolution;
        let has_arrived = (sent - echo).abs() <= resolution && (was_there || echo != before);
        let is_on_its_way = (echo - before) * (sent - before) > 0.0;
        has_arrived || is_on_its_way || now.time_s - sent_at.time_s > patience_s
    }

    fn tick_of(&self, report: &Report) -> u32 {
        ((report.time_s - self.origin_s.unwrap_or(report.time_s)) / TICK_S).round() as u32
    }

    fn sample_of(&mut self, report: &Report, next: &Report, setup: &RigSetup) -> Option<Sample> {
        let (index, first_tick) = self.playing?;
        let tick = self.tick_of(report).max(self.next_tick);
        if tick > self.tick_of(report) + MAX_TICKS_LATE && tick > first_tick {
            return None;
        }
        self.next_tick = tick + 1;
        let mut values = report.values;
        values[column(SETPOINT)] = next.values[column(SETPOINT)];
        if setup.plan.steps[index].gains().is_none() {
            values[column(DUTY)] = next.values[column(DUTY)];
        }
        let values = std::array::from_fn(|it| values[it].unwrap_or(self.sent[it]));
        Some(Sample::new(
            tick,
            index as u16,
            tick - first_tick,
            Reading::of_values(values),
        ))
    }

    fn begin(&mut self, index: usize, step: &Step) {
        if let Some(gains) = step.gains().and_then(|it| it.values) {
            drop(self.links.set(KP, gains.kp));
            drop(self.links.set(KI, gains.kp / gains.ti_s));
        }
        if let Some((_, supply_v)) = self.monitor.listener.supply() {
            self.sent[column(BUS)] = supply_v;
        }
        if let Some(board_load) = &self.board_load {
            let load = (step.load, step.load.constant().map_or(step.ticks, |_| 1));
            board_load.send_if_modified(|known| std::mem::replace(known, load) != load);
        }
        if command(step.drive).is_none() {
            drop(self.links.stop(|it| it.file.drives()));
        }
        self.send(step, 0.0, true);
        self.commanded = self.latest.map(|report| (index, report));
    }

    /// What the step asks for at this fraction of its time. A failure comes back as the device's news.
    fn send(&mut self, step: &Step, fraction: f64, is_first: bool) {
        let (command, before) = (command(step.drive.at(fraction)), self.sent);
        (self.sent[column(DUTY)], self.sent[column(SETPOINT)]) = (0.0, 0.0);
        for (channel, shown_as, value) in [(LOAD, LOAD, step.load.at(fraction).from)]
            .into_iter()
            .chain(command)
        {
            let rounded = self
                .links
                .devices
                .setter_of(channel)
                .map_or(value, |it| it.rounded(value));
            self.sent[column(shown_as)] = rounded;
            if is_first || rounded != before[column(shown_as)] {
                drop(self.links.set(channel, value));
            }
        }
        self.ramped_s = self.latest.map_or(0.0, |it| it.time_s);
    }

    /// Of the step that is under way, up to the latest report.
    fn played_ticks(&self) -> Option<u32> {
        let ((_, first_tick), latest) = self
            .playing
            .zip(self.latest)
            .filter(|_| self.commanded.is_none())?;
        Some(self.tick_of(&latest).saturating_sub(first_tick))
    }

    async fn play_step(&mut self, index: usize, setup: &RigSetup) -> Result<(), Cause> {
        let step = &setup.plan.steps[index];
        let interval_s = setup.timing.map_or(0.0, |it| it.interval_s);
        self.begin(index, step);
        loop {
            self.advance(setup).await?;
            let (Some(ticks), Some(latest)) = (self.played_ticks(), self.latest) else {
                continue;
            };
            // To the nearest reading.
            let fraction = (f64::from(ticks) + 0.5 * interval_s / TICK_S) / f64::from(step.ticks);
            if fraction >= 1.0 {
                return Ok(());
            }
            if latest.time_s - self.ramped_s >= RAMP_INTERVAL_S - 0.5 * interval_s {
                self.send(step, fraction, false);
            }
        }
    }
}

impl Player for ControllerPlayer<'_> {
    fn recorder(&mut self) -> &mut Recorder {
        self.monitor.recorder
    }

    fn allow_for(&mut self, so_far: &Analysis) {
        self.monitor.oscillation.allow_for(so_far);
    }

    async fn prepare(&mut self, setup: &mut RigSetup) -> Result<(), Cause> {
        let (mut run_down, mut look) = (RunDown::new(&setup.profile), Vec::<Report>::new());
        loop {
            look.extend(self.next_reports().await?);
            // The clock of a board that watches starts again with each cycle.
            if let Some(last) = look.windows(2).rposition(|it| it[1].time_s < it[0].time_s) {
                look.drain(..=last);
            }
            if look.len() < LOOK_READINGS || look[look.len() - 1].time_s - look[0].time_s < LOOK_S {
                continue;
            }
            let speeds_rpm = look.iter().filter_map(|it| it.values[column(SPEED)]);
            let speed_rpm = speeds_rpm.sum::<f64>() / look.len() as f64;
            if speed_rpm.abs() <= REST_FRACTION * setup.profile.max_setpoint_rpm() {
                break;
            }
            run_down.check(speed_rpm)?;
            look.clear();
        }
        let timing: Timing = self.reports.learn_timing(&look);
        (setup.timing, setup.current_zero_a) = (Some(timing), Some(0.0));
        self.latest = look.pop();
        Ok(())
    }

    /// A controller never pauses: its last step goes on until the next stage.
    async fn play(&mut self, setup: &mut RigSetup, stage: &Stage) -> Result<(), Cause> {
        if let (Some((index, _)), Some(ticks)) = (self.playing, self.played_ticks()) {
            let held = &mut setup.plan.steps[index];
            if setup.plan.is_staged || held.role == Role::Setting {
                held.ticks = held.ticks.max(ticks);
            }
            // A command must go as a reading arrives.
            self.advance(setup).await?;
        }
        for index in stage.steps.clone() {
            self.play_step(index, setup).await?;
        }
        Ok(())
    }

    async fn wait_for<T>(
        &mut self,
        work: impl Future<Output = Result<T, Cause>>,
        setup: &mut RigSetup,
    ) -> Result<T, Cause> {
        let (mut work, began) = (pin!(work), Instant::now());
        while began.elapsed() < LONGEST_HOLD {
            tokio::select! {
                biased;
                reports = self.next_reports() => match reports {
                    Ok(reports) => self.record(reports, setup)?,
                    Err(cause) => return Err(self.explain(cause).await),
                },
                result = &mut work => return result,
            }
        }
        Err(StoreError::Slow.into())
    }

    async fn finish(&mut self, _: &mut RigSetup) -> Result<(), Cause> {
        self.links.stop(|it| it.file.drives()).await?;
        self.monitor.recorder.check_loss(true)
    }
}
