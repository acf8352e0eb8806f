//! Expands groups and repeats into a flat list of steps, each within the rig's limits.

use std::collections::BTreeMap;

use toml::Spanned;

use super::expression::Quantity;
use super::scope::Scope;
use super::syntax::{Field, StepTable};
use super::{devices, gains};
use crate::data::{Drive, GainSource, MAX_RUN_TICKS, PointOf, Ramp, Role, Step, TICK_S, metrics};
use crate::input::{NAME_RULE, SourceError, is_name};
use crate::profile::Wiring;

pub const MAX_STEPS: usize = 2000;
const MAX_REPEATS: u32 = 1000;
/// The board queues a few dozen steps. They must outlast the retries of a request that tops it up.
const BURST_STEPS: usize = 40;
const MIN_BURST_TICKS: u32 = 400;
const MAX_MARGIN_CHECK_TICKS: u32 = 5000;

/// A `hold` for a ramp of the duty that is as quick as the current and the bus allow.
const GENTLE: &str = "gentle";

/// Adds steps to a plan.
pub struct Expansion<'a> {
    pub scope: &'a Scope<'a>,
    pub default_gains: Option<&'a Field>,
    pub steps: &'a mut Vec<Step>,
    /// How many steps the gains are recommended from.
    pub tune_after: &'a mut Option<usize>,
    /// In a script of stages, the first step of the stage at hand.
    pub stage_start: Option<usize>,
    /// That stage's title.
    pub stage: Option<&'a str>,
    pub role: Role,
}

impl Expansion<'_> {
    /// `round` ends the name of each step.
    pub fn add(&mut self, entries: &[Spanned<StepTable>], round: &str) -> Result<(), SourceError> {
        (entries.iter()).try_for_each(|entry| self.add_entry(entry, round))
    }

    fn add_entry(&mut self, entry: &Spanned<StepTable>, round: &str) -> Result<(), SourceError> {
        let table = entry.get_ref();
        let members = if table.step.is_empty() {
            std::slice::from_ref(entry)
        } else {
            self.check_group(entry)?;
            &table.step
        };
        let count = match (&table.repeat, &table.sweep) {
            (None, None) => return members.iter().try_for_each(|it| self.add_step(it, round)),
            (Some(field), None) => self.scope.integer("repeat", field, 1..=MAX_REPEATS)?,
            (None, Some(values)) if !values.is_empty() => values.len() as u32,
            _ => {
                let message = "`sweep` takes a list of values, in place of `repeat`; correct it";
                return Err(self.scope.error(entry, message));
            }
        };
        for repeat in 1..=count {
            let mut scope = self.scope.clone();
            if let Some(values) = &table.sweep {
                let value = self.scope.quantity(&values[repeat as usize - 1])?;
                scope.quantities.insert("sweep".into(), value);
            }
            (scope.quantities.entry("repeat".into())).or_insert(Quantity::number(repeat.into()));
            let mut within = Expansion {
                scope: &scope,
                steps: self.steps,
                tune_after: self.tune_after,
                ..*self
            };
            for member in members {
                within.add_step(member, &format!("-{repeat}{round}"))?;
            }
        }
        Ok(())
    }

    fn check_group(&self, group: &Spanned<StepTable>) -> Result<(), SourceError> {
        let table = group.get_ref();
        let bare = StepTable {
            name: table.name.clone(),
            repeat: table.repeat.clone(),
            sweep: table.sweep.clone(),
            step: table.step.clone(),
            ..StepTable::default()
        };
        if *table != bare {
            let message =
                "a group takes only `name`, and `repeat` or `sweep`; move the rest into its steps";
            return Err(self.scope.error(group, message));
        }
        let nests = |step: &StepTable| {
            step.repeat.is_some() || step.sweep.is_some() || !step.step.is_empty()
        };
        match table.step.iter().find(|member| nests(member.get_ref())) {
            Some(member) => Err(self
                .scope
                .error(member, "groups and repeats do not nest; flatten it")),
            None => Ok(()),
        }
    }

    fn add_step(&mut self, entry: &Spanned<StepTable>, suffix: &str) -> Result<(), SourceError> {
        let (scope, table) = (self.scope, entry.get_ref());
        if let Some(when) = &table.when
            && !scope.holds(when)?
        {
            return Ok(());
        }
        let hold = table.hold.as_ref();
        let hold =
            hold.ok_or_else(|| scope.error(entry, "`hold` is missing; add `hold = \"1s\"`"))?;
        let load = |key, field: &Option<Field>| {
            let load = field
                .as_ref()
                .map(|field| scope.number(key, field, 0.0..=1.0));
            load.transpose()
        };
        let load_from = load("load", &table.load)?.unwrap_or(0.0);
        let name = self.new_name(entry, suffix)?;
        let (ticks, drive) = match hold.get_ref().as_str() {
            Some(GENTLE) => self.gentle_ramp(entry, hold)?,
            _ => (scope.ticks("hold", hold)?, self.drive(entry)?),
        };
        let step = Step {
            name,
            ticks,
            drive,
            load: Ramp::new(load_from, load("load_ramp_to", &table.load_ramp_to)?),
            role: match table.check_margin {
                true => Role::MarginCheck,
                false => table.point.map_or(self.role, Role::Point),
            },
            stage: self.stage.map(String::from),
            set: BTreeMap::new(),
        };

        let beyond = self.beyond_the_rig(&step).map(String::from);
        if let Some(why) = devices::beyond_the_driver(scope, &step, self.steps).or(beyond) {
            return Err(scope.error(entry, why));
        }
        if table.check_margin && ticks > MAX_MARGIN_CHECK_TICKS {
            let message =
                "a step that checks the margin may ring, so it lasts 5 s at most; shorten `hold`";
            return Err(scope.error(hold, message));
        }
        let total_ticks = step.ticks + self.steps.iter().map(|step| step.ticks).sum::<u32>();
        if total_ticks > MAX_RUN_TICKS || self.steps.len() >= MAX_STEPS {
            let longest_s = f64::from(MAX_RUN_TICKS) * TICK_S;
            let limit = format!("{MAX_STEPS} steps and {longest_s} s");
            return Err(scope.error(entry, format!("a run is at most {limit}; split the script")));
        }
        if step
            .gains()
            .is_some_and(|gains| gains.source == GainSource::Recommended)
        {
            self.pause_to_tune(entry)?;
        }
        let burst = self.steps.iter().rev().take(BURST_STEPS);
        if burst.len() == BURST_STEPS && burst.map(|step| step.ticks).sum::<u32>() < MIN_BURST_TICKS
        {
            let rule = format!("any {BURST_STEPS} in a row must last {MIN_BURST_TICKS} ms");
            let message = format!("these steps come too fast: {rule}; lengthen them or use `prbs`");
            return Err(scope.error(entry, message));
        }
        if !table.set.is_empty() {
            let setting = self.setting(&step, devices::settings(scope, &table.set)?);
            self.steps.push(setting);
        }
        self.steps.push(step);
        match (table.tune_after, self.stage_start) {
            (false, _) => Ok(()),
            (true, None) => self.pause_to_tune(entry),
            (true, Some(_)) => {
                let message = "`tune_after` does not apply in stages; start a new `[[stage]]`";
                Err(scope.error(entry, message))
            }
        }
    }

    /// It lasts for as long as the devices take.
    fn setting(&self, step: &Step, set: BTreeMap<String, f64>) -> Step {
        let before = self.steps.last();
        Step {
            name: self.scope.script().name_for(Role::Setting, Some(step)),
            ticks: 1,
            drive: before.map_or(Drive::Coast, |it| it.drive.at(1.0)),
            load: Ramp::new(before.map_or(0.0, |it| it.load.to), None),
            role: Role::Setting,
            stage: step.stage.clone(),
            set,
        }
    }

    fn beyond_the_rig(&self, step: &Step) -> Option<&'static str> {
        let (wiring, may_turn) = (self.scope.wiring, self.steps.iter().any(Step::drives));
        match step.drive {
            Drive::Coast if !wiring.can_coast && may_turn => Some(
                "this rig's driver cannot coast, and would short the turning motor; ramp the duty \
                 to 0, or write `brake = true` if both can stand that",
            ),
            Drive::Brake if !wiring.can_brake() => Some(
                "in fast decay the driver cannot brake; coast instead, or remove `decay` from the \
                 profile",
            ),
            _ if matches!(step.role, Role::Point(PointOf::Torque | PointOf::Heat))
                && (!wiring.has_current_sensor
                    || wiring.stated_supply_v == Some(Wiring::UNKNOWN_V)) =>
            {
                Some(
                    "torque and heat need the current and the volts, and this rig lacks one; use another rig",
                )
            }
            _ => (!wiring.has_load && step.is_loaded())
                .then_some("this rig has no load; remove `load`, or use a rig with a brake"),
        }
    }

    fn gentle_ramp(
        &self,
        entry: &Spanned<StepTable>,
        hold: &Field,
    ) -> Result<(u32, Drive), SourceError> {
        let rate_s = |name| self.scope.variable(name).map(|rate| rate.value);
        let rates_s = rate_s("found.rise_time").zip(rate_s("found.fall_time"));
        let (drive @ Drive::Duty { duty }, Some((rise_s, fall_s))) = (self.drive(entry)?, rates_s)
        else {
            let message = "only a ramp of the duty can be `gentle`, and only in a script with a \
                           `survey` or stages; give a time";
            return Err(self.scope.error(hold, message));
        };
        // Through zero, the whole of one duty falls and the whole of the other rises.
        let shared = match duty.from * duty.to > 0.0 {
            true => duty.from.abs().min(duty.to.abs()),
            false => 0.0,
        };
        let time_s = (duty.from.abs() - shared) * fall_s + (duty.to.abs() - shared) * rise_s;
        Ok((((time_s / TICK_S) as u32).clamp(1, MAX_RUN_TICKS), drive))
    }

    /// Gains are recommended once, at the first place that asks for them.
    fn pause_to_tune(&mut self, entry: &Spanned<StepTable>) -> Result<(), SourceError> {
        let fitted = self.stage_start.unwrap_or(self.steps.len());
        if !self.steps[..fitted].iter().any(Step::is_open_loop) {
            let message = match self.stage_start {
                None => "recommended gains need earlier `duty` steps to fit; add some above",
                Some(_) => "recommended gains need `duty` steps to fit; add an earlier stage",
            };
            return Err(self.scope.error(entry, message));
        }
        self.tune_after.get_or_insert(fitted);
        Ok(())
    }

    fn new_name(&self, entry: &Spanned<StepTable>, suffix: &str) -> Result<String, SourceError> {
        let Some(given) = &entry.get_ref().name else {
            return Err(self
                .scope
                .error(entry, "`name` is missing; give each step one"));
        };
        let name = format!("{}{suffix}", given.get_ref());
        let problem = if !is_name(given.get_ref()) {
            format!("a step's name is {NAME_RULE}")
        } else if metrics::is_group(&name) {
            format!("`{name}` is taken by the run's own metrics; rename the step")
        } else if self.steps.iter().any(|step| step.name == name) {
            format!("two steps are named `{name}`; rename one")
        } else {
            return Ok(name);
        };
        Err(self.scope.error(given, problem))
    }

    fn drive(&self, entry: &Spanned<StepTable>) -> Result<Drive, SourceError> {
        let table = entry.get_ref();
        let drive = match (&table.duty, &table.speed_rpm, table.coast, table.brake) {
            (Some(duty), None, false, false) => self.open_loop(table, duty)?,
            (None, Some(speed), false, false) => self.closed_loop(table, speed)?,
            (None, None, true, false) => Drive::Coast,
            (None, None, false, true) => Drive::Brake,
            _ => {
                let choices = "`duty`, `speed_rpm`, `coast = true` and `brake = true`";
                return Err(self
                    .scope
                    .error(entry, format!("a step takes exactly one of {choices}")));
            }
        };
        let is_pi = matches!(drive, Drive::Speed { .. });
        let can_ramp = is_pi || matches!(drive, Drive::Duty { .. });
        let speed_is_known = self.steps.split_last().is_some_and(|(last, earlier)| {
            let was_measured = last.is_open_loop() && earlier.iter().any(|it| it.repeats(last));
            // A controller rounds its duty, so no later step repeats an earlier one exactly.
            let is_rounded = last.is_open_loop() && self.scope.devices().driver().is_some();
            was_measured || is_rounded || last.held_setpoint_rpm().is_some()
        });
        let is_recommended = table.ramp_to.is_none()
            && matches!(drive, Drive::Speed { gains, .. } if gains.source == GainSource::Recommended);
        let options = [
            ("ramp_to", table.ramp_to.is_some(), can_ramp),
            (
                "prbs",
                table.prbs.is_some(),
                matches!(drive, Drive::Prbs { .. }),
            ),
            (
                "relay",
                table.relay.is_some(),
                matches!(drive, Drive::Relay { .. }),
            ),
            ("gains", table.gains.is_some(), is_pi),
            (
                "avoid_saturation",
                table.avoid_saturation,
                is_recommended && speed_is_known,
            ),
            ("check_margin", table.check_margin, is_recommended),
            (
                "point",
                table.point.is_some(),
                can_ramp && !table.check_margin,
            ),
        ];
        match options
            .iter()
            .find(|(_, given, applies)| *given && !applies)
        {
            Some((key, ..)) => Err(self.scope.error(
                entry,
                format!("`{key}` does not apply to this step; remove it"),
            )),
            None => Ok(drive),
        }
    }

    fn open_loop(&self, table: &StepTable, duty: &Field) -> Result<Drive, SourceError> {
        let scope = self.scope;
        let max_duty = scope.profile.max_duty();
        let duty = self.ramp("duty", duty, table, max_duty)?;
        let Some(prbs) = table.prbs.as_ref().map(Spanned::get_ref) else {
            return Ok(Drive::Duty { duty });
        };
        // The margin forgives the rounding in a sum that lands exactly on the limit.
        let headroom = max_duty - duty.from.abs() + 1e-9;
        let amplitude = scope.number("amplitude", &prbs.amplitude, 0.001..=headroom)?;
        let seed = prbs
            .seed
            .as_ref()
            .map(|seed| scope.integer("seed", seed, 1..=u16::MAX.into()));
        Ok(Drive::Prbs {
            low: (duty.from - amplitude).max(-max_duty),
            high: (duty.from + amplitude).min(max_duty),
            bit_ticks: scope.ticks("bit", &prbs.bit)?,
            seed: seed.transpose()?.unwrap_or(1) as u16,
        })
    }

    fn closed_loop(&self, table: &StepTable, speed: &Field) -> Result<Drive, SourceError> {
        let scope = self.scope;
        // A speed that the motor has shown needs no leave from a full scale that may be wrong.
        let max_rpm = match self.stage_start {
            None => scope.profile.max_setpoint_rpm(),
            Some(_) => scope.profile.max_speed_rpm(),
        };
        let speed_rpm = self.ramp("speed_rpm", speed, table, max_rpm)?;
        let Some(relay) = table.relay.as_ref().map(Spanned::get_ref) else {
            return Ok(Drive::Speed {
                speed_rpm,
                gains: gains::resolve(scope, table.gains.as_ref().or(self.default_gains), speed)?,
                avoid_saturation: table.avoid_saturation,
            });
        };
        let max_amplitude = scope.profile.max_duty() / 2.0;
        Ok(Drive::Relay {
            setpoint_rpm: speed_rpm.from,
            amplitude: scope.number("amplitude", &relay.amplitude, 0.001..=max_amplitude)?,
            hysteresis_rpm: scope.number("hysteresis_rpm", &relay.hysteresis_rpm, 0.0..=max_rpm)?,
        })
    }

    fn ramp(
        &self,
        key: &str,
        from: &Field,
        table: &StepTable,
        limit: f64,
    ) -> Result<Ramp, SourceError> {
        let within_limit = |key, field| self.scope.number(key, field, -limit..=limit);
        let to = table.ramp_to.as_ref().map(|to| within_limit("ramp_to", to));
        Ok(Ramp::new(within_limit(key, from)?, to.transpose()?))
    }
}
