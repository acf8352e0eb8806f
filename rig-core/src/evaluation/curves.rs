//! The voltage sweep, the torque curve and the heat run, from the steps that are their points.

use motor_analysis::Estimate;
use motor_analysis::constants::RPM_PER_RAD_S;
use motor_analysis::thermal::{self, Segment, Thermal};
use motor_analysis::warning::Cause;

use super::Series;
use crate::data::{
    Analysis, Drive, PointOf, RigSetup, Role, Step, StepResult, TorquePoint, TorqueSweep,
    VoltagePoint, VoltageSweep, metrics, seconds,
};
use crate::device::channel;

/// With a room at 40 °C, class A insulation stands this.
const USUAL_RISE_K: f64 = 60.0;
/// A rotor that climbs a cog turns by less than twice this before it breaks away.
const CREEP_TURNS: f64 = 0.025;
const ZEROING_S: f64 = 1.0;
/// Of the efficiency, at 95%: for Ke and the drag, or for a meter.
const EFFICIENCY_ALLOWANCE: f64 = 0.025;

pub fn add(analysis: &mut Analysis, series: &Series, setup: &RigSetup) {
    let has = |of| !points(analysis, setup, of).is_empty();
    let [has_start, has_volts, has_torque, has_heat] = [
        PointOf::Start,
        PointOf::Voltage,
        PointOf::Torque,
        PointOf::Heat,
    ]
    .map(has);
    let sweep = (has_start || has_volts).then(|| voltage_sweep(analysis, series, setup));
    let torque = has_torque
        .then(|| torque_curve(analysis, series, setup))
        .flatten();
    let heat = has_heat.then(|| heat_run(analysis, setup)).flatten();
    let is_settled = heat.as_ref().is_some_and(|it| it.is_settled);
    let is_known = heat
        .as_ref()
        .is_some_and(|it| it.resistance_k_per_w.is_some());
    let causes = [
        (
            has_start && sweep.as_ref().is_some_and(|it| it.start_v.is_none()),
            Cause::NoStart,
        ),
        (has_torque && torque.is_none(), Cause::NoTorque),
        (has_heat && !is_settled && !is_known, Cause::StillWarming),
        (is_settled && !is_known, Cause::StayedCold),
    ];
    (analysis.warnings).extend(causes.into_iter().filter(|it| it.0).map(|it| it.1.into()));
    (
        analysis.voltage_sweep,
        analysis.torque_curve,
        analysis.thermal,
    ) = (sweep, torque, heat);
}

fn points<'a>(analysis: &'a Analysis, setup: &RigSetup, of: PointOf) -> Vec<&'a StepResult> {
    let steps = setup
        .plan
        .steps
        .iter()
        .filter(|it| it.role == Role::Point(of));
    steps.filter_map(|it| analysis.step(&it.name)).collect()
}

fn mean_of(step: &StepResult, channel: &str) -> Option<f64> {
    step.channels.get(&metrics::of_channel(channel)[0]).copied()
}

fn bus_v(step: &StepResult, setup: &RigSetup) -> Option<f64> {
    let measured_v = step.metrics.mean_bus_v.or(mean_of(step, channel::SUPPLY_V));
    measured_v.or(setup.wiring.stated_supply_v.filter(|it| *it > 0.0))
}

/// As if it ran forwards.
fn voltage_point(step: &StepResult, setup: &RigSetup) -> Option<VoltagePoint> {
    let (means, duty) = (&step.metrics, step.metrics.mean_duty?);
    Some(VoltagePoint {
        volts: duty.abs() * bus_v(step, setup)?,
        speed_rpm: means.mean_speed_rpm?.abs(),
        current_a: means.mean_current_a.map(|it| it * duty.signum()),
    })
}

/// The mean from `settle_s` into a step, and so over more of it than its own metric is.
fn late_current_a(step: &StepResult, settle_s: f64, series: &Series) -> Option<f64> {
    let index = |after_s: f64| {
        series
            .time_s
            .partition_point(|it| *it < step.start_s + after_s)
    };
    let late =
        &series.current_a[index(settle_s.min(0.75 * step.duration_s))..index(step.duration_s)];
    let mean_a = (!late.is_empty()).then(|| late.iter().sum::<f64>() / late.len() as f64);
    step.metrics.mean_current_a.map(|it| mean_a.unwrap_or(it))
}

/// A light load draws little beside the sensor's noise. So the current is averaged for as long as it
/// is steady, and a long coast gives the board's sensor a better zero than the run began with.
fn settled_point(
    step: &StepResult,
    analysis: &Analysis,
    (series, setup): (&Series, &RigSetup),
) -> Option<VoltagePoint> {
    let settle_s = analysis
        .sizes
        .and_then(|it| it.fitted)
        .map_or(f64::MAX, |it| it.settle_s);
    let is_long_coast = |it: &&Step| it.drive == Drive::Coast && seconds(it.ticks) >= ZEROING_S;
    let coast = setup
        .plan
        .steps
        .iter()
        .rfind(is_long_coast)
        .filter(|_| !setup.has_controller());
    let zero_a =
        coast.and_then(|it| late_current_a(analysis.step(&it.name)?, 0.1 * ZEROING_S, series));
    let sign = step.metrics.mean_duty?.signum();
    Some(VoltagePoint {
        current_a: late_current_a(step, settle_s, series)
            .map(|it| sign * (it - zero_a.unwrap_or(0.0))),
        ..voltage_point(step, setup)?
    })
}

fn voltage_sweep(analysis: &Analysis, series: &Series, setup: &RigSetup) -> VoltageSweep {
    let steps = points(analysis, setup, PointOf::Voltage).into_iter();
    let mut points =
        Vec::from_iter(steps.filter_map(|it| settled_point(it, analysis, (series, setup))));
    points.sort_by(|a, b| a.volts.total_cmp(&b.volts));
    let start_v = start_v(analysis, series, setup);
    VoltageSweep { start_v, points }
}

/// The encoder shows a start late. But the angle grows no faster than the cube of the time, so the
/// shaft took no longer for its first `creep` than for the next seven.
fn start_v(analysis: &Analysis, series: &Series, setup: &RigSetup) -> Option<Estimate> {
    let mut played = series.played(&setup.plan.steps);
    let (step, span) = played.find(|it| it.0.role == Role::Point(PointOf::Start))?;
    let Drive::Duty { duty } = step.drive else {
        return None;
    };
    let (counts, tachometer) = (
        &series.encoder_count[span.samples.clone()],
        setup.tachometer(),
    );
    let creep = (CREEP_TURNS * f64::from(tachometer.pulses_per_rev)).max(1.0)
        * f64::from(tachometer.counts_per_pulse);
    let duty_after = |creeps: f64| {
        let has_turned = |it: &i32| f64::from(it.wrapping_sub(counts[0])).abs() >= creeps * creep;
        Some(series.duty[span.samples.start + counts.iter().position(has_turned)?].abs())
    };
    let (first, high) = (duty_after(1.0)?, duty_after(2.0)?);
    let unseen = duty_after(8.0).map_or(0.0, |it| 2.0 * first - it);
    let lag_s = analysis.model.map_or(0.0, |it| it.delay_s.high);
    let lagged = lag_s * (duty.to - duty.from).abs() / analysis.step(&step.name)?.duration_s;
    let low = Some(unseen - lagged).filter(|it| *it > duty.from.abs())?;
    let bus_v = bus_v(analysis.step(&step.name)?, setup)?;
    let sensor = 0.01 * setup.sensors.bus_tolerance_pct;
    Some(Estimate {
        value: bus_v * low.midpoint(first),
        low: bus_v * low * (1.0 - sensor),
        high: bus_v * high * (1.0 + sensor),
    })
}

fn torque_curve(analysis: &Analysis, series: &Series, setup: &RigSetup) -> Option<TorqueSweep> {
    let steps = points(analysis, setup, PointOf::Torque);
    let settled = |step: &StepResult| settled_point(step, analysis, (series, setup));
    let has_meter = steps
        .iter()
        .all(|it| mean_of(it, channel::TORQUE).is_some());
    let physics = analysis
        .physics
        .as_ref()
        .filter(|it| it.constants.ke_v_s_per_rad.is_some());
    let from_current_nm = |step: &StepResult| {
        let (curve, point) = (physics?.constants_basis.curve, settled(step)?);
        Some(
            curve.ke_v_s_per_rad * point.current_a?
                - curve.drag_nm(point.speed_rpm / RPM_PER_RAD_S),
        )
    };
    // A point with no load shows what the sensor's zero and the fitted drag are off by.
    let is_free = |it: &&&StepResult| {
        setup
            .plan
            .steps
            .iter()
            .any(|step| step.name == it.name && !step.is_loaded())
    };
    let zero_nm = steps
        .iter()
        .find(is_free)
        .and_then(|it| from_current_nm(it));
    let point = |step: &&StepResult| {
        let VoltagePoint {
            volts,
            speed_rpm,
            current_a,
        } = settled(step)?;
        let (current_a, torque_nm) = match has_meter {
            true => (current_a?, mean_of(step, channel::TORQUE)?.abs()),
            false => (
                current_a?,
                (from_current_nm(step)? - zero_nm.unwrap_or(0.0)).max(0.0),
            ),
        };
        let output_w = torque_nm * speed_rpm / RPM_PER_RAD_S;
        (volts * current_a > 0.0).then(|| TorquePoint {
            torque_nm,
            volts,
            speed_rpm,
            current_a,
            output_w,
            efficiency_pct: 100.0 * output_w / (volts * current_a),
        })
    };
    let mut points = Vec::from_iter(steps.iter().filter_map(point));
    points.sort_by(|a, b| a.torque_nm.total_cmp(&b.torque_nm));
    let best = |merit: fn(&TorquePoint) -> f64| {
        points
            .iter()
            .copied()
            .max_by(|a, b| merit(a).total_cmp(&merit(b)))
    };
    let best_efficiency = best(|it| it.efficiency_pct)?;
    // Without a meter, the sensors' scales are in the output as well, and cancel.
    let scales = setup
        .sensors
        .current_tolerance_pct
        .hypot(setup.sensors.bus_tolerance_pct);
    let doubt = EFFICIENCY_ALLOWANCE.hypot(0.01 * scales * f64::from(has_meter));
    Some(TorqueSweep {
        has_meter,
        best_efficiency_pct: Estimate::within(best_efficiency.efficiency_pct, doubt),
        best_efficiency,
        most_power: best(|it| it.output_w)?,
        points,
    })
}

fn heat_run(analysis: &Analysis, setup: &RigSetup) -> Option<Thermal> {
    let fitted = points(analysis, setup, PointOf::Heat);
    let segment = |step: &StepResult| {
        let point =
            voltage_point(step, setup).filter(|_| fitted.iter().any(|it| std::ptr::eq(*it, step)));
        let means = point.and_then(|it| {
            let swing_rpm = step.metrics.max_speed_rpm? - step.metrics.min_speed_rpm?;
            Some([
                it.volts,
                it.current_a?,
                it.speed_rpm / RPM_PER_RAD_S,
                swing_rpm / RPM_PER_RAD_S,
            ])
        });
        Some(Segment::new(
            step.start_s,
            step.duration_s,
            step.metrics.rms_current_a?,
            means,
        ))
    };
    let segments = Vec::from_iter(analysis.steps.iter().filter_map(segment));
    let rise_k = setup.plan.allowed_rise_k.unwrap_or(USUAL_RISE_K);
    thermal::fit(&segments, analysis.physics.as_ref(), rise_k)
}
