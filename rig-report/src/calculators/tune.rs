//! Every tuning rule for one model.

use motor_analysis::WarningCode;
use motor_analysis::dynamics::Dynamics;
use motor_analysis::tuning::{Recommendation, SampledLoop, TuningRule, recommend};
use rig_core::data::{Run, TICK_S};
use rig_core::input::quantity::Seconds;
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

use super::{DesignError, ModelOptions};

#[derive(Debug, Clone, clap::Args, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TuneOptions {
    /// The full-scale speed, to report the normalised gain and Kp too
    #[arg(long, value_name = "RPM")]
    full_scale: Option<f64>,
    /// The period of a digital controller, half of which adds to the delay
    #[arg(long, value_name = "DUR")]
    #[param(value_type = Option<String>)]
    control_period: Option<Seconds>,
    /// A Kp of your own to assess beside the rules, in duty per rpm
    #[arg(long, allow_hyphen_values = true)]
    kp: Option<f64>,
    /// The Ti that goes with it
    #[arg(long, value_name = "DUR")]
    #[param(value_type = Option<String>)]
    ti: Option<Seconds>,
}

impl TuneOptions {
    /// On the run's own `dynamics`, where it still has them.
    pub fn calculate(
        &self,
        model: &ModelOptions,
        run: Option<&Run>,
        dynamics: Option<&Dynamics>,
    ) -> Result<Recommendation, DesignError> {
        let mut request = model.request(run)?;
        request.full_scale = self.full_scale.or(request.full_scale);
        request.control_period_s = self
            .control_period
            .map(|time| time.0)
            .or(request.control_period_s);
        // The dynamics have the hold of the board's own tick in them.
        let later_s = 0.5 * (request.control_period_s.unwrap_or(TICK_S) - TICK_S).clamp(0.0, 10.0);
        let doubt = model.uncertainty.unwrap_or(0.0) / 100.0;
        let responses = dynamics.map(|it| it.responses_within(doubt, later_s));
        let loops: Vec<_> = (responses.into_iter().flatten().map(SampledLoop::new)).collect();
        let mut report = recommend(&request, &loops)?;
        let doubts =
            (run.and_then(|run| run.analysis.as_ref()).into_iter()).flat_map(|it| &it.warnings);
        let unheeded = doubts.filter(|it| {
            super::is_of_ringing(it)
                || (loops.is_empty() && it.code == WarningCode::ResidualStructure)
        });
        report.warnings.extend(unheeded.cloned());
        match (self.kp, self.ti) {
            (Some(kp), Some(Seconds(ti_s))) => {
                let given = SampledLoop::assess_request(&request, &loops, kp, ti_s)?;
                report.rules.insert(TuningRule::Given, given);
            }
            (None, None) => {}
            _ => return Err(DesignError::HalfOfGains),
        }
        Ok(report)
    }
}
