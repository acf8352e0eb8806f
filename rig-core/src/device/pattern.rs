//! What a line looks like: text, `{channel}` for a number, and `{}` for anything that is not wanted.

use serde::{Deserialize, Serialize};

/// SCPI's overflow and its "not a number" are 9.9E37 and 9.91E37.
const LARGEST_VALUE: f64 = 1e30;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Pattern {
    text: String,
    parts: Vec<Part>,
}

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Text(String),
    /// Any run of spaces and tabs.
    Space,
    Number(String),
    Anything,
}

/// Where a line stops matching.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// How many of its characters matched.
    pub column: usize,
    pub expected: String,
}

impl From<String> for Pattern {
    fn from(text: String) -> Self {
        let (mut parts, mut rest) = (Vec::new(), text.trim());
        while let Some(first) = rest.chars().next() {
            // Any other brace is text, so a line of JSON needs no escapes.
            let field = (rest.strip_prefix('{').and_then(|it| it.split_once('}')))
                .filter(|(name, _)| name.chars().all(|it| it.is_alphanumeric() || it == '_'));
            rest = field.map_or(&rest[first.len_utf8()..], |(_, after)| after);
            match (field, parts.last_mut()) {
                (Some(("", _)), _) => parts.push(Part::Anything),
                (Some((name, _)), _) => parts.push(Part::Number(name.into())),
                (None, Some(Part::Space)) if first.is_whitespace() => {}
                (None, _) if first.is_whitespace() => parts.push(Part::Space),
                (None, Some(Part::Text(text))) => text.push(first),
                (None, _) => parts.push(Part::Text(first.into())),
            }
        }
        Self { text, parts }
    }
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> Self {
        pattern.text
    }
}

impl Pattern {
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// In the order of the line.
    pub fn channels(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(|part| match part {
            Part::Number(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// The first number would take the digits of the second.
    pub(super) fn has_touching_numbers(&self) -> bool {
        (self.parts.windows(2)).any(|two| matches!(two, [Part::Number(_), Part::Number(_)]))
    }

    pub(super) fn filled(&self, number_of: impl Fn(&str) -> f64) -> String {
        let text = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Space => " ".into(),
            Part::Number(channel) => ((number_of(channel) * 1e6).round() / 1e6).to_string(),
            Part::Anything => "x".into(),
        };
        self.parts.iter().map(text).collect()
    }

    /// A number for each channel, if the whole line matches.
    pub(super) fn numbers(&self, line: &str) -> Result<Vec<f64>, Mismatch> {
        let line = line.trim_end();
        let stopped = |rest: &str, expected| Mismatch {
            column: line[..line.len() - rest.len()].chars().count(),
            expected,
        };
        let (mut numbers, mut rest) = (Vec::new(), line.trim_start());
        for (index, part) in self.parts.iter().enumerate() {
            if *part == Part::Anything {
                let begins_next = |at: &usize| {
                    (self.parts.get(index + 1)).is_some_and(|it| it.take(&rest[*at..]).is_some())
                };
                let mut places = rest.char_indices().map(|(at, _)| at);
                rest = &rest[places.find(begins_next).unwrap_or(rest.len())..];
            }
            let (number, after) = (part.take(rest)).ok_or_else(|| stopped(rest, part.name()))?;
            numbers.extend(number);
            rest = after;
        }
        match rest.is_empty() {
            true => Ok(numbers),
            false => Err(stopped(rest, "the end of the line".into())),
        }
    }
}

impl Part {
    /// Its number, if it has one, and what follows it.
    fn take<'a>(&self, text: &'a str) -> Option<(Option<f64>, &'a str)> {
        match self {
            Self::Text(expected) => Some((None, text.strip_prefix(expected)?)),
            Self::Space => Some((None, text.strip_prefix(char::is_whitespace)?.trim_start())),
            Self::Number(_) => leading_number(text.trim_start()).map(|(it, rest)| (Some(it), rest)),
            Self::Anything => Some((None, text)),
        }
    }

    fn name(&self) -> String {
        match self {
            Self::Text(text) => format!("`{text}`"),
            Self::Number(channel) => format!("a number for `{channel}`"),
            Self::Space | Self::Anything => "a space".into(),
        }
    }
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    /// No instrument prints more characters for one number.
    const LONGEST: usize = 40;
    let is_numeric = |it: &u8| it.is_ascii_digit() || b"+-.eE".contains(it);
    let longest = text.bytes().take(LONGEST).take_while(is_numeric).count();
    let parse = |length: usize| Some((text[..length].parse::<f64>().ok()?, &text[length..]));
    let (number, rest) = (1..=longest).rev().find_map(parse)?;
    (number.abs() < LARGEST_VALUE).then_some((number, rest))
}
