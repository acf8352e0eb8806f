//! Series written as a program's lists: `pwm = [0, 80, 80]`, `rpm = np.array([...])`,
//! `int t[] = {...};` or `{"pwm": [...]}`. A list may span any number of lines.

use std::collections::HashSet;

use crate::cell::Cell;
use crate::limits::{MAX_COLUMNS, MIN_SAMPLES};
use crate::size_checks::Allowance;
use crate::table::{Column, Table};
use crate::{CaptureError, DecimalMark, Format};

pub struct List<'a> {
    name: &'a str,
    body: &'a str,
}

/// The named lists, if they hold most of the file's digits. A name that comes round again marks a
/// log with one list for each sample, which is not this format.
pub fn find(text: &str) -> Option<Vec<List<'_>>> {
    let (mut lists, mut names) = (Vec::new(), HashSet::new());
    let (mut after_last, mut open) = (0, None);
    for (at, bracket) in text.match_indices(['[', '{', ']', '}']) {
        if matches!(bracket, "[" | "{") {
            open = Some(at);
        } else if let Some(start) = open.take()
            && items(&text[start + 1..at]).nth(MIN_SAMPLES - 1).is_some()
        {
            let (before, body) = (&text[after_last..start], &text[start + 1..at]);
            after_last = at;
            let Some(name) = name_ending(before).filter(|_| !is_matrix(body)) else {
                continue;
            };
            if !names.insert(name) || lists.len() > MAX_COLUMNS {
                return None;
            }
            lists.push(List { name, body });
        }
    }
    let digits = |text: &str| text.bytes().filter(u8::is_ascii_digit).count();
    let listed: usize = lists.iter().map(|list| digits(list.body)).sum();
    (listed > 0 && 2 * listed > digits(text)).then_some(lists)
}

pub fn read(lists: &[List], allowance: Allowance) -> Result<Table, CaptureError> {
    let longest = lists.iter().map(|list| items(list.body).count()).max();
    allowance.check_table(longest.unwrap_or(0), lists.len())?;
    let column = |list: &List| {
        let mut column = Column::named(list.name, None);
        for (row, item) in items(list.body).enumerate() {
            column.store(row, Cell::parse(item, DecimalMark::Point), row + 1, item);
        }
        column
    };
    Table::of_series(Format::Rows, lists.iter().map(column).collect(), allowance)
}

/// MATLAB puts a semicolon between the rows of a matrix, which is a table like any other.
fn is_matrix(body: &str) -> bool {
    (body.split(';').nth(1)).is_some_and(|row| items(row).nth(1).is_some())
}

fn items(body: &str) -> impl Iterator<Item = &str> {
    let items = body.split(|c: char| c.is_whitespace() || c == ',' || c == ';');
    // MATLAB ends a line that goes on with three dots.
    (items.map(|item| item.trim_matches(['"', '\'']))).filter(|item| !matches!(*item, "" | "..."))
}

/// The name that is assigned to at the end of `before`, perhaps through a call such as `np.array(`.
fn name_ending(before: &str) -> Option<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    let before = before.trim_end();
    let before = (before.strip_suffix('(')).map_or(before, |call| call.trim_end_matches(is_word));
    let target = before.trim_end().strip_suffix(['=', ':'])?.trim_end();
    if let Some(quoted) = target.strip_suffix(['"', '\'']) {
        return quoted.rsplit(['"', '\'']).next();
    }
    // C puts the length after the name.
    let sized = target.strip_suffix(']').and_then(|it| it.rsplit_once('['));
    let target = sized.map_or(target, |(name, _)| name);
    let name = match crate::vocabulary::split_bracket(target) {
        Some(_) => target.rsplit(['\n', '\r']).next()?,
        None => target.rsplit(|c| !is_word(c)).next()?,
    };
    name.contains(char::is_alphabetic).then_some(name)
}
