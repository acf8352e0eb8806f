//! Every value of a run that has a name: `GROUP.metric` or `STEP.metric`.
//!
//! Checks, trends and comparisons all read values through here, so they accept the same names.

mod condition;
mod metric;
mod table;
mod tolerances;

use motor_analysis::Estimate;

use super::Analysis;
use crate::input::{is_name, suggest};
pub use condition::{BadCondition, Condition};
use metric::Read;
pub use metric::{DefaultTolerance, Metric};
pub use table::TABLE;

/// Checking this is what asks for the wiring to be diagnosed.
pub const WIRING_PROBLEMS: &str = "wiring.problems";
/// Checked unasked, wherever it is measured.
pub const SPEED_ERROR: &str = "controller.speed_error_pct";

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no metric `{name}`; {remedy}")]
pub struct UnknownMetric {
    name: String,
    remedy: String,
}

/// The groups whose names no step may take. A group that comes later gives way to a step of its
/// name, so that no script stops working.
const RESERVED_GROUPS: [&str; 7] = [
    "model",
    "operating",
    "tuning",
    "verification",
    "relay",
    "samples",
    "wiring",
];

/// The full names of the metrics that belong to no step.
pub fn of_run() -> impl Iterator<Item = &'static str> {
    TABLE.iter().filter(|it| !it.is_of_step()).map(|it| it.name)
}

/// What may follow a step's name and a dot.
pub fn of_step() -> impl Iterator<Item = &'static str> {
    TABLE.iter().filter(|it| it.is_of_step()).map(|it| it.name)
}

/// The entry for a full name.
pub fn find(name: &str) -> Option<&'static Metric> {
    let (owner, in_step) = name.split_once('.')?;
    let is_it = |it: &&Metric| match it.is_of_step() {
        true => it.name == in_step && !is_group(owner),
        false => it.name == name,
    };
    TABLE.iter().find(is_it)
}

/// Whether a step of this name would clash with the run's own metrics.
pub fn is_group(name: &str) -> bool {
    RESERVED_GROUPS.contains(&name)
}

/// What each step has of a named channel.
pub fn of_channel(channel: &str) -> [String; 3] {
    ["mean", "min", "max"].map(|statistic| format!("{statistic}_{channel}"))
}

pub fn validate(name: &str, step_names: &[&str], channels: &[String]) -> Result<(), UnknownMetric> {
    let (owner, metric) = name.split_once('.').unwrap_or((name, ""));
    let is_step = step_names.contains(&owner);
    let of_step =
        || (of_step().map(String::from)).chain(channels.iter().flat_map(|it| of_channel(it)));
    if of_run().any(|known| known == name) || (is_step && of_step().any(|known| known == metric)) {
        return Ok(());
    }
    let remedy = if is_step {
        suggest(metric, of_step())
    } else if is_group(owner) {
        suggest(name, of_run().filter(|known| known.starts_with(owner)))
    } else if of_step().any(|known| known == metric) {
        format!("no step is named `{owner}`; {}", suggest(owner, step_names))
    } else {
        format!(
            "write STEP.metric or a metric of the run; {}",
            suggest(name, of_run())
        )
    };
    let name = name.chars().take(160).collect();
    Err(UnknownMetric { name, remedy })
}

/// Scripts and channels come and go, so in a question about past runs any name could be a step's.
/// Any could be a channel's too, unless it looks like a slip for a fixed metric.
pub fn validate_in_any_script(name: &str) -> Result<(), UnknownMetric> {
    let (owner, metric) = name.split_once('.').unwrap_or_default();
    let step = Some(owner).filter(|it| is_name(it) && !is_group(it));
    let is_slip =
        of_step().any(|it| it.starts_with(metric) || strsim::osa_distance(it, metric) <= 2);
    let channel = metric
        .split_once('_')
        .filter(|(_, it)| is_name(it) && !is_slip);
    validate(
        name,
        step.as_slice(),
        channel.map(|(_, it)| it.into()).as_slice(),
    )
}

/// The physical constants, each with its name in JSON.
pub fn constants() -> impl Iterator<Item = (&'static str, &'static Metric)> {
    let named = |it: &'static Metric| Some((it.name.strip_prefix("constants.")?, it));
    TABLE.iter().filter_map(named)
}

impl Analysis {
    /// `None` if the metric could not be measured in this run, or does not exist.
    pub fn metric(&self, name: &str) -> Option<f64> {
        let (owner, in_step) = name.split_once('.')?;
        let Some(metric) = find(name) else {
            return self.step(owner)?.channels.get(in_step).copied();
        };
        match metric.read {
            Read::OfRun(read) => read(self, self.samples),
            Read::OfStep(read) => read(self.step(owner)?),
            Read::OfLoop(read) => self.tuning.as_ref().and(self.loop_period_s()).map(read),
            Read::OfResponse(read) => read(self.frequency_response.as_ref()?),
            Read::WithInterval(_) | Read::Constant(_) => Some(self.estimate(name)?.value),
        }
    }

    /// The value with its 95% interval, for the metrics that have one.
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        match find(name)?.read {
            Read::WithInterval(read) => read(self),
            Read::Constant(read) => read(&self.physics.as_ref()?.constants),
            Read::OfRun(_) | Read::OfLoop(_) | Read::OfResponse(_) | Read::OfStep(_) => None,
        }
    }

    /// Every value that there is: its step or group, its name there, and its value.
    pub fn metrics(&self) -> impl Iterator<Item = (&str, &str, f64)> {
        let in_groups = of_run().filter_map(|name| {
            let (group, metric) = name.split_once('.')?;
            Some((group, metric, self.metric(name)?))
        });
        let in_steps = self.steps.iter().flat_map(|step| {
            let fixed = TABLE.iter().filter_map(|it| Some((it.name, it.of(step)?)));
            let named = step.channels.iter().map(|(name, it)| (name.as_str(), *it));
            (fixed.chain(named)).map(|(name, value)| (step.name.as_str(), name, value))
        });
        in_groups.chain(in_steps)
    }
}

#[cfg(test)]
mod tests {
    use motor_analysis::step::StepMetrics;

    use super::*;

    #[test]
    fn every_value_of_a_step_has_an_entry() {
        let missing = StepMetrics::NAMES
            .iter()
            .find(|name| of_step().all(|it| it != **name));
        assert_eq!(missing, None);
    }

    #[test]
    fn history_takes_any_channel_but_no_slip_for_a_fixed_metric() {
        for (name, is_taken) in [
            ("go.mean_torque_nm", true),
            ("go.max_supply_a", true),
            ("go.mean_sped_rpm", false),
            ("go.mean_speed", false),
            ("go.median_torque_nm", false),
            ("model.mean_torque_nm", false),
        ] {
            assert_eq!(validate_in_any_script(name).is_ok(), is_taken, "{name}");
        }
    }

    /// Else `GROUP.metric` could also mean a value of a user's step called `GROUP`.
    #[test]
    fn a_later_group_takes_no_name_from_a_step() {
        for (group, metric) in of_run().map(|name| name.split_once('.').unwrap()) {
            assert!(
                is_group(group) || of_step().all(|it| it != metric),
                "{group}.{metric}"
            );
        }
        for step in ["motor", "constants", "found"] {
            assert_eq!(validate(&format!("{step}.mean_duty"), &[step], &[]), Ok(()));
            assert!(!is_group(step));
        }
    }
}
