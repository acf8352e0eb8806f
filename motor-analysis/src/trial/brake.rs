//! The load as the motor feels it: how strong it is, and how fast it comes on.

use super::ShaftSpeed;
use super::predicted::{Predicted, at, left_by_loop};
use crate::dynamics::{BenchRecord, Dynamics, TICK_S};
use crate::fit::{Gram, add_scaled, dot};
use crate::rig_record::{Span, SpanKind, same};
use crate::step::trace::{RECOVERY_BAND, Trace};
use crate::tuning::PredictedResponse;

/// The lags that are tried: from the first, each so much longer, up to a fraction of the step.
const SHORTEST_LAG_S: f64 = 2e-4;
const LAG_RATIO: f64 = 1.2;
const LONGEST_LAG_FRACTION: f64 = 0.4;
/// In noise variances: a lag that fits no worse than this cannot be ruled out.
const PLAUSIBLE: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Brake {
    /// The change in the size of the speed at full load, in open loop.
    pub rpm_per_load: f64,
    /// The time constant with which its torque follows the command.
    pub lag_s: f64,
}

/// A step of the load at a held duty.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LoadStep {
    /// The best fit, then the quickest and strongest, and the slowest and weakest, that the noise allows.
    pub brakes: [Brake; 3],
    /// What the best leaves unexplained on each tick, as a fraction of its droop: noise, and such
    /// things as a coupling that winds up.
    excess: Vec<f64>,
}

impl Brake {
    pub fn new(rpm_per_load: f64, lag_s: f64) -> Self {
        Self {
            rpm_per_load,
            lag_s,
        }
    }

    /// The times, and the dip as a fraction of the open-loop droop, that a loop which is predicted
    /// to answer a sudden load so will show with this one.
    pub fn dip(
        &self,
        sudden: &PredictedResponse,
        dynamics: Option<&Dynamics>,
    ) -> (Vec<f64>, Vec<f64>) {
        let (mut time_s, mut dip) = (sudden.time_s.clone(), sudden.load.clone());
        // A slow brake outlasts the loop's own response.
        let end_s = time_s.last().copied().unwrap_or(0.0);
        time_s.extend((1..=40).map(|it| end_s + 0.1 * f64::from(it) * self.lag_s));
        dip.resize(time_s.len(), 0.0);
        through_load((&time_s, &dip), dynamics, self.lag_s.max(SHORTEST_LAG_S))
    }

    /// Until a tenth of such a dip is left.
    pub fn recovery_time_s((time_s, dip): &(Vec<f64>, Vec<f64>)) -> Option<f64> {
        let trace = Trace::complete(time_s, dip);
        trace.stays_within_from_s(0.0, RECOVERY_BAND * trace.peak(f64::abs)?)
    }
}

impl LoadStep {
    /// From the largest such step of a run.
    pub fn fit(record: &BenchRecord, dynamics: &Dynamics) -> Option<Self> {
        let run = &record.run;
        let added_load = |[before, after]: &[Span; 2]| {
            let is_held = [before, after].map(|it| it.kind) == [SpanKind::ConstantDuty; 2];
            let added = run.constant_load(after)? - run.constant_load(before)?;
            let duties = [before.samples.end - 1, after.samples.start].map(|it| run.duty[it]);
            (is_held && same(duties[0], duties[1]) && !same(added, 0.0)).then_some(added)
        };
        let steps = (run.spans.array_windows()).filter_map(|it| Some((it, added_load(it)?)));
        let ([before, after], added) = steps.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let speed = ShaftSpeed::new(
            record,
            before.samples.start..after.samples.end,
            Some(dynamics),
            None,
        )?;
        let [from_s, to_s] =
            [before.last_part(4).start, after.samples.end - 1].map(|it| run.time_s[it]);
        let speeds_rpm = speed.during(&(from_s..to_s));
        let centre_rpm = run.mean_speed_rpm(after.samples.clone());

        let time_s = Vec::from_iter((0..speeds_rpm.len()).map(|it| it as f64 * TICK_S));
        let response = dynamics.response_at(centre_rpm);
        let mut next = response.stepper();
        let of_duty = Vec::from_iter(
            [0.0]
                .into_iter()
                .chain(time_s[1..].iter().map(|_| next(1.0))),
        );
        // The speed may not have settled from the step before.
        let ramp_time_s = dynamics.model.ramp_time_s.value;
        let settling = Vec::from_iter(time_s.iter().map(|it| (-it / ramp_time_s).exp()));
        let ones = vec![1.0; time_s.len()];
        let fit = |lag_s: f64| {
            let (shifted_s, lagged) = through_load((&time_s, &of_duty), Some(dynamics), lag_s);
            let since_s = time_s.iter().map(|it| it + from_s - after.start_s);
            let droop = Vec::from_iter(since_s.map(|it| at(&shifted_s, &lagged, it)));
            let (mut gram, mut residuals) = (Gram::new(), speeds_rpm.to_vec());
            gram.add_rows([&droop, &ones, &settling, speeds_rpm]);
            gram.sweep_each(0..3);
            for (index, column) in [&droop, &ones, &settling].into_iter().enumerate() {
                add_scaled(&mut residuals, -gram.coefficient(index), column);
            }
            (lag_s, dot(&residuals, &residuals), residuals, gram)
        };
        let lags_s = std::iter::successors(Some(SHORTEST_LAG_S), |it| Some(it * LAG_RATIO));
        let longest_s = LONGEST_LAG_FRACTION * (to_s - after.start_s);
        let fits = Vec::from_iter(lags_s.take_while(|it| *it < longest_s).map(fit));
        let best @ (_, least, residuals, gram) = fits.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        // Neighbouring samples that err alike are fewer than they seem.
        let likeness = dot(residuals, &residuals[1..]) / least;
        let excess = PLAUSIBLE * least / time_s.len() as f64 * (1.0 + likeness) / (1.0 - likeness);
        let plausible = || fits.iter().filter(|it| it.1 <= least + excess);
        let ends = [
            (best, 0.0),
            (plausible().next()?, 1.0),
            (plausible().next_back()?, -1.0),
        ];
        let brakes = ends.map(|((lag_s, .., gram), side)| {
            let droop_rpm =
                gram.coefficient(0).abs() + side * (excess * gram.covariance(0, 0)).sqrt();
            Brake::new(-droop_rpm.max(0.0) / added.abs(), *lag_s)
        });
        let loaded = residuals
            .iter()
            .skip(((after.start_s - from_s) / TICK_S).round() as usize);
        let excess = loaded.map(|it| it / gram.coefficient(0)).collect();
        Some(Self { brakes, excess })
    }

    /// As a fraction of the droop: the loop's dip, if the load does to it just what it did here.
    pub fn dip_as_measured(&self, sudden: &PredictedResponse, dynamics: &Dynamics) -> Option<f64> {
        let (time_s, dip) = self.brakes[0].dip(sudden, Some(dynamics));
        let predicted = Predicted::new((&time_s, &dip), self.excess.len())?;
        let ticks = self.excess.len().min(2 * predicted.horizon_ticks());
        predicted.peak_with(&left_by_loop(&self.excess[..ticks], sudden))
    }
}

/// From the response to a change of duty, that to a torque. It passes neither the driver's delay
/// nor the winding's lag, and has a lag of its own.
fn through_load(
    (time_s, values): (&[f64], &[f64]),
    dynamics: Option<&Dynamics>,
    lag_s: f64,
) -> (Vec<f64>, Vec<f64>) {
    let [lead_s, sooner_s] = dynamics.map_or([0.0; 2], |it| [it.winding_s(), it.drive_delay_s()]);
    // The slope through the lag, which is exact for values that are linear between their times.
    let mut slope = 0.0;
    let led = (0..values.len()).map(|index| {
        let earlier = index.saturating_sub(1);
        let step_s = time_s[index] - time_s[earlier];
        if step_s > 0.0 {
            slope +=
                (slope - (values[index] - values[earlier]) / step_s) * (-step_s / lag_s).exp_m1();
        }
        values[index] + (lead_s - lag_s) * slope
    });
    let shifted_s = time_s.iter().map(|it| (it - sooner_s).max(0.0));
    (shifted_s.collect(), led.collect())
}
