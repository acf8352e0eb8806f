//! Delimited text, with its series in columns or in rows.

mod decimal_marks;
mod dialect;
mod header;
mod header_row;
mod instrument_settings;

use crate::cell::{self, Cell};
use crate::limits::{MAX_COLUMNS, MIN_SAMPLES};
use crate::line::{self, Line};
use crate::remarks::Remarks;
use crate::size_checks::{Allowance, check_width};
use crate::table::{Column, Faults, Table};
use crate::{CaptureError, DecimalMark, Delimiter, Format, ReadOptions, rig_samples};
use decimal_marks::DecimalMarks;
use dialect::Dialect;

pub fn read(
    text: &str,
    sample: &[Line],
    allowance: Allowance,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Table, CaptureError> {
    let dialect = Dialect::detect(sample, options)?;
    let marks = match options.decimal {
        Some(mark) => DecimalMarks::all(mark),
        None => DecimalMarks::detect(text, sample, &dialect)?,
    };
    let mut table = if has_series_in_rows(text, &dialect) {
        read_rows(text, &dialect, marks.usual, allowance)?
    } else {
        check_width(width_of_rows(text, &dialect))?;
        read_columns(text, &dialect, &marks, allowance, options, remarks)?
    };
    table.delimiter = Some(dialect.delimiter);
    table.decimal = marks.usual;
    table.sampling = instrument_settings::stated_sampling(text, &dialect);
    table.tick = instrument_settings::stated_tick(text, &table);
    Ok(table)
}

/// A capture has more samples than series. A short table that is wide has a row of names.
fn has_series_in_rows(text: &str, dialect: &Dialect) -> bool {
    let width = dialect.data_columns.len();
    let is_names = |line: Line| {
        let cells = line.cells(dialect.delimiter).take(dialect.width());
        2 * cells
            .filter(|text| Cell::parse_either(text) == Cell::Text)
            .count()
            > width
    };
    width >= 10
        && line::non_blank(text).nth(width - 1).is_none()
        && !line::non_blank(text)
            .next()
            .is_some_and(|(_, line)| is_names(line))
}

/// The dialect knows only of the columns within the limit. Of several rows the narrowest counts,
/// since two may have run together.
fn width_of_rows(text: &str, dialect: &Dialect) -> usize {
    let lines = line::non_blank(text).map(|(_, line)| line);
    let rows = lines.filter(|&line| dialect.is_mostly_values(line));
    let widths = rows.take(MIN_SAMPLES).map(|line| width_of(line, dialect));
    widths.min().unwrap_or(0)
}

/// Up to its last value.
fn width_of(line: Line, dialect: &Dialect) -> usize {
    let cells = line.cells(dialect.delimiter).zip(1..);
    let values = cells.filter(|(text, _)| cell::is_value(text));
    values.last().map_or(0, |(_, number)| number)
}

fn read_columns(
    text: &str,
    dialect: &Dialect,
    marks: &DecimalMarks,
    allowance: Allowance,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Result<Table, CaptureError> {
    let header = header::find(text, dialect, options, remarks)?;
    let mut table = Table::new(Format::Columns, header.columns);
    table.stray_lines = header.stray_lines;
    let drive_column = rig_samples::apply_preset(&mut table);
    let width = table.columns.len();
    let marks: Vec<_> = (0..width).map(|column| marks.of(column)).collect();
    let mut stamps = Column::default();
    // Lines without values are strays if more data follows, and otherwise a footer.
    let mut wordy = Faults::default();
    let mut cells = Vec::with_capacity(width);
    let mut follows_usual_row = false;

    let mut lines = line::non_blank(text).skip_while(|(n, _)| *n < header.first_data_line);
    while let Some((number, line)) = lines.next() {
        let mut texts = line.cells(dialect.delimiter);
        cells.clear();
        cells.extend(
            marks
                .iter()
                .zip(&mut texts)
                .map(|(&mark, text)| (Cell::parse(text, mark), text)),
        );
        let has_value = |&column: &usize| {
            cells
                .get(column)
                .is_some_and(|(cell, _)| cell.value().is_some())
        };
        if !dialect.data_columns.iter().any(has_value) {
            let repeats_name = |(column, (_, text)): (&Column, &(Cell, &str))| {
                column.name.as_deref() == Some(text)
            };
            if table.rows() > 0 && !table.columns.iter().zip(&cells).any(repeats_name) {
                wordy.add(number, line.body);
            }
            continue;
        }
        let is_long = texts.any(cell::is_value);
        let is_short = cells.len() < dialect.width();
        // A value that is lost between spaces shifts those after it.
        let is_unusable = is_short && dialect.delimiter == Delimiter::Space;
        let is_usual = !is_long && !is_short;
        if std::mem::replace(&mut follows_usual_row, is_usual)
            && !is_usual
            && (is_unusable || starts_again(&table, &cells, dialect))
            && is_another_table(lines.clone().map(|(_, line)| line), dialect)
        {
            remarks.note(format!("left out another table, from line {number} on"));
            wordy = Faults::default();
            break;
        }
        table.stray_lines.absorb(std::mem::take(&mut wordy));
        if is_unusable {
            table.stray_lines.add(number, line.body);
            continue;
        }
        let row = table.add_row(number, allowance)?;
        match table.long_rows.last_mut() {
            _ if !is_long => {}
            Some(run) if run.end == row => run.end += 1,
            _ => table.long_rows.push(row..row + 1),
        }
        for (index, (column, &(cell, text))) in table.columns.iter_mut().zip(&cells).enumerate() {
            if Some(index) == drive_column {
                column.push(row, rig_samples::open_loop_flag(text));
            } else {
                column.store(row, cell, number, text);
            }
        }
        if let Some(stamp_s) = line.stamp_s {
            stamps.push(row, stamp_s);
        }
    }
    if let Some((line, _)) = wordy.first {
        remarks.note(format!("the text from line {line} on is a footer"));
    }
    table.add_stamps(stamps);
    Ok(table)
}

/// Whether the first column falls most of the way back to where it began, as the time of a new test does.
fn starts_again(table: &Table, cells: &[(Cell, &str)], dialect: &Dialect) -> bool {
    let index = dialect.data_columns[0];
    let column = &table.columns[index];
    let ends = column.present().next().zip(column.get(table.rows() - 1));
    let value = cells.get(index).and_then(|(cell, _)| cell.value());
    (ends.zip(value)).is_some_and(|((first, last), it)| first < last && it < first.midpoint(last))
}

/// Whether several lines follow, and none has the table's width.
fn is_another_table<'a>(lines: impl Iterator<Item = Line<'a>> + Clone, dialect: &Dialect) -> bool {
    let mut rows = lines.filter(|&line| dialect.values_in(line) > 0);
    rows.clone().nth(MIN_SAMPLES - 1).is_some()
        && rows.all(|line| width_of(line, dialect) != dialect.width())
}

/// Each line is a series: up to two cells of name and unit, then its values.
fn read_rows(
    text: &str,
    dialect: &Dialect,
    mark: DecimalMark,
    allowance: Allowance,
) -> Result<Table, CaptureError> {
    let lines: Vec<_> = line::non_blank(text)
        .filter(|&(_, line)| dialect.is_mostly_values(line))
        .take(MAX_COLUMNS + 1)
        .collect();
    check_width(lines.len())?;
    let mut table = Table::new(Format::Rows, vec![Column::default(); lines.len()]);
    table.place_name = "sample";
    for (index, (_, line)) in lines.into_iter().enumerate() {
        let mut cells = line.cells(dialect.delimiter).peekable();
        let mut labels = Vec::new();
        // Between spaces a name can take any number of cells; otherwise the values line up.
        while let Some(label) = cells.next_if(|text| match dialect.delimiter {
            Delimiter::Space => labels.len() < 8 && !cell::is_value(text),
            _ => labels.len() < dialect.data_columns[0],
        }) {
            labels.push(label);
        }
        let mut column = Column::named(labels.join(" ").trim_end_matches([':', '=', ' ']), None);
        for (row, text) in cells.enumerate() {
            if row == table.rows() {
                table.add_row(row + 1, allowance)?;
            }
            column.store(row, Cell::parse(text, mark), row + 1, text);
        }
        table.columns[index] = column;
    }
    Ok(table)
}
