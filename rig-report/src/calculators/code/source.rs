//! Fills in a language's template.
//!
//! A template is the program, with `@name@` for each value. A line that starts with `+` is kept
//! only with feedforward and one with `-` only without. In the sketch, `#` and `~` do the same for
//! counting and for timing edges. Ahead of those, `!` and `?` do it for a speed with and without a sign.

use motor_analysis::tuning::SpeedMeasure;

use super::options::Language;
use super::{Context, GeneratedCode, header};

const C: &str = include_str!("templates/c.in");
const ARDUINO: &str = include_str!("templates/arduino.in");
const RUST: &str = include_str!("templates/rust.in");
const PYTHON: &str = include_str!("templates/python.in");
/// Of the top speed. A target that followed a wild setpoint any further would wind the loop up.
const MAX_TARGET_RATIO: f64 = 2.0;

pub(super) fn file(found: &GeneratedCode, context: &Context) -> String {
    let (has_feedforward, counts) = (
        found.feedforward.is_some(),
        found.controller.measure == SpeedMeasure::Counts,
    );
    let pi = |text| {
        let text = choose(text, ['!', '?'], context.limits.has_signed_speed);
        choose(&text, ['+', '-'], has_feedforward)
    };
    let (comment, mut program) = match context.options.language {
        Language::C => ("//", pi(C)),
        Language::Arduino => (
            "//",
            format!(
                "#include <Arduino.h>\n\n{}{}",
                pi(C),
                choose(ARDUINO, ['#', '~'], counts)
            ),
        ),
        Language::Rust => ("//", pi(RUST)),
        Language::Python => ("#", pi(PYTHON)),
    };
    for (name, value) in values(found, context) {
        program = program.replace(&format!("@{name}@"), &value);
    }
    let commented = |line: &String| format!("{}\n", format!("{comment} {line}").trim_end());
    let header: String = header::lines(found, context)
        .iter()
        .map(commented)
        .collect();
    format!("{header}\n{program}")
}

/// Keeps the lines with one of two marks, without the mark, and all that have neither.
fn choose(template: &str, [first, second]: [char; 2], is_first: bool) -> String {
    let (kept, dropped) = if is_first {
        (first, second)
    } else {
        (second, first)
    };
    let lines = template
        .split_inclusive('\n')
        .filter(|it| !it.starts_with(dropped));
    lines
        .map(|it| it.strip_prefix(kept).unwrap_or(it))
        .collect()
}

fn values(found: &GeneratedCode, context: &Context) -> Vec<(&'static str, String)> {
    let (controller, options) = (&found.controller, context.options);
    let edges_per_rev = controller.counts_per_rev.unwrap_or(0);
    let encoder = context.dynamics.map(|it| it.tachometer);
    let is_quadrature = encoder
        .is_some_and(|it| it.counts_per_pulse == 4 && edges_per_rev == 4 * it.pulses_per_rev);
    let supply_v = found.supply_v.unwrap_or(0.0);
    let [ks, kv, ka] = found
        .feedforward
        .map_or([0.0; 3], |it| [it.ks.value, it.kv.value, it.ka.value]);
    let numbers = [
        ("period_s", controller.period_s),
        ("lower_limit", context.limits.range()[0]),
        ("upper_limit", context.limits.range()[1]),
        ("output_max", options.output_max()),
        ("kp", found.kp),
        ("ki", found.ki),
        ("supply_v", rounded(supply_v)),
        ("ks", rounded(ks)),
        ("kv", rounded(kv)),
        ("ka", rounded(ka)),
        ("follow", rounded(context.follow_fraction)),
        ("max_target", rounded(MAX_TARGET_RATIO * supply_v / kv)),
        ("edges_per_rev", edges_per_rev.into()),
        ("units_per_rps", 60.0 * context.units_per_rpm),
        ("filter_fraction", rounded(controller.filter_gain())),
    ];
    let words = [
        ("period_us", format!("{:.0}", 1e6 * controller.period_s)),
        ("quadrature", is_quadrature.to_string()),
        ("unit", context.unit.into()),
    ];
    let numbers = numbers.map(|(name, value)| (name, literal(value)));
    numbers.into_iter().chain(words).collect()
}

/// Five digits: more than any model knows, and few enough to type.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}

/// With a point or an exponent, which makes it a float in every one of the languages.
pub(super) fn literal(value: f64) -> String {
    format!("{:?}", value as f32)
}
