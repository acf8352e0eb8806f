//! A rig run's samples as columns, which is how the maths reads them.

use std::collections::BTreeMap;
use std::ops::Range;

use motor_analysis::dynamics::{BenchRecord, Tachometer};
use motor_analysis::operating::{RigRecord, Span, SpanKind};
use motor_analysis::step::{StepMetrics, StepSamples};

use crate::data::{
    Channels, Drive, Limiting, MAX_RUN_TICKS, RigSetup, Sample, SampleCounts, Step, TICK_S,
};
use crate::profile::Wiring;

#[derive(Debug, Default)]
pub struct Series {
    pub time_s: Vec<f64>,
    pub duty: Vec<f64>,
    pub speed_rpm: Vec<f64>,
    pub load: Vec<f64>,
    pub current_a: Vec<f64>,
    pub bus_v: Vec<f64>,
    /// What drove the motor, and which of the columns were measured.
    pub wiring: Wiring,
    pub channels: Channels,
    /// What is taken off each reading of the current as it is added.
    pub(crate) current_zero_a: Option<f64>,
    pub(crate) encoder_count: Vec<i32>,
    /// False between two of a controller's readings.
    pub(crate) is_reading: Vec<bool>,
    /// For a controller, whose encoder is not seen: the turns that its speed adds up to.
    pub(crate) reported_turns: Option<f64>,
    /// Where the board coasted to spare the bus.
    released: Vec<bool>,
    /// For how many samples the board limited the duty: by step, and by whether it was for the bus.
    pub(crate) limited: BTreeMap<(usize, bool), u32>,
    /// Only the steps that have samples.
    steps: Vec<StepSpan>,
    lost: u32,
    latest: Option<Sample>,
    /// In an abridged run, every step: its index in the plan, its start, its samples, its values.
    pub(crate) measured: Vec<((usize, f64, usize), StepMetrics)>,
    /// Where samples were left out: before which one in the columns, and how many.
    gaps: Vec<(usize, usize)>,
    /// The places in the columns that are not readings.
    interpolated: Vec<u32>,
}

#[derive(Debug)]
pub struct StepSpan {
    /// In the plan.
    pub index: usize,
    pub start_s: f64,
    pub samples: Range<usize>,
}

impl Series {
    pub fn with_room_for(counts: SampleCounts) -> Self {
        let column = || Vec::with_capacity(counts.count.min(MAX_RUN_TICKS) as usize);
        Self {
            time_s: column(),
            duty: column(),
            speed_rpm: column(),
            load: column(),
            current_a: column(),
            bus_v: column(),
            lost: counts.lost,
            ..Self::default()
        }
    }

    pub fn push(&mut self, sample: &(impl Copy + Into<Sample>)) {
        let sample: Sample = (*sample).into();
        let (index, position) = (usize::from(sample.step), self.time_s.len());
        match self.steps.last_mut() {
            Some(span) if span.index == index => span.samples.end += 1,
            _ => self.steps.push(StepSpan {
                index,
                start_s: sample.step_start_s(),
                samples: position..position + 1,
            }),
        }
        let reading = sample.reading;
        (self.interpolated).extend(sample.is_interpolated.then_some(position as u32));
        self.time_s.push(sample.time_s());
        self.duty.push(reading.duty());
        self.speed_rpm.push(reading.speed_rpm());
        self.load.push(reading.load());
        self.current_a
            .push(reading.current_a() - self.current_zero_a.unwrap_or(0.0));
        self.bus_v.push(reading.bus_v());
        self.is_reading.push(!sample.is_interpolated);
        self.encoder_count.push(match &mut self.reported_turns {
            Some(turns) => {
                *turns += reading.speed_rpm() * TICK_S / 60.0;
                (*turns * f64::from(Tachometer::REPORTED_PULSES)) as i32
            }
            None => reading.encoder_count(),
        });
        let is_for_bus = reading.easing == Some(Limiting::Bus);
        self.released.push(is_for_bus && self.wiring.can_coast);
        self.note(&sample);
    }

    /// For a run that did not read the sensor at rest: goes by its coasts and its first sample.
    pub(crate) fn zero_current(&mut self, setup: &RigSetup) {
        if self.current_zero_a.is_none() {
            let zero_a = self
                .bench(&self.spans_of(&setup.plan.steps), setup)
                .current_zero_a();
            self.current_a.iter_mut().for_each(|it| *it -= zero_a);
        }
    }

    /// Counts a sample that there is no room for.
    pub(crate) fn skip(&mut self, sample: &Sample) {
        match self.gaps.last_mut() {
            _ if sample.is_interpolated => {}
            Some((before, count)) if *before == self.time_s.len() => *count += 1,
            _ => self.gaps.push((self.time_s.len(), 1)),
        }
        self.note(sample);
    }

    fn note(&mut self, sample: &Sample) {
        self.latest = Some(*sample);
        if let Some(easing) = sample.reading.easing {
            let key = (sample.step.into(), easing == Limiting::Bus);
            *self.limited.entry(key).or_default() += 1;
        }
    }

    /// Where a sample in the columns, or else the next reading, stands among the run's stored ones.
    pub(crate) fn place_in_run(&self, index: usize) -> usize {
        let earlier = self.gaps.iter().take_while(|(before, _)| *before <= index);
        let interpolated = self
            .interpolated
            .partition_point(|it| (*it as usize) < index);
        index + earlier.map(|(_, count)| count).sum::<usize>() - interpolated
    }

    pub(crate) fn places_in_run(&self, [start, end]: [usize; 2]) -> [usize; 2] {
        let last = end.saturating_sub(1);
        let is_stored = end > 0 && self.is_reading.get(last) != Some(&false);
        [
            self.place_in_run(start),
            self.place_in_run(last) + usize::from(is_stored),
        ]
    }

    pub fn counts(&self) -> SampleCounts {
        let (count, lost) = (self.place_in_run(self.time_s.len()) as u32, self.lost);
        SampleCounts { count, lost }
    }

    /// Those of a plan's first `steps` that have samples, each with its place in the columns.
    pub(crate) fn played<'a, T>(
        &'a self,
        steps: &'a [T],
    ) -> impl Iterator<Item = (&'a T, &'a StepSpan)> {
        self.steps
            .iter()
            .filter_map(|span| Some((steps.get(span.index)?, span)))
    }

    /// A step that is being held is planned beyond its samples, and would pass for one cut short.
    pub(crate) fn shorten_held_step(&self, steps: &mut [Step]) {
        if let Some(latest) = self.latest
            && let Some(step) = steps.get_mut(usize::from(latest.step))
        {
            step.ticks = step.ticks.min(latest.step_tick + 1);
        }
    }

    pub fn slice(&self, samples: Range<usize>) -> StepSamples<'_> {
        StepSamples {
            time_s: &self.time_s[samples.clone()],
            speed_rpm: &self.speed_rpm[samples.clone()],
            duty: &self.duty[samples.clone()],
            current_a: &self.current_a[samples.clone()],
            bus_v: &self.bus_v[samples],
        }
    }

    pub(crate) fn spans_of(&self, steps: &[Step]) -> Vec<Span> {
        let span = |(step, span): (&Step, &StepSpan)| Span {
            samples: span.samples.clone(),
            start_s: span.start_s,
            kind: match step.drive {
                Drive::Coast => SpanKind::Coast,
                Drive::Brake => SpanKind::Brake,
                Drive::Duty { duty } if duty.constant().is_some() => SpanKind::ConstantDuty,
                Drive::Duty { .. } => SpanKind::DutyRamp,
                Drive::Prbs { .. } => SpanKind::OpenLoop,
                Drive::Speed { .. } | Drive::Relay { .. } => SpanKind::ClosedLoop,
            },
        };
        self.played(steps).map(span).collect()
    }

    /// The spans that the model is fitted on, and any later coast.
    pub(crate) fn fitted_spans(&self, setup: &RigSetup) -> Vec<Span> {
        let plan = &setup.plan;
        let unswept = &plan.steps[..plan.len_before_sweep()];
        let first_stage = &plan.steps[..plan.first_stage_len()];
        let mut spans = self.spans_of(&first_stage[..first_stage.len().min(unswept.len())]);
        let later = self.spans_of(unswept).split_off(spans.len()).into_iter();
        spans.extend(later.filter(|span| span.kind == SpanKind::Coast));
        spans
    }

    pub(crate) fn bench<'a>(&'a self, spans: &'a [Span], setup: &RigSetup) -> BenchRecord<'a> {
        let tachometer = setup.tachometer();
        let mut record = BenchRecord::new(
            self.record(spans),
            &self.encoder_count,
            &self.released,
            tachometer,
        );
        // A controller's readings are too far apart to show the peak that a step draws.
        record.has_ammeter = self.wiring.has_current_sensor && !setup.has_controller();
        record.is_reading = setup.has_controller().then_some(&self.is_reading);
        record
    }

    /// The run up to the end of the last of `spans`.
    pub fn record<'a>(&'a self, spans: &'a [Span]) -> RigRecord<'a> {
        let end = spans.last().map_or(0, |span| span.samples.end);
        let StepSamples {
            time_s,
            speed_rpm,
            duty,
            current_a,
            bus_v,
        } = self.slice(0..end);
        let load = &self.load[..end];
        RigRecord {
            time_s,
            duty,
            speed_rpm,
            load,
            current_a,
            bus_v,
            spans,
        }
    }
}
