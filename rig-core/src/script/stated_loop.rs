//! The `[loop]` table: somebody else's controller, for the board to emulate.

use motor_analysis::tuning::{DigitalLoop, SpeedMeasure};

use super::scope::Scope;
use super::syntax::{Field, LoopTable};
use crate::data::{TICK_S, seconds};
use crate::input::SourceError;

const LONGEST_PERIOD_TICKS: u32 = 1000;

pub(super) fn resolve(scope: &Scope, table: &LoopTable) -> Result<DigitalLoop, SourceError> {
    if let Some(driver) = scope.devices().driver() {
        let name = &driver.name;
        let message =
            format!("device `{name}` runs its own loop, and can emulate no other; remove `[loop]`");
        return Err(scope.error(&table.period, message));
    }
    let numbers = [
        &table.counts_per_rev,
        &table.speed_filter,
        &table.output_steps,
    ];
    for field in numbers.into_iter().flatten().chain([&table.period]) {
        if scope.quantity(field)?.is_guess() {
            let message = "the loop is set before anything is measured; give a plain value";
            return Err(scope.error(field, message));
        }
    }
    let encoder = scope.profile.tachometer();
    let own_counts = encoder.pulses_per_rev * encoder.counts_per_pulse;
    let unless_zero = |key, field: &Option<Field>, most| {
        let value = field.as_ref().map(|it| scope.integer(key, it, 0..=most));
        Ok::<_, SourceError>(value.transpose()?.filter(|value| *value > 0))
    };
    let counts_per_rev = unless_zero("counts_per_rev", &table.counts_per_rev, own_counts)?;
    let measure = measure(scope, &table.measure)?;
    let period_s = period_s(scope, &table.period)?;
    let mut controller = DigitalLoop::new(period_s, measure, counts_per_rev).reading(&encoder);
    if measure == SpeedMeasure::Edges && controller.counts_per_rev != Some(encoder.pulses_per_rev) {
        let message = format!(
            "the board can time only its encoder's own {} pulses a turn; leave `counts_per_rev` \
             out, or measure by \"counts\"",
            encoder.pulses_per_rev
        );
        return Err(scope.error(&table.measure, message));
    }
    controller.output_steps = unless_zero("output_steps", &table.output_steps, u16::MAX.into())?;
    if let Some(field) = &table.speed_filter {
        controller.filter_s = scope.seconds("speed_filter", field)?;
        if !(0.0..=10.0).contains(&controller.filter_s) {
            return Err(scope.error(field, "`speed_filter` must be from 0 ms to 10 s"));
        }
    }
    Ok(controller)
}

fn period_s(scope: &Scope, field: &Field) -> Result<f64, SourceError> {
    let period_s = scope.seconds("period", field)?;
    let ticks = ((period_s / TICK_S).round() as u32).clamp(1, LONGEST_PERIOD_TICKS);
    if (seconds(ticks) - period_s).abs() > 1e-9 {
        let message = format!(
            "`period` is {period_s} s, but the board's loop runs every 1 to \
             {LONGEST_PERIOD_TICKS} whole milliseconds; the nearest is \"{ticks}ms\""
        );
        return Err(scope.error(field, message));
    }
    Ok(seconds(ticks))
}

fn measure(scope: &Scope, field: &Field) -> Result<SpeedMeasure, SourceError> {
    match scope.text(field)?.as_str() {
        "counts" => Ok(SpeedMeasure::Counts),
        "edges" => Ok(SpeedMeasure::Edges),
        other => {
            let message = format!("`measure` is `{other}`; write \"counts\" or \"edges\"");
            Err(scope.error(field, message))
        }
    }
}
