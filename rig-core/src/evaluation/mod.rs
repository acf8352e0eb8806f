//! From stored samples to an [`Analysis`] and a verdict. The maths is in `motor-analysis`.

mod abridged;
mod against_baseline;
mod baseline;
mod calibration;
mod capture;
mod capture_file;
mod channels;
pub(crate) mod comparability;
mod controller;
mod curves;
mod diagnosis;
mod encoder;
mod endurance;
mod frequency;
mod model;
mod physics;
mod planning;
mod resampler;
mod sequencer;
mod series;
mod steps;
pub(crate) mod trial;
mod verdict;
mod wiring;

use motor_analysis::dynamics::{self, Dynamics};
use motor_analysis::relay::{self, RelayAgreement};
use motor_analysis::sizing::Sizes;
use motor_analysis::tuning::{SampledLoop, Ultimate};
use motor_analysis::warning::{Cause, Warning};

use crate::data::{Analysis, Drive, PointOf, RelayCheck, RigSetup, Role, metrics};
pub use abridged::Abridger;
pub use against_baseline::{BaselineRun, PlanError, compare_runs};
pub use baseline::{compare, reference};
pub use calibration::{calibration, counts_backwards, measure_motor};
pub use capture::analyse_capture;
pub(crate) use capture::split_capture;
pub use capture_file::{FileFault, FittedFile, Refusal, fit_file};
pub use comparability::{Unlike, as_of_one_type, check_reference};
pub use endurance::analyse_cycle;
pub use planning::{plan, set_up};
pub use sequencer::{NextStage, Sequencer};
pub use series::Series;
pub(crate) use series::StepSpan;
pub use steps::COMPLETE_ENOUGH;
pub use verdict::judge;
use wiring::Problem;

/// All that the samples say. Whatever cannot be found is left empty, with a warning where someone
/// would expect it.
pub fn analyse(series: &Series, setup: &RigSetup) -> Analysis {
    gather(series, setup, true)
}

/// What the samples so far say, for sizing the next stage. The constants take long to fit, so they
/// are left out unless the script uses one, or the winding's temperature needs them.
pub fn analyse_so_far(series: &Series, setup: &RigSetup) -> Analysis {
    let spellings = ["$constants.", "${constants."];
    let wants_constants = spellings.iter().any(|it| setup.script.text.contains(it));
    let mut played = series.played(&setup.plan.steps);
    let is_heating = played.any(|(step, _)| step.role == Role::Point(PointOf::Heat));
    let mut so_far = setup.clone();
    series.shorten_held_step(&mut so_far.plan.steps);
    gather(series, &so_far, wants_constants || is_heating)
}

pub(crate) fn gather(series: &Series, setup: &RigSetup, wants_constants: bool) -> Analysis {
    let (mut analysis, dynamics) = measure_and_tune(series, setup);
    let (plan, spans) = (&setup.plan, series.spans_of(&setup.plan.steps));
    let record = series.bench(&spans, setup);
    analysis.sizes = Sizes::of(&record, dynamics.as_ref(), model::allowance(setup));
    // A bridge that is let go, to spare a one-way supply, reads a duty of 0. To go on from that would brake.
    let last = plan
        .steps
        .iter()
        .rfind(|it| analysis.step(&it.name).is_some());
    if let (Some(sizes), Some(Drive::Duty { duty })) =
        (&mut analysis.sizes, last.map(|it| &it.drive))
        && sizes.duty == 0.0
    {
        sizes.duty = duty.to;
    }
    let surveyed = plan.steps.iter().filter(|it| it.role == Role::Survey);
    let last = surveyed.rev().find_map(|it| analysis.step(&it.name));
    analysis.surveyed_duty = last.and_then(|it| it.metrics.peak_duty);
    analysis.frequency_response =
        frequency::measure(&analysis, (series, &record), plan, dynamics.as_ref());
    if wants_constants {
        let unswept = series.spans_of(&plan.steps[..plan.len_before_sweep()]);
        let record = series.bench(&unswept, setup);
        physics::add(&mut analysis, (series, &record), setup, dynamics.as_ref());
    }
    curves::add(&mut analysis, series, setup);
    let reconciled = dynamics
        .as_ref()
        .and_then(|it| model::reconciled(it, &analysis));
    if let Some(motor) = reconciled.as_ref().or(dynamics.as_ref())
        && analysis.model != dynamics.as_ref().map(|it| it.model)
    {
        model::assess_again(&mut analysis, motor, setup);
    }
    let link_s = |it: &Dynamics| controller::link_delay_s(setup, it.model.delay_s.value);
    let unlinked = (dynamics.as_ref()).and_then(|it| Some(it.sooner_by(link_s(it)?)));
    let motors = Vec::from_iter(reconciled.iter().chain(&dynamics).chain(&unlinked));
    trial::verify(&mut analysis, (series, &record), setup, &motors);
    let best = reconciled.or(dynamics).filter(|_| wants_constants);
    analysis.dynamics = best.map(|it| placed_in_run(it, series));
    controller::describe(&mut analysis, setup);
    analysis
}

/// The motor's dynamics, if they are the ones behind `analysis`.
pub fn dynamics_behind(analysis: &Analysis, series: &Series, setup: &RigSetup) -> Option<Dynamics> {
    let spans = series.fitted_spans(setup);
    let mut found = dynamics::fit_dynamics(&series.bench(&spans, setup)).ok()?;
    let fraction = found.model.gain.value / analysis.fitted.as_ref()?.curve.plant.gain;
    trial::margin::heed(&mut found, analysis, &setup.plan);
    let found = model::reconciled(&found, analysis).unwrap_or(found);
    ((fraction - 1.0).abs() < 1e-9).then(|| placed_in_run(found, series))
}

fn placed_in_run(mut found: Dynamics, series: &Series) -> Dynamics {
    let [start, end] = series.places_in_run([found.samples.start, found.samples.end]);
    if end - start != found.samples.len() {
        let mut predicted_rpm = vec![f64::NAN; end - start];
        let predicted = found.samples.zip(found.predicted_rpm);
        for (index, speed_rpm) in predicted.filter(|(index, _)| series.is_reading[*index]) {
            predicted_rpm[series.place_in_run(index) - start] = speed_rpm;
        }
        found.predicted_rpm = predicted_rpm;
    }
    found.samples = start..end;
    found
}

fn measure_and_tune(series: &Series, setup: &RigSetup) -> (Analysis, Option<Dynamics>) {
    let RigSetup { plan, profile, .. } = setup;
    let mut analysis = Analysis {
        steps: steps::measure(series, setup),
        samples: series.counts(),
        stated_loop: setup.control_loop(),
        ..Analysis::default()
    };
    let mut checked = plan.checks.iter().map(|check| check.metric.as_str());
    let checks_wiring = checked.clone().any(|it| it == metrics::WIRING_PROBLEMS);

    if checks_wiring || wiring::never_turned(series, plan) {
        let problem = wiring::diagnose(series, setup);
        analysis.wiring_problems = (!series.time_s.is_empty()).then_some(problem.is_some().into());
        match problem {
            Some(Problem::Wiring(cause)) => analysis.warnings.push(cause.into()),
            Some(Problem::Stall { current_a }) => analysis.stall_current_a = Some(current_a),
            None => {}
        }
    }
    let wants_model = !checks_wiring
        || plan.tune_after.is_some()
        || checked.any(|it| it != metrics::WIRING_PROBLEMS);
    // A motor that wears has no one model.
    let wants_model = wants_model && plan.endurance.is_none() && plan.len_before_sweep() > 0;
    let dynamics = (wants_model && plan.steps.iter().any(|step| step.is_open_loop()))
        .then(|| model::identify(&mut analysis, series, setup))
        .flatten();
    check_by_relay(&mut analysis, series, setup, dynamics.as_ref());
    let (lost, in_fast_decay) = (
        series.counts().lost,
        dynamics.as_ref().filter(|_| !setup.wiring.can_brake()),
    );
    let causes = [
        encoder::slow_setpoint_warning(setup, dynamics.as_ref()),
        steps::limiting_warning(series, plan),
        steps::ripple_warning(&analysis.steps, profile),
        in_fast_decay.map(|it| Cause::FastDecay {
            speeds_rpm: it.speeds_rpm,
        }),
        (lost > 0).then_some(Cause::SamplesLost { lost }),
        abridged::warning(series, plan),
    ];
    if let Some(fitted) = &mut analysis.fitted {
        fitted.samples = series.places_in_run(fitted.samples);
    }
    (analysis.warnings).extend(causes.into_iter().flatten().map(Warning::from));
    (analysis, dynamics)
}

fn check_by_relay(
    analysis: &mut Analysis,
    series: &Series,
    setup: &RigSetup,
    dynamics: Option<&Dynamics>,
) {
    let mut steps = series.played(&setup.plan.steps);
    let relay = steps.find_map(|(step, span)| match step.drive {
        Drive::Relay { setpoint_rpm, .. } => Some((step, span, setpoint_rpm)),
        _ => None,
    });
    let Some((step, span, setpoint_rpm)) = relay else {
        return;
    };
    let samples = series.slice(span.samples.clone());
    match relay::analyse(samples.time_s, samples.duty, samples.speed_rpm) {
        Ok(mut measured) => {
            let plant = dynamics.map(|it| SampledLoop::new(it.response_at(setpoint_rpm)));
            let predicted = match plant {
                Some(plant) => {
                    let (gain, lag_deg) = (measured.cycle_gain, measured.cycle_lag_deg);
                    let found = plant.ultimate_through(measured.cycle_period_s, gain, lag_deg);
                    (measured.ultimate_gain, measured.ultimate_period_s) =
                        (found.gain, found.period_s);
                    Some(plant.ultimate_unheld())
                }
                None => analysis.model.map(|model| Ultimate::of(&model.plant())),
            };
            analysis.relay = Some(RelayCheck {
                step: step.name.clone(),
                measured,
                agreement: predicted.and_then(|it| RelayAgreement::between(&measured, it)),
            });
        }
        Err(error) => {
            let reason = error.to_string();
            analysis
                .warnings
                .push(Cause::NoRelayCycle { reason }.into());
        }
    }
}
