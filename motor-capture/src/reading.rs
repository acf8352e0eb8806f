//! From a file's table to its record, with an account of each choice on the way.

use motor_record::Record;
use motor_record::warning::Warning;

use crate::contents::Contents;
use crate::winding::{self, Winding};
use crate::{CaptureError, CaptureSource, ReadError, ReadOptions, roles, series, timebase};

/// A file's data, with an account of how it was read.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ParsedCapture {
    pub record: Record,
    pub source: CaptureSource,
    pub warnings: Vec<Warning>,
    /// Where the input is in volts, and the file has the current too.
    pub winding: Option<Winding>,
}

/// Reads a whole file. Time and memory are linear in its unpacked size.
pub fn parse_capture(bytes: &[u8], options: &ReadOptions) -> Result<ParsedCapture, ReadError> {
    Ok(interpret(&Contents::of(bytes, options)?, options)?)
}

pub fn interpret(
    contents: &Contents,
    options: &ReadOptions,
) -> Result<ParsedCapture, CaptureError> {
    options.validate()?;
    let mut remarks = contents.remarks.clone();
    let roles = roles::assign(&contents.table, options, &mut remarks)?;
    let current = winding::choose(&contents.table, &roles, options, &mut remarks)?;
    let current_index = current.map(|(index, ..)| index);
    let resampled = (contents.signals.as_ref()).map(|it| it.table_for(&roles, current_index));
    let resampled = resampled.transpose()?;
    let table = resampled.as_ref().unwrap_or(&contents.table);

    let timebase = timebase::choose(table, roles.time, options, &mut remarks)?;
    let (record, rows) = series::assemble(table, &roles, &timebase, options, &mut remarks)?;
    let winding = current.map(|(index, amperes, scales)| {
        let at = |row: &u32| {
            table.columns[index]
                .get(*row as usize)
                .map_or(f64::NAN, |it| amperes * it)
        };
        let current_a = Vec::from_iter(rows.iter().map(at));
        let unread = current_a.iter().filter(|it| !it.is_finite()).count();
        if unread > 0 {
            remarks.note(format!("the current is no number in {unread} of the rows, so the constants do without it there"));
        }
        Winding { current_a, scales }
    });
    let source = CaptureSource {
        format: table.format,
        encoding: contents.encoding.to_owned(),
        delimiter: table.delimiter,
        decimal: table.decimal,
        samples: record.time_s.len(),
        time: roles.time.map(|pick| timebase.describe(table, pick)),
        sample_period_s: timebase.period_s(),
        input: roles.input.map(|pick| table.describe(pick)),
        step: options.step,
        output: table.describe(roles.output),
        output_kind: record.output_kind,
        notes: remarks.notes,
    };
    Ok(ParsedCapture {
        record,
        source,
        warnings: remarks.warnings,
        winding,
    })
}
