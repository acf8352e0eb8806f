//! Judging a run by its checks and its baseline.

use motor_analysis::WarningCode;

use super::controller::MAX_SPEED_ERROR_PCT;
use super::diagnosis::{SHAFT_JAMMED, SUPPLY_CHANGED, diagnose, stall};
use crate::data::{Analysis, Check, CheckResult, Revision, RigSetup, Verdict, metrics};

impl Check {
    /// A metric that was not measured fails.
    pub(super) fn on(&self, analysis: &Analysis) -> CheckResult {
        let value = analysis.metric(&self.metric);
        let bounds = self.min.unwrap_or(f64::MIN)..=self.max.unwrap_or(f64::MAX);
        CheckResult {
            metric: self.metric.clone(),
            value,
            min: self.min,
            max: self.max,
            passed: value.is_some_and(|value| bounds.contains(&value)),
        }
    }
}

/// A run passes if it reached its end, every check holds, and it matches its baseline.
pub fn judge(mut analysis: Analysis, setup: &RigSetup, reached_end: bool) -> Revision {
    let mut checks = Vec::from_iter(setup.plan.checks.iter().map(|it| it.on(&analysis)));
    // A driven shaft that never turns is no pass, and nor is a controller that misreports its speed.
    for (metric, max) in [
        (metrics::WIRING_PROBLEMS, 0.0),
        (metrics::SPEED_ERROR, MAX_SPEED_ERROR_PCT),
    ] {
        let is_unchecked = checks.iter().all(|it| it.metric != metric);
        if reached_end && is_unchecked && analysis.metric(metric).is_some() {
            let (metric, min, max) = (metric.into(), None, Some(max));
            checks.push(Check { metric, min, max }.on(&analysis));
        }
    }
    let baseline = (setup.baseline.as_ref()).map(|it| super::compare(it, &analysis));
    let passed = reached_end
        && checks.iter().all(|check| check.passed)
        && baseline.iter().all(|it| it.passed == Some(true));
    let mut diagnosis = diagnose(
        (setup.motor.as_ref(), setup.baseline.as_ref()),
        &analysis,
        passed,
    );
    if !passed && diagnosis.iter().all(|it| it.code == SUPPLY_CHANGED) {
        diagnosis.splice(..0, analysis.stall_current_a.map(stall));
    }

    // Without the baseline's values, the wiring check may not tell a jam from that.
    if diagnosis.iter().any(|it| it.code == SHAFT_JAMMED) {
        (analysis.warnings).retain(|it| it.code != WarningCode::EncoderDead);
    }
    Revision {
        verdict: Some(if passed { Verdict::Pass } else { Verdict::Fail }),
        checks,
        baseline,
        diagnosis,
        ..Revision::unjudged(analysis)
    }
}

#[cfg(test)]
mod tests {
    use motor_analysis::Estimate;

    use super::*;
    use crate::data::{Reference, ReferenceValue, SampleCounts};
    use crate::evaluation::{planning::planned, reference};
    use crate::input::Source;
    use crate::script::Script;

    const LOST: &str = "samples.lost";

    /// Each of `bounds` is a check on `metric`.
    fn setup(metric: &str, bounds: &[&str]) -> RigSetup {
        let checks = (bounds.iter()).map(|it| format!("[[check]]\nmetric = '{metric}'\n{it}\n"));
        let steps = "name = 'test'\n[[step]]\nname = 'go'\nduty = 0.5\nhold = '1s'\n";
        let script = Source::new("test.toml", steps.to_owned() + &String::from_iter(checks));
        planned(&Script::parse(script).unwrap())
    }

    /// The run lost three samples.
    fn judged(setup: &RigSetup, wiring_problems: Option<u32>, reached_end: bool) -> (bool, usize) {
        let analysis = Analysis {
            wiring_problems,
            samples: SampleCounts {
                count: 997,
                lost: 3,
            },
            ..Analysis::default()
        };
        let revision = judge(analysis, setup, reached_end);
        (
            revision.verdict.unwrap() == Verdict::Pass,
            revision.checks.len(),
        )
    }

    #[test]
    fn a_pass_needs_the_end_and_every_check_and_the_baseline() {
        for case in 0..8 {
            let [reached_end, holds, matches] = [1, 2, 4].map(|bit| case & bit == 0);
            let mut setup = setup(
                LOST,
                &["min = 3", if holds { "max = 3" } else { "max = 2" }],
            );
            let [value, low, high] = [if matches { 2.0 } else { 1.0 }; 3];
            let expected = ReferenceValue {
                metric: LOST.into(),
                estimate: Estimate { value, low, high },
                tolerance: 1.0,
            };
            setup.baseline = Some(Reference {
                values: vec![expected],
                ..reference(None, (1, &Analysis::default()), None)
            });
            assert_eq!(judged(&setup, None, reached_end), (case == 0, 2), "{case}");
        }
    }

    #[test]
    fn a_metric_that_is_missing_fails_its_check() {
        assert_eq!(
            judged(&setup("model.gain", &["min = 0"]), None, true),
            (false, 1)
        );
    }

    #[test]
    fn wiring_problems_fail_a_finished_run_unless_its_script_has_its_own_limit() {
        let (unasked, own) = (
            setup(LOST, &["max = 3"]),
            setup(metrics::WIRING_PROBLEMS, &["max = 1"]),
        );
        assert_eq!(judged(&unasked, Some(1), true), (false, 2));
        assert_eq!(judged(&unasked, Some(0), true), (true, 2));
        assert_eq!(judged(&unasked, Some(1), false), (false, 1));
        assert_eq!(judged(&own, Some(1), true), (true, 1));
    }
}
