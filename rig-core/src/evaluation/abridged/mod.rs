//! A run of any length, read into a [`Series`] of bounded size.
//!
//! Each step is measured as it passes. What the fits get of a long run is the start of each step
//! and the end of each steady one, for as many steps as there is room for.

mod long_step;

use motor_analysis::step::{StepKind, StepMetrics};
use motor_analysis::warning::Cause;

use super::resampler::Resampler;
use super::{Series, steps};

use crate::data::{Plan, RigSetup, Sample, SampleCounts, StepResult, TICK_S};
use long_step::LongStep;

/// Eight minutes, or 25 MB. A run that has no more is kept whole.
const MAX_SAMPLES: u32 = 480_000;
/// No step is cut shorter than this to make room for later ones.
const SHORTEST_EXCERPT_TICKS: u32 = 40_000;

#[derive(Debug)]
pub struct Abridger {
    setup: RigSetup,
    kept: Series,
    /// Of each step that the board played. Empty if the run is kept whole.
    played_ticks: Vec<u32>,
    excerpt_ticks: u32,
    /// How many steps have an excerpt.
    kept_steps: usize,
    passing: Option<LongStep>,
    last_result: Option<StepResult>,
    /// For a controller's readings.
    resampler: Option<Resampler>,
}

impl Abridger {
    pub fn of(setup: &RigSetup, counts: SampleCounts) -> Self {
        Self::within(MAX_SAMPLES, setup, counts)
    }

    fn within(room: u32, setup: &RigSetup, mut counts: SampleCounts) -> Self {
        if let Some(timing) = setup.timing {
            // Generously, since each step also waits for the controller.
            let made = f64::from(counts.count + counts.lost);
            counts.count = (1.1 * made * timing.interval_s.max(TICK_S) / TICK_S) as u32;
        }
        // A step that is being held is planned beyond its samples, and must be measured all the same.
        let (mut setup, mut unplayed) = (setup.clone(), counts.count + counts.lost);
        let played = setup.plan.steps.iter_mut().map(|step| {
            step.ticks = step.ticks.min(unplayed);
            unplayed -= step.ticks;
            step.ticks
        });
        let played_ticks: Vec<u32> = played.filter(|_| counts.count > room).collect();
        let excerpt_ticks = longest_excerpt(&played_ticks, room).max(SHORTEST_EXCERPT_TICKS);
        let totals = played_ticks.iter().scan(0, |total, ticks| {
            *total += excerpt_ticks.min(*ticks);
            Some(*total)
        });
        let count = counts.count.min(room);
        let mut kept = Series::with_room_for(SampleCounts { count, ..counts });
        (kept.wiring, kept.current_zero_a) = (setup.wiring, setup.current_zero_a);
        kept.reported_turns = setup.timing.and(Some(0.0));
        Self {
            resampler: setup.timing.map(|_| Resampler::default()),
            setup,
            kept,
            kept_steps: totals.take_while(|total| *total <= room).count(),
            played_ticks,
            excerpt_ticks,
            passing: None,
            last_result: None,
        }
    }

    pub fn push(&mut self, sample: &Sample) {
        match self.resampler.as_mut().map(|it| it.push(*sample)) {
            Some(samples) => samples.iter().for_each(|it| self.push_tick(it)),
            None => self.push_tick(sample),
        }
    }

    fn push_tick(&mut self, sample: &Sample) {
        let index = usize::from(sample.step);
        let Some(&ticks) = self.played_ticks.get(index) else {
            return match self.played_ticks.is_empty() {
                true => self.kept.push(sample),
                false => self.kept.skip(sample),
            };
        };
        if self.passing.as_ref().is_some_and(|it| it.index != index) {
            self.measure_passed_step();
        }
        let start = || LongStep::starting_with(sample, ticks, self.kept.current_zero_a);
        let passing = self.passing.get_or_insert_with(start);
        passing.push(sample);
        // The fits take the last quarter of a level's samples for its steady state. They would
        // read across a gap in a ramp, a sequence or a coast.
        let step = &self.setup.plan.steps[index];
        let is_level = step.drives() && steps::kind(step, None) != StepKind::Varying;
        let end_ticks = if is_level { self.excerpt_ticks / 4 } else { 0 };
        let gap = self.excerpt_ticks - end_ticks..ticks.saturating_sub(end_ticks);
        match index < self.kept_steps && !gap.contains(&sample.step_tick) {
            true => self.kept.push(sample),
            false => self.kept.skip(sample),
        }
    }

    pub fn finish(mut self) -> Series {
        let last = self.resampler.as_mut().map(Resampler::finish);
        last.iter().flatten().for_each(|it| self.push_tick(it));
        self.measure_passed_step();
        if self.played_ticks.is_empty() {
            self.kept.zero_current(&self.setup);
        }
        self.kept
    }

    fn measure_passed_step(&mut self) {
        let Some(passed) = self.passing.take() else {
            return;
        };
        let (index, start_s, count) = (passed.index, passed.start_s, passed.sample_count());
        let mut metrics = StepMetrics::default();
        let measure = |context: &_| {
            metrics = passed.measure(context, &self.setup);
            metrics.clone()
        };
        let (setup, last) = (&self.setup, self.last_result.as_ref());
        self.last_result = Some(steps::result(setup, last, (index, start_s, count), measure));
        self.kept.measured.push(((index, start_s, count), metrics));
    }
}

/// Says so, where whole steps were left out of the fits.
pub fn warning(series: &Series, plan: &Plan) -> Option<Cause> {
    let &((index, ..), _) = series.measured.get(series.played(&plan.steps).count())?;
    let step = plan.steps[..plan.len_before_sweep()]
        .get(index)?
        .name
        .clone();
    plan.endurance
        .is_none()
        .then_some(Cause::RunTooLong { step })
}

/// The greatest length to which the steps can be cut so that all fit in `room`.
fn longest_excerpt(ticks: &[u32], mut room: u32) -> u32 {
    let mut ascending = ticks.to_vec();
    ascending.sort_unstable();
    for (steps_left, ticks) in (1..=ticks.len() as u32).rev().zip(ascending) {
        if ticks > room / steps_left {
            return room / steps_left;
        }
        room -= ticks;
    }
    u32::MAX
}

#[cfg(test)]
mod tests;
