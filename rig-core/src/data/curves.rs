//! What the steps that are marked as points add up to.

use motor_analysis::Estimate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What a step is a point of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PointOf {
    /// A slow ramp from rest, for the starting voltage.
    Start,
    Voltage,
    Torque,
    Heat,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct VoltageSweep {
    /// At which the shaft breaks away from rest.
    pub start_v: Option<Estimate>,
    pub points: Vec<VoltagePoint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct VoltagePoint {
    /// The duty times the bus.
    pub volts: f64,
    pub speed_rpm: f64,
    pub current_a: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TorqueSweep {
    /// False where the torque is worked out from Ke and the current.
    pub has_meter: bool,
    pub best_efficiency_pct: Estimate,
    /// Of the points. Where either is the one with the most torque, the motor's own lies beyond it.
    pub best_efficiency: TorquePoint,
    pub most_power: TorquePoint,
    /// By rising torque.
    pub points: Vec<TorquePoint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TorquePoint {
    pub torque_nm: f64,
    pub volts: f64,
    pub speed_rpm: f64,
    pub current_a: f64,
    pub output_w: f64,
    pub efficiency_pct: f64,
}
