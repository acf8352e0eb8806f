//! The current and the units that turn a log of volts and speed into physical constants.

use serde::{Deserialize, Serialize};

use crate::pick::Roles;
use crate::remarks::Remarks;
use crate::roles::explicit::stated_current;
use crate::table::{Column, Table};
use crate::vocabulary::{is_winding_current, words};
use crate::{CaptureError, ReadOptions, SpeedUnit};

/// Each spelling of a unit, with its size.
const VOLTS: [(&str, f64); 4] = [("v", 1.0), ("volt", 1.0), ("volts", 1.0), ("mv", 1e-3)];
const AMPERES: [(&str, f64); 5] = [
    ("a", 1.0),
    ("amp", 1.0),
    ("amps", 1.0),
    ("ampere", 1.0),
    ("ma", 1e-3),
];

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Winding {
    /// For each row of the record. NaN where the file has none.
    pub current_a: Vec<f64>,
    pub scales: Scales,
}

/// What a record's input and output are, for each of their own units.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scales {
    pub input_v: f64,
    pub output_rpm: f64,
}

/// The current's column, its amperes for each unit, and the other two scales. Without `--current`,
/// only where the file itself says all three.
pub fn choose(
    table: &Table,
    roles: &Roles,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Option<(usize, f64, Scales)>, CaptureError> {
    let stated = stated_current(table, options)?.map(|it| it.index);
    let taken = [roles.time, roles.input, Some(roles.output)].map(|it| it.map(|pick| pick.index));
    let is_named = |index: &usize| {
        is_winding_current(table.columns[*index].name()) && !taken.contains(&Some(*index))
    };
    let named = Vec::from_iter(table.numeric().filter(is_named));
    let Some(index) = stated.or(named.first().copied()) else {
        return Ok(None);
    };
    let input_v = roles
        .input
        .and_then(|it| scale(&table.columns[it.index], &VOLTS));
    let input_v = input_v.or(options.voltage.as_ref().map(|_| 1.0));
    let output = &table.columns[roles.output.index];
    let output_rpm = (options.speed_unit.or_else(|| speed_unit(output))).map(SpeedUnit::in_rpm);
    let scales = (input_v.zip(output_rpm)).map(|(input_v, output_rpm)| Scales {
        input_v,
        output_rpm,
    });
    let amperes = scale(&table.columns[index], &AMPERES);

    let refusal = |reason| {
        Err(CaptureError::Inapplicable {
            option: "current",
            reason,
        })
    };
    let (column, is_clear) = (
        table.info(index),
        named.len() == 1 && amperes.is_some() && !options.position,
    );
    match (stated, scales) {
        (Some(_), _) if taken.contains(&stated) => {
            refusal("that column is the time, the input or the output; choose another")
        }
        (Some(_), None) if input_v.is_none() => {
            refusal("the constants need the volts across the motor too; name them with --voltage")
        }
        (Some(_), None) => {
            refusal("the constants need the unit of the speed; give it with --speed-unit")
        }
        (_, Some(scales)) if stated.is_some() || is_clear => {
            let amperes = amperes.unwrap_or(1.0);
            let unit = if amperes < 1.0 { "mA" } else { "A" };
            remarks.note(format!(
                "the constants take {column} as the current in the winding, in {unit}"
            ));
            Ok(Some((index, amperes, scales)))
        }
        _ => {
            remarks.note(format!(
                "{column} is not used; with --current, --voltage and --speed-unit, the winding's \
                 current gives the motor's constants"
            ));
            Ok(None)
        }
    }
}

/// The column's unit, or else the last word of its name, as in `current_A`.
fn scale(column: &Column, units: &[(&str, f64)]) -> Option<f64> {
    let is_spelt = |unit: &str| match &column.unit {
        Some(stated) => stated.eq_ignore_ascii_case(unit),
        None => {
            let mut parts = column.name().rsplit(|c: char| !c.is_alphanumeric());
            let is_last = parts.next().is_some_and(|it| it.eq_ignore_ascii_case(unit));
            // In `I_m_A`, the `m` may be the motor's or a prefix.
            is_last && !matches!(parts.next(), Some("m" | "M" | "u" | "µ" | "k"))
        }
    };
    Some(units.iter().find(|it| is_spelt(it.0))?.1)
}

fn speed_unit(column: &Column) -> Option<SpeedUnit> {
    let in_name = || words(column.name()).join("/");
    let spelt = column.unit.clone().unwrap_or_else(in_name);
    let mut endings = spelt.match_indices('/').map(|(at, _)| &spelt[at + 1..]);
    spelt
        .parse()
        .ok()
        .or_else(|| endings.find_map(|it| it.parse().ok()))
}
