//! A script as it is written. Values keep their place in the file until they are checked.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::data::PointOf;

/// A number, or a string holding a duration, an expression or text.
pub type Field = Spanned<toml::Value>;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScriptFile {
    pub name: Spanned<String>,
    #[serde(default)]
    pub description: String,
    #[serde(default)]
    pub params: BTreeMap<String, Field>,
    /// Named expressions that a run cannot override.
    #[serde(default, rename = "let")]
    pub definitions: BTreeMap<String, Field>,
    pub gains: Option<Field>,
    #[serde(default)]
    pub tuning: TuningTable,
    #[serde(rename = "loop")]
    pub control_loop: Option<LoopTable>,
    pub survey: Option<Field>,
    pub calibrate: Option<bool>,
    #[serde(default)]
    pub stage: Vec<Spanned<StageTable>>,
    #[serde(default)]
    pub step: Vec<Spanned<StepTable>>,
    #[serde(default)]
    pub check: Vec<Spanned<CheckTable>>,
    #[serde(default)]
    pub compare: Vec<Spanned<CompareTable>>,
    #[serde(default)]
    pub guard: Vec<Spanned<GuardTable>>,
    pub allowed_rise_k: Option<Field>,
    pub endurance: Option<Spanned<EnduranceTable>>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EnduranceTable {
    pub cycles: Option<Field>,
    pub time: Option<Field>,
    pub keep_every: Option<Field>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TuningTable {
    pub objective: Option<Field>,
    pub max_sensitivity: Option<Field>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LoopTable {
    pub period: Field,
    pub measure: Field,
    pub counts_per_rev: Option<Field>,
    pub speed_filter: Option<Field>,
    pub output_steps: Option<Field>,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StageTable {
    /// What someone who waits for the run is told meanwhile.
    pub title: Option<String>,
    /// The stage runs again until this holds, `at_most` times in all.
    pub until: Option<Field>,
    pub at_most: Option<Field>,
    /// Why the run cannot go on if it never does.
    pub otherwise: Option<String>,
    pub step: Vec<Spanned<StepTable>>,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StepTable {
    pub name: Option<Spanned<String>>,
    pub repeat: Option<Field>,
    /// One repeat for each.
    pub sweep: Option<Vec<Field>>,
    pub when: Option<Field>,
    /// The members of a group.
    pub step: Vec<Spanned<StepTable>>,
    pub hold: Option<Field>,
    pub duty: Option<Field>,
    pub speed_rpm: Option<Field>,
    pub coast: bool,
    pub brake: bool,
    pub ramp_to: Option<Field>,
    pub prbs: Option<Spanned<PrbsTable>>,
    pub relay: Option<Spanned<RelayTable>>,
    pub gains: Option<Field>,
    pub avoid_saturation: bool,
    pub check_margin: bool,
    pub load: Option<Field>,
    pub load_ramp_to: Option<Field>,
    pub tune_after: bool,
    pub set: BTreeMap<String, Field>,
    pub point: Option<PointOf>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PrbsTable {
    pub amplitude: Field,
    pub bit: Field,
    pub seed: Option<Field>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RelayTable {
    pub amplitude: Field,
    pub hysteresis_rpm: Field,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CheckTable {
    pub metric: Spanned<String>,
    pub min: Option<Field>,
    pub max: Option<Field>,
    pub value: Option<Field>,
    pub tolerance: Option<Field>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CompareTable {
    pub metric: Spanned<String>,
    pub tolerance: Option<Field>,
    #[serde(default)]
    pub ignore: bool,
    pub when: Option<Field>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GuardTable {
    pub channel: String,
    pub min: Option<Field>,
    pub max: Option<Field>,
    pub when: Option<Field>,
}

pub fn in_file_order(table: &BTreeMap<String, Field>) -> Vec<(&String, &Field)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(_, field)| field.span().start);
    entries
}
