//! Takes one line apart, without copying.
//!
//! A CSV parser would not do: these files have runs of spaces as separators, a terminal's stamp
//! before each line, and stray quotes that must not swallow the lines after them.

use crate::limits::MAX_COLUMNS;
use crate::{Delimiter, clock, text};

/// A line without whatever a terminal, spreadsheet or `print` wrapped around it.
#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    /// The time of day at which a serial monitor received it.
    pub stamp_s: Option<f64>,
    pub body: &'a str,
}

impl<'a> Line<'a> {
    pub fn new(raw: &'a str) -> Self {
        // A leading tab is an empty first cell, so it stays.
        let is_padding = |c: char| c == ' ' || c == '\u{feff}' || (c.is_control() && c != '\t');
        let (stamp_s, body) = split_stamp(raw.trim_start_matches(is_padding));
        let body = body.trim_end_matches(|c| is_padding(c) || matches!(c, '\t' | ',' | ';'));
        let body = without_wrapping(body);
        Self { stamp_s, body }
    }

    /// Blank, a rule of dashes, a code fence or bare separators.
    fn is_blank(&self) -> bool {
        self.body.starts_with("```") || !self.body.chars().any(char::is_alphanumeric)
    }

    pub fn cells(&self, delimiter: Delimiter) -> Cells<'a> {
        let body = without_tag(self.body);
        let (separator, body) = match delimiter {
            Delimiter::Comma => (b',', body),
            Delimiter::Semicolon => (b';', body),
            Delimiter::Tab => (b'\t', body),
            Delimiter::Pipe => (b'|', body.strip_prefix('|').unwrap_or(body)),
            Delimiter::Space => (b' ', body),
        };
        Cells {
            rest: Some(body),
            separator,
        }
    }
}

/// The lines that hold anything, with their numbers.
pub fn non_blank(text: &str) -> impl Iterator<Item = (usize, Line<'_>)> + Clone {
    let lines = text::lines(text).map(|(number, raw)| (number, Line::new(raw)));
    lines.filter(|(_, line)| !line.is_blank())
}

/// Up to about a thousand lines from all over the file, so that neither a long preamble nor a
/// quiet start decides how it is read.
pub fn sample(text: &str) -> Vec<Line<'_>> {
    const PLACES: usize = 32;
    const LINES_EACH: usize = 32;
    // Enough for the widest table at full precision.
    const LONGEST: usize = 32 * MAX_COLUMNS;
    let mut sample = Vec::new();
    let mut start = 0;
    for place in 1..=PLACES {
        let near = text.len() / PLACES * place;
        let end = memchr::memchr2(b'\n', b'\r', &text.as_bytes()[near.max(start)..])
            .filter(|_| place < PLACES)
            .map_or(text.len(), |offset| near.max(start) + offset);
        let clipped = non_blank(&text[start..end]).map(|(_, line)| Line {
            body: &line.body[..line.body.floor_char_boundary(LONGEST)],
            ..line
        });
        sample.extend(clipped.take(LINES_EACH));
        start = end;
    }
    sample
}

/// `12:00:01.123 -> ` from the Arduino IDE, `12:00:01.123 > ` from PlatformIO, `[12:00:01.123] `
/// from most terminals.
fn split_stamp(line: &str) -> (Option<f64>, &str) {
    let split = match line.as_bytes() {
        [b'[', ..] => line[1..].split_once(']'),
        [_, _, b':', ..] => line.split_once('>'),
        _ => None,
    };
    let stamped = split.and_then(|(stamp, body)| {
        let stamp_s = clock::parse(stamp.trim_end_matches([' ', '-']))?;
        Some((Some(stamp_s), body.trim_start_matches(' ')))
    });
    stamped.unwrap_or((None, line))
}

/// Firmware often marks its rows of data among other messages, as in `DATA:120,80,1450`.
fn without_tag(body: &str) -> &str {
    let tag = body.bytes().take_while(u8::is_ascii_uppercase).count();
    match body.as_bytes()[tag..] {
        [b':', b'-' | b'0'..=b'9', ..] if tag > 0 => &body[tag + 1..],
        _ => body,
    }
}

/// A whole row in quotes or brackets, or as Python prints the bytes from a port.
fn without_wrapping(body: &str) -> &str {
    let inside = |open: &str, close: char| body.strip_prefix(open)?.strip_suffix(close);
    let bracketed = |open, close| inside(open, close).filter(|inner| !inner.contains(close));
    match body.as_bytes().first() {
        Some(b'"') => {
            inside("\"", '"').filter(|inner| inner.split("\"\"").all(|piece| !piece.contains('"')))
        }
        Some(b'(') => bracketed("(", ')'),
        Some(b'<') => bracketed("<", '>'),
        Some(b'b') => {
            bracketed("b'", '\'').map(|inner| inner.trim_end_matches("\\n").trim_end_matches("\\r"))
        }
        _ => None,
    }
    .or_else(|| matrix_row(body))
    .unwrap_or(body)
}

/// A matrix may open in its first row, after its name, and close in its last.
fn matrix_row(body: &str) -> Option<&str> {
    let opened = match memchr::memchr(b'[', body.as_bytes()).map(|at| body.split_at(at)) {
        Some(("", row)) => row,
        Some((name, row)) if name.trim_end().ends_with('=') && !row.contains(']') => row,
        None if body.ends_with(']') => body,
        _ => return None,
    };
    let row = (opened.trim_start_matches(['[', ' '])).trim_end_matches([']', ' ', ';', ',']);
    (!row.contains(['[', ']'])).then_some(row)
}

/// The cells of a line, trimmed of spaces and quotes.
#[derive(Debug, Clone)]
pub struct Cells<'a> {
    rest: Option<&'a str>,
    separator: u8,
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let separator = self.separator;
        let separates = |byte: u8| byte == separator || (separator == b' ' && byte == b'\t');
        let rest = self.rest?;
        let padding = rest
            .bytes()
            .take_while(|&b| b == b' ' || (b == b'\t' && separator != b'\t'));
        let rest = &rest[padding.count()..];
        let bytes = rest.as_bytes();
        let quoted = bytes.first() == Some(&b'"');
        let end = if quoted {
            let closed =
                |end: usize| bytes[..end].iter().rfind(|&&byte| byte != b' ') == Some(&b'"');
            // Only the first of a run of spaces can follow the closing quote.
            let first_space = |end: usize| separator != b' ' || !separates(bytes[end - 1]);
            (2..bytes.len()).find(|&end| separates(bytes[end]) && first_space(end) && closed(end))
        } else {
            bytes.iter().position(|&byte| separates(byte))
        };
        self.rest = end.map(|end| &rest[end + 1..]);
        let cell = rest[..end.unwrap_or(rest.len())].trim_ascii_end();
        Some(match cell.as_bytes() {
            [b'"' | b'\'', ..] => cell.trim_matches(['"', '\'']).trim(),
            // Commas and spaces are often mixed, as in `120, 80<tab>1450`.
            [.., b',' | b';'] if separator == b' ' => &cell[..cell.len() - 1],
            _ => cell,
        })
    }
}
