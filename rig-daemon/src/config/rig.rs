//! One `[[rig]]` of the configuration.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use motor_model::Effects;
use rig_core::device::{Devices, channel};
use rig_core::input::{NAME_RULE, Source, SourceError, duration, is_name};
use rig_core::profile::ProfileFile;
use serde::Deserialize;
use toml::Spanned;

use super::device::{self, DeviceTable};
use super::port::checked_port;
use super::profiles::Origin;
use crate::device::Address;
use crate::link::{BAUD_RATE, MIN_BAUD_RATE, tcp_address};

const HIGHEST_BAUD_RATE: u32 = 4_000_000;

/// How many times faster than the wall clock a simulated board may run.
pub const SIMULATION_SPEEDS: RangeInclusive<f64> = 0.1..=1000.0;

#[derive(Debug, Clone)]
pub(crate) struct RigSettings {
    pub name: String,
    /// Empty where a device drives the motor and nothing else watches it.
    pub board: Option<Port>,
    pub baud: u32,
    /// As it was when the daemon started, with the rig's devices.
    pub profile: ProfileFile,
    pub(super) origin: Option<Origin>,
    /// Of each of those devices. A simulated one has none yet.
    pub addresses: Vec<Option<Address>>,
    pub tags: Vec<String>,
    /// The only board that may be driven on this port.
    pub board_id: Option<String>,
    /// Have the board drive its built-in motor model and leave its pins off.
    pub virtual_motor: bool,
    pub max_queue: usize,
    /// How long a run may wait for its turn, unless it asks for another limit.
    pub queue_deadline: Duration,
    pub flash: Option<FlashConfig>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Port {
    /// A device, `usb://SERIAL` or `tcp://HOST:PORT`.
    Serial(PathBuf),
    Simulated {
        speed: f64,
        seed: u64,
    },
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlashConfig {
    /// A program and its arguments, run without a shell.
    pub command: Vec<String>,
    #[serde(default = "FlashConfig::default_timeout", with = "duration")]
    pub timeout: Duration,
}

impl FlashConfig {
    /// Stands for the image's path in [`Self::command`].
    pub const IMAGE: &str = "{image}";

    fn default_timeout() -> Duration {
        Duration::from_secs(60)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RigTable {
    name: String,
    port: Option<PathBuf>,
    baud: Option<u32>,
    #[serde(default)]
    simulate: bool,
    speed: Option<f64>,
    seed: Option<u64>,
    profile: Spanned<String>,
    #[serde(default)]
    tags: Vec<String>,
    board_id: Option<String>,
    #[serde(default)]
    virtual_motor: bool,
    max_queue: Option<usize>,
    #[serde(default, deserialize_with = "duration::optional")]
    queue_deadline: Option<Duration>,
    flash: Option<FlashConfig>,
    supply_v: Option<f64>,
    #[serde(default)]
    device: Vec<Spanned<DeviceTable>>,
}

impl RigSettings {
    pub(super) fn from_table(
        table: Spanned<RigTable>,
        source: &Source,
        folder: &Path,
    ) -> Result<Self, SourceError> {
        let span = table.span();
        let table = table.into_inner();
        let refuse = |message: &str| Err(source.error_at(span.clone(), message));

        if !is_name(&table.name) || !table.tags.iter().all(|tag| is_name(tag)) {
            return refuse(&format!("a rig's name and each of its tags is {NAME_RULE}"));
        }
        let port = match (table.port, table.simulate, table.speed.unwrap_or(1.0)) {
            (_, false, _) if table.speed.is_some() || table.seed.is_some() => {
                return refuse("`speed` and `seed` apply only to a simulated rig; remove them");
            }
            (Some(path), false, _) => match checked_port(path, folder) {
                Ok(path) => Some(Port::Serial(path)),
                Err(problem) => return refuse(problem),
            },
            (None, false, _) if !table.device.is_empty() => None,
            (None, true, speed) if SIMULATION_SPEEDS.contains(&speed) => {
                let seed = table.seed.unwrap_or(1);
                Some(Port::Simulated { speed, seed })
            }
            (None, true, speed) => {
                let (low, high) = SIMULATION_SPEEDS.into_inner();
                return refuse(&format!(
                    "`speed` is {speed}; it must be from {low} to {high}"
                ));
            }
            _ => {
                return refuse(
                    "a rig takes either `port` or `simulate = true`, or has a `[[rig.device]]` that drives; set one",
                );
            }
        };
        let is_local = matches!(&port, Some(Port::Serial(path)) if tcp_address(path).is_none());
        let baud = table.baud.unwrap_or(BAUD_RATE);
        if table.baud.is_some() && !is_local {
            return refuse(
                "`baud` applies only to a port of this machine; remove it, or set it in the serial server",
            );
        }
        if !(MIN_BAUD_RATE..=HIGHEST_BAUD_RATE).contains(&baud) {
            return refuse(&format!(
                "`baud` is {baud}; to carry a sample each millisecond it must be from {MIN_BAUD_RATE} to {HIGHEST_BAUD_RATE}, and the same as the image's"
            ));
        }
        let max_queue = table.max_queue.unwrap_or(32);
        if !(1..=1000).contains(&max_queue) {
            return refuse(&format!(
                "`max_queue` is {max_queue}; it must be from 1 to 1000"
            ));
        }
        if let Some(flash) = &table.flash
            && !flash
                .command
                .iter()
                .skip(1)
                .any(|word| word.contains(FlashConfig::IMAGE))
        {
            return refuse(
                "`flash.command` lists a program and its arguments; put `{image}` in one",
            );
        }
        let file = ProfileFile::load(table.profile.get_ref(), folder);
        let file = file.map_err(|error| source.error_at(table.profile.span(), error))?;
        let read = table
            .device
            .into_iter()
            .map(|it| device::read(it, source, folder));
        let (devices, addresses): (_, Vec<_>) = read.collect::<Result<_, _>>()?;
        let devices = Devices::new(devices, port.is_some());
        let devices = devices.map_err(|problem| source.error_at(span.clone(), problem))?;
        let rig = Self {
            name: table.name,
            board: port,
            baud,
            profile: file.with_devices(devices, table.supply_v),
            origin: Some(Origin::new(table.profile.get_ref(), folder)?),
            addresses,
            tags: table.tags,
            board_id: table.board_id,
            virtual_motor: table.virtual_motor,
            max_queue,
            queue_deadline: table.queue_deadline.unwrap_or(Duration::from_secs(3600)),
            flash: table.flash,
        };
        match rig.problem_of_devices() {
            Some(problem) => refuse(&problem),
            None => Ok(rig),
        }
    }

    fn problem_of_devices(&self) -> Option<String> {
        let (
            ProfileFile {
                devices, supply_v, ..
            },
            bench,
        ) = (&self.profile, self.profile.profile.bench());
        let supply = devices.setter_of(channel::SUPPLY_V);
        let [low_v, high_v] = supply.map_or([f64::MIN, f64::MAX], |it| it.range());
        let (low_v, high_v) = (low_v.max(bench.min_bus_v), high_v.min(bench.max_bus_v));
        let is_sped_up = matches!(self.board, Some(Port::Simulated { speed, .. }) if speed != 1.0);
        let is_real = matches!(self.board, Some(Port::Serial(_)))
            || (devices.iter().zip(&self.addresses))
                .any(|(it, address)| it.file.drives() && address.is_some());
        Some(
            if supply_v.is_some() && supply.is_none() && devices.driver().is_none() {
                "`supply_v` needs a device that sets it, or one that drives the motor; remove it"
                    .into()
            } else if supply_v.is_some_and(|it| !(low_v..=high_v).contains(&it)) {
                format!(
                    "`supply_v` must be from {low_v} to {high_v}, by the profile and the supply's file"
                )
            } else if is_sped_up && devices.driver().is_some() {
                "a device that drives the motor keeps real time; remove `speed`".into()
            } else if is_real && self.addresses.contains(&None) {
                "a simulated device would give made-up readings of a real motor; give it a `port`"
                    .into()
            } else {
                return None;
            },
        )
    }

    pub fn effects(&self) -> Effects {
        self.origin
            .as_ref()
            .map(Origin::effects)
            .unwrap_or_default()
    }

    /// The profile as its file has it now.
    pub fn current_profile(&self) -> Result<ProfileFile, SourceError> {
        let Some(origin) = &self.origin else {
            return Ok(self.profile.clone());
        };
        let file = origin.read(self.simulates_anything())?;
        Ok(file.with_devices(self.profile.devices.clone(), self.profile.supply_v))
    }

    pub fn simulates_anything(&self) -> bool {
        matches!(self.board, Some(Port::Simulated { .. })) || self.addresses.contains(&None)
    }

    fn ports(&self) -> impl Iterator<Item = &PathBuf> {
        let of_devices = self.addresses.iter().filter_map(|address| match address {
            Some(Address::Port(path)) => Some(path),
            _ => None,
        });
        let of_board = self.board.iter().filter_map(|port| match port {
            Port::Serial(path) => Some(path),
            Port::Simulated { .. } => None,
        });
        of_board.chain(of_devices)
    }

    pub(super) fn clash_among(&self, earlier: &[Self]) -> Option<String> {
        let uses = |rig: &Self, port| rig.ports().filter(|it| *it == port).count();
        if earlier.iter().any(|it| it.name == self.name) {
            return Some(format!("two rigs are named `{}`; rename one", self.name));
        }
        if let Some(port) = self.ports().find(|it| uses(self, *it) > 1) {
            return Some(format!(
                "port {} is named twice; give each device its own",
                port.display()
            ));
        }
        let other = (earlier.iter()).find(|rig| self.ports().any(|it| uses(rig, it) > 0))?;
        Some(format!(
            "rig `{}` uses this port already; give each rig its own",
            other.name
        ))
    }
}
