//! Finds all that a refused file needs, by guessing at each refusal in turn and reading on.
//!
//! The guesses are never used for a result: they only make an example that is known to work, and
//! that the data does not contradict.

mod contradictions;
mod guesses;
mod outline;

use motor_record::warning::{Cause, Warning};
use serde::Serialize;
use utoipa::ToSchema;

use crate::contents::Contents;
use crate::reading::{interpret, parse_capture};
use crate::{ParsedCapture, ReadError, ReadOptions};
use contradictions::contradicts;
use guesses::Guess;
pub use outline::Outline;

/// Each attempt costs about one pass over the table, so a long one gets fewer.
const ATTEMPTS: std::ops::RangeInclusive<usize> = 10..=200;
const CELLS_IN_ALL: usize = 20_000_000;
/// A less likely guess must score this much higher to win.
const CLEARLY_BETTER: f64 = 5.0;
/// What each guess takes off a score, so that the fewest win.
const COST_OF_A_GUESS: f64 = 20.0;
/// What each warning takes off, since a wrong column often fits closely but draws several.
const COST_OF_A_WARNING: f64 = 5.0;
/// The options that decide what the table holds.
const TABLE_OPTIONS: [&str; 3] = ["sheet", "test", "decimal"];

type Rating = (f64, Vec<Warning>);

/// An option that the file cannot do without.
#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
#[schema(as = CaptureNeed)]
#[non_exhaustive]
pub struct Need {
    /// As `rigctl fit` and the query name it.
    pub option: String,
    /// A value to check before it is trusted.
    pub guess: String,
    pub reason: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Advice {
    /// Empty if no options were found that work.
    pub needs: Vec<Need>,
    /// The user's options with the guesses, if that gives a model.
    pub working: Option<ReadOptions>,
    pub outlines: Vec<Outline>,
}

/// `score` rates a reading from 0 to 100, with all the warnings that its user would get. It gives
/// nothing for one that yields no model.
pub fn find_advice(
    bytes: &[u8],
    options: &ReadOptions,
    score: impl Fn(ParsedCapture) -> Option<Rating>,
) -> Advice {
    let mut search = Search {
        bytes,
        score: &score,
        attempts: 0,
        trail: Vec::new(),
        best_score: f64::MIN,
        advice: Advice::default(),
    };
    search.open(options);
    search.advice
}

struct Search<'a> {
    bytes: &'a [u8],
    score: &'a dyn Fn(ParsedCapture) -> Option<Rating>,
    attempts: usize,
    /// The guesses that led here.
    trail: Vec<Need>,
    best_score: f64,
    advice: Advice,
}

impl Search<'_> {
    fn open(&mut self, options: &ReadOptions) {
        // Parsing again costs as much as several attempts.
        self.attempts += self.trail.len().min(1) * *ATTEMPTS.start() / 4;
        match Contents::of(self.bytes, options) {
            Ok(contents) => {
                if self.trail.is_empty() {
                    self.advice.outlines = outline::outlines(&contents.table);
                }
                self.attempt(&contents, options);
            }
            Err(error) => self.branch(
                None,
                options,
                &error.to_string(),
                guesses::settling(&error, None),
            ),
        }
    }

    fn attempt(&mut self, contents: &Contents, options: &ReadOptions) {
        self.attempts += 1;
        let capture = match interpret(contents, options) {
            Ok(capture) => capture,
            Err(error) => {
                let error = ReadError::from(error);
                let guesses = guesses::settling(&error, Some(&contents.table));
                return self.branch(Some(contents), options, &error.to_string(), guesses);
            }
        };
        let mut further = guesses::earlier_input(&capture);
        let rating = (!self.trail.is_empty()).then(|| (self.score)(capture));
        if let Some((score, warnings)) = rating.flatten() {
            self.offer(options, score, &warnings);
            let drifts = (warnings.iter()).find(|it| it.cause == Some(Cause::NeverSettles));
            further =
                further.or(drifts.map(|it| (it.message.clone(), ("position", "true".into()))));
        }
        if let Some((reason, guess)) = further {
            self.branch(Some(contents), options, &reason, vec![guess]);
        }
    }

    /// Keeps these options if they are the best so far, and no guess among them is contradicted.
    fn offer(&mut self, options: &ReadOptions, score: f64, warnings: &[Warning]) {
        let score = score
            - COST_OF_A_GUESS * self.trail.len() as f64
            - COST_OF_A_WARNING * warnings.len() as f64;
        let is_untrue = |need: &Need| warnings.iter().any(|it| contradicts(it, &need.option));
        if score > self.best_score + CLEARLY_BETTER
            && !self.trail.iter().any(is_untrue)
            // A choice of columns can change what the table holds, so the example is tried whole.
            && parse_capture(self.bytes, options).is_ok()
        {
            self.best_score = score;
            self.advice.needs.clone_from(&self.trail);
            self.advice.working = Some(options.clone());
        }
    }

    fn branch(
        &mut self,
        contents: Option<&Contents>,
        options: &ReadOptions,
        reason: &str,
        guesses: Vec<Guess>,
    ) {
        let cells = contents.map_or(self.bytes.len(), |it| {
            it.table.rows() * it.table.columns.len()
        });
        let allowed = (CELLS_IN_ALL / cells.max(1)).clamp(*ATTEMPTS.start(), *ATTEMPTS.end());
        for (option, guess) in guesses {
            let most = 100.0 - COST_OF_A_GUESS * (self.trail.len() + 1) as f64;
            let is_unbeatable = self.best_score + CLEARLY_BETTER >= most;
            if self.attempts >= allowed || is_unbeatable {
                return;
            }
            let is_new = self.trail.iter().all(|need| need.option != option);
            let Some(options) = options.with(option, &guess).filter(|_| is_new) else {
                continue;
            };
            let (name, reason) = (option.into(), reason.into());
            self.trail.push(Need {
                option: name,
                guess,
                reason,
            });
            match contents.filter(|_| !TABLE_OPTIONS.contains(&option)) {
                Some(contents) => self.attempt(contents, &options),
                None => self.open(&options),
            }
            self.trail.pop();
        }
    }
}
