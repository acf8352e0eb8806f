//! Tells wiring mistakes apart by whether current flowed and how the encoder answered.

use motor_analysis::warning::Cause;

use super::Series;
use crate::data::{Plan, RigSetup, Step};

/// Below this, in the mean of a few readings, no current flowed.
const NO_CURRENT_A: f64 = 0.02;
const READINGS_IN_A_MEAN: usize = 32;
/// For a profile that sets no lower limit on the bus.
const NO_SUPPLY_V: f64 = 1.0;
/// More than a sensor's noise, and than a shaft that settles into a cog.
const STRAY_A: f64 = 0.1;
const STRAY_PULSES: u32 = 2;
/// The current for each volt, over the most that it has been: a back-EMF takes it below the first,
/// and in a stall only the winding's warmth takes any.
const TURNING_FRACTION: f64 = 0.65;
const STALLED_FRACTION: f64 = 0.9;
/// A heavy rotor that is still gathering speed draws as a stalled one does, for this long.
const MIN_STALL_READINGS: usize = 200;

pub enum Problem {
    Wiring(Cause),
    Stall { current_a: f64 },
}

/// Whether the motor was driven and the encoder never moved, unless a check asks for just that.
pub fn never_turned(series: &Series, plan: &Plan) -> bool {
    let expects_rest = plan.checks.iter().any(|check| {
        let admits_rest = check.max.is_some_and(|max| max >= 0.0) && check.min <= Some(0.0);
        admits_rest
            && [".mean_speed_rpm", ".max_speed_rpm"]
                .iter()
                .any(|it| check.metric.ends_with(it))
    });
    let is_driven = series.duty.iter().any(|duty| *duty != 0.0);
    is_driven && !expects_rest && series.encoder_count.windows(2).all(|it| it[0] == it[1])
}

/// The first mistake, since each hides those after it.
pub fn diagnose(series: &Series, setup: &RigSetup) -> Option<Problem> {
    let bus_v = series.bus_v.iter().copied().reduce(f64::max)?;
    if series.wiring.has_bus_sensor() && bus_v < NO_SUPPLY_V.max(setup.profile.bench().min_bus_v) {
        return Some(Problem::Wiring(Cause::SupplyMissing { bus_v }));
    }

    let spans = series.spans_of(&setup.plan.steps);
    let zero_a = series.bench(&spans, setup).current_zero_a();
    if !setup.plan.steps.iter().any(Step::drives) {
        return volts_at_zero_duty(series, zero_a, setup).map(Problem::Wiring);
    }
    let driven = (1..series.duty.len()).filter(|&index| series.duty[index - 1] != 0.0);
    let (mut currents_a, mut duties, mut counts) = (Vec::new(), Vec::new(), 0.0);
    for index in driven {
        let (sign, count) = (series.duty[index - 1].signum(), &series.encoder_count);
        currents_a.push(sign * (series.current_a[index] - zero_a));
        duties.push(series.duty[index - 1].abs() * series.bus_v[index] / bus_v);
        counts += sign * f64::from(count[index].wrapping_sub(count[index - 1]));
    }
    // A run that tripped at once had no time to show anything.
    let is_cut_short = series.time_s.last() < Some(&(0.9 * setup.plan.duration_s()));
    if currents_a.len() < READINGS_IN_A_MEAN && is_cut_short {
        return None;
    }
    let means_a = currents_a
        .chunks(READINGS_IN_A_MEAN.max(currents_a.len() / 20))
        .map(mean);
    let current_a = means_a.max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    // Without a step at rest, the zero is a single reading.
    let flowed = current_a.abs() > NO_CURRENT_A * if series.duty[0] == 0.0 { 1.0 } else { 2.5 };
    let moved = counts.abs() >= f64::from(setup.tachometer().counts_per_pulse);
    Some(Problem::Wiring(match (moved, flowed) {
        (false, _) if !series.wiring.has_current_sensor => Cause::NoPulsesOrCurrentSensor,
        (false, false) => Cause::MotorUnconnected,
        (false, true) => match conductance_left(&currents_a, &duties) {
            ..TURNING_FRACTION => Cause::EncoderDead,
            STALLED_FRACTION.. if currents_a.len() >= MIN_STALL_READINGS => {
                let current_a = current_a.abs();
                return Some(Problem::Stall { current_a });
            }
            _ => Cause::NoPulses,
        },
        (true, _) if counts < 0.0 => Cause::EncoderReversed,
        (true, true) if current_a < 0.0 => Cause::CurrentReversed,
        (true, _) => return None,
    }))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The current for each volt at the end of the hardest drive, over the most that it surely was.
/// `duties` are of the full supply.
fn conductance_left(currents_a: &[f64], duties: &[f64]) -> f64 {
    let mut changes_a = Vec::from_iter(currents_a.windows(2).map(|it| (it[1] - it[0]).abs()));
    changes_a.sort_by(f64::total_cmp);
    // The median change between two readings is about their standard deviation.
    let noise_a = changes_a.get(changes_a.len() / 2).unwrap_or(&0.0).max(1e-3);
    // By the highest duty so far, since the winding's current outlasts a fall of the duty.
    let highest = duties.iter().scan(0.0, |highest: &mut f64, duty| {
        *highest = highest.max(*duty);
        Some(*highest)
    });
    let highest = Vec::from_iter(highest);
    let peaks = [2, READINGS_IN_A_MEAN].into_iter().flat_map(|length| {
        let doubt_a = 6.0 * noise_a / (length as f64).sqrt();
        let means_a = currents_a.windows(length).map(|it| mean(it).abs());
        let duties = highest.iter().skip(length - 1);
        means_a
            .zip(duties)
            .map(move |(it, duty)| (it - doubt_a) / duty)
    });
    // The board may have held the duty back since, to limit the current.
    let is_hard = |duty: &f64| *duty > 0.5 * highest[highest.len() - 1];
    let end = duties
        .iter()
        .rposition(is_hard)
        .map_or(0, |index| index + 1);
    let last = end.saturating_sub(READINGS_IN_A_MEAN)..end;
    let conductance = mean(&currents_a[last.clone()]).abs() / mean(&duties[last]);
    conductance / peaks.fold(0.0, f64::max)
}

fn volts_at_zero_duty(series: &Series, zero_a: f64, setup: &RigSetup) -> Option<Cause> {
    let stray_a = |readings_a: &[f64]| readings_a.iter().sum::<f64>() / 8.0 - zero_a;
    let flowed = (series.current_a.chunks_exact(8)).any(|it| stray_a(it).abs() > STRAY_A);
    let stray_counts = STRAY_PULSES * setup.tachometer().counts_per_pulse;
    let counts = &series.encoder_count;
    let moved = (counts.iter()).any(|it| it.wrapping_sub(counts[0]).unsigned_abs() > stray_counts);
    (moved || flowed).then_some(Cause::VoltsAtZeroDuty { has_turned: moved })
}
