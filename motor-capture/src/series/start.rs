//! A log that begins with its only step already applied.

use motor_record::{OutputKind, Record};

use crate::column_shape::extremes;
use crate::remarks::Remarks;

/// At rest: the first output is under this fraction of the level that it reaches.
const AT_REST: f64 = 0.05;
/// The noise on a measured input, as a fraction of its level.
const STEADY: f64 = 0.05;
/// The output has risen if it gets this many mean jumps from where it began.
const RISEN_JUMPS: f64 = 6.0;
/// The level reached is the mean of one of this many blocks, since the motor may be off by the end.
const BLOCKS: usize = 16;

/// Zero, if the input is on throughout and the output rises from rest.
pub fn input_before(record: &Record, remarks: &mut Remarks) -> Option<f64> {
    let (level, fraction) = head_start(record)?;
    (fraction.abs() < AT_REST).then(|| {
        remarks.note(format!(
            "the input is already {level} in the first row and the output starts from rest, so \
             the step from 0 was put there; if it came earlier, the delay is longer than it seems"
        ));
        0.0
    })
}

/// For a constant input under a moving output: that input, and the first speed over the level reached.
pub fn head_start(record: &Record) -> Option<(f64, f64)> {
    let (low, high) = extremes(record.input.iter().copied());
    let level = record.input[0];
    if level == 0.0 || high - low > STEADY * level.abs() {
        return None;
    }
    let (output, count) = (&record.output, record.output.len());
    let speed = |from: usize, to: usize| match record.output_kind {
        OutputKind::Speed => output[from..to].iter().sum::<f64>() / (to - from) as f64,
        OutputKind::Position => {
            (output[to] - output[from]) / (record.time_s[to] - record.time_s[from])
        }
    };
    let (first, length) = (speed(0, 1), count.div_ceil(BLOCKS).max(2));
    let blocks = (0..count - length).rev().step_by(length);
    let reached = (blocks.map(|from| speed(from, from + length)))
        .max_by(|a, b| (a - first).abs().total_cmp(&(b - first).abs()))?;
    let tail = &output[count - count.div_ceil(4)..];
    let jumps = tail.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let noise = jumps.sum::<f64>() / tail.len() as f64;
    let has_risen =
        record.output_kind == OutputKind::Position || (reached - first).abs() > RISEN_JUMPS * noise;
    Some((level, first / reached)).filter(|(_, fraction)| has_risen && fraction.is_finite())
}
