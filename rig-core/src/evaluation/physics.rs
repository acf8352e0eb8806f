//! A run's physical constants, and what they say of the facts that the run was given.

use motor_analysis::constants::{self, Account, Conditions, Log};
use motor_analysis::dynamics::{BenchRecord, Dynamics, contradicting_period_pulses};
use motor_analysis::warning::Cause;
use motor_analysis::{Estimate, Record};

use super::{Series, measure_motor, model, steps};
use crate::data::{Analysis, RigSetup, Step};
use crate::profile::Scheme;

/// Makers allow their no-load speed 10 to 15%.
const SPEED_TOLERANCE: f64 = 0.15;
/// Beyond this ratio, the encoder is likelier to be misstated than the unit to be odd.
const MAX_SPEED_RATIO: f64 = 1.25;

pub fn add(
    analysis: &mut Analysis,
    (series, record): (&Series, &BenchRecord),
    setup: &RigSetup,
    dynamics: Option<&Dynamics>,
) {
    let rated_v = setup.motor.as_ref().map(|it| it.facts.rated_v);
    let (wiring, pwm_hz) = (setup.wiring, f64::from(setup.profile.bench().pwm_hz));
    // One leg that switches makes the ripple of two that switch half as often.
    let as_two_legs_hz = match wiring.drive {
        Scheme::TwoLeg => pwm_hz,
        _ => 0.5 * pwm_hz,
    };
    let conditions = Conditions::new(as_two_legs_hz, rated_v, setup.sensors);
    let dynamics = dynamics.filter(|_| wiring.why_no_constants().is_none());
    let account = dynamics.and_then(|it| match setup.has_controller() {
        true => of_readings(series, setup, it, rated_v),
        false => constants::of_run(record, it, conditions),
    });
    if let Some(account) = account {
        analysis.physics = Some(account.physics);
        model::report(analysis, account.model, setup);
        analysis.warnings.extend(account.cause.map(Into::into));
    }
    let cause = doubt_stated_speed(analysis, setup).or_else(|| {
        Some(Cause::RippleContradictsPulses {
            period_pulses: (!setup.has_controller())
                .then(|| contradicting_period_pulses(record))??,
            pulses_per_rev: record.tachometer.pulses_per_rev,
        })
    });
    analysis.warnings.extend(cause.map(Into::into));
    if let Some(motor) = &setup.motor {
        let inductance_h = motor.inductance_h(analysis.physics.as_ref());
        steps::compute_ripple_again(analysis, setup, inductance_h);
    }
}

/// A controller's readings are a log like anyone's, up to its first load.
fn of_readings(
    series: &Series,
    setup: &RigSetup,
    dynamics: &Dynamics,
    rated_v: Option<f64>,
) -> Option<Account> {
    let is_plain = |(step, _): &(&Step, _)| !step.is_loaded() && step.gains().is_none();
    let plain = series
        .played(&setup.plan.steps[..setup.plan.len_before_sweep()])
        .take_while(is_plain);
    let (_, last) = plain.filter(|(step, _)| step.is_open_loop()).last()?;
    let rows = Vec::from_iter((0..last.samples.end).filter(|it| series.is_reading[*it]));
    let column = |value: &dyn Fn(usize) -> f64| Vec::from_iter(rows.iter().map(|it| value(*it)));
    let record = Record {
        time_s: column(&|row| series.time_s[row]),
        input: column(&|row| series.duty[row] * series.bus_v[row] / dynamics.resting_v),
        output: column(&|row| series.speed_rpm[row]),
        ..Record::default()
    };
    let current_a = column(&|row| series.current_a[row]);
    let mut log = Log::new(&record, &current_a, dynamics.resting_v, 1.0);
    log.conditions = Conditions::new(
        f64::INFINITY,
        rated_v.or(Some(dynamics.resting_v)),
        setup.sensors,
    );
    constants::of_log(&log, dynamics.model)
}

fn doubt_stated_speed(analysis: &Analysis, setup: &RigSetup) -> Option<Cause> {
    let facts = setup.motor.as_ref()?.facts;
    let along_line = || {
        let value = measure_motor(analysis, Some(facts.rated_v))?.top_speed_rpm;
        let (low, high) = (value, value);
        (setup.wiring.can_brake()).then_some(Estimate { value, low, high })
    };
    let measured = analysis
        .estimate("constants.no_load_speed_rpm")
        .or_else(along_line)?;
    let (measured_rpm, stated_rpm) = (measured.value, facts.no_load_rpm?);
    if !(measured.low / MAX_SPEED_RATIO..measured.high * MAX_SPEED_RATIO).contains(&stated_rpm) {
        return Some(Cause::SpeedContradictsPulses {
            measured_rpm,
            stated_rpm,
            pulses_per_rev: facts.pulses_per_rev,
        });
    }
    ((measured_rpm / stated_rpm - 1.0).abs() > SPEED_TOLERANCE).then_some(
        Cause::SpeedOutOfTolerance {
            measured_rpm,
            stated_rpm,
        },
    )
}
