//! Tells from a setpoint column that a controller was running, which the fit often cannot: a
//! well-damped loop is as first-order as a motor.

use std::ops::Range;

use motor_record::warning::Cause;

use crate::pick::Roles;
use crate::remarks::Remarks;
use crate::table::{Column, Table};
use crate::vocabulary::Meaning;
use crate::{CaptureError, ChosenBy, Role};

/// The fraction of its setpoint that a loop reaches, from proportional droop to overshoot. Outside
/// this the column is in other units, and is likely the drive under a misleading name.
const FOLLOWS: Range<f64> = 0.25..1.25;
/// A controller's output changes in this many times as many rows as its setpoint, or more.
const BUSIER: usize = 5;

/// Looks only at `rows`, which may be the open-loop part of a mixed log.
pub fn check(
    table: &Table,
    roles: &Roles,
    rows: &[u32],
    remarks: &mut Remarks,
) -> Result<(), CaptureError> {
    let output = &table.columns[roles.output.index];
    let is_setpoint = |index: usize| table.columns[index].meaning() == Meaning::Setpoint;
    let changes = |index: usize| {
        let values = || (rows.iter()).filter_map(|&row| table.columns[index].get(row as usize));
        values()
            .zip(values().skip(1))
            .filter(|(a, b)| a != b)
            .count()
    };
    let is_followed = |&index: &usize| {
        // Loggers keep the column when the loop is off, but the drive then moves in plain steps.
        let in_control = || {
            roles.input.is_none_or(|input| {
                input.index == index || changes(input.index) >= BUSIER * (changes(index) + 1)
            })
        };
        index != roles.output.index
            && is_setpoint(index)
            && FOLLOWS.contains(&fraction_reached(&table.columns[index], output, rows))
            && in_control()
    };
    if let Some(setpoint) = table.numeric().find(is_followed) {
        let column = table.info(setpoint).to_string();
        let is_guessed_input =
            (roles.input).is_some_and(|it| it.index == setpoint && it.by != ChosenBy::Option);
        if is_guessed_input && changes(setpoint) == 0 {
            let hint = format!(
                " (the output stays at {column}, a constant setpoint, so this is a closed-loop log \
                 that says nothing of the motor: log steps of the duty or voltage with the loop off)"
            );
            return Err(table.missing(Role::Input, Some(hint)));
        }
        remarks.warn(Cause::FollowsSetpoint { column });
    } else if let Some(input) = roles.input.filter(|input| is_setpoint(input.index)) {
        let column = table.info(input.index).to_string();
        remarks.warn(Cause::InputNamedLikeSetpoint { column });
    }
    Ok(())
}

/// The least-squares ratio of output to setpoint. Not a number if the setpoint is all zeros.
fn fraction_reached(setpoint: &Column, output: &Column, rows: &[u32]) -> f64 {
    let rows = rows.iter().map(|&row| row as usize);
    let pairs = rows.filter_map(|row| setpoint.get(row).zip(output.get(row)));
    let (products, squares) = pairs.fold((0.0, 0.0), |(products, squares), (r, y)| {
        (products + r * y, squares + r * r)
    });
    products / squares
}
