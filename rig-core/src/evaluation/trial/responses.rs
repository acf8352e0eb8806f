//! The closed-loop steps of a run, each kind beside what the model predicts for it.

use std::ops::Range;

use motor_analysis::dynamics::{BenchRecord, Dynamics};
use motor_analysis::step::StepKind;
use motor_analysis::trial::{Brake, LoadStep, Repeat, ShaftSpeed, measure_peak};
use motor_analysis::tuning::{self, DigitalPlant, PredictedResponse, SampledLoop, Tuning};
use motor_analysis::{Estimate, Plant};

use crate::data::{Analysis, RigSetup, Role, Step, StepResult, TICK_S, Trial};
use crate::evaluation::Series;
use crate::evaluation::steps::kind;
use crate::profile::PiGains;

/// Steps whose sizes and speeds differ by less than this fraction are repeats of one another.
const ALIKE: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
pub struct Comparison {
    /// Its interval spans the accounts of the motor and of the brake.
    pub predicted: Estimate,
    pub measured: Estimate,
}

pub struct Responses<'a> {
    analysis: &'a Analysis,
    series: &'a Series,
    record: &'a BenchRecord<'a>,
    setup: &'a RigSetup,
    motors: &'a [&'a Dynamics],
    /// For a run that has no dynamics.
    plant: Plant,
    /// The steps under the script's own gains, in order.
    closed: Vec<Closed<'a>>,
}

struct Closed<'a> {
    step: &'a Step,
    result: &'a StepResult,
    gains: PiGains,
    /// What it alone changed, by how much, and from which setpoint.
    change: Option<(StepKind, f64, f64)>,
}

impl Closed<'_> {
    fn time_s(&self) -> Range<f64> {
        self.result.start_s..self.result.start_s + self.result.duration_s
    }
}

fn change(before: &Step, step: &Step) -> Option<(StepKind, f64, f64)> {
    let from_rpm = before
        .held_setpoint_rpm()
        .filter(|_| before.role != Role::MarginCheck)?;
    let size_rpm = step.held_setpoint_rpm()? - from_rpm;
    match (kind(step, Some(before)), step.load.from - before.load.to) {
        (StepKind::Load, load) => Some((StepKind::Load, load, from_rpm)),
        (StepKind::Command, 0.0) if size_rpm != 0.0 => {
            Some((StepKind::Command, size_rpm, from_rpm))
        }
        _ => None,
    }
}

fn spanning(values: impl Iterator<Item = f64> + Clone) -> Option<Estimate> {
    Some(Estimate {
        value: values.clone().next()?,
        low: values.clone().reduce(f64::min)?,
        high: values.reduce(f64::max)?,
    })
}

fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

impl<'a> Responses<'a> {
    pub fn new(
        analysis: &'a Analysis,
        (series, record): (&'a Series, &'a BenchRecord),
        setup: &'a RigSetup,
        motors: &'a [&'a Dynamics],
    ) -> Option<Self> {
        let closed = setup
            .plan
            .steps
            .array_windows()
            .filter_map(|[before, step]| {
                let result = analysis
                    .step(&step.name)
                    .filter(|_| step.role != Role::MarginCheck)?;
                let (gains, change) = (result.gains?, change(before, step));
                Some(Closed {
                    step,
                    result,
                    gains,
                    change,
                })
            });
        Some(Self {
            plant: analysis.tuning_report.as_ref()?.plant,
            closed: closed.collect(),
            analysis,
            series,
            record,
            setup,
            motors,
        })
    }

    /// The overshoot, in percent, of the first step of the setpoint and its repeats.
    pub fn of_setpoint(&self, trial: &mut Trial) -> Option<Comparison> {
        let (first, size_rpm, from_rpm) = self.first(StepKind::Command)?;
        let predictions = self.predict(from_rpm + 0.5 * size_rpm, first.gains);
        let ((tuning, response), name) = (predictions.first()?, &first.result.name);
        let wait_s = |step: &Closed| self.setup.plan.wait_for_loop_s(&step.step.name);
        let repeats = self.repeats(first, |step, size_rpm, from_rpm| {
            let Range { start, end } = step.time_s();
            Repeat::new(start + wait_s(step)..end, from_rpm, size_rpm)
        });
        let measured = &first.result.metrics;
        (trial.setpoint_step, trial.step_rpm) = (Some(name.clone()), Some(size_rpm));
        trial.repeats = repeats.len();
        trial.saturated = measured.peak_duty >= Some(self.setup.profile.max_duty())
            || self.was_limited(name, response);
        trial.predicted_overshoot_pct = tuning.overshoot_pct;
        (trial.predicted_rise_time_s, trial.measured_rise_time_s) =
            (tuning.rise_time_s, measured.rise_time_s);
        trial.predicted_settling_time_s = tuning.settling_time_s.map(|it| it + wait_s(first));
        trial.measured_settling_time_s = measured.settling_time_s;

        let peak = self.peak(
            first,
            response,
            (&response.time_s, &response.setpoint),
            &repeats,
        )?;
        let value = 100.0 * (peak.value - 1.0).max(0.0);
        let margin = 100.0 * (peak.high - peak.value);
        (
            trial.measured_overshoot_pct,
            trial.overshoot_uncertainty_pct,
        ) = (Some(value), Some(margin));
        Some(Comparison {
            predicted: spanning(predictions.iter().filter_map(|it| it.0.overshoot_pct))?,
            measured: Estimate {
                value,
                low: value - margin,
                high: value + margin,
            },
        })
    }

    /// The dip, in rpm, of the first step of the load and its repeats.
    pub fn of_load(&self, trial: &mut Trial) -> Option<Comparison> {
        let (first, load, speed_rpm) = self.first(StepKind::Load)?;
        trial.load_step = Some(first.result.name.clone());
        trial.measured_dip_rpm = first.result.metrics.dip_rpm;
        trial.measured_recovery_time_s = first.result.metrics.recovery_time_s;
        let predictions = self.predict(speed_rpm, first.gains);
        trial.predicted_recovery_time_s = predictions.first()?.0.load_recovery_time_s;

        let motor = self.motors.first().copied();
        let fitted = motor.and_then(|it| LoadStep::fit(self.record, it));
        let sudden =
            || Some([Brake::new(self.analysis.operating.as_ref()?.load?.rpm_per_load, 0.0); 3]);
        let brakes = fitted.as_ref().map(|it| it.brakes).or_else(sudden)?;
        let droop_rpm = |brake: &Brake| (brake.rpm_per_load * load).abs();
        let dips_rpm = predictions.iter().flat_map(|(_, response)| {
            (brakes.iter()).map(|it| droop_rpm(it) * highest(&it.dip(response, motor).1))
        });
        let as_measured = fitted
            .as_ref()
            .and_then(|it| it.dip_as_measured(&predictions[0].1, motor?));
        let dips_rpm = dips_rpm.chain(as_measured.map(|it| it * droop_rpm(&brakes[0])));
        let (predicted, dip) = (spanning(dips_rpm)?, brakes[0].dip(&predictions[0].1, motor));
        (trial.predicted_dip_rpm, trial.load_lag_s) = (
            Some(predicted.value),
            fitted.as_ref().map(|it| it.brakes[0].lag_s),
        );
        trial.predicted_recovery_time_s = Brake::recovery_time_s(&dip);

        let repeats = self.repeats(first, |step, load, from_rpm| {
            let size_rpm = -brakes[0].rpm_per_load.abs() * load * from_rpm.signum();
            Repeat::new(step.time_s(), from_rpm, size_rpm)
        });
        let Estimate { value, low, high } =
            self.peak(first, &predictions[0].1, (&dip.0, &dip.1), &repeats)?;
        let [value, low, high] = [value, low, high].map(|it| it * droop_rpm(&brakes[0]));
        (trial.measured_dip_rpm, trial.dip_uncertainty_rpm) =
            (Some(value.max(0.0)), Some(high - value));
        Some(Comparison {
            predicted,
            measured: Estimate { value, low, high },
        })
    }

    /// Whether the board held the current back for much of the step's rise.
    fn was_limited(&self, name: &str, response: &PredictedResponse) -> bool {
        let index = self.setup.plan.steps.iter().position(|it| it.name == name);
        let ticks = index.and_then(|it| self.series.limited.get(&(it, false)));
        let rising = response.setpoint.iter().take_while(|it| **it < 0.9).count();
        let rise_s = response.time_s[rising.saturating_sub(1)];
        ticks.is_some_and(|it| *it as f64 * TICK_S > 0.5 * rise_s)
    }

    /// With the size of its change, and the setpoint before it.
    fn first(&self, wanted: StepKind) -> Option<(&Closed<'a>, f64, f64)> {
        self.closed.iter().find_map(|step| {
            let (kind, size, from_rpm) = step.change?;
            (kind == wanted).then_some((step, size, from_rpm))
        })
    }

    /// The steps that go on from one another with the gains of `first`.
    fn beside(&self, first: &Closed) -> &[Closed<'a>] {
        let goes_on = |a: &Closed, b: &Closed| {
            a.gains == b.gains && b.result.start_s < a.time_s().end + TICK_S
        };
        let mut runs = self.closed.chunk_by(goes_on);
        let has_it = |steps: &&[Closed]| steps.iter().any(|it| std::ptr::eq(it.step, first.step));
        runs.find(has_it).unwrap_or_default()
    }

    fn repeats(&self, first: &Closed, repeat: impl Fn(&Closed, f64, f64) -> Repeat) -> Vec<Repeat> {
        let alike = |step: &Closed| {
            let ((kind, size, from_rpm), model) = (step.change?, first.change?);
            let is_near = |a: f64, b: f64| (a - b).abs() <= ALIKE * b.abs();
            let is_alike = kind == model.0 && is_near(size, model.1) && is_near(from_rpm, model.2);
            (is_alike && step.step.load == first.step.load).then(|| repeat(step, size, from_rpm))
        };
        self.beside(first).iter().filter_map(alike).collect()
    }

    fn peak(
        &self,
        first: &Closed,
        closed_loop: &PredictedResponse,
        prediction: (&[f64], &[f64]),
        repeats: &[Repeat],
    ) -> Option<Estimate> {
        let (steps, time_s) = (self.beside(first), self.record.run.time_s);
        // Backlash and dead time make the noise of another load another.
        let held = steps.iter().filter(|it| it.step.load == first.step.load);
        let held =
            held.filter_map(|it| Some(Repeat::new(it.time_s(), it.result.setpoint_rpm?, 0.0)));
        // The loop may have started from rest.
        let start_s = (steps.first()?.time_s().end).min(first.result.start_s - 10.0 * TICK_S);
        let [start, end] = [start_s, steps.last()?.time_s().end]
            .map(|at_s| time_s.partition_point(|it| *it < at_s));
        let speed = ShaftSpeed::new(
            self.record,
            start..end,
            self.motors.first().copied(),
            Some(closed_loop),
        )?;
        measure_peak(&speed, prediction, repeats, &Vec::from_iter(held))
    }

    /// By each account of the motor whose loop is stable.
    fn predict(
        &self,
        speed_rpm: f64,
        PiGains { kp, ti_s }: PiGains,
    ) -> Vec<(Tuning, PredictedResponse)> {
        let on_motor = |motor: &&Dynamics| match self.setup.control_loop() {
            Some(controller) => {
                let plant = DigitalPlant::on_the_rig(motor, controller, speed_rpm);
                Some((plant.assess(kp, ti_s), plant.predict(kp, ti_s)?))
            }
            None => {
                let plant = SampledLoop::new(motor.response_at(speed_rpm));
                Some((plant.assess(kp, ti_s), plant.predict(kp, ti_s).ok()?))
            }
        };
        match self.motors {
            [] => {
                let assessed = tuning::assess(&self.plant, kp, ti_s).ok();
                Vec::from_iter(assessed.zip(tuning::predict(&self.plant, kp, ti_s).ok()))
            }
            motors => motors.iter().filter_map(on_motor).collect(),
        }
    }
}
