//! What a real bench adds to a motor's constants.

use serde::{Deserialize, Serialize};

use super::Driver;
use crate::{ParamError, params::require};

/// Each effect is off at zero, which is its default.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Effects {
    /// The supply cannot take current back, so a braking motor charges the bus capacitor.
    pub supply_one_way: bool,
    pub supply_limit_a: f32,
    pub bus_capacitance_f: f32,
    /// Across the bus: the voltage divider, the driver's own draw, and any bleed resistor.
    pub bleed_ohm: f32,
    /// The bus cannot rise above this.
    pub clamp_v: f32,

    /// The driver that is really wired, whatever the board has been told.
    pub driver: Driver,
    /// Of the two switches that conduct, together: a fixed part, as in bipolar ones, and a resistance.
    pub driver_drop_v: f32,
    pub driver_ohm: f32,
    /// At each switching of a half-bridge.
    pub dead_time_s: f32,
    /// Of both brushes together.
    pub brush_drop_v: f32,
    /// Carbon's drop is no switch: it rises as the tanh of the current over this.
    pub brush_knee_a: f32,
    /// The time constant of the current sensor's low-pass filter.
    pub current_filter_s: f32,
    pub current_offset_a: f32,
    /// The fraction by which each sensor reads too high.
    pub current_scale_error: f32,
    pub bus_scale_error: f32,

    /// How much warmer the winding starts than when `resistance_ohm` was measured.
    pub winding_rise_k: f32,
    pub winding_k_per_w: f32,
    pub winding_thermal_time_s: f32,
    /// The housing lies between the winding and the room.
    pub housing_k_per_w: f32,
    pub housing_thermal_time_s: f32,
    /// The fraction of Ke that the magnets lose for each kelvin of the housing.
    pub magnet_fade_per_k: f32,

    /// What a shaft at rest needs beyond its Coulomb friction, as a multiple of that.
    pub extra_stiction: f32,
    /// The speed by which all but 1/e of that has gone, along the Stribeck curve.
    pub stribeck_rad_s: f32,
    pub cogging_nm: f32,
    pub cogs_per_rev: u32,

    /// After so many starts, each further one adds to the Coulomb friction.
    pub wear_after_starts: u32,
    pub wear_nm_per_start: f32,

    /// What the motor drives, beside the rotor's own inertia.
    pub load_inertia_kg_m2: f32,
    pub load_friction_nm: f32,
    /// The time constant with which the brake's torque follows its command.
    pub load_lag_s: f32,
    /// A fan's or a pump's torque over the speed squared.
    pub fan_nm_s2_per_rad2: f32,
    /// At which rotor and load swing against each other. Zero is a rigid shaft.
    pub resonance_hz: f32,
    /// The damping ratio of that swing.
    pub resonance_damping: f32,
    /// The whole play of the coupling.
    pub backlash_rad: f32,
    /// The encoder turns with the load, beyond the coupling.
    pub encoder_on_load: bool,

    /// The largest error in the place of a pole or slot, as a fraction of a pitch.
    pub encoder_unevenness: f32,
    /// After how many pulses those errors repeat, where a gearbox makes it less than a turn.
    pub encoder_disc_pulses: u32,
    /// The amplitude of the angle's error once a turn.
    pub encoder_runout_rad: f32,
    /// The chance that channel A, having risen, falls and rises again within microseconds.
    pub encoder_bounce: f32,
}

impl Effects {
    /// Checks that every value is one the model can compute with. NaN is never in range.
    pub fn validate(&self) -> Result<(), ParamError> {
        let least = |is_needed: bool, value: f32| if is_needed { value } else { 0.0 };
        let holds_charge = self.supply_one_way || self.supply_limit_a > 0.0;
        require! { self;
            supply_limit_a: 0.0, 1e3;
            bus_capacitance_f: least(holds_charge, 1e-5), 1.0;
            bleed_ohm: 0.0, 1e9;
            clamp_v: 0.0, 1e3;
            driver_drop_v: 0.0, 10.0;
            driver_ohm: 0.0, 100.0;
            dead_time_s: 0.0, 2e-6;
            brush_drop_v: 0.0, 10.0;
            brush_knee_a: 0.0, 100.0;
            current_filter_s: 0.0, 1.0;
            current_offset_a: -10.0, 10.0;
            current_scale_error: -0.5, 0.5;
            bus_scale_error: -0.5, 0.5;
            winding_rise_k: -100.0, 200.0;
            winding_k_per_w: 0.0, 1e3;
            winding_thermal_time_s: least(self.winding_k_per_w > 0.0, 0.1), 1e5;
            housing_k_per_w: 0.0, 1e3;
            housing_thermal_time_s: least(self.housing_k_per_w > 0.0, 0.1), 1e5;
            magnet_fade_per_k: 0.0, 0.003;
            wear_nm_per_start: 0.0, 1.0;
            extra_stiction: 0.0, 10.0;
            stribeck_rad_s: 0.0, 1e3;
            cogging_nm: 0.0, 1e3;
            cogs_per_rev: least(self.cogging_nm > 0.0, 1.0), 1e4;
            load_inertia_kg_m2: least(self.resonance_hz > 0.0, 1e-9), 100.0;
            load_friction_nm: 0.0, 1e3;
            load_lag_s: 0.0, 10.0;
            fan_nm_s2_per_rad2: 0.0, 1.0;
            resonance_hz: least(self.backlash_rad > 0.0, 1.0), 500.0;
            resonance_damping: 0.0, 1.0;
            backlash_rad: 0.0, 1.0;
            encoder_unevenness: 0.0, 0.2;
            encoder_runout_rad: 0.0, 0.2;
            encoder_bounce: 0.0, 1.0;
        }
        Ok(())
    }
}
