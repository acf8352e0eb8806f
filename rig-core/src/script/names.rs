//! The names of steps: those that a script may give, and those that the rig gives its own.

use toml::Spanned;

use super::Script;
use super::entries::SURVEY;
use super::syntax::{StageTable, StepTable};
use crate::data::{Role, Step};

/// How the rig names the steps that it puts in.
pub(crate) const ENDINGS: [(Role, &str); 8] = [
    (Role::LeadIn, "lead-in"),
    (Role::CoastDown, "coast-down"),
    (Role::SpinDown, "spin-down"),
    (Role::LoadProbe, "load-probe"),
    (Role::LoadRelease, "load-release"),
    (Role::Resume, "resume"),
    (Role::Resumed, "resumed"),
    (Role::Setting, "setting"),
];

impl Script {
    /// For a step that the rig puts in `beside` another. The script has no step of that name.
    pub(super) fn name_for(&self, role: Role, beside: Option<&Step>) -> String {
        let ending = ENDINGS.iter().find(|it| it.0 == role).map_or("", |it| it.1);
        let mut stem = beside.map_or(String::new(), |step| format!("{}-", step.name));
        while self.declares(&format!("{stem}{ending}")) {
            stem += "rig-";
        }
        stem + ending
    }

    /// Whether any repeat or round of a step that is written here has this name.
    pub(crate) fn declares(&self, step: &str) -> bool {
        self.stage_of(step).is_some() || has_step(&self.file.step, step, false)
    }

    /// The same, with the survey's.
    pub(super) fn may_play(&self, step: &str) -> bool {
        self.declares(step) || self.surveys(step)
    }

    pub(crate) fn surveys(&self, step: &str) -> bool {
        self.file.survey.is_some() && SURVEY.declares(step)
    }

    pub(super) fn written_names(&self) -> impl Iterator<Item = &String> {
        let staged = self.file.stage.iter().flat_map(|it| &it.get_ref().step);
        let entries = staged.chain(&self.file.step);
        let steps = entries.flat_map(|it| it.get_ref().step.iter().chain([it]));
        steps.filter_map(|it| Some(it.get_ref().name.as_ref()?.get_ref()))
    }

    pub(crate) fn stage_of(&self, step: &str) -> Option<&StageTable> {
        let mut stages = self.file.stage.iter().map(Spanned::get_ref);
        stages.find(|stage| has_step(&stage.step, step, stage.until.is_some()))
    }
}

fn has_step(entries: &[Spanned<StepTable>], name: &str, has_rounds: bool) -> bool {
    let of_any_round = |name: &str| {
        entries.iter().map(Spanned::get_ref).any(|entry| {
            let stem = match entry.repeat.is_some() || entry.sweep.is_some() {
                true => without_number(name, 1),
                false => Some(name),
            };
            let is_named = |it: &StepTable| {
                it.name
                    .as_ref()
                    .is_some_and(|it| stem == Some(it.get_ref()))
            };
            match entry.step.is_empty() {
                true => is_named(entry),
                false => entry.step.iter().any(|it| is_named(it.get_ref())),
            }
        })
    };
    of_any_round(name) || (has_rounds && without_number(name, 2).is_some_and(of_any_round))
}

fn without_number(name: &str, first: u32) -> Option<&str> {
    let (stem, number) = name.rsplit_once('-')?;
    (number.parse::<u32>().ok()? >= first).then_some(stem)
}
