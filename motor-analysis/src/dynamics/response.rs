//! From the duty to the speed that the board's loop sees, at one operating speed.

use num_complex::Complex64;

use super::record::{TICK_S, Tachometer};
use super::section::Section;
use crate::fit::dot;

/// Points across an encoder's window, and across the time for which a reading is held.
const WINDOW_POINTS: usize = 8;

/// A linear model at a loop's period, so it includes the hold of the duty.
#[derive(Debug, Clone, PartialEq)]
pub struct Response {
    pub(crate) gain: f64,
    /// The mean time from a change of duty to the change of the measured speed.
    pub(crate) lag_s: f64,
    /// The board's tick, unless the loop is somebody else's.
    pub(crate) period_s: f64,
    /// Kp times the gain, where the motor was found to ring sooner than its model. Else infinite.
    pub(crate) max_loop_gain: f64,
    pub(super) sections: [Section; 3],
    /// The delay and the encoder together: how many ticks ago, and with what weight.
    pub(super) taps: Vec<(usize, f64)>,
}

impl Response {
    /// A motor with no delay, whose speed is known at once.
    pub(super) fn new(gain: f64, ramp_time_s: f64, motor: Section, swing: Option<Section>) -> Self {
        let unity = Section::new([1.0, 0.0, 0.0], [0.0; 2]);
        Self {
            gain,
            lag_s: ramp_time_s,
            period_s: TICK_S,
            max_loop_gain: f64::INFINITY,
            sections: [motor, swing.unwrap_or(unity), unity],
            taps: vec![(0, 1.0)],
        }
    }

    /// The same motor, `delay_s` later and through a tachometer at `speed_rpm`.
    pub(super) fn measured(mut self, delay_s: f64, by: &Tachometer, speed_rpm: f64) -> Self {
        let (pulse_s, fraction) = (by.pulse_s(speed_rpm), by.filter_gain());
        let point = |index: usize| (index as f64 + 0.5) / WINDOW_POINTS as f64;
        let pairs = WINDOW_POINTS * WINDOW_POINTS;
        self.taps.clear();
        for pair in 0..pairs {
            let age_s = pulse_s * point(pair % WINDOW_POINTS);
            let within_s = pulse_s.max(TICK_S) * point(pair / WINDOW_POINTS);
            let ticks = (delay_s + age_s + within_s) / TICK_S;
            for (ago, weight) in [(0, 1.0 - ticks.fract()), (1, ticks.fract())] {
                let (ago, weight) = (ticks as usize + ago, weight / pairs as f64);
                match self.taps.iter_mut().find(|(known, _)| *known == ago) {
                    Some((_, sum)) => *sum += weight,
                    None => self.taps.push((ago, weight)),
                }
            }
        }
        self.sections[2] = Section::new([fraction, 0.0, 0.0], [fraction - 1.0, 0.0]);
        self.lag_s += delay_s + by.lag_s(speed_rpm);
        self
    }

    /// In rpm per unit duty.
    pub(crate) fn at(&self, rad_s: f64) -> Complex64 {
        let lag = Complex64::cis(-rad_s * self.period_s);
        let tap = |&(ago, weight): &(usize, f64)| weight * lag.powu(ago as u32);
        let filters: Complex64 = self.sections.iter().map(|it| it.at(lag)).product();
        self.gain * filters * self.taps.iter().map(tap).sum::<Complex64>()
    }

    /// Takes each tick's duty, and gives the speed that the next tick sees, over the gain.
    pub(crate) fn stepper(&self) -> impl FnMut(f64) -> f64 {
        let [motor, swing, filter] = self.sections;
        let mut sections = [motor.a_tick_ahead(), swing, filter];
        let length = self.taps.iter().map(|(ago, _)| ago + 1).max().unwrap_or(1);
        // A ring that is written twice, so that the past is always one slice, newest first.
        let (mut ring, mut newest) = (vec![0.0; 2 * length], 0_usize);
        let soonest = self.taps.iter().map(|(ago, _)| *ago).min().unwrap_or(0);
        let mut weights = vec![0.0; length - soonest];
        (self.taps.iter()).for_each(|(ago, weight)| weights[ago - soonest] += weight);
        move |duty| {
            newest = newest.checked_sub(1).unwrap_or(length - 1);
            let speed = (sections.iter_mut()).fold(duty, |value, it| it.next(value));
            (ring[newest], ring[newest + length]) = (speed, speed);
            dot(&weights, &ring[newest + soonest..])
        }
    }
}
