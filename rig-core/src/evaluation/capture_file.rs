//! From a file's bytes to its analysis, or to one refusal that says all that it needs.

use motor_analysis::Record;
use motor_analysis::logged::LogError;
use motor_analysis::warning::Warning;
use motor_capture::{Advice, ParsedCapture, ReadError, ReadOptions};

use super::capture::{analyse_capture, split_capture};
use crate::data::{Analysis, CaptureSetup, Channels};

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FittedFile {
    pub record: Record,
    pub setup: CaptureSetup,
    pub channels: Channels,
    pub analysis: Analysis,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum FileFault {
    Unreadable(ReadError),
    /// With the account of the reading, since the cause is often a wrong column.
    NoModel(LogError, Box<CaptureSetup>),
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Refusal {
    /// The first thing that was wrong.
    pub fault: FileFault,
    pub advice: Advice,
}

pub fn fit_file(bytes: &[u8], options: &ReadOptions) -> Result<FittedFile, Box<Refusal>> {
    let fault = match motor_capture::parse_capture(bytes, options).map(split_capture) {
        Ok((record, setup, channels)) => match analyse_capture(&record, &setup, &channels) {
            Ok(analysis) => {
                return Ok(FittedFile {
                    record,
                    setup,
                    channels,
                    analysis,
                });
            }
            Err(error) => FileFault::NoModel(error, Box::new(setup)),
        },
        Err(error) => FileFault::Unreadable(error),
    };
    let advice = motor_capture::find_advice(bytes, options, score);
    Err(Box::new(Refusal { fault, advice }))
}

/// A model that could be tuned on beats one that merely runs close to the data.
fn score(capture: ParsedCapture) -> Option<(f64, Vec<Warning>)> {
    let (record, setup, _) = split_capture(capture);
    let analysis = analyse_capture(&record, &setup, &Channels::new()).ok()?;
    let weight = if analysis.tuning.is_some() { 1.0 } else { 0.7 };
    Some((weight * analysis.model?.fit_pct, analysis.warnings))
}

impl Refusal {
    /// `example` words a request with the given options, as a command or a URL.
    pub fn message(&self, example: impl Fn(&[(String, String)]) -> String) -> String {
        let Advice { needs, working, .. } = &self.advice;
        let cause = match (&needs[..], &self.fault) {
            ([_, _, ..], _) => {
                let list = needs.iter().map(|need| format!("\n  - {}", need.reason));
                format!(
                    "{} things must be settled:{}",
                    needs.len(),
                    String::from_iter(list)
                )
            }
            (_, FileFault::Unreadable(error)) => error.to_string(),
            (_, FileFault::NoModel(error, setup)) => {
                let doubts = setup
                    .warnings
                    .iter()
                    .map(|doubt| format!("\n{}", doubt.message));
                format!("{error}\n\n{}{}", setup.source, String::from_iter(doubts))
            }
        };
        let Some(working) = working else {
            return cause;
        };
        let guessed: Vec<_> = needs
            .iter()
            .map(|need| format!("--{}", need.option))
            .collect();
        format!(
            "{cause}\n\nThis works, but check what it guesses for {}:\n  {}",
            guessed.join(", "),
            example(&working.given())
        )
    }
}
