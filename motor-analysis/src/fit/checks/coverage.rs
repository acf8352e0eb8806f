//! Whether the record is long enough, fast enough and lively enough to pin the model down.

use super::evidence::{Evidence, Finding};
use crate::OutputKind;
use crate::warning::Cause;

/// In ramp times after the response begins: 95% settled, and the least to tune from.
const SETTLED: f64 = 3.0;
const BARELY_BENT: f64 = 1.5;
/// A response that has bent less than this is a straight line, as a position is.
const STRAIGHT: f64 = 0.3;
/// The output at the first sample, as a fraction of the first step's response, that suggests a late
/// start, and that would make gains unsafe.
const HEAD_START: f64 = 0.05;
const LONG_HEAD_START: f64 = 0.4;
/// Samples in a ramp time: the least without remark, and the least to tune from.
const FEW_SAMPLES: f64 = 1.5;
const TOO_FEW_SAMPLES: f64 = 0.5;
/// An interval whose ends are further apart than this factor is no basis for gains.
const VAGUE: f64 = 3.0;
/// A harmless misfit widens intervals too, so correlated residuals are allowed more.
const VAGUE_IF_CORRELATED: f64 = 8.0;

pub(super) fn check(
    &Evidence { samples, model, .. }: &Evidence,
    correlated: bool,
) -> Option<Finding> {
    let (gain, ramp_time_s) = (model.gain, model.ramp_time_s);
    let gain_ratio = gain.high / gain.low;
    let widest = if correlated {
        VAGUE_IF_CORRELATED
    } else {
        VAGUE
    };
    let vague = !(1.0 / widest..=widest).contains(&gain_ratio)
        || ramp_time_s.high > widest * ramp_time_s.low;
    let seen = (samples.end_s() - samples.first_edge_s() - model.delay_s.value) / ramp_time_s.value;
    let samples_per_ramp = ramp_time_s.value / samples.period_s;

    if samples_per_ramp < FEW_SAMPLES {
        let cause = Cause::FewSamples {
            per_ramp_time: samples_per_ramp,
        };
        Some(Finding::new(
            cause,
            vague || samples_per_ramp < TOO_FEW_SAMPLES,
        ))
    } else if seen < STRAIGHT && samples.kind == OutputKind::Speed {
        Some(Finding::new(Cause::NeverSettles, true))
    } else if seen < SETTLED {
        let cause = Cause::EndsUnsettled { ramp_times: seen };
        Some(Finding::new(cause, vague || seen < BARELY_BENT))
    } else {
        vague.then(|| Finding::new(Cause::WideIntervals, true))
    }
}

/// A record that begins after a step from rest fits perfectly, with too little gain and no delay.
pub(super) fn late_start(evidence: &Evidence) -> Option<Finding> {
    let Evidence {
        samples,
        curve,
        model,
        ..
    } = *evidence;
    let first = samples.input.edges[0];
    let lead_in_s = first.time_s + model.delay_s.low - samples.time_s[1];
    let from_rest = samples.kind == OutputKind::Speed && samples.input.initial == 0.0;
    let fraction = curve.offset / (curve.plant.gain * first.level);
    // The gain of a start from zero lies outside the interval.
    let is_sure = (curve.offset / first.level).abs() > model.gain.high - model.gain.value;
    let moving =
        fraction > HEAD_START && (is_sure || curve.offset.abs() > 4.0 * evidence.residuals.rms());
    let at_once = first.time_s <= samples.start_s && lead_in_s < 0.5 * samples.period_s;
    let cause = Cause::StepBeforeLog {
        output: curve.offset,
        gain_error_pct: 100.0 * fraction / (1.0 + fraction),
    };
    (from_rest && moving && at_once).then(|| Finding::new(cause, fraction > LONG_HEAD_START))
}
