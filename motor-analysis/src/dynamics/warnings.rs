//! What a reader of the model should know.

use super::Dynamics;
use crate::warning::Cause;

const POOR_FIT_PCT: f64 = 70.0;
const LARGE_MISFIT: f64 = 0.05;
/// A gain that varies by this factor across the range is remarked on.
const GAIN_SPREAD: f64 = 1.15;
/// With fewer pulses than this in a ramp time and a filter time, the encoder limits the result.
const FEW_PULSES: f64 = 6.0;
const SLOW_PULSE_S: f64 = 0.005;
const SETTLING_RAMP_TIMES: f64 = 2.5;

impl Dynamics {
    pub(super) fn is_poor(&self) -> bool {
        self.model.fit_pct < POOR_FIT_PCT || self.misfit > LARGE_MISFIT
    }
}

pub(super) fn of(dynamics: &Dynamics, forward_only: bool) -> Vec<Cause> {
    let (model, mut speeds_rpm) = (&dynamics.model, dynamics.speeds_rpm);
    speeds_rpm.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    let [slow, fast] = speeds_rpm.map(|rpm| dynamics.scale_at(rpm));
    let (pulse_s, ramp_time_s) = (
        dynamics.tachometer.pulse_s(speeds_rpm[0]),
        model.ramp_time_s.value,
    );
    let ramp_times = dynamics.watched_s / ramp_time_s;
    let causes = [
        dynamics.is_poor().then_some(Cause::StepMissed {
            fit_pct: model.fit_pct,
            misfit_pct: 100.0 * dynamics.misfit,
        }),
        (dynamics.resonance_hz()).map(|frequency_hz| Cause::Resonance { frequency_hz }),
        (slow.max(fast) > GAIN_SPREAD * slow.min(fast)).then_some(Cause::QuadraticDrag {
            gains_rpm: [slow, fast].map(|scale| scale * model.gain.value),
            speeds_rpm,
        }),
        (!forward_only).then_some(Cause::NoRisingStep),
        (pulse_s > SLOW_PULSE_S.max(ramp_time_s / FEW_PULSES)).then(|| {
            match dynamics.tachometer.is_reported() {
                true => Cause::FewReadings {
                    interval_s: pulse_s,
                },
                false => Cause::CoarseEncoder {
                    pulse_hz: pulse_s.recip(),
                    speed_rpm: speeds_rpm[0],
                    min_speed_rpm: dynamics.tuned_speeds_rpm()[0],
                },
            }
        }),
        (ramp_times < SETTLING_RAMP_TIMES && forward_only)
            .then_some(Cause::StepsTooShort { ramp_times }),
    ];
    causes.into_iter().flatten().collect()
}
