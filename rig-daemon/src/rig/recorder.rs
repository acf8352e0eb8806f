//! Sends a run's samples to the store, and says when the record is no longer worth adding to.
//!
//! A task of its own does the writing, so a slow disk never delays a heartbeat.

use std::collections::{HashSet, VecDeque};
use std::mem::take;
use std::sync::Arc;

use rig_core::data::{ChannelSample, Channels, RigSetup, RunId, Sample, SampleCounts, seconds};
use rig_core::evaluation::COMPLETE_ENOUGH;
use tokio::sync::{mpsc, watch};

use super::cause::{Cause, MAX_LOSS_PCT};
use super::sample_counter::SampleCounter;
use crate::analyst::Samples;
use crate::link::{SAMPLES_PER_BATCH, State, Status, Telemetry};
use crate::store::{Store, StoreError};

/// Up to this many lost samples end no program early, since the rest may yet make up for them.
const EARLY_LOSS_ALLOWANCE: u32 = 200;
/// A killed daemon loses what has not yet filled a chunk.
const CHUNK_TICKS: u32 = 200;
/// Eight minutes, or 20 MB. The stages of a longer run are sized from the store.
const MAX_KEPT_SAMPLES: usize = 480_000;
const MAX_LOG_LINES: usize = 100;
const LONGEST_LOG_LINE: usize = 200;
const BACKLOG_CHUNKS: usize = 1000;
const CHUNKS_PER_WRITE: usize = 16;

type Chunk = (SampleCounts, Vec<Sample>, Channels);

#[derive(Debug)]
pub struct Recorder {
    counter: SampleCounter,
    /// The steps that the verdict rests on, each with its place in the plan.
    judged_steps: Vec<(usize, String)>,
    unsent: Vec<Sample>,
    unsent_channels: Channels,
    log: VecDeque<String>,
    /// The run's samples while a stage may follow, so that sizing it waits for no database.
    pub kept: Option<Vec<Sample>>,
    chunks: mpsc::Sender<Chunk>,
    stored: watch::Receiver<Stored>,
}

#[derive(Debug, Default)]
struct Stored {
    count: u32,
    /// Why no more will be.
    error: Option<Arc<StoreError>>,
}

impl Recorder {
    pub fn start(store: Store, id: RunId) -> Self {
        let (chunks, backlog) = mpsc::channel(BACKLOG_CHUNKS);
        let (progress, stored) = watch::channel(Stored::default());
        tokio::spawn(write(store, id, backlog, progress));
        Self::sending(chunks, stored)
    }

    /// Nothing takes its chunks, so it holds all until [`Self::take_all`].
    pub fn in_memory() -> Self {
        Self::sending(mpsc::channel(1).0, watch::channel(Stored::default()).1)
    }

    /// It starts afresh, but for its log.
    pub fn take_all(&mut self) -> Chunk {
        let counts = take(&mut self.counter).counts();
        (
            counts,
            take(&mut self.unsent),
            take(&mut self.unsent_channels),
        )
    }

    /// Adds what another has recorded, and lost, as if it began at this step and tick.
    pub fn append(
        &mut self,
        (mut lost, samples, channels): (u32, &[Sample], &Channels),
        (step, tick): (u16, u32),
    ) {
        for (name, readings) in channels {
            let later =
                |it: &ChannelSample| ChannelSample::new(it.time_s + seconds(tick), it.value);
            (readings.iter()).for_each(|it| self.add_reading(name.clone(), later(it)));
        }
        for it in samples {
            self.add(
                &[Sample::new(
                    it.tick + tick,
                    it.step + step,
                    it.step_tick,
                    it.reading,
                )],
                self.counts(),
            );
            self.counter.count_reported(take(&mut lost));
        }
    }

    pub fn continue_log(&mut self, earlier: &mut Self) {
        self.log = take(&mut earlier.log);
    }

    fn sending(chunks: mpsc::Sender<Chunk>, stored: watch::Receiver<Stored>) -> Self {
        Self {
            counter: SampleCounter::default(),
            judged_steps: Vec::new(),
            unsent: Vec::new(),
            unsent_channels: Channels::new(),
            log: VecDeque::new(),
            kept: Some(Vec::new()),
            chunks,
            stored,
        }
    }

    /// The board is given the plan's first `count` steps, as they now stand.
    pub fn expect(&mut self, setup: &RigSetup, count: usize) {
        self.counter.expect(&setup.plan.steps[..count]);
        self.judged_steps = judged_steps(setup);
    }

    pub fn begin_program(&mut self, number: u32, first_step: usize) {
        self.counter.begin_program(number, first_step);
    }

    pub fn ticks_ahead(&self, status: &Status) -> u32 {
        self.counter.ticks_ahead(status)
    }

    pub fn counts(&self) -> SampleCounts {
        self.counter.counts()
    }

    /// The same, with whatever has not reached the store counted as lost.
    pub fn stored_counts(&self) -> SampleCounts {
        let (received, count) = (self.counts(), self.stored.borrow().count);
        let lost = received.lost + received.count - count;
        SampleCounts { count, lost }
    }

    /// Returns the new samples, or why the run cannot go on. Every batch that the board sent
    /// ahead of `status` must be given by now.
    pub fn record(
        &mut self,
        batches: Vec<Telemetry>,
        status: Option<&Status>,
    ) -> Result<Vec<Sample>, Cause> {
        let mut new_samples = Vec::with_capacity(batches.len() * SAMPLES_PER_BATCH);
        for batch in &batches {
            let counts_before = self.counts();
            let samples = self.counter.accept(batch)?;
            self.add(&samples, counts_before);
            new_samples.extend(samples);
        }
        if let Some(status) = status {
            self.counter.reconcile(status)?;
            self.check_loss(status.state == State::Idle)?;
        }
        self.check_store().and(Ok(new_samples))
    }

    /// The same for one of a controller's, after so many that were `lost`.
    pub fn add_sample(&mut self, sample: Sample, lost: u32) -> Result<(), Cause> {
        self.add(&[sample], self.counts());
        self.counter.count_reported(lost);
        self.check_loss(false).and(self.check_store())
    }

    /// It is stored with the next samples.
    pub fn add_reading(&mut self, channel: String, sample: ChannelSample) {
        self.unsent_channels
            .entry(channel)
            .or_default()
            .push(sample);
    }

    /// Control characters could rewrite a terminal, and XML cannot carry them at all.
    pub fn log(&mut self, device: &str, line: &str) {
        let is_harmful = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
        let shown = line.replace('\t', " ").replace(is_harmful, "\u{fffd}");
        let entry = format!("{device}: {shown:.LONGEST_LOG_LINE$}");
        if !self.log.contains(&entry) {
            self.log.push_back(entry);
        }
        if self.log.len() > MAX_LOG_LINES {
            self.log.pop_front();
        }
    }

    pub fn take_log(&mut self) -> Vec<String> {
        take(&mut self.log).into()
    }

    fn add(&mut self, samples: &[Sample], counts_before: SampleCounts) {
        // Only once more has come, so that a last chunk is left to carry the final counts.
        if let Some((first, next)) = self.unsent.first().zip(samples.first())
            && next.tick - first.tick >= CHUNK_TICKS
            && let Ok(room) = self.chunks.try_reserve()
        {
            let full =
                std::mem::replace(&mut self.unsent, Vec::with_capacity(CHUNK_TICKS as usize));
            room.send((counts_before, full, take(&mut self.unsent_channels)));
        }
        self.unsent.extend(samples);
        self.kept.take_if(|kept| {
            kept.extend(samples);
            kept.len() > MAX_KEPT_SAMPLES
        });
    }

    fn check_store(&self) -> Result<(), Cause> {
        self.stored.borrow().check()?;
        match self.chunks.capacity() {
            0 => Err(Cause::Recording(Arc::new(StoreError::Slow))),
            _ => Ok(()),
        }
    }

    /// The result is ready at once, unless the run is so long that they must come from the store.
    pub async fn samples_so_far(&mut self) -> impl Future<Output = Result<Samples, Cause>> + use<> {
        let (stored, counts) = (self.checkpoint().await, self.counts());
        let kept = self.kept.clone();
        async move {
            match kept {
                Some(samples) => Ok(Samples::Kept(counts, samples)),
                None => stored.await.map(|()| Samples::Stored),
            }
        }
    }

    /// Waits until every sample so far is in the store.
    pub async fn flush(&mut self) -> Result<(), Cause> {
        self.checkpoint().await.await
    }

    /// Hands over every sample so far. The result says when they are in the store, and lets
    /// recording go on meanwhile.
    pub async fn checkpoint(&mut self) -> impl Future<Output = Result<(), Cause>> + use<> {
        if !self.unsent.is_empty()
            && let Ok(room) = self.chunks.reserve().await
        {
            room.send((
                self.counter.counts(),
                take(&mut self.unsent),
                take(&mut self.unsent_channels),
            ));
        }
        let (count, mut stored) = (self.counts().count, self.stored.clone());
        async move {
            if stored
                .wait_for(|stored| stored.count >= count)
                .await
                .is_ok()
            {
                return Ok(());
            }
            stored.borrow().check()?;
            Err(Cause::Crashed("the writing of samples ended".into()))
        }
    }

    pub fn check_loss(&self, has_ended: bool) -> Result<(), Cause> {
        let SampleCounts { count, lost } = self.counts();
        let produced = count + lost;
        let is_certain = has_ended || lost > EARLY_LOSS_ALLOWANCE;
        if is_certain && lost * 100 > produced * MAX_LOSS_PCT {
            return Err(Cause::SamplesLost { lost, produced });
        }
        // Such a step has no values, and the motor would take the blame for the line.
        let is_lost = |(index, _): &&(usize, String)| {
            let fraction = self.counter.fraction_received(*index);
            fraction.is_some_and(|fraction| fraction < COMPLETE_ENOUGH)
        };
        match self.judged_steps.iter().find(is_lost) {
            Some((_, name)) => Err(Cause::StepLost(name.clone())),
            None => Ok(()),
        }
    }
}

impl Stored {
    fn check(&self) -> Result<(), Cause> {
        (self.error.clone()).map_or(Ok(()), |error| Err(Cause::Recording(error)))
    }
}

fn judged_steps(RigSetup { plan, baseline, .. }: &RigSetup) -> Vec<(usize, String)> {
    let compared = plan
        .compare
        .iter()
        .filter(|_| plan.endurance.is_some())
        .map(|it| &it.metric);
    let metrics = plan.checks.iter().map(|it| &it.metric).chain(compared);
    let metrics = metrics.filter_map(|it| it.split_once('.'));
    let checked: HashSet<&str> = metrics.map(|(owner, _)| owner).collect();
    let names = plan.steps.iter().map(|step| step.name.clone()).enumerate();
    names
        .filter(|(_, name)| baseline.is_some() || checked.contains(name.as_str()))
        .collect()
}

/// Ends at the first error: a record with a hole in it would pass for a damaged line.
async fn write(
    store: Store,
    id: RunId,
    mut backlog: mpsc::Receiver<Chunk>,
    progress: watch::Sender<Stored>,
) {
    let mut chunks = Vec::new();
    while backlog.recv_many(&mut chunks, CHUNKS_PER_WRITE).await > 0 {
        let counts = chunks[chunks.len() - 1].0;
        let (mut samples, mut channels) = (Vec::new(), Channels::new());
        for (_, more_samples, readings) in chunks.drain(..) {
            samples.extend(more_samples);
            (readings.into_iter())
                .for_each(|(name, it)| channels.entry(name).or_default().extend(it));
        }
        if let Err(error) = store.record(id, counts, (samples, channels)).await {
            return progress.send_modify(|stored| stored.error = Some(error));
        }
        progress.send_modify(|stored| stored.count = counts.count);
    }
}
