//! Turns a script's fields into checked values, given its parameters, the rig's profile and
//! what the run has measured.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::{Spanned, Value};

use super::expression::{ExpressionError, Origin, Quantity, evaluate};
use super::found::{self, Knowledge};
use super::syntax::Field;
use super::{MaxLoad, Script};
use crate::data::{MAX_RUN_TICKS, TICK_S, metrics};
use crate::device::{Devices, channel};
use crate::input::{Source, SourceError, look_alike, suggest};
use crate::profile::{Profile, Wiring, as_written};

/// No guess is longer, so that guesses alone make no script too long.
const GUESSED_TICKS: u32 = 10_000;
/// A supply is set this far above the bus's lower limit, so that a sag does not trip it.
const SAG_MARGIN: f64 = 1.08;

#[derive(Clone)]
pub struct Scope<'a> {
    script: &'a Script,
    pub source: &'a Source,
    pub profile: &'a Profile,
    pub wiring: Wiring,
    pub knowledge: Knowledge<'a>,
    /// The fields are about to be played, so none of them may be a guess.
    pub is_due: bool,
    pub quantities: BTreeMap<String, Quantity>,
    pub texts: BTreeMap<String, String>,
}

impl<'a> Scope<'a> {
    pub fn new(
        script: &'a Script,
        profile: &'a Profile,
        wiring: Wiring,
        knowledge: Knowledge<'a>,
    ) -> Self {
        let (motor, stall_duty) = (&profile.motor, as_written(profile.limits.stall_duty));
        let max_load = match script.max_load {
            MaxLoad::Known(load) => Quantity::number(load),
            MaxLoad::Measured(load) => Quantity::number(load).from(knowledge.origin()),
        };
        let driver = script.devices.driver();
        let takes =
            |channel| Quantity::number(driver.is_none_or(|it| it.file.sets(channel)).into());
        let supply = script.devices.setter_of(channel::SUPPLY_V);
        let may_set_supply = script.max_supply_v.is_none_or(|it| it >= script.supply_v);
        let lowest_v = supply
            .filter(|_| may_set_supply)
            .map_or(script.supply_v, |it| {
                (SAG_MARGIN * profile.bench().min_bus_v)
                    .max(it.range()[0])
                    .min(script.supply_v)
            });
        let rig = [
            ("supply_v", Quantity::number(script.supply_v)),
            ("lowest_supply_v", Quantity::number(lowest_v)),
            (
                "has_current_sensor",
                Quantity::number(wiring.has_current_sensor.into()),
            ),
            ("has_controller", Quantity::number(driver.is_some().into())),
            ("takes_speed", takes(channel::SPEED)),
            ("takes_gains", takes(channel::KP)),
            ("max_load", max_load),
            ("full_scale_rpm", Quantity::number(motor.full_scale_rpm)),
            ("max_duty", Quantity::number(profile.max_duty())),
            ("stall_duty", Quantity::number(stall_duty)),
            ("max_speed_rpm", Quantity::number(profile.max_speed_rpm())),
            ("settle_time", Quantity::seconds(motor.settle_time_s)),
            ("has_load", Quantity::number(wiring.has_load.into())),
            ("can_coast", Quantity::number(wiring.can_coast.into())),
            ("can_brake", Quantity::number(wiring.can_brake().into())),
        ];
        Self {
            script,
            source: &script.source,
            profile,
            wiring,
            knowledge,
            is_due: false,
            quantities: rig
                .map(|(name, value)| (format!("rig.{name}"), value))
                .into(),
            texts: BTreeMap::new(),
        }
    }

    pub fn script(&self) -> &'a Script {
        self.script
    }

    pub fn devices(&self) -> &'a Devices {
        &self.script.devices
    }

    /// What a supply may be set to, by the profile and the motor's rating.
    pub fn supply_range_v(&self) -> [f64; 2] {
        let (bench, rated_v) = (self.profile.bench(), self.script.max_supply_v);
        [
            bench.min_bus_v,
            rated_v.unwrap_or(f64::MAX).min(bench.max_bus_v),
        ]
    }

    pub fn error<T>(&self, at: &Spanned<T>, message: impl Display) -> SourceError {
        self.source.error_at(at.span(), message)
    }

    /// Refuses a metric that does not exist, or that this rig cannot measure.
    pub fn check_metric(&self, name: &Spanned<String>, steps: &[&str]) -> Result<(), SourceError> {
        let metric = name.get_ref();
        metrics::validate(metric, steps, &self.script.channels)
            .map_err(|error| self.error(name, error))?;
        self.check_sensors(name, metric)
    }

    fn check_sensors<T>(&self, at: &Spanned<T>, metric: &str) -> Result<(), SourceError> {
        lack_for(metric, self.wiring).map_or(Ok(()), |lack| {
            let message = format!(
                "a rig with {lack} cannot measure `{metric}`; remove it, or use another rig"
            );
            Err(self.error(at, message))
        })
    }

    /// Refuses a metric that no run could measure, which would otherwise show only in mid-run.
    fn check_variable(&self, field: &Field, name: &str) -> Result<(), SourceError> {
        let Some(metric) = metrics::find(name).filter(|_| !self.quantities.contains_key(name))
        else {
            return Ok(());
        };
        let step = name.split_once('.').map_or(name, |(step, _)| step);
        if metric.is_of_step() && !self.script.may_play(step) {
            let remedy = suggest(step, self.script.written_names());
            return Err(self.error(field, format!("no step is named `{step}`; {remedy}")));
        }
        self.check_sensors(field, name)
    }

    pub fn variable(&self, name: &str) -> Option<Quantity> {
        if let Some(param) = name.strip_prefix("measured.") {
            let is_measured = self.quantities.get(param)?.origin != Origin::Written;
            return Some(Quantity::number(is_measured.into()));
        }
        let measured = || found::quantity(name, self.profile, self.knowledge);
        self.quantities.get(name).copied().or_else(measured)
    }

    pub fn quantity(&self, field: &Field) -> Result<Quantity, SourceError> {
        let used = RefCell::new(Vec::new());
        let lookup = |name: &str| {
            let found = self.variable(name);
            found.inspect(|_| used.borrow_mut().push(name.to_owned()))
        };
        let result = match field.get_ref() {
            Value::Integer(value) => Ok(Quantity::number(*value as f64)),
            Value::Float(value) if value.is_finite() => Ok(Quantity::number(*value)),
            Value::String(text) => evaluate(text, &lookup),
            other => Err(ExpressionError::BadOperand(other.to_string())),
        };
        (used.take().iter()).try_for_each(|name| self.check_variable(field, name))?;
        if self.is_due && result.as_ref().is_ok_and(|quantity| quantity.is_guess()) {
            let message = "this needs a metric that the earlier stages have not measured; \
                           check its step's name, or hold that step longer";
            return Err(self.error(field, message));
        }
        result.map_err(|error| match &error {
            ExpressionError::UnknownVariable(name) => {
                let known = self.quantities.keys().map(String::as_str);
                let remedy = suggest(name, known.chain(found::names(self.knowledge)));
                self.error(field, format!("{error}; {remedy}"))
            }
            ExpressionError::BadOperand(text) => {
                self.error(field, look_alike(text.chars()).unwrap_or(error.to_string()))
            }
            _ => self.error(field, error),
        })
    }

    pub fn number(
        &self,
        key: &str,
        field: &Field,
        range: RangeInclusive<f64>,
    ) -> Result<f64, SourceError> {
        let quantity = self.quantity(field)?;
        if quantity.is_duration() {
            return Err(self.error(field, format!("`{key}` is a number; remove the time unit")));
        }
        if quantity.is_guess() {
            return Ok(quantity.value.max(*range.start()).min(*range.end()));
        }
        if !range.contains(&quantity.value) {
            let (value, low, high) = (quantity.value, range.start(), range.end());
            let message =
                format!("`{key}` is {value}; on this rig it must be from {low} to {high}");
            return Err(self.error(field, message));
        }
        Ok(quantity.value)
    }

    pub fn integer(
        &self,
        key: &str,
        field: &Field,
        range: RangeInclusive<u32>,
    ) -> Result<u32, SourceError> {
        let value = self.number(
            key,
            field,
            f64::from(*range.start())..=f64::from(*range.end()),
        )?;
        if value.fract() != 0.0 && !self.quantity(field)?.is_guess() {
            return Err(self.error(field, format!("`{key}` is {value}; use a whole number")));
        }
        Ok(value as u32)
    }

    pub fn seconds(&self, key: &str, field: &Field) -> Result<f64, SourceError> {
        let quantity = self.quantity(field)?;
        if !quantity.is_duration() {
            let value = quantity.value;
            let message = format!("`{key}` needs a unit; write \"{value}s\" or \"{value}ms\"");
            return Err(self.error(field, message));
        }
        Ok(quantity.value)
    }

    /// A duration, rounded to whole board ticks.
    pub fn ticks(&self, key: &str, field: &Field) -> Result<u32, SourceError> {
        let seconds = self.seconds(key, field)?;
        let ticks = (seconds / TICK_S).round();
        if self.quantity(field)?.is_guess() {
            return Ok((ticks as u32).clamp(1, GUESSED_TICKS));
        }
        if !(1.0..=f64::from(MAX_RUN_TICKS)).contains(&ticks) {
            let longest_s = f64::from(MAX_RUN_TICKS) * TICK_S;
            let message = format!("`{key}` is {seconds} s; it must be from 1 ms to {longest_s} s");
            return Err(self.error(field, message));
        }
        Ok(ticks as u32)
    }

    /// A condition holds unless it is 0. One that is still a guess is taken to hold.
    pub fn holds(&self, field: &Field) -> Result<bool, SourceError> {
        let quantity = self.quantity(field)?;
        Ok(quantity.is_guess() || quantity.value != 0.0)
    }

    /// A string, or the text parameter that it names.
    pub fn text(&self, field: &Field) -> Result<String, SourceError> {
        let Value::String(text) = field.get_ref() else {
            return Err(self.error(field, "this must be text; put it in quotes"));
        };
        let Some(name) = text.strip_prefix('$') else {
            return Ok(text.clone());
        };
        self.texts.get(name).cloned().ok_or_else(|| {
            let remedy = suggest(name, self.texts.keys());
            self.error(field, format!("`{text}` is not a text parameter; {remedy}"))
        })
    }

    /// Reads an inline table whose own keys have no recorded place in the file.
    pub fn table<T: serde::de::DeserializeOwned>(&self, field: &Field) -> Result<T, SourceError> {
        let table = field.get_ref().clone().try_into();
        table.map_err(|error| self.source.toml_error(Some(field.span()), &error))
    }
}

/// Why a rig cannot measure a metric, if it cannot.
fn lack_for(metric: &str, wiring: Wiring) -> Option<&'static str> {
    let entry = metrics::find(metric)?;
    let is_constant = entry.name.starts_with("constants.");
    let needs_current = is_constant || ["A", "W"].contains(&entry.unit);
    let lacks = [
        (
            needs_current && !wiring.has_current_sensor,
            "no current sensor",
        ),
        (
            entry.name.contains("bus_") && !wiring.has_bus_sensor(),
            "no bus sensor",
        ),
        (is_constant && !wiring.can_brake(), "fast decay"),
    ];
    (lacks.into_iter()).find_map(|(is_lacking, lack)| is_lacking.then_some(lack))
}

/// A value from inside `parent`, blamed on the parent's line.
pub fn inner(parent: &Field, value: Value) -> Field {
    Spanned::new(parent.span(), value)
}
