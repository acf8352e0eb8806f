//! Which rows have a time, an input and an output.

use motor_record::warning::Cause;

use super::side_cells;
use crate::CaptureError;
use crate::pick::Roles;
use crate::remarks::Remarks;
use crate::table::{Faults, Table};

/// The input at every row. Many loggers write it only when it changes, so a blank keeps its value.
pub fn hold_input(table: &Table, index: usize, remarks: &mut Remarks) -> Vec<f64> {
    let column = &table.columns[index];
    let blanks_hold = column.unreadable.count == 0;
    let (mut level, mut held) = (f64::NAN, 0);
    let at_row = |row| {
        match column.get(row) {
            Some(value) => level = value,
            None if blanks_hold => held += usize::from(!level.is_nan()),
            None => level = f64::NAN,
        }
        level
    };
    let input = (0..table.rows()).map(at_row).collect();
    if held > 0 {
        remarks.note(format!(
            "the input is blank in {held} of {} rows, and keeps its last value there",
            table.rows()
        ));
    }
    input
}

/// The rows that have all they need. A few faulty ones are skipped with a warning; many mean that
/// the file has been misunderstood.
pub fn complete_rows(
    table: &Table,
    roles: &Roles,
    input: Option<&[f64]>,
    remarks: &mut Remarks,
) -> Result<Vec<u32>, CaptureError> {
    let measured = || roles.time.into_iter().chain([roles.output]);
    let (mut is_shifted, mut shifted) = (vec![false; table.rows()], Faults::default());
    for row in side_cells::shifted_rows(table, roles).into_iter().flatten() {
        is_shifted[row] = true;
        let output = table.columns[roles.output.index].get(row);
        let text = output.map(|value| value.to_string()).unwrap_or_default();
        shifted.add(table.places[row] as usize, &text);
    }
    let long_rows: usize = table.long_rows.iter().map(ExactSizeIterator::len).sum();
    if long_rows > shifted.count {
        let rows = long_rows - shifted.count;
        remarks.note(format!(
            "ignored the cells beside the table in {rows} of its rows"
        ));
    }
    let is_complete = |row: usize| {
        !is_shifted[row]
            && measured().all(|pick| table.columns[pick.index].get(row).is_some())
            && input.is_none_or(|input| !input[row].is_nan())
    };
    let rows: Vec<_> = (0..table.rows())
        .filter(|&row| is_complete(row))
        .map(|row| row as u32)
        .collect();
    let total = table.rows() + table.stray_lines.count;
    if rows.len() == total {
        return Ok(rows);
    }
    let used = measured()
        .chain(roles.input)
        .map(|pick| &table.columns[pick.index].unreadable);
    let faults: Vec<&Faults> = used.chain([&table.stray_lines, &shifted]).collect();
    let first_blank = (0..table.rows()).find(|&row| !is_complete(row));
    let first_blank = first_blank.map(|row| (table.places[row] as usize, String::new()));
    let first_text = faults
        .iter()
        .filter_map(|faults| faults.first.clone())
        .min();
    let (place, value) = first_text.or(first_blank).unwrap_or_default();
    let (place, count) = (table.locate(place), total - rows.len());
    let spoilt = faults.iter().map(|faults| faults.count).max().unwrap_or(0);
    // Messages between the rows are harmless however many there are; rows of numbers are not.
    let is_chatter = spoilt == table.stray_lines.count
        && value.starts_with(|c: char| !c.is_ascii_digit() && c != '-');
    if 4 * spoilt > total && !is_chatter {
        return Err(CaptureError::Unreadable {
            count,
            rows: total,
            place,
            value,
        });
    }
    remarks.warn(Cause::UnreadableRows {
        skipped: count,
        rows: total,
        value,
        place: place.to_string(),
    });
    Ok(rows)
}
