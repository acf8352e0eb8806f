//! Test scripts: TOML in, a [`Plan`] out, checked whole against the rig before anything moves.
//!
//! A script of stages is planned with guesses for what it will measure, and each stage is planned
//! and checked again when its turn comes.

mod catalog;
mod checks;
mod compare;
mod devices;
mod endurance;
pub(crate) mod entries;
mod expression;
mod found;
mod gains;
mod lead_in;
pub(crate) mod names;
mod params;
mod scope;
pub(crate) mod stages;
mod stated_loop;
mod steps;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;

use crate::data::{Analysis, ParamValues, Plan, RigSetup, Role, Step, TuningOptions};
use crate::device::Devices;
use crate::input::{NAME_RULE, Source, SourceError, is_name};
use crate::profile::{Profile, Wiring};

pub use crate::compat::script::{Stages, stated_loop, wait_for_loop_s};
pub use catalog::Catalog;
pub use entries::StageError;
use found::Knowledge;
use lead_in::Inrush;
pub(crate) use params::is_measured;
pub use params::{Param, ParamKind};

use scope::Scope;
pub use stages::{Stage, StageEnd};
use steps::Expansion;
use syntax::ScriptFile;

/// A script that is well-formed. Whether a rig can run it is for [`Script::resolve`] to say.
#[derive(Debug, Clone)]
pub struct Script {
    source: Source,
    file: ScriptFile,
    /// Of the rig that it is to be planned for.
    pub(crate) wiring: Wiring,
    channels: Vec<String>,
    devices: Devices,
    /// What the rig sets its supply to, or 0.
    supply_v: f64,
    /// The most that the motor type may be supplied with.
    max_supply_v: Option<f64>,
    max_load: MaxLoad,
}

/// `$rig.max_load`: the largest load step that the current allowed can carry.
#[derive(Debug, Clone, Copy)]
enum MaxLoad {
    Known(f64),
    /// The run finds it out, and has got this far.
    Measured(f64),
}

/// An unknown motor may be given this duty before its current has been seen.
const FIRST_DUTY: f64 = 0.02;

impl Script {
    pub fn parse(source: Source) -> Result<Self, SourceError> {
        let file: ScriptFile = source.parse()?;
        if !is_name(file.name.get_ref()) {
            let message = format!("a script's name is {NAME_RULE}");
            return Err(source.error_at(file.name.span(), message));
        }
        Ok(Self {
            source,
            file,
            wiring: Wiring::default(),
            channels: Vec::new(),
            devices: Devices::default(),
            supply_v: 0.0,
            max_supply_v: None,
            max_load: MaxLoad::Known(1.0),
        })
    }

    /// A baseline's own load is replayed, whatever its motor type would be given today.
    pub(crate) fn for_baseline(&self, setup: &RigSetup) -> Self {
        match setup.motor {
            Some(_) => self.clone().measuring_load(),
            None => self.clone(),
        }
    }

    pub(crate) fn measuring_load(self) -> Self {
        let max_load = MaxLoad::Measured(1.0);
        Self { max_load, ..self }
    }

    /// For a rig that is wired so, rather than as documented.
    pub fn on(self, wiring: Wiring) -> Self {
        Self { wiring, ..self }
    }

    /// For the rig and the motor type of `setup`, on which the default of a load depends.
    pub fn adapted_to(&self, setup: &RigSetup) -> Self {
        let mut script = self.clone().on(setup.wiring);
        (script.channels, script.devices) = (setup.channels.clone(), setup.devices.clone());
        script.supply_v = setup.supply_v;
        let Some(motor) = &setup.motor else {
            return script;
        };
        script.max_supply_v = Some(motor.facts.rated_v.min(setup.planned_v));
        let inrush = |found| Inrush::new(found, setup.planned_v, &setup.profile.bench());
        script.max_load = match (motor.found.as_ref().map(inrush), self.max_load) {
            (Some(it), MaxLoad::Known(_)) if !it.needs_load_probe() => {
                MaxLoad::Known(it.max_load())
            }
            (None, unchanged) if !setup.wiring.has_current_sensor => unchanged,
            (inrush, _) => MaxLoad::Measured(inrush.map_or(1.0, |it| it.max_load())),
        };
        script
    }

    pub fn name(&self) -> &str {
        self.file.name.get_ref()
    }

    pub fn description(&self) -> &str {
        &self.file.description
    }

    /// Whether a run meets its motor type afresh, and the type keeps what it measures.
    pub fn calibrates(&self) -> bool {
        // Copies of the built-in script from before the key existed must go on doing so.
        let is_copy = self.name() == "characterize" && self.file.survey.is_some();
        self.file.calibrate.unwrap_or(is_copy)
    }

    /// Whether its steps are one cycle of many.
    pub(crate) fn repeats(&self) -> bool {
        self.file.endurance.is_some()
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The parameters in the order of the file, with the defaults and limits they have on this rig.
    pub fn params(&self, profile: &Profile) -> Result<Vec<Param>, SourceError> {
        let mut scope = Scope::new(self, profile, self.wiring, self.foreknowledge());
        params::bind(&mut scope, &self.file.params, &ParamValues::new()).map(|bound| bound.declared)
    }

    /// For a script of stages, each stage once, sized by guesses from the profile.
    pub fn resolve(&self, profile: &Profile, given: &ParamValues) -> Result<Plan, SourceError> {
        let (scope, params) = self.scope(profile, given, self.foreknowledge())?;
        let mut plan = self.empty_plan(&scope, params)?;
        if self.is_staged() {
            entries::foresee(self, &scope, &mut plan)?;
        } else {
            self.expansion(&scope, &mut plan).add(&self.file.step, "")?;
            plan.tune_after.take_if(|count| *count >= plan.steps.len());
        }
        if plan.steps.is_empty() {
            return Err(self
                .source
                .error("the script has no steps; add a `[[step]]`"));
        }
        self.add_judgement(&scope, &mut plan)?;
        self.add_cycling(profile, &mut plan)?;
        Ok(plan)
    }

    fn add_cycling(&self, profile: &Profile, plan: &mut Plan) -> Result<(), SourceError> {
        if let Some(table) = &self.file.endurance {
            let (scope, _) = self.scope(profile, &plan.params, self.foreknowledge())?;
            plan.endurance = Some(endurance::resolve(&scope, table, plan)?);
        }
        Ok(())
    }

    /// The same for all of a `setup`. No step may take its motor type past its current.
    pub fn resolve_for(&self, setup: &RigSetup, given: &ParamValues) -> Result<Plan, SourceError> {
        let plan = self.adapted_to(setup).resolve(&setup.profile, given);
        let Some(motor) = &setup.motor else {
            return plan;
        };
        let unknown = || {
            self.source.error(format!(
                "nothing is known yet of motor type `{0}`, so no step is sure to keep within its \
                 current; run `characterize` on it first, or start the script with `survey = true`",
                motor.name
            ))
        };

        let Some(found) = &motor.found else {
            // What follows a small first step is checked when its stage is due.
            let is_gentle = |step: &Step| self.is_staged() && step.peak_duty() <= FIRST_DUTY;
            let starts_gently = |plan: &Plan| {
                plan.steps
                    .iter()
                    .find(|it| it.drives())
                    .is_none_or(is_gentle)
            };
            return match plan {
                Ok(plan) if starts_gently(&plan) => Ok(plan),
                Err(error) if self.is_staged() => Err(error),
                _ => Err(unknown()),
            };
        };
        let inrush = Inrush::new(found, setup.planned_v, &setup.profile.bench());
        let mut plan = plan?;
        if !self.is_staged() {
            let pause = plan.tune_after;
            let softened = inrush.soften(self, &mut plan, 0, pause, None);
            softened.map_err(|why| self.source.error(why))?;
            if !setup.wiring.can_coast {
                for end in [Some(plan.steps.len()), plan.tune_after]
                    .into_iter()
                    .flatten()
                {
                    inrush.spin_down(self, &mut plan, end);
                }
            }
            self.adapted_to(setup)
                .add_cycling(&setup.profile, &mut plan)?;
        }
        Ok(plan)
    }

    /// The steps of an `earlier` run, with this script's checks. That run's `params` and `analysis`
    /// stand for this one's.
    pub(crate) fn replay(
        &self,
        earlier: &RigSetup,
        ours: &RigSetup,
        mut params: ParamValues,
        analysis: &Analysis,
    ) -> Result<Plan, SourceError> {
        params.retain(|name, _| self.file.params.contains_key(name));
        let script = self.adapted_to(ours).for_baseline(ours);
        let knowledge = Knowledge::SoFar(Some(analysis));
        let (mut scope, params) = script.scope(&earlier.profile, &params, knowledge)?;
        scope.is_due = true;
        let mut plan = Plan {
            steps: earlier.plan.steps.clone(),
            tune_after: earlier.plan.tune_after,
            ..self.empty_plan(&scope, params)?
        };
        self.add_judgement(&scope, &mut plan)?;
        Ok(plan)
    }

    /// Whether both drive a motor by the same rules. A built-in script is the heir of its own
    /// earlier versions.
    pub(crate) fn drives_like(&self, other: &Self) -> bool {
        let drive = |Self { file, .. }: &Self| {
            let steps = (file.survey.clone(), file.stage.clone(), file.step.clone());
            let defaults = file
                .params
                .values()
                .map(|it| it.get_ref().get("default").unwrap_or(it.get_ref()));
            let measured = defaults.filter(|it| it.as_str().is_some_and(|text| text.contains('$')));
            (
                steps,
                file.definitions.clone(),
                file.gains.clone(),
                Vec::from_iter(measured.cloned()),
            )
        };
        self.is_built_in() || other.is_built_in() || drive(self) == drive(other)
    }

    /// The parameters that a plan leaves as this script has them, written or measured.
    pub(crate) fn untouched_params(&self, setup: &RigSetup) -> Vec<String> {
        let declared = self.params(&setup.profile).unwrap_or_default().into_iter();
        let untouched = declared.filter(|it| {
            let planned = setup.plan.params.get(&it.name);
            planned.is_some_and(|value| *value == it.default || is_measured(value))
        });
        untouched.map(|it| it.name).collect()
    }

    /// Whether any step is sized from what the run measures.
    pub(crate) fn is_staged(&self) -> bool {
        self.file.survey.is_some() || !self.file.stage.is_empty()
    }

    fn foreknowledge(&self) -> Knowledge<'static> {
        match self.is_staged() {
            true => Knowledge::Guesses,
            false => Knowledge::Nothing,
        }
    }

    /// With the parameters and the `[let]` table in it, and the parameters' values.
    fn scope<'a>(
        &'a self,
        profile: &'a Profile,
        given: &ParamValues,
        knowledge: Knowledge<'a>,
    ) -> Result<(Scope<'a>, ParamValues), SourceError> {
        let mut scope = Scope::new(self, profile, self.wiring, knowledge);
        let params = params::bind(&mut scope, &self.file.params, given)?.values;
        for (name, field) in syntax::in_file_order(&self.file.definitions) {
            let value = scope.quantity(field)?;
            if scope.quantities.insert(name.clone(), value).is_some() {
                return Err(scope.error(field, format!("`{name}` is a parameter too; rename one")));
            }
        }
        Ok((scope, params))
    }

    /// All of a plan but its steps and its checks.
    pub(crate) fn unplanned(
        &self,
        profile: &Profile,
        given: &ParamValues,
    ) -> Result<Plan, SourceError> {
        let (scope, params) = self.scope(profile, given, self.foreknowledge())?;
        self.empty_plan(&scope, params)
    }

    fn empty_plan(&self, scope: &Scope, params: ParamValues) -> Result<Plan, SourceError> {
        let table = self.file.control_loop.as_ref();
        Ok(Plan {
            params,
            stated_loop: table
                .map(|it| stated_loop::resolve(scope, it))
                .transpose()?,
            guards: devices::guards(scope, &self.file.guard)?,
            allowed_rise_k: (self.file.allowed_rise_k.as_ref())
                .map(|it| scope.number("allowed_rise_k", it, 1.0..=200.0))
                .transpose()?,
            is_staged: self.is_staged(),
            calibrates: self.calibrates(),
            ..Plan::default()
        })
    }

    fn expansion<'a>(&'a self, scope: &'a Scope, plan: &'a mut Plan) -> Expansion<'a> {
        Expansion {
            scope,
            default_gains: self.file.gains.as_ref(),
            role: Role::Own,
            stage: None,
            stage_start: self.is_staged().then_some(plan.steps.len()),
            steps: &mut plan.steps,
            tune_after: &mut plan.tune_after,
        }
    }

    fn add_judgement(&self, scope: &Scope, plan: &mut Plan) -> Result<(), SourceError> {
        plan.checks = checks::resolve(scope, &self.file.check, &plan.steps)?;
        plan.compare = compare::resolve(scope, &self.file.compare, &plan.steps)?;
        plan.tuning = self.tuning_options(scope)?;
        Ok(())
    }

    fn tuning_options(&self, scope: &Scope) -> Result<TuningOptions, SourceError> {
        let mut options = TuningOptions::default();
        if let Some(field) = &self.file.tuning.objective {
            let objective = scope.text(field)?.parse();
            options.objective = objective.map_err(|error| scope.error(field, error))?;
        }
        if let Some(field) = &self.file.tuning.max_sensitivity {
            options.max_sensitivity = scope.number("max_sensitivity", field, 1.1..=3.0)?;
        }
        Ok(options)
    }
}
