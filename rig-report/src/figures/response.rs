//! The response to a change of setpoint or of load: as measured, and as the model predicts it.
//!
//! Time counts from the change, so that two runs line up. Without a measurement the prediction
//! stands alone, in percent.

use std::ops::Range;

use motor_analysis::trial::Brake;
use rig_core::data::{Step, StepResult, seconds};

use super::{Drawing, TunedPlant, hull, legend, recommendation};
use crate::Subject;
use crate::plot::{Figure, Panel, Series};

/// The fraction of a step's length that is shown from before it.
const LEAD_IN: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stimulus {
    Setpoint,
    Load,
}

/// A step of the plan in which the stimulus changed.
struct Trial<'a> {
    before: &'a Step,
    step: &'a Step,
    result: &'a StepResult,
}

/// A run that keeps the figure from being drawn: all must be measured, or all predicted.
pub fn lacking<'s, 'a>(stimulus: Stimulus, subjects: &'s [Subject<'a>]) -> Option<&'s Subject<'a>> {
    let mut all = subjects.iter();
    let unpredicted = all
        .clone()
        .find(|subject| recommendation(**subject).is_none());
    all.find(|subject| Trial::find(stimulus, **subject).is_none())
        .and(unpredicted)
}

pub fn draw(stimulus: Stimulus, subjects: &[Subject]) -> Option<Drawing<'static>> {
    measured(stimulus, subjects).or_else(|| predicted_alone(stimulus, subjects))
}

fn measured(stimulus: Stimulus, subjects: &[Subject]) -> Option<Drawing<'static>> {
    let mut speed = Panel::new("speed (rpm)").height(250);
    let mut duty = Panel::new("duty").height(110);
    let mut extents_s = Vec::new();
    let mut origin = "the step".into();
    for &subject in subjects {
        let (trial, recording) = (Trial::find(stimulus, subject)?, subject.recording);
        let (start_s, extent_s) = (trial.result.start_s, trial.extent_s());
        let samples = recording.during(start_s + extent_s.start..start_s + extent_s.end);
        let since_start = recording.record.time_s[samples.clone()].iter();
        let time_s: Vec<f64> = since_start.map(|at| at - start_s).collect();
        let column = |values: &[f64]| values[samples.clone()].to_vec();
        let name = legend("measured", subject, subjects);
        let speed_rpm = column(&recording.record.output);
        speed = speed.series(Series::line(name, time_s.clone(), speed_rpm));
        duty = duty.series(Series::steps(
            "",
            time_s.clone(),
            column(&recording.record.input),
        ));
        if subjects.len() == 1 {
            origin = format!("{} began", trial.step.name);
            if let Some(prediction) = trial.prediction(stimulus, subject) {
                speed = speed.series(prediction);
            }
            if trial.step.gains().is_some() {
                let setpoint_rpm = column(&recording.setpoint_rpm);
                speed = speed.series(Series::steps("setpoint", time_s, setpoint_rpm).style(2));
            }
        }
        extents_s.push(extent_s);
    }
    Some(Drawing {
        figure: since(&origin).panel(speed).panel(duty),
        time_s: hull(extents_s.into_iter()),
    })
}

fn predicted_alone(stimulus: Stimulus, subjects: &[Subject]) -> Option<Drawing<'static>> {
    let (title, target_pct) = match stimulus {
        Stimulus::Setpoint => ("output (% of the step)", 100.0),
        Stimulus::Load => ("output (% of open-loop droop)", 0.0),
    };
    let mut panel = Panel::new(title).height(250).level(target_pct, "");
    let mut end_s: f64 = 0.0;
    for &subject in subjects {
        let tuning = recommendation(subject)?;
        let response = TunedPlant::of(subject, None)?.predict(tuning.kp, tuning.ti_s)?;
        end_s = end_s.max(*response.time_s.last()?);
        let (fractions, scale) = match stimulus {
            Stimulus::Setpoint => (response.setpoint, 100.0),
            Stimulus::Load => (response.load, -100.0),
        };
        let percent: Vec<f64> = fractions.iter().map(|fraction| scale * fraction).collect();
        let name = match subjects {
            [_] => "predicted, not measured".into(),
            _ => format!("predicted for {}", subject.name()),
        };
        panel = panel.series(Series::line(name, response.time_s, percent).bridge_gaps());
    }
    Some(Drawing {
        figure: since("the step").panel(panel),
        time_s: Some(0.0..end_s),
    })
}

fn since(origin: &str) -> Figure<'static> {
    Figure::new("", format!("time since {origin} (s)"))
}

impl<'a> Trial<'a> {
    /// The step that the verification used; or else the first that suits, closed loop before open.
    fn find(stimulus: Stimulus, subject: Subject<'a>) -> Option<Self> {
        let analysis = subject.analysis().filter(|_| subject.has_samples())?;
        let verification = analysis.verification.as_ref();
        let verified = verification.and_then(|verification| match stimulus {
            Stimulus::Setpoint => verification.setpoint_step.as_ref(),
            Stimulus::Load => verification.load_step.as_ref(),
        });
        let trials = subject.rig()?.plan.steps.windows(2).filter_map(|pair| {
            let (before, step) = (&pair[0], &pair[1]);
            let result = analysis.step(&step.name)?;
            Some(Self {
                before,
                step,
                result,
            })
        });
        trials
            .filter(|trial| trial.change(stimulus).is_some_and(|change| change != 0.0))
            .min_by_key(|trial| {
                (
                    verified != Some(&trial.step.name),
                    trial.step.gains().is_none(),
                )
            })
    }

    /// In rpm of setpoint, or as a fraction of full load. `None` unless the other is held.
    fn change(&self, stimulus: Stimulus) -> Option<f64> {
        let load_change = self.step.load.constant()? - self.before.load.to;
        match stimulus {
            Stimulus::Setpoint if load_change == 0.0 => {
                Some(self.step.held_setpoint_rpm()? - self.before.held_setpoint_rpm()?)
            }
            Stimulus::Load if self.step.drive == self.before.drive => Some(load_change),
            _ => None,
        }
    }

    fn extent_s(&self) -> Range<f64> {
        let length_s = self.result.duration_s;
        -(LEAD_IN * length_s).min(seconds(self.before.ticks))..length_s
    }

    /// With the gains that the step really ran with.
    fn prediction(&self, stimulus: Stimulus, subject: Subject) -> Option<Series<'static>> {
        let (analysis, gains) = (subject.analysis()?, self.result.gains?);
        let (from_rpm, change) = (self.before.held_setpoint_rpm()?, self.change(stimulus)?);
        let speed_rpm = from_rpm.midpoint(self.step.held_setpoint_rpm()?);
        let response = TunedPlant::of(subject, Some(speed_rpm))?.predict(gains.kp, gains.ti_s)?;
        let ((time_s, fractions), size_rpm) = match stimulus {
            Stimulus::Setpoint => ((response.time_s, response.setpoint), change),
            Stimulus::Load => {
                let rpm_per_load = analysis.operating.as_ref()?.load?.rpm_per_load;
                let lag_s = analysis.verification.as_ref().and_then(|it| it.load_lag_s);
                let brake = Brake::new(rpm_per_load, lag_s.unwrap_or(0.0));
                let dip = brake.dip(&response, subject.recording.dynamics.as_ref());
                // The trial has its own fit of the load's strength.
                let trial = analysis.verification.as_ref();
                let trial = trial.filter(|it| it.load_step.as_ref() == Some(&self.step.name));
                let deepest = dip.1.iter().copied().fold(0.0, f64::max);
                let droop_rpm = change * rpm_per_load * from_rpm.signum();
                let fitted_rpm = trial.and_then(|it| Some(it.predicted_dip_rpm? / deepest));
                (dip, fitted_rpm.unwrap_or(droop_rpm).copysign(droop_rpm))
            }
        };
        let wait_s = match stimulus {
            Stimulus::Setpoint => subject.rig()?.plan.wait_for_loop_s(&self.step.name),
            Stimulus::Load => 0.0,
        };
        let mut time_s = Vec::from_iter(time_s.iter().map(|it| it + wait_s));
        let mut speed_rpm: Vec<f64> = fractions
            .iter()
            .map(|fraction| from_rpm + size_rpm * fraction)
            .collect();
        // The simulation ends once the response has died away.
        time_s.push(self.result.duration_s.max(*time_s.last()?));
        speed_rpm.push(*speed_rpm.last()?);
        Some(Series::line("predicted", time_s, speed_rpm).bridge_gaps())
    }
}
