//! The figures of one run or of two overlaid, and the trend over many.

mod bode;
mod curves;
mod response;
mod samples;
mod spread;
mod steady;
mod trend;

use std::ops::Range;

use motor_analysis::Plant;
use motor_analysis::tuning::{
    self, DigitalPlant, LoopFrequencyPoint, PredictedResponse, SampledLoop, Tuning,
};
use rig_core::data::{Run, RunId, word};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Subject;
use crate::curve::Curve;
use crate::plot::Figure;
pub(crate) use curves::{curve_figure, torque_axis};
use response::Stimulus;
pub use spread::SpreadFigure;
pub use trend::trend_figure;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FigureKind {
    Samples,
    Fit,
    SpeedDuty,
    Bode,
    Step,
    Load,
}

#[derive(Debug, thiserror::Error)]
pub enum FigureError {
    #[error("run {run} has no `{}` figure, which needs {}; choose another figure or run", word(kind), kind.needs())]
    NoData { run: RunId, kind: FigureKind },
    #[error("`fit` shows one run; leave out `overlay`, or choose another figure")]
    NoOverlay,
    #[error("`{}` has no time axis; leave out `from` and `to`", word(.0))]
    NoTimeAxis(FigureKind),
    #[error(
        "the window from {0:?} s to {1:?} s is not a span of time; make `from` less than `to`, and both less than 1e12 in size"
    )]
    BadWindow(f64, f64),
}

/// Far beyond any clock's seconds, and far within what an axis can span.
const LARGEST_TIME_S: f64 = 1e12;

/// How a figure is shown. An end of the window that is not given is the data's own.
#[derive(Debug, Clone, Copy)]
pub struct View {
    pub from_s: Option<f64>,
    pub to_s: Option<f64>,
    pub width_px: u32,
    pub titled: bool,
}

/// A figure with the whole of its time axis, if it has one.
struct Drawing<'a> {
    figure: Figure<'a>,
    time_s: Option<Range<f64>>,
}

impl FigureKind {
    /// In the order of a report.
    pub const ALL: [Self; 6] = [
        Self::Fit,
        Self::Step,
        Self::Load,
        Self::Bode,
        Self::SpeedDuty,
        Self::Samples,
    ];

    /// The figure that says most about a run, or about two, in this window.
    pub fn most_telling(subjects: &[Subject], view: View) -> Self {
        let time_s = &subjects[0].recording.record.time_s;
        let is_in_view = samples::fitted(subjects[0]).is_some_and(|fitted| {
            let [start, end] = fitted.samples;
            let [first_s, last_s] =
                [start, end.saturating_sub(1)].map(|it| time_s.get(it).copied());
            view.from_s < last_s && view.to_s.is_none_or(|to_s| Some(to_s) > first_s)
        });
        match is_in_view && Self::Fit.check_data(subjects).is_ok() {
            true => Self::Fit,
            false => Self::Samples,
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Samples => "Whole run",
            Self::Fit => "Data against model",
            Self::SpeedDuty => "Speed against duty",
            Self::Bode => "Open loop with the recommended gains",
            Self::Step => "Closed-loop setpoint step",
            Self::Load => "Load response",
        }
    }

    fn needs(self) -> &'static str {
        match self {
            Self::Samples => "stored samples",
            Self::Fit => "stored samples and a fitted model",
            Self::SpeedDuty => "two or more steady duty steps on a rig",
            Self::Bode => "recommended gains",
            Self::Step => "a closed-loop change of setpoint, or recommended gains",
            Self::Load => "a change of load, or recommended gains",
        }
    }

    pub fn has_time_axis(self) -> bool {
        !matches!(self, Self::SpeedDuty | Self::Bode)
    }

    /// Whether these runs have what the figure shows. It needs no samples loaded.
    pub fn check_data(self, subjects: &[Subject]) -> Result<(), FigureError> {
        let lacking = |has: fn(Subject) -> bool| subjects.iter().find(|subject| !has(**subject));
        let lacking = match self {
            Self::Fit if subjects.len() > 1 => return Err(FigureError::NoOverlay),
            Self::Fit => lacking(|subject| samples::fitted(subject).is_some()),
            // An open run's frame is drawn before its first sample arrives.
            Self::Samples => {
                lacking(|subject| subject.has_samples() || subject.run.state.is_open())
            }
            Self::SpeedDuty => lacking(|subject| steady::report(subject).is_some()),
            Self::Bode => lacking(|subject| recommendation(subject).is_some()),
            Self::Step => response::lacking(Stimulus::Setpoint, subjects),
            Self::Load => response::lacking(Stimulus::Load, subjects),
        };
        lacking.map_or(Ok(()), |subject| Err(self.no_data(subject)))
    }

    fn no_data(self, subject: &Subject) -> FigureError {
        let run = subject.run.id;
        FigureError::NoData { run, kind: self }
    }

    /// The first subject, with any others laid over it.
    pub fn render(self, subjects: &[Subject], view: View) -> Result<String, FigureError> {
        self.check_data(subjects)?;
        let is_zoomed = view.from_s.or(view.to_s).is_some();
        if is_zoomed && !self.has_time_axis() {
            return Err(FigureError::NoTimeAxis(self));
        }
        let present = |drawing: Drawing| self.present(drawing, subjects, view);
        let svg = match self {
            Self::Samples => Some(present(samples::whole_run(subjects))),
            Self::Fit => samples::with_fit(subjects[0], present),
            Self::SpeedDuty => steady::speed_against_duty(subjects).map(present),
            Self::Bode => bode::open_loop(subjects).map(present),
            Self::Step => response::draw(Stimulus::Setpoint, subjects).map(present),
            Self::Load => response::draw(Stimulus::Load, subjects).map(present),
        };
        svg.ok_or_else(|| self.no_data(&subjects[0]))?
    }

    fn present(
        self,
        drawing: Drawing,
        subjects: &[Subject],
        view: View,
    ) -> Result<String, FigureError> {
        let names: Vec<String> = subjects.iter().map(|subject| subject.name()).collect();
        let title = match view.titled {
            true => format!("{}: {}", self.title(), names.join(" and ")),
            false => String::new(),
        };
        let figure = drawing.figure.title(title).width(view.width_px);
        Ok(match drawing.time_s {
            Some(whole) => figure.window(view.window(whole)?).to_svg(),
            None => figure.to_svg(),
        })
    }
}

/// One named channel alone, on the run's time axis. `None` unless each run has it.
pub fn render_channel(
    name: &str,
    subjects: &[Subject],
    view: View,
) -> Option<Result<String, FigureError>> {
    let drawing = samples::one_channel(name, subjects)?;
    Some(FigureKind::Samples.present(drawing, subjects, view))
}

/// The first sweep, heat run or drift that the run has.
pub fn render_curve(run: &Run, view: View) -> Option<String> {
    let curve = Curve::all_of(run).next()?;
    let title = format!("{}: run {}", curve.title(), run.id);
    let figure = curve_figure(curve).title(if view.titled { &title } else { "" });
    Some(figure.width(view.width_px).to_svg())
}

impl View {
    fn window(self, whole: Range<f64>) -> Result<Range<f64>, FigureError> {
        if self.from_s.or(self.to_s).is_none() {
            return Ok(whole);
        }
        let (from, to) = (
            self.from_s.unwrap_or(whole.start),
            self.to_s.unwrap_or(whole.end),
        );
        match -LARGEST_TIME_S < from && from < to && to < LARGEST_TIME_S {
            true => Ok(from..to),
            false => Err(FigureError::BadWindow(from, to)),
        }
    }
}

fn recommendation<'a>(subject: Subject<'a>) -> Option<&'a Tuning> {
    subject.analysis()?.tuning.as_ref()
}

/// What a run's gains were tuned on.
enum TunedPlant<'a> {
    Sampled(Box<SampledLoop>),
    Stated(Box<DigitalPlant>),
    FirstOrder(&'a Plant),
}

impl<'a> TunedPlant<'a> {
    /// At the middle of its range, unless a speed is given.
    fn of(subject: Subject<'a>, speed_rpm: Option<f64>) -> Option<Self> {
        let Some(dynamics) = &subject.recording.dynamics else {
            let report = subject.analysis()?.tuning_report.as_ref()?;
            return Some(Self::FirstOrder(&report.plant));
        };
        if let Some(controller) = subject.rig().and_then(|it| it.control_loop()) {
            let plant = match speed_rpm {
                Some(rpm) => DigitalPlant::on_the_rig(dynamics, controller, rpm),
                None => DigitalPlant::fitted(dynamics, controller, 0.0),
            };
            return Some(Self::Stated(plant.into()));
        }
        let response = speed_rpm.map_or(dynamics.response(), |rpm| dynamics.response_at(rpm));
        Some(Self::Sampled(SampledLoop::new(response).into()))
    }

    fn predict(&self, kp: f64, ti_s: f64) -> Option<PredictedResponse> {
        match self {
            Self::Sampled(plant) => plant.predict(kp, ti_s).ok(),
            Self::Stated(plant) => plant.predict(kp, ti_s),
            Self::FirstOrder(plant) => tuning::predict(plant, kp, ti_s).ok(),
        }
    }

    fn frequency_response(&self, kp: f64, ti_s: f64) -> Option<Vec<LoopFrequencyPoint>> {
        match self {
            Self::Sampled(plant) => Some(plant.frequency_response(kp, ti_s)),
            Self::Stated(plant) => Some(plant.sampled().frequency_response(kp, ti_s)),
            Self::FirstOrder(plant) => tuning::frequency_response(plant, kp, ti_s).ok(),
        }
    }
}

/// A series is named for what it shows, or for its run where runs are overlaid.
fn legend(alone: &str, subject: Subject, subjects: &[Subject]) -> String {
    match subjects {
        [_] => alone.into(),
        _ => subject.name(),
    }
}

/// The least range that holds them all.
fn hull(ranges: impl Iterator<Item = Range<f64>>) -> Option<Range<f64>> {
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}
