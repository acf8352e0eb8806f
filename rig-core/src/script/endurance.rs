//! A script's `[endurance]`: how often its steps are played, and what is kept of each cycle.

use toml::Spanned;

use super::scope::Scope;
use super::steps::MAX_STEPS;
use super::syntax::EnduranceTable;
use crate::data::{Cycling, MAX_RUN_TICKS, Plan, Role, metrics, seconds};
use crate::input::SourceError;

const WEEK_S: f64 = 7.0 * 24.0 * 3600.0;
const MAX_CYCLES: u32 = 10_000_000;
/// A cycle is held in memory, and stored at once.
const LONGEST_CYCLE_S: f64 = 180.0;
const MAX_CYCLE_STEPS: usize = 50;
const USUAL_KEEP_EVERY: u32 = 100;
/// Beside every Nth: the first, and the last three.
const ALWAYS_KEPT: f64 = 4.0;

/// For a `plan` that is whole, with any steps that the rig puts in.
pub fn resolve(
    scope: &Scope,
    entry: &Spanned<EnduranceTable>,
    plan: &Plan,
) -> Result<Cycling, SourceError> {
    let (table, cycle_s) = (entry.get_ref(), plan.duration_s());
    let count = |key, field: &Option<_>| {
        let count = field
            .as_ref()
            .map(|it| scope.integer(key, it, 1..=MAX_CYCLES));
        count.transpose()
    };
    let (cycles, keep_every) = (
        count("cycles", &table.cycles)?,
        count("keep_every", &table.keep_every)?,
    );
    let time_s = table
        .time
        .as_ref()
        .map(|it| scope.seconds("time", it))
        .transpose()?;
    let Some(length_s) = time_s.or(cycles.map(|it| f64::from(it) * cycle_s)) else {
        return Err(scope.error(
            entry,
            "`[endurance]` needs `cycles`, `time` or both; add one",
        ));
    };
    let own = plan
        .steps
        .iter()
        .filter(|it| matches!(it.role, Role::Own | Role::Point(_)));
    let of_channels = scope
        .script()
        .channels
        .iter()
        .flat_map(|it| metrics::of_channel(it));
    let of_step = Vec::from_iter(metrics::of_step().map(String::from).chain(of_channels));
    let metrics =
        Vec::from_iter(own.flat_map(|step| of_step.iter().map(|it| format!("{}.{it}", step.name))));

    let judged = plan.checks.iter().map(|it| &it.metric);
    let mut judged = judged.chain(plan.compare.iter().map(|it| &it.metric));
    let mut set = plan.steps.iter().flat_map(|it| it.set.keys());
    let problem = if plan.is_staged || plan.tune_after.is_some() {
        "every cycle is the same, so it can have no stages, survey or recommended gains; write plain steps".into()
    } else if cycle_s > LONGEST_CYCLE_S || plan.steps.len() > MAX_CYCLE_STEPS {
        format!("a cycle is at most {LONGEST_CYCLE_S} s and {MAX_CYCLE_STEPS} steps; shorten it")
    } else if length_s <= 0.0 || length_s > WEEK_S {
        format!(
            "this would take {:.1} h, and a run takes from one cycle up to a week; correct `time` or `cycles`",
            length_s / 3600.0
        )
    } else if let Some(name) = set.find(|it| !plan.steps[0].set.contains_key(*it)) {
        format!("`{name}` would be left as the last cycle set it; set it in the first step too")
    } else if let Some(metric) = judged.find(|it| !metrics.contains(it)) {
        format!("a cycle has no `{metric}`, but only its steps' own metrics; check one of those")
    } else {
        let cycles = cycles
            .unwrap_or(MAX_CYCLES)
            .min((length_s / cycle_s).ceil() as u32);
        let room = (seconds(MAX_RUN_TICKS) / cycle_s).min((MAX_STEPS / plan.steps.len()) as f64);
        let sparsest = (f64::from(cycles) / (room - ALWAYS_KEPT).floor()).ceil() as u32;
        return Ok(Cycling {
            cycles,
            time_s: time_s.unwrap_or(WEEK_S),
            keep_every: keep_every.unwrap_or(USUAL_KEEP_EVERY).max(sparsest),
            steps: plan.steps.len(),
            metrics,
        });
    };
    Err(scope.error(entry, problem))
}
