//! What trying a loop on the motor showed.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The closed loop as the model predicts it, against the motor.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = Verification)]
#[non_exhaustive]
pub struct Trial {
    /// Null in a run that an earlier release analysed.
    pub outcome: Option<TrialOutcome>,
    /// What was proven, or why not.
    pub reason: Option<String>,
    /// By how much Kp was raised on the motor, without the loop ringing.
    pub checked_gain_margin: Option<f64>,
    /// The lowest Kp at which the motor rang in that check.
    pub ringing_kp: Option<f64>,
    /// The step that changed the setpoint.
    pub setpoint_step: Option<String>,
    pub step_rpm: Option<f64>,
    /// How many such steps were averaged.
    pub repeats: usize,
    /// The duty or the current reached its limit in that step, where the linear prediction no longer holds.
    pub saturated: bool,
    pub predicted_overshoot_pct: Option<f64>,
    pub measured_overshoot_pct: Option<f64>,
    /// Half of its 95% interval, in points.
    pub overshoot_uncertainty_pct: Option<f64>,
    pub predicted_rise_time_s: Option<f64>,
    pub measured_rise_time_s: Option<f64>,
    pub predicted_settling_time_s: Option<f64>,
    pub measured_settling_time_s: Option<f64>,
    /// The step that changed the load.
    pub load_step: Option<String>,
    /// Needs an open-loop load step too, which shows how strong the load is.
    pub predicted_dip_rpm: Option<f64>,
    pub measured_dip_rpm: Option<f64>,
    /// Half of its 95% interval.
    pub dip_uncertainty_rpm: Option<f64>,
    /// The time constant with which the load came on in open loop.
    pub load_lag_s: Option<f64>,
    pub predicted_recovery_time_s: Option<f64>,
    pub measured_recovery_time_s: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TrialOutcome {
    Proven,
    Disagrees,
    CouldNotBeMeasured,
}

impl fmt::Display for TrialOutcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Proven => "proven",
            Self::Disagrees => "disagrees",
            Self::CouldNotBeMeasured => "could not be measured",
        })
    }
}
