//! How many pulses a turn has, going by ripple that is locked to the shaft.
//!
//! An off-centre or uneven disc repeats once a turn. Counted in turns of the stated length, its
//! lines therefore lie at whole numbers, the first among them. A disc of few pulses shows better
//! as a pattern. Either must show at two speeds, so that nothing which repeats in time can pass for one.
//! Cogging is locked to the shaft too, and few pulses alias it to any order. But it is one line, and the
//! rotor's inertia smooths it as the speed rises.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::record::BenchRecord;
use super::ripple::Disc;
use super::trace::Trace;
use crate::fit::{add_scaled, dot, mean};
use crate::rig_record::{Span, SpanKind};

/// In cycles a turn. Beyond it lie cogging, and a disc behind a gearbox.
const HIGHEST_LINE: f64 = 4.6;
const MIN_TURNS: f64 = 5.0;
const MAX_TURNS: f64 = 24.0;
const MAX_READINGS: usize = 800;
const MIN_CYCLES: f64 = 3.0;
/// A line's power, where noise alone gives 1 on average: that of one that is there, or that is not.
const CLEAR_POWER: f64 = 12.0;
const ABSENT_POWER: f64 = 4.0;
/// A line with less than this fraction of another's size may be its sidelobe.
const SIDELOBE_FRACTION: f64 = 0.3;
/// A disc with fewer pulses has too few harmonics for a missing one to mean anything.
const MIN_DISC_PULSES: u32 = 7;
/// As a fraction of the speed, cogging falls with its first or second power, and a disc's error not at all.
const FADING_POWER: f64 = 0.7;
/// A pattern with this fraction of its power in one line may be cogging.
const ONE_LINE: f64 = 0.8;
/// Fractions by which two speeds differ: at the least, and enough to show ripple fading.
const APART: [f64; 2] = [0.05, 0.25];

/// The end of a held step, in whole turns.
struct Tail {
    turns: Vec<f64>,
    /// Each reading's distance from the trend, as a fraction of the speed.
    excess: Vec<f64>,
    length_turns: f64,
    speed_rpm: f64,
    disc: Option<Disc>,
}

/// A frequency in two tails.
#[derive(Debug, Clone, Copy)]
struct Line {
    cycles_a_turn: f64,
    /// In the tail where it is less, as a fraction of the speed.
    size: f64,
    /// The lower, then the higher.
    powers: [f64; 2],
    fades: bool,
}

/// After how many pulses the ripple repeats, if that contradicts the stated pulses in a turn.
pub fn contradicting_period_pulses(record: &BenchRecord) -> Option<f64> {
    let held = record.run.spans_of(SpanKind::ConstantDuty);
    let mut tails: Vec<Tail> = held.filter_map(|span| Tail::of(record, span)).collect();
    // A short tail may show only a strong harmonic of the pattern.
    let confirmed_pulses = |tail: &Tail| {
        let disc = tail.disc?;
        let again = tails.iter().filter_map(|it| Some((it, it.disc?)));
        let again =
            again.filter(|(it, seen)| seen.pulses == disc.pulses && it.apart(tail) > APART[0]);
        let (other, seen) = again.max_by(|a, b| a.0.apart(tail).total_cmp(&b.0.apart(tail)))?;
        let is_cogging = disc.largest_line.max(seen.largest_line) > ONE_LINE
            && (other.apart(tail) < APART[1] || fades([(tail, disc.size), (other, seen.size)]));
        (!is_cogging).then_some(disc.pulses)
    };
    let disc_pulses = tails.iter().filter_map(confirmed_pulses).max();
    tails.sort_by_key(|it| it.turns.len());
    let longest = tails.pop()?;
    let apart_by = |least: f64| tails.iter().rposition(|it| it.apart(&longest) > least);
    let other = tails.swap_remove(apart_by(APART[1]).or(apart_by(APART[0]))?);
    let (mut pair, pulses) = ([other, longest], record.tachometer.pulses_per_rev);
    let highest = HIGHEST_LINE.min(0.5 * f64::from(pulses));

    let take_out = |cycles: u32| {
        let line = Line::at(cycles.into(), &pair);
        pair.iter_mut()
            .for_each(|tail| tail.remove_line(cycles.into()));
        line
    };
    let whole: Vec<Line> = (1..=highest as u32).map(take_out).collect();
    // Behind a gearbox a disc repeats within a turn, but the shaft's own runout is there too.
    let has_runout = whole.first().is_some_and(|it| it.powers[1] > ABSENT_POWER);
    let disc = disc_pulses.filter(|&disc| match pulses.is_multiple_of(disc) {
        true => is_miscounted(pulses / disc, pulses) && !has_runout,
        false => f64::from(pulses) < HIGHEST_LINE * f64::from(disc),
    });
    disc.map(f64::from).or_else(|| {
        let lowest =
            stray_line(&pair, &whole, highest).or_else(|| lowest_multiple(&whole, pulses))?;
        Some(f64::from(pulses) / lowest.cycles_a_turn)
    })
}

/// Whether both edges of one channel, or all four of two, may have been counted as pulses.
fn is_miscounted(cycles_a_turn: u32, pulses: u32) -> bool {
    matches!(cycles_a_turn, 2 | 4)
        && pulses.is_multiple_of(cycles_a_turn)
        && pulses / cycles_a_turn >= MIN_DISC_PULSES
}

/// The lowest peak that is left once the whole numbers are out: the true turn.
fn stray_line(pair: &[Tail; 2], whole: &[Line], highest: f64) -> Option<Line> {
    let [a, b] = [pair[0].length_turns, pair[1].length_turns];
    let grid = (0..).map(|step| MIN_CYCLES / a.min(b) + f64::from(step) / (4.0 * a.max(b)));
    let within = grid.take_while(|cycles| *cycles <= highest);
    let scan: Vec<Line> = within.map(|cycles| Line::at(cycles, pair)).collect();
    let largest = scan
        .iter()
        .chain(whole)
        .map(|it| it.size)
        .fold(0.0, f64::max);
    let is_peak = |near: &&[Line]| {
        let least = (SIDELOBE_FRACTION * largest)
            .max(near[0].size)
            .max(near[2].size);
        near[1].powers[0] > CLEAR_POWER && near[1].size >= least
    };
    scan.windows(3).find(is_peak).map(|near| near[1])
}

fn lowest_multiple(whole: &[Line], pulses: u32) -> Option<Line> {
    let first = whole.iter().find(|it| it.powers[1] > ABSENT_POWER)?;
    let is_clear = first.powers[0] > CLEAR_POWER;
    (is_clear && !first.fades && is_miscounted(first.cycles_a_turn as u32, pulses))
        .then_some(*first)
}

/// Whether a ripple of these sizes falls with the speed as cogging does.
fn fades(mut seen: [(&Tail, f64); 2]) -> bool {
    seen.sort_by(|a, b| a.0.speed_rpm.total_cmp(&b.0.speed_rpm));
    let [slow, fast] = seen.map(|(tail, size)| size * tail.speed_rpm.powf(FADING_POWER));
    fast < slow
}

impl Line {
    fn at(cycles_a_turn: f64, pair: &[Tail; 2]) -> Self {
        let [(size_a, power_a), (size_b, power_b)] = pair.each_ref().map(|tail| {
            let pairs = tail.turns.iter().zip(&tail.excess);
            let waves =
                pairs.map(|(turn, excess)| excess * Complex64::cis(TAU * cycles_a_turn * turn));
            let (sum, squares) = (waves.sum::<Complex64>(), dot(&tail.excess, &tail.excess));
            (
                2.0 * sum.norm() / tail.turns.len() as f64,
                sum.norm_sqr() / squares,
            )
        });
        Self {
            cycles_a_turn,
            size: size_a.min(size_b),
            powers: [power_a.min(power_b), power_a.max(power_b)],
            fades: fades([(&pair[0], size_a), (&pair[1], size_b)]),
        }
    }
}

impl Tail {
    fn of(record: &BenchRecord, span: &Span) -> Option<Self> {
        let (samples, pulses) = (
            span.last_part(2),
            f64::from(record.tachometer.pulses_per_rev),
        );
        if record.pulses(samples.clone()).abs() < MIN_TURNS * pulses {
            return None;
        }
        let start = samples
            .start
            .max(samples.end.saturating_sub(20 * MAX_READINGS));
        let mut trace = Trace::new(record, start..samples.end, 0.0);
        let readings = &mut trace.readings;
        let last = readings.last()?.pulse;
        let back_turns = |pulse: u64| (last - pulse) as f64 / pulses;
        let first = readings[readings.len().saturating_sub(MAX_READINGS)].pulse;
        let length_turns = back_turns(first).floor().min(MAX_TURNS);
        if length_turns < MIN_TURNS {
            return None;
        }
        readings.retain(|it| back_turns(it.pulse) < length_turns);
        let (turns, speeds_rpm): (Vec<f64>, Vec<f64>) = readings
            .iter()
            .map(|it| (back_turns(it.pulse), it.speed_rpm))
            .unzip();
        let speed_rpm = mean(&speeds_rpm);
        let mut tail = Self {
            excess: speeds_rpm.iter().map(|rpm| rpm / speed_rpm - 1.0).collect(),
            turns,
            length_turns,
            speed_rpm: speed_rpm.abs(),
            disc: None,
        };
        // The motor may still be settling. These two are orthogonal over the tail.
        let across = |turn: f64| 2.0 * turn / length_turns - 1.0;
        tail.remove(across);
        tail.remove(|turn| 3.0 * across(turn).powi(2) - 1.0);
        tail.disc = Disc::of(&trace, &tail.excess);
        Some(tail)
    }

    fn apart(&self, other: &Self) -> f64 {
        (self.speed_rpm / other.speed_rpm).ln().abs()
    }

    fn remove_line(&mut self, cycles_a_turn: f64) {
        self.remove(|turn| (TAU * cycles_a_turn * turn).cos());
        self.remove(|turn| (TAU * cycles_a_turn * turn).sin());
    }

    fn remove(&mut self, shape: impl Fn(f64) -> f64) {
        let column: Vec<f64> = self.turns.iter().copied().map(shape).collect();
        // At two pulses a cycle, the sine is nothing but rounding.
        let size = dot(&column, &self.excess) / dot(&column, &column).max(1.0);
        add_scaled(&mut self.excess, -size, &column);
    }
}
