//! The first-order-plus-delay plant, G(s) = K·exp(−td·s) / (τ·s + 1), exact and as estimated.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// One plant with exact parameters.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Plant {
    /// Output units per input unit.
    pub gain: f64,
    pub ramp_time_s: f64,
    pub delay_s: f64,
}

/// A value with its 95% interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// A value that may be off by this fraction of itself, either way.
    pub fn within(value: f64, fraction: f64) -> Self {
        let error = value.abs() * fraction;
        Self {
            value,
            low: value - error,
            high: value + error,
        }
    }

    /// With its interval stretched to hold `other`.
    pub(crate) fn reaching(self, other: f64) -> Self {
        Self {
            low: self.low.min(other),
            high: self.high.max(other),
            ..self
        }
    }
}

/// A plant as identified from data.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Model {
    /// Output units per input unit: rpm per unit duty on a rig.
    pub gain: Estimate,
    pub delay_s: Estimate,
    pub ramp_time_s: Estimate,
    /// 100·(1 − |y − model| / |y − mean y|).
    pub fit_pct: f64,
}

impl Model {
    /// A plant whose three parameters may each be off by this fraction, either way.
    pub fn within(plant: Plant, fraction: f64) -> Self {
        Self {
            gain: Estimate::within(plant.gain, fraction),
            delay_s: Estimate::within(plant.delay_s, fraction),
            ramp_time_s: Estimate::within(plant.ramp_time_s, fraction),
            fit_pct: 100.0,
        }
    }

    /// The best estimate, without its intervals.
    pub fn plant(&self) -> Plant {
        Plant {
            gain: self.gain.value,
            ramp_time_s: self.ramp_time_s.value,
            delay_s: self.delay_s.value,
        }
    }
}
