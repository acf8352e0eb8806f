//! A motor on a real bench: the constants of [`MotorParams`] with any of the [`Effects`].
//!
//! It takes 25 substeps in `f64` for each step of a [`Motor`](crate::Motor), so it is for the host
//! alone. It is accurate while the time constants that matter are a millisecond or longer.

mod bridge;
mod circuit;
mod disc;
mod effects;
mod pulse;
mod shaft;

use core::f64::consts::TAU;

use crate::{MotorParams, Output, Physics, STEP_S, Truth, delay::DriveDelay, noise::Noise};
pub use bridge::{Bridge, Driver, Signals};
use circuit::Circuit;
use disc::Disc;
pub use effects::Effects;
use shaft::Shaft;

/// The encoder takes the speed for steady over each of this many parts of a step.
const PARTS: u8 = 5;
const SUBSTEPS_PER_PART: u8 = 5;
const SUBSTEP_S: f64 = STEP_S as f64 / (PARTS * SUBSTEPS_PER_PART) as f64;

#[derive(Debug, Clone)]
pub struct Bench {
    params: MotorParams,
    effects: Effects,
    drive: DriveDelay,
    bridge: Bridge,
    circuit: Circuit,
    shaft: Shaft,
    disc: Disc,
    current_noise: Noise,
    bus_noise: Noise,
    steps: u32,
    is_driven: bool,
    peak_current_a: f64,
    /// Each after its lag.
    sensed_current_a: f64,
    load: f64,
}

/// A substep of a first-order lag.
fn follow(value: &mut f64, target: f64, lag_s: f32) {
    // The offset keeps a decaying value out of the subnormal numbers, which are slow.
    let gap = *value - target + 1e-100;
    *value = target + gap * f64::from(lag_s) / (f64::from(lag_s) + SUBSTEP_S);
}

impl Bench {
    /// A motor at rest, with the bus charged. Both sets of values should have passed `validate`.
    pub fn new(params: MotorParams, effects: Effects, seed: u64) -> Self {
        Self {
            params,
            effects,
            drive: DriveDelay::new(),
            bridge: Bridge::default(),
            circuit: Circuit::new(&params),
            shaft: Shaft::default(),
            disc: Disc::new(seed),
            current_noise: Noise::new(seed, 1),
            bus_noise: Noise::new(seed, 2),
            steps: 0,
            is_driven: false,
            peak_current_a: 0.0,
            sensed_current_a: 0.0,
            load: 0.0,
        }
    }

    /// For breaking a wire or dropping the supply while the motor runs.
    pub fn params_mut(&mut self) -> &mut MotorParams {
        &mut self.params
    }

    /// The most that the winding has carried, between two readings too.
    pub fn peak_current_a(&self) -> f64 {
        self.peak_current_a
    }

    /// The rotor's true speed, which no sensor reports.
    pub fn speed_rpm(&self) -> f64 {
        self.shaft.rotor.speed_rad_s * (60.0 / TAU)
    }
}

impl Physics for Bench {
    fn seek_noise(&mut self, step: u32) {
        self.steps = step;
    }

    fn step(&mut self, duty: Option<f32>, load: f32) -> Output {
        let (p, e) = (&self.params, &self.effects);
        let duty = self.drive.shift(duty, p.drive_delay_s).map(f64::from);
        let was_driven = core::mem::replace(&mut self.is_driven, duty.is_some());
        self.shaft.starts += u32::from(self.is_driven && !was_driven);
        let period = self.bridge.period(duty, e.driver);
        for part in 0..PARTS {
            for _ in 0..SUBSTEPS_PER_PART {
                (self.circuit).advance(p, e, period, self.shaft.rotor.speed_rad_s);
                let current_a = self.circuit.current_a;
                follow(&mut self.load, load.into(), e.load_lag_s);
                follow(&mut self.sensed_current_a, current_a, e.current_filter_s);
                (self.shaft).advance(p, e, self.circuit.flux(e) * current_a, self.load);
                self.peak_current_a = self.peak_current_a.max(current_a.abs());
            }
            let sensed = match e.encoder_on_load {
                true => self.shaft.load,
                false => self.shaft.rotor,
            };
            let fractions = [part, part + 1].map(|part| f32::from(part) / f32::from(PARTS));
            self.disc.follow(p, e, sensed.angle_rad, fractions);
        }
        self.steps = self.steps.wrapping_add(1);
        let current_error_a =
            e.current_offset_a + p.current_noise_a * self.current_noise.at(self.steps);
        let bus_error_v = p.bus_noise_v * self.bus_noise.at(self.steps);
        Output {
            current_a: self.sensed_current_a as f32 * (1.0 + e.current_scale_error)
                + current_error_a,
            bus_v: (self.circuit.bus_v as f32 * (1.0 + e.bus_scale_error) + bus_error_v).max(0.0),
            encoder: self.disc.end_step(),
        }
    }

    fn truth(&self) -> Truth {
        Truth {
            speed_rpm: self.speed_rpm(),
            drawn_a: self.circuit.drawn_a,
            winding_rise_k: f64::from(self.effects.winding_rise_k) + self.circuit.self_heating_k,
        }
    }

    fn set_pwm_hz(&mut self, frequency_hz: u32) {
        self.circuit.pwm_hz = frequency_hz.into();
    }

    fn set_bridge(&mut self, bridge: Bridge) {
        self.bridge = bridge;
    }
}
