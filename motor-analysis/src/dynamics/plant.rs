//! The fitted motor as a plant, at any speed of its range.

use std::ops::Range;

use super::regression::{CURVATURE, Course, GAIN, OFFSET, SWING, Shape, delayed_change};
use super::section::Section;
use super::{Continuous, Dynamics, Response, TICK_S, Trace};
use crate::rig_record::RigRecord;
use crate::{Model, Plant};

/// How far a poor model's gain may be off at the frequencies that matter to a loop.
const POOR_MODEL_DOUBT: f64 = 2.0;
/// Of the middle speed.
const SLOWEST_TUNED: f64 = 0.7;
const MAX_RAMP_DOUBT: f64 = 1.0;
/// A loop that rang at some Kp is taken to begin ringing at this fraction of it.
const RINGING_ONSET: f64 = 0.7;

impl Dynamics {
    /// The motor rang at this Kp, whatever the model says. Gains and margins go by that from now on.
    pub fn rang_at(&mut self, kp: f64) {
        let loop_gain = RINGING_ONSET * (kp * self.coefficients[GAIN]).abs();
        self.max_loop_gain = self.max_loop_gain.min(loop_gain);
    }

    /// Takes the ramp time of a better account of the same motor.
    pub fn adopt_ramp_time(&mut self, better: &Model) {
        self.shape.mechanical_s *= better.ramp_time_s.value / self.model.ramp_time_s.value;
        self.model.ramp_time_s = better.ramp_time_s;
    }

    /// The same motor, if that much of its delay is not its own.
    pub fn sooner_by(&self, time_s: f64) -> Self {
        let mut motor = self.clone();
        motor.shape.delay_s = (self.shape.delay_s - time_s).max(0.0);
        motor
    }

    /// At the middle of the fitted speeds.
    pub fn response(&self) -> Response {
        self.response_at(self.centre_rpm())
    }

    pub fn response_at(&self, speed_rpm: f64) -> Response {
        self.varied(speed_rpm, self.shape, 1.0)
    }

    /// The best estimate, then what a loop must also stand: both ends of the fitted speeds, each
    /// with a quicker and a slower motor than that.
    pub fn plausible_responses(&self) -> Vec<Response> {
        self.responses_within(0.0, 0.0)
    }

    /// The same, with gain, ramp time and delay each off by at least the fraction `doubt`, and every
    /// response `later_s` later.
    pub fn responses_within(&self, doubt: f64, later_s: f64) -> Vec<Response> {
        self.variations(doubt, later_s, Self::varied)
    }

    /// The same motors with no tachometer, each with its speed.
    pub(crate) fn plausible_motors(&self, doubt: f64) -> Vec<(Continuous, f64)> {
        self.variations(doubt, 0.0, |it, speed_rpm, shape, gain_factor| {
            (it.unmeasured(speed_rpm, shape, gain_factor), speed_rpm)
        })
    }

    pub(crate) fn motor_at(&self, speed_rpm: f64) -> Continuous {
        self.unmeasured(speed_rpm, self.shape, 1.0)
    }

    /// `make` takes a speed, a shape and a factor on the gain.
    fn variations<T>(
        &self,
        doubt: f64,
        later_s: f64,
        make: fn(&Self, f64, Shape, f64) -> T,
    ) -> Vec<T> {
        let delay_s = self.model.delay_s.value;
        let poor = if self.is_poor() {
            POOR_MODEL_DOUBT
        } else {
            1.0
        };
        let strongest = poor * (1.0 + self.doubt.gain.max(doubt));
        let slowest = 1.0 + self.doubt.ramp_time.min(MAX_RAMP_DOUBT);
        let ramp_fractions = [slowest.recip().min(1.0 - doubt), slowest.max(1.0 + doubt)];
        // A slow motor hides its delay in the noise, but the delay is mostly the known tachometer's.
        let delay_doubt_s = self.doubt.delay_s.min(delay_s).max(doubt * delay_s);
        let best = Shape {
            delay_s: self.shape.delay_s + later_s,
            ..self.shape
        };
        let mut responses = vec![make(self, self.centre_rpm(), best, 1.0)];
        for speed_rpm in self.tuned_speeds_rpm() {
            for fraction in ramp_fractions {
                let shape = Shape {
                    mechanical_s: best.mechanical_s * fraction,
                    delay_s: best.delay_s + delay_doubt_s,
                    ..best
                };
                responses.push(make(self, speed_rpm, shape, strongest));
            }
        }
        responses
    }

    /// How much each reading of a trace should have gained since its start, with no load.
    pub(crate) fn read_changes_rpm(&self, trace: &Trace, speed_rpm: f64) -> Vec<f64> {
        let (scale, shape) = (self.scale_at(speed_rpm), self.shape);
        let motor = Section::motor(scale * shape.mechanical_s, shape.lag_s());
        let course = Course::of(motor, delayed_change(&trace.input, shape.delay_s));
        let gain = scale * self.coefficients[GAIN];
        course.as_read(trace, 0.0).map(|it| gain * it).collect()
    }

    /// Whether a step starts from a steady duty, and stays near the fitted speeds.
    pub(crate) fn covers(&self, run: &RigRecord, step: Range<usize>) -> bool {
        let lead_in = (2.0 * self.model.ramp_time_s.value / TICK_S) as usize;
        let before = &run.duty[step.start.saturating_sub(lead_in.max(1))..step.start];
        let is_brisk = |index: usize| run.speed_rpm[index].abs() > 0.8 * self.slowest_rpm();
        step.len() > lead_in
            && before.windows(2).all(|pair| pair[0] == pair[1])
            && [step.start, step.end - 1].into_iter().all(is_brisk)
    }

    /// The slowest and the fastest speed that gains must suit. An encoder's lag grows without bound
    /// as the speed falls, so the slowest steps would cost the whole range its gain.
    pub fn tuned_speeds_rpm(&self) -> [f64; 2] {
        let slowest_rpm = self
            .slowest_rpm()
            .max(SLOWEST_TUNED * self.centre_rpm().abs());
        [slowest_rpm, self.fastest_rpm()].map(|rpm| rpm.copysign(self.centre_rpm()))
    }

    /// The speed that the model is for.
    pub fn centre_rpm(&self) -> f64 {
        self.speeds_rpm[0].midpoint(self.speeds_rpm[1])
    }

    /// The frequency of the resonance, if there is one.
    pub fn resonance_hz(&self) -> Option<f64> {
        Some(self.shape.resonance?.natural_rad_s / std::f64::consts::TAU)
    }

    pub(crate) fn slowest_rpm(&self) -> f64 {
        self.speeds_rpm[0].abs().min(self.speeds_rpm[1].abs())
    }

    pub(crate) fn fastest_rpm(&self) -> f64 {
        self.speeds_rpm[0].abs().max(self.speeds_rpm[1].abs())
    }

    /// The size of the duty that holds this size of speed, along the model's straight line.
    pub(crate) fn duty_for(&self, speed_rpm: f64) -> f64 {
        let speed_rpm = speed_rpm.copysign(self.speeds_rpm[0]);
        let duty = (speed_rpm - self.coefficients[OFFSET]) / self.coefficients[GAIN];
        duty * (self.speeds_rpm[0] * self.coefficients[GAIN]).signum()
    }

    /// L/R, or whatever else lags as it does.
    pub(crate) fn winding_s(&self) -> f64 {
        self.shape.lag_s()
    }

    /// What lags besides the winding and the tachometer.
    pub(crate) fn drive_delay_s(&self) -> f64 {
        self.shape.delay_s
    }

    /// Gain and ramp time at this speed, over those of the model.
    pub(crate) fn scale_at(&self, speed_rpm: f64) -> f64 {
        let distance_rpm = speed_rpm - self.centre_rpm();
        let damping = 1.0 - 2.0 * self.coefficients[CURVATURE] * distance_rpm;
        damping.clamp(0.33, 3.0).recip()
    }

    fn swing_numerator(&self, damping: f64) -> [f64; 3] {
        let [first, second] = SWING.map(|term| self.coefficients[term] / self.coefficients[GAIN]);
        [1.0, 2.0 * damping + first, 1.0 + second]
    }

    fn unmeasured(&self, speed_rpm: f64, shape: Shape, gain_factor: f64) -> Continuous {
        let scale = self.scale_at(speed_rpm);
        let plant = Plant {
            gain: gain_factor * scale * self.coefficients[GAIN],
            ramp_time_s: scale * self.model.ramp_time_s.value,
            delay_s: shape.delay_s,
        };
        let mut motor = Continuous::wound(&plant, scale * shape.mechanical_s, shape.lag_s());
        motor.max_loop_gain = scale * self.max_loop_gain;
        match shape.resonance {
            Some(it) => motor.resonant(
                self.swing_numerator(it.damping),
                it.natural_rad_s,
                it.damping,
            ),
            None => motor,
        }
    }

    fn varied(&self, speed_rpm: f64, shape: Shape, gain_factor: f64) -> Response {
        let (scale, gain) = (self.scale_at(speed_rpm), self.coefficients[GAIN]);
        let swing = shape.resonance.map(|it| {
            Section::resonance(
                self.swing_numerator(it.damping),
                it.natural_rad_s,
                it.damping,
            )
        });
        let motor = Section::motor(scale * shape.mechanical_s, shape.lag_s());
        let ramp_time_s = scale * self.model.ramp_time_s.value;
        let mut response = Response::new(gain_factor * scale * gain, ramp_time_s, motor, swing);
        response.max_loop_gain = scale * self.max_loop_gain;
        response.measured(shape.delay_s, &self.tachometer, speed_rpm)
    }
}
