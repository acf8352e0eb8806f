//! A voltage sweep, a torque curve, a heat run and an endurance run, each as values and a figure.
//! The terminal, Markdown, the report and the datasheet all show these.

use motor_analysis::Estimate;
use motor_analysis::thermal::Thermal;
use rig_core::data::{Bin, Endurance, Run, TorquePoint, TorqueSweep, VoltageSweep};

use crate::figures::View;
use crate::plot::{Figure, Panel, Series};
use crate::text::{figure, quantity, roughly};

const PANEL_PX: u32 = 150;

pub(crate) struct Curve {
    pub title: &'static str,
    /// A name, a value, and its interval if it has one.
    pub rows: Vec<[String; 3]>,
    pub remarks: Vec<String>,
    pub figure: Figure<'static>,
}

pub(crate) fn of(run: &Run) -> Vec<Curve> {
    let swept = run.analysis.iter().flat_map(|it| {
        let voltage = it.voltage_sweep.iter().map(voltage_sweep);
        (voltage.chain(it.torque_curve.iter().map(torque_curve)))
            .chain(it.thermal.iter().map(heat_run))
    });
    run.endurance
        .iter()
        .map(|it| endurance(run, it))
        .chain(swept)
        .collect()
}

/// The first that the run has, as SVG.
pub fn render(run: &Run, view: View) -> Option<String> {
    let curve = of(run).into_iter().next()?;
    let title = format!("{}: run {}", curve.title, run.id);
    let figure = curve.figure.title(if view.titled { &title } else { "" });
    Some(figure.width(view.width_px).to_svg())
}

/// Nothing for a value that is not known.
fn estimated(name: &str, estimate: Option<Estimate>, unit: &str) -> Option<[String; 3]> {
    let Estimate { value, low, high } = estimate?;
    let [value, low, high] = [value, low, high].map(|it| match unit {
        "%" => format!("{it:.1}%"),
        "s" | "K" | "K/W" => format!(
            "{} {unit}",
            figure(format!("{it:.2e}").parse().unwrap_or(it))
        ),
        _ => quantity(it, unit),
    });
    Some([name.into(), value, format!("{low} to {high}")])
}

fn plain(name: &str, value: String) -> [String; 3] {
    [name.into(), value, String::new()]
}

fn dots<T>(points: &[T], at: impl Fn(&T) -> (f64, f64)) -> Series<'static> {
    let (x, y): (Vec<_>, Vec<_>) = points.iter().map(at).unzip();
    Series::points("", x, y)
}

fn voltage_sweep(sweep: &VoltageSweep) -> Curve {
    let mut speed = Panel::new("speed (rpm)").height(PANEL_PX).level(0.0, "");
    speed = speed.series(dots(&sweep.points, |it| (it.volts, it.speed_rpm)));
    if let Some(start_v) = sweep.start_v {
        speed = speed.marker(start_v.value, 0.0, "starts");
    }
    let top_v = sweep
        .points
        .last()
        .map(|it| it.volts)
        .or(sweep.start_v.map(|it| it.high));
    let frame = Figure::new("", "at the motor (V)").x_range(0.0..1.04 * top_v.unwrap_or(1.0));
    let mut figure = frame.panel(speed);
    if sweep.points.iter().any(|it| it.current_a.is_some()) {
        let current = dots(&sweep.points, |it| {
            (it.volts, it.current_a.unwrap_or(f64::NAN))
        });
        figure = figure.panel(
            Panel::new("current (A)")
                .height(PANEL_PX)
                .level(0.0, "")
                .series(current),
        );
    }
    let ends = sweep
        .points
        .first()
        .into_iter()
        .chain(sweep.points.last())
        .map(|it| {
            let current = it.current_a.map(|it| format!(", {}", quantity(it, "A")));
            let name = format!("At {}", quantity(it.volts, "V"));
            plain(
                &name,
                quantity(it.speed_rpm, "rpm") + &current.unwrap_or_default(),
            )
        });
    Curve {
        title: "Voltage sweep",
        rows: estimated("Starting voltage", sweep.start_v, "V")
            .into_iter()
            .chain(ends)
            .collect(),
        remarks: Vec::new(),
        figure,
    }
}

/// What a torque is multiplied by on an axis that reaches `highest_nm`, and the axis's title.
pub(crate) fn torque_axis(highest_nm: f64) -> (f64, &'static str) {
    match highest_nm < 1.0 {
        true => (1e3, "shaft torque (mN·m)"),
        false => (1.0, "shaft torque (N·m)"),
    }
}

fn torque_curve(sweep: &TorqueSweep) -> Curve {
    let (best, most, last) = (sweep.best_efficiency, sweep.most_power, sweep.points.last());
    let (per_nm, x_title) = torque_axis(last.map_or(0.0, |it| it.torque_nm));
    let panel = |title: &str, y: fn(&TorquePoint) -> f64| {
        // The room above is for a marker's label.
        let highest = sweep.points.iter().map(y).fold(0.0, f64::max);
        let panel = Panel::new(title).height(110).y_range(0.0..1.25 * highest);
        panel.series(dots(&sweep.points, |it| (per_nm * it.torque_nm, y(it))))
    };
    let figure = Figure::new("", x_title)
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
        ));
    let place = |it: TorquePoint| {
        let parts = [
            (it.torque_nm, "N·m"),
            (it.speed_rpm, "rpm"),
            (it.current_a, "A"),
            (it.volts, "V"),
        ];
        plain(
            "at",
            parts.map(|(value, unit)| quantity(value, unit)).join(", "),
        )
    };
    let mut rows = Vec::from_iter(estimated(
        "Best efficiency",
        Some(sweep.best_efficiency_pct),
        "%",
    ));
    rows.extend([
        place(best),
        plain("Most power", quantity(most.output_w, "W")),
        place(most),
    ]);
    let mut remarks = vec![match sweep.has_meter {
        true => "the torque is the meter's".into(),
        false => "no torque meter was read: the torque is Ke times the current, less the motor's own drag, \
                  which overstates a gearmotor's".into(),
    }];
    for (point, what) in [(best, "efficiency"), (most, "power")] {
        if Some(&point) == last {
            remarks.push(format!(
                "the {what} was still rising at the heaviest load, so its peak lies beyond"
            ));
        }
    }
    Curve {
        title: "Torque curve",
        rows,
        remarks,
        figure,
    }
}

fn heat_run(thermal: &Thermal) -> Curve {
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
    let continuous = format!(
        "Continuous current for {} K",
        figure(thermal.allowed_rise_k)
    );
    let rows = [
        estimated("Thermal resistance", thermal.resistance_k_per_w, "K/W"),
        estimated("Thermal time constant", thermal.time_constant_s, "s"),
        estimated("The winding's own", thermal.winding_time_constant_s, "s"),
        estimated(&continuous, thermal.continuous_current_a, "A"),
        estimated("Final rise at the heaviest load", thermal.final_rise_k, "K"),
    ];
    Curve {
        title: "Heat run",
        rows: rows.into_iter().flatten().collect(),
        remarks: vec![
            "this holds for a motor that started cold, as it was mounted and at this speed".into(),
        ],
        figure: Figure::new("", "time (s)").panel(rise),
    }
}

fn endurance(run: &Run, so_far: &Endurance) -> Curve {
    let mut rows = vec![plain(
        "Cycles",
        format!("{} in {}", so_far.cycles, roughly(so_far.elapsed_s)),
    )];
    let mut drawing = Figure::new("", "cycle")
        .whole_x()
        .x_range(0.0..1.01 * f64::from(so_far.cycles) + 1.0);
    for drift in &so_far.drift {
        let middle = |it: &Bin| f64::from(it.first_cycle) + 0.5 * f64::from(it.count - 1);
        // One stroke for each bin: NaN lifts the pen.
        let strokes = drift
            .bins
            .iter()
            .flat_map(|it| [it.low, it.high, f64::NAN].map(|y| (middle(it), y)));
        let (x, y): (Vec<_>, Vec<_>) = strokes.unzip();
        let mut panel = Panel::new(&drift.metric).height(PANEL_PX + 20);
        panel = panel.series(dots(&drift.bins, |it| (middle(it), it.mean)));
        panel = panel.series(Series::line("", x, y).bridge_gaps().style(0));
        for limit in drift.min.into_iter().chain(drift.max) {
            panel = panel.level(limit, "limit");
        }
        drawing = drawing.panel(panel);
        if let Some((first, last)) = drift.bins.first().zip(drift.bins.last()) {
            rows.push(plain(
                &drift.metric,
                format!("from {} to {}", figure(first.mean), figure(last.mean)),
            ));
        }
    }
    let resumed = so_far.resumes.map(|id| {
        format!("it goes on from run {id}, which has the earlier cycles' samples and metrics")
    });
    let resumable = run.can_resume().then(|| {
        format!(
            "it has cycles left; to go on, use `rigctl run --resume {}`",
            run.id
        )
    });
    Curve {
        title: "Endurance",
        rows,
        remarks: resumed.into_iter().chain(resumable).collect(),
        figure: drawing,
    }
}
