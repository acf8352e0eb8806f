//! Builds the record: drops the rows that cannot be used, and keeps the window that was asked for.

mod missing_values;
mod order;
mod repairs;
mod selection;
mod side_cells;
pub mod start;
mod step_input;

use motor_record::{OutputKind, Record};

use crate::pick::Roles;
use crate::remarks::Remarks;
use crate::roles::closed_loop;
use crate::table::Table;
use crate::timebase::Timebase;
use crate::{CaptureError, Format, ReadOptions};
use selection::{Selection, TimeSpan};

/// With the table's row for each of the record's.
pub fn assemble(
    table: &Table,
    roles: &Roles,
    timebase: &Timebase,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<(Record, Vec<u32>), CaptureError> {
    let held_input = roles
        .input
        .map(|pick| missing_values::hold_input(table, pick.index, remarks));
    let rows = missing_values::complete_rows(table, roles, held_input.as_deref(), remarks)?;
    let time_s = timebase.seconds(table, &rows, remarks);
    let mut selection = Selection { rows, time_s };
    selection.check_length()?;
    order::put_in_order(&mut selection, table, timebase, options, remarks)?;
    if let Some(time) = roles.time {
        if selection.time_s.first() == selection.time_s.last() {
            selection.check_length()?;
            return Err(CaptureError::TimeStandsStill {
                column: table.info(time.index),
            });
        }
        let reading = |row: u32| table.columns[roles.output.index].get(row as usize);
        let input = |row: u32| held_input.as_ref().map(|held| held[row as usize]);
        selection.drop_copies(|row| (input(row), reading(row)), remarks);
        repairs::spread_repeats(&mut selection.time_s, remarks);
    }
    let span = TimeSpan::of(&selection.time_s);
    selection.keep_window(span, options, remarks)?;
    let is_sysid = matches!(
        table.format,
        Format::WpilibCharacterization | Format::WpilibSysid
    );
    let mut starts_at_rest = is_sysid && options.from.is_none();
    if table.format == Format::RigSamples {
        starts_at_rest = selection.keep_open_loop(table, roles, remarks)?;
    }
    selection.check_length()?;

    let Selection { rows, time_s } = selection;
    if table.preset.is_none() {
        closed_loop::check(table, roles, &rows, remarks)?;
    }
    let output = &table.columns[roles.output.index];
    let mut record = Record {
        time_s,
        input: held_input.map_or_else(Vec::new, |held| {
            rows.iter().map(|&row| held[row as usize]).collect()
        }),
        output: rows
            .iter()
            .filter_map(|&row| output.get(row as usize))
            .collect(),
        ..Record::default()
    };
    if options.position {
        record.output_kind = OutputKind::Position;
        repairs::unwrap_position(&mut record.output, remarks);
    }
    match options.step {
        Some(size) => {
            let at_s = options
                .step_at
                .map(|at| span.resolve("step-at", at, remarks));
            let before = options.initial_input.unwrap_or(0.0);
            step_input::apply(&mut record, size, at_s, before, remarks)?;
        }
        None => {
            if is_sysid {
                repairs::sign_volts(&mut record, remarks);
            }
            let before = (options.initial_input.or(starts_at_rest.then_some(0.0)))
                .or_else(|| start::input_before(&record, remarks));
            record.initial_input = before.filter(|&before| before != record.input[0]);
        }
    }
    Ok((record, rows))
}
