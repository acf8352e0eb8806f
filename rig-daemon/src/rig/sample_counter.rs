//! Places telemetry in the plan, counts what is missing, and holds the board to the protocol.
//!
//! A checksum only shows that a frame is what the board sent. The firmware may itself be under
//! test, so its counters are checked against the plan before they are believed.

use rig_core::data::{Sample, SampleCounts, Step};

use crate::link::{SAMPLES_PER_BATCH, State, Status, Telemetry};

/// Something that no correct firmware does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Breach {
    #[error("its sample clock jumped")]
    ClockJumped,
    #[error("its sample clock stands still")]
    ClockStopped,
    #[error("it ran past the end of its program")]
    Overran,
    #[error("it ended its program early and gave no reason")]
    EndedEarly,
    #[error("it reports a program that it was not given")]
    OtherProgram,
    #[error("it drove the motor after it was told to stop")]
    IgnoredStop,
}

#[derive(Debug, Default)]
pub struct SampleCounter {
    /// Where each step begins, counted in samples from the start of the run; then the end.
    step_starts: Vec<u32>,
    received_by_step: Vec<u32>,
    program: Option<Program>,
    /// The board's tick at the run's first sample.
    origin_tick: Option<u32>,
    /// Counted from the origin.
    latest_tick: Option<u32>,
    counts: SampleCounts,
}

#[derive(Debug, Clone, Copy)]
struct Program {
    number: u32,
    first_sample: u32,
    samples: u32,
    /// The board's tick at the program's first sample.
    first_tick: Option<u32>,
}

impl SampleCounter {
    /// The board is given these steps of the run, the last perhaps longer than it was.
    pub fn expect(&mut self, steps: &[Step]) {
        let ends = steps.iter().scan(0, |end, step| {
            *end += step.ticks;
            Some(*end)
        });
        self.step_starts = [0].into_iter().chain(ends).collect();
        self.received_by_step.resize(steps.len(), 0);
        if let Some(program) = &mut self.program {
            program.samples = self.step_starts[steps.len()] - program.first_sample;
        }
    }

    /// The program holds the expected steps from `first_step` on.
    pub fn begin_program(&mut self, number: u32, first_step: usize) {
        let first_sample = self.step_starts[first_step];
        self.program = Some(Program {
            number,
            first_sample,
            samples: self.step_starts[self.received_by_step.len()] - first_sample,
            first_tick: None,
        });
    }

    /// How many of the expected samples the board had yet to make at `status`.
    pub fn ticks_ahead(&self, status: &Status) -> u32 {
        (self.program).map_or(0, |program| program.samples.saturating_sub(status.samples))
    }

    pub fn counts(&self) -> SampleCounts {
        self.counts
    }

    /// One sample of a controller, which has no program to hold it against.
    pub fn count_reported(&mut self, lost: u32) {
        self.counts.count += 1;
        self.counts.lost = self.counts.lost.saturating_add(lost).min(u32::MAX / 1000);
    }

    /// The fraction of a step's samples that arrived, once the step is over.
    pub fn fraction_received(&self, step: usize) -> Option<f64> {
        let (end, start) = (*self.step_starts.get(step + 1)?, self.step_starts[step]);
        let received = f64::from(self.received_by_step[step]);
        (end <= self.produced()).then(|| received / f64::from(end - start))
    }

    /// The batch's samples, without those that the line has repeated.
    pub fn accept(&mut self, batch: &Telemetry) -> Result<Vec<Sample>, Breach> {
        let is_current = |program: &&mut Program| program.number == batch.program;
        let Some(program) = self.program.as_mut().filter(is_current) else {
            return Ok(Vec::new());
        };
        if batch
            .first_index
            .saturating_add(batch.readings.len() as u32)
            > program.samples
        {
            return Err(Breach::Overran);
        }
        let first_tick = batch.first_tick.wrapping_sub(batch.first_index);
        let start = first_tick.wrapping_sub(*self.origin_tick.get_or_insert(first_tick));
        // Ticks wrap, so "later" means less than half their range ahead.
        let keeps_time = match program.first_tick {
            Some(known) => known == first_tick,
            None => Some(start) > self.latest_tick && start.cast_signed() >= 0,
        };
        if !keeps_time {
            return Err(Breach::ClockJumped);
        }
        program.first_tick = Some(first_tick);

        let first_sample = program.first_sample;
        let place = |(index, &reading)| {
            let (step, step_tick) = self.claim(first_sample + index)?;
            let tick = start + index;
            self.latest_tick = Some(tick);
            Some(Sample::new(tick, step, step_tick, reading))
        };
        let numbered = (batch.first_index..).zip(&batch.readings);
        let mut samples = Vec::with_capacity(batch.readings.len());
        samples.extend(numbered.filter_map(place));
        Ok(samples)
    }

    /// Counts as lost what should have arrived ahead of `status`.
    pub fn reconcile(&mut self, status: &Status) -> Result<(), Breach> {
        let Some(program) = self.program else {
            return Ok(());
        };
        match status.state {
            _ if status.program == program.number => {}
            State::Running | State::Idle => return Err(Breach::OtherProgram),
            State::Unconfigured | State::Faulted => return Ok(()),
        }
        if status.samples > program.samples {
            return Err(Breach::Overran);
        }
        // A running board may still be filling a batch.
        let sent = match status.state {
            State::Running => status.samples.saturating_sub(SAMPLES_PER_BATCH as u32),
            _ => status.samples,
        };
        self.counts.lost += (program.first_sample + sent).saturating_sub(self.produced());
        if status.state == State::Idle && status.samples < program.samples {
            return Err(Breach::EndedEarly);
        }
        Ok(())
    }

    /// Counts the run's sample number `index`, and those missed before it. Returns its step and its
    /// tick in that step, or nothing if it has been counted already.
    fn claim(&mut self, index: u32) -> Option<(u16, u32)> {
        self.counts.lost += index.checked_sub(self.produced())?;
        self.counts.count += 1;
        let step = self.step_starts.partition_point(|start| *start <= index) - 1;
        self.received_by_step[step] += 1;
        Some((step as u16, index - self.step_starts[step]))
    }

    fn produced(&self) -> u32 {
        self.counts.count + self.counts.lost
    }
}
