//! What a user can say about a file. The names are those of `rigctl fit`'s flags.

use std::fmt::Display;
use std::str::FromStr;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use utoipa::IntoParams;

use crate::limits::MAX_MAGNITUDE;
use crate::option_error::{OptionError, expected};
use crate::{CaptureError, DecimalMark, Delimiter, SamplePeriod, SpeedUnit, TimeScale};

/// Every field is optional: the default reads the file by its own evidence.
///
/// Instants are on the file's time axis, in seconds. Clock times count from the first row.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[into_params(parameter_in = Query)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The time column: a name, or a number from 1.
    #[serde(deserialize_with = "parsed")]
    pub time: Option<String>,
    /// The column that drives the motor: a name, or a number from 1.
    #[serde(deserialize_with = "parsed")]
    pub input: Option<String>,
    /// The measured column: a name, or a number from 1.
    #[serde(deserialize_with = "parsed")]
    pub output: Option<String>,
    /// The unit of the time column: `s`, `ms`, `us`, `ns`, `min`, `h` or `d`, or the length or rate
    /// of a tick, such as `125us` or `8kHz`.
    #[serde(alias = "time_unit", deserialize_with = "parsed")]
    #[param(value_type = Option<String>)]
    pub time_unit: Option<TimeScale>,
    /// The time between rows, such as `100ms` or `50Hz`, in place of a time column.
    #[serde(alias = "sample_period", deserialize_with = "parsed")]
    #[param(value_type = Option<String>)]
    pub sample_period: Option<SamplePeriod>,
    /// The size of the input's one step, in place of an input column.
    #[serde(deserialize_with = "parsed")]
    pub step: Option<f64>,
    /// When that step was applied, in seconds.
    #[serde(alias = "step_at", deserialize_with = "parsed")]
    pub step_at: Option<f64>,
    /// The input before the first row.
    #[serde(alias = "initial_input", deserialize_with = "parsed")]
    pub initial_input: Option<f64>,
    /// The output is a position, such as encoder counts.
    #[serde(deserialize_with = "flag")]
    pub position: bool,
    /// Leave out the rows before this time, in seconds.
    #[serde(deserialize_with = "parsed")]
    pub from: Option<f64>,
    /// Leave out the rows after this time, in seconds.
    #[serde(deserialize_with = "parsed")]
    pub until: Option<f64>,
    /// Which recording to take, from 1, where time starts again within the file.
    #[serde(deserialize_with = "parsed")]
    pub part: Option<usize>,
    /// Put the rows in order of time.
    #[serde(deserialize_with = "flag")]
    pub sort: bool,
    /// What separates the columns.
    #[serde(deserialize_with = "parsed")]
    #[param(inline)]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    #[serde(deserialize_with = "parsed")]
    #[param(inline)]
    pub decimal: Option<DecimalMark>,
    /// Which test of a WPILib log to take, such as `fast-backward`.
    #[serde(deserialize_with = "parsed")]
    pub test: Option<String>,
    /// Which sheet of a workbook to take: a name, or a number from 1.
    #[serde(deserialize_with = "parsed")]
    pub sheet: Option<String>,
    /// The volts across the motor, which are then the input: a name, or a number from 1.
    #[serde(deserialize_with = "parsed")]
    pub voltage: Option<String>,
    /// The current in its winding, for its physical constants: a name, or a number from 1.
    #[serde(deserialize_with = "parsed")]
    pub current: Option<String>,
    /// The unit of the speed, which the constants need.
    #[serde(alias = "speed_unit", deserialize_with = "parsed")]
    #[param(inline)]
    pub speed_unit: Option<SpeedUnit>,
}

impl ReadOptions {
    /// The name and the text of each option that is given. A flag's text is `true`.
    pub fn given(&self) -> Vec<(String, String)> {
        let Ok(Value::Object(all)) = serde_json::to_value(self) else {
            return Vec::new();
        };
        let text = |value| match value {
            Value::Null | Value::Bool(false) => None,
            Value::String(text) => Some(text),
            other => Some(other.to_string().trim_end_matches(".0").to_owned()),
        };
        let given = |(name, value)| Some((name, text(value)?));
        all.into_iter().filter_map(given).collect()
    }

    /// These options with one more, as a user would type it.
    pub(crate) fn with(&self, name: &str, text: &str) -> Option<Self> {
        let mut all = serde_json::to_value(self).ok()?;
        all[name] = text.into();
        serde_json::from_value(all).ok()
    }

    pub(crate) fn validate(&self) -> Result<(), CaptureError> {
        for (option, value) in [
            ("step", self.step),
            ("step-at", self.step_at),
            ("initial-input", self.initial_input),
            ("from", self.from),
            ("until", self.until),
        ] {
            if value.is_some_and(|value| value.is_nan() || value.abs() > MAX_MAGNITUDE) {
                let reason = "it must be a finite number";
                return Err(CaptureError::Inapplicable { option, reason });
            }
        }
        let timed = self.sample_period.is_some();
        #[rustfmt::skip]
        let faults = [
            (self.step == Some(0.0), "step", "a step of zero excites nothing"),
            (self.step.is_some() && self.input.is_some(), "step", "it replaces --input, so give only one of them"),
            (self.step_at.is_some() && self.step.is_none(), "step-at", "it needs the size of the step, from --step"),
            (timed && self.time.is_some(), "sample-period", "it replaces --time, so give only one of them"),
            (timed && self.time_unit.is_some(), "sample-period", "it replaces --time-unit, so give only one of them"),
            (self.voltage.is_some() && (self.input.is_some() || self.step.is_some()), "voltage", "it is the input, so leave out --input and --step"),
            (self.current.is_some() && self.position, "current", "the constants need a speed, so leave out --position and choose a speed with --output"),
            (self.sort && self.part.is_some(), "sort", "sorting mixes the parts that --part chooses from"),
        ];
        match faults.into_iter().find(|&(applies, ..)| applies) {
            Some((_, option, reason)) => Err(CaptureError::Inapplicable { option, reason }),
            None => Ok(()),
        }
    }
}

impl FromStr for Delimiter {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_lowercase().as_str() {
            "comma" | "," => Ok(Self::Comma),
            "semicolon" | ";" => Ok(Self::Semicolon),
            "tab" | "\t" | "\\t" => Ok(Self::Tab),
            "pipe" | "|" => Ok(Self::Pipe),
            "space" | " " => Ok(Self::Space),
            _ => Err(expected("comma, semicolon, tab, pipe or space")),
        }
    }
}

impl FromStr for SpeedUnit {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_lowercase().as_str() {
            "rpm" | "1/min" | "u/min" | "min-1" | "r/min" | "rev/min" | "tr/min" => Ok(Self::Rpm),
            "rps" | "rev/s" | "rot/s" => Ok(Self::Rps),
            "rad/s" | "rad/sec" | "rads" => Ok(Self::RadPerS),
            _ => Err(expected("rpm, rps or rad/s")),
        }
    }
}

impl FromStr for DecimalMark {
    type Err = OptionError;

    fn from_str(text: &str) -> Result<Self, OptionError> {
        match text.to_lowercase().as_str() {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(expected("point or comma")),
        }
    }
}

/// A value as a URL query (always text) or a JSON document spells it.
fn spelling<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(match Value::deserialize(deserializer)? {
        Value::Null => None,
        Value::String(text) => Some(text),
        other => Some(other.to_string()),
    })
}

/// A form sends its blank fields too, so empty text means that the option is not given.
pub(crate) fn parsed<'de, D, T>(deserializer: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: Display>,
{
    let given = spelling(deserializer)?.filter(|text| !text.is_empty());
    let parse = |text: String| {
        text.parse()
            .map_err(|error| D::Error::custom(format!("{text:?}: {error}")))
    };
    given.map(parse).transpose()
}

/// A bare `?position` sets the flag, as `--position` does.
pub(crate) fn flag<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    match spelling(deserializer)?.as_deref() {
        Some("" | "true" | "1" | "on") => Ok(true),
        None | Some("false" | "0" | "off") => Ok(false),
        Some(text) => Err(D::Error::custom(format!(
            "{text:?}: expected true or false"
        ))),
    }
}
