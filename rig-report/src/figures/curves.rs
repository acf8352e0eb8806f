//! A voltage sweep, a torque curve, a winding's heating, and the drift of an endurance run.

use motor_analysis::thermal::Thermal;
use rig_core::data::{Bin, Drift, Endurance, TorquePoint, TorqueSweep, VoltageSweep};

use crate::curve::Curve;
use crate::plot::{Figure, Panel, Series};

const PANEL_PX: u32 = 170;

pub(crate) fn curve_figure(curve: Curve) -> Figure<'static> {
    match curve {
        Curve::Drift(_, so_far) => endurance(so_far),
        Curve::Voltage(sweep) => voltage_sweep(sweep),
        Curve::Torque(sweep) => torque_curve(sweep),
        Curve::Heat(thermal) => heat_run(thermal),
    }
}

/// What a torque is multiplied by on an axis that reaches `highest_nm`, and the axis's title.
pub(crate) fn torque_axis(highest_nm: f64) -> (f64, &'static str) {
    match highest_nm < 1.0 {
        true => (1e3, "shaft torque (mN·m)"),
        false => (1.0, "shaft torque (N·m)"),
    }
}

fn dots<T>(points: &[T], at: impl Fn(&T) -> (f64, f64)) -> Series<'static> {
    let (x, y): (Vec<_>, Vec<_>) = points.iter().map(at).unzip();
    Series::points("", x, y)
}

fn voltage_sweep(sweep: &VoltageSweep) -> Figure<'static> {
    let panel = |title| Panel::new(title).height(PANEL_PX).level(0.0, "");
    let mut speed = panel("speed (rpm)").series(dots(&sweep.points, |it| (it.volts, it.speed_rpm)));
    if let Some(start_v) = sweep.start_v {
        speed = speed.marker(start_v.value, 0.0, "starts");
    }
    let top_v = sweep
        .points
        .last()
        .map(|it| it.volts)
        .or(sweep.start_v.map(|it| it.high));
    let figure = Figure::new("", "at the motor (V)")
        .x_range(0.0..1.04 * top_v.unwrap_or(1.0))
        .panel(speed);
    if sweep.points.iter().all(|it| it.current_a.is_none()) {
        return figure;
    }
    let current = dots(&sweep.points, |it| {
        (it.volts, it.current_a.unwrap_or(f64::NAN))
    });
    figure.panel(panel("current (A)").series(current))
}

fn torque_curve(sweep: &TorqueSweep) -> Figure<'static> {
    let (best, most) = (sweep.best_efficiency, sweep.most_power);
    let highest = |of: fn(&TorquePoint) -> f64| sweep.points.iter().map(of).fold(0.0, f64::max);
    let highest_nm = highest(|it| it.torque_nm);
    let (per_nm, x_title) = torque_axis(highest_nm);
    let panel = |title: &str, y: fn(&TorquePoint) -> f64| {
        // The room above is for a marker's label.
        let panel = Panel::new(title)
            .height(110)
            .y_range(0.0..1.25 * highest(y));
        panel.series(dots(&sweep.points, |it| (per_nm * it.torque_nm, y(it))))
    };
    Figure::new("", x_title)
        .x_range(0.0..1.04 * per_nm * highest_nm)
        .panel(panel("speed (rpm)", |it| it.speed_rpm))
        .panel(panel("current (A)", |it| it.current_a))
        .panel(panel("output (W)", |it| it.output_w).marker(
            per_nm * most.torque_nm,
            most.output_w,
            "most",
        ))
        .panel(panel("efficiency (%)", |it| it.efficiency_pct).marker(
            per_nm * best.torque_nm,
            best.efficiency_pct,
            "best",
        ))
}

fn heat_run(thermal: &Thermal) -> Figure<'static> {
    let column = |of: fn(&_) -> f64| Vec::from_iter(thermal.points.iter().map(of));
    let rise = Panel::new("winding over the room (K)")
        .height(2 * PANEL_PX)
        .level(0.0, "")
        .series(Series::points(
            "from its resistance",
            column(|it| it.time_s),
            column(|it| it.rise_k),
        ))
        .series(
            Series::line(
                "fitted",
                column(|it| it.time_s),
                column(|it| it.fitted_rise_k),
            )
            .bridge_gaps(),
        );
    Figure::new("", "time (s)").panel(rise)
}

fn endurance(so_far: &Endurance) -> Figure<'static> {
    let middle = |it: &Bin| f64::from(it.first_cycle) + 0.5 * f64::from(it.count - 1);
    let panel = |drift: &Drift| {
        // One stroke for each bin: NaN lifts the pen.
        let strokes = drift
            .bins
            .iter()
            .flat_map(|it| [it.low, it.high, f64::NAN].map(|y| (middle(it), y)));
        let (x, y): (Vec<_>, Vec<_>) = strokes.unzip();
        let panel = Panel::new(&drift.metric)
            .height(PANEL_PX)
            .series(dots(&drift.bins, |it| (middle(it), it.mean)))
            .series(Series::line("", x, y).bridge_gaps().style(0));
        (drift.min.into_iter().chain(drift.max)).fold(panel, |panel, it| panel.level(it, "limit"))
    };
    let frame = Figure::new("", "cycle")
        .whole_x()
        .x_range(0.0..1.01 * f64::from(so_far.cycles) + 1.0);
    so_far.drift.iter().map(panel).fold(frame, Figure::panel)
}
