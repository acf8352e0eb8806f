//! Gains for somebody else's loop: its period, its way of measuring speed, and its filter.
//!
//! Each period the loop reads the speed, adds Kp·T/Ti times the error to its integral, and at once
//! writes a duty that is held until the next. Margins are those of that discrete loop. Predictions
//! are of the shaft, which can overshoot by more between two readings than either shows.

mod advice;
mod feedforward;
mod predict;

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Recommendation, SampledLoop, TuningRequest, recommend};
use crate::dynamics::{Continuous, Dynamics, Sensing, TICK_S, Tachometer};
pub use advice::DigitalError;
pub use feedforward::Feedforward;
pub use predict::Following;

/// Gains are printed rounded, and Ms is found on a grid, so the search stops this far short.
const SENSITIVITY_RESERVE: f64 = 0.998;
/// Ripple that is locked to the shaft shakes the duty as noise does, but it has no tails.
pub const RIPPLE_WEIGHT: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpeedMeasure {
    /// The change of the encoder's count over one period.
    Counts,
    /// The time between the encoder's latest edges.
    Edges,
}

/// A digital speed loop other than the board's own.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct DigitalLoop {
    pub period_s: f64,
    pub measure: SpeedMeasure,
    /// The edges in a turn that it counts or times. Null where timing them adds no lag to the model.
    pub counts_per_rev: Option<u32>,
    /// The mean lag of a first-order filter on the measured speed.
    pub filter_s: f64,
    /// From no duty to full duty. Null for an output that is not rounded.
    pub output_steps: Option<u32>,
}

impl DigitalLoop {
    /// With no filter, and an output that is not rounded.
    pub fn new(period_s: f64, measure: SpeedMeasure, counts_per_rev: Option<u32>) -> Self {
        Self {
            period_s,
            measure,
            counts_per_rev,
            filter_s: 0.0,
            output_steps: None,
        }
    }

    /// The same loop on this encoder, unless it names its own count.
    pub fn reading(mut self, encoder: &Tachometer) -> Self {
        let per_pulse = match self.measure {
            SpeedMeasure::Counts => encoder.counts_per_pulse,
            SpeedMeasure::Edges => 1,
        };
        let own = (!encoder.is_reported()).then_some(encoder.pulses_per_rev * per_pulse);
        self.counts_per_rev = self.counts_per_rev.or(own);
        self
    }

    /// The speed that makes one count in a period.
    pub fn count_rpm(&self) -> Option<f64> {
        Some(60.0 / (f64::from(self.counts_per_rev?) * self.period_s))
    }

    /// The fraction of its error that the filter takes up in a period.
    pub fn filter_gain(&self) -> f64 {
        self.period_s / (self.period_s + self.filter_s)
    }

    fn sensing(&self, speed_rpm: f64) -> Sensing {
        let pulse_s = self
            .count_rpm()
            .map(|it| self.period_s * it / speed_rpm.abs());
        let (window_s, age_s) = match (self.measure, pulse_s) {
            (SpeedMeasure::Counts, _) => (self.period_s, 0.0),
            // Edges that come thick and fast are timed a millisecond's worth at a time.
            (SpeedMeasure::Edges, Some(it)) => (it.max(self.period_s.min(TICK_S)), it),
            (SpeedMeasure::Edges, None) => (0.0, 0.0),
        };
        Sensing {
            window_s,
            age_s,
            filter_s: self.filter_s,
        }
    }

    /// Each count is off by up to one, evenly. A reading is the difference of two, so a filter takes
    /// out more of this noise than of white noise.
    fn counting_noise_rpm(&self) -> f64 {
        let (count_rpm, fraction) = (self.count_rpm().unwrap_or(0.0), self.filter_gain());
        match self.measure {
            SpeedMeasure::Counts => count_rpm * fraction / (6.0 * (2.0 - fraction)).sqrt(),
            SpeedMeasure::Edges => 0.0,
        }
    }
}

/// As in "counts 32 edges a turn, and writes 255 steps".
impl fmt::Display for DigitalLoop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.measure, self.counts_per_rev) {
            (SpeedMeasure::Counts, Some(edges)) => write!(f, "counts {edges} edges a turn")?,
            (_, Some(edges)) => write!(f, "times {edges} edges a turn")?,
            (_, None) => write!(f, "times the encoder's edges")?,
        }
        if self.filter_s > 0.0 {
            write!(f, ", filters by {} ms", (1e6 * self.filter_s).round() / 1e3)?;
        }
        (self.output_steps).map_or(Ok(()), |steps| write!(f, ", and writes {steps} steps"))
    }
}

/// A motor in a [`DigitalLoop`].
#[derive(Debug, Clone)]
pub struct DigitalPlant {
    controller: DigitalLoop,
    /// The best estimate, then the other plausible motors, each with its speed in rpm.
    motors: Vec<(Continuous, f64)>,
    /// RMS, after the loop's filter, and without the noise of counting.
    noise_rpm: f64,
    /// What predictions are seen through. Without one they are of the shaft itself.
    witness: Option<Tachometer>,
}

impl DigitalPlant {
    /// The request's plants at half of full speed. The loop's own lags are added to their delay.
    pub fn first_order(request: &TuningRequest, controller: DigitalLoop) -> Self {
        let motor = |plant: &crate::Plant| {
            let mut motor = Continuous::first_order(plant);
            motor.delay_s = motor.delay_s.max(request.sample_period_s.unwrap_or(0.0));
            (motor, 0.5 * request.plant.gain)
        };
        let plants = [&request.plant].into_iter().chain(&request.plausible);
        Self {
            controller,
            motors: plants.map(motor).collect(),
            noise_rpm: 0.0,
            witness: None,
        }
    }

    /// A run's motor without the board's tachometer, and off by at least the fraction `doubt`.
    pub fn fitted(dynamics: &Dynamics, controller: DigitalLoop, doubt: f64) -> Self {
        let (controller, fraction) = (
            controller.reading(&dynamics.tachometer),
            controller.filter_gain(),
        );
        let [noise_rpm, ripple_rpm] = match controller.measure {
            SpeedMeasure::Counts => [0.0, dynamics.ripple_rpm],
            SpeedMeasure::Edges => dynamics.unfiltered_rpm,
        };
        Self {
            controller,
            motors: dynamics.plausible_motors(doubt),
            noise_rpm: noise_rpm.hypot(RIPPLE_WEIGHT * ripple_rpm)
                * (fraction / (2.0 - fraction)).sqrt(),
            witness: None,
        }
    }

    /// At one speed, and predicted as the board would record it, to set beside a trial.
    pub fn on_the_rig(dynamics: &Dynamics, controller: DigitalLoop, speed_rpm: f64) -> Self {
        Self {
            motors: vec![(dynamics.motor_at(speed_rpm), speed_rpm)],
            witness: Some(dynamics.tachometer).filter(|it| !it.is_reported()),
            ..Self::fitted(dynamics, controller, 0.0)
        }
    }

    /// On a supply of `ratio` times the volts.
    pub fn supplied(mut self, ratio: f64) -> Self {
        (self.motors.iter_mut()).for_each(|(motor, _)| motor.gain *= ratio);
        self
    }

    /// With an output that takes effect so much later.
    pub fn delayed(mut self, time_s: f64) -> Self {
        (self.motors.iter_mut()).for_each(|(motor, _)| motor.delay_s += time_s);
        self
    }

    pub fn controller(&self) -> DigitalLoop {
        self.controller
    }

    /// The best estimate, as the loop's readings show it.
    pub fn sampled(&self) -> SampledLoop {
        self.sample(&self.motors[0])
    }

    fn sample(&self, (motor, speed_rpm): &(Continuous, f64)) -> SampledLoop {
        let sensing = self.controller.sensing(*speed_rpm);
        SampledLoop::new(motor.sampled(self.controller.period_s, sensing))
    }

    /// Like [`tune`](super::tune). The request's noise, if it gives one, replaces the motor's own.
    pub fn recommend(&self, request: &TuningRequest) -> Result<Recommendation, DigitalError> {
        self.check_ranges()?;
        let (nominal, speed_rpm) = &self.motors[0];
        let (period_s, sensing) = (
            self.controller.period_s,
            self.controller.sensing(*speed_rpm),
        );
        let noise_rpm = request.output_noise_rms.unwrap_or(self.noise_rpm);
        let mut terms = request.clone();
        terms.control_period_s = Some(period_s);
        terms.check()?;
        self.check_fit()?;
        terms.plant.gain = nominal.gain;
        terms.plant.delay_s = nominal.delay_s + sensing.lag_s();
        terms.sample_period_s = None;
        terms.output_noise_rms = Some(noise_rpm.hypot(self.controller.counting_noise_rpm()));
        terms.max_sensitivity = (SENSITIVITY_RESERVE * request.max_sensitivity)
            .max(*super::MAX_SENSITIVITY_RANGE.start());

        let loops: Vec<_> = self.motors.iter().map(|it| self.sample(it)).collect();
        let mut report = recommend(&terms, &loops)?;
        report.max_sensitivity_limit = request.max_sensitivity;
        for tuning in report.rules.values_mut().chain(&mut report.tuning) {
            self.foresee(tuning);
        }
        report.forget_formulas();
        report.warnings.extend(self.warnings(&terms, &loops));
        Ok(report)
    }
}
