//! What is now [`evaluation`](crate::evaluation).

use motor_analysis::Record;
use motor_analysis::dynamics::Dynamics;
use motor_analysis::fit::FitError;
use motor_analysis::logged::LogError;
use motor_analysis::operating::Span;
use motor_capture::{Advice, Capture, ReadError, ReadOptions};
use motor_record::compat::{cloned, each, one};
use motor_record::released;

use super::run::metrics::Figures;
use super::run::{
    Analysis, CaptureSetup, Findings, Inspected, InspectedRun, Inspection, Reference, Revision,
    RigSetup, Run, Specimen, Step, Yardstick,
};
use crate::data::{self, Comparison, RunId, SampleCounts};
use crate::evaluation::{self as live, BaselineRun, StepSpan, comparability, trial};
pub use crate::evaluation::{Abridger, COMPLETE_ENOUGH, PlanError, Series, Unlike};
use crate::profile::{Calibration, Wiring};
use crate::script::Script;

impl Abridger {
    pub fn new(setup: &RigSetup, wiring: Wiring, counts: SampleCounts) -> Self {
        Self::of(&setup.wired(wiring), counts)
    }
}

impl Series {
    pub fn of_steps<'a>(
        &'a self,
        steps: &'a [Step],
    ) -> impl Iterator<Item = (&'a Step, &'a StepSpan)> {
        self.played(steps)
    }

    pub fn spans(&self, steps: &[Step]) -> Vec<Span> {
        self.spans_of(&each(steps.to_vec()))
    }
}

pub fn analyse_rig(series: &Series, setup: &RigSetup) -> Analysis {
    live::gather(series, &setup.wired(series.wiring), false).into()
}

/// A caller may have given the wiring with the samples alone.
fn as_recorded(series: &Series, setup: &RigSetup, specimen: &Specimen) -> data::RigSetup {
    let mut live = setup.live(specimen);
    if live.wiring == Wiring::default() {
        live.wiring = series.wiring;
    }
    live
}

pub fn find(series: &Series, setup: &RigSetup, specimen: &Specimen) -> Findings {
    live::analyse_so_far(series, &as_recorded(series, setup, specimen)).into()
}

pub fn examine(series: &Series, setup: &RigSetup, specimen: &Specimen) -> Findings {
    live::analyse(series, &as_recorded(series, setup, specimen)).into()
}

pub fn dynamics_behind(analysis: &Analysis, series: &Series, setup: &RigSetup) -> Option<Dynamics> {
    live::dynamics_behind(&analysis.live(), series, &setup.wired(series.wiring))
}

pub fn learn(findings: &Findings, rated_v: Option<f64>) -> Option<Calibration> {
    live::measure_motor(&findings.live(), rated_v)
}

pub fn counts_backwards(analysis: &Analysis, pulses_per_rev: u32) -> bool {
    live::counts_backwards(&analysis.live(), pulses_per_rev)
}

pub fn adopt_recommendation(setup: &mut RigSetup, so_far: &Analysis) -> Result<(), String> {
    adopt_recommendation_from(0, setup, so_far)
}

pub fn adopt_recommendation_from(
    first: usize,
    setup: &mut RigSetup,
    so_far: &Analysis,
) -> Result<(), String> {
    let mut live = setup.wired(Wiring::default());
    let adopted = trial::adopt_recommendation_from(first, &mut live, &so_far.live());
    setup.plan = live.plan.into();
    adopted
}

pub fn judge(
    findings: Findings,
    setup: &RigSetup,
    specimen: &Specimen,
    reached_end: bool,
) -> Inspected<Revision> {
    let revision = live::judge(findings.live(), &setup.live(specimen), reached_end);
    let inspection = Inspection {
        physics: findings.physics,
        control: findings.control,
        diagnosis: revision.diagnosis.clone(),
        ..Inspection::default()
    };
    Inspected::new(revision.into(), inspection)
}

pub fn unjudged(analysis: Analysis) -> Revision {
    data::Revision::unjudged(analysis.into()).into()
}

pub fn reference(
    name: Option<String>,
    (run, figures): (RunId, Figures),
    setup: Option<&RigSetup>,
) -> Reference {
    let setup = setup.map(|it| it.wired(Wiring::default()));
    live::reference(name, (run, &figures.live()), setup.as_ref()).into()
}

pub fn compare(
    reference: &Reference,
    yardstick: Option<&Yardstick>,
    figures: Figures,
) -> Comparison {
    live::compare(&reference.live(yardstick), &figures.live())
}

pub fn check_reference(run: &Run) -> Result<(), Unlike> {
    live::check_reference(&cloned(run))
}

pub fn check_likeness(
    run: &InspectedRun,
    theirs: &RigSetup,
    script: &str,
    ours: &RigSetup,
) -> Result<(), Unlike> {
    let [theirs, ours] = [theirs, ours].map(|it| it.wired(Wiring::default()));
    comparability::check_likeness(&cloned(run), &theirs, script, &ours)
}

pub fn as_of_one_type(
    run: RunId,
    theirs: (&RigSetup, &Specimen),
    ours: (&RigSetup, &Specimen),
) -> Result<RigSetup, Unlike> {
    let [theirs, ours] = [theirs, ours].map(|(setup, specimen)| setup.live(specimen));
    Ok(<(RigSetup, _)>::from(live::as_of_one_type(run, &theirs, &ours)?).0)
}

type Ended<'a> = (&'a InspectedRun, Result<(RigSetup, Specimen), Unlike>);

pub fn compare_runs((run, ours): Ended, (other, theirs): Ended) -> Inspected<Comparison> {
    let unlike = theirs
        .as_ref()
        .and(ours.as_ref())
        .err()
        .map(Unlike::to_string);
    let [ours, theirs] = [ours, theirs].map(|it| it.ok().map(one));
    let (mut comparison, diagnosis) = live::compare_runs(
        (&cloned(run), ours.as_ref()),
        (&cloned(other), theirs.as_ref()),
    );
    comparison.unlike = unlike.or(comparison.unlike);
    let inspection = Inspection {
        motor: run.inspection.motor.clone(),
        diagnosis,
        ..Inspection::default()
    };
    Inspected::new(comparison, inspection)
}

/// See [`BaselineRun`].
#[derive(Debug)]
pub struct Precedent(BaselineRun, Specimen);

impl Precedent {
    pub fn new(
        name: &str,
        run: InspectedRun,
        (setup, specimen): (RigSetup, Specimen),
        findings: Findings,
    ) -> Self {
        let run = data::Run {
            analysis: Some(findings.live()),
            ..run.into()
        };
        Self(BaselineRun::new(name, run, setup.live(&specimen)), specimen)
    }

    pub fn specimen(&self) -> &Specimen {
        &self.1
    }

    pub fn impose(
        &self,
        script: &Script,
        ours: &mut RigSetup,
        specimen: &mut Specimen,
    ) -> Result<(), PlanError> {
        let mut live = ours.live(specimen);
        self.0.impose(script, &mut live)?;
        (*ours, *specimen) = live.into();
        Ok(())
    }
}

pub fn split_capture(capture: Capture) -> (Record, CaptureSetup) {
    let (record, setup, _) = live::split_capture(capture.into());
    (record, setup.into())
}

pub fn analyse_capture(record: &Record, setup: &CaptureSetup) -> Result<Analysis, FitError> {
    live::analyse_capture(record, &cloned(setup), &Default::default())
        .map(one)
        .map_err(|error| match error {
            LogError::Fit(error) => error,
            _ => FitError::NoResponse,
        })
}

pub fn fit_file(bytes: &[u8], options: &ReadOptions) -> Result<FittedFile, Box<Refusal>> {
    live::fit_file(bytes, options)
        .map(one)
        .map_err(|it| Box::new(one(*it)))
}

released! {
    #[derive(Debug, Clone)]
    #[non_exhaustive]
    pub struct FittedFile: live::FittedFile {
        pub record: Record,
        pub setup: CaptureSetup = one,
        pub analysis: Analysis = one,
    } with { channels: Default::default() }

    #[derive(Debug, Clone)]
    #[non_exhaustive]
    pub struct Refusal: live::Refusal {
        pub fault: FileFault = one,
        pub advice: Advice,
    }
}

impl Refusal {
    pub fn message(&self, example: impl Fn(&[(String, String)]) -> String) -> String {
        cloned::<_, live::Refusal>(self).message(example)
    }
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum FileFault {
    Unreadable(ReadError),
    NoModel(LogError, Box<CaptureSetup>),
}

impl From<live::FileFault> for FileFault {
    fn from(fault: live::FileFault) -> Self {
        match fault {
            live::FileFault::Unreadable(error) => Self::Unreadable(error),
            live::FileFault::NoModel(error, setup) => Self::NoModel(error, Box::new(one(*setup))),
        }
    }
}

impl From<FileFault> for live::FileFault {
    fn from(fault: FileFault) -> Self {
        match fault {
            FileFault::Unreadable(error) => Self::Unreadable(error),
            FileFault::NoModel(error, setup) => Self::NoModel(error, Box::new(one(*setup))),
        }
    }
}
