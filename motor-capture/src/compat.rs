//! The options, results and errors of earlier releases, which callers build and match field by field.
//! Live code never uses them.

use motor_record::{Record, Warning, released};
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

use crate::options::{flag, parsed};
use crate::{
    Advice, CaptureError, CaptureSource, DecimalMark, Delimiter, ParsedCapture, ReadError,
    ReadOptions, SamplePeriod, TimeScale, TimeUnit,
};

/// See [`ReadOptions`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, IntoParams)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[into_params(parameter_in = Query)]
pub struct CaptureOptions {
    #[serde(deserialize_with = "parsed")]
    pub time: Option<String>,
    #[serde(deserialize_with = "parsed")]
    pub input: Option<String>,
    #[serde(deserialize_with = "parsed")]
    pub output: Option<String>,
    #[serde(alias = "time_unit", deserialize_with = "parsed")]
    #[param(inline)]
    pub time_unit: Option<TimeUnit>,
    #[serde(alias = "sample_period", deserialize_with = "parsed")]
    #[param(value_type = Option<String>)]
    pub sample_period: Option<SamplePeriod>,
    #[serde(deserialize_with = "parsed")]
    pub step: Option<f64>,
    #[serde(alias = "step_at", deserialize_with = "parsed")]
    pub step_at: Option<f64>,
    #[serde(alias = "initial_input", deserialize_with = "parsed")]
    pub initial_input: Option<f64>,
    #[serde(deserialize_with = "flag")]
    pub position: bool,
    #[serde(deserialize_with = "parsed")]
    pub from: Option<f64>,
    #[serde(deserialize_with = "parsed")]
    pub until: Option<f64>,
    #[serde(deserialize_with = "parsed")]
    pub part: Option<usize>,
    #[serde(deserialize_with = "flag")]
    pub sort: bool,
    #[serde(deserialize_with = "parsed")]
    #[param(inline)]
    pub delimiter: Option<Delimiter>,
    #[serde(deserialize_with = "parsed")]
    #[param(inline)]
    pub decimal: Option<DecimalMark>,
    #[serde(deserialize_with = "parsed")]
    pub test: Option<String>,
}

impl From<CaptureOptions> for ReadOptions {
    fn from(old: CaptureOptions) -> Self {
        Self {
            time: old.time,
            input: old.input,
            output: old.output,
            time_unit: old.time_unit.map(TimeScale::Unit),
            sample_period: old.sample_period,
            step: old.step,
            step_at: old.step_at,
            initial_input: old.initial_input,
            position: old.position,
            from: old.from,
            until: old.until,
            part: old.part,
            sort: old.sort,
            delimiter: old.delimiter,
            decimal: old.decimal,
            test: old.test,
            ..Self::default()
        }
    }
}

impl From<ReadError> for CaptureError {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Content(error) => error,
            _ => Self::Binary {
                kind: "a binary file that cannot be read as it is",
            },
        }
    }
}

/// See [`parse_capture`](crate::parse_capture), whose errors say more about binary files.
pub fn read(bytes: &[u8], options: &CaptureOptions) -> Result<Capture, CaptureError> {
    Ok(load(bytes, &options.clone().into())?)
}

released! {
    #[derive(Debug, Clone, PartialEq)]
    pub struct Capture: ParsedCapture {
        pub record: Record,
        pub source: CaptureSource,
        pub warnings: Vec<Warning> = each,
    } with { winding: None }
}

pub fn load(bytes: &[u8], options: &ReadOptions) -> Result<Capture, ReadError> {
    crate::parse_capture(bytes, options).map(Into::into)
}

pub fn advise(
    bytes: &[u8],
    options: &ReadOptions,
    score: impl Fn(Capture) -> Option<f64>,
) -> Advice {
    crate::find_advice(bytes, options, |capture| {
        let warnings = capture.warnings.clone();
        Some((score(capture.into())?, warnings))
    })
}

pub fn doubts_the_input_is_a_drive(warning: &Warning) -> bool {
    motor_record::warning::Warning::from(warning.clone()).doubts_the_input_is_a_drive()
}
