//! An output that is updated less often than it is logged, so that most rows only repeat it.

use crate::fit::{Checked, mean};
use crate::warning::{Cause, WarningCode};
use crate::{Estimate, Record};

/// Rounding holds a slow output too, but then it never moves by this many of its smallest changes.
const LEAP: f64 = 2.5;

/// The time between updates. Any other output soon changes twice running, which ends the search.
pub fn update_period_s(log: &Record) -> Option<f64> {
    let mut updates = Vec::new();
    for row in (1..log.output.len()).filter(|&row| log.output[row] != log.output[row - 1]) {
        if updates.last() == Some(&(row - 1)) {
            return None;
        }
        updates.push(row);
    }
    let sizes = (updates.iter()).map(|&row| (log.output[row] - log.output[row - 1]).abs());
    let smallest = sizes.clone().reduce(f64::min)?;
    sizes.filter(|&size| size > LEAP * smallest).nth(1)?;
    // A very quick motor changes once for each step of its input.
    let steps = log.input.windows(2).filter(|pair| pair[0] != pair[1]);
    if updates.len().abs_diff(steps.count()) < 2 {
        return None;
    }
    let gap_s = |rows: &[usize]| log.time_s[rows[1]] - log.time_s[rows[0]];
    let mut gaps_s = Vec::from_iter(updates.windows(2).map(gap_s));
    gaps_s.sort_by(f64::total_cmp);
    // An update that repeats the value doubles a gap.
    let usual_s = gaps_s[gaps_s.len() / 4];
    gaps_s.retain(|&gap_s| gap_s <= 1.75 * usual_s);
    Some(mean(&gaps_s))
}

/// Names the hold, and widens the intervals: each row was taken for a measurement of its own.
pub fn allow_for(update_period_s: f64, checked: &mut Checked) {
    let half_s = update_period_s / 2.0;
    let widen = |estimate: &mut Estimate, below_s: f64| {
        (estimate.low, estimate.high) = ((estimate.low - below_s).max(0.0), estimate.high + half_s);
    };
    widen(&mut checked.fit.model.ramp_time_s, half_s);
    widen(&mut checked.fit.model.delay_s, update_period_s);
    let cause = Cause::OutputHeld {
        update_period_s,
        sample_period_s: checked.fit.sample_period_s,
    };
    if checked.fit.model.ramp_time_s.value > update_period_s {
        return checked.fit.warnings.push(cause.into());
    }
    // The stairs are then all the shape that the response has.
    checked.withdraw(&[WarningCode::SlowSampling, WarningCode::ResidualStructure]);
    checked.veto(cause);
}
