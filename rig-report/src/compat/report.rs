//! Figures and HTML of a run whose inspection is kept beside it.

use rig_core::data;
use rig_core::profile::Decay;
use rig_core::run::{Inspected, Inspection, Run, RunId, Setup, Specimen, Verification};

pub use crate::figures;
use crate::figures::{FigureError, FigureKind, View};
pub use crate::{Recording, SampleSource};

#[derive(Debug, Clone, Copy)]
pub struct Subject<'a> {
    pub run: &'a Run,
    pub setup: &'a Setup,
    pub recording: &'a Recording,
}

pub fn verification_rows(found: &Verification) -> Vec<[String; 3]> {
    crate::text::trial_rows(&found.clone().into())
}

/// Each subject goes with its inspection, as far as there are any.
fn with_live<T>(
    subjects: &[Subject],
    inspections: &[&Inspection],
    work: impl FnOnce(&[crate::Subject]) -> T,
) -> T {
    let convert = |(index, it): (usize, &Subject)| -> (data::Run, data::Setup) {
        let inspection = inspections.get(index).copied().cloned().unwrap_or_default();
        // Of the wiring, an inspection has only what it lacks, in words.
        let lacks = |what| inspection.limitations.iter().any(|it| it.starts_with(what));
        let mut specimen = Specimen::default();
        specimen.wiring.has_current_sensor = !lacks("no current sensor");
        if lacks("fast decay") {
            specimen.wiring.decay = Decay::Fast;
        }
        (
            Inspected::new(it.run.clone(), inspection).into(),
            (it.setup.clone(), specimen).into(),
        )
    };
    let parts = Vec::from_iter(subjects.iter().enumerate().map(convert));
    let live = (parts.iter().zip(subjects))
        .map(|((run, setup), old)| crate::Subject::new(run, setup, old.recording));
    work(&Vec::from_iter(live))
}

impl Recording {
    pub async fn catch_up<S: SampleSource>(
        &mut self,
        store: &S,
        id: RunId,
        setup: &Setup,
    ) -> Result<(), S::Error> {
        let mut specimen = Specimen::default();
        specimen.wiring = self.wiring;
        (self.read_new(store, id, &(setup.clone(), specimen).into())).await
    }
}

impl FigureKind {
    pub fn main(subjects: &[Subject]) -> Self {
        Self::Fit
            .check(subjects)
            .map_or(Self::Samples, |()| Self::Fit)
    }

    pub fn main_in(subjects: &[Subject], view: View) -> Self {
        with_live(subjects, &[], |it| Self::most_telling(it, view))
    }

    pub fn check(self, subjects: &[Subject]) -> Result<(), FigureError> {
        with_live(subjects, &[], |it| self.check_data(it))
    }

    pub fn draw(self, subjects: &[Subject], view: View) -> Result<String, FigureError> {
        with_live(subjects, &[], |it| self.render(it, view))
    }
}

pub mod html {
    use motor_analysis::constants::Physics;
    use rig_core::run::{Comparison, Inspected, Inspection};

    use super::{Subject, with_live};
    use crate::html as live;
    pub use crate::html::{NoConstants, REPORT_POLICY, style_sheet};

    pub fn report(subject: Subject, inspection: &Inspection) -> String {
        with_live(&[subject], &[inspection], |it| live::report(it[0]))
    }

    pub fn result(subject: Subject, inspection: &Inspection) -> String {
        with_live(&[subject], &[inspection], |it| live::result(it[0]))
    }

    pub fn datasheet(subject: Subject, inspection: &Inspection) -> Result<String, NoConstants> {
        with_live(&[subject], &[inspection], |it| live::datasheet(it[0]))
    }

    pub fn comparison(
        subjects: &[Subject],
        comparison: &Inspected<Comparison>,
        physics: [Option<&Physics>; 2],
    ) -> String {
        let inspections = physics.map(|physics| {
            let mut inspection = Inspection::default();
            inspection.physics = physics.cloned();
            inspection
        });
        with_live(subjects, &inspections.each_ref(), |it| {
            live::comparison(it, comparison, &comparison.inspection.diagnosis)
        })
    }
}
