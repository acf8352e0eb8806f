//! What a script asks of a rig's devices: its settings, its guards, and steps that one must drive.

use std::collections::BTreeMap;

use toml::Spanned;

use super::scope::Scope;
use super::syntax::{Field, GuardTable};
use crate::data::{Drive, Gains, Guard, Step};
use crate::device::{Device, channel};
use crate::input::{SourceError, suggest};

/// A step gives these by keys of its own.
const OF_STEPS: [&str; 5] = [
    channel::DUTY,
    channel::SPEED,
    channel::LOAD,
    channel::KP,
    channel::KI,
];

/// A step's `set`, within the limits of the device, the profile and the motor.
pub fn settings(
    scope: &Scope,
    table: &BTreeMap<String, Field>,
) -> Result<BTreeMap<String, f64>, SourceError> {
    let devices = scope.devices();
    let setting = |(name, field): (&String, &Field)| {
        let setter = devices
            .setter_of(name)
            .filter(|_| !OF_STEPS.contains(&name.as_str()));
        let Some([mut low, mut high]) = setter.map(|it| it.range()) else {
            let known = devices.iter().flat_map(|it| it.file.set.keys());
            let known = Vec::from_iter(known.filter(|it| !OF_STEPS.contains(&it.as_str())));
            let remedy = match known.is_empty() {
                _ if OF_STEPS.contains(&name.as_str()) => "use the step's own key".into(),
                true => "add one to the rig, or use another rig".into(),
                false => suggest(name, known),
            };
            return Err(scope.error(field, format!("no device takes `set.{name}`; {remedy}")));
        };
        if name == channel::SUPPLY_V {
            let [min_v, max_v] = scope.supply_range_v();
            (low, high) = (low.max(min_v), high.min(max_v));
        }
        Ok((name.clone(), scope.number(name, field, low..=high)?))
    };
    table.iter().map(setting).collect()
}

pub fn guards(scope: &Scope, tables: &[Spanned<GuardTable>]) -> Result<Vec<Guard>, SourceError> {
    let (devices, wiring) = (scope.devices(), scope.wiring);
    let is_measured = |name: &&str| match *name {
        channel::CURRENT => wiring.has_current_sensor,
        channel::BUS => wiring.has_bus_sensor(),
        _ => true,
    };
    let read = devices.iter().flat_map(|it| &it.file.read);
    let read = read.flat_map(|it| it.line.channels());
    let own = channel::OF_SAMPLES
        .into_iter()
        .filter(is_measured)
        .map(String::from);
    let known = Vec::from_iter(own.chain(read.filter_map(|it| devices.recorded_name(it))));
    let guard = |entry: &Spanned<GuardTable>| {
        let GuardTable {
            channel,
            min,
            max,
            when,
        } = entry.get_ref();
        if !when.as_ref().map_or(Ok(true), |it| scope.holds(it))? {
            return Ok(None);
        }
        if !known.contains(channel) {
            let remedy = suggest(channel, &known);
            return Err(scope.error(
                entry,
                format!("this rig does not read `{channel}`; {remedy}"),
            ));
        }
        let bound = |key, field: &Option<Field>| {
            let number = |it| scope.number(key, it, f64::MIN..=f64::MAX);
            field.as_ref().map(number).transpose()
        };
        let (channel, min, max) = (channel.clone(), bound("min", min)?, bound("max", max)?);
        match min.or(max).is_some() && min.unwrap_or(f64::MIN) <= max.unwrap_or(f64::MAX) {
            true => Ok(Some(Guard { channel, min, max })),
            false => Err(scope.error(entry, "a guard takes `min`, `max` or both, the lower first")),
        }
    };
    tables
        .iter()
        .filter_map(|it| guard(it).transpose())
        .collect()
}

/// Why the device that drives the motor cannot play a step, if it cannot.
pub fn beyond_the_driver(scope: &Scope, step: &Step, earlier: &[Step]) -> Option<String> {
    let Device { name, file, .. } = scope.devices().driver()?;
    let loads = [step.load.from, step.load.to];
    if let Some(why) = scope
        .devices()
        .iter()
        .find_map(|it| beyond_its_range(it, channel::LOAD, loads))
    {
        return Some(why);
    }
    let since_stop = earlier
        .iter()
        .rev()
        .take_while(|it| it.drive != Drive::Coast);
    let is_own = |step: &Step| step.gains().map(|it| *it == Gains::CONTROLLERS_OWN);
    if is_own(step) == Some(true) && since_stop.filter_map(is_own).any(|it| !it) {
        return Some(format!(
            "device `{name}` still has the gains of an earlier step; put a coast between, or give \
             this step `gains` too"
        ));
    }
    let (channel, values) = match step.drive {
        Drive::Coast => return None,
        Drive::Brake => (channel::DUTY, [0.0; 2]),
        Drive::Duty { duty } => (channel::DUTY, [duty.from, duty.to]),
        Drive::Speed { gains, .. }
            if gains != Gains::CONTROLLERS_OWN
                && file.sets(channel::SPEED)
                && !file.sets(channel::KP) =>
        {
            return Some(format!(
                "device `{name}` takes no gains; remove `gains` to use its own, or add `kp` and \
                 `ki` to `[set]` in its file"
            ));
        }
        Drive::Speed { speed_rpm, .. } => (channel::SPEED, [speed_rpm.from, speed_rpm.to]),
        Drive::Prbs { .. } | Drive::Relay { .. } => {
            return Some(format!(
                "`prbs` and `relay` need the timing of our own board, and device `{name}` drives \
                 this rig; use plain steps"
            ));
        }
    };
    if !file.sets(channel) {
        return Some(format!(
            "device `{name}` takes no `{channel}`; add it to `[set]` in its file, or run a script \
             that does without, such as `{}`",
            if channel == channel::DUTY {
                "speed-response"
            } else {
                "step-response"
            }
        ));
    }
    beyond_its_range(scope.devices().driver()?, channel, values)
}

fn beyond_its_range(device: &Device, channel: &str, values: [f64; 2]) -> Option<String> {
    let (name, [low, high]) = (&device.name, device.file.set.get(channel)?.range());
    let beyond = values.into_iter().find(|it| !(low..=high).contains(it))?;
    Some(format!(
        "`{channel}` is {beyond}, beyond the `min` or `max` in the file of device `{name}`; keep \
         within them"
    ))
}
