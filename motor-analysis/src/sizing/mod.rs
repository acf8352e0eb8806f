//! How large and how long the next steps may be, judged from the run so far.
//!
//! Nothing is assumed of the motor but that it stalls at 120 A or less at the highest duty. A value that the run
//! cannot give yet errs towards small steps. The supply is taken to be one-way until the motor has
//! been seen to brake into it. Without a current sensor, steps are a tenth of the highest duty at
//! most, and falls are as slow as for a motor with hardly any friction.

mod electrical;
mod probe;

use crate::dynamics::{BenchRecord, Dynamics, TICK_S};
use crate::fit::median;
use crate::tuning::Tuning;
use electrical::Electrical;
pub use probe::Probe;

const LARGEST_STALL_A: f64 = 120.0;
/// Where no sensor sees the current: the stall current that is assumed, over the current allowed,
/// and the duty that friction is assumed to take.
pub const UNSEEN_STALL_RATIO: f64 = 6.0;
pub const UNSEEN_FRICTION_DUTY: f64 = 1.0 / (FALLING_FRACTION * LONGEST_FALL_RAMP_TIMES);
/// Of the driver's continuous rating, for the free motor. The rest is for a load.
const CONTINUOUS_FRACTION: f64 = 0.6;
/// Fractions of the current limit: at the peak of a step, held for good, and as noise in a loop.
const PEAK_FRACTION: f64 = 0.6;
const STEADY_FRACTION: f64 = 0.45;
const NOISE_FRACTION: f64 = 0.08;
/// Of the largest step: what a load leaves for the kick of a loop, at the least.
const MIN_KICK_FRACTION: f64 = 0.4;
/// A slow rise draws no more than the smallest bench supply gives.
const RISING_A: f64 = 1.0;
/// Of the speed limit.
const SPEED_FRACTION: f64 = 0.85;
/// Of the room between the supply and the bus limit, which a step down may pump.
const BUS_FRACTION: f64 = 0.35;
/// A slow fall takes this fraction of the friction's torque, and leaves the rest to the motor.
const FALLING_FRACTION: f64 = 0.7;
const LONGEST_FALL_RAMP_TIMES: f64 = 400.0;
const SETTLING_RAMP_TIMES: f64 = 6.0;
/// A fan is slower at low speed. More than this comes of friction, in the first small steps.
const MAX_SLOWING: f64 = 1.15;
const SHORTEST_HOLD_S: f64 = 0.15;
const PULSES_IN_A_HOLD: f64 = 12.0;
/// How far a trial may take the current backwards, to see what the supply does with it.
const NUDGE_A: f64 = 0.4;
/// It returns this much charge, which raises 470 µF by a volt, if it can within these times.
const NUDGE_C: f64 = 5e-4;
const NUDGE_S: [f64; 2] = [0.006, 0.08];

/// The limits that the board enforces.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Allowance {
    pub duty: f64,
    pub current_a: f64,
    pub continuous_a: f64,
    pub speed_rpm: f64,
    pub bus_v: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sizes {
    /// Where the last step left the motor.
    pub duty: f64,
    pub speed_rpm: f64,
    pub probe: Probe,
    /// The largest steps from there that keep the current and the bus well within their limits.
    pub rise_duty: f64,
    pub fall_duty: f64,
    /// A fall that reverses the current a little.
    pub nudge_duty: f64,
    pub nudge_s: f64,
    pub takes_current_back: bool,
    /// The most RMS noise that a loop may put on the duty.
    pub noise_duty: f64,
    /// The peak current for each unit of a step of the duty.
    pub amps_per_duty: f64,
    /// The most that a load may make the motor draw for good.
    pub loaded_current_a: f64,
    /// Empty until the run has a model.
    pub fitted: Option<FittedSizes>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FittedSizes {
    pub dead_band_duty: f64,
    /// Of the middle of the fitted speeds, which the model is for.
    pub centre_duty: f64,
    /// The highest duty at which speed and current stay well within their limits.
    pub top_duty: f64,
    /// What stands for full scale: the highest duty allowed, or a quarter more than `top_duty`.
    pub full_duty: f64,
    /// How long to hold a step.
    pub settle_s: f64,
    /// How long a ramp takes for each unit of duty, if current and bus are to stay well in hand.
    pub rise_s: f64,
    pub fall_s: f64,
    /// The widest of the model's intervals, where 1 is as wide as is wanted.
    pub uncertainty: f64,
    /// RMS, with the ripple.
    pub noise_rpm: f64,
    /// What the free motor draws, at the middle of the speeds that it has held, if a sensor saw it.
    pub idle_a: Option<f64>,
    pub supply_v: f64,
    gain: f64,
    ramp_time_s: f64,
    /// How far the duty may sink below the back-EMF. Infinite if the supply takes current back.
    slack_duty: f64,
}

/// The peak current for each unit of a step of the duty, where a step has shown it.
pub(crate) fn amps_per_duty(record: &BenchRecord) -> Option<f64> {
    Electrical::new(record).amps_per_duty()
}

impl Allowance {
    pub fn new(duty: f64, current_a: f64, speed_rpm: f64, bus_v: f64) -> Self {
        Self {
            duty,
            current_a,
            continuous_a: f64::INFINITY,
            speed_rpm,
            bus_v,
        }
    }
}

impl Sizes {
    /// `None` for a record with no samples, or one that breaks its own rules.
    pub fn of(
        record: &BenchRecord,
        dynamics: Option<&Dynamics>,
        allowed: Allowance,
    ) -> Option<Self> {
        let run = &record.run;
        let last = run
            .spans
            .last()
            .filter(|it| record.is_consistent() && !it.samples.is_empty())?;
        let (tail, electrical) = (last.last_part(4), Electrical::new(record));
        let (duty, current_a) = (run.duty[tail.end - 1], electrical.current_a(tail.clone()));
        let assumed_stall_a = match record.has_ammeter {
            true => LARGEST_STALL_A,
            false => UNSEEN_STALL_RATIO * allowed.current_a,
        };
        let amps_per_duty = (electrical.amps_per_duty()).unwrap_or(assumed_stall_a / allowed.duty);
        let takes_current_back = electrical.takes_current_back();

        let spare_a = (PEAK_FRACTION * allowed.current_a - current_a).max(0.05 * allowed.current_a);
        let rise_duty = (spare_a / amps_per_duty).min(allowed.duty);
        let bus_room = (allowed.bus_v / electrical.resting_v - 1.0).clamp(0.0, 1.0);
        let slack_duty = match takes_current_back {
            true => f64::INFINITY,
            false => duty.abs() * (1.0 - 1.0 / (1.0 + BUS_FRACTION * bus_room)),
        };
        let nudge_duty = ((current_a + NUDGE_A) / amps_per_duty)
            .min(rise_duty)
            .min(0.5 * duty.abs());
        let returned_a = (nudge_duty * amps_per_duty - current_a) * (duty.abs() - nudge_duty);
        let mut sizes = Self {
            duty,
            speed_rpm: run.mean_speed_rpm(tail),
            probe: Probe::next(record, &electrical, dynamics, allowed),
            rise_duty,
            fall_duty: rise_duty.min(slack_duty.max(FALLING_FRACTION * current_a / amps_per_duty)),
            nudge_duty,
            nudge_s: (NUDGE_C / returned_a).clamp(NUDGE_S[0], NUDGE_S[1]),
            takes_current_back,
            noise_duty: NOISE_FRACTION * allowed.current_a / amps_per_duty,
            amps_per_duty,
            loaded_current_a: (PEAK_FRACTION * allowed.current_a).min(allowed.continuous_a),
            fitted: None,
        };
        sizes.fitted = dynamics.map(|dynamics| {
            let levels = electrical.running_currents_a(dynamics, amps_per_duty);
            let [rise_s, fall_s] = ramp_rates_s(dynamics, &levels, amps_per_duty, allowed);
            let gain = dynamics.model.gain.value.abs();
            let (dead_band_duty, top_duty) = duty_range(dynamics, &levels, allowed);
            FittedSizes {
                dead_band_duty,
                centre_duty: dynamics
                    .duty_for(dynamics.slowest_rpm().midpoint(dynamics.fastest_rpm())),
                top_duty,
                full_duty: two_digits(1.25 * top_duty, f64::floor).min(allowed.duty),
                settle_s: settle_s(record, dynamics),
                rise_s,
                fall_s: if takes_current_back { rise_s } else { fall_s },
                uncertainty: uncertainty(dynamics),
                noise_rpm: dynamics.noise_rpm.hypot(dynamics.ripple_rpm),
                idle_a: (record.has_ammeter)
                    .then(|| levels.get(levels.len() / 2).map_or(0.0, |level| level.1)),
                supply_v: dynamics.resting_v,
                gain,
                ramp_time_s: dynamics.model.ramp_time_s.value,
                slack_duty,
            }
        });
        Some(sizes)
    }

    /// The largest step up of the setpoint that these gains can take from here.
    ///
    /// Its kick must keep within the current. And while the motor coasts down from its overshoot,
    /// the loop goes on lowering the duty, which a one-way supply answers with a rising bus.
    pub fn setpoint_step_rpm(&self, tuning: &Tuning) -> Option<f64> {
        self.loaded_step_rpm(tuning, 0.0)
    }

    /// The same, once a load has come on that takes `load_duty`. That leaves less of the current,
    /// but slows the motor sooner, and keeps the current forwards for longer.
    pub fn loaded_step_rpm(&self, tuning: &Tuning, load_duty: f64) -> Option<f64> {
        let fitted = self.fitted?;
        let kick_duty = (self.rise_duty - load_duty).max(MIN_KICK_FRACTION * self.rise_duty);
        let by_current_rpm = kick_duty / tuning.peak_effort?;
        let slowing_per_s =
            (FALLING_FRACTION * fitted.fall_s).recip() + load_duty / fitted.ramp_time_s;
        let coast_s_per_rpm = (slowing_per_s * fitted.gain).recip();
        // kp·e·(1 + e·coast/(2·Ti)) = slack, solved for the overshoot e.
        let (bend, linear_rpm) = (
            coast_s_per_rpm / tuning.ti_s,
            (fitted.slack_duty + load_duty) / tuning.kp.abs(),
        );
        let overshoot_rpm = ((1.0 + 2.0 * bend * linear_rpm).sqrt() - 1.0) / bend;
        Some(by_current_rpm.min(overshoot_rpm / (0.01 * tuning.overshoot_pct?).max(0.05)))
    }
}

fn ramp_rates_s(
    dynamics: &Dynamics,
    levels: &[(f64, f64)],
    amps_per_duty: f64,
    allowed: Allowance,
) -> [f64; 2] {
    // A winding's lag and the tick both blunt the peak that `amps_per_duty` was read from.
    let time_s = dynamics.model.ramp_time_s.value + 3.0 * dynamics.winding_s() + 2.0 * TICK_S;
    let coulombs_per_duty = amps_per_duty * time_s;
    // Of the slower levels, where friction is least; any one of them may not have settled.
    let mut slower_a: Vec<f64> = levels.iter().map(|(_, current_a)| *current_a).collect();
    slower_a.truncate(levels.len().div_ceil(2).max(3));
    let friction_a = (!levels.is_empty()).then(|| median(&mut slower_a));
    let rise_s = (coulombs_per_duty / RISING_A.min(0.3 * allowed.current_a)).max(2.0 * time_s);
    let fall_s = coulombs_per_duty / (FALLING_FRACTION * friction_a.unwrap_or(0.0));
    [
        rise_s,
        fall_s.min(LONGEST_FALL_RAMP_TIMES * time_s).max(rise_s),
    ]
}

/// The dead band and the top duty, along the model's line.
fn duty_range(dynamics: &Dynamics, levels: &[(f64, f64)], allowed: Allowance) -> (f64, f64) {
    let ends = levels.first().zip(levels.last());
    // Whatever the current has gained with speed is taken to go on rising as a fan's does.
    let by_current_rpm = ends.map_or(f64::INFINITY, |(&(slow, min_a), &(fast, max_a))| {
        let growth = (max_a - min_a - 0.005).max(0.0) / (fast * fast - slow * slow);
        let growth = growth.min(max_a / (fast * fast));
        let steady_a =
            (STEADY_FRACTION * allowed.current_a).min(CONTINUOUS_FRACTION * allowed.continuous_a);
        let spare_a = (steady_a - max_a).max(0.0);
        (fast * fast + spare_a / growth).sqrt()
    });
    let top_rpm = (SPEED_FRACTION * allowed.speed_rpm).min(by_current_rpm);
    let dead_band_duty = dynamics.duty_for(0.0).max(0.0);
    (dead_band_duty, dynamics.duty_for(top_rpm).min(allowed.duty))
}

fn settle_s(record: &BenchRecord, dynamics: &Dynamics) -> f64 {
    let plant = dynamics.model.plant();
    let ramp_time_s = plant.ramp_time_s
        * dynamics
            .scale_at(dynamics.slowest_rpm())
            .clamp(0.8, MAX_SLOWING);
    let pulses_s = PULSES_IN_A_HOLD * record.tachometer.pulse_s(dynamics.fastest_rpm());
    let settle_s = (SETTLING_RAMP_TIMES * ramp_time_s + 2.0 * plant.delay_s)
        .max(pulses_s)
        .max(SHORTEST_HOLD_S);
    two_digits(settle_s, f64::ceil)
}

/// So that like motors, and one motor's successive stages, mostly get the same.
fn two_digits(value: f64, round: fn(f64) -> f64) -> f64 {
    let unit = 10_f64.powf(value.max(1e-9).log10().floor() - 1.0);
    round(value / unit) * unit
}

fn uncertainty(dynamics: &Dynamics) -> f64 {
    let (doubt, plant) = (dynamics.doubt, dynamics.model.plant());
    let widths = [
        doubt.gain / 0.015,
        doubt.ramp_time / (1.5e-3 / plant.ramp_time_s).max(0.04),
        doubt.delay_s / (0.2 * plant.delay_s).max(0.02 * plant.ramp_time_s),
    ];
    let unwatched = 3.0 * plant.ramp_time_s / dynamics.watched_s;
    widths.into_iter().fold(unwatched, f64::max)
}
