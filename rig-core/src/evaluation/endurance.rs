//! Judging one cycle of an endurance run.

use super::{Series, steps, wiring};
use crate::data::{Analysis, Bin, Check, CheckResult, Endurance, Plan, RigSetup, metrics};

/// A `[[compare]]` holds each later cycle to the mean of so many.
const REFERENCE_CYCLES: u32 = 10;

/// The steps' metrics alone.
pub fn analyse_cycle(series: &Series, setup: &RigSetup) -> Analysis {
    Analysis {
        steps: steps::measure(series, setup),
        samples: series.counts(),
        wiring_problems: wiring::never_turned(series, &setup.plan).then_some(1),
        ..Analysis::default()
    }
}

impl Endurance {
    /// Counts one more cycle of `plan`. Returns the first limit that it broke.
    pub fn add(&mut self, cycle: &Analysis, plan: &Plan) -> Option<CheckResult> {
        self.cycles += 1;
        // A shaft that never turned would else become the reference.
        let turned = cycle.wiring_problems.map(|_| Check {
            metric: metrics::WIRING_PROBLEMS.into(),
            min: None,
            max: Some(0.0),
        });
        let broken = (turned.iter().chain(&self.checks()))
            .map(|it| it.on(cycle))
            .find(|it| !it.passed);
        self.has_failed = broken.is_some();
        for drift in &mut self.drift {
            if let Some(value) = cycle.metric(&drift.metric) {
                drift.add(self.cycles, value);
            }
            let rule = plan.compare.iter().find(|it| it.metric == drift.metric);
            if let Some(tolerance) = rule.and_then(|it| it.tolerance)
                && self.cycles == REFERENCE_CYCLES
            {
                // Where it has never been measured, the next cycle fails on that.
                let mean = drift
                    .bins
                    .iter()
                    .copied()
                    .reduce(Bin::with)
                    .map_or(0.0, |it| it.mean);
                let allowed = tolerance.around(mean);
                drift.narrow(Some(mean - allowed), Some(mean + allowed));
            }
        }
        broken
    }
}
