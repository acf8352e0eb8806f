//! The input as the instants at which it changes.

use super::gram::jumps;

#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub time_s: f64,
    /// The input from this instant on, less the input before the first edge.
    pub level: f64,
}

/// A piecewise-constant signal.
#[derive(Debug, Clone)]
pub(crate) struct Input {
    /// The value before the first edge.
    pub(super) initial: f64,
    pub(super) edges: Vec<Edge>,
}

impl Input {
    /// Holds each sample until the next. `instant_s(i)` is when sample `i`'s value took effect.
    pub fn held(values: &[f64], initial: Option<f64>, instant_s: impl Fn(usize) -> f64) -> Self {
        let initial = initial.or(values.first().copied()).unwrap_or(0.0);
        let first = values.first().filter(|&&first| first != initial).map(|_| 0);
        let changes = first
            .into_iter()
            .chain(jumps(values, |from, to| from != to));
        let edge = |index| Edge {
            time_s: instant_s(index),
            level: values[index] - initial,
        };
        let edges = changes.map(edge).collect();
        Self { initial, edges }
    }

    /// The lowest and the highest level.
    pub(super) fn extremes(&self) -> (f64, f64) {
        (self.edges.iter()).fold((0.0, 0.0), |(low, high), edge| {
            (edge.level.min(low), edge.level.max(high))
        })
    }

    pub(super) fn range(&self) -> f64 {
        let (low, high) = self.extremes();
        high - low
    }

    /// Each edge's instant with the size of its step.
    pub(super) fn steps(&self) -> impl Iterator<Item = (f64, f64)> {
        self.edges.iter().scan(0.0, |level, edge| {
            let step = edge.level - std::mem::replace(level, edge.level);
            Some((edge.time_s, step))
        })
    }

    pub(super) fn squared_steps(&self) -> f64 {
        self.steps().map(|(_, step)| step * step).sum()
    }

    /// Each level from the first edge on, with how long it is held before `end_s`.
    pub(super) fn holds(&self, end_s: f64) -> impl Iterator<Item = (f64, f64)> {
        let ends_s = self.edges.iter().skip(1).map(|edge| edge.time_s);
        (self.edges.iter().zip(ends_s.chain([end_s])))
            .map(|(edge, until_s)| (edge.level, until_s - edge.time_s))
    }

    /// How long the input stays like itself: the hold time of a square wave, and in general that
    /// of the square wave with the same variance and the same squared steps.
    pub(super) fn typical_hold_s(&self, start_s: f64, end_s: f64) -> f64 {
        let (mut area, mut squares) = (0.0, 0.0);
        for (level, hold_s) in self.holds(end_s) {
            area += level * hold_s;
            squares += level * level * hold_s;
        }
        let duration_s = end_s - start_s;
        let inner_steps = self.steps().filter(|&(time_s, _)| time_s > start_s);
        let activity: f64 = inner_steps.map(|(_, step)| step * step).sum();
        if activity > 0.0 {
            4.0 * (squares - area * area / duration_s).max(0.0) / activity
        } else {
            duration_s
        }
    }
}
