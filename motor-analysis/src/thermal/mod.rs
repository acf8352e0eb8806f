//! A winding's temperature from its resistance, and its thermal resistance and time constant.
//!
//! ```text
//! v = i·R·(1 + α·θ) + Ke·ω + e₁·θ₁·ω + e₂·θ₂·ω        θ = θ₁ + θ₂
//! τₙ·dθₙ/dt = Rthₙ·i²·R·(1 + α·θ) − θₙ
//! ```
//!
//! Warm magnets lose flux, which at one load cannot be told from a change of resistance. So the
//! motor must alternate between two loads, and the `e` are fitted too. The second lag is the
//! housing's, and is kept only where the data demand it. The motor is taken to start cold.

mod lags;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Estimate;
use crate::constants::Physics;
use crate::fit::{dot, student_95};
use lags::{Fit, Lags, Unknowns, weight};

/// Annealed copper's, about 25 °C.
const COPPER_PER_K: f64 = 0.00385;
const MIN_POINTS: usize = 16;
/// The F ratio that a second lag must reach.
const SECOND_LAG_RATIO: f64 = 6.0;
/// Two lags that are nearer, or of which one has less of the rise, are one lag and some misfit.
const MIN_SEPARATION: f64 = 4.0;
const MIN_FRACTION: f64 = 0.03;
/// Of the volts that the heat adds: no model is nearer than this.
const MISFIT_FRACTION: f64 = 0.002;
/// Fractions at 95%: for the copper and the room, for a resistance that was not fitted with the
/// constants, and for the part of the resistance that lies outside the winding.
const ALLOWANCE: f64 = 0.03;
const ROUGH_RESISTANCE: f64 = 0.1;
const SERIES_FRACTION: f64 = 0.03;
/// The widest half-interval that is reported.
const VAGUEST: f64 = 0.5;
/// A single lag may hide a slower one until it has been watched for so many of its time
/// constants, or for so long.
const LAGS_TO_TRUST: f64 = 4.0;
const TIME_TO_TRUST_S: f64 = 1800.0;
/// The fit is good enough after so many time constants and seconds, with intervals so narrow.
const SETTLED: [[f64; 3]; 4] = [
    [1.5, 0.0, 0.05],
    [12.0, 0.0, 0.06],
    [3.0, 600.0, 0.15],
    [30.0, 0.0, 0.2],
];
/// A winding that has settled tells no more, so it is cooled and heated by turns of so many.
const LAGS_IN_A_TURN: f64 = 2.5;
/// A winding that gains fewer kelvin in so many seconds will never show its heating.
const COLD: [(f64, f64); 2] = [(1.0, 120.0), (3.0, 600.0)];

/// A part of the run. Each heats the winding, and those with means are fitted.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Segment {
    pub start_s: f64,
    pub duration_s: f64,
    pub rms_current_a: f64,
    /// Volts, amperes and rad/s over the whole of it, and how far the speed moved in it.
    pub means: Option<[f64; 4]>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Thermal {
    /// From the winding to the room, for each watt that is lost in the winding.
    pub resistance_k_per_w: Option<Estimate>,
    /// Where there are two lags, the slower.
    pub time_constant_s: Option<Estimate>,
    /// The quicker of two.
    pub winding_time_constant_s: Option<Estimate>,
    /// The RMS current that would hold the winding at `allowed_rise_k`.
    pub continuous_current_a: Option<Estimate>,
    pub allowed_rise_k: f64,
    /// Where the winding would settle under the run's heaviest load. Null if it would run away.
    pub final_rise_k: Option<Estimate>,
    /// One for each step that draws more than the one before.
    pub points: Vec<HeatPoint>,
    /// The continuous current as the run so far suggests it, for keeping the winding cool.
    #[serde(skip)]
    pub likely_current_a: Option<f64>,
    /// A longer run would add little.
    #[serde(skip)]
    pub is_settled: bool,
    #[serde(skip)]
    pub is_due_to_cool: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct HeatPoint {
    pub time_s: f64,
    /// By the resistance in this step alone.
    pub rise_k: f64,
    pub fitted_rise_k: f64,
}

impl Segment {
    pub fn new(start_s: f64, duration_s: f64, rms_current_a: f64, means: Option<[f64; 4]>) -> Self {
        Self {
            start_s,
            duration_s,
            rms_current_a,
            means,
        }
    }
}

/// `physics` is of the segments ahead of the first point. `None` with too few points. Points that
/// no winding explains give an empty result that is settled, so that the heating ends.
pub fn fit(
    segments: &[Segment],
    physics: Option<&Physics>,
    allowed_rise_k: f64,
) -> Option<Thermal> {
    let mut segments = segments.to_vec();
    let drop_v = physics.map_or(0.0, |it| it.constants_basis.curve.drop_v);
    (segments.iter_mut().flat_map(|it| &mut it.means)).for_each(|it| it[0] -= drop_v);
    if segments.iter().filter(|it| it.means.is_some()).count() < MIN_POINTS {
        return None;
    }
    Some(
        fit_enough(&segments, physics, allowed_rise_k).unwrap_or(Thermal {
            allowed_rise_k,
            is_settled: true,
            ..Thermal::default()
        }),
    )
}

fn fit_enough(
    segments: &[Segment],
    physics: Option<&Physics>,
    allowed_rise_k: f64,
) -> Option<Thermal> {
    let first = segments.iter().position(|it| it.means.is_some())?;
    let resistance = physics.and_then(|it| it.constants.resistance_ohm);
    let mut lags = Lags {
        segments,
        count: 0,
        cold_ohm: 0.0,
    };
    let mut best = lags.fit([[0.0; 4]])?;
    // The losses depend on the cold resistance, which in turn was measured with some heat.
    for pass in 0..3 {
        let early_k = lags.rises_k(&best.unknowns)[first / 2..first.max(1)]
            .iter()
            .fold(0.0, |sum, it| sum + it[0] + it[1])
            / (first.max(1) - first / 2) as f64;
        let warm_ohm = resistance.map(|it| it.value / (1.0 + COPPER_PER_K * early_k));
        lags.cold_ohm = Some(warm_ohm.unwrap_or(best.linear[0])).filter(|it| *it > 0.0)?;
        best = match pass {
            0 => choose(&mut lags)?,
            _ => lags.fit([best.unknowns])?,
        };
    }
    let sensors = physics
        .map(|it| it.constants_basis.sensors)
        .unwrap_or_default();
    let scales = 0.01
        * sensors
            .current_tolerance_pct
            .hypot(sensors.bus_tolerance_pct);
    // R's own interval holds the sensors' scales, which count once here and not twice.
    let of_resistance = resistance.map_or(ROUGH_RESISTANCE, |it| {
        ((0.5 * (it.high - it.low) / it.value).powi(2) - scales * scales)
            .max(0.0)
            .sqrt()
    });
    let allowance = ALLOWANCE.hypot(scales).hypot(2.0 * of_resistance);
    Some(conclude(&lags, &best, allowance, allowed_rise_k))
}

/// Fits one lag and two, and leaves `lags` with the count that it returns the fit of.
fn choose(lags: &mut Lags) -> Option<Fit> {
    let (last, duration_s) = (lags.segments.last()?, watched_s(lags));
    let ten_kelvin = (10.0 / (last.rms_current_a.powi(2) * lags.cold_ohm)).min(100.0);
    lags.count = 1;
    let one =
        lags.fit([0.05, 0.2, 1.0].map(|it| [ten_kelvin, it * duration_s, 1.0, 1.0].map(f64::ln)))?;
    let [k_per_w, time_s, ..] = one.unknowns.map(f64::exp);
    let both = Lags { count: 2, ..*lags };
    let starts = [
        [0.5 * k_per_w, 0.4 * time_s, k_per_w, 4.0 * time_s],
        [0.8 * k_per_w, 0.8 * time_s, k_per_w, 3.0 * duration_s],
        [0.2 * k_per_w, 0.1 * time_s, k_per_w, time_s],
        [0.2 * k_per_w, 0.02 * time_s, k_per_w, time_s],
    ];
    let is_needed = |two: &Fit| {
        let last_k = both.rises_k(&two.unknowns).pop().unwrap_or_default();
        (one.cost() - two.cost()) / 3.0 > SECOND_LAG_RATIO * noise(&both, two)
            && (two.unknowns[3] - two.unknowns[1]).abs() > MIN_SEPARATION.ln()
            && last_k[0].min(last_k[1]) > MIN_FRACTION * (last_k[0] + last_k[1])
    };
    let two = both.fit(starts.map(|it| it.map(f64::ln))).filter(is_needed);
    lags.count += usize::from(two.is_some());
    two.or(Some(one))
}

fn watched_s(lags: &Lags) -> f64 {
    let first = lags.segments.iter().find(|it| it.means.is_some());
    (first.zip(lags.segments.last())).map_or(0.0, |(a, b)| b.start_s + b.duration_s - a.start_s)
}

fn freedom(lags: &Lags, fit: &Fit) -> f64 {
    (fit.residuals.len() - 3 - 3 * lags.count) as f64
}

/// The variance of white noise that would mislead as much as the residuals do.
fn noise(lags: &Lags, fit: &Fit) -> f64 {
    // Every second point has the same load.
    let correlation = (dot(&fit.residuals, &fit.residuals[2..]) / fit.cost()).clamp(0.0, 0.9);
    let heat_v = |(segment, rise_k): (&Segment, [f64; 2])| {
        segment.rms_current_a * lags.cold_ohm * COPPER_PER_K * (rise_k[0] + rise_k[1])
    };
    let rises = lags.segments.iter().zip(lags.rises_k(&fit.unknowns));
    let misfit_v = MISFIT_FRACTION * rises.map(heat_v).fold(0.0, f64::max);
    fit.cost() / freedom(lags, fit) * (1.0 + correlation) / (1.0 - correlation)
        + misfit_v * misfit_v
}

fn conclude(lags: &Lags, fit: &Fit, allowance: f64, allowed_rise_k: f64) -> Thermal {
    let per_variance = student_95(freedom(lags, fit)).powi(2) * noise(lags, fit);
    let doubt = |gradient: Unknowns| (per_variance * lags.variance(fit, gradient)).sqrt();
    let estimate = |value: f64, doubt: f64| {
        let [low, high] = [-doubt, doubt].map(|it| value * it.exp());
        (doubt <= VAGUEST).then_some(Estimate { value, low, high })
    };
    let [first, first_s, second, second_s] = fit.unknowns.map(f64::exp);
    let second = if lags.count == 2 { second } else { 0.0 };
    let k_per_w = first + second;
    let own_doubt = doubt([first / k_per_w, 0.0, second / k_per_w, 0.0]);
    let mut times = vec![(first_s, doubt([0.0, 1.0, 0.0, 0.0]))];
    times.extend((lags.count == 2).then(|| (second_s, doubt([0.0, 0.0, 0.0, 1.0]))));
    times.sort_by(|a, b| b.0.total_cmp(&a.0));

    let (watched_s, (slowest_s, times_doubt)) = (watched_s(lags), times[0]);
    let is_trusted =
        lags.count == 2 || watched_s >= (LAGS_TO_TRUST * slowest_s).min(TIME_TO_TRUST_S);
    let mut resistance = estimate(k_per_w, own_doubt.hypot(allowance)).filter(|_| is_trusted);
    (resistance.iter_mut()).for_each(|it| it.high *= 1.0 + 2.0 * SERIES_FRACTION);
    let time = |index: usize| {
        let (time_s, doubt) = times.get(index).filter(|_| resistance.is_some())?;
        estimate(*time_s, doubt.hypot(ALLOWANCE))
    };
    let derived = |of: &dyn Fn(f64) -> f64| {
        let Estimate { value, low, high } = resistance?;
        let [value, a, b] = [value, low, high].map(|it| of(it * lags.cold_ohm));
        let (low, high) = (a.min(b), a.max(b));
        (low > 0.0 && high.is_finite()).then_some(Estimate { value, low, high })
    };
    let current_a = |k_per_a2: f64| {
        (allowed_rise_k / (k_per_a2 * (1.0 + COPPER_PER_K * allowed_rise_k))).sqrt()
    };
    let mean_square = |pair: &[Segment]| {
        let squares = pair
            .iter()
            .map(|it| it.duration_s * it.rms_current_a.powi(2));
        squares.sum::<f64>() / (pair[0].duration_s + pair[1].duration_s)
    };
    let pairs = lags
        .segments
        .windows(2)
        .filter(|it| it[0].means.and(it[1].means).is_some());
    let mean_square_a2 = pairs.map(mean_square).fold(0.0, f64::max);

    let (points, turns) = (
        points(lags, fit),
        (watched_s / slowest_s - LAGS_TO_TRUST) / LAGS_IN_A_TURN,
    );
    let gain_k =
        (points.first().zip(points.last())).map_or(0.0, |(a, b)| b.fitted_rise_k - a.fitted_rise_k);
    let is_known = |[times, least_s, most]: [f64; 3]| {
        watched_s >= least_s.max(times * slowest_s) && own_doubt.max(times_doubt) <= most
    };
    Thermal {
        resistance_k_per_w: resistance,
        time_constant_s: time(0),
        winding_time_constant_s: time(1),
        continuous_current_a: derived(&current_a),
        allowed_rise_k,
        final_rise_k: derived(&|it| ((it * mean_square_a2).recip() - COPPER_PER_K).recip()),
        is_settled: (resistance.is_some() && SETTLED.into_iter().any(is_known))
            || COLD.iter().any(|it| gain_k < it.0 && watched_s > it.1),
        is_due_to_cool: resistance.is_some() && turns > 0.0 && turns % 2.0 < 1.0,
        points,
        likely_current_a: (own_doubt <= VAGUEST).then(|| current_a(k_per_w * lags.cold_ohm)),
    }
}

fn points(lags: &Lags, fit: &Fit) -> Vec<HeatPoint> {
    let rises = lags.segments.iter().zip(lags.rises_k(&fit.unknowns));
    let fitted = rises.filter_map(|(it, rise_k)| Some((it, it.means?[1], rise_k[0] + rise_k[1])));
    let fitted = Vec::from_iter(fitted.zip(&fit.residuals));
    let heavier = fitted.windows(2).filter(|it| it[1].0.1 > it[0].0.1.abs());
    let point =
        |((segment, amps, fitted_rise_k), residual): ((&Segment, f64, f64), &f64)| HeatPoint {
            time_s: segment.start_s + 0.5 * segment.duration_s,
            rise_k: fitted_rise_k
                + residual / (weight(segment) * amps * lags.cold_ohm * COPPER_PER_K),
            fitted_rise_k,
        };
    heavier.map(|pair| point(pair[1])).collect()
}

#[cfg(test)]
mod tests;
