//! The fitted model, and the gains recommended for it.

use std::ops::Range;
use std::time::Instant;

use motor_analysis::dynamics::{self, Dynamics};
use motor_analysis::fit::{Curve, FitError, FopdtFit};
use motor_analysis::operating::{self, RigRecord};
use motor_analysis::sizing::{Allowance, Sizes};
use motor_analysis::tuning::{
    DigitalPlant, RIPPLE_WEIGHT, Recommendation, SampledLoop, Tuning, TuningRequest,
    plausible_plants, recommend,
};
use motor_analysis::warning::{Cause, Warning};
use motor_analysis::{Model, Plant};

use super::trial::margin;
use super::{Series, controller};
use crate::data::{Analysis, Fitted, RigSetup, StepResult, TICK_S};

/// Twice what `robust` usually leaves.
const AMPLE_GAIN_MARGIN: f64 = 8.0;
/// How much stronger, and how much later, than a poor model the motor is allowed to be.
const POOR_MODEL_DOUBT: f64 = 1.5;

/// Returns the dynamics, where the run has a step between two running speeds to give them.
pub fn identify(analysis: &mut Analysis, series: &Series, setup: &RigSetup) -> Option<Dynamics> {
    let (spans, began) = (series.fitted_spans(setup), Instant::now());
    let record = series.bench(&spans, setup);
    let mut dynamics = dynamics::fit_dynamics(&record).ok();
    let fit_seconds = began.elapsed().as_secs_f64();
    if let Some(kp) = (dynamics.as_mut()).and_then(|it| margin::heed(it, analysis, &setup.plan)) {
        analysis
            .warnings
            .push(Cause::RangInMarginCheck { kp }.into());
    }
    let report = match &dynamics {
        Some(dynamics) => operating::range_about(&record, dynamics),
        None => operating::range_of(&record.run),
    };
    analysis.warnings.extend(report.warnings.iter().cloned());
    analysis.operating = Some(report);
    match &dynamics {
        Some(dynamics) => {
            analysis.fit_seconds = Some(fit_seconds);
            let sizes = Sizes::of(&record, None, allowance(setup));
            adopt_dynamics(analysis, sizes, dynamics, setup);
        }
        None => fit_from_rest(analysis, &record.run, setup),
    }
    if let Some(mut model) = analysis.model {
        let link_s = controller::link_delay_s(setup, model.delay_s.value);
        model.delay_s.low = (model.delay_s.low - link_s.unwrap_or(0.0)).max(0.0);
        dynamics.iter_mut().for_each(|it| it.model = model);
        self::report(analysis, model, setup);
    }
    dynamics
}

pub fn report(analysis: &mut Analysis, model: Model, setup: &RigSetup) {
    analysis.model = Some(model);
    analysis.gain_normalised = Some(model.gain.value / setup.profile.motor.full_scale_rpm);
}

/// The motor with its own ramp time, where the constants showed that the speed alone gave another.
pub fn reconciled(dynamics: &Dynamics, analysis: &Analysis) -> Option<Dynamics> {
    let mut causes = analysis.warnings.iter().map(|it| &it.cause);
    causes.find(|it| matches!(it, Some(Cause::RampTimeFromConstants { .. })))?;
    let mut motor = dynamics.clone();
    motor.adopt_ramp_time(&analysis.model?);
    Some(motor)
}

/// Has the table of rules go by the reported model, and all margins and predictions by `motor`.
/// The recommended gains have been tried by now, and stay.
pub fn assess_again(analysis: &mut Analysis, motor: &Dynamics, setup: &RigSetup) -> Option<()> {
    let (model, earlier) = (analysis.model?, analysis.tuning_report.as_ref()?);
    let (tried, conditions) = (earlier.tuning.clone()?, earlier.conditions);
    let usual = request(&model, setup);
    let request = TuningRequest {
        output_noise_rms: conditions.output_noise_rms,
        max_input_noise_rms: (conditions.max_input_noise_rms).unwrap_or(usual.max_input_noise_rms),
        ..usual
    };
    let mut report = recommend_for(motor, &request, setup).ok()?;
    let found = match setup.control_loop() {
        Some(it) => DigitalPlant::fitted(motor, it, 0.0).assess(tried.kp, tried.ti_s),
        None => SampledLoop::new(motor.response()).assess(tried.kp, tried.ti_s),
    };
    let worst = found.max_sensitivity.zip(tried.worst_max_sensitivity);
    let kept = Tuning {
        rule: tried.rule,
        kp_normalised: tried.kp_normalised,
        worst_max_sensitivity: worst.map(|(a, b)| a.max(b)),
        ..found
    };
    report.rules.insert(kept.rule, kept.clone());
    (report.tuning, analysis.tuning) = (Some(kept.clone()), Some(kept));
    analysis.tuning_report = Some(report);
    Some(())
}

pub fn allowance(
    RigSetup {
        profile, wiring, ..
    }: &RigSetup,
) -> Allowance {
    let (bench, speed_rpm) = (profile.bench(), profile.max_speed_rpm());
    let mut allowed = Allowance::new(
        bench.max_duty,
        bench.max_current_a,
        speed_rpm,
        bench.max_bus_v,
    );
    allowed.continuous_a = wiring.continuous_current_a.unwrap_or(f64::INFINITY);
    allowed
}

fn adopt_dynamics(
    analysis: &mut Analysis,
    sizes: Option<Sizes>,
    dynamics: &Dynamics,
    setup: &RigSetup,
) {
    analysis.model = Some(dynamics.model);
    analysis.model_speed_rpm = Some(dynamics.centre_rpm());
    analysis
        .warnings
        .extend(dynamics.causes.iter().cloned().map(Warning::from));
    analysis.fitted = Some(Fitted {
        curve: Curve {
            plant: dynamics.model.plant(),
            offset: dynamics.predicted_rpm[0],
            drift: 0.0,
            transient: 0.0,
            transient_delay_s: 0.0,
        },
        samples: [dynamics.samples.start, dynamics.samples.end],
        initial_input: None,
        residual_rms: dynamics.residual_rms,
        outliers: dynamics.outliers,
    });
    let mut request = request(&dynamics.model, setup);
    let noise_rpm = (dynamics.noise_rpm).hypot(RIPPLE_WEIGHT * dynamics.ripple_rpm);
    request.output_noise_rms = setup.plan.stated_loop.is_none().then_some(noise_rpm);
    if let Some(sizes) = sizes {
        request.max_input_noise_rms = sizes.noise_duty.min(request.max_input_noise_rms);
    }
    adopt_report(analysis, recommend_for(dynamics, &request, setup));
    analysis.warnings.extend(noise_warning(analysis, &request));
}

fn recommend_for(
    dynamics: &Dynamics,
    request: &TuningRequest,
    setup: &RigSetup,
) -> Result<Recommendation, String> {
    if let Some(controller) = setup.control_loop() {
        let plant = DigitalPlant::fitted(dynamics, controller, 0.0);
        return plant.recommend(request).map_err(|it| it.to_string());
    }
    let responses = dynamics.plausible_responses().into_iter();
    let loops = Vec::from_iter(responses.map(SampledLoop::new));
    recommend(request, &loops).map_err(|it| it.to_string())
}

/// Says why, where the margins would allow far more gain than the noise does.
fn noise_warning(analysis: &Analysis, request: &TuningRequest) -> Option<Warning> {
    let (tuning, noise_rpm) = (analysis.tuning.as_ref()?, request.output_noise_rms?);
    let is_capped = (tuning.kp * noise_rpm).abs() > 0.9 * request.max_input_noise_rms;
    (is_capped && tuning.gain_margin > AMPLE_GAIN_MARGIN)
        .then(|| Cause::NoiseLimitsKp { noise_rpm }.into())
}

/// A first-order fit of whatever the run has, standstill included.
fn fit_from_rest(analysis: &mut Analysis, record: &RigRecord, setup: &RigSetup) {
    let mut found = match operating::fit_best_segment(record) {
        Ok(found) => found,
        Err(error) => return analysis.warnings.push(no_model_warning(error)),
    };
    for warning in &mut found.fit.warnings {
        // The remedies that name an option of `rigctl fit` are for capture files.
        if let Some(Cause::NeverSettles | Cause::StepBeforeLog { .. }) = warning.cause {
            warning.replace_remedy("run `characterize`");
        }
    }
    adopt_fit(analysis, &found.fit, found.samples, found.initial_duty);
    let model = found.fit.model;
    let mut request = request(&model, setup);
    let points = analysis.operating.iter().flat_map(|report| &report.points);
    request.plausible = plausible_plants(points.map(|point| &point.model).chain([&model]));
    request.output_noise_rms = worst_speed_noise_rpm(&analysis.steps[..record.spans.len()]);
    if !found.fit.suits_data() {
        request.plausible.push(Plant {
            gain: POOR_MODEL_DOUBT * model.gain.value,
            delay_s: POOR_MODEL_DOUBT * model.delay_s.high,
            ..model.plant()
        });
        analysis.warnings.push(Cause::CautiousGains.into());
    }
    match setup.control_loop() {
        Some(it) => adopt_report(
            analysis,
            DigitalPlant::first_order(&request, it).recommend(&request),
        ),
        None => adopt_report(analysis, recommend(&request, &[])),
    }
}

fn no_model_warning(error: FitError) -> Warning {
    Warning::from(match error {
        FitError::NoExcitation => Cause::NoDutyStep,
        FitError::NoResponse => Cause::NoResponse,
        other => Cause::FitFailed {
            reason: other.to_string(),
        },
    })
}

fn request(model: &Model, setup: &RigSetup) -> TuningRequest {
    TuningRequest {
        sample_period_s: Some(TICK_S),
        control_period_s: Some(TICK_S),
        full_scale: Some(setup.profile.motor.full_scale_rpm),
        objective: setup.plan.tuning.objective,
        max_sensitivity: setup.plan.tuning.max_sensitivity,
        ..TuningRequest::new(model.plant())
    }
}

/// Measured on steady steps, since the fit's residuals hold its misfit too.
fn worst_speed_noise_rpm(steps: &[StepResult]) -> Option<f64> {
    let steady = steps.iter().filter(|step| step.metrics.steady);
    steady
        .filter_map(|step| step.metrics.speed_noise_rpm)
        .reduce(f64::max)
}

pub fn adopt_fit(
    analysis: &mut Analysis,
    fit: &FopdtFit,
    samples: Range<usize>,
    initial_input: Option<f64>,
) {
    analysis.model = Some(fit.model);
    analysis.fit_seconds = Some(fit.fit_seconds);
    analysis.fitted = Some(Fitted {
        curve: fit.curve,
        samples: [samples.start, samples.end],
        initial_input,
        residual_rms: fit.noise_rms,
        outliers: fit.outliers,
    });
    for warning in &fit.warnings {
        if analysis
            .warnings
            .iter()
            .all(|known| known.code != warning.code)
        {
            analysis.warnings.push(warning.clone());
        }
    }
}

pub fn recommend_if(analysis: &mut Analysis, model_suits: bool, request: &TuningRequest) {
    match model_suits {
        true => adopt_report(analysis, recommend(request, &[])),
        false => analysis.warnings.push(Cause::ModelNotTrusted.into()),
    }
}

fn adopt_report(analysis: &mut Analysis, report: Result<Recommendation, impl ToString>) {
    match report {
        Ok(report) => {
            // The run's gains are by `robust`, so the other rules' complaints stay with their table.
            let mut used = report.clone();
            used.forget_formulas();
            analysis.warnings.extend(used.warnings);
            analysis.tuning = report.tuning.clone();
            analysis.tuning_report = Some(report);
        }
        Err(error) => {
            let reason = error.to_string();
            analysis
                .warnings
                .push(Cause::TuningRefused { reason }.into());
        }
    }
}
