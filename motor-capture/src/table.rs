//! Columns of numbers, before any has a role.

use std::ops::Range;

use crate::cell::Cell;
use crate::limits::MAX_MAGNITUDE;
use crate::pick::Pick;
use crate::size_checks::Allowance;
use crate::text::excerpt;
use crate::vocabulary::{self, Meaning};
use crate::{
    CaptureError, ColumnInfo, DecimalMark, Delimiter, Format, Role, SamplePeriod, TakenColumn,
};

/// Counts faults of one kind, and keeps the first to show.
#[derive(Debug, Clone, Default)]
pub struct Faults {
    pub count: usize,
    /// Its line (or cell, for series in rows) and its text.
    pub first: Option<(usize, String)>,
}

impl Faults {
    pub fn add(&mut self, place: usize, text: &str) {
        self.count += 1;
        self.first.get_or_insert_with(|| (place, excerpt(text)));
    }

    pub fn absorb(&mut self, later: Self) {
        self.count += later.count;
        self.first = self.first.take().or(later.first);
    }
}

#[derive(Debug, Clone, Default)]
pub struct Column {
    pub name: Option<String>,
    pub unit: Option<String>,
    /// Where the name is a path, the part of it that says what the values are.
    pub topic: Option<String>,
    /// NaN where a row has no value. It ends at the last row that has one.
    values: Vec<f64>,
    pub filled: usize,
    pub is_clock: bool,
    /// The unit written after each number, which must not change down the column.
    suffix: String,
    /// Cells that hold something other than a value.
    pub unreadable: Faults,
}

impl Column {
    pub fn named(name: &str, unit: Option<&str>) -> Self {
        let name = excerpt(name);
        Self {
            unit: unit.or_else(|| vocabulary::unit_in(&name)).map(excerpt),
            name: Some(name).filter(|name| !name.is_empty()),
            ..Self::default()
        }
    }

    /// Takes numbers that need no parsing. One that is not finite leaves its row blank.
    pub fn holding(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        let rows = values.into_iter().enumerate();
        let usable = rows.filter(|(_, value)| value.abs() <= MAX_MAGNITUDE);
        usable.for_each(|(row, value)| self.push(row, value));
        self
    }

    /// Empty if it has none.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("")
    }

    /// Stores a cell of `row`, which comes after all rows stored so far.
    pub fn store(&mut self, row: usize, cell: Cell, place: usize, text: &str) {
        let (value, is_clock, suffix) = match cell {
            Cell::Empty => return,
            Cell::Text => return self.unreadable.add(place, text),
            Cell::Number(value, suffix) => (value, false, suffix),
            Cell::Clock(time_s) => (time_s, true, ""),
        };
        if self.filled == 0 {
            self.is_clock = is_clock;
        }
        if !suffix.is_empty() && self.suffix.is_empty() {
            self.suffix = suffix.to_owned();
            self.unit.get_or_insert_with(|| suffix.to_owned());
        }
        if is_clock != self.is_clock || !(suffix.is_empty() || suffix == self.suffix) {
            return self.unreadable.add(place, text);
        }
        self.push(row, value);
    }

    pub fn push(&mut self, row: usize, value: f64) {
        self.values.resize(row, f64::NAN);
        self.values.push(value);
        self.filled += 1;
    }

    pub fn get(&self, row: usize) -> Option<f64> {
        self.values
            .get(row)
            .copied()
            .filter(|value| !value.is_nan())
    }

    pub fn has_row(&self, row: usize) -> bool {
        self.values.len() > row
    }

    /// The values that are there, in order.
    pub fn present(&self) -> impl Iterator<Item = f64> {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    pub fn meaning(&self) -> Meaning {
        if self.is_clock {
            return Meaning::Time;
        }
        let words = self.topic.as_deref().unwrap_or(self.name());
        vocabulary::meaning(words, self.unit.as_deref())
    }
}

/// The columns that a format fixes.
#[derive(Debug, Clone, Copy)]
pub struct Preset {
    pub time: usize,
    pub input: usize,
    pub speed: usize,
    pub position: usize,
}

/// Even sampling, as an instrument's settings state it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sampling {
    pub start_s: f64,
    pub period_s: f64,
}

#[derive(Debug, Clone)]
pub struct Table {
    pub format: Format,
    pub delimiter: Option<Delimiter>,
    pub decimal: DecimalMark,
    pub columns: Vec<Column>,
    /// Where each row stands in the file; [`Table::locate`] puts it in words.
    pub places: Vec<u32>,
    /// Lines among the data that could not be made into rows.
    pub stray_lines: Faults,
    /// The runs of rows that have values beyond the last column.
    pub long_rows: Vec<Range<usize>>,
    pub preset: Option<Preset>,
    pub sampling: Option<Sampling>,
    /// A column that counts ticks, and the length that a comment gives them.
    pub tick: Option<(usize, SamplePeriod)>,
    /// What `places` count.
    pub place_name: &'static str,
}

impl Table {
    pub fn new(format: Format, columns: Vec<Column>) -> Self {
        Self {
            format,
            delimiter: None,
            decimal: DecimalMark::Point,
            columns,
            places: Vec::new(),
            stray_lines: Faults::default(),
            long_rows: Vec::new(),
            preset: None,
            sampling: None,
            tick: None,
            place_name: "line",
        }
    }

    /// From series that were stored whole, so that their rows have no lines.
    pub fn of_series(
        format: Format,
        columns: Vec<Column>,
        allowance: Allowance,
    ) -> Result<Self, CaptureError> {
        let rows = columns.iter().map(|it| it.values.len()).max().unwrap_or(0);
        allowance.check_table(rows, columns.len())?;
        Ok(Self {
            places: (1..=rows as u32).collect(),
            place_name: "sample",
            ..Self::new(format, columns)
        })
    }

    pub fn rows(&self) -> usize {
        self.places.len()
    }

    /// Opens a row and returns its index.
    pub fn add_row(&mut self, place: usize, allowance: Allowance) -> Result<usize, CaptureError> {
        allowance.check_table(self.rows() + 1, self.columns.len())?;
        self.places.push(place as u32);
        Ok(self.rows() - 1)
    }

    /// Adds the times that a serial monitor put before the lines, if it did.
    pub fn add_stamps(&mut self, mut stamps: Column) {
        if stamps.filled > 0 {
            stamps.name = Some("monitor clock".into());
            stamps.is_clock = true;
            self.columns.push(stamps);
        }
    }

    pub fn locate(&self, place: usize) -> String {
        format!("{} {place}", self.place_name)
    }

    pub fn locate_row(&self, row: usize) -> String {
        self.locate(self.places[row] as usize)
    }

    pub fn info(&self, index: usize) -> ColumnInfo {
        let column = &self.columns[index];
        ColumnInfo {
            number: index + 1,
            name: column.name.clone(),
            unit: column.unit.clone(),
        }
    }

    pub fn describe(&self, pick: Pick) -> TakenColumn {
        TakenColumn {
            column: self.info(pick.index),
            chosen_by: pick.by,
        }
    }

    /// The indices of the columns that hold any value.
    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].filled > 0)
    }

    /// The columns that a user can choose from.
    pub fn choices(&self) -> Vec<ColumnInfo> {
        self.numeric().map(|index| self.info(index)).collect()
    }

    pub fn missing(&self, role: Role, hint: Option<String>) -> CaptureError {
        CaptureError::MissingColumn {
            role,
            hint,
            columns: self.choices(),
        }
    }

    pub fn ambiguous(&self, role: Role, among: impl IntoIterator<Item = usize>) -> CaptureError {
        CaptureError::AmbiguousColumn {
            role,
            candidates: among.into_iter().map(|index| self.info(index)).collect(),
            columns: self.choices(),
        }
    }
}
