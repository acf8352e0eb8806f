//! Rows with more values than the table has columns. A calculation beside the table leaves them
//! sound; two lines run together, or a comma inside a number, has shifted their values.

use std::ops::Range;

use crate::pick::{Pick, Roles};
use crate::table::Table;

/// A series breaks where it moves this many times further in one row than it does anywhere else.
const BREAK: f64 = 2.0;

/// The runs of long rows whose values do not carry on from the rows around them.
pub fn shifted_rows(table: &Table, roles: &Roles) -> Vec<Range<usize>> {
    let runs = &table.long_rows;
    if runs.is_empty() {
        return Vec::new();
    }
    let borders = |run: &Range<usize>| {
        let both = [run.start, run.end].into_iter();
        both.filter(|row| (1..table.rows()).contains(row))
    };
    let all_borders: Vec<usize> = runs.iter().flat_map(borders).collect();
    let breaks_in = |pick: Pick| {
        let column = &table.columns[pick.index];
        let jump = |row: usize| Some((column.get(row)? - column.get(row - 1)?).abs());
        let others = (1..table.rows()).filter(|row| all_borders.binary_search(row).is_err());
        let limit = BREAK * others.filter_map(jump).fold(0.0, f64::max);
        move |row: usize| jump(row).is_some_and(|jump| jump > limit)
    };
    let measured = Vec::from_iter(roles.time.into_iter().chain([roles.output]).map(breaks_in));
    // A shift in an earlier column shows in the output. An input may step where a calculation begins.
    let later_input = roles.input.filter(|it| it.index > roles.output.index);
    let later_input = later_input.map(breaks_in);
    let is_shifted = |run: &&Range<usize>| {
        measured.iter().any(|breaks| borders(run).any(breaks))
            || later_input
                .as_ref()
                .is_some_and(|breaks| borders(run).all(breaks))
    };
    runs.iter().filter(is_shifted).cloned().collect()
}
