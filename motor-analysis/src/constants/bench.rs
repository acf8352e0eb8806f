//! What a rig's run gives the fit.

use std::ops::Range;

use super::RPM_PER_RAD_S;
use super::evidence::{Evidence, Guess};
use super::model::*;
use super::segment::{MAX_SEGMENTS, Segment, Tick};
use crate::dynamics::{BenchRecord, Dynamics, TICK_S, Trace, white_noise};
use crate::rig_record::SpanKind;
use crate::sizing::amps_per_duty;

/// Under this fraction of the top speed, stiction and cogging rule.
const RUNNING_FRACTION: f64 = 0.08;
/// Between pulses that are further apart, the shaft may have stuck. Up to this fraction of the top
/// speed, such running is left out too.
const LONGEST_PULSE_S: f64 = 0.08;
const BRISK_FRACTION: f64 = 0.45;
const MIN_SAMPLES: usize = 100;
/// Bounds the work, however long the run: so many ramp times are read, within these seconds.
const MAX_RAMP_TIMES: f64 = 200.0;
const MAX_TIME_S: [f64; 2] = [30.0, 300.0];
/// A longer gap is a pause, or may hide a whole step.
const LONGEST_GAP_S: f64 = 0.05;
/// The longest block, unless a quarter of the ramp time is longer.
const LONGEST_BLOCK_S: f64 = 0.1;
const LONGEST_RATTLE_S: f64 = 0.05;
/// The board's reading is the mean of the last 0.2 ms, and a sensor may have a filter too.
const CURRENT_LAG_S: f64 = 0.15e-3;

/// A shaft that `has_play` is watched over whole responses, in which its momentum still adds up.
pub(super) fn evidence(
    record: &BenchRecord,
    dynamics: &Dynamics,
    pwm_hz: f64,
    has_play: bool,
) -> Option<Evidence> {
    let (supply_v, ammeter) = (dynamics.resting_v, record.ammeter());
    let plant = dynamics.model.plant();
    let lag_s = dynamics.winding_s() + dynamics.drive_delay_s().max(0.0);
    // To the speed alone, play is a delay that is taken from the ramp time.
    let play_s = if has_play { lag_s } else { 0.0 };
    // The model's shaft is rigid, and over a whole swing so is the real one.
    let swing_s = dynamics.resonance_hz().map_or(TICK_S, f64::recip);
    let shortest_s =
        swing_s.max(f64::from(has_play) * (plant.ramp_time_s + lag_s).min(LONGEST_RATTLE_S));
    let lengths_s = [shortest_s, LONGEST_BLOCK_S.max(0.25 * plant.ramp_time_s)];
    let segments = select(record, dynamics, lengths_s.map(|it| (it / TICK_S).round()));
    let guess = Guess {
        supply_v,
        resistance_ohm: amps_per_duty(record).map(|amps| supply_v / amps),
        ke_v_s_per_rad: RPM_PER_RAD_S * supply_v / plant.gain.abs(),
        ramp_time_s: plant.ramp_time_s + play_s,
        lag_s: lag_s - play_s,
        top_rad_s: dynamics.fastest_rpm() / RPM_PER_RAD_S,
    };
    let mut evidence = Evidence::new(segments, guess, TICK_S, pwm_hz)?;
    evidence.tachometer = Some(record.tachometer);
    evidence.current_noise_a = ammeter.noise_a.max(1e-3);
    evidence.bus_noise_v = white_noise(record.run.bus_v);
    evidence.swings = has_play || dynamics.resonance_hz().is_some();
    evidence.believe(SPEED_LAG, 0.0, 0.5 * play_s / TICK_S);
    let drop_v = 0.5 * supply_v * dynamics.duty_for(0.0).max(0.01);
    evidence.believe(DROP[0], drop_v, supply_v);
    evidence.believe(CURRENT_LAG, CURRENT_LAG_S.ln(), 0.7);
    evidence.believe(ZERO, 0.0, (ammeter.zero_error_a / 3.0).max(1e-4));
    Some(evidence)
}

/// The longest few, longest first.
fn select(record: &BenchRecord, dynamics: &Dynamics, lengths: [f64; 2]) -> Vec<Segment> {
    let run = &record.run;
    let top_rpm = run.top_speed_rpm().min(2.0 * dynamics.fastest_rpm());
    let watched_rpm = record.tachometer.pulse_s(1.0) / LONGEST_PULSE_S;
    let min_rpm = watched_rpm.clamp(RUNNING_FRACTION * top_rpm, BRISK_FRACTION * top_rpm);
    let mut segments: Vec<Range<usize>> = Vec::new();
    for index in (0..run.time_s.len()).filter(|&it| run.speed_rpm[it].abs() > min_rpm) {
        match segments.last_mut() {
            Some(last)
                if last.end == index
                    && run.time_s[index] - run.time_s[index - 1] < LONGEST_GAP_S
                    && run.speed_rpm[index] * run.speed_rpm[index - 1] > 0.0 =>
            {
                last.end += 1;
            }
            _ => segments.push(index..index + 1),
        }
    }
    segments.sort_by_key(|it| std::cmp::Reverse(it.len()));
    let room_s = MAX_RAMP_TIMES * dynamics.model.ramp_time_s.value;
    let mut room = (room_s.clamp(MAX_TIME_S[0], MAX_TIME_S[1]) / TICK_S) as usize;
    let longest = segments.into_iter().filter_map(|segment| {
        let length = segment.len().min(room);
        room -= length;
        (length >= MIN_SAMPLES).then_some(segment.start..segment.start + length)
    });
    let segments = longest.map(|samples| segment(record, dynamics, samples, lengths));
    let usable = segments.take(MAX_SEGMENTS);
    usable.filter(|it| it.trace.readings.len() >= 4).collect()
}

fn segment(
    record: &BenchRecord,
    dynamics: &Dynamics,
    samples: Range<usize>,
    lengths: [f64; 2],
) -> Segment {
    let (run, zero_a) = (&record.run, record.current_zero_a());
    let direction = run.speed_rpm[samples.start].signum();
    let trace = Trace::new(record, samples.clone(), dynamics.resting_v);
    let tick_at = |time_s: f64| ((time_s - run.time_s[samples.start]) / TICK_S).round();
    let mut ticks: Vec<Tick> = Vec::with_capacity(trace.input.len());
    let mut currents_a = vec![f64::NAN; trace.input.len()];
    for index in samples.clone() {
        let span = run.span_at(index);
        let tick = Tick {
            duty: direction * run.duty[index],
            // The bus is read at the end of the tick that a duty was applied for.
            bus_v: run.bus_v[(index + 1).min(samples.end - 1)],
            load: run.load[index],
            is_off: record.released[index] || span.is_some_and(|it| it.kind == SpanKind::Coast),
        };
        // Where samples were lost, this tick's duty began with its span.
        let now = trace.tick_of(record, index);
        let began = (tick_at(span.map_or(0.0, |it| it.start_s)) as usize).clamp(ticks.len(), now);
        ticks.resize(began, ticks.last().copied().unwrap_or(tick));
        ticks.resize(now + 1, tick);
        currents_a[now] = run.current_a[index] - zero_a;
    }
    let starts = Vec::from_iter(run.spans.iter().map(|it| tick_at(it.start_s) as isize));
    Segment::new((ticks, trace, direction), &currents_a, &starts, lengths)
}
