//! A run in stages, each sized from what the earlier ones measured.
//!
//! A script without stages has one, or two if it pauses to tune. So has the replay of a baseline.

use std::ops::Range;

use super::entries::{StageError, entries};
use super::found::Knowledge;
use super::lead_in::{Inrush, beside};
use super::{FIRST_DUTY, MaxLoad, Script};

use crate::data::{Analysis, Drive, Gains, ParamValues, Plan, Ramp, RigSetup, Role, Step};
use crate::profile::{Calibration, Profile};

const RESUMING_TICKS: u32 = 150;
/// The load that is tried first, and for how many of the motor's lags it is on and then off.
const PROBE_LOAD: f64 = 0.04;
const PROBE_LAGS: f64 = 3.0;
pub(crate) const LOAD_PROBE_TITLE: &str = "Trying the load";
/// Long enough to average the current over.
const MIN_PROBE_S: f64 = 0.3;
/// A stage that ends in a hold lasts this much longer anyway.
const HOLD_S: f64 = 0.5;

/// Steps that the board plays on its own clock.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    pub steps: Range<usize>,
    pub end: StageEnd,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StageEnd {
    /// The run is over.
    Finish,
    /// The bridge goes off while the next stage is sized.
    Pause,
    /// The last step goes on meanwhile, so the next stage finds the motor as this one left it.
    Hold,
}

impl Stage {
    /// Cut after each step that waits for the devices, which is held meanwhile.
    pub fn parts(&self, plan: &Plan) -> Vec<Self> {
        let waits = self
            .steps
            .clone()
            .filter(|it| plan.steps[*it].role == Role::Setting);
        let ends = waits.map(|it| (it + 1, StageEnd::Hold));
        let mut start = self.steps.start;
        let part = |(next, end)| Self {
            steps: std::mem::replace(&mut start, next)..next,
            end,
        };
        ends.chain([(self.steps.end, self.end)]).map(part).collect()
    }
}

/// A run's place in its script.
#[derive(Debug, Clone)]
pub(crate) struct Stages {
    script: Script,
    /// The plan's parameters, with what has been measured filled in.
    params: ParamValues,
    /// The gains that were looked up as the run was accepted.
    known_gains: Vec<Gains>,
    is_planned: bool,
    stage: usize,
    /// Of that stage, that have been played.
    rounds: u32,
    played_steps: usize,
    inrush: Option<Inrush>,
    /// The motor has a budget for its current, even while there is no model of it.
    has_budget: bool,
    has_probed_load: bool,
    has_paused: bool,
    may_repeat: bool,
}

impl Stages {
    /// `script` is the one that `setup` was planned from.
    pub fn new(script: &Script, setup: &RigSetup) -> Self {
        // The plan's parameters may leave the load to be measured.
        let script = script.adapted_to(setup).measuring_load();
        Self {
            is_planned: !script.is_staged() || setup.baseline.is_some(),
            params: setup.plan.params.clone(),
            known_gains: setup
                .plan
                .steps
                .iter()
                .filter_map(Step::gains)
                .copied()
                .collect(),
            script,
            stage: 0,
            rounds: 0,
            played_steps: 0,
            inrush: None,
            has_budget: setup.motor.is_some(),
            has_probed_load: false,
            has_paused: false,
            may_repeat: false,
        }
    }

    /// From now on, no step may take this motor past the profile's current.
    pub fn guard(&mut self, motor: &Calibration, supply_v: f64, profile: &Profile) {
        let inrush = Inrush::new(motor, supply_v, &profile.bench());
        if self.has_budget {
            self.script.max_load = MaxLoad::Measured(inrush.max_load());
        }
        self.inrush = Some(inrush);
    }

    /// Whether the last stage was a round of a search, such as that for the dead band.
    pub fn is_probing(&self, plan: &Plan) -> bool {
        self.may_repeat
            && plan.steps[..self.played_steps]
                .last()
                .is_some_and(can_be_held)
    }

    pub fn params(&self) -> &ParamValues {
        &self.params
    }

    /// Puts the next stage in the plan, checked against the limits, and guesses at the rest.
    pub fn next(
        &mut self,
        setup: &mut RigSetup,
        so_far: Option<&Analysis>,
    ) -> Result<Option<Stage>, StageError> {
        let (start, plan) = (self.played_steps, &mut setup.plan);
        let (end, is_last) = match self.is_planned {
            true => {
                let end = plan.tune_after.filter(|end| *end > start);
                (end.unwrap_or(plan.steps.len()), end.is_none())
            }
            false => self.size(plan, &setup.profile, so_far)?,
        };
        self.played_steps = end;
        let Some(last) = plan.steps[start..end].last() else {
            return Ok(None);
        };
        self.has_paused = !(can_be_held(last) && self.script.is_staged());
        Ok(Some(Stage {
            steps: start..end,
            end: match (is_last, self.has_paused) {
                (true, _) => StageEnd::Finish,
                (false, false) => StageEnd::Hold,
                (false, true) => StageEnd::Pause,
            },
        }))
    }

    /// A stage that takes a slow motor back to the duty that the last one held, after a stop that
    /// the script did not plan.
    pub fn resume(&mut self, plan: &mut Plan) -> Stage {
        let start = self.played_steps;
        let held = plan.steps[start - 1].clone();
        let step = |role, drive| Step {
            name: self.script.name_for(role, None),
            ticks: RESUMING_TICKS,
            drive,
            role,
            ..held.clone()
        };
        let rising = match held.drive {
            Drive::Duty { duty } => Drive::Duty {
                duty: Ramp::new(0.0, Some(duty.to)),
            },
            other => other,
        };
        let steps = [step(Role::Resume, rising), step(Role::Resumed, held.drive)];
        self.played_steps += steps.len();
        plan.tune_after = None;
        plan.steps.splice(start..start, steps);
        Stage {
            steps: start..self.played_steps,
            end: StageEnd::Hold,
        }
    }

    /// Returns where the stage ends, and whether nothing can follow it.
    fn size(
        &mut self,
        plan: &mut Plan,
        profile: &Profile,
        so_far: Option<&Analysis>,
    ) -> Result<(usize, bool), StageError> {
        let (script, knowledge) = (&self.script, Knowledge::SoFar(so_far));
        let (mut scope, params) = script.scope(profile, &plan.params, knowledge)?;
        let entries = entries(script, &scope, &plan.params)?;
        self.params = params;
        plan.steps.truncate(self.played_steps);
        plan.tune_after.take_if(|count| *count >= self.played_steps);

        scope.is_due = true;
        while plan.steps.len() == self.played_steps
            && let Some(entry) = entries.get(self.stage)
        {
            if entry.is_over(&scope, self.rounds)? {
                (self.stage, self.rounds) = (self.stage + 1, 0);
            } else {
                self.rounds += 1;
                entry.expand(&scope, plan, self.rounds)?;
            }
        }
        let entry = entries.get(self.stage);
        let later = entries.get(self.stage + 1..).unwrap_or_default();
        self.may_repeat = entry.is_some_and(|it| it.may_repeat());
        let mut is_last = later.is_empty() && !self.may_repeat;
        let end = if let Some(probe) = self.load_probe(plan, so_far) {
            // The stage is sized again once the load is known. Until then it shows as a guess.
            let (start, count) = (self.played_steps, probe.len());
            plan.steps.splice(start..start, probe);
            (plan.tune_after.iter_mut().filter(|it| **it >= start)).for_each(|it| *it += count);
            (self.rounds, self.has_probed_load, is_last) = (self.rounds - 1, true, false);
            start + count
        } else {
            // The survey needs true steps, and sizes them by the current itself.
            if !entry.is_some_and(|it| it.is_survey()) {
                let kept = self.keep_within_budget(plan, so_far);
                kept.map_err(|why| script.source.error(why))?;
            }
            if let Some(inrush) = self.inrush.as_ref().filter(|_| !script.wiring.can_coast)
                && (is_last || !plan.steps.last().is_some_and(can_be_held))
            {
                inrush.spin_down(script, plan, plan.steps.len());
            }
            if later.is_empty() {
                script.add_judgement(&scope, plan)?;
            }
            plan.steps.len()
        };
        // Only for showing progress, so a later stage that does not suit yet is no error.
        scope.is_due = false;
        (later.iter()).for_each(|entry| _ = entry.expand(&scope, plan, 1));
        for step in &mut plan.steps[self.played_steps..] {
            if let Drive::Speed { gains, .. } = &mut step.drive {
                let known = self.known_gains.iter().find(|it| it.source == gains.source);
                gains.values = gains.values.or(known.and_then(|known| known.values));
            }
        }
        Ok((end, is_last))
    }

    /// Where the stage that is due has a load of unknown weight: a small one, at the duty held.
    fn load_probe(&self, plan: &Plan, so_far: Option<&Analysis>) -> Option<[Step; 2]> {
        let (played, due) = plan.steps.split_at(self.played_steps);
        let (held, model) = (played.last()?, so_far?.model?);
        let is_heavy = |step: &&Step| step.load.from.max(step.load.to) > PROBE_LOAD;
        let loaded = due.iter().find(is_heavy)?;
        let is_unknown = self.inrush.as_ref()?.needs_load_probe() && !self.has_probed_load;
        let time_s = PROBE_LAGS * (model.ramp_time_s.value + model.delay_s.value);
        let step = |role, time_s, load| Step {
            load: Ramp::new(load, None),
            stage: Some(LOAD_PROBE_TITLE.into()),
            ..beside(&self.script, loaded, role, time_s, held.drive)
        };
        (self.has_budget && is_unknown && !self.has_paused && !held.is_loaded()).then(|| {
            [
                step(Role::LoadProbe, time_s.max(MIN_PROBE_S), PROBE_LOAD),
                step(Role::LoadRelease, time_s - HOLD_S, 0.0),
            ]
        })
    }

    /// Softens the stage that is due. With no model to do that by, it may go no further than the
    /// survey's next step would.
    fn keep_within_budget(&self, plan: &mut Plan, so_far: Option<&Analysis>) -> Result<(), String> {
        let (first, sizes) = (self.played_steps, so_far.and_then(|it| it.sizes));
        if let Some(inrush) = &self.inrush {
            let pause = self.has_paused.then_some(first);
            let held_rpm = sizes.filter(|_| pause.is_none()).map(|it| it.speed_rpm);
            return inrush.soften(&self.script, plan, first, pause, held_rpm);
        }
        let safe_duty = sizes.map_or(0.0, |it| it.probe.duty.max(it.duty.abs() + it.rise_duty));
        let safe_duty = safe_duty.max(FIRST_DUTY);
        let mut due = plan.steps[first..].iter().filter(|_| self.has_budget);
        match due.find(|step| step.peak_duty() > safe_duty) {
            Some(Step { name, .. }) => Err(format!(
                "step `{name}` may go beyond a duty of {safe_duty:.3}, and too little is known of \
                 the motor type to keep that within its current; run `characterize` on it first, \
                 or start the script with `survey = true`"
            )),
            None => Ok(()),
        }
    }
}

fn can_be_held(step: &Step) -> bool {
    matches!(step.drive, Drive::Duty { duty } if duty.constant().is_some())
        && step.load.constant().is_some()
}
