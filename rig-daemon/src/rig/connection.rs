//! Keeping in touch with one board: connecting, reconnecting, and knowing its condition.

use std::mem::take;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use motor_analysis::tuning::DigitalLoop;
use rig_core::data::{BoardInfo, Failure, RunId, seconds};
use rig_core::power_up::Inputs;
use rig_core::profile::{Profile, Wiring};
use tokio::time::{Instant, sleep};

use super::bus::{self, Reading, SupplyMeter};
use super::cause::Cause;
use super::cause::{is_link_fault, unfit_board};
use super::flash::{FlashError, Flasher, Image};
use super::sample_counter::Breach;
use super::status::{Condition, Published, publish_quietly};
use crate::config::RigSettings;
use crate::link::{self, Command, Fault, Link, LinkError, Refusal, State, Status, Telemetry};

const TICKS_TO_MEASURE: u32 = 3;
const MEASURING_PATIENCE: Duration = Duration::from_secs(1);
const READINGS_IN_A_MEAN: u8 = 16;

pub struct Connection {
    config: Arc<RigSettings>,
    /// What the board is configured by: that of the latest run.
    profile: Profile,
    wiring: Wiring,
    port: PathBuf,
    flasher: Flasher,
    published: Published,
    link: Option<Link>,
    /// Telemetry that arrived on a link that has since been closed.
    orphaned_batches: Vec<Telemetry>,
    /// The board that runs may be sent to: the first one seen, until a reset accepts another.
    trusted_id: Option<String>,
    /// A link fault found now comes from a run that has been told of it, so it needs no reset.
    expect_link_fault: bool,
    /// A board forgets its fault when it restarts, which the same short circuit can make it do.
    trip: Option<Fault>,
    /// That fault came of heat, and not of one reading.
    is_overheated: bool,
    /// Why the last board to answer cannot be driven as the profile says.
    unfit: Option<Failure>,
    /// Firmware that has done so once gets no other run until the rig is reset.
    ignored_stop: bool,
    configured_at: Instant,
    /// Kept for the message of a bus fault, which the board reports without a value.
    bus: Option<Reading>,
    supply: SupplyMeter,
    /// When the motor was last driven with no pulse to show for it, unless one has come since.
    driven_unseen_at: Option<Instant>,
    /// The last run and why it failed, until the board is next found ready.
    suspect: Option<(RunId, Failure)>,
}

impl Connection {
    pub fn new(
        config: Arc<RigSettings>,
        port: PathBuf,
        flasher: Flasher,
        published: Published,
    ) -> Self {
        Self {
            profile: config.profile.profile.clone(),
            wiring: told_wiring(&config, &config.profile.profile, config.profile.wiring),
            config,
            port,
            flasher,
            published,
            link: None,
            orphaned_batches: Vec::new(),
            trusted_id: None,
            expect_link_fault: false,
            trip: None,
            is_overheated: false,
            unfit: None,
            ignored_stop: false,
            configured_at: Instant::now(),
            bus: None,
            supply: SupplyMeter::default(),
            driven_unseen_at: None,
            suspect: None,
        }
    }

    pub fn is_open(&self) -> bool {
        self.link.is_some()
    }

    /// The board that is connected now.
    pub fn board(&self) -> Option<BoardInfo> {
        self.link
            .as_ref()
            .and(self.published.borrow().board.clone())
    }

    /// The fault that stands until the rig is reset, whether or not the board is there.
    pub fn trip(&self) -> Option<Fault> {
        self.trip
    }

    /// Since the board began to measure the shaft's speed.
    pub fn measuring_for(&self) -> Duration {
        self.configured_at.elapsed()
    }

    /// How long ago the shaft may have been left turning behind a dead encoder.
    pub fn unseen_for(&self) -> Option<Duration> {
        self.driven_unseen_at.map(|then| then.elapsed())
    }

    /// If this changes the board's settings, the next check connects afresh to send them.
    pub fn adopt(&mut self, profile: &Profile, wiring: Wiring) {
        let told = told_wiring(&self.config, profile, wiring);
        if profile.board_config(false) != self.profile.board_config(false) || told != self.wiring {
            self.close();
        }
        (self.profile, self.wiring) = (profile.clone(), told);
        self.published.send_modify(|snapshot| {
            (snapshot.profile, snapshot.wiring) = (Some(profile.clone()), wiring);
        });
    }

    /// Gives an idle board new settings without connecting afresh, which would end its run's clock.
    pub async fn reconfigure(&mut self, profile: &Profile) -> Result<(), Cause> {
        self.profile = profile.clone();
        self.command(self.settings()).await?;
        Ok(())
    }

    fn settings(&self) -> Command {
        Command::Configure(self.profile.board_config(self.config.virtual_motor))
    }

    /// Connects if need be, and publishes whether the board could take a run.
    pub async fn check(&mut self) -> Result<(), Cause> {
        let result = self.examine().await;
        self.suspect.take_if(|_| result.is_ok());
        self.publish_condition(match &result {
            Ok(()) => Condition::Ready,
            Err(cause) if self.is_open() => Condition::Faulted(self.blame(cause)),
            Err(cause) => Condition::Offline(self.explain(cause)),
        });
        result
    }

    /// The cause's failure, with the values that the cause does not carry.
    pub fn explain(&self, cause: &Cause) -> Failure {
        let mut failure = cause.failure();
        match (cause, self.wiring.continuous_current_a) {
            (Cause::Board(fault), _) if bus::is_bus_fault(*fault) => {
                failure.message = bus::explain(*fault, self.bus, &self.profile.bench());
            }
            (Cause::Board(Fault::OverCurrent), Some(rating_a)) if self.is_overheated => {
                failure.message = format!(
                    "the current stayed above the driver's continuous {rating_a} A for long enough \
                     to overheat it; let it cool for half a minute, and lower the load or shorten the step"
                );
            }
            (Cause::Link(LinkError::Refused(Refusal::WrongVersion)), _) => {
                return self.unfit.clone().unwrap_or(failure);
            }
            _ => {}
        }
        failure
    }

    /// With the bridge off, and whatever is latched.
    pub async fn read_inputs(&mut self) -> Result<Inputs, Failure> {
        if let Err(cause) = self.check().await
            && !self.is_open()
        {
            return Err(self.explain(&cause));
        }
        let (mut inputs, mut sums) = (Inputs::default(), [0.0; 2]);
        for _ in 0..READINGS_IN_A_MEAN {
            let link =
                (self.link.as_mut()).ok_or_else(|| Cause::from(LinkError::Silent).failure())?;
            let read = link.inputs().await;
            let read = read.map_err(|error| self.note(error).failure())?;
            let lack = "it speaks only protocol 1, and so cannot show its inputs";
            inputs = read.ok_or_else(|| unfit_board(self.board().as_ref(), lack))?;
            sums = [sums[0] + inputs.current_a, sums[1] + inputs.bus_v];
            sleep(Duration::from_secs_f64(seconds(TICKS_TO_MEASURE))).await;
        }
        [inputs.current_a, inputs.bus_v] = sums.map(|sum| sum / f64::from(READINGS_IN_A_MEAN));
        Ok(inputs)
    }

    pub fn suspect(&mut self, run: RunId, failure: Failure) {
        self.suspect = Some((run, failure));
    }

    /// The failure of a faulted rig, which names the run that left it so.
    fn blame(&self, cause: &Cause) -> Failure {
        let Failure { code, message } = self.explain(cause);
        let was_abandoned = |ended: &Failure| {
            matches!(cause, Cause::Board(_)) && *ended == Cause::DaemonDied.failure()
        };
        let message = match &self.suspect {
            Some((run, ended)) if ended.code == code => format!("in run {run}, {}", ended.message),
            Some((run, ended)) if was_abandoned(ended) => format!("in run {run}, {message}"),
            _ => message,
        };
        Failure { code, message }
    }

    /// Finds a bad supply before the board can trip on it, so that the rig needs no reset.
    /// Returns its volts.
    pub async fn check_bus(&mut self) -> Result<f64, Cause> {
        let bus_v = self.command(Command::Heartbeat).await?.bus_v.into();
        self.bus = Some(Reading::BridgeOff(bus_v));
        let fault = bus::fault(bus_v, &self.profile.bench());
        fault.map_or(Ok(bus_v), |fault| Err(Cause::Board(fault)))
    }

    async fn examine(&mut self) -> Result<(), Cause> {
        self.flasher
            .check_gone()
            .await
            .inspect_err(|_| self.close())?;
        let mut status = match self.command_if_open(Command::Heartbeat).await.transpose()? {
            Some(status) if status.state != State::Unconfigured => status,
            _ => self.connect().await?,
        };
        let found = self.board().map(|board| board.id).unwrap_or_default();
        let expected = self.trusted_id.get_or_insert_with(|| found.clone()).clone();
        if found != expected {
            return Err(Cause::DifferentBoard { expected, found });
        }
        self.ignored_stop |= is_driving(&status);
        if self.ignored_stop {
            return Err(Breach::IgnoredStop.into());
        }
        if self.expect_link_fault && status.fault.is_some_and(is_link_fault) {
            status = self.command(Command::ClearFault).await?;
        }
        self.expect_link_fault = false;
        let supply_v = Some(self.supply.add(status.bus_v.into()));
        (self.published).send_modify(|snapshot| snapshot.supply_v = supply_v);
        let fault = self.trip.or(status.fault);
        fault.map_or(Ok(()), |fault| Err(Cause::Board(fault)))
    }

    async fn connect(&mut self) -> Result<Status, Cause> {
        self.close();
        let (mut link, identity) = Link::connect_at(&self.port, self.config.baud).await?;
        let board = link::board_info(&identity, self.config.virtual_motor);
        if let Some(expected) = self.config.board_id.clone()
            && !expected.eq_ignore_ascii_case(&board.id)
        {
            return Err(Cause::WrongBoard {
                expected,
                found: board.id,
            });
        }
        let lack = link.set_wiring(self.wiring).await?;
        self.unfit = lack.map(|lack| unfit_board(Some(&board), &lack));
        if self.unfit.is_some() {
            return Err(LinkError::Refused(Refusal::WrongVersion).into());
        }
        let status = configure(&mut link, self.settings()).await?;
        tracing::info!(
            board = board.name,
            id = board.id,
            firmware = board.firmware_version,
            "connected"
        );
        self.published.send_modify(|snapshot| {
            snapshot.counters.reconnects += u64::from(snapshot.board.is_some());
            snapshot.board = Some(board);
            snapshot.live = Some(status);
        });
        self.link = Some(link);
        self.configured_at = Instant::now();
        Ok(status)
    }

    /// Frees the port, as a replugged board needs if it is to get its old name back.
    pub fn close(&mut self) {
        if let Some(mut link) = self.link.take() {
            self.orphaned_batches = link.take_telemetry();
            self.published.send_modify(|snapshot| snapshot.live = None);
        }
    }

    /// Leaves the board to the flash command, which may need its port; see [`Flasher::flash`].
    pub async fn flash(&mut self, image: &Image) -> (String, Result<(), FlashError>) {
        self.close();
        self.flasher.flash(image).await
    }

    pub async fn command(&mut self, command: Command) -> Result<Status, Cause> {
        self.expect_link_fault |= command == Command::Start;
        let status = self.command_if_open(command).await;
        status.unwrap_or_else(|| Err(LinkError::Silent.into()))
    }

    async fn command_if_open(&mut self, command: Command) -> Option<Result<Status, Cause>> {
        let link = self.link.as_mut()?;
        let result = link.command(command).await;
        let damaged_frames = link.take_damaged_frames();
        let fault = result.as_ref().ok().and_then(|status| status.fault);
        if self.trip.is_none() && fault == Some(Fault::OverCurrent) {
            // Latched first, since this wait may be cancelled.
            (self.trip, self.is_overheated) = (fault, false);
            self.is_overheated = link.is_overheated().await;
        }
        self.trip = self.trip.or(fault.filter(|fault| !is_link_fault(*fault)));
        publish_quietly(&self.published, |snapshot| {
            snapshot.counters.checksum_errors += damaged_frames;
            snapshot.live = result.as_ref().ok().copied().or(snapshot.live);
        });
        Some(result.map_err(|error| self.note(error)))
    }

    /// See [`Link::set_loop`].
    pub async fn set_loop(&mut self, controller: &DigitalLoop) -> Result<(), Cause> {
        let link = self.link.as_mut().ok_or(LinkError::Silent)?;
        let result = link.set_loop(controller).await;
        result.map_err(|error| self.note(error))
    }

    /// Waits for telemetry; see [`Link::listen`].
    pub async fn listen(&mut self, patience: Duration, batches: usize) -> Result<(), Cause> {
        let link = self.link.as_mut().ok_or(LinkError::Silent)?;
        let result = link.listen(patience, batches).await;
        result.map_err(|error| self.note(error))
    }

    pub fn take_batches(&mut self) -> Vec<Telemetry> {
        let orphaned = take(&mut self.orphaned_batches);
        let batches = self.link.as_mut().map_or(orphaned, Link::take_telemetry);
        if let Some(latest) = batches.last().and_then(|batch| batch.readings.last()) {
            self.bus = Some(Reading::Driving(latest.bus_v()));
            let now = (latest.duty() != 0.0).then(Instant::now);
            self.driven_unseen_at = now
                .or(self.driven_unseen_at)
                .filter(|_| latest.speed_rpm() == 0.0);
        }
        batches
    }

    /// Switches the bridge off, and returns the status that confirms it.
    pub async fn stop(&mut self) -> Result<Status, Cause> {
        let status = self.command(Command::Stop).await?;
        if is_driving(&status) {
            self.ignored_stop = true;
            return Err(Breach::IgnoredStop.into());
        }
        Ok(status)
    }

    /// The same, connecting first if need be.
    pub async fn halt(&mut self) -> Result<Status, Cause> {
        if !self.is_open() {
            self.connect().await?;
        }
        self.stop().await
    }

    /// Releases the board's latched fault, and trusts whichever board is now on the port.
    /// If it fails, whatever held the rig still does.
    pub async fn reset(&mut self) -> Result<(), Cause> {
        self.halt().await?;
        self.command(Command::ClearFault).await?;
        let held = (
            self.trip.take(),
            self.trusted_id.take(),
            take(&mut self.ignored_stop),
        );
        let checked = self.check().await;
        if checked.is_err() {
            (self.trip, self.trusted_id, self.ignored_stop) = held;
        }
        checked
    }

    /// Anything but a refusal means that the link is gone.
    fn note(&mut self, error: LinkError) -> Cause {
        let lost = !matches!(error, LinkError::Refused(_));
        let cause = Cause::from(error);
        if lost {
            self.close();
            self.publish_condition(Condition::Offline(cause.failure()));
        }
        cause
    }

    fn publish_condition(&self, condition: Condition) {
        if self.published.borrow().board_condition == condition {
            return;
        }
        if let Condition::Offline(why) | Condition::Faulted(why) = &condition {
            tracing::warn!(code = why.code, "{}", why.message);
        }
        self.published
            .send_modify(|snapshot| snapshot.board_condition = condition);
    }
}

/// The rig's `wiring` is the board's own only where that drives.
fn told_wiring(rig: &RigSettings, profile: &Profile, wiring: Wiring) -> Wiring {
    (rig.profile.devices.driver()).map_or(wiring, |_| Wiring::for_watching(profile))
}

/// Waits for the board's first readings, since the zeros before them would pass for a dead supply.
async fn configure(link: &mut Link, command: Command) -> Result<Status, LinkError> {
    let mut status = link.command(command).await?;
    let (began, first_tick) = (Instant::now(), status.tick);
    while status.tick.wrapping_sub(first_tick) < TICKS_TO_MEASURE
        && began.elapsed() < MEASURING_PATIENCE
    {
        sleep(Duration::from_secs_f64(seconds(TICKS_TO_MEASURE))).await;
        status = link.command(Command::Heartbeat).await?;
    }
    Ok(status)
}

fn is_driving(status: &Status) -> bool {
    status.bridge_on || status.state == State::Running
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_board_has_stopped_only_with_its_bridge_off_and_its_program_ended() {
        let drives = |(state, bridge_on)| {
            is_driving(&Status {
                state,
                fault: None,
                bridge_on,
                tick: 0,
                free_slots: 0,
                program: 0,
                samples: 0,
                speed_rpm: 0.0,
                current_a: 0.0,
                bus_v: 0.0,
            })
        };
        let boards = [
            (State::Idle, false),
            (State::Idle, true),
            (State::Running, false),
        ];
        assert_eq!(boards.map(drives), [false, true, true]);
    }
}
