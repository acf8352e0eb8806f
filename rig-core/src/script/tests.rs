use std::path::Path;

use super::*;
use crate::data::{Drive, GainSource, ParamValue};

const STEP: &str = "name = 'test'\n[[step]]\nname = 'go'\nhold = '1s'\n";

fn profile(name: &str) -> Profile {
    Profile::load(name, Path::new("")).unwrap()
}

fn plan(text: &str, params: &[(&str, &str)]) -> Result<Plan, SourceError> {
    let params = params
        .iter()
        .map(|&(name, text)| (name.into(), ParamValue::Text(text.into())));
    Script::parse(Source::new("test.toml", text))?.resolve(&profile("reference"), &params.collect())
}

#[test]
fn built_in_scripts_suit_built_in_profiles() {
    for script in Catalog::load(None).unwrap().iter() {
        for name in ["reference", "gearmotor"] {
            let plan = script.resolve(&profile(name), &ParamValues::new()).unwrap();
            let is_sweep = plan.len_before_sweep() < plan.steps.len();
            let longest_s = if is_sweep { 60.0 } else { 25.0 };
            assert!(
                plan.duration_s() <= longest_s,
                "{} on {name}",
                script.name()
            );
        }
    }
}

#[test]
fn a_group_repeats_with_numbered_names() {
    let text =
        "name = 'test'\n[params]\nrounds = 1\nhold = '1s'\n[[step]]\nrepeat = '$rounds'\nstep = [
        { name = 'up', duty = 0.2, ramp_to = 0.5, hold = '$hold' },
        { name = 'off', coast = true, hold = '$hold / 2' }]";
    let plan = plan(text, &[("rounds", "2"), ("hold", "250ms")]).unwrap();
    let steps: Vec<_> = plan
        .steps
        .iter()
        .map(|step| (step.name.as_str(), step.ticks))
        .collect();
    assert_eq!(
        steps,
        [("up-1", 250), ("off-1", 125), ("up-2", 250), ("off-2", 125)]
    );
    assert_eq!(plan.params["hold"], ParamValue::Text("0.25s".into()));
}

#[test]
fn gains_come_from_each_source() {
    let gains = |spelling: &str| {
        let text = format!(
            "{STEP}duty = 0.5\n[[step]]\nname = 'pi'\nhold = '1s'\nspeed_rpm = 900\n{spelling}"
        );
        let plan = plan(&text, &[]).unwrap();
        let Drive::Speed { gains, .. } = plan.steps[1].drive else {
            panic!("not closed loop")
        };
        (
            gains.source,
            gains.values.map(|gains| (gains.kp, gains.ti_s)),
            plan.tune_after,
        )
    };
    let typed = (GainSource::Script, Some((0.002, 0.06)), None);
    assert_eq!(gains("gains = { kp = 0.002, ti = '60ms' }"), typed);
    assert_eq!(gains("gains = '0.002, 60ms'"), typed);
    assert_eq!(gains(""), (GainSource::Profile, Some((0.001, 0.1)), None));
    assert_eq!(
        gains("gains = 'recommended'"),
        (GainSource::Recommended, None, Some(1))
    );
    assert_eq!(
        gains("gains = { run = 7 }"),
        (GainSource::Run(7), None, None)
    );
    assert_eq!(gains("gains = 'run:7'"), (GainSource::Run(7), None, None));
}

#[test]
fn a_tolerance_becomes_bounds() {
    let bounds = |check: &str| {
        let plan = plan(&format!("{STEP}duty = 0.5\n[[check]]\n{check}"), &[]).unwrap();
        (plan.checks[0].min, plan.checks[0].max)
    };
    assert_eq!(
        bounds("metric = 'model.gain'\nvalue = -200\ntolerance = '5%'"),
        (Some(-210.0), Some(-190.0))
    );
    assert_eq!(
        bounds("metric = 'go.rise_time_s'\nvalue = '500ms'\ntolerance = 0.25"),
        (Some(0.25), Some(0.75))
    );
}

#[test]
fn each_mistake_names_line_cause_and_remedy() {
    let check = "duty = 0.5\n[[check]]\nmetric =";
    let cases = [
        (
            "dutty = 0.5".into(),
            "5: unknown key `dutty`; did you mean `duty`?",
        ),
        (
            "duty = 1.5".into(),
            "5: `duty` is 1.5; on this rig it must be from -1 to 1",
        ),
        ("duty = nan".into(), "5: `nan` is not a number"),
        (
            "speed_rpm = 9000".into(),
            "5: `speed_rpm` is 9000; on this rig it must be from -2700 to 2700",
        ),
        (
            "duty = 0.5\nload = -1".into(),
            "6: `load` is -1; on this rig it must be from 0 to 1",
        ),
        (
            "duty = 0.5\ncoast = true".into(),
            "2: a step takes exactly one of",
        ),
        (
            "coast = true\nramp_to = 1".into(),
            "2: `ramp_to` does not apply to this step",
        ),
        (
            "duty = '$rig.max_dutty'".into(),
            "5: `$rig.max_dutty` is not a number or duration parameter; did you mean `rig.max_duty`?",
        ),
        (
            "duty = 0.9\nprbs = { amplitude = 0.2, bit = '10ms' }".into(),
            "6: `amplitude` is 0.2",
        ),
        (
            "duty = 0.5\nrepeat = 1001".into(),
            "6: `repeat` is 1001; on this rig it must be from 1 to 1000",
        ),
        (
            "speed_rpm = 900\ngains = 'recommended'".into(),
            "2: recommended gains need earlier `duty` steps",
        ),
        (
            "speed_rpm = 900\ngains = { kp = -1, ti = '1s' }".into(),
            "6: kp is -1",
        ),
        (
            format!("{check} 'go.mean_sped_rpm'\nmin = 1"),
            "7: there is no metric `go.mean_sped_rpm`; did you mean `mean_speed_rpm`?",
        ),
        (
            format!("{check} 'goo.mean_duty'\nmin = 1"),
            "7: there is no metric `goo.mean_duty`; no step is named `goo`; did you mean `go`?",
        ),
        (
            format!("{check} 'model.delay'\nmin = 1"),
            "7: there is no metric `model.delay`; did you mean `model.delay_s`?",
        ),
        (
            format!("{check} 'model.gain'"),
            "6: a check takes `min`, `max` or both",
        ),
        (
            format!("{check} 'model.gain'\nmin = 2\nmax = 1"),
            "6: 2 to 1 is not a range",
        ),
    ];
    for (tail, expected) in cases {
        let error = plan(&format!("{STEP}{tail}"), &[]).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("test.toml:{expected}")),
            "{tail}\n{error}"
        );
    }
}

#[test]
fn holds_need_a_unit_and_stay_within_limits() {
    let error = |hold: &str| {
        let text = format!("name = 't'\n[[step]]\nname = 'go'\nduty = 0.5\n{hold}");
        plan(&text, &[]).unwrap_err().message
    };
    assert_eq!(
        error("hold = 500"),
        "`hold` needs a unit; write \"500s\" or \"500ms\""
    );
    assert!(error("hold = '0s'").contains("from 1 ms to 3600 s"));
    assert!(error("hold = '10s'\nrepeat = 361").contains("at most 2000 steps and 3600 s"));
    assert!(error("hold = '2ms'\nrepeat = 100").contains("come too fast"));
}

#[test]
fn a_repeated_step_knows_its_number() {
    let text = "name = 't'
        step = [{ name = 'up', repeat = 'floor(3.9)', duty = 0.5, hold = '$repeat * 100ms' }]";
    let steps = plan(text, &[]).unwrap().steps;
    assert_eq!(
        Vec::from_iter(steps.iter().map(|it| it.ticks)),
        [100, 200, 300]
    );
}

#[test]
fn a_margin_is_checked_only_briefly_and_only_of_recommended_gains() {
    let checked = |keys: &str| {
        let text = format!(
            "name = 't'
            step = [
                {{ name = 'low', duty = 0.3, hold = '1s' }},
                {{ name = 'high', duty = 0.6, hold = '1s' }},
                {{ name = 'check', speed_rpm = 900, check_margin = true, {keys} }}]"
        );
        plan(&text, &[]).map(drop).map_err(|it| it.message)
    };
    assert_eq!(checked("gains = 'recommended', hold = '5s'"), Ok(()));
    assert!(
        checked("gains = 'recommended', hold = '6s'")
            .unwrap_err()
            .contains("5 s")
    );
    let own = checked("gains = { kp = 1e-3, ti = '1s' }, hold = '1s'");
    assert!(own.unwrap_err().contains("`check_margin` does not apply"));
}

#[test]
fn given_parameters_are_checked() {
    let text = "name = 't'\nparams.level = { default = 0.2, max = 0.5 }\n[[step]]\nname = 'go'\nduty = '$level'\nhold = '1s'";
    let error = |name, value| plan(text, &[(name, value)]).unwrap_err().message;
    assert_eq!(
        error("level", "0.6"),
        "parameter `level` is 0.6; it must be at most 0.5"
    );
    assert_eq!(
        error("level", "1s"),
        "parameter `level` is 1s; give a number, such as 0.5"
    );
    assert_eq!(
        error("levle", "0.1"),
        "no parameter `levle`; did you mean `level`?"
    );
}
