//! A digital PI loop round a [`Response`], period by period.
//!
//! A resonance can take the loop across either margin several times, so nothing here assumes one
//! crossing: each margin is the least, and stability comes from the Nyquist curve's winding.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::frequency::LoopFrequencyPoint;
use super::process::{Detail, Margins, Process};
use super::{PredictedResponse, Tuning, TuningError, TuningRequest, TuningRule, Ultimate};
use crate::dynamics::{Response, TICK_S};

/// Close enough to find the peak of a resonance with a damping ratio of 0.01.
const FREQUENCIES_PER_DECADE: f64 = 240.0;
/// A response has ended once both errors are below this fraction of their peaks.
const RESIDUE: f64 = 1e-3;
const MAX_TICKS: u32 = 120_000;

/// A response, with its values from far below its corner up to half the loop's rate.
#[derive(Debug, Clone)]
pub struct SampledLoop {
    response: Response,
    /// The frequency, what the integral divides by there, and the response.
    points: Vec<(f64, f64, Complex64)>,
}

impl SampledLoop {
    pub fn new(response: Response) -> Self {
        let period_s = response.period_s;
        let highest = 0.999 * PI / period_s;
        let count = ((highest * response.lag_s / 0.01).log10() * FREQUENCIES_PER_DECADE) as usize;
        let point = |index: usize| {
            let w = highest * 10_f64.powf(-(index as f64) / FREQUENCIES_PER_DECADE);
            (
                w,
                (0.5 * w * period_s).tan() / (0.5 * period_s),
                response.at(w),
            )
        };
        let points = (0..count).rev().map(point).collect();
        Self { response, points }
    }

    /// Margins and predictions for any gains.
    pub fn assess(&self, kp: f64, ti_s: f64) -> Tuning {
        Tuning::new(
            TuningRule::Given,
            std::slice::from_ref(self),
            None,
            kp,
            ti_s,
        )
    }

    /// Like [`assess_request`](super::assess_request), but on `loops` if there are any.
    pub fn assess_request(
        request: &TuningRequest,
        loops: &[Self],
        kp: f64,
        ti_s: f64,
    ) -> Result<Tuning, TuningError> {
        let first_order = super::assess_request(request, kp, ti_s)?;
        Ok(match loops {
            [] => first_order,
            _ => Tuning::new(first_order.rule, loops, request.full_scale, kp, ti_s),
        })
    }

    /// The responses to a setpoint step and to a load step, until both have died away.
    pub fn predict(&self, kp: f64, ti_s: f64) -> Result<PredictedResponse, TuningError> {
        let unstable = || TuningError::Unstable {
            gain_margin: self.margins(kp, ti_s).gain,
        };
        let ms = self.max_sensitivity(kp, ti_s).ok_or_else(unstable)?;
        Ok(self.respond(kp, ti_s, ms, Detail::Report))
    }

    /// The open loop and its sensitivity, over a band that holds both crossovers.
    pub fn frequency_response(&self, kp: f64, ti_s: f64) -> Vec<LoopFrequencyPoint> {
        let lowest = self.margins(kp, ti_s).crossover_rad_s.min(1.0 / ti_s) / 10.0;
        let (mut phase, mut before) = (0.0, Complex64::ONE);
        let point = |(w, value): (f64, Complex64)| {
            phase += (value / std::mem::replace(&mut before, value)).arg();
            LoopFrequencyPoint {
                frequency_hz: w / TAU,
                magnitude: value.norm(),
                phase_deg: phase.to_degrees(),
                sensitivity: (1.0 + value).norm().recip(),
            }
        };
        let points = self.open_loop(kp, ti_s).map(point);
        points
            .filter(|it| TAU * it.frequency_hz >= lowest)
            .collect()
    }

    /// The limit of proportional control without the hold of the duty, as a relay test gives it.
    pub fn ultimate_unheld(&self) -> Ultimate {
        self.ultimate_altered(1.0, -0.5 * TICK_S)
    }

    /// The same, once gain and delay are altered to give what a relay measured at its own period.
    /// Hysteresis keeps a relay short of 180°, and the model's shape bridges the rest.
    pub fn ultimate_through(&self, period_s: f64, gain: f64, lag_deg: f64) -> Ultimate {
        let w = TAU / period_s;
        let measured = Complex64::from_polar(gain.copysign(self.gain()), -lag_deg.to_radians());
        let excess = measured / self.response.at(w);
        self.ultimate_altered(excess.norm(), -excess.arg() / w)
    }

    fn ultimate_altered(&self, stronger: f64, later_s: f64) -> Ultimate {
        let alter = |&(w, _, value): &(f64, f64, Complex64)| {
            (w, value * Complex64::from_polar(stronger, -w * later_s))
        };
        self.ultimate_of(self.points.iter().map(alter))
    }

    fn ultimate_of(&self, curve: impl Iterator<Item = (f64, Complex64)>) -> Ultimate {
        let gain = self.gain();
        let (w, size) = self.worst_half_turn(curve.map(|(w, value)| (w, value / gain)));
        Ultimate {
            gain: (size * gain).recip(),
            period_s: TAU / w,
        }
    }

    fn ringing_kp(&self) -> f64 {
        self.response.max_loop_gain / self.response.gain.abs()
    }

    /// The integral is by backward Euler, as on the board.
    fn open_loop(&self, kp: f64, ti_s: f64) -> impl Iterator<Item = (f64, Complex64)> {
        let direct = 1.0 + 0.5 * self.response.period_s / ti_s;
        self.closed_curve().map(move |(w, warped, value)| {
            (
                w,
                kp * Complex64::new(direct, -1.0 / (warped * ti_s)) * value,
            )
        })
    }

    /// The last point's mirror image follows it: a loop with little delay first lags by half a
    /// turn at half its rate, between those two.
    fn closed_curve(&self) -> impl Iterator<Item = (f64, f64, Complex64)> {
        let mirrored = |&(w, warped, value): &(f64, f64, Complex64)| (w, -warped, value.conj());
        (self.points.iter().copied()).chain(self.points.last().map(mirrored))
    }

    /// The frequency and the size of the largest crossing of the negative real axis.
    fn worst_half_turn(&self, curve: impl Iterator<Item = (f64, Complex64)>) -> (f64, f64) {
        let none = (PI / self.response.period_s, 1e-9);
        half_turns(curve).fold(none, |worst, it| if it.1 > worst.1 { it } else { worst })
    }
}

/// Each place where `measure` changes sign along a curve.
pub(crate) fn crossings(
    mut curve: impl Iterator<Item = (f64, Complex64)>,
    measure: fn(Complex64) -> f64,
) -> impl Iterator<Item = (f64, Complex64)> {
    let mut before = curve.next().unwrap_or_default();
    curve.filter_map(move |point| {
        let from = std::mem::replace(&mut before, point);
        let (a, b) = (measure(from.1), measure(point.1));
        let part = a / (a - b);
        ((a < 0.0) != (b < 0.0)).then(|| {
            (
                from.0 + part * (point.0 - from.0),
                from.1 + part * (point.1 - from.1),
            )
        })
    })
}

/// The frequency and the size of each crossing of the negative real axis.
pub(crate) fn half_turns(
    curve: impl Iterator<Item = (f64, Complex64)>,
) -> impl Iterator<Item = (f64, f64)> {
    let sizes = crossings(curve, |value| value.im).map(|(w, value)| (w, -value.re));
    sizes.filter(|(_, size)| *size > 0.0)
}

impl Process for SampledLoop {
    fn gain(&self) -> f64 {
        self.response.gain
    }

    fn lag_s(&self) -> f64 {
        self.response.lag_s
    }

    fn ultimate(&self) -> Ultimate {
        self.ultimate_of(self.closed_curve().map(|(w, _, value)| (w, value)))
    }

    fn inverse_response(&self) -> Vec<(f64, Complex64)> {
        let inverse = |&(_, warped, value): &(f64, f64, Complex64)| (warped, value.inv());
        self.points.iter().map(inverse).collect()
    }

    /// Where proportional control alone first reaches the limit. Higher gains may be clear of it
    /// again, but only on the far side of a resonance.
    fn highest_kp(&self, limit: f64) -> f64 {
        let reaches = |&(_, _, value): &(f64, f64, Complex64)| {
            let inverse = self.gain().signum() * value.inv();
            let half_chord = (inverse.norm_sqr() / (limit * limit) - inverse.im.powi(2)).sqrt();
            Some(-inverse.re - half_chord).filter(|kp| *kp > 0.0)
        };
        let highest = self.points.iter().filter_map(reaches);
        // An Ms limit implies a gain margin of at least Ms/(Ms − 1).
        let by_ringing = self.ringing_kp() * (1.0 - limit.recip());
        highest.fold(self.ultimate().gain.abs().min(by_ringing), f64::min)
    }

    fn settings(&self, kp: f64, ki: f64) -> (f64, f64) {
        let period_s = self.response.period_s;
        // The board takes no Ti under a tick, and a slow loop gains nothing from a vanishing Kp.
        let ti_s = (kp / ki - 0.5 * period_s).max(TICK_S).max(0.1 * period_s);
        (kp / (1.0 + 0.5 * period_s / ti_s), ti_s)
    }

    fn max_sensitivity(&self, kp: f64, ti_s: f64) -> Option<f64> {
        let clearances = || self.open_loop(kp, ti_s).map(|(w, value)| (w, 1.0 + value));
        let (mut turns, mut before) = (0, Complex64::ONE);
        for (_, value) in clearances() {
            if (value.im < 0.0) != (before.im < 0.0)
                && (value + before).re < 0.0
                && before.im != 0.0
            {
                turns += if value.im < 0.0 { 1 } else { -1 };
            }
            before = value;
        }
        let least = clearances()
            .map(|(_, it)| it.norm_sqr())
            .fold(1.0, f64::min);
        (kp * self.gain() > 0.0 && turns == 0 && least > 1e-12).then(|| least.sqrt().recip())
    }

    fn margins(&self, kp: f64, ti_s: f64) -> Margins {
        let unity = crossings(self.open_loop(kp, ti_s), |value| value.norm_sqr() - 1.0);
        let nearest = unity
            .map(|(w, value)| (w, (-value).arg()))
            .min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        // With so little gain, the integral alone crosses over, below the lowest frequency.
        let slow = ((kp * self.gain() / ti_s).abs(), 0.5 * PI);
        let (crossover_rad_s, phase_rad) = nearest.unwrap_or(slow);
        let by_model = self.worst_half_turn(self.open_loop(kp, ti_s)).1.recip();
        let gain = by_model.min(self.ringing_kp() / kp.abs());
        Margins {
            gain,
            phase_rad: if gain > 1.0 {
                phase_rad.abs()
            } else {
                phase_rad
            },
            crossover_rad_s,
        }
    }

    /// After a unit load the speed follows G/(1 + L), and the controller the setpoint response.
    fn respond(&self, kp: f64, ti_s: f64, _: f64, detail: Detail) -> PredictedResponse {
        let (gain, mut plant) = (kp * self.gain(), self.response.stepper());
        let residue = RESIDUE * Detail::Search as usize as f64 / detail as usize as f64;
        let mut response = PredictedResponse {
            time_s: Vec::new(),
            setpoint: Vec::new(),
            load: Vec::new(),
        };
        let (mut speed, mut integral, mut peak, mut last_active) = (0.0, 0.0, 0.0_f64, 0);
        let integral_gain = self.response.period_s / ti_s;
        for tick in 0..MAX_TICKS {
            integral += speed * integral_gain;
            let control = gain * (speed + integral);
            // A slow response needs no more than a few thousand points.
            if tick % (1 + tick / 1000) == 0 {
                response
                    .time_s
                    .push(f64::from(tick) * self.response.period_s);
                response.setpoint.push(control);
                response.load.push(speed);
            }
            peak = peak.max(speed);
            if speed.abs() > residue * peak || (1.0 - control).abs() > residue {
                last_active = tick;
            } else if tick > last_active + last_active / 10 + 10 {
                break;
            }
            if control.abs() > 1e3 {
                break;
            }
            speed = plant(1.0 - control);
        }
        response
    }
}
