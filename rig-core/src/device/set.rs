//! The devices of one rig, and which of them does what.

use std::collections::BTreeSet;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::{DeviceFile, Read, Setter, channel};
use crate::input::Source;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Device {
    /// On its rig.
    pub name: String,
    pub file: DeviceFile,
    /// The rig's own board, which only watches and loads while a device drives.
    pub is_board: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Devices(Vec<Device>);

impl Deref for Devices {
    type Target = [Device];

    fn deref(&self) -> &[Device] {
        &self.0
    }
}

impl Device {
    pub fn new(name: String, file: DeviceFile) -> Self {
        let is_board = false;
        Self {
            name,
            file,
            is_board,
        }
    }
}

impl Devices {
    /// Says why not, if they cannot share a rig. A board that only watches is added after them.
    pub fn new(devices: Vec<Device>, has_board: bool) -> Result<Self, String> {
        for (index, device) in devices.iter().enumerate() {
            (devices[..index].iter()).try_for_each(|earlier| check_pair(earlier, device))?;
        }
        let mut devices = Self(devices);
        match (
            devices.driver().is_some(),
            has_board,
            devices.read_of(channel::SPEED),
        ) {
            (false, true, _) if devices.setter_of(channel::LOAD).is_some() => {
                return Err(
                    "where the board drives, it applies a step's `load` itself; rename the \
                            device's channel, as to `brake`, and give it with a step's `set`"
                        .into(),
                );
            }
            (false, true, _) | (true, false, Some(_)) => {}
            (true, true, read) => {
                let line = match read {
                    Some(_) => "{shaft_rpm}",
                    None => "{time_s} {speed_rpm}",
                };
                devices.0.push(watching_board(line));
            }
            (false, false, _) => {
                return Err(
                    "nothing drives the motor; give the rig a `port`, `simulate = true`, or a \
                            `[[rig.device]]` that sets `duty` or `speed_rpm`"
                        .into(),
                );
            }
            (true, false, None) => {
                return Err(
                    "nothing reports the speed; add a `[[read]]` with `{speed_rpm}` to a \
                            device's file, or give the rig a board to watch with"
                        .into(),
                );
            }
        }
        Ok(devices)
    }

    /// The one that drives the motor, unless the board does.
    pub fn driver(&self) -> Option<&Device> {
        self.iter().find(|it| it.file.drives())
    }

    pub fn setter_of(&self, channel: &str) -> Option<&Setter> {
        self.iter().find_map(|it| it.file.set.get(channel))
    }

    pub fn read_of(&self, channel: &str) -> Option<&Read> {
        self.iter().find_map(|it| it.file.read_of(channel))
    }

    /// The name under which a device's channel is recorded, unless it fills a column of the samples.
    pub fn recorded_name(&self, channel: &str) -> Option<String> {
        match (channel::OF_SAMPLES.contains(&channel), self.driver()) {
            _ if channel == channel::TIME => None,
            (false, _) => Some(channel.into()),
            (true, Some(_)) => None,
            (true, None) => Some(format!("reported_{channel}")),
        }
    }

    pub fn recorded_names(&self) -> Vec<String> {
        let channels = self.iter().flat_map(|it| it.file.channels());
        Vec::from_iter(BTreeSet::from_iter(
            channels.filter_map(|it| self.recorded_name(it)),
        ))
    }

    /// The protections and results that a rig lacks because a device drives it.
    pub fn limitations(&self) -> Vec<String> {
        let Some(Device { name, file, .. }) = self.driver() else {
            return Vec::new();
        };
        let lacks = |channel| self.read_of(channel).is_none();
        let no_watchdog = format!(
            "device `{name}` has no watchdog: nothing stops the motor if this computer or the \
             daemon dies, so keep a switch for its supply at hand"
        );
        let lacking = [
            (file.watchdog_s().is_none(), no_watchdog.as_str()),
            (
                lacks(channel::CURRENT),
                "no device reports `current_a`: the rig cannot limit the current, so set the \
                 supply's limit. There are no physical constants",
            ),
            (
                lacks(channel::BUS),
                "no device reports `bus_v`: nothing notices a supply that is off, set higher, or \
                 pumped up by a slowing motor",
            ),
        ];
        let lacking = lacking.into_iter().filter(|(is_lacking, _)| *is_lacking);
        lacking.map(|(_, text)| text.into()).collect()
    }
}

fn check_pair(a: &Device, b: &Device) -> Result<(), String> {
    let both = format!("devices `{}` and `{}` both", a.name, b.name);
    let [a_file, b_file] = [&a.file, &b.file];
    let is_shared =
        |it: &&str| (a_file.sets(it) && b_file.sets(it)) || (a_file.reads(it) && b_file.reads(it));
    if a.name == b.name {
        Err(format!("two devices are named `{}`; rename one", a.name))
    } else if a_file.drives() && b_file.drives() {
        Err(format!("{both} drive the motor; give each its own rig"))
    } else if let Some(channel) = a_file.channels().find(is_shared) {
        Err(format!("{both} have `{channel}`; rename it in one file"))
    } else {
        Ok(())
    }
}

fn watching_board(line: &str) -> Device {
    let source = Source::new(
        "board",
        format!("name = 'board'\nread = [{{ line = '{line}' }}]"),
    );
    Device {
        name: "board".into(),
        file: source.parse().expect("it is well-formed"),
        is_board: true,
    }
}
