//! A script that is played over and over, and what is known of its cycles.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Check, Plan, Role, RunId};

/// A metric's course is kept in so many bins at most, however many cycles there are.
const MAX_BINS: u32 = 128;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Endurance {
    /// Those that are whole, with those of any run that this one resumes.
    pub cycles: u32,
    pub elapsed_s: f64,
    pub max_cycles: u32,
    pub max_time_s: f64,
    /// When the latest cycle ended.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub latest_at: Option<Timestamp>,
    #[schema(value_type = Option<i64>)]
    pub resumes: Option<RunId>,
    #[schema(value_type = Option<i64>)]
    pub resumed_by: Option<RunId>,
    /// Whether the latest cycle broke a limit.
    pub has_failed: bool,
    /// Of each metric that is checked or compared, or else of each step's mean speed.
    pub drift: Vec<Drift>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Drift {
    pub metric: String,
    /// What each cycle must keep to.
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub bins: Vec<Bin>,
}

/// A metric over some cycles in a row.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Bin {
    pub first_cycle: u32,
    pub count: u32,
    pub low: f64,
    pub mean: f64,
    pub high: f64,
}

impl Endurance {
    /// Before the first cycle. `None` for a plan that is played once.
    pub fn of(plan: &Plan) -> Option<Self> {
        let cycling = plan.endurance.as_ref()?;
        let compared = plan.compare.iter().filter(|it| it.tolerance.is_some());
        let mut metrics = Vec::from_iter(plan.checks.iter().map(|it| it.metric.clone()));
        metrics.extend(compared.map(|it| it.metric.clone()));
        if metrics.is_empty() {
            let driven = plan
                .steps
                .iter()
                .filter(|it| it.role == Role::Own && it.drives());
            metrics.extend(driven.map(|it| format!("{}.mean_speed_rpm", it.name)));
        }
        let mut drift = Vec::<Drift>::new();
        for metric in metrics {
            if drift.iter().all(|it| it.metric != metric) {
                let (min, max, bins) = Default::default();
                drift.push(Drift {
                    metric,
                    min,
                    max,
                    bins,
                });
            }
        }
        for Check { metric, min, max } in &plan.checks {
            let its_own = drift.iter_mut().filter(|it| it.metric == *metric);
            its_own.for_each(|it| it.narrow(*min, *max));
        }
        Some(Self {
            cycles: 0,
            elapsed_s: 0.0,
            max_cycles: cycling.cycles,
            max_time_s: cycling.time_s,
            latest_at: None,
            resumes: None,
            resumed_by: None,
            has_failed: false,
            drift,
        })
    }

    pub fn is_done(&self) -> bool {
        self.has_failed || self.cycles >= self.max_cycles || self.elapsed_s >= self.max_time_s
    }

    /// Whether both follow the same metrics.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.drift.iter().map(|it| &it.metric)).eq(other.drift.iter().map(|it| &it.metric))
    }

    /// The whole run's length, going by the cycles so far, or else by one of `cycle_s`.
    pub fn expected_s(&self, cycle_s: f64) -> f64 {
        let cycle_s = cycle_s.max(self.elapsed_s / f64::from(self.cycles.max(1)));
        self.max_time_s.min(cycle_s * f64::from(self.max_cycles))
    }

    /// What the next cycle must pass.
    pub fn checks(&self) -> Vec<Check> {
        let limited = self.drift.iter().filter(|it| it.min.or(it.max).is_some());
        Vec::from_iter(limited.map(|it| Check {
            metric: it.metric.clone(),
            min: it.min,
            max: it.max,
        }))
    }
}

impl Drift {
    pub(crate) fn narrow(&mut self, min: Option<f64>, max: Option<f64>) {
        self.min = self.min.into_iter().chain(min).reduce(f64::max);
        self.max = self.max.into_iter().chain(max).reduce(f64::min);
    }

    pub(crate) fn add(&mut self, cycle: u32, value: f64) {
        self.bins.push(Bin {
            first_cycle: cycle,
            count: 1,
            low: value,
            mean: value,
            high: value,
        });
        let width = cycle.div_ceil(MAX_BINS).next_power_of_two();
        self.bins.dedup_by(|next, bin| {
            let is_one = (next.first_cycle - 1) / width == (bin.first_cycle - 1) / width;
            if is_one {
                *bin = bin.with(*next);
            }
            is_one
        });
    }
}

impl Bin {
    pub(crate) fn with(self, later: Self) -> Self {
        let count = self.count + later.count;
        Self {
            first_cycle: self.first_cycle,
            count,
            low: self.low.min(later.low),
            mean: self.mean + (later.mean - self.mean) * f64::from(later.count) / f64::from(count),
            high: self.high.max(later.high),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_stay_few_and_lose_no_extreme() {
        let (metric, min, max, bins) = Default::default();
        let mut drift = Drift {
            metric,
            min,
            max,
            bins,
        };
        (1..=10_000).for_each(|cycle| drift.add(cycle, f64::from(cycle)));
        let Bin {
            first_cycle,
            count,
            low,
            mean,
            high,
        } = drift.bins[1];
        assert_eq!((drift.bins.len(), first_cycle, count), (79, 129, 128));
        assert_eq!([low, mean, high], [129.0, 192.5, 256.0]);
        assert_eq!(drift.bins.iter().map(|it| it.count).sum::<u32>(), 10_000);
    }
}
