//! A motor that is switched off, or trips, while its input is logged as unchanged.

use super::holds::{Hold, Holds};
use crate::Record;
use crate::fit::{extremes, mean, median};

const BLOCKS: usize = 128;
/// Fractions of the plateau: on it, risen from the start, and fallen away.
const ON: f64 = 0.85;
const RISEN: f64 = 0.15;
const OFF: f64 = 0.5;
/// A lower plateau, as a fraction of the log's amplitude, may be ripple; a shorter fall, a lost reading.
const MIN_PLATEAU: f64 = 0.25;
const MIN_BLOCKS_OFF: usize = 4;

/// The holds again, each that falls away from its plateau split there, and the rows where they do.
pub fn split(record: &Record, holds: Holds) -> (Holds, Vec<usize>) {
    let (mut ranges, mut cuts) = (Vec::new(), Vec::new());
    let (low, high) = extremes(&Vec::from_iter(holds.all.iter().map(|hold| hold.level)));
    let amplitude = (high - low) / 2.0;
    for (index, hold) in holds
        .all
        .iter()
        .enumerate()
        .filter(|(_, it)| !it.rows.is_empty())
    {
        let before = index.checked_sub(1).map(|before| &holds.all[before]);
        let speeds_up = before.is_none_or(|before| hold.input.abs() > before.input.abs());
        let from = before.map_or(0.0, |before| before.level);
        match cut(record, hold, from, amplitude).filter(|_| speeds_up && hold.input != 0.0) {
            Some(cut) => {
                ranges.extend([hold.rows.start..cut, cut..hold.rows.end]);
                cuts.push(cut);
            }
            None => ranges.push(hold.rows.clone()),
        }
    }
    match cuts.is_empty() {
        true => (holds, cuts),
        false => (Holds::over(record, ranges, &cuts), cuts),
    }
}

/// The row after the first plateau, if the output rises from `from`, stays there, and then falls
/// most of the way back. Overshoot never stays.
fn cut(record: &Record, hold: &Hold, from: f64, amplitude: f64) -> Option<usize> {
    let output = &record.output[hold.rows.clone()];
    let length = output.len().div_ceil(BLOCKS).max(2);
    let moves: Vec<f64> = output
        .chunks(length)
        .map(|block| mean(block) - from)
        .collect();
    let medians = Vec::from_iter(moves.windows(3).map(|three| median(&mut three.to_vec())));
    let highest = (medians.iter().copied()).max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let mut top: f64 = 0.0;
    let off = (2..moves.len()).find(|&block| {
        top = highest * f64::max(top / highest, medians[block - 2] / highest);
        let mut next = moves[block..].iter().take(MIN_BLOCKS_OFF);
        top.abs() > MIN_PLATEAU * amplitude.max(highest.abs()) && next.all(|it| it / top <= OFF)
    })?;
    let mut fractions: Vec<f64> = moves[..off].iter().map(|it| it / top).collect();
    let first = fractions.iter().position(|&fraction| fraction > ON)?;
    let last = fractions.iter().rposition(|&fraction| fraction > ON)?;
    let risen = fractions.iter().position(|&fraction| fraction > RISEN)?;
    let (stay, rise) = (last - first, first - risen + 1);
    // A hump is highest early, and a swing does not rest. A motor that is switched off is still
    // gaining, and then stands.
    let (early, late) = fractions[first..=last].split_at(stay.div_ceil(2));
    let still_gains = stay > 2 && mean(late) > mean(early) + 0.02;
    let is_at_rest = |it: &f64| it / top < RISEN;
    let rests = (moves[off..].windows(3 * rise / 2 + 1)).any(|it| it.iter().all(is_at_rest));
    if !(stay > 3 * rise || (still_gains && rests)) {
        return None;
    }
    // The fall began at the last sample that is still level with the plateau.
    let level = median(&mut fractions[first.midpoint(last)..=last]) * top;
    let on_plateau = &output[..output.len().min((last + 1) * length)];
    let end = on_plateau.iter().rposition(|y| (y - from) / level >= 1.0)?;
    Some(hold.rows.start + end + 1).filter(|&cut| cut < hold.rows.end && end > first * length)
}
