//! Chooses the time, input and output columns.
//!
//! The evidence, strongest first: the user's options, the format, the names, the values. A tie
//! for the input or output is an error, never settled by the order of the columns.

mod candidates;
pub mod closed_loop;
pub mod explicit;
mod plausibility;

use crate::pick::Roles;
use crate::remarks::Remarks;
use crate::table::Table;
use crate::vocabulary::Meaning;
use crate::{CaptureError, ReadOptions, Role};
use candidates::Candidates;

pub fn assign(
    table: &Table,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Roles, CaptureError> {
    let [mut time, mut input, mut output] = explicit::picks(table, options)?;
    let current = explicit::stated_current(table, options)?;
    let mut candidates = Candidates::new(table, &[time, input, output, current]);

    if time.is_none() && options.sample_period.is_none() {
        time = candidates.take_time()?;
    }
    candidates.drop_clocks_and_counters(time, options.position);
    let wants_input = input.is_none() && options.step.is_none();
    let output_tiers = match options.position {
        true => [Meaning::Position, Meaning::Output],
        false => [Meaning::Speed, Meaning::Output],
    };
    if output.is_none() {
        candidates.drop_settings(&output_tiers);
        candidates.ignore_names_if_all_are_voltages();
        output = candidates.take_named(Role::Output, &output_tiers)?;
    }
    if wants_input {
        input = candidates.take_named(Role::Input, &[Meaning::Actuator, Meaning::Input])?;
        if input.is_none() {
            input = candidates.take_named(Role::Input, &[Meaning::Voltage])?;
        }
        if input.is_none() {
            input = Some(candidates.take_unnamed_input(output)?);
        }
    }
    let output = match output {
        Some(output) => output,
        None => candidates.take_last_output(output_tiers)?,
    };
    let roles = Roles {
        time,
        input,
        output,
    };
    plausibility::check(table, &roles, options, remarks)?;
    Ok(roles)
}
