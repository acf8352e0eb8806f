//! What a generated file says about itself.

use motor_analysis::Estimate;
use motor_analysis::tuning::Feedforward;

use super::{Context, GeneratedCode};
use crate::text::{duration, figure, loop_rate, optional};

const LABEL_WIDTH: usize = 13;
const TEXT_WIDTH: usize = 82;

/// Without comment marks.
pub(super) fn lines(found: &GeneratedCode, context: &Context) -> Vec<String> {
    let (controller, unit) = (&found.controller, context.unit);
    let filter = match controller.filter_s > 0.0 {
        true => format!(
            ": speed += {} * (reading - speed)",
            figure(controller.filter_gain())
        ),
        false => ", with no filter".into(),
    };
    let mut rows = vec![
        ("Model", model(context)),
        (
            "Period",
            vec![format!(
                "{}; ask again for any other",
                duration(controller.period_s)
            )],
        ),
        (
            "Speed",
            wrapped(&format!("in {unit}; the loop {controller}{filter}")),
        ),
        ("Sign", wrapped(sign(context))),
        ("Output", wrapped(&output(found, context))),
        ("Predicted", prediction(found)),
    ];
    rows.extend(
        found
            .feedforward
            .map(|it| ("Feedforward", feedforward(&it, unit))),
    );
    rows.extend(
        found
            .warnings
            .iter()
            .map(|it| ("Warning", wrapped(&it.message))),
    );

    let mut lines = vec![
        format!(
            "A PI speed controller for {}.",
            loop_rate(controller.period_s)
        ),
        String::new(),
    ];
    lines.extend(rows.into_iter().flat_map(labelled));
    lines.extend([String::new(), "The PI alone, in a library:".into()]);
    let libraries = found.libraries.named();
    lines.extend(
        libraries
            .map(|(name, it)| (name, it.setup.clone()))
            .flat_map(labelled),
    );
    lines
}

fn model(context: &Context) -> Vec<String> {
    let plant = context.request.plant;
    let values = format!(
        "gain {} rpm at full duty, ramp time {}, delay {}",
        figure(plant.gain),
        duration(plant.ramp_time_s),
        duration(plant.delay_s)
    );
    let Some(run) = context.run else {
        return vec![values];
    };
    // Quoted and escaped, so that nothing in a user's text can end the comment or continue it.
    let unit = run.dut.as_ref().map(|it| format!(" of motor {it:?}"));
    let date = run.created_at.strftime("%F");
    let origin = format!(
        "run {}, {:?}{} on {date}",
        run.id,
        run.script,
        unit.unwrap_or_default()
    );
    let swapped = (context.dynamics.filter(|it| !it.tachometer.is_reported()))
        .map(|_| "(this loop's speed measurement replaces the rig's in that delay)".into());
    [origin, values].into_iter().chain(swapped).collect()
}

fn sign(context: &Context) -> &'static str {
    match context.limits.has_signed_speed {
        true => {
            "the speed must be negative in reverse, or the motor runs away; for a speed with no \
             sign, ask again with `encoder` single"
        }
        false => "the speed needs none: the output never opposes the setpoint, and 0 gives 0",
    }
}

fn output(found: &GeneratedCode, context: &Context) -> String {
    let supply = found.supply_v.map(|it| format!(" on {} V", figure(it)));
    let reach = match context.limits.warning {
        Some(_) => "but the code stops short of it",
        None => "and the motor must stand that",
    };
    let full_duty = context.options.output_max();
    format!(
        "{full_duty} is full duty{}, {reach}",
        supply.unwrap_or_default()
    )
}

fn prediction(found: &GeneratedCode) -> Vec<String> {
    let [rise, settling] =
        [found.rise_time_s, found.settling_time_s].map(|it| optional(it, duration));
    vec![
        format!(
            "overshoot {:.1}%, rise {rise}, settling {settling}, unless the output saturates",
            found.overshoot_pct
        ),
        format!(
            "Ms {:.2}, gain margin {:.2}, phase margin {:.0} degrees",
            found.max_sensitivity, found.gain_margin, found.phase_margin_deg
        ),
    ]
}

fn feedforward(found: &Feedforward, unit: &str) -> Vec<String> {
    let line = |name: &str, it: Estimate, per: String| {
        let [value, low, high] = [it.value, it.low, it.high].map(figure);
        let interval = (it.low < it.high).then(|| format!(" ({low} to {high})"));
        format!("{name} {value}{} V{per}", interval.unwrap_or_default())
    };
    vec![
        line("kS", found.ks, String::new()),
        line("kV", found.kv, format!(" per {unit}")),
        line("kA", found.ka, format!(" per {unit} per second")),
    ]
}

fn labelled((label, lines): (&str, Vec<String>)) -> impl Iterator<Item = String> {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels
        .zip(lines)
        .map(|(label, line)| format!("{label:LABEL_WIDTH$}{line}"))
}

fn wrapped(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines
            .last_mut()
            .filter(|it| it.len() + word.len() < TEXT_WIDTH)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}
