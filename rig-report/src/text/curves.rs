//! The values of a sweep, a heat run or an endurance run, and what is to be said of them.

use motor_analysis::Estimate;
use motor_analysis::thermal::Thermal;
use rig_core::data::{Endurance, Run, TorquePoint, TorqueSweep, VoltageSweep};

use super::{figure, quantity, roughly, table};
use crate::curve::Curve;

/// A name, a value, and its interval if it has one.
type Row = [String; 3];

pub(crate) fn curve_values(curve: Curve) -> (Vec<Row>, Vec<String>) {
    match curve {
        Curve::Drift(run, so_far) => endurance(run, so_far),
        Curve::Voltage(sweep) => (voltage_sweep(sweep), Vec::new()),
        Curve::Torque(sweep) => torque_curve(sweep),
        Curve::Heat(thermal) => heat_run(thermal),
    }
}

pub(super) fn section(curve: Curve) -> String {
    let (rows, remarks) = curve_values(curve);
    let interval = if rows.iter().all(|it| it[2].is_empty()) {
        ""
    } else {
        "95% INTERVAL"
    };
    let remarks = String::from_iter(remarks.iter().map(|it| format!("{it}\n")));
    table([&curve.title().to_uppercase(), "VALUE", interval], rows) + &remarks
}

/// Nothing for a value that is not known.
fn estimated(name: &str, estimate: Option<Estimate>, unit: &str) -> Option<Row> {
    let Estimate { value, low, high } = estimate?;
    let [value, low, high] = [value, low, high].map(|it| match unit {
        "%" => format!("{it:.1}%"),
        _ => quantity(it, unit),
    });
    Some([name.into(), value, format!("{low} to {high}")])
}

fn plain(name: &str, value: String) -> Row {
    [name.into(), value, String::new()]
}

fn voltage_sweep(sweep: &VoltageSweep) -> Vec<Row> {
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
    estimated("Starting voltage", sweep.start_v, "V")
        .into_iter()
        .chain(ends)
        .collect()
}

fn torque_curve(sweep: &TorqueSweep) -> (Vec<Row>, Vec<String>) {
    let (best, most) = (sweep.best_efficiency, sweep.most_power);
    let place = |name, it: TorquePoint| {
        let parts = [
            (it.torque_nm, "N·m"),
            (it.speed_rpm, "rpm"),
            (it.current_a, "A"),
            (it.volts, "V"),
        ];
        plain(
            name,
            parts.map(|(value, unit)| quantity(value, unit)).join(", "),
        )
    };
    let mut rows = Vec::from_iter(estimated(
        "Best efficiency",
        Some(sweep.best_efficiency_pct),
        "%",
    ));
    rows.extend([
        place("Best efficiency at", best),
        plain("Most power", quantity(most.output_w, "W")),
        place("Most power at", most),
    ]);
    let mut remarks = vec![match sweep.has_meter {
        true => "the torque is the meter's".into(),
        false => "no torque meter was read: the torque is Ke times the current, less the motor's own drag, \
                  which overstates a gearmotor's".into(),
    }];
    for (point, what) in [(best, "efficiency"), (most, "power")] {
        if Some(&point) == sweep.points.last() {
            remarks.push(format!(
                "the {what} was still rising at the heaviest load, so its peak lies beyond"
            ));
        }
    }
    (rows, remarks)
}

fn heat_run(thermal: &Thermal) -> (Vec<Row>, Vec<String>) {
    let continuous = format!(
        "Continuous current for {} K",
        figure(thermal.allowed_rise_k)
    );
    let rows = [
        estimated("Thermal resistance", thermal.resistance_k_per_w, "K/W")
            .or(Some(plain("Thermal resistance", "unknown".into()))),
        estimated("Thermal time constant", thermal.time_constant_s, "s"),
        estimated("The winding's own", thermal.winding_time_constant_s, "s"),
        estimated(&continuous, thermal.continuous_current_a, "A"),
        estimated("Final rise at the heaviest load", thermal.final_rise_k, "K"),
    ];
    let remark = "this holds for a motor that started cold, as it was mounted and at this speed";
    (rows.into_iter().flatten().collect(), vec![remark.into()])
}

fn endurance(run: &Run, so_far: &Endurance) -> (Vec<Row>, Vec<String>) {
    let mut rows = vec![plain(
        "Cycles",
        format!("{} in {}", so_far.cycles, roughly(so_far.elapsed_s)),
    )];
    for drift in &so_far.drift {
        if let Some((first, last)) = drift.bins.first().zip(drift.bins.last()) {
            rows.push(plain(
                &drift.metric,
                format!("from {} to {}", figure(first.mean), figure(last.mean)),
            ));
        }
    }
    let remarks = [
        so_far.resumes.map(|id| {
            format!("it goes on from run {id}, which has the earlier cycles' samples and metrics")
        }),
        so_far
            .resumed_by
            .map(|id| format!("run {id} goes on from it")),
        run.can_resume().then(|| {
            format!(
                "it has cycles left; to go on, use `rigctl run --resume {}`",
                run.id
            )
        }),
    ];
    (rows, remarks.into_iter().flatten().collect())
}
