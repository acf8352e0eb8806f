//! What the fit is given, by a rig's run or by a log: segments, their noise, and first guesses.

use super::model::*;
use super::segment::Segment;
use crate::dynamics::Tachometer;
use crate::fit::median;

/// Of the largest voltage: how much of the drop may have a knee.
const BRUSH_FRACTION: f64 = 0.03;
const LOAD_LAG_S: f64 = 0.01;

/// From the fit of the speed alone.
#[derive(Debug, Clone, Copy)]
pub(super) struct Guess {
    pub supply_v: f64,
    pub resistance_ohm: Option<f64>,
    pub ke_v_s_per_rad: f64,
    pub ramp_time_s: f64,
    /// The winding's and the driver's together.
    pub lag_s: f64,
    pub top_rad_s: f64,
}

pub(super) struct Evidence {
    pub segments: Vec<Segment>,
    pub frame: Frame,
    pub guess: Guess,
    pub priors: [Prior; UNKNOWNS],
    /// RMS, of single readings.
    pub current_noise_a: f64,
    pub bus_noise_v: f64,
    /// Where the readings come from timing its edges. Their noise is then a fraction of the speed.
    pub tachometer: Option<Tachometer>,
    /// The shaft has a resonance, which the model lacks.
    pub swings: bool,
}

impl Evidence {
    /// With noiseless sensors that do not lag, and no drop to speak of.
    pub fn new(segments: Vec<Segment>, guess: Guess, tick_s: f64, pwm_hz: f64) -> Option<Self> {
        let blocks = segments.first()?.blocks.iter();
        let mut currents_a: Vec<f64> = blocks.map(|it| it.current_a.abs()).collect();
        let peak_a = currents_a.iter().copied().fold(1e-3, f64::max);
        let usual_a = median(&mut currents_a).max(1e-3);
        let ohm = (guess.resistance_ohm).unwrap_or(0.25 * guess.supply_v / peak_a);
        let ke = guess.ke_v_s_per_rad;
        let is_loaded = (segments.iter()).any(|it| it.ticks.iter().any(|tick| tick.load != 0.0));
        let loading = f64::from(is_loaded);

        let prior = |centre, deviation| Prior { centre, deviation };
        let mut priors = [prior(1.0, 0.5); UNKNOWNS];
        priors[RESISTANCE] = prior(ohm.ln(), 2.0);
        priors[WINDING_TIME] = prior(tick_s.ln(), 2.0);
        priors[KE] = prior(ke.ln(), 2.0);
        priors[INERTIA] = prior((guess.ramp_time_s * ke * ke / ohm).ln(), 2.0);
        priors[RIPPLE] = prior(0.0, 0.7 * f64::from(pwm_hz.is_finite()));
        priors[KNEE] = prior(usual_a.ln(), 0.5);
        priors[LOAD_LAG] = prior(LOAD_LAG_S.ln(), 3.0 * loading);
        priors[CURRENT_LAG] = prior(f64::MIN_EXP.into(), 0.0);
        priors[DRAG[0]] = prior(0.5 * usual_a, 2.0 * peak_a);
        priors[DRAG[1]] = prior(0.0, 10.0 * peak_a);
        priors[DRAG[2]] = priors[DRAG[1]];
        priors[LOAD] = prior(0.0, 10.0 * peak_a * loading);
        priors[DROP[0]] = prior(0.0, BRUSH_FRACTION * guess.supply_v);
        priors[DROP[1]] = priors[DROP[0]];
        priors[DELAY] = prior(0.0, 20.0);
        priors[SPEED_LAG] = prior(0.0, 0.0);
        priors[ZERO] = prior(0.0, 0.0);
        priors[START + segments.len()..].fill(prior(1.0, 0.0));
        let frame = Frame {
            top_rad_s: guess.top_rad_s,
            pwm_hz,
            tick_s,
            substeps: (16.0 * tick_s / guess.ramp_time_s).ceil().clamp(1.0, 8.0) as usize,
        };
        (priors.iter().all(|it| it.centre.is_finite())).then_some(Self {
            segments,
            frame,
            guess,
            priors,
            current_noise_a: 0.0,
            bus_noise_v: 0.0,
            tachometer: None,
            swings: false,
        })
    }

    pub fn believe(&mut self, unknown: usize, centre: f64, deviation: f64) {
        self.priors[unknown] = Prior { centre, deviation };
    }
}
