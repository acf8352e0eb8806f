//! A frequency response as measured, with no model in it.
//!
//! The duty switches pseudo-randomly about an operating point. `welch` estimates how the speed and
//! the current answer it at each frequency, `margins` reads a loop's margins off the speed's
//! answer, and `resonance` finds a compliant load from the ratio of the two.

mod margins;
mod resonance;
mod welch;

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::dynamics::{BenchRecord, Dynamics};
use crate::fit::mean;
pub use margins::MeasuredMargins;

/// Below this coherence a point is shown, but nothing is read from it alone.
pub const TRUSTED_COHERENCE: f64 = 0.6;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MeasuredResponse {
    /// The mean speed at which it was measured.
    pub speed_rpm: f64,
    /// The lowest and the highest frequency with a coherence of 0.6 or more.
    pub trusted_hz: Option<[f64; 2]>,
    /// Of the shaft and its load alone, as a torque would excite it.
    pub resonance_hz: Option<f64>,
    /// Below the resonance: where the load swings and the motor stands nearly still.
    pub antiresonance_hz: Option<f64>,
    /// Of the recommended gains, in the board's own loop.
    pub margins: MeasuredMargins,
    pub points: Vec<ResponsePoint>,
}

/// From the duty to the speed that the board measures.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ResponsePoint {
    pub frequency_hz: f64,
    /// In rpm per unit duty.
    pub gain: f64,
    pub phase_deg: f64,
    /// The fraction of the speed's power at this frequency that the duty explains.
    pub coherence: f64,
    /// The same two by the run's model.
    pub model_gain: Option<f64>,
    pub model_phase_deg: Option<f64>,
}

impl MeasuredResponse {
    /// Counted point by point, so that one which is coherent by chance adds little.
    pub fn trusted_decades(&self) -> f64 {
        let trusted = self
            .points
            .iter()
            .filter(|it| it.coherence >= TRUSTED_COHERENCE);
        trusted.count() as f64 / welch::LINES_A_DECADE
    }
}

/// Over `samples`, in which the duty may switch every `bit_s`. `gains` are Kp and Ti.
/// `None` if they are too few, or if the shaft did not keep turning.
pub fn measure(
    record: &BenchRecord,
    (samples, bit_s): (Range<usize>, f64),
    dynamics: Option<&Dynamics>,
    gains: Option<(f64, f64)>,
) -> Option<MeasuredResponse> {
    let is_usable = record.is_consistent() && samples.end <= record.run.time_s.len();
    if !is_usable || !record.run.is_running(samples.clone(), 0.0) {
        return None;
    }
    let speed_rpm = mean(&record.run.speed_rpm[samples.clone()]);
    let lines = welch::lines(record, samples, bit_s);
    let model = dynamics.map(|it| it.response_at(speed_rpm));

    let (mut phase, mut model_phase) = (0.0, 0.0);
    let point = |line: &welch::Line| {
        let modelled = model.as_ref().map(|it| it.at(TAU * line.frequency_hz));
        model_phase = modelled.map_or(0.0, |it| nearest_turn(it, model_phase));
        let phase_here = nearest_turn(line.speed.ratio, phase);
        // Noise must not wind the phase of the points that follow it.
        phase = match (line.speed.is_trusted(), modelled) {
            (true, _) => phase_here,
            (false, Some(_)) => model_phase,
            (false, None) => phase,
        };
        ResponsePoint {
            frequency_hz: line.frequency_hz,
            gain: line.speed.ratio.norm(),
            phase_deg: phase_here.to_degrees(),
            coherence: line.speed.coherence,
            model_gain: modelled.map(Complex64::norm),
            model_phase_deg: modelled.map(|_| model_phase.to_degrees()),
        }
    };
    let points: Vec<_> = lines.iter().map(point).collect();
    let trusted = || lines.iter().filter(|it| it.speed.is_trusted());
    let (resonance_hz, antiresonance_hz) = resonance::find(&lines, &record.tachometer);
    (!points.is_empty()).then(|| MeasuredResponse {
        speed_rpm,
        trusted_hz: (trusted().next().zip(trusted().next_back()))
            .map(|(low, high)| [low.frequency_hz, high.frequency_hz]),
        resonance_hz,
        antiresonance_hz,
        margins: gains
            .map(|it| margins::of(&lines, model.as_ref(), it))
            .unwrap_or_default(),
        points,
    })
}

/// The angle of `value` that is within half a turn of `near_rad`.
fn nearest_turn(value: Complex64, near_rad: f64) -> f64 {
    near_rad + (value * Complex64::cis(-near_rad)).arg()
}
