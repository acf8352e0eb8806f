//! The record of an endurance run: the metrics of every cycle, and the samples of a few.
//!
//! Each cycle is played as a run of its own would be, and recorded in memory. Those that are kept
//! are laid end to end as the run's samples, with their number in their steps' names.

use std::collections::VecDeque;
use std::mem::{replace, take};
use std::sync::Arc;
use std::time::Duration;

use rig_core::data::{
    Channels, Check, Cycling, Endurance, RigSetup, RunId, Sample, SampleCounts, now,
};
use rig_core::evaluation::{Abridger, analyse_cycle};
use tokio::time::Instant;

use super::cause::Cause;
use super::recorder::Recorder;
use super::stored_setup::{StoredSetup, Writing, finished};
use crate::analyst::Analyst;
use crate::store::CycleRow;

/// So many of the last cycles are kept, however the run ends.
const LAST_CYCLES: usize = 3;
/// Between two kept cycles, so that a plot shows where each begins.
const PAUSE_TICKS: u32 = 100;
/// Cycles that are quicker share a transaction.
const WRITE_INTERVAL: Duration = Duration::from_secs(1);
/// The current sensor's zero drifts over a night, and takes a tenth of a second to read.
const ZERO_INTERVAL: Duration = Duration::from_secs(60);

struct Cycle {
    number: u32,
    /// As it was played.
    setup: RigSetup,
    counts: SampleCounts,
    samples: Vec<Sample>,
    channels: Channels,
}

pub struct Cycles {
    id: RunId,
    analyst: Analyst,
    /// Of one cycle.
    planned: RigSetup,
    cycling: Cycling,
    so_far: Endurance,
    ended_at: Instant,
    zeroed_at: Instant,
    /// Those since the last that was kept.
    latest: VecDeque<Arc<Cycle>>,
    /// What the run's samples are of.
    kept: RigSetup,
    stored: StoredSetup,
    recorder: Recorder,
    next_tick: u32,
    unwritten: Vec<CycleRow>,
    written_at: Instant,
    writing: Option<Writing>,
}

impl Cycles {
    /// `None` for a run that is played once. Else its `recorder` is swapped for that of a cycle.
    pub async fn begin(
        (id, setup): (RunId, &RigSetup),
        recorder: &mut Recorder,
        analyst: &Analyst,
    ) -> Result<Option<Self>, Cause> {
        let Some(cycling) = setup.plan.endurance.clone() else {
            return Ok(None);
        };
        let so_far = analyst.store().get_run(id).await?.endurance;
        let mut kept = setup.clone();
        (kept.plan.steps, kept.plan.checks, kept.plan.compare) = Default::default();
        recorder.kept = None;
        Ok(so_far.map(|so_far| Self {
            id,
            analyst: analyst.clone(),
            planned: setup.clone(),
            cycling,
            so_far,
            ended_at: Instant::now(),
            zeroed_at: Instant::now(),
            latest: VecDeque::new(),
            kept,
            stored: StoredSetup::new(analyst.store(), id, setup),
            recorder: replace(recorder, Recorder::in_memory()),
            next_tick: 0,
            unwritten: Vec::new(),
            written_at: Instant::now(),
            writing: None,
        }))
    }

    /// Judges the cycle that `recorder` has, and readies it and `setup` for the next, if one is due.
    pub async fn turn(
        &mut self,
        setup: &mut RigSetup,
        recorder: &mut Recorder,
    ) -> Result<bool, Cause> {
        let cycle = self.take_cycle(setup, recorder);
        let measured = Arc::clone(&cycle);
        let measure = move || {
            let mut abridger = Abridger::of(&measured.setup, measured.counts);
            measured.samples.iter().for_each(|it| abridger.push(it));
            let mut series = abridger.finish();
            series.channels = measured.channels.clone();
            analyse_cycle(&series, &measured.setup)
        };
        let analysis = self.analyst.compute(measure).await?;

        // A sped-up board plays a cycle in less than its time.
        let wall_s = replace(&mut self.ended_at, Instant::now())
            .elapsed()
            .as_secs_f64();
        self.so_far.elapsed_s += wall_s.max(cycle.setup.plan.duration_s());
        self.so_far.latest_at = Some(now());
        let broken = self.so_far.add(&analysis, &self.planned.plan);
        let metrics = self.cycling.metrics.iter();
        self.unwritten.push(CycleRow {
            cycle: cycle.number,
            elapsed_s: self.so_far.elapsed_s,
            metrics: metrics
                .map(|it| Some(analysis.metric(it)? as f32))
                .collect(),
        });
        if let Some(check) = broken {
            return Err(Cause::CycleFailed(cycle.number, check));
        }
        if self.so_far.is_done() {
            return Ok(false);
        }
        let is_kept = self.next_tick == 0 || cycle.number.is_multiple_of(self.cycling.keep_every);
        if is_kept {
            self.latest.clear();
            self.keep(&cycle).await?;
        }
        if is_kept || self.written_at.elapsed() >= WRITE_INTERVAL {
            self.write().await?;
        }
        setup.plan = self.planned.plan.clone();
        if self.zeroed_at.elapsed() >= ZERO_INTERVAL {
            (setup.current_zero_a, self.zeroed_at) = (None, Instant::now());
        }
        Ok(true)
    }

    /// Stores what is left, the cycle that was cut short too. `setup` and `recorder` become those
    /// of the whole run, whose checks are of its last whole cycle.
    pub async fn finish(
        mut self,
        setup: &mut RigSetup,
        recorder: &mut Recorder,
    ) -> Result<(), Cause> {
        if recorder.counts().count > 0 {
            self.take_cycle(setup, recorder);
        }
        let mut stored = Ok(());
        for cycle in take(&mut self.latest) {
            stored = stored.and(self.keep(&cycle).await);
        }
        if self.next_tick > 0 {
            let of_last_cycle = |check: Check| Check {
                metric: check
                    .metric
                    .replacen('.', &format!("-{}.", self.so_far.cycles.max(1)), 1),
                ..check
            };
            self.kept.plan.checks = self
                .so_far
                .checks()
                .into_iter()
                .map(of_last_cycle)
                .collect();
            self.stored.follow(&self.kept, &self.planned.plan.params);
            *setup = self.kept.clone();
        }
        stored = stored
            .and(self.stored.written().await)
            .and(self.write().await);
        self.recorder.continue_log(recorder);
        *recorder = self.recorder;
        stored
    }

    fn take_cycle(&mut self, setup: &RigSetup, recorder: &mut Recorder) -> Arc<Cycle> {
        let (counts, samples, channels) = recorder.take_all();
        let cycle = Arc::new(Cycle {
            number: self.so_far.cycles + 1,
            setup: setup.clone(),
            counts,
            samples,
            channels,
        });
        self.latest.push_back(Arc::clone(&cycle));
        if self.latest.len() > LAST_CYCLES {
            self.latest.pop_front();
        }
        cycle
    }

    async fn keep(&mut self, cycle: &Cycle) -> Result<(), Cause> {
        let (first_step, first_tick) = (self.kept.plan.steps.len() as u16, self.next_tick);
        for mut step in cycle.setup.plan.steps.iter().cloned() {
            step.name += &format!("-{}", cycle.number);
            self.kept.plan.steps.push(step);
        }
        if cycle.number <= self.so_far.cycles || first_step == 0 {
            (self.kept.current_zero_a, self.kept.timing) =
                (cycle.setup.current_zero_a, cycle.setup.timing);
        }
        self.stored.follow(&self.kept, &self.planned.plan.params);
        self.next_tick += cycle.samples.last().map_or(0, |it| it.tick) + PAUSE_TICKS;
        let record = (cycle.counts.lost, &cycle.samples[..], &cycle.channels);
        self.recorder.append(record, (first_step, first_tick));
        self.recorder.flush().await
    }

    /// In a task of its own, so that a cancel loses no cycle.
    async fn write(&mut self) -> Result<(), Cause> {
        let (store, id, earlier) = (self.analyst.store().clone(), self.id, self.writing.take());
        let (rows, totals) = (
            take(&mut self.unwritten),
            (self.so_far.clone(), self.recorder.counts()),
        );
        self.written_at = Instant::now();
        let (tell, written) = tokio::sync::oneshot::channel();
        self.writing = Some(tokio::spawn(async move {
            finished(earlier).await?;
            store.add_cycles(id, &rows, totals).await?;
            tell.send(()).ok();
            Ok(())
        }));
        match written.await {
            Ok(()) => Ok(()),
            Err(_) => finished(self.writing.take()).await,
        }
    }
}
