//! Finds where the data begins, and the names and units above it.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::dialect::Dialect;
use super::header_row::{align, are_units, is_message, name_score, numbers_columns};
use crate::limits::MAX_COLUMNS;
use crate::line::{self, Line};
use crate::remarks::Remarks;
use crate::table::{Column, Faults};
use crate::vocabulary::{self, is_known};
use crate::{CaptureError, Delimiter, ReadOptions, cell, text};

/// This many rows of values in a row are data, not settings.
const RUN: usize = 3;
/// How far above that run the names may stand.
const REACH: usize = 8;

type Numbered<'a> = (usize, Line<'a>);

pub struct Header {
    /// At least as many as the dialect is wide.
    pub columns: Vec<Column>,
    pub first_data_line: usize,
    /// A first row with holes in it, which without names could as well have shifted.
    pub stray_lines: Faults,
}

impl Header {
    fn new(columns: Vec<Column>, first_data_line: usize) -> Self {
        Self {
            columns,
            first_data_line,
            stray_lines: Faults::default(),
        }
    }
}

pub fn find(
    text: &str,
    dialect: &Dialect,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Header, CaptureError> {
    let (mut above, run) = find_run(text, dialect).ok_or(CaptureError::NoData)?;
    above.retain(|&(_, line)| !is_message(line, dialect, options));
    if let Some(header) = with_names(&above, dialect) {
        return Ok(header);
    }
    let by_number = options
        .output
        .as_ref()
        .is_some_and(|given| given.parse::<usize>().is_ok());
    if let Some(last) = above
        .iter()
        .rposition(|&(_, line)| is_wordy(line))
        .filter(|_| !by_number)
    {
        let rows: Vec<_> = above.iter().skip(last + 1).chain(&run).copied().collect();
        if let Some(header) = with_too_few_names(above[last], &rows, dialect, remarks)? {
            return Ok(header);
        }
    }
    if let Some(header) = after_stale_rows(text, dialect, remarks) {
        return Ok(header);
    }
    let mut header = without_names(&run, dialect, remarks);
    if let Some(&(number, line)) = above.back()
        && number + 1 == run[0].0
        && dialect.is_mostly_values(line)
        && !numbers_columns(line, dialect)
    {
        header.stray_lines.add(number, line.body);
    }
    Ok(header)
}

fn with_names(above: &VecDeque<Numbered>, dialect: &Dialect) -> Option<Header> {
    let over_data = |cells: &[String]| -> Vec<_> {
        dialect
            .data_columns
            .iter()
            .map(|&c| cells[c].clone())
            .collect()
    };
    let aligned = |&(number, line): &Numbered| Some((number, align(line, dialect)?));
    let rows: Vec<_> = above.iter().filter_map(aligned).collect();
    let rate =
        |(number, cells): &(usize, Vec<String>)| Some((*number, name_score(&over_data(cells))?));
    let rated: Vec<_> = rows.iter().filter_map(rate).collect();
    // Group names, names and units stand together, below any settings.
    let block = rated.chunk_by(|a, b| a.0 + 1 == b.0).next_back()?;
    let &(names_line, _) = block
        .iter()
        .rev()
        .take(3)
        .min_by_key(|&&(_, name_score)| Reverse(name_score))?;

    let mut rows = rows.iter().skip_while(|(number, _)| *number < names_line);
    let (_, names) = rows.next()?;
    let units = rows.find(|(_, cells)| are_units(&over_data(cells)));
    let unit = |column: usize| {
        let cell = units?.1.get(column)?.trim_matches(['(', ')', '[', ']']);
        Some(cell).filter(|unit| !matches!(*unit, "" | "-") && !cell::is_value(unit))
    };
    let columns = names
        .iter()
        .enumerate()
        .map(|(c, name)| Column::named(name, unit(c)));
    // Rows between the header and the run are data too, if spoilt.
    let last_line = units.map_or(names_line, |(number, _)| *number);
    Some(Header::new(columns.collect(), last_line + 1))
}

/// Three names over more values. R leaves its row numbers unnamed, and firmware gains columns that
/// its header lacks; but commas inside numbers would put fractions under the wrong names.
fn with_too_few_names(
    (number, line): Numbered,
    below: &[Numbered],
    dialect: &Dialect,
    remarks: &mut Remarks,
) -> Result<Option<Header>, CaptureError> {
    let cells = |line| excerpts(line, dialect, MAX_COLUMNS);
    let (names, width) = (cells(line), dialect.width());
    let known = names.iter().filter(|name| is_known(name)).count();
    if names.len() >= width || known < 2 {
        return Ok(None);
    }
    let rows: Vec<_> = below.iter().map(|&(_, line)| cells(line)).collect();
    let splits_numbers =
        |row: &Vec<String>| row.len() != width || !row.iter().any(|cell| cell.contains('.'));
    if dialect.delimiter == Delimiter::Comma && rows.iter().any(splits_numbers) {
        return Err(CaptureError::HeaderMismatch {
            line: number,
            names: names.len(),
            values: width,
        });
    }
    let numbered = rows
        .iter()
        .zip(1_usize..)
        .all(|(row, count)| row[0].parse() == Ok(count));
    let offset = usize::from(numbered && names.len() + 1 == width);
    let mut columns = vec![Column::default(); width];
    for (column, name) in columns[offset..].iter_mut().zip(&names) {
        *column = Column::named(name, None);
    }
    remarks.note(format!(
        "line {number} names only {} of the {width} columns",
        names.len()
    ));
    Ok(Some(Header::new(columns, number + 1)))
}

/// Opening a serial port resets the board, whose header then follows a few rows from before.
fn after_stale_rows(text: &str, dialect: &Dialect, remarks: &mut Remarks) -> Option<Header> {
    let is_names = |&(_, line): &Numbered| {
        let known = |cells: Vec<String>| cells.iter().filter(|name| is_known(name)).count();
        dialect.values_in(line) == 0
            && align(line, dialect).map_or(0, known) >= dialect.data_columns.len().max(2)
    };
    let mut lines = line::non_blank(text);
    let names = lines.by_ref().take(100).find(is_names)?;
    // A footer has no more rows below it than above.
    lines.nth(names.0)?;
    let header = with_names(&VecDeque::from([names]), dialect)?;
    remarks.note(format!(
        "left out the rows above the names in line {}",
        names.0
    ));
    Some(header)
}

/// The first run of full rows (or, in a file full of holes, the first row that is mostly values),
/// and the lines just above it.
fn find_run<'a>(
    text: &'a str,
    dialect: &Dialect,
) -> Option<(VecDeque<Numbered<'a>>, Vec<Numbered<'a>>)> {
    let search = |needed: usize, length: usize| {
        let (mut above, mut run) = (VecDeque::new(), Vec::new());
        for (number, line) in line::non_blank(text).take(10_000) {
            let values = dialect.values_in(line);
            if values >= needed {
                run.push((number, line));
                if run.len() == length {
                    return Some((above, run));
                }
                continue;
            }
            run.clear();
            // Spoilt rows must not push the names out of reach.
            if values == 0 || above.len() < REACH || is_wordy(line) {
                above.push_back((number, line));
                above.drain(..above.len().saturating_sub(REACH));
            }
        }
        None
    };
    let all = dialect.data_columns.len();
    search(all, RUN)
        .or_else(|| search(all, 1))
        .or_else(|| search(all.div_ceil(2), 1))
}

fn excerpts(line: Line, dialect: &Dialect, count: usize) -> Vec<String> {
    let cells = line.cells(dialect.delimiter).take(count);
    cells.map(text::excerpt).collect()
}

/// Names and settings begin with a word; a row with holes begins with a number.
fn is_wordy(line: Line) -> bool {
    line.body
        .chars()
        .find(|c| c.is_alphanumeric())
        .is_some_and(char::is_alphabetic)
}

/// With no row of names, the rows may still carry their own, as in `time 120 rpm 300`.
fn without_names(run: &[Numbered], dialect: &Dialect, remarks: &mut Remarks) -> Header {
    let cells_of = |&(_, line): &Numbered| excerpts(line, dialect, dialect.width() + 1);
    let (first, last) = (cells_of(&run[0]), cells_of(&run[run.len() - 1]));
    let word = |column: Option<usize>| {
        let column = column.filter(|&column| !dialect.is_data(column))?;
        let cell = first
            .get(column)
            .filter(|&cell| last.get(column) == Some(cell))?;
        Some(cell.trim_end_matches([':', '=']))
            .filter(|word| is_known(word) || vocabulary::is_unit(word))
    };
    let labels_lead = !dialect.is_data(0);
    let column = |column: usize| match dialect.is_data(column) {
        true if labels_lead => {
            let unit = word(Some(column + 1)).filter(|_| !dialect.is_data(column + 2));
            Column::named(word(column.checked_sub(1)).unwrap_or(""), unit)
        }
        true => Column::named(word(Some(column + 1)).unwrap_or(""), None),
        false => Column::default(),
    };
    let numbered = numbers_columns(run[0].1, dialect);
    if numbered {
        remarks.note(format!(
            "line {} numbers the columns, so it is not data",
            run[0].0
        ));
    }
    let columns = (0..dialect.width()).map(column).collect();
    Header::new(columns, run[0].0 + usize::from(numbered))
}
