//! Speed, current, power and efficiency against torque: drawn, and at the points that matter.

use maud::{Markup, PreEscaped, html};
use motor_analysis::constants::Basis;
use rig_core::data::TorquePoint;

use super::performance::{Performance, Point};
use crate::figures::torque_axis;
use crate::html::markup::table;
use crate::plot::{Figure, Panel, Series};
use crate::text::quantity;

const WIDTH_PX: u32 = 420;
const PANEL_PX: u32 = 118;

pub fn against_torque(
    performance: Option<&Performance>,
    basis: &Basis,
    measured: &[TorquePoint],
) -> Markup {
    html! {
        section.performance {
            h2 { "Against shaft torque, at " (quantity(basis.rated_v, "V")) }
            @match performance {
                Some(performance) => {
                    div.curves { @for figure in figures(performance, basis, measured) { (PreEscaped(figure.to_svg())) } }
                    (working_points(performance))
                }
                None => p { "There are no curves, since the no-load speed or the stall torque is unknown." },
            }
            p.hint {
                "Measured up to " (quantity(basis.highest_current_a, "A")) ", "
                (quantity(basis.highest_v, "V")) " and " (quantity(basis.highest_speed_rpm, "rpm")) ". "
                @if performance.is_some() {
                    "The curves are those of the fitted model: solid up to that current, and dashed "
                    "on grey beyond it. Higher volts and speeds are extrapolated too. "
                    "The curves leave out heating, and are no rating."
                    @if !measured.is_empty() { " The dots are the torque curve's points, moved along the model to these volts." }
                }
            }
        }
    }
}

fn working_points(performance: &Performance) -> Markup {
    let named = [
        ("No load", Some(performance.no_load())),
        ("Best efficiency", performance.best_efficiency()),
        ("Current allowed", performance.at_current_allowed()),
        ("Most power", Some(performance.most_power())),
        ("Stall", Some(performance.stall())),
    ];
    let known = named.into_iter().filter_map(|(name, it)| Some((name, it?)));
    let mut points = Vec::from_iter(known);
    points.sort_by(|a, b| a.1.torque_nm.total_cmp(&b.1.torque_nm));
    let row = |(name, point): (&str, Point)| {
        [
            name.into(),
            quantity(point.torque_nm, "N·m"),
            quantity(point.speed_rpm, "rpm"),
            quantity(point.current_a, "A"),
            quantity(point.power_w, "W"),
            match performance.knows_efficiency {
                true => format!("{:.0}%", point.efficiency_pct),
                false => "unknown".into(),
            },
            if point.is_measured {
                "measured"
            } else {
                "extrapolated"
            }
            .into(),
        ]
    };
    let header = [
        "Point",
        "Torque",
        "Speed",
        "Current",
        "Output",
        "Efficiency",
        "Range of current",
    ];
    table(header, points.into_iter().map(row))
}

fn figures(
    performance: &Performance,
    basis: &Basis,
    measured: &[TorquePoint],
) -> [Figure<'static>; 2] {
    let stall = performance.stall();
    let (per_nm, x_title) = torque_axis(stall.torque_nm);
    let measured = Vec::from_iter(measured.iter().map(|it| performance.moved(it)));
    let x = |point: &Point| per_nm * point.torque_nm;
    let windows = performance.windows();
    let panel = |title: &str, has_legend: bool, y: fn(&Point) -> f64| {
        let highest = windows
            .iter()
            .flatten()
            .chain(&measured)
            .map(y)
            .fold(0.0, f64::max);
        // The room above is for a marker's label.
        let mut panel = Panel::new(title)
            .height(PANEL_PX)
            .y_range(0.0..1.25 * highest);
        for (points, label) in windows.iter().zip(["measured range", "extrapolated"]) {
            let (xs, ys): (Vec<_>, Vec<_>) = points.iter().map(|it| (x(it), y(it))).unzip();
            let label = if has_legend && !xs.is_empty() {
                label
            } else {
                ""
            };
            panel = panel.series(Series::line(label, xs, ys).bridge_gaps());
        }
        if !measured.is_empty() {
            let (xs, ys): (Vec<_>, Vec<_>) = measured.iter().map(|it| (x(it), y(it))).unzip();
            panel = panel.series(Series::points("", xs, ys));
        }
        panel
    };
    let mut frame = Figure::new("", x_title)
        .width(WIDTH_PX)
        .x_range(0.0..x(&stall));
    if let Some(edge) = windows[1].first() {
        frame = frame.span(x(edge)..x(&stall), "");
    }
    if let Some(point) = performance.at_current_allowed() {
        let label = format!("{} allowed", quantity(point.current_a, "A"));
        frame = frame.event(x(&point), label);
    }

    let speed = panel("speed (rpm)", true, |it| it.speed_rpm)
        .level(basis.highest_speed_rpm, "fastest measured");
    let current = panel("current (A)", false, |it| it.current_a);
    let most = performance.most_power();
    let power =
        panel("output (W)", true, |it| it.power_w).marker(x(&most), most.power_w, "most power");
    let mut output = frame.clone().panel(power);
    if let Some(best) = performance.best_efficiency() {
        let efficiency = panel("efficiency (%)", false, |it| it.efficiency_pct);
        output = output.panel(efficiency.marker(x(&best), best.efficiency_pct, "best efficiency"));
    }
    [frame.panel(speed).panel(current), output]
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    /// Of a motor that takes 0.1 A without a load, and 2 A at stall.
    fn section(known: &[&str], highest_current_a: f64) -> String {
        let mut constants = json!({});
        for name in known {
            constants[name] = json!({ "value": 1, "low": 1, "high": 1 });
        }
        let curve = json!({ "resistance_ohm": 6, "ke_v_s_per_rad": 0.1, "drop_v": 0, "drag": [0.01, 0, 0] });
        let basis = json!({
            "rated_v": 12, "supply_v": 12, "sensors": {}, "curve": curve,
            "highest_v": 9, "highest_current_a": highest_current_a, "highest_speed_rpm": 800,
        });
        let physics =
            json!({ "constants": constants, "constants_unknown": {}, "constants_basis": basis });
        let physics = from_value(physics).unwrap();
        let performance = Performance::of(&physics, None);
        against_torque(performance.as_ref(), &physics.constants_basis, &[]).into_string()
    }

    const ALL: [&str; 3] = ["stall_torque_nm", "no_load_speed_rpm", "no_load_current_a"];

    #[test]
    fn what_rests_on_an_unknown_constant_is_left_out() {
        let panels = |known| section(known, 1.0).matches("class=\"panel\"").count();
        assert_eq!([&ALL[..], &ALL[..2], &ALL[1..]].map(panels), [4, 3, 0]);
        assert!(!section(&ALL[..2], 1.0).contains("Best efficiency"));
    }

    #[test]
    fn a_curve_may_be_all_measured_or_all_extrapolated() {
        let windows = |highest_a| {
            let html = section(&ALL, highest_a);
            [">measured range<", ">extrapolated</text>"].map(|legend| html.contains(legend))
        };
        assert_eq!(
            [0.05, 1.0, 3.0].map(windows),
            [[false, true], [true, true], [true, false]]
        );
    }
}
