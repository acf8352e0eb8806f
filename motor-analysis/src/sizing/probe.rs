//! Meeting an unknown motor: small rising steps, until it turns and its time scale shows.

use super::electrical::Electrical;
use super::{Allowance, LARGEST_STALL_A, PEAK_FRACTION, SHORTEST_HOLD_S, SPEED_FRACTION};
use crate::dynamics::{BenchRecord, Dynamics, TICK_S};

const LARGEST_FIRST_STEP: f64 = 0.03;
/// Where the current allowed makes a safe step smaller than this, a slow ramp crosses the dead band.
const CREEP: f64 = 0.025;
/// Of the current allowed: a stalled motor that draws less is given more by a ramp.
const IDLE_FRACTION: f64 = 0.15;
/// Fractions of the highest duty: the largest step, and how far a motor that turns is taken.
const LARGEST_STEP: f64 = 0.1;
const HIGHEST_DUTY: f64 = 0.6;
/// And how far while it has given no model, as behind a dead band of half the range.
const UTMOST_DUTY: f64 = 0.9;
/// Of the highest duty: each step, where no sensor sees what it draws.
const UNSEEN_STEP: f64 = 0.04;
/// Dead time may still hide this much of the current's slope.
const HIDDEN_SLOPE: f64 = 1.5;
const TURNING_PULSES: f64 = 3.0;
const PULSES_IN_A_HOLD: f64 = 8.0;
/// The time scale is known once a step has been followed this long, and the interval of the ramp
/// time is this narrow or holds only times too short to matter.
const WATCHED_RAMP_TIMES: f64 = 2.0;
const KNOWN_RATIO: f64 = 1.6;
const BRIEF_RAMP_S: f64 = 0.025;

/// The next step of the search.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    pub duty: f64,
    pub hold_s: f64,
    /// The duty is too far off for a step, so ramp to it, slowly enough for the board to intervene.
    pub is_creeping: bool,
    /// The shaft turned forwards during the last step.
    pub is_turning: bool,
    /// No further step is needed.
    pub is_done: bool,
}

impl Probe {
    /// The record ends with a span that has samples.
    pub(super) fn next(
        record: &BenchRecord,
        electrical: &Electrical,
        dynamics: Option<&Dynamics>,
        allowed: Allowance,
    ) -> Self {
        // A model that runs against the duty is no model yet.
        let (run, dynamics) = (&record.run, dynamics.filter(|it| it.model.gain.value > 0.0));
        let last = &run.spans[run.spans.len() - 1];
        let (tail, end) = (last.last_part(4), last.samples.end);
        let (duty, speed_rpm) = (run.duty[end - 1], run.mean_speed_rpm(tail.clone()));
        // A slow encoder needs the step before too, which is longer.
        let recent = run.spans[run.spans.len().saturating_sub(2)].samples.start..end;
        let is_turning = record.pulses(recent) >= TURNING_PULSES && speed_rpm > 0.0;
        let held_s = TICK_S
            * run.duty[..end]
                .iter()
                .rev()
                .take_while(|it| **it == duty)
                .count() as f64;
        let mut probe = Self {
            duty,
            hold_s: SHORTEST_HOLD_S,
            is_creeping: false,
            is_turning,
            is_done: false,
        };

        if let Some(dynamics) = dynamics.filter(|_| is_turning) {
            let (ramp_s, factor) = (
                dynamics.model.ramp_time_s.value,
                1.0 + dynamics.doubt.ramp_time,
            );
            let likely_s = ramp_s.midpoint(ramp_s / factor);
            let unwatched_s = WATCHED_RAMP_TIMES * likely_s - dynamics.watched_s.max(held_s);
            if unwatched_s > 0.0 {
                probe.hold_s = unwatched_s.clamp(SHORTEST_HOLD_S, SHORTEST_HOLD_S + held_s);
                return probe;
            }
            probe.is_done = factor * ramp_s < BRIEF_RAMP_S || factor * factor < KNOWN_RATIO;
            // Else the noise that hides the winding's slope would keep every later step small.
            probe.is_done &=
                !record.has_ammeter || electrical.rises().any(|rise| rise.current_a.is_some());
        }
        let current_a = electrical.current_a(tail);
        let mut step = match record.has_ammeter {
            true => largest_step(electrical, current_a, allowed),
            false => UNSEEN_STEP * allowed.duty,
        };
        let is_idle = duty > 0.0 && current_a < IDLE_FRACTION * allowed.current_a;
        if !is_turning && is_idle && step < 0.4 * CREEP {
            (step, probe.is_creeping) = (CREEP.max(0.6 * duty), true);
        }
        if is_turning {
            // Friction hides how steep the line is, the more so the slower the motor runs.
            let gain = dynamics.map_or(4.0 * speed_rpm / duty, |it| it.model.gain.high);
            let by_speed =
                (SPEED_FRACTION * allowed.speed_rpm - speed_rpm) / gain.max(speed_rpm / duty);
            let highest = dynamics.map_or(UTMOST_DUTY, |_| HIGHEST_DUTY);
            step = step.min(by_speed).min(highest * allowed.duty - duty);
            let pulses_s = PULSES_IN_A_HOLD * record.tachometer.pulse_s(speed_rpm);
            probe.hold_s = pulses_s.clamp(SHORTEST_HOLD_S, 0.7);
            // With no room for another step, a rough time scale has to do.
            probe.is_done |= step < 1e-3 && dynamics.is_some();
        }
        probe.duty = (duty + step.max(0.0)).min(allowed.duty);
        probe
    }
}

/// A step may double once the last one has bounded the winding's slope, clear of the brushes' drop.
fn largest_step(electrical: &Electrical, current_a: f64, allowed: Allowance) -> f64 {
    let peak_a = PEAK_FRACTION * allowed.current_a;
    let first = (allowed.duty * peak_a / LARGEST_STALL_A).clamp(1.2e-3, LARGEST_FIRST_STEP);
    let grown = electrical.rises().last().map_or(first, |rise| {
        let growth = if rise.conducted { 2.0 } else { 1.0 };
        first.max(growth * rise.duty)
    });
    let room = |slope| (peak_a - current_a) / (HIDDEN_SLOPE * slope);
    let by_current = electrical.amps_per_duty().map_or(1.0, room);
    grown.min(by_current).min(LARGEST_STEP * allowed.duty)
}
