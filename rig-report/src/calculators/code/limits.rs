//! How far, and which way, the code may drive the motor.

use motor_analysis::dynamics::Dynamics;
use motor_analysis::warning::{Cause, Warning};
use rig_core::data::Run;
use rig_core::profile::Profile;

use super::options::{CodeOptions, Encoder, Language};
use super::source::rounded;
use crate::text::figure;

pub(super) struct OutputLimits {
    /// Without a sign, turning backwards reads as too much speed, and a plain PI runs away.
    pub has_signed_speed: bool,
    /// In units of the output, either way.
    limit: f64,
    /// Why that is less than full duty, if it is.
    pub warning: Option<Warning>,
}

impl OutputLimits {
    pub fn new(
        options: &CodeOptions,
        run: Option<&Run>,
        dynamics: Option<&Dynamics>,
        profile: Option<&Profile>,
    ) -> Self {
        let rigs_encoder = (profile.map(|it| it.tachometer())).or(dynamics.map(|it| it.tachometer));
        let has_signed_speed = match options.encoder {
            // The sketch only counts edges.
            _ if options.language == Language::Arduino => false,
            Some(encoder) => encoder == Encoder::Quadrature,
            None => run.is_none() || rigs_encoder.is_some_and(|it| it.counts_per_pulse > 1),
        };
        let supply_v = options.supply.or(dynamics.map(|it| it.resting_v));
        let ceiling = duty_ceiling(run, profile, supply_v).filter(|(duty, _)| *duty < 1.0);
        let limit = (ceiling.as_ref()).map_or(options.output_max(), |(duty, _)| {
            rounded(duty * options.output_max())
        });
        let warning = ceiling.map(|(_, reason)| {
            let output_max = options.output_max();
            Cause::CodeLimitsOutput {
                limit,
                output_max,
                reason,
            }
            .into()
        });
        Self {
            has_signed_speed,
            limit,
            warning,
        }
    }

    /// Of the PI's own output, before any direction is given to it.
    pub fn range(&self) -> [f64; 2] {
        match self.has_signed_speed {
            true => [-self.limit, self.limit],
            false => [0.0, self.limit],
        }
    }
}

/// The highest duty that the rig would apply on this supply, and why.
fn duty_ceiling(
    run: Option<&Run>,
    profile: Option<&Profile>,
    supply_v: Option<f64>,
) -> Option<(f64, String)> {
    let motor = run.and_then(|it| it.motor_type.as_ref());
    if let Some((motor, supply_v)) = motor.zip(supply_v) {
        let [rated, supply] = [motor.facts.rated_v, supply_v].map(figure);
        let reason = format!("the motor is rated for {rated} V and the supply is {supply} V");
        return Some((motor.facts.max_duty(supply_v), reason));
    }
    let bench = profile?.bench();
    let allowed_fraction = supply_v.map_or(1.0, |it| (bench.max_bus_v / it).min(1.0));
    let reason = format!(
        "the run allowed a duty of {} on at most {} V",
        bench.max_duty, bench.max_bus_v
    );
    Some((bench.max_duty * allowed_fraction, reason))
}
