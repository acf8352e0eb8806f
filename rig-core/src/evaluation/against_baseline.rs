//! Holding a run against an earlier one: before it starts, or once both have ended.

use super::baseline::{compare, reference};
use super::comparability::{
    Unlike, as_of_one_type, check_comparable_stages, check_likeness, check_metrics, common_steps,
};
use super::diagnosis::diagnose;
use super::trial::forget_recommendation;
use crate::data::{Comparison, Diagnosis, Drive, Plan, Ramp, Reference, RigSetup, Run, Step};
use crate::input::SourceError;
use crate::script::Script;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    #[error(transparent)]
    Script(#[from] SourceError),
    #[error("cannot compare with baseline `{0}`: {1}")]
    UnlikeBaseline(String, Unlike),
}

/// A baseline: its name, and the run that it names, with today's analysis of it.
#[derive(Debug)]
#[non_exhaustive]
pub struct BaselineRun {
    pub name: String,
    pub run: Run,
    pub setup: RigSetup,
}

impl BaselineRun {
    pub fn new(name: &str, run: Run, setup: RigSetup) -> Self {
        let name = name.into();
        Self { name, run, setup }
    }

    /// Sets what a run of `script` must match, or says why it cannot. A script of stages replays
    /// the baseline's steps instead of sizing its own, so that both runs ask the same of the motor.
    pub(crate) fn impose(&self, script: &Script, ours: &mut RigSetup) -> Result<(), PlanError> {
        let (run, analysis) = (&self.run, &self.run.analysis.clone().unwrap_or_default());
        let unlike = |why| PlanError::UnlikeBaseline(self.name.clone(), why);
        let theirs = &as_of_one_type(run.id, &self.setup, ours).map_err(unlike)?;
        let mut added_duty = 0.0;
        if script.is_staged() {
            check_comparable_stages(run, theirs, (script, &ours.plan.params), ours)
                .map_err(unlike)?;
            ours.plan = script.replay(&self.setup, ours, run.params.clone(), analysis)?;
            forget_recommendation(&mut ours.plan, analysis);
            if ours.motor.is_some() {
                let ratio = self.setup.supply_v / ours.supply_v;
                added_duty = keep_volts(&mut ours.plan, ratio, ours.profile.max_duty());
            }
            check_metrics(run, theirs, ours).map_err(unlike)?;
            let is_settable = |(channel, value): (&String, &f64)| {
                let range = ours.devices.setter_of(channel).map(|it| it.range());
                range.is_some_and(|[low, high]| (low..=high).contains(value))
                    && ours.supply_v == self.setup.supply_v
            };
            if !ours
                .plan
                .steps
                .iter()
                .flat_map(|it| &it.set)
                .all(is_settable)
            {
                return Err(unlike(Unlike::Differs {
                    what: "what the devices can be set to".into(),
                    run: run.id,
                    theirs: format!("its steps' values, on {} V", self.setup.supply_v),
                    ours: format!("not those, on {} V", ours.supply_v),
                }));
            }
            if !ours.wiring.has_load && ours.plan.steps.iter().any(Step::is_loaded) {
                return Err(unlike(Unlike::Differs {
                    what: "the load".into(),
                    run: run.id,
                    theirs: "used".into(),
                    ours: "not fitted".into(),
                }));
            }
        } else {
            check_likeness(run, theirs, script.name(), ours).map_err(unlike)?;
        }
        let (highest, allowed) = (highest_duty(&ours.plan), ours.profile.max_duty());
        if highest > allowed {
            return Err(unlike(Unlike::Differs {
                what: "the duty that the rated volts allow".into(),
                run: run.id,
                theirs: format!("at least {highest}"),
                ours: allowed.to_string(),
            }));
        }
        ours.baseline = Some(Reference {
            added_duty,
            ..reference(Some(self.name.clone()), (run.id, analysis), Some(ours))
        });
        Ok(())
    }
}

/// Scales the duties by the `ratio` of two supplies, as far as is allowed. Returns the fraction added.
fn keep_volts(plan: &mut Plan, ratio: f64, max_duty: f64) -> f64 {
    /// Two readings of one supply differ by less.
    const READING_NOISE: f64 = 0.01;
    if (ratio - 1.0).abs() < READING_NOISE {
        return 0.0;
    }
    let ratio = ratio.min(0.999 * max_duty / highest_duty(plan));
    for step in &mut plan.steps {
        match &mut step.drive {
            Drive::Duty {
                duty: Ramp { from: a, to: b },
            }
            | Drive::Prbs {
                low: a, high: b, ..
            } => {
                (*a, *b) = (ratio * *a, ratio * *b);
            }
            Drive::Relay { amplitude, .. } => *amplitude *= ratio,
            _ => {}
        }
    }
    ratio - 1.0
}

fn highest_duty(plan: &Plan) -> f64 {
    let open_loop = plan.steps.iter().filter(|step| step.is_open_loop());
    open_loop.map(Step::peak_duty).fold(0.0, f64::max)
}

/// Any two runs are set side by side, but only like ones are judged. A capture has no setup here.
pub fn compare_runs(
    (run, ours): (&Run, Option<&RigSetup>),
    (other, theirs): (&Run, Option<&RigSetup>),
) -> (Comparison, Vec<Diagnosis>) {
    let mut common = ours.cloned();
    let mut check = || {
        let theirs = theirs.ok_or(Unlike::Capture(other.id))?;
        let ours = ours.ok_or(Unlike::Capture(run.id))?;
        let theirs = as_of_one_type(other.id, theirs, ours)?;
        let is_staged = theirs.plan.is_staged || ours.plan.is_staged;
        let Some(Ok(script)) = is_staged.then(|| Script::parse(ours.script.clone())) else {
            return check_likeness(other, &theirs, &run.script, ours);
        };
        let common = common.insert(common_steps(&theirs, ours));
        check_comparable_stages(other, &theirs, (&script, &run.params), ours)?;
        check_metrics(other, &theirs, common)
    };
    let unlike = check().err();
    let [found, earlier] = [run, other].map(|it| it.analysis.clone().unwrap_or_default());
    let mut reference = reference(None, (other.id, &earlier), common.as_ref());
    let Some(unlike) = unlike else {
        let comparison = compare(&reference, &found);
        let diagnosis = diagnose(
            (None, Some(&reference)),
            &found,
            comparison.passed == Some(true),
        );
        return (comparison, diagnosis);
    };
    reference.supply_v = None;
    let comparison = Comparison {
        passed: None,
        unlike: Some(unlike.to_string()),
        ..compare(&reference, &found)
    };
    (comparison, Vec::new())
}
