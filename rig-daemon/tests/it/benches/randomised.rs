//! Randomised motors and benches, and what is true of them by hand.

use std::f64::consts::{PI, TAU};

use motor_analysis::Plant;
use motor_analysis::tuning::{TuningRequest, tune};
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_distr::Distribution;
use rand_pcg::Pcg64;

const RPM_PER_RAD_S: f64 = 60.0 / TAU;
const FILTER_S: f64 = 0.004;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    Fan,
    Belt,
    CoarseDisc,
    /// A light disc on a motor with so little friction that its current idles within the PWM ripple.
    LightDisc,
    Coreless,
    /// L/R is near its ramp time.
    IronRotor,
    /// Twenty slots, at about 100 rpm.
    SlowDisc,
    /// Much play between like inertias.
    Gearbox,
}

#[rustfmt::skip]
const KINDS: [Kind; 10] = {
    use Kind::*;
    [Fan, Plain, Belt, Plain, CoarseDisc, LightDisc, Coreless, IronRotor, SlowDisc, Gearbox]
};

#[derive(Debug)]
pub struct Motor {
    pub kind: Kind,
    /// Its `full_scale_rpm` and `settle_time_s` are wrong by up to a factor of three.
    pub profile: String,
    pub has_load: bool,
    supply_v: f64,
    resistance_ohm: f64,
    inductance_h: f64,
    ke: f64,
    inertia: f64,
    /// Of the inertia: what is beyond the belt.
    load_fraction: f64,
    viscous: f64,
    fan: f64,
    resonance_hz: f64,
    resonance_damping: f64,
    encoder_on_load: bool,
    pulses: f64,
}

pub struct Dice(Pcg64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64::seed_from_u64(seed))
    }

    pub fn even(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// Each factor of ten is as likely as the next.
    pub fn wide(&mut self, low: f64, high: f64) -> f64 {
        self.even(low.ln(), high.ln()).exp()
    }

    pub fn sample(&mut self, distribution: impl Distribution<f64>) -> f64 {
        self.0.sample(distribution)
    }

    pub fn chance(&mut self, fraction: f64) -> bool {
        self.0.random_bool(fraction)
    }
}

impl Motor {
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let kind = KINDS[seed as usize % KINDS.len()];
        let supply_v = if dice.chance(0.5) { 12.0 } else { 24.0 };
        let supply_limit_a = dice.even(1.0, 5.0);
        let stall_a = match kind {
            Kind::LightDisc => supply_v / dice.even(6.0, 10.0),
            Kind::SlowDisc | Kind::Gearbox => dice.wide(0.7, 6.0),
            _ => dice.wide(0.7, 100.0),
        };
        let (top_rpm, ramp_time_s) = match kind {
            Kind::Plain => (dice.wide(150.0, 20e3), dice.wide(0.003, 2.5)),
            Kind::Fan => (dice.wide(2e3, 10e3), dice.wide(0.08, 1.0)),
            Kind::Belt => (dice.wide(1e3, 6e3), dice.wide(0.03, 0.3)),
            Kind::CoarseDisc => (dice.wide(200.0, 3e3), dice.wide(0.04, 0.5)),
            Kind::LightDisc => (dice.wide(2500.0, 6e3), dice.wide(0.05, 0.2)),
            Kind::Coreless => (dice.wide(5e3, 15e3), dice.wide(0.003, 0.01)),
            Kind::IronRotor => (dice.wide(2e3, 12e3), dice.wide(0.004, 0.02)),
            Kind::SlowDisc => (dice.even(170.0, 260.0), dice.wide(0.05, 0.25)),
            Kind::Gearbox => (dice.wide(150.0, 600.0), dice.wide(0.02, 0.12)),
        };
        let (resistance_ohm, top_rad_s) = (supply_v / stall_a, top_rpm / RPM_PER_RAD_S);
        let ke = supply_v / top_rad_s;
        let inertia = ramp_time_s * ke * ke / resistance_ohm;
        let winding_s = match kind {
            Kind::LightDisc | Kind::Coreless => dice.wide(4e-5, 1.6e-4),
            Kind::IronRotor => dice.even(0.3, 1.0) * ramp_time_s,
            _ => dice.wide(1e-4, 5e-3).min(0.5 * ramp_time_s),
        };
        let idle_a = match kind {
            Kind::LightDisc => dice.wide(0.007, 0.02),
            _ => (stall_a * dice.wide(0.01, 0.08)).min(0.2 * supply_limit_a),
        };
        let viscous_fraction = dice.even(0.1, 0.5);
        let coulomb = ke * idle_a * (1.0 - viscous_fraction);
        let fan_a = (stall_a * dice.even(0.3, 1.5)).min(0.8 * supply_limit_a);
        let load_a = (0.25 * stall_a).min(0.5 * supply_limit_a);
        let (load_fraction, resonance_hz, backlash_rad) = match kind {
            Kind::Belt => (
                dice.even(0.5, 0.9),
                dice.wide(20.0, 150.0),
                dice.even(0.0, 0.01),
            ),
            Kind::Gearbox => (
                dice.even(0.35, 0.65),
                dice.wide(25.0, 120.0),
                dice.wide(0.02, 0.08),
            ),
            _ => (0.0, 0.0, 0.0),
        };
        let is_coupled = load_fraction > 0.0;
        let is_magnetic = dice.chance(0.6);
        let (encoder, pulses, disc_pulses) = match kind {
            // At least ten pulses a second at a quarter of the top speed.
            Kind::CoarseDisc => (
                "single",
                dice.even(2.0, 21.0).max(2400.0 / top_rpm).floor(),
                0.0,
            ),
            Kind::SlowDisc => ("single", 20.0, 0.0),
            // A disc of a few poles, behind a gearbox if the shaft is slow.
            _ if is_magnetic && !matches!(kind, Kind::Belt | Kind::LightDisc) => {
                let poles = dice.even(7.0, 21.0).floor();
                (
                    "quadrature",
                    poles * (6e3 / top_rpm).round().max(1.0),
                    poles,
                )
            }
            _ => (
                "quadrature",
                dice.wide(100.0, 1e3).min(3e6 / top_rpm).round(),
                0.0,
            ),
        };
        let has_few_poles = encoder == "single" || disc_pulses > 0.0;
        let mut motor = Self {
            kind,
            profile: String::new(),
            has_load: kind != Kind::LightDisc,
            supply_v,
            resistance_ohm,
            inductance_h: winding_s * resistance_ohm,
            ke,
            inertia,
            load_fraction,
            viscous: ke * idle_a * viscous_fraction / top_rad_s,
            fan: f64::from(kind == Kind::Fan) * ke * fan_a / top_rad_s.powi(2),
            resonance_hz,
            resonance_damping: dice.wide(0.03, 0.15),
            encoder_on_load: is_coupled && disc_pulses == 0.0 && dice.chance(0.5),
            pulses,
        };
        let physics = [
            ("supply_v", supply_v),
            ("supply_limit_a", supply_limit_a),
            ("supply_resistance_ohm", dice.even(0.02, 0.2)),
            ("resistance_ohm", resistance_ohm),
            ("inductance_h", motor.inductance_h),
            ("ke_v_s_per_rad", ke),
            ("inertia_kg_m2", inertia * (1.0 - motor.load_fraction)),
            ("load_inertia_kg_m2", inertia * motor.load_fraction),
            ("coulomb_friction_nm", coulomb),
            ("viscous_friction_nm_s_per_rad", motor.viscous),
            ("fan_nm_s2_per_rad2", motor.fan),
            ("max_load_nm", ke * load_a),
            ("drive_delay_s", 0.0),
            ("dead_time_s", dice.even(50e-9, 200e-9)),
            ("brush_drop_v", dice.wide(0.02, 1.0)),
            (
                "brush_knee_a",
                f64::from(dice.chance(0.5)) * idle_a * dice.wide(0.1, 1.0),
            ),
            ("current_filter_s", dice.even(0.0, 3e-4)),
            ("stribeck_rad_s", top_rad_s * dice.wide(0.005, 0.04)),
            (
                "load_lag_s",
                f64::from(dice.chance(0.7)) * dice.wide(0.002, 0.1),
            ),
            ("current_offset_a", dice.even(-0.1, 0.1)),
            ("extra_stiction", dice.even(0.2, 1.0)),
            ("cogging_nm", coulomb * dice.even(0.0, 0.5)),
            ("winding_k_per_w", dice.wide(2.0, 20.0)),
            ("winding_thermal_time_s", dice.wide(60.0, 600.0)),
            ("resonance_hz", motor.resonance_hz),
            ("resonance_damping", motor.resonance_damping),
            ("backlash_rad", backlash_rad),
            (
                "encoder_unevenness",
                f64::from(has_few_poles) * dice.even(0.01, 0.05),
            ),
            ("encoder_runout_rad", dice.wide(0.001, 0.02)),
            ("encoder_bounce", f64::from(dice.chance(0.3)) * 1e-3),
        ];
        let physics: String = (physics.map(|(key, value)| format!("{key} = {value:e}\n"))).concat();
        motor.profile = format!(
            "name = 'motor-{seed}'
            encoder = {{ kind = '{encoder}', pulses_per_rev = {pulses}, inverted = false }}
            pwm = {{ frequency_hz = 50000, alignment = 'center' }}
            bridge = {{ has_load = {} }}
            sense = {{ current_a_per_v = 5.0, current_zero_v = 1.65, bus_v_per_v = 11.0 }}
            control = {{ speed_filter_s = {FILTER_S} }}
            [motor]
            full_scale_rpm = {:.0}
            settle_time_s = {:.2}
            inductance_h = {:e}
            [limits]
            max_duty = 1.0
            max_current_a = 5.0
            max_speed_rpm = {:.0}
            min_bus_v = {:.1}
            max_bus_v = {:.1}
            stall_duty = 0.4
            stall_time_s = 0.5
            [simulation]
            motor = 'bench-supply'
            encoder_pulses_per_rev = {pulses}
            encoder_disc_pulses = {disc_pulses}
            encoder_on_load = {}
            cogs_per_rev = {}
            {physics}",
            motor.has_load,
            top_rpm * dice.wide(0.33, 3.0),
            (6.0 * ramp_time_s * dice.wide(0.33, 3.0)).clamp(0.1, 30.0),
            motor.inductance_h,
            1.15 * top_rpm,
            0.75 * supply_v,
            1.25 * supply_v,
            motor.encoder_on_load,
            dice.even(6.0, 25.0).floor(),
        );
        motor
    }

    /// Puts a 12 V motor on a higher supply.
    pub fn supply(&mut self, supply_v: f64) {
        self.supply_v = supply_v;
        self.profile = (self.profile)
            .replace("supply_v = 1.2e1", &format!("supply_v = {supply_v:e}"))
            .replace(
                "max_bus_v = 15.0",
                &format!("max_bus_v = {:e}", 1.25 * supply_v),
            );
    }

    /// The same motor on a supply that neither limits nor minds a motor that brakes.
    pub fn on_stiff_supply(&self) -> String {
        let lines = self.profile.lines();
        let kept: Vec<_> = lines.filter(|it| !it.contains("supply_limit_a")).collect();
        kept.join("\n") + "\nsupply_limit_a = 0.0\nsupply_one_way = false"
    }

    fn drag(&self, speed_rpm: f64) -> f64 {
        self.viscous + 2.0 * self.fan * speed_rpm / RPM_PER_RAD_S
    }

    /// Linearised about a speed, as the board's loop sees it.
    pub fn plant(&self, speed_rpm: f64) -> Plant {
        let damping = self.ke * self.ke / self.resistance_ohm + self.drag(speed_rpm);
        Plant {
            gain: RPM_PER_RAD_S * self.supply_v * self.ke / (self.resistance_ohm * damping),
            ramp_time_s: self.inertia / damping,
            delay_s: self.winding_s() + FILTER_S + self.lag_s(speed_rpm),
        }
    }

    pub fn winding_s(&self) -> f64 {
        self.inductance_h / self.resistance_ohm
    }

    /// From the slower pole's time constant to the mechanical one: either may be called the ramp time.
    pub fn ramp_times_s(&self, speed_rpm: f64) -> [f64; 2] {
        let mechanical_s = self.plant(speed_rpm).ramp_time_s;
        let root = (1.0 - 4.0 * self.winding_s() / mechanical_s)
            .max(0.0)
            .sqrt();
        [0.5 * mechanical_s * (1.0 + root), mechanical_s]
    }

    /// The encoder's, and that of a duty that is held for a tick.
    fn lag_s(&self, speed_rpm: f64) -> f64 {
        let pulse_s = 60.0 / (self.pulses * speed_rpm);
        0.5 * (pulse_s + pulse_s.max(1e-3) + 1e-3)
    }

    /// What `robust` gives for the true plant, with no doubt and that noise. For two masses, the Kp that
    /// allows the most integral action within the same limit on Ms.
    pub fn robust_kp(&self, speed_rpm: f64, noise_rpm: f64, max_current_a: f64) -> f64 {
        let request = TuningRequest {
            output_noise_rms: Some(noise_rpm),
            // A tenth of the current limit, where that is less than the usual 2% of duty.
            max_input_noise_rms: (0.1 * max_current_a * self.resistance_ohm / self.supply_v)
                .min(0.02),
            ..TuningRequest::new(self.plant(speed_rpm))
        };
        let first_order = tune(&request).unwrap();
        let first_order_kp = first_order.tuning.unwrap().kp;
        if self.load_fraction == 0.0 {
            return first_order_kp;
        }
        let at = |index| Complex64::new(0.0, 1e3 * PI * 0.995_f64.powi(index));
        let curve: Vec<_> = (0..1600)
            .map(at)
            .map(|s| (s, self.two_masses(s, speed_rpm)))
            .collect();
        let is_robust = |kp: f64, ki: f64| {
            (curve.iter()).all(|(s, plant)| (1.0 + (kp + ki / s) * plant).norm() > 1.0 / 1.6)
        };
        // Both rise from nothing until they first meet the limit, so the loop stays stable.
        let rungs = |first: f64| (0..200).map(move |rung| first * 1.05_f64.powi(rung));
        let most_ki = |kp: f64| rungs(kp).take_while(|ki| is_robust(kp, *ki)).last();
        let allowed = rungs(first_order_kp / 300.0).map_while(|kp| Some((kp, most_ki(kp)?)));
        allowed
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap()
            .0
            .min(first_order_kp)
    }

    fn two_masses(&self, s: Complex64, speed_rpm: f64) -> Complex64 {
        let [rotor, load] =
            [1.0 - self.load_fraction, self.load_fraction].map(|it| it * self.inertia);
        let (reduced, natural) = (rotor * load / self.inertia, TAU * self.resonance_hz);
        let belt = reduced * natural * (natural / s + 2.0 * self.resonance_damping);
        let following = belt / (belt + load * s);
        let winding = self.resistance_ohm + self.inductance_h * s;
        let impedance =
            rotor * s + load * s * following + self.drag(speed_rpm) + self.ke * self.ke / winding;
        let sensed = if self.encoder_on_load {
            following
        } else {
            1.0.into()
        };
        let measuring = (-s * self.lag_s(speed_rpm)).exp() / (1.0 + FILTER_S * s);
        RPM_PER_RAD_S * self.supply_v * self.ke / (winding * impedance) * sensed * measuring
    }
}
