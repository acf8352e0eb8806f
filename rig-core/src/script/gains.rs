//! Where a closed-loop step gets its Kp and Ti.

use serde::Deserialize;
use toml::Value;

use super::scope::{Scope, inner};
use super::syntax::Field;
use crate::data::{GainSource, Gains};
use crate::input::SourceError;
use crate::profile::PiGains;

const FORMS: &str =
    "write \"own\", \"profile\", \"recommended\", \"run:17\", or kp and Ti as \"0.0015, 60ms\"";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GainsTable {
    kp: Option<Value>,
    ti: Option<Value>,
    run: Option<Value>,
}

/// `field` is the step's own `gains`, or else the script's. `setpoint` is blamed without either.
pub fn resolve(
    scope: &Scope,
    field: Option<&Field>,
    setpoint: &Field,
) -> Result<Gains, SourceError> {
    let Some(field) = field else {
        return match scope.devices().driver() {
            Some(_) => Ok(Gains::CONTROLLERS_OWN),
            None => from_profile(scope, setpoint),
        };
    };
    if field.get_ref().is_table() {
        let table: GainsTable = scope.table(field)?;
        return match (table.kp, table.ti, table.run) {
            (Some(kp), Some(ti), None) => from_numbers(scope, field, kp, ti),
            (None, None, Some(run)) => from_run(scope, field, run),
            _ => Err(scope.error(field, "`gains` takes both `kp` and `ti`, or `run` alone")),
        };
    }
    // Every form has a text spelling too, so that one text parameter can choose among them.
    let text = scope.text(field)?;
    match (text.trim(), text.strip_prefix("run:"), text.split_once(',')) {
        ("profile", ..) => from_profile(scope, field),
        ("own", ..) => resolve(scope, None, field),
        ("recommended", ..) => Ok(Gains::pending(GainSource::Recommended)),
        (_, Some(run), _) => from_run(scope, field, run.into()),
        (_, _, Some((kp, ti))) => from_numbers(scope, field, kp.into(), ti.into()),
        _ => Err(scope.error(field, format!("`gains` is `{text}`; {FORMS}"))),
    }
}

fn from_profile(scope: &Scope, at: &Field) -> Result<Gains, SourceError> {
    let gains = scope.profile.control.gains.ok_or_else(|| {
        let profile = &scope.profile.name;
        let remedy = "add `gains` to its `[control]` table, or set `gains` in the script";
        scope.error(at, format!("profile `{profile}` has no gains; {remedy}"))
    })?;
    Ok(Gains::known(GainSource::Profile, gains))
}

fn from_numbers(scope: &Scope, at: &Field, kp: Value, ti: Value) -> Result<Gains, SourceError> {
    let gains = PiGains {
        kp: scope.number("kp", &inner(at, kp), f64::MIN..=f64::MAX)?,
        ti_s: scope.seconds("ti", &inner(at, ti))?,
    };
    gains.validate().map_err(|error| scope.error(at, error))?;
    Ok(Gains::known(GainSource::Script, gains))
}

fn from_run(scope: &Scope, at: &Field, run: Value) -> Result<Gains, SourceError> {
    let id = scope.integer("run", &inner(at, run), 1..=u32::MAX)?;
    Ok(Gains::pending(GainSource::Run(id.into())))
}
