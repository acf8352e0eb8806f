//! One account of the motor, from two fits: that of the speed alone, and that of the constants.
//!
//! The constants' model knows the drop that fades at low current, which the other takes for a
//! longer ramp time. So where it explains both signals, gain, ramp time and delay follow from it.
//! The other knows a resonance. Where the constants do not explain the steps, the sharper fit
//! gives those three, and each fit's intervals reach to the other's values.

use std::array::from_fn;

use super::intervals::{conclude, estimate};
use super::model::*;
use super::motor::{Motor, gradient};
use super::search::Fit;
use super::{Conditions, Physics};
use crate::dynamics::{DELAY_ALLOWANCE_S, GAIN_ALLOWANCE, RAMP_ALLOWANCE};
use crate::warning::Cause;
use crate::{Estimate, Model};

/// Ramp times that differ by more than this fraction, and by more than their intervals, are remarked on.
const NOTABLE_DIFFERENCE: f64 = 0.1;

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Account {
    pub physics: Physics,
    /// What to report in place of the speed's own fit.
    pub model: Model,
    /// Where the two fits disagree.
    pub cause: Option<Cause>,
}

/// The fit of the speed alone, and how to set the constants beside it.
pub(super) struct SpeedFit {
    pub model: Model,
    pub speed_rpm: f64,
    /// Its gain, for a motor that gives one rpm for each volt.
    pub gain_per_rpm_per_v: f64,
    /// What its delay has from a known tachometer.
    pub sensing_lag_s: f64,
    /// Whether the constants may give the model instead.
    pub may_yield: bool,
}

pub(super) fn reconcile(fit: &Fit, own: SpeedFit, conditions: Conditions) -> Option<Account> {
    let frame = &fit.evidence.frame;
    // No sensor's scale is left in these.
    let linearised = |unknowns: &Unknowns| {
        let [rpm_per_v, ramp_time_s] =
            Motor::new(frame, unknowns, [1.0; 2], 0.0).linearised(own.speed_rpm);
        let late_s = frame.tick_s * (unknowns[DELAY] + unknowns[SPEED_LAG]);
        let delay_s = late_s + unknowns[WINDING_TIME].exp() + own.sensing_lag_s;
        [own.gain_per_rpm_per_v * rpm_per_v, ramp_time_s, delay_s]
    };
    let mut rivals = fit.rivals.clone();
    let delay_allowance = DELAY_ALLOWANCE_S / linearised(&fit.unknowns)[2];
    let allowances = [GAIN_ALLOWANCE, RAMP_ALLOWANCE, delay_allowance];
    let [gain, mut ramp_time_s, mut delay_s]: [Estimate; 3] = from_fn(|index| {
        let at = |unknowns: &Unknowns, _| linearised(unknowns)[index];
        estimate(fit, &rivals, at, conditions.sensors, allowances[index])
    });
    (delay_s.low, delay_s.value) = (delay_s.low.max(0.0), delay_s.value.max(0.0));
    ramp_time_s.low = (ramp_time_s.low).max(0.1 * ramp_time_s.value);
    let shown = own.model.ramp_time_s;
    let explains = !fit.evidence.swings && fit.explains_steps();
    let is_sharper = ramp_time_s.high / ramp_time_s.low < shown.high / shown.low;
    // A first-order fit gives the slower pole, which a winding's lag shortens.
    let root = (1.0 - 4.0 * fit.unknowns[WINDING_TIME].exp() / ramp_time_s.value)
        .max(0.0)
        .sqrt();
    let nearest_s = shown
        .value
        .max(0.5 * (1.0 + root) * ramp_time_s.value)
        .min(ramp_time_s.value);
    let excess_s = shown.value - nearest_s;
    let is_apart = excess_s.abs() > ramp_time_s.high - ramp_time_s.value;

    if !explains {
        let slope = gradient(&fit.unknowns, |it| linearised(it)[1]);
        let change = fit.jackknife.least_change(&slope);
        rivals.push(from_fn(|it| fit.unknowns[it] + excess_s * change[it]));
    }
    let physics = conclude(fit, &rivals, conditions)?;
    if !fit.follows_current() || !(gain.high + ramp_time_s.high + delay_s.high).is_finite() {
        let (model, cause) = (own.model, None);
        return Some(Account {
            physics,
            model,
            cause,
        });
    }
    let mut models = [
        own.model,
        Model {
            gain,
            ramp_time_s,
            delay_s,
            ..own.model
        },
    ];
    if own.may_yield && (is_sharper || (explains && is_apart)) {
        models.reverse();
    }
    let ([mut model, other], is_settled) = (models, explains && own.may_yield);
    if !is_settled {
        model.gain = allowing_for(model.gain, other.gain);
        model.ramp_time_s = allowing_for(model.ramp_time_s, other.ramp_time_s);
        model.delay_s = model.delay_s.reaching(other.delay_s.value);
    }
    let is_notable = excess_s.abs() > NOTABLE_DIFFERENCE * nearest_s
        && (shown.low > ramp_time_s.high || shown.high < ramp_time_s.low);
    let (speed_fit_s, constants_s) = (shown.value, ramp_time_s.value);
    let cause = is_notable.then_some(match is_settled {
        true => Cause::RampTimeFromConstants {
            speed_fit_s,
            constants_s,
        },
        false => Cause::FitsDisagree {
            speed_fit_s,
            constants_s,
        },
    });
    Some(Account {
        physics,
        model,
        cause,
    })
}

/// Where another fit's value contradicts this one, either may be right, so the interval reaches
/// as far again beyond it, if the other's own does.
fn allowing_for(kept: Estimate, other: Estimate) -> Estimate {
    let beyond = other.value * other.value / kept.value;
    match other.value {
        value if value < kept.low => kept.reaching(other.low.max(beyond)),
        value if value > kept.high => kept.reaching(other.high.min(beyond)),
        _ => kept,
    }
}
