//! Whether a line holds names or units, and which column each stands over.

use super::dialect::{DELIMITERS, Dialect};
use crate::cell::Cell;
use crate::limits::MAX_COLUMNS;
use crate::line::Line;
use crate::vocabulary::{self, Meaning, is_known};
use crate::{Delimiter, ReadOptions, text};

/// A line's cells, placed over the columns of the data. Names are often spaced or separated
/// differently from the numbers below them.
pub fn align(line: Line, dialect: &Dialect) -> Option<Vec<String>> {
    let body = line.body.trim_start_matches(['#', '%', '/', ' ']);
    let line = if body.len() < line.body.len() {
        Line::new(body)
    } else {
        line
    };
    let split = |delimiter| -> Vec<String> {
        let cells = line.cells(delimiter).take(MAX_COLUMNS);
        let mut names: Vec<String> = Vec::new();
        for cell in cells {
            let is_unit = delimiter == Delimiter::Space && cell.starts_with(['(', '[']);
            match names.last_mut() {
                Some(name) if is_unit && !name.ends_with([')', ']']) => {
                    *name += &format!(" {cell}")
                }
                _ => names.push(text::excerpt(cell)),
            }
        }
        names
    };
    let mut own = split(dialect.delimiter);
    let width = dialect.width();
    let covers = |cells: &[String]| {
        dialect
            .data_columns
            .iter()
            .all(|&column| !cells[column].is_empty())
    };
    let fits = match dialect.delimiter {
        Delimiter::Space => own.len() == width,
        _ => own.len() >= width,
    };
    if fits && covers(&own) {
        return Some(own);
    }
    let wide_gaps = line
        .body
        .split("  ")
        .take(MAX_COLUMNS)
        .map(text::excerpt)
        .collect();
    let mut splits = DELIMITERS.map(split).into_iter().chain([wide_gaps]);
    let spread = splits.find_map(|mut names: Vec<String>| {
        names.retain(|name| !name.is_empty());
        let mut cells = vec![String::new(); width];
        let is_sentence =
            names.len() == line.body.split(' ').count() && dialect.delimiter != Delimiter::Space;
        let plausible = !is_sentence || names.iter().all(|name| is_known(name));
        (names.len() == dialect.data_columns.len() && plausible).then(|| {
            dialect
                .data_columns
                .iter()
                .zip(names)
                .for_each(|(&column, name)| cells[column] = name);
            cells
        })
    });
    // A row of units may stop short; a row of names that does is no longer over its columns.
    let short_units = dialect.delimiter != Delimiter::Space && are_units(&own) && own.len() > 1;
    spread.or_else(|| {
        (fits || short_units).then(|| {
            own.resize(own.len().max(width), String::new());
            own
        })
    })
}

/// Between spaces, any sentence can have one word for each column. It is a message if it has a plain
/// word that means nothing here, and no sign of names: a time first, three known words, a unit or
/// an underscore, gaps that line it up, or a word that an option gives.
pub fn is_message(line: Line, dialect: &Dialect, options: &ReadOptions) -> bool {
    let body = text::excerpt(line.body.trim_start_matches(['#', '%', '/', ' ']));
    let words = || body.split(' ');
    let is_telling = |word: &str| is_known(word) || vocabulary::is_unit(word);
    let is_plain = |word: &str| word.chars().filter(|c| c.is_alphabetic()).count() > 2;
    let given = [&options.time, &options.input, &options.output];
    let is_given = |word: &str| {
        given
            .into_iter()
            .flatten()
            .any(|it| it.eq_ignore_ascii_case(word))
    };
    let has_names = vocabulary::meaning(words().next().unwrap_or(""), None) == Meaning::Time
        || words().filter(|word| is_telling(word)).count() > 2
        || line.body.contains(['_', '(', '[', '\t'])
        || body.contains("  ")
        || words().any(|word| is_plain(word) && is_given(word));
    dialect.delimiter == Delimiter::Space
        && !has_names
        && !dialect.is_mostly_values(line)
        && words().any(|word| is_plain(word) && !is_telling(word))
}

/// How much a row looks like the names; `None` if it cannot be them.
pub fn name_score(cells: &[String]) -> Option<(bool, usize)> {
    let is_name = |cell: &&String| Cell::parse_either(cell) == Cell::Text && !is_gap(cell);
    let names: Vec<_> = cells.iter().filter(is_name).collect();
    // Channels are often named by number, as in `x-axis,1,2`.
    let has_time = names
        .iter()
        .any(|name| vocabulary::meaning(name, None) == Meaning::Time);
    let known = names.iter().filter(|name| is_known(name)).count();
    (2 * names.len() > cells.len() || has_time).then(|| (!are_units(cells), names.len() + known))
}

/// What programs write where a value is missing.
fn is_gap(cell: &str) -> bool {
    let gaps = ["-", "nan", "inf", "-inf", "n/a", "na", "null", "none"];
    cell.starts_with('#') || gaps.iter().any(|gap| cell.eq_ignore_ascii_case(gap))
}

pub fn are_units(cells: &[String]) -> bool {
    let bare =
        |cell: &str| vocabulary::split_bracket(cell).is_some_and(|(base, _)| base.is_empty());
    let is_unit = |cell: &&String| *cell == "-" || bare(cell) || vocabulary::is_unit(cell);
    let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
    let units = cells.iter().filter(is_unit).count();
    2 * units > filled
        && !cells
            .iter()
            .any(|cell| vocabulary::unit_in(cell).is_some() && !is_unit(&cell))
}

/// pandas and MATLAB number the columns that they have no names for.
pub fn numbers_columns(line: Line, dialect: &Dialect) -> bool {
    let cells = line
        .cells(dialect.delimiter)
        .filter(|cell| !cell.is_empty());
    let counts_from = |start: usize| {
        cells
            .clone()
            .zip(start..)
            .all(|(cell, number)| cell.parse() == Ok(number))
    };
    cells.clone().nth(1).is_some() && (counts_from(0) || counts_from(1))
}
