//! Columns that the user names, or that the format fixes.

use crate::pick::Pick;
use crate::table::Table;
use crate::{CaptureError, ChosenBy, ReadOptions, Role, text, vocabulary};

/// The time, the input and the output, where each is stated.
pub fn picks(table: &Table, options: &ReadOptions) -> Result<[Option<Pick>; 3], CaptureError> {
    let fixed = |role| {
        let preset = table.preset?;
        match role {
            Role::Time => options.sample_period.is_none().then_some(preset.time),
            Role::Input => options.step.is_none().then_some(preset.input),
            Role::Output if options.position => Some(preset.position),
            Role::Output => Some(preset.speed),
        }
    };
    let wanted = [
        (Role::Time, options.time.as_ref()),
        (
            Role::Input,
            options.input.as_ref().or(options.voltage.as_ref()),
        ),
        (Role::Output, options.output.as_ref()),
    ];
    let mut picks = [None::<Pick>; 3];
    for (slot, &(role, given)) in wanted.iter().enumerate() {
        let (index, by) = match (given, fixed(role)) {
            (Some(given), _) => (look_up(table, role, given)?, ChosenBy::Option),
            (None, Some(index)) => (index, ChosenBy::Format),
            (None, None) => continue,
        };
        let is_same = |other: &Option<Pick>| other.is_some_and(|other| other.index == index);
        if let Some(taken) = picks.iter().position(is_same) {
            return Err(CaptureError::ColumnUsedTwice {
                column: table.info(index),
                first: wanted[taken].0,
                role,
                columns: table.choices(),
            });
        }
        picks[slot] = Some(Pick { index, by });
    }
    Ok(picks)
}

/// The column that `--current` names.
pub fn stated_current(table: &Table, options: &ReadOptions) -> Result<Option<Pick>, CaptureError> {
    let unknown = |_| CaptureError::Inapplicable {
        option: "current",
        reason: "no single column of numbers has that name; spell it as the header does, or give its number, from 1",
    };
    let pick = |given: &String| {
        let index = look_up(table, Role::Output, given).map_err(unknown)?;
        Ok(Pick {
            index,
            by: ChosenBy::Option,
        })
    };
    options.current.as_ref().map(pick).transpose()
}

/// A number counts columns. A name may differ in case and punctuation, and may leave out the unit.
pub fn look_up(table: &Table, role: Role, given: &str) -> Result<usize, CaptureError> {
    let given = given.trim();
    if let Some(index) = table.numeric().find(|index| given.parse() == Ok(index + 1)) {
        return Ok(index);
    }
    let letters = |name: &str| vocabulary::words(name).concat();
    let wanted = letters(given);
    let spellings: [&dyn Fn(&str) -> bool; 5] = [
        &|name| name == given,
        // A path, and the label that the file gives it.
        &|name| {
            name.split_once(": ")
                .is_some_and(|(path, label)| given == path || letters(label) == wanted)
        },
        &|name| letters(name) == wanted,
        &|name| vocabulary::split_bracket(name).is_some_and(|(base, _)| letters(base) == wanted),
        &|name| {
            vocabulary::unit_in(name)
                .is_some_and(|unit| letters(name) == wanted.clone() + &letters(unit))
        },
    ];
    let matching = |spelt: &&dyn Fn(&str) -> bool| -> Vec<usize> {
        table
            .numeric()
            .filter(|&index| table.columns[index].name.as_deref().is_some_and(spelt))
            .collect()
    };
    let is_its_topic = |&index: &usize| {
        let topic = table.columns[index].topic.as_deref();
        topic.is_some_and(|topic| !topic.is_empty() && letters(topic) == wanted)
    };
    match spellings
        .iter()
        .map(matching)
        .chain([Vec::from_iter(table.numeric().filter(is_its_topic))])
        .find(|found| !found.is_empty())
        .unwrap_or_default()[..]
    {
        [index] => Ok(index),
        ref found => Err(CaptureError::NoSuchColumn {
            role,
            given: text::excerpt(given),
            matches: found.len(),
            columns: table.choices(),
        }),
    }
}
