//! What is connected to the board: the kind of driver, and the parts that a rig may do without.

use firmware_proto::v2;
use serde::{Deserialize, Serialize};

use super::Profile;
use crate::device::Devices;

const NO_CURRENT_SENSOR: &str = "no current sensor: nothing limits the current or the driver's heat, so set the \
    supply's current limit. Steps are gentle, and there are no currents, physical \
    constants, ripple or diagnosis";
const NO_VOLTS: &str = "the supply's volts are not known, so there are no physical constants; have a \
    device report `bus_v`, or give the rig its `supply_v`";
const FAST_DECAY: &str = "fast decay: the driver cannot brake, the motor is nonlinear, and there are no \
    physical constants; use `decay = \"slow\"` unless your own controller drives it so";

/// The default is the circuit of `docs/hardware.md`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Wiring {
    pub drive: Scheme,
    pub decay: Decay,
    /// Else switching off shorts the winding.
    pub can_coast: bool,
    /// What the driver can carry for good.
    pub continuous_current_a: Option<f64>,
    pub has_load: bool,
    pub has_current_sensor: bool,
    /// Stands for the bus where nothing measures it.
    pub stated_supply_v: Option<f64>,
}

/// What the driver's two inputs mean.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scheme {
    /// Each sets a half-bridge, and both switch.
    #[default]
    TwoLeg,
    /// One is the PWM, the other the direction.
    PwmDir,
    /// One drives forwards, the other backwards.
    In1In2,
}

/// Where the current goes between two pulses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Decay {
    /// Round the shorted winding.
    #[default]
    Slow,
    /// Through the diodes, back to the bus.
    Fast,
}

impl Default for Wiring {
    fn default() -> Self {
        Self {
            drive: Scheme::TwoLeg,
            decay: Decay::Slow,
            can_coast: true,
            continuous_current_a: None,
            has_load: true,
            has_current_sensor: true,
            stated_supply_v: None,
        }
    }
}

impl Wiring {
    /// The stated supply of a controller that neither measures it nor was told it.
    pub(crate) const UNKNOWN_V: f64 = 0.0;

    /// For a board that only watches: its own sensors are not in the motor's circuit.
    pub fn for_watching(profile: &Profile) -> Self {
        let bench = profile.bench();
        Self {
            has_current_sensor: false,
            stated_supply_v: Some(bench.min_bus_v.midpoint(bench.max_bus_v)),
            ..Self::default()
        }
    }

    /// As a board is told it.
    pub fn scheme(&self) -> v2::Scheme {
        match (self.drive, self.decay) {
            (Scheme::TwoLeg, _) => v2::Scheme::TwoLeg,
            (Scheme::PwmDir, _) => v2::Scheme::PwmDir,
            (Scheme::In1In2, Decay::Slow) => v2::Scheme::In1In2Slow,
            (Scheme::In1In2, Decay::Fast) => v2::Scheme::In1In2Fast,
        }
    }

    pub fn can_brake(&self) -> bool {
        self.decay == Decay::Slow
    }

    pub fn has_bus_sensor(&self) -> bool {
        self.stated_supply_v.is_none()
    }

    /// Whether a board that was told none of this would still drive the motor as it should.
    pub fn suits_any_board(&self) -> bool {
        self.as_driven() == Self::default()
    }

    /// Without what only limits or adds to a run, and leaves the motor's response as it is.
    pub(crate) fn as_driven(&self) -> Self {
        Self {
            continuous_current_a: None,
            has_load: true,
            ..*self
        }
    }

    /// The limitation that leaves a run without physical constants, if there is one.
    pub fn why_no_constants(&self) -> Option<&'static str> {
        let lacks_sensor = (!self.has_current_sensor).then_some(NO_CURRENT_SENSOR);
        let lacks_volts = (self.stated_supply_v == Some(Self::UNKNOWN_V)).then_some(NO_VOLTS);
        (lacks_sensor.or(lacks_volts)).or((!self.can_brake()).then_some(FAST_DECAY))
    }

    /// Those of the board, or of the device that drives in its place.
    pub fn limitations_with(&self, devices: &Devices) -> Vec<String> {
        match devices.driver() {
            Some(_) => devices.limitations(),
            None => self.limitations(),
        }
    }

    /// The protections and results that the rig lacks, each with what to do about it.
    pub fn limitations(&self) -> Vec<String> {
        let stated_supply = self.stated_supply_v.map(|supply_v| {
            format!(
                "no bus sensor: the supply is taken to be {supply_v} V, and nothing notices if it \
                 is off, set higher, or pumped up by a slowing motor; measure it, and clamp the bus"
            )
        });
        let lacks = [
            (!self.has_current_sensor, NO_CURRENT_SENSOR),
            (
                !self.has_load,
                "no load: there are no load steps, so the gains are tried on a setpoint step alone",
            ),
            (
                !self.can_coast,
                "the driver cannot coast: a stop, a trip or the end of a plain script shorts the \
                 turning motor, so both must stand its stall current for a moment",
            ),
            (!self.can_brake(), FAST_DECAY),
        ];
        let lacking = lacks.into_iter().filter(|(is_lacking, _)| *is_lacking);
        (lacking.map(|(_, text)| text.into()).chain(stated_supply)).collect()
    }
}
