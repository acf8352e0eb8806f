//! Catches choices that the names allow but that would mislead.

use motor_record::warning::Cause;

use crate::column_shape::{Shape, extremes};
use crate::pick::{Pick, Roles};
use crate::remarks::Remarks;
use crate::table::{Column, Table};
use crate::vocabulary::{self, Meaning};
use crate::{CaptureError, ChosenBy, ReadOptions, Role};

pub fn check(
    table: &Table,
    roles: &Roles,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<(), CaptureError> {
    if !options.position {
        check_speed(table, roles.output, remarks)?;
    }
    roles.input.map_or(Ok(()), |input| {
        check_input(table, input, roles.output, remarks)
    })
}

fn check_speed(table: &Table, output: Pick, remarks: &mut Remarks) -> Result<(), CaptureError> {
    let (column, info) = (&table.columns[output.index], table.info(output.index));
    let is_chosen = output.by == ChosenBy::Option;
    let cause = match column.meaning() {
        Meaning::Position if is_chosen => return Ok(()),
        Meaning::Position if Shape::of(column).is_monotonic() => {
            return Err(CaptureError::LooksLikePosition {
                column: info,
                columns: table.choices(),
            });
        }
        Meaning::Position => Cause::OutputNamedLikePosition {
            column: info.to_string(),
        },
        Meaning::Bystander if !is_chosen => Cause::OutputGuessed {
            column: info.to_string(),
        },
        _ if vocabulary::is_other_quantity(column.name(), column.unit.as_deref()) => {
            Cause::OutputNotASpeed {
                column: info.to_string(),
            }
        }
        _ => return Ok(()),
    };
    remarks.warn(cause);
    Ok(())
}

fn check_input(
    table: &Table,
    input: Pick,
    output: Pick,
    remarks: &mut Remarks,
) -> Result<(), CaptureError> {
    let meaning = |pick: Pick| table.columns[pick.index].meaning();
    let shape = |pick: Pick| Shape::of(&table.columns[pick.index]);
    let is_direction = |&index: &usize| {
        let column = &table.columns[index];
        vocabulary::is_direction(column.name()) && Shape::of(column).varies()
    };
    let (drive, reading) = (&table.columns[input.index], &table.columns[output.index]);
    if let Some(direction) = table.numeric().find(is_direction)
        && drive.present().all(|value| value >= 0.0)
    {
        let direction_column = table.info(direction).to_string();
        remarks.warn(Cause::UnsignedInput { direction_column });
    }
    if meaning(output) == Meaning::Speed && reverses_unseen(drive, reading) {
        let column = table.info(output.index).to_string();
        remarks.warn(Cause::UnsignedOutput { column });
    }
    // Beside a command with an unknown name, "voltage" may be the supply's.
    if input.by == ChosenBy::Name && meaning(input) == Meaning::Voltage {
        let response = shape(output);
        let is_rival = |&index: &usize| {
            let column = &table.columns[index];
            let rival = Shape::of(column);
            column.meaning() == Meaning::Unknown && rival.varies() && rival.drives(&response)
        };
        if let Some(rival) = table
            .numeric()
            .find(is_rival)
            .filter(|_| !(shape(input).varies() && shape(input).drives(&response)))
        {
            return Err(table.ambiguous(Role::Input, [input.index, rival]));
        }
    }
    // To a PID library, "input" is the measurement and "output" the drive.
    let generic = |pick: Pick, word: &str| {
        let name = table.columns[pick.index].name();
        pick.by == ChosenBy::Name && name.eq_ignore_ascii_case(word)
    };
    if generic(input, "input") && generic(output, "output") {
        let has_setpoint = table
            .numeric()
            .any(|index| table.columns[index].meaning() == Meaning::Setpoint);
        let (named_input, named_output) = (shape(input), shape(output));
        if has_setpoint && !named_input.drives(&named_output) {
            return Err(table.ambiguous(Role::Input, [input.index, output.index]));
        }
    }
    Ok(())
}

/// Whether the input goes well to both sides of zero while the output only comes down to it.
fn reverses_unseen(input: &Column, output: &Column) -> bool {
    let (reverse, forward) = extremes(input.present());
    let (slowest, fastest) = extremes(output.present());
    let reverses = f64::min(-reverse, forward) > 0.2 * (forward - reverse);
    reverses && (0.0..0.02 * fastest).contains(&slowest)
}
