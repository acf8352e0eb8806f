//! The measured speed, without the ripple that repeats with the shaft's angle.
//!
//! The ripple is learnt from what the model, given the recorded duty, leaves unexplained. That is
//! the same with or without a loop, so a slow shaft can draw on the turns of earlier steps too.

use std::ops::Range;

use super::predicted::left_by_loop;
use crate::dynamics::{BenchRecord, Dynamics, TICK_S, Trace, clean_readings};
use crate::fit::median;
use crate::step::stats::smooth;
use crate::tuning::PredictedResponse;

/// Of the usual distance from the model. More comes of a step, which must not pass for ripple.
const MAX_RIPPLE: f64 = 4.0;
const ENOUGH_TURNS: f64 = 30.0;
/// Of the speed in question. The ripple of a shaft that turns at another is not the same.
const ALIKE_SPEEDS: Range<f64> = 0.6..1.6;

/// On each tick of an unbroken part of a run, as the board's filter would show it.
#[derive(Debug)]
pub struct ShaftSpeed {
    start_s: f64,
    speed_rpm: Vec<f64>,
}

impl ShaftSpeed {
    /// `closed_loop` is that of `samples`, if they have one. Without `dynamics` the ripple stays in.
    /// `None` unless the shaft keeps turning one way.
    pub fn new(
        record: &BenchRecord,
        samples: Range<usize>,
        dynamics: Option<&Dynamics>,
        closed_loop: Option<&PredictedResponse>,
    ) -> Option<Self> {
        let (run, tachometer) = (&record.run, &record.tachometer);
        if !record.is_consistent() || !run.is_running(samples.clone(), 0.0) {
            return None;
        }
        let mean_rpm = run.mean_speed_rpm(samples.clone());
        let leads_up = |index: &usize| {
            ALIKE_SPEEDS.contains(&(run.speed_rpm[*index] / mean_rpm))
                && run.time_s[index + 1] - run.time_s[*index] < 1.5 * TICK_S
        };
        let wanted = (ENOUGH_TURNS * 60.0 / (TICK_S * mean_rpm.abs())) as usize;
        let earlier = (samples.end.saturating_sub(wanted)..samples.start).rev();
        let first = earlier.take_while(leads_up).last().unwrap_or(samples.start);
        let mut trace = Trace::new(
            record,
            first..samples.end,
            dynamics.map_or(0.0, |it| it.resting_v),
        );
        if let Some(dynamics) = dynamics {
            let excess = unexplained(&trace, dynamics, mean_rpm)?;
            clean_readings(&mut trace, excess, tachometer);
        }
        let readings = || trace.readings.iter();
        let mut ripple_rpm = trace.filtered(
            readings().map(|it| it.speed_rpm - it.smooth_rpm()),
            tachometer,
        );
        if let Some(response) = closed_loop {
            ripple_rpm = left_by_loop(&ripple_rpm, response);
        }
        let shown_rpm = trace.filtered(readings().map(|it| it.speed_rpm), tachometer);
        Some(Self {
            start_s: run.time_s[first],
            speed_rpm: shown_rpm
                .iter()
                .zip(ripple_rpm)
                .map(|(a, b)| a - b)
                .collect(),
        })
    }

    /// As far as it is known.
    pub(super) fn during(&self, time_s: &Range<f64>) -> &[f64] {
        let tick = |at_s: f64| {
            (((at_s - self.start_s) / TICK_S).round() as usize).min(self.speed_rpm.len())
        };
        &self.speed_rpm[tick(time_s.start)..tick(time_s.end)]
    }
}

/// Of each reading, as a fraction of it. What lasts for a whole turn, as a load does, is left out.
fn unexplained(trace: &Trace, dynamics: &Dynamics, speed_rpm: f64) -> Option<Vec<f64>> {
    let modelled_rpm = dynamics.read_changes_rpm(trace, speed_rpm);
    let pairs = trace.readings.iter().zip(modelled_rpm);
    let (pulses, errors_rpm): (Vec<f64>, Vec<f64>) = pairs
        .map(|(it, modelled)| (it.pulse as f64, it.speed_rpm - modelled))
        .unzip();
    // An odd count of pulses, so that the mean is centred.
    let turn_pulses = f64::from(dynamics.tachometer.pulses_per_rev | 1);
    let trend_rpm = smooth(&pulses, &errors_rpm, turn_pulses);
    let parts = errors_rpm.iter().zip(trend_rpm).zip(&trace.readings);
    let excess = parts.map(|((error, trend), it)| (error - trend) / it.speed_rpm);
    let mut sizes = Vec::from_iter(excess.clone().map(f64::abs));
    let most = MAX_RIPPLE * (!sizes.is_empty()).then(|| median(&mut sizes))?;
    Some(excess.map(|it| it.max(-most).min(most)).collect())
}
