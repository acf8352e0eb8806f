//! From the best solution to the values that are reported.

use super::regression::{Problem, Solution};
use super::{BenchRecord, Dynamics, TICK_S, intervals, segments, steady_tails};
use crate::fit::{FitError, dot, mean};
use crate::{Estimate, Model};

pub(super) fn conclude(
    record: &BenchRecord,
    problem: &Problem,
    solution: &Solution,
    resting_v: f64,
) -> Result<Dynamics, FitError> {
    let (traces, tachometer) = (&problem.traces, record.tachometer);
    let ([gain, ramp_time_s, delay_s, dead_band_duty], doubt) =
        intervals::of(record, problem, solution);
    if !(gain.low * gain.high > 0.0 && ramp_time_s.value > 0.0) {
        return Err(FitError::NoResponse);
    }
    let samples = traces[0].samples.start..traces[traces.len() - 1].samples.end;
    let mut predicted_rpm = vec![f64::NAN; samples.len()];
    let (mut errors_rpm, mut smooth_rpm) = (Vec::new(), Vec::new());
    let (mut noise_rpm, mut ripple_rpm, mut largest_step, mut watched_s) = (0.0, 0.0, 0.0, 0.0);
    let mut unfiltered_rpm = [0.0; 2];
    let mut residuals = solution.residuals().into_iter();
    for trace in traces {
        let shown = |values: &mut dyn Iterator<Item = f64>| trace.filtered(values, &tachometer);
        let misses: Vec<f64> = residuals.by_ref().take(trace.readings.len()).collect();
        let waves = trace.readings.iter().map(|it| it.ripple * it.smooth_rpm());
        let unfiltered = [
            trace.held(misses.iter().copied()),
            trace.held(waves.clone()),
        ];
        let errors = shown(&mut misses.into_iter());
        let smooth = shown(&mut trace.readings.iter().map(|it| it.smooth_rpm()));
        let ripple = shown(&mut waves.clone());
        for index in trace.samples.clone() {
            let tick = trace.tick_of(record, index);
            predicted_rpm[index - samples.start] = smooth[tick] - errors[tick] + ripple[tick];
        }
        for (_, tail) in steady_tails(record, std::slice::from_ref(trace)) {
            for (worst_rpm, series) in unfiltered_rpm.iter_mut().zip(&unfiltered) {
                *worst_rpm = deviation(&series[tail.clone()]).max(*worst_rpm);
            }
            noise_rpm = deviation(&errors[tail.clone()]).max(noise_rpm);
            ripple_rpm = deviation(&ripple[tail]).max(ripple_rpm);
        }
        let changes = segments::changes(record, &trace.samples);
        let ends = (changes.iter().skip(1).map(|change| change.0)).chain([trace.samples.end]);
        for (&(start, step), end) in changes.iter().zip(ends) {
            largest_step = step.abs().max(largest_step);
            watched_s = (TICK_S * (end - start) as f64).max(watched_s);
        }
        errors_rpm.extend(errors);
        smooth_rpm.extend(smooth);
    }
    let residual_rms = (dot(&errors_rpm, &errors_rpm) / errors_rpm.len() as f64).sqrt();
    let unexplained = (residual_rms.powi(2) - noise_rpm.powi(2)).max(0.0).sqrt();
    let lag_s = tachometer.lag_s(problem.centre_rpm());
    let model = Model {
        gain,
        ramp_time_s,
        delay_s: Estimate {
            value: delay_s.value + lag_s,
            low: delay_s.low + lag_s,
            high: delay_s.high + lag_s,
        },
        fit_pct: 100.0 * (1.0 - residual_rms / deviation(&smooth_rpm)),
    };
    let sums = [gain, ramp_time_s, model.delay_s].map(|it| it.low + it.value + it.high);
    if !(sums.iter().sum::<f64>() + model.fit_pct).is_finite() {
        return Err(FitError::OutOfRange);
    }
    Ok(Dynamics {
        model,
        causes: Vec::new(),
        warnings: Vec::new(),
        speeds_rpm: problem.speeds_rpm,
        ripple_rpm,
        noise_rpm,
        unfiltered_rpm,
        dead_band_duty,
        residual_rms,
        outliers: traces.iter().map(|trace| trace.outliers).sum(),
        samples,
        predicted_rpm,
        resting_v,
        watched_s,
        doubt,
        misfit: unexplained / (gain.value * largest_step).abs(),
        max_loop_gain: f64::INFINITY,
        shape: solution.shape,
        coefficients: solution.coefficients,
        tachometer,
    })
}

fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (squares / values.len() as f64).sqrt()
}
