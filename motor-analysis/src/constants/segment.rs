//! A segment in which the shaft keeps turning one way, as the fit reads it.
//!
//! Measurements are compared as means over blocks, which are short after a change and then grow.
//! That keeps the transients, and keeps the noise of the measured bus, which is the model's input,
//! from passing for signal.

use std::ops::Range;

use super::RPM_PER_RAD_S;
use crate::dynamics::{Tachometer, Trace, clean_readings};
use crate::fit::mean;

pub(super) const MAX_SEGMENTS: usize = 3;
/// A block is this fraction of the time since the last step began.
const BLOCK_GROWTH: f64 = 0.25;

/// What applied from one tick to the next. Signs are those of a shaft that turns forwards.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tick {
    pub duty: f64,
    pub bus_v: f64,
    pub load: f64,
    pub is_off: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Block {
    pub ticks: Range<usize>,
    /// Which of the segment's steps it lies in, and how long after that began.
    pub step: usize,
    pub elapsed_ticks: f64,
    pub current_a: f64,
    /// The mean of the encoder's readings that end within the block, how many they are, and the
    /// time that they cover, in ticks.
    pub speed_rad_s: f64,
    pub readings: usize,
    pub window: [f64; 2],
}

#[derive(Debug)]
pub(super) struct Segment {
    pub ticks: Vec<Tick>,
    pub blocks: Vec<Block>,
    /// The ticks at which a model is read to compare it with the blocks, in order.
    pub marks: Vec<usize>,
    pub trace: Trace,
    /// 1 or −1.
    pub direction: f64,
}

impl Segment {
    /// `currents_a` has a reading for each tick, with NaN where there is none. `starts` are the
    /// ticks at which steps begin, in order, and may lie before the first.
    pub fn new(
        (ticks, trace, direction): (Vec<Tick>, Trace, f64),
        currents_a: &[f64],
        starts: &[isize],
        [shortest_ticks, longest_ticks]: [f64; 2],
    ) -> Self {
        let (mut blocks, mut first) = (Vec::new(), 0);
        while first < ticks.len() {
            let step = starts.partition_point(|it| *it <= first as isize);
            let elapsed_ticks = (first as isize - starts[..step].last().unwrap_or(&0)) as f64;
            let length = (BLOCK_GROWTH * elapsed_ticks)
                .min(longest_ticks)
                .max(shortest_ticks) as usize;
            let limit = starts.get(step).map_or(ticks.len(), |it| *it as usize);
            let room = &currents_a[first..(first + length).min(limit).min(ticks.len())];
            let read = room.iter().take_while(|it| it.is_finite()).count();
            blocks.extend((read > 0).then(|| Block {
                current_a: direction * mean(&room[..read]),
                ticks: first..first + read,
                step,
                elapsed_ticks,
                ..Block::default()
            }));
            first += read.max(1);
        }
        let mut segment = Self {
            ticks,
            blocks,
            marks: Vec::new(),
            trace,
            direction,
        };
        segment.place_readings();
        segment
    }

    /// See [`clean_readings`].
    pub fn clean(&mut self, excess: Vec<f64>, tachometer: &Tachometer) {
        clean_readings(&mut self.trace, excess, tachometer);
        self.place_readings();
    }

    fn place_readings(&mut self) {
        let before = |tick| self.trace.readings.partition_point(|it| it.tick < tick);
        for block in &mut self.blocks {
            let readings = &self.trace.readings[before(block.ticks.start)..before(block.ticks.end)];
            let (mut turned, mut ticks) = (0.0, 0.0);
            for reading in readings {
                let length = reading.window[1] - reading.window[0];
                (turned, ticks) = (turned + length * reading.smooth_rpm(), ticks + length);
            }
            block.readings = readings.len();
            if let (Some(first), Some(last)) = (readings.first(), readings.last()) {
                block.speed_rad_s = self.direction * turned / ticks / RPM_PER_RAD_S;
                block.window = [first.window[0], last.window[1]];
            }
        }
        let marks = self.blocks.iter().flat_map(|block| {
            let [from, to] = block.window.map(|time| time as usize);
            [
                block.ticks.start,
                block.ticks.end,
                from,
                from + 1,
                to,
                to + 1,
            ]
        });
        self.marks = marks.collect();
        self.marks.sort_unstable();
        self.marks.dedup();
    }

    /// Without what repeats with the shaft.
    pub fn speed_rad_s(&self, reading: usize) -> f64 {
        self.direction * self.trace.readings[reading].smooth_rpm() / RPM_PER_RAD_S
    }
}
