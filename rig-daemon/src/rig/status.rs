//! What a rig's two tasks know, published for anyone to read.

use std::collections::BTreeMap;

use rig_core::data::{BoardInfo, Failure, Progress, RunId, SampleCounts};
use rig_core::device::channel;
use rig_core::profile::{Profile, Wiring, as_written};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tokio::time::Instant;
use utoipa::ToSchema;

use super::Lease;
use super::cause::Cause;
use crate::config::{Port, RigSettings};
use crate::link::{Status, tcp_address};

pub type Published = watch::Sender<Snapshot>;

/// For readings and progress, which change with each heartbeat and which nobody waits for.
pub fn publish_quietly(published: &Published, change: impl FnOnce(&mut Snapshot)) {
    published.send_if_modified(|snapshot| {
        change(snapshot);
        false
    });
}

#[derive(Debug, Clone, Default)]
pub struct Snapshot {
    // Written by the dispatcher.
    pub stopped: bool,
    pub active: Option<RunId>,
    pub queue: Vec<RunId>,
    pub(super) leases: Vec<Lease>,
    // Written by the operator.
    pub board_condition: Condition,
    /// A limit that the host holds has tripped.
    pub trip: Option<Failure>,
    /// That of the latest run, whose file may have changed since the config was read.
    pub profile: Option<Profile>,
    pub wiring: Wiring,
    pub board: Option<BoardInfo>,
    pub live: Option<Status>,
    pub progress: Option<(Progress, SampleCounts)>,

    /// The bus between runs.
    pub supply_v: Option<f64>,
    pub counters: Counters,
    /// Until a flash works, or the rig is reset.
    pub flash_failed_at: Option<Instant>,
    // Written by each device's keeper.
    pub devices: Vec<DeviceState>,
}

#[derive(Debug, Clone, Default)]
pub struct DeviceState {
    pub condition: Condition,
    /// By channel. An overdue reading is taken out.
    pub latest: BTreeMap<String, Latest>,
}

#[derive(Debug, Clone, Copy)]
pub struct Latest {
    pub value: f64,
    /// It was measured no earlier than this.
    pub since: Instant,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Condition {
    /// The first attempt to connect has not ended yet.
    #[default]
    Connecting,
    Offline(Failure),
    /// Latched until someone resets the rig.
    Faulted(Failure),
    Ready,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct RigStatus {
    pub name: String,
    pub state: RigState,
    /// Why the rig is offline or faulted.
    pub fault: Option<Failure>,
    pub profile: String,
    pub full_scale_rpm: f64,
    pub tags: Vec<String>,
    /// The board that answered last.
    pub board: Option<BoardInfo>,
    pub live: Option<Live>,
    pub active_run: Option<i64>,
    /// Waiting runs, the next one first.
    pub queue: Vec<i64>,
    pub counters: Counters,
}

/// What the list of rigs adds to each one's status.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Shortfall {
    /// The protections and results that the rig lacks, each with what to do about it.
    pub limitations: Vec<String>,
    /// The fields of `live` that no sensor stands behind.
    pub unmeasured: Vec<&'static str>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RigState {
    Offline,
    Idle,
    Busy,
    Faulted,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Live {
    pub speed_rpm: f64,
    pub current_a: f64,
    pub bus_v: f64,
    pub bridge_on: bool,
}

/// Since the daemon started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Counters {
    pub lost_samples: u64,
    /// Frames that failed their checksum or their framing.
    pub checksum_errors: u64,
    pub reconnects: u64,
}

impl From<&Status> for Live {
    fn from(status: &Status) -> Self {
        let finite = |value: f32| {
            if value.is_finite() {
                as_written(value)
            } else {
                0.0
            }
        };
        Self {
            speed_rpm: finite(status.speed_rpm),
            current_a: finite(status.current_a),
            bus_v: finite(status.bus_v),
            bridge_on: status.bridge_on,
        }
    }
}

impl Snapshot {
    /// The gravest of the board's and the devices'.
    pub fn condition(&self) -> Condition {
        let gravity = |condition: &&Condition| match condition {
            Condition::Faulted(_) => 0,
            Condition::Offline(_) => 1,
            Condition::Connecting => 2,
            Condition::Ready => 3,
        };
        let (trip, of_devices) = (
            self.trip.clone().map(Condition::Faulted),
            self.devices.iter(),
        );
        let all = trip
            .iter()
            .chain([&self.board_condition])
            .chain(of_devices.map(|it| &it.condition));
        all.min_by_key(gravity).cloned().unwrap_or_default()
    }

    pub fn is_settled(&self) -> bool {
        let mut all = self
            .devices
            .iter()
            .map(|it| &it.condition)
            .chain([&self.board_condition]);
        all.all(|it| *it != Condition::Connecting)
    }

    /// The latest reading of one of the devices' channels.
    pub fn reading(&self, channel: &str) -> Option<f64> {
        self.devices
            .iter()
            .find_map(|it| Some(it.latest.get(channel)?.value))
    }

    /// The same of each, by the name under which it is recorded.
    pub fn channels(&self, config: &RigSettings) -> BTreeMap<String, f64> {
        let latest = self.devices.iter().flat_map(|it| &it.latest);
        let named = |(name, it): (&String, &Latest)| {
            Some((config.profile.devices.recorded_name(name)?, it.value))
        };
        latest.filter_map(named).collect()
    }

    /// By whatever drives the motor.
    fn live_of(&self, config: &RigSettings) -> Option<Live> {
        let of_board = self.live.as_ref().map(Live::from);
        if config.profile.devices.driver().is_none() {
            return of_board;
        }
        Some(Live {
            speed_rpm: self
                .reading(channel::SPEED)
                .or(of_board.map(|it| it.speed_rpm))?,
            current_a: self.reading(channel::CURRENT).unwrap_or(0.0),
            bus_v: self.reading(channel::BUS).unwrap_or(0.0),
            bridge_on: self
                .reading(channel::DUTY)
                .map_or(self.progress.is_some(), |it| it != 0.0),
        })
    }

    pub fn shortfall(&self, config: &RigSettings) -> Shortfall {
        let (wiring, board) = (self.wiring, self.board.as_ref());
        let is_remote =
            matches!(&config.board, Some(Port::Serial(port)) if tcp_address(port).is_some());
        let of_the_link = [
            is_remote.then_some(
                "the link is not authenticated: whoever can reach the serial server can drive the \
                 motor, so keep it on a network that you trust",
            ),
            (wiring.continuous_current_a)
                .filter(|_| board.is_some_and(|it| it.protocol_version == 1))
                .and(Some(
                    "the board speaks only protocol 1, so nothing limits the driver's heat; flash \
                     this release's image",
                )),
        ];
        let mut limitations = wiring.limitations_with(&config.profile.devices);
        limitations.extend(of_the_link.into_iter().flatten().map(String::from));
        let unmeasured = [
            (!wiring.has_current_sensor).then_some("current_a"),
            wiring.stated_supply_v.and(Some("bus_v")),
        ];
        Shortfall {
            limitations,
            unmeasured: unmeasured.into_iter().flatten().collect(),
        }
    }

    pub fn status(&self, config: &RigSettings) -> RigStatus {
        let (state, fault) = match &self.condition() {
            _ if self.stopped => (RigState::Faulted, Some(Cause::Stopped.failure())),
            Condition::Faulted(failure) => (RigState::Faulted, Some(failure.clone())),
            _ if self.active.is_some() => (RigState::Busy, None),
            Condition::Connecting => (RigState::Offline, None),
            Condition::Offline(failure) => (RigState::Offline, Some(failure.clone())),
            Condition::Ready => (RigState::Idle, None),
        };
        let profile = self.profile.as_ref().unwrap_or(&config.profile.profile);
        RigStatus {
            name: config.name.clone(),
            state,
            fault,
            profile: profile.name.clone(),
            full_scale_rpm: profile.motor.full_scale_rpm,
            tags: config.tags.clone(),
            board: self.board.clone(),
            live: self.live_of(config),
            active_run: self.active,
            queue: self.queue.clone(),
            counters: self.counters,
        }
    }
}
