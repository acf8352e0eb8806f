//! Supply, bus capacitor, bridge and winding, averaged over a PWM period:
//!
//! ```text
//! L·di/dt = m·v − R·i − Ke·ω − V_drop·s        m = d − (n·t_dead·f + open)·s
//! C·dv/dt = i_supply − m·i − v/R_bleed         i_supply = (V − v)/Rs, within its limits
//! ```
//!
//! `s` is the mean sign of the current. With `n` legs switching, the PWM ripple is a triangle of
//! half-height v·|d|·(1 − |d|)/(2·n·L·f) about `i`, so `s` is `i` over that half-height, up to ±1.
//! For the `open` fraction of a period the diodes conduct, and their drop replaces the driver's.
//! Then the current is also never less than that of one [`Pulse`] a period.
//!
//! Both equations are stepped by backward Euler, which is stable for any winding and capacitor.

use super::{
    Effects, SUBSTEP_S,
    bridge::Period,
    pulse::{Interval, Pulse},
};
use crate::MotorParams;

/// Of the two diodes that conduct while the bridge is open.
const DIODES_DROP_V: f64 = 1.4;
const COPPER_PER_K: f64 = 0.0039;

#[derive(Debug, Clone)]
pub struct Circuit {
    pub current_a: f64,
    pub bus_v: f64,
    pub pwm_hz: f64,
    pub drawn_a: f64,
    /// Of the winding and of the housing, over the room.
    pub self_heating_k: f64,
    housing_k: f64,
    /// How far the bus gives way, within a substep, for each further ampere that is drawn.
    bus_give_ohm: f64,
}

/// At its present temperature and speed.
#[derive(Clone, Copy)]
struct Winding {
    ohm: f64,
    emf_v: f64,
}

/// Means over a period.
#[derive(Clone, Copy, Default)]
struct Flow {
    winding_a: f64,
    /// From the bus.
    drawn_a: f64,
}

impl Circuit {
    pub fn new(params: &MotorParams) -> Self {
        Self {
            current_a: 0.0,
            bus_v: params.supply_v.into(),
            pwm_hz: 50e3,
            drawn_a: 0.0,
            self_heating_k: 0.0,
            housing_k: 0.0,
            bus_give_ohm: 0.0,
        }
    }

    /// The fraction of their cold flux that the magnets have.
    pub fn flux(&self, e: &Effects) -> f64 {
        1.0 - f64::from(e.magnet_fade_per_k) * self.housing_k
    }

    /// One substep, with the rotor at `speed_rad_s`.
    pub fn advance(&mut self, p: &MotorParams, e: &Effects, period: Period, speed_rad_s: f64) {
        let rise_k = f64::from(e.winding_rise_k) + self.self_heating_k;
        let resistance_ohm = f64::from(p.resistance_ohm) * (1.0 + COPPER_PER_K * rise_k);
        let winding = Winding {
            ohm: resistance_ohm,
            emf_v: f64::from(p.ke_v_s_per_rad) * self.flux(e) * speed_rad_s,
        };
        let averaged = self.averaged(p, e, period, winding);
        let flow = match self.pulsed(p, e, period, winding) {
            _ if p.motor_unconnected => Flow::default(),
            Some(pulsed) if (0.0..1.0).contains(&(averaged.winding_a / pulsed.winding_a)) => pulsed,
            _ => averaged,
        };
        (self.current_a, self.drawn_a) = (flow.winding_a, flow.drawn_a);
        self.charge_bus(p, e, flow.drawn_a);
        if e.winding_k_per_w > 0.0 {
            let power_w = self.current_a * self.current_a * resistance_ohm;
            let (k_per_w, gap_k) = (
                f64::from(e.winding_k_per_w),
                self.self_heating_k - self.housing_k,
            );
            self.self_heating_k +=
                (power_w * k_per_w - gap_k) * SUBSTEP_S / f64::from(e.winding_thermal_time_s);
            if e.housing_k_per_w > 0.0 {
                let unsettled_k = gap_k / k_per_w * f64::from(e.housing_k_per_w) - self.housing_k;
                self.housing_k += unsettled_k * SUBSTEP_S / f64::from(e.housing_thermal_time_s);
            }
        }
    }

    fn averaged(&self, p: &MotorParams, e: &Effects, period: Period, winding: Winding) -> Flow {
        let (ke, inductance_h) = (f64::from(p.ke_v_s_per_rad), f64::from(p.inductance_h));
        let (duty, legs) = (period.duty, period.switching_legs);
        let (open_fraction, closed_fraction) = (period.open_fraction, 1.0 - period.open_fraction);
        let opposed_fraction = legs * f64::from(e.dead_time_s) * self.pwm_hz + open_fraction;
        let bridge_v = open_fraction * DIODES_DROP_V + closed_fraction * f64::from(e.driver_drop_v);
        let swing_v = self.bus_v * duty.abs() * (1.0 - duty.abs());
        let ripple_a = match legs > 0.0 {
            true => swing_v / (2.0 * legs * inductance_h * self.pwm_hz),
            false => 0.0,
        };
        // A drop with a knee is taken as a resistance at the last current, which is stable.
        let (brush_v, brush_ohm) = match f64::from(e.brush_knee_a) {
            0.0 => (f64::from(e.brush_drop_v), 0.0),
            knee_a => {
                let size_a = self.current_a.abs().max(ripple_a).max(1e-3 * knee_a);
                let volts = f64::from(e.brush_drop_v) * libm::tanh(size_a / knee_a);
                (0.0, volts / size_a)
            }
        };
        let drop_v = opposed_fraction * self.bus_v + bridge_v + brush_v;

        // Bus and rotor both answer a change of current, and allowing for that keeps this stable.
        let rotor_give_ohm = ke * ke * SUBSTEP_S / f64::from(p.inertia_kg_m2);
        let inertial_ohm =
            inductance_h / SUBSTEP_S + duty * duty * self.bus_give_ohm + rotor_give_ohm;
        let push_v = duty * self.bus_v - winding.emf_v + inertial_ohm * self.current_a;
        let total_ohm =
            inertial_ohm + winding.ohm + brush_ohm + closed_fraction * f64::from(e.driver_ohm);
        let full_sign_v = (drop_v + total_ohm * ripple_a).max(f64::MIN_POSITIVE);
        let sign = (push_v / full_sign_v).clamp(-1.0, 1.0);
        let winding_a = match ripple_a == 0.0 && sign.abs() < 1.0 {
            // Exactly, since the sign of a rounding error would decide against a pulse.
            true => 0.0,
            false => (push_v - drop_v * sign) / total_ohm,
        };
        let drawn_a = (duty - opposed_fraction * sign) * winding_a;
        Flow { winding_a, drawn_a }
    }

    /// What flows if each period starts from no current, for a bridge that opens between pulses.
    fn pulsed(
        &self,
        p: &MotorParams,
        e: &Effects,
        period: Period,
        winding: Winding,
    ) -> Option<Flow> {
        if period.duty == 0.0 || period.open_fraction == 0.0 {
            return None;
        }
        let direction = period.duty.signum();
        let opposing_v = direction * winding.emf_v + f64::from(e.brush_drop_v);
        let pulse = Pulse {
            inductance_h: p.inductance_h.into(),
            on: Interval {
                push_v: self.bus_v - f64::from(e.driver_drop_v) - opposing_v,
                ohm: winding.ohm + f64::from(e.driver_ohm),
                length_s: period.duty.abs() / self.pwm_hz,
            },
            off: Interval {
                push_v: -self.bus_v - DIODES_DROP_V - opposing_v,
                ohm: winding.ohm,
                length_s: period.open_fraction / self.pwm_hz,
            },
        };
        let [on_a, off_a] = pulse.charges_c().map(|charge_c| charge_c * self.pwm_hz);
        Some(Flow {
            winding_a: direction * (on_a + off_a),
            drawn_a: on_a - off_a,
        })
    }

    fn charge_bus(&mut self, p: &MotorParams, e: &Effects, drawn_a: f64) {
        let unless_off = |value: f32| match value > 0.0 {
            true => f64::from(value),
            false => f64::INFINITY,
        };
        let stored_siemens = f64::from(e.bus_capacitance_f) / SUBSTEP_S;
        let bus_siemens = stored_siemens + unless_off(e.bleed_ohm).recip();
        let supply_siemens = f64::from(p.supply_resistance_ohm).max(1e-6).recip();
        let (supply_v, held_a) = (f64::from(p.supply_v), stored_siemens * self.bus_v - drawn_a);

        let free_v = (held_a + supply_siemens * supply_v) / (bus_siemens + supply_siemens);
        let wanted_a = supply_siemens * (supply_v - free_v);
        let min_a = if e.supply_one_way { 0.0 } else { f64::MIN };
        let supplied_a = wanted_a.clamp(min_a, unless_off(e.supply_limit_a));
        let (bus_v, siemens) = match supplied_a == wanted_a {
            true => (free_v, bus_siemens + supply_siemens),
            false => ((held_a + supplied_a) / bus_siemens, bus_siemens),
        };
        self.bus_v = bus_v.clamp(0.0, unless_off(e.clamp_v));
        self.bus_give_ohm = siemens.recip();
    }
}
