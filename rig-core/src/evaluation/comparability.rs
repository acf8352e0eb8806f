//! Whether two runs measured the same thing, so that a difference says something about the motor.
//!
//! What moves the motor or shapes its speed signal must agree. The rig, its calibration, the
//! firmware, and a script's checks, tolerances and comments are free to differ.

use serde::Serialize;
use serde_json::Value;

use crate::data::{
    Drive, GainSource, ParamValues, Ramp, RigSetup, Role, Run, RunId, RunState, Step, word,
};
use crate::profile::Profile;
use crate::script::{Script, is_measured};

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Unlike {
    #[error("run {0} is an uploaded capture, whose conditions are unknown")]
    Capture(RunId),
    #[error("run {0} did not complete (its state is `{state}`)", state = word(.1))]
    Incomplete(RunId, RunState),
    #[error("{what} is {theirs} in run {run} but {ours} here")]
    Differs {
        what: String,
        run: RunId,
        theirs: String,
        ours: String,
    },
    #[error("run {0} did not measure `{1}`, which the script compares")]
    NotMeasured(RunId, String),
    #[error(
        "run {0} has no metric that is compared by default, and the script has no `[[compare]]`"
    )]
    NothingToCompare(RunId),
}

/// Whether a run can serve as a reference at all.
pub fn check_reference(run: &Run) -> Result<(), Unlike> {
    match (&run.rig, run.state) {
        (None, _) => Err(Unlike::Capture(run.id)),
        (_, RunState::Completed) => Ok(()),
        (_, state) => Err(Unlike::Incomplete(run.id, state)),
    }
}

/// Whether a run of `script`, set up as `ours`, can be judged against `run`, set up as `theirs`.
pub fn check_likeness(
    run: &Run,
    theirs: &RigSetup,
    script: &str,
    ours: &RigSetup,
) -> Result<(), Unlike> {
    check_same_conditions(run, theirs, script, ours)?;
    let (id, a, b) = (run.id, &theirs.plan, &ours.plan);
    same(id, "the parameter set", &a.params, &b.params)?;
    same(id, "the number of steps", a.steps.len(), b.steps.len())?;
    for (theirs, ours) in a.steps.iter().zip(&b.steps) {
        let what = format!("step `{}`", ours.name);
        same(id, &what, as_written(theirs), as_written(ours))?;
    }
    same(id, "the place of `tune_after`", a.tune_after, b.tune_after)?;
    check_metrics(run, theirs, ours)
}

/// The same for runs of which one at least was sized as it went, so that their steps may differ.
/// `params` are ours, as far as they are known.
pub(crate) fn check_comparable_stages(
    run: &Run,
    theirs: &RigSetup,
    (our_script, params): (&Script, &ParamValues),
    ours: &RigSetup,
) -> Result<(), Unlike> {
    check_same_conditions(run, theirs, our_script.name(), ours)?;
    let their_script = Script::parse(theirs.script.clone());
    let Some(their_script) = their_script.ok().filter(|it| it.drives_like(our_script)) else {
        return Err(Unlike::Differs {
            what: "the list of stages".into(),
            run: run.id,
            theirs: "the original".into(),
            ours: "edited".into(),
        });
    };
    let untouched = our_script.untouched_params(ours);
    let also_untouched = their_script.untouched_params(theirs);
    let [mut a, mut b] = [run.params.clone(), params.clone()];
    for (name, ours) in params {
        if is_measured(ours) || (untouched.contains(name) && also_untouched.contains(name)) {
            a.remove(name);
            b.remove(name);
        }
    }
    same(run.id, "the parameter set", a, b)
}

fn check_same_conditions(
    run: &Run,
    theirs: &RigSetup,
    script: &str,
    ours: &RigSetup,
) -> Result<(), Unlike> {
    check_reference(run)?;
    same(run.id, "the script", run.script.as_str(), script)?;
    let [a, b] = [&theirs.profile, &ours.profile];
    same(run.id, "the profile", &a.name, &b.name)?;
    same_but_for_calibration(run.id, a, b)
}

/// Whether `run` was tuned as `ours` is, and has the values that it compares.
pub(crate) fn check_metrics(run: &Run, theirs: &RigSetup, ours: &RigSetup) -> Result<(), Unlike> {
    let (id, b) = (run.id, &ours.plan);
    same(id, "the tuning table", theirs.plan.tuning, b.tuning)?;
    same(id, "the loop", theirs.plan.stated_loop, b.stated_loop)?;
    let analysis = run.analysis.as_ref().ok_or(Unlike::NothingToCompare(id))?;
    let is_measured = |metric: &str| analysis.metric(metric).is_some();
    let mut wanted = b.compare.iter().filter(|rule| rule.tolerance.is_some());
    if let Some(rule) = wanted.find(|rule| !is_measured(&rule.metric)) {
        return Err(Unlike::NotMeasured(id, rule.metric.clone()));
    }
    let compared = super::reference(None, (id, analysis), Some(ours)).values;
    compared
        .first()
        .map(drop)
        .ok_or(Unlike::NothingToCompare(id))
}

impl Unlike {
    /// Why gains that `run` found with profile `theirs` may not suit `ours`. The profile's name and
    /// its own gains play no part in finding them.
    pub fn for_gains(run: RunId, theirs: &Profile, ours: &Profile) -> Option<Self> {
        let mut theirs = theirs.clone();
        (theirs.name, theirs.control.gains) = (ours.name.clone(), ours.control.gains);
        same_but_for_calibration(run, &theirs, ours).err()
    }
}

/// `theirs` as it compares with `ours`, if both are driven alike, and of one motor type or of none.
///
/// A type's profile is made afresh for each run, from the supply and from what has been found. Of
/// all that, only the PWM, the current allowed and the supply must agree.
pub fn as_of_one_type(run: RunId, theirs: &RigSetup, ours: &RigSetup) -> Result<RigSetup, Unlike> {
    /// A step that peaked at 80% of the current allowed then just keeps within it.
    const MAX_SUPPLY_RATIO: f64 = 1.25;

    let [their_driver, our_driver] =
        [theirs, ours].map(|it| it.devices.driver().map(|it| &it.file.name));
    same(run, "the controller", their_driver, our_driver)?;
    let [their_wiring, our_wiring] = [theirs, ours].map(|it| it.wiring.as_driven());
    same(run, "the rig's wiring", their_wiring, our_wiring)?;
    let (a, b) = (&theirs.motor, &ours.motor);
    let [their_name, our_name] = [a, b].map(|it| it.as_ref().map(|motor| &motor.name));
    same(run, "the motor type", their_name, our_name)?;
    let Some((a, b)) = a.as_ref().zip(b.as_ref()) else {
        return Ok(theirs.clone());
    };
    if !a.facts.drives_like(&b.facts) {
        same(run, "the motor type", a.facts, b.facts)?;
    }
    let volts = [theirs, ours].map(|it| it.supply_v);
    if volts[0].max(volts[1]) > MAX_SUPPLY_RATIO * volts[0].min(volts[1]) {
        let [theirs, ours] = volts.map(|it| (10.0 * it).round() / 10.0);
        same(run, "the supply's voltage", theirs, ours)?;
    }
    let mut profile = ours.profile.clone();
    profile.pwm = theirs.profile.pwm;
    profile.limits.max_current_a = theirs.profile.limits.max_current_a;
    Ok(RigSetup {
        profile,
        ..theirs.clone()
    })
}

/// Calibration is what makes two benches read alike, so it differs between them.
fn same_but_for_calibration(run: RunId, theirs: &Profile, ours: &Profile) -> Result<(), Unlike> {
    let mut theirs = theirs.clone();
    (theirs.sense, theirs.encoder.inverted) = (ours.sense, ours.encoder.inverted);
    same(run, "the profile", &theirs, ours)
}

/// `ours`, less the steps that did not ask the same in both runs. A step has a lead-in if it had one in either.
pub(crate) fn common_steps(theirs: &RigSetup, ours: &RigSetup) -> RigSetup {
    let [earlier, groups] = [theirs, ours].map(|setup| {
        Vec::from_iter((setup.plan.steps).split_inclusive(|it| it.role != Role::LeadIn))
    });
    let is_alike = |a: &[Step], b: &[Step]| {
        let [a, b] = [a, b].map(|it| as_written(&it[it.len() - 1]));
        a.name == b.name && a.repeats(&b)
    };
    let mut common = ours.clone();
    common.plan.steps.clear();
    for ours in groups {
        if let Some(theirs) = earlier.iter().find(|theirs| is_alike(theirs, ours)) {
            let longer = if theirs.len() > ours.len() {
                theirs
            } else {
                ours
            };
            common.plan.steps.extend_from_slice(longer);
        }
    }
    common
}

/// Without its title, and without what a run fills in for itself once it has tuned.
fn as_written(step: &Step) -> Step {
    let mut step = step.clone();
    step.stage = None;
    if step.role == Role::Setting {
        step.ticks = 0;
    }
    if let Drive::Speed {
        speed_rpm,
        gains,
        avoid_saturation,
    } = &mut step.drive
    {
        if gains.source == GainSource::Recommended {
            gains.values = None;
        }
        if *avoid_saturation {
            *speed_rpm = Ramp::new(0.0, None);
        }
    }
    step
}

fn same<T: Serialize>(run: RunId, what: &str, theirs: T, ours: T) -> Result<(), Unlike> {
    // Through text, so that an `f32` shows as it was written.
    let json = |value| serde_json::from_slice(&serde_json::to_vec(&value).ok()?).ok();
    let [theirs, ours]: [Value; 2] = [theirs, ours].map(|value| json(value).unwrap_or_default());
    let Some((path, theirs, ours)) = first_difference(&theirs, &ours) else {
        return Ok(());
    };
    let show = |value: &Value| match value {
        Value::Null => "not set".into(),
        Value::Object(_) => "set".into(),
        value => value.to_string(),
    };
    Err(Unlike::Differs {
        what: match path.is_empty() {
            true => what.into(),
            false => format!("`{}` of {what}", path.join(".")),
        },
        run,
        theirs: show(theirs),
        ours: show(ours),
    })
}

/// The keys that lead to it, and the two values there.
fn first_difference<'a>(
    a: &'a Value,
    b: &'a Value,
) -> Option<(Vec<&'a str>, &'a Value, &'a Value)> {
    let (Value::Object(in_a), Value::Object(in_b)) = (a, b) else {
        return (a != b).then_some((Vec::new(), a, b));
    };
    in_a.keys().chain(in_b.keys()).find_map(|key| {
        let (mut path, a, b) = first_difference(&a[key], &b[key])?;
        path.insert(0, key);
        Some((path, a, b))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evaluation::planning::planned;
    use crate::input::Source;

    #[test]
    fn a_step_that_only_one_run_ramped_into_is_still_common_and_counts_as_ramped_into() {
        let text = "name = 'two'
            step = [{ name = 'ramp', duty = 0.2, hold = '1s' }, { name = 'held', duty = 0.3, hold = '1s' }]";
        let mut ramped = planned(&Script::parse(Source::new("two.toml", text)).unwrap());
        ramped.plan.steps[0].role = Role::LeadIn;
        let mut direct = ramped.clone();
        direct.plan.steps.remove(0);
        for (theirs, ours) in [(&ramped, &direct), (&direct, &ramped)] {
            assert_eq!(common_steps(theirs, ours).plan.steps, ramped.plan.steps);
        }
    }
}
