//! Series that each have times of their own, sampled into one table.

use crate::pick::Roles;
use crate::size_checks::Allowance;
use crate::table::{Column, Table};
use crate::vocabulary::Meaning;
use crate::{CaptureError, Format};

/// One pass of a control loop stamps its values a little apart. Those within this fraction of the
/// period count as one instant.
const SAME_PASS: f64 = 0.25;

pub struct Signal {
    /// Its name and unit, with no values.
    pub heading: Column,
    /// Time in seconds and value, in order of time. Each holds until the next.
    pub samples: Vec<(f64, f64)>,
}

/// Column 1 of their table is the time, and the signals follow.
pub struct Signals {
    pub format: Format,
    pub all: Vec<Signal>,
    /// Earlier samples only give the values that hold at this time.
    pub from_s: f64,
    pub allowance: Allowance,
}

impl Signals {
    /// A table to choose columns from, at the times of the signal that has the most.
    pub fn overview(&self) -> Result<Table, CaptureError> {
        let times = self.all.iter().map(|signal| self.times_s(signal));
        let time_s = times.max_by_key(Vec::len).ok_or(CaptureError::NoData)?;
        self.table(time_s, |_| true)
    }

    /// The table at the output's own times, so that no reading is repeated or lost.
    pub fn table_for(&self, roles: &Roles, current: Option<usize>) -> Result<Table, CaptureError> {
        let signal = |column: usize| self.all.get(column.checked_sub(1)?);
        let Some(output) = signal(roles.output.index) else {
            return self.overview();
        };
        let mut time_s = self.times_s(output);
        if let Some(input) = roles.input.and_then(|pick| signal(pick.index)) {
            // An output that is logged only when it changes has no sample as the motor starts.
            let period_s = period_s(&time_s);
            let is_in_a_gap = |at_s: &f64| {
                let next = time_s.partition_point(|time_s| time_s < at_s);
                let since_s = next.checked_sub(1).map_or(f64::MAX, |it| at_s - time_s[it]);
                let until_s = time_s.get(next).map_or(0.0, |next_s| next_s - at_s);
                since_s > 1.5 * period_s && until_s > SAME_PASS * period_s
            };
            let extra_s: Vec<_> = self
                .times_s(input)
                .into_iter()
                .filter(is_in_a_gap)
                .collect();
            time_s.extend(extra_s);
            time_s.sort_by(f64::total_cmp);
        }
        let is_used = |column: &Column, index: usize| {
            let mut picks = [roles.time, roles.input, Some(roles.output)]
                .into_iter()
                .flatten();
            picks.any(|pick| pick.index == index)
                || current == Some(index)
                || column.meaning() == Meaning::Setpoint
        };
        self.table(time_s, |index| is_used(&self.all[index].heading, index + 1))
    }

    fn times_s(&self, signal: &Signal) -> Vec<f64> {
        let times_s = signal.samples.iter().map(|&(time_s, _)| time_s);
        times_s.filter(|&time_s| time_s >= self.from_s).collect()
    }

    /// Signals that are not `wanted` keep their place, but stay empty.
    fn table(
        &self,
        time_s: Vec<f64>,
        wanted: impl Fn(usize) -> bool,
    ) -> Result<Table, CaptureError> {
        let filled = (0..self.all.len()).filter(|&index| wanted(index)).count();
        self.allowance.check_table(time_s.len(), filled + 1)?;
        let slack_s = SAME_PASS * period_s(&time_s);
        let sampled = |(index, signal): (usize, &Signal)| {
            let mut coming = signal.samples.iter().peekable();
            let mut held = (f64::MIN, f64::NAN);
            let value_at = |&at_s: &f64| {
                // A later sample of the same pass counts, unless this instant has its own.
                let is_due = |held_s: f64, next_s: f64| {
                    next_s <= at_s || (next_s <= at_s + slack_s && next_s - at_s < at_s - held_s)
                };
                while let Some(&next) = coming.next_if(|next| is_due(held.0, next.0)) {
                    held = next;
                }
                held.1
            };
            let rows = if wanted(index) { time_s.len() } else { 0 };
            (signal.heading.clone()).holding(time_s[..rows].iter().map(value_at))
        };
        let time = Column::named("time", Some("s")).holding(time_s.iter().copied());
        let columns = [time]
            .into_iter()
            .chain(self.all.iter().enumerate().map(sampled));
        Table::of_series(self.format, columns.collect(), self.allowance)
    }
}

/// The median spacing.
fn period_s(time_s: &[f64]) -> f64 {
    let mut gaps_s: Vec<_> = time_s.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps_s.sort_by(f64::total_cmp);
    gaps_s.get(gaps_s.len() / 2).copied().unwrap_or(0.0)
}
