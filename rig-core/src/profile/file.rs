//! A profile's file, whose `[bridge]` and `[sense]` say more than a [`Profile`] can hold.

use std::path::Path;

use firmware_proto::SenseConfig;
use motor_analysis::constants::SensorTolerances;
use serde::{Deserialize, Deserializer, de::Error};

use super::{Bridge, Decay, Profile, Scheme, Wiring, built_in};
use crate::device::{Devices, channel};
use crate::input::{Source, SourceError};

const MAX_TOLERANCE_PCT: f64 = 25.0;
/// For a supply that was set by its own display.
const STATED_SUPPLY_TOLERANCE_PCT: f64 = 3.0;
/// Stands for the scale of a sensor that is not there. It puts no limit out of range.
const UNUSED_SCALE: f32 = 1e3;

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ProfileFile {
    pub profile: Profile,
    pub wiring: Wiring,
    pub sensors: SensorTolerances,
    /// The named channels that the rig records. A file names none.
    pub channels: Vec<String>,
    pub devices: Devices,
    /// What the rig's supply is set to where a script does not say.
    pub supply_v: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct BridgeTable {
    #[serde(default)]
    drive: Scheme,
    #[serde(default)]
    decay: Decay,
    can_coast: Option<bool>,
    continuous_current_a: Option<f64>,
    has_load: Option<bool>,
    capacitor_ripple_rating_a: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SenseTable {
    has_current_sensor: Option<bool>,
    current_a_per_v: Option<f32>,
    current_zero_v: Option<f32>,
    bus_v_per_v: Option<f32>,
    supply_v: Option<f64>,
    current_tolerance_pct: Option<f64>,
    bus_tolerance_pct: Option<f64>,
}

impl ProfileFile {
    /// A built-in profile by its name, or a file whose relative path starts at `folder`.
    pub fn load(name_or_path: &str, folder: &Path) -> Result<Self, SourceError> {
        Self::parse(&built_in::find(name_or_path, folder)?)
    }

    pub fn parse(source: &Source) -> Result<Self, SourceError> {
        #[derive(Deserialize)]
        struct Tables {
            #[serde(default)]
            bridge: BridgeTable,
            sense: SenseTable,
        }
        let profile = Profile::parse_its_part(source)?;
        let Tables { bridge, sense } = source.parse()?;
        let mut file = Self::from(profile);
        file.wiring = Wiring {
            drive: bridge.drive,
            decay: bridge.decay,
            // Most modules with a direction pin have no enable pin.
            can_coast: bridge.can_coast.unwrap_or(bridge.drive != Scheme::PwmDir),
            continuous_current_a: bridge.continuous_current_a,
            has_load: bridge.has_load.unwrap_or(true),
            has_current_sensor: sense.has_current_sensor.unwrap_or(true),
            stated_supply_v: sense.supply_v,
        };
        let (sensors, stated) = (&mut file.sensors, sense.supply_v);
        let bus_pct = (sense.bus_tolerance_pct).or(stated.and(Some(STATED_SUPPLY_TOLERANCE_PCT)));
        sensors.bus_tolerance_pct = bus_pct.unwrap_or(sensors.bus_tolerance_pct);
        sensors.current_tolerance_pct =
            (sense.current_tolerance_pct).unwrap_or(sensors.current_tolerance_pct);
        file.check(source)?;
        Ok(file)
    }

    /// For a rig that has these devices. Where one drives, its sensors are those that they report.
    pub fn with_devices(mut self, devices: Devices, supply_v: Option<f64>) -> Self {
        if devices.driver().is_some() {
            let (wiring, reads) = (&mut self.wiring, |it| devices.read_of(it).is_some());
            let board_loads = wiring.has_load && devices.iter().any(|it| it.is_board);
            wiring.has_load = board_loads || devices.setter_of(channel::LOAD).is_some();
            wiring.has_current_sensor = reads(channel::CURRENT);
            let stated_v = wiring
                .stated_supply_v
                .or(supply_v)
                .unwrap_or(Wiring::UNKNOWN_V);
            wiring.stated_supply_v = (!reads(channel::BUS)).then_some(stated_v);
        }
        (self.channels, self.devices, self.supply_v) =
            (devices.recorded_names(), devices, supply_v);
        self
    }

    fn check(&self, source: &Source) -> Result<(), SourceError> {
        let (wiring, bench) = (self.wiring, self.profile.bench());
        let [current_pct, bus_pct] = [
            self.sensors.current_tolerance_pct,
            self.sensors.bus_tolerance_pct,
        ];
        let lowest_v = bench.min_bus_v.max(1.0);
        #[rustfmt::skip]
        super::check_ranges(source, [
            ("sense.current_tolerance_pct", Some(current_pct), 0.0, MAX_TOLERANCE_PCT),
            ("sense.bus_tolerance_pct", Some(bus_pct), 0.0, MAX_TOLERANCE_PCT),
            ("sense.supply_v", wiring.stated_supply_v, lowest_v, bench.max_bus_v),
            ("bridge.continuous_current_a", wiring.continuous_current_a, 0.05, 1e3),
        ])?;
        if wiring.decay == Decay::Fast && !(wiring.drive == Scheme::In1In2 && wiring.can_coast) {
            let message = "fast decay needs `drive = \"in1_in2\"` and a driver that can coast; \
                           remove `decay`";
            return Err(source.error_at_key("bridge.decay", message));
        }
        Ok(())
    }
}

/// On the documented circuit.
impl From<Profile> for ProfileFile {
    fn from(profile: Profile) -> Self {
        Self {
            profile,
            wiring: Wiring::default(),
            sensors: SensorTolerances::default(),
            channels: Vec::new(),
            devices: Devices::default(),
            supply_v: None,
        }
    }
}

/// The [`Profile`]'s part of the table.
pub(super) fn bridge<'de, D: Deserializer<'de>>(table: D) -> Result<Bridge, D::Error> {
    BridgeTable::deserialize(table).map(|bridge| Bridge {
        capacitor_ripple_rating_a: bridge.capacitor_ripple_rating_a,
    })
}

/// Likewise. No protection goes by a key being left out: a missing sensor has to be declared.
pub(super) fn scales<'de, D: Deserializer<'de>>(table: D) -> Result<SenseConfig, D::Error> {
    let sense = SenseTable::deserialize(table)?;
    let (current_a_per_v, current_zero_v) = match sense.has_current_sensor {
        Some(false) => (UNUSED_SCALE, 0.5 * SenseConfig::FULL_SCALE_V),
        _ => (sense.current_a_per_v.zip(sense.current_zero_v)).ok_or_else(|| {
            D::Error::custom(
                "the current sensor needs `current_a_per_v` and `current_zero_v`; add them, or \
                 `has_current_sensor = false`",
            )
        })?,
    };
    let bus_v_per_v = sense
        .bus_v_per_v
        .xor(sense.supply_v.and(Some(UNUSED_SCALE)));
    Ok(SenseConfig {
        current_a_per_v,
        current_zero_v,
        bus_v_per_v: bus_v_per_v.ok_or_else(|| {
            D::Error::custom(
                "the bus takes either its divider's `bus_v_per_v` or, where there is none, the \
                 `supply_v` that you have set; give one",
            )
        })?,
    })
}
