//! The simulated motor, shared between the board and the rig's simulated devices.

use std::io;

use motor_model::{Bridge, MotorParams, Output, Physics};
use rig_core::device::channel;

use super::instrument::{Instrument, Observed};

/// How to reach the constants of either kind of physics.
pub type Constants<P> = fn(&mut P) -> &mut MotorParams;

pub struct Plant<P> {
    physics: P,
    constants: Constants<P>,
    instruments: Vec<Instrument>,
}

impl<P> Plant<P> {
    pub fn new((physics, constants): (P, Constants<P>), instruments: Vec<Instrument>) -> Self {
        Self {
            physics,
            constants,
            instruments,
        }
    }

    pub fn constants(&mut self) -> &mut MotorParams {
        (self.constants)(&mut self.physics)
    }

    pub fn has_instruments(&self) -> bool {
        !self.instruments.is_empty()
    }

    pub fn scale_own_kp(&mut self, factor: f64) {
        (self.instruments.iter_mut()).for_each(|it| it.own_kp *= factor);
    }

    /// Returns whether any setting has changed.
    pub fn serve_instruments(&mut self) -> io::Result<bool> {
        (self.instruments.iter_mut())
            .try_fold(false, |has_changed, it| Ok(it.serve()? || has_changed))
    }

    fn output(&self, channel: &str) -> Option<f32> {
        self.instruments.iter().find_map(|it| it.output(channel))
    }
}

impl<P: Physics> Physics for Plant<P> {
    fn step(&mut self, duty: Option<f32>, load: f32) -> Output {
        if !self.has_instruments() {
            return self.physics.step(duty, load);
        }
        if let Some(supply_v) = self.output(channel::SUPPLY_V) {
            self.constants().supply_v = supply_v;
        }
        let duty = self
            .instruments
            .iter()
            .find_map(Instrument::drive)
            .unwrap_or(duty);
        let load = self.output(channel::LOAD).unwrap_or(load);
        let (sensed, truth) = (self.physics.step(duty, load), self.physics.truth());
        let brake_nm = f64::from(load * self.constants().max_load_nm);
        // A port that fails here fails again when it is served.
        (self.instruments.iter_mut()).for_each(|it| {
            _ = it.tick(Observed {
                truth,
                sensed,
                brake_nm,
            })
        });
        sensed
    }

    fn seek_noise(&mut self, step: u32) {
        self.physics.seek_noise(step);
    }

    fn set_pwm_hz(&mut self, frequency_hz: u32) {
        self.physics.set_pwm_hz(frequency_hz);
    }

    fn set_bridge(&mut self, bridge: Bridge) {
        self.physics.set_bridge(bridge);
    }
}
