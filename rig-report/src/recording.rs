//! A run's samples as the columns that figures draw.

use std::ops::Range;

use motor_analysis::Record;
use motor_analysis::dynamics::Dynamics;
use rig_core::data::{CaptureRow, Channels, Drive, RigSetup, RunId, Sample, Setup};
use rig_core::profile::Wiring;

/// Where samples are kept. Each method gives some of those that follow the first `skip`, and none
/// once there are no more.
pub trait SampleSource {
    type Error;

    fn rig_samples(
        &self,
        id: RunId,
        skip: u32,
    ) -> impl Future<Output = Result<Vec<Sample>, Self::Error>> + Send;

    fn capture_rows(
        &self,
        id: RunId,
        skip: u32,
    ) -> impl Future<Output = Result<Vec<CaptureRow>, Self::Error>> + Send;
}

#[derive(Debug, Default)]
pub struct Recording {
    /// On a rig the input is the duty, and the output the speed in rpm.
    pub(crate) record: Record,
    /// NaN in open loop. This and the rest are empty for a capture.
    pub(crate) setpoint_rpm: Vec<f64>,
    pub(crate) load: Vec<f64>,
    pub(crate) current_a: Vec<f64>,
    pub(crate) bus_v: Vec<f64>,
    /// Each step that has samples: its index in the plan, and its time.
    pub(crate) steps: Vec<(usize, Range<f64>)>,
    /// What an ended run's gains were tuned on, where that is more than its three parameters.
    pub dynamics: Option<Dynamics>,
    /// Says which of the columns were measured.
    pub wiring: Wiring,
    pub channels: Channels,
}

impl Recording {
    pub fn sample_count(&self) -> usize {
        self.record.time_s.len()
    }

    /// Adds the samples that were stored since the last call, so a live run is read only once.
    pub async fn read_new<S: SampleSource>(
        &mut self,
        store: &S,
        id: RunId,
        setup: &Setup,
    ) -> Result<(), S::Error> {
        loop {
            let known = self.sample_count();
            match setup {
                Setup::Rig(setup) => {
                    self.wiring = setup.wiring;
                    for sample in store.rig_samples(id, known as u32).await? {
                        self.push_sample(&sample, setup);
                    }
                }
                Setup::Capture(setup) => {
                    self.record.output_kind = setup.source.output_kind;
                    self.record.initial_input = setup.initial_input;
                    for row in store.capture_rows(id, known as u32).await? {
                        self.push_row(row);
                    }
                }
            }
            if self.sample_count() == known {
                return Ok(());
            }
        }
    }

    fn push_row(&mut self, row: CaptureRow) {
        self.record.time_s.push(row.time_s);
        self.record.input.push(row.input);
        self.record.output.push(row.output);
    }

    fn push_sample(&mut self, sample: &Sample, setup: &RigSetup) {
        let (index, time_s, reading) = (usize::from(sample.step), sample.time_s(), sample.reading);
        match self.steps.last_mut() {
            Some((step, span)) if *step == index => span.end = time_s,
            _ => self.steps.push((index, sample.step_start_s()..time_s)),
        }
        let step = setup.plan.steps.get(index);
        let is_known = step.is_none_or(|it| setup.knows_duty(it));
        self.push_row(CaptureRow {
            time_s,
            input: if is_known { reading.duty() } else { f64::NAN },
            output: reading.speed_rpm(),
        });
        let drive = step.map(|step| &step.drive);
        self.setpoint_rpm.push(match drive {
            Some(Drive::Speed { .. } | Drive::Relay { .. }) => reading.setpoint_rpm(),
            _ => f64::NAN,
        });
        self.load.push(reading.load());
        self.current_a.push(reading.current_a());
        self.bus_v.push(reading.bus_v());
    }

    /// The indices of the samples in this window of time.
    pub(crate) fn during(&self, time_s: Range<f64>) -> Range<usize> {
        let first_from = |limit_s: f64| self.record.time_s.partition_point(|&at| at < limit_s);
        first_from(time_s.start)..first_from(time_s.end.max(time_s.start))
    }
}
