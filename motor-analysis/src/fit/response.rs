//! The exact response of a unit-gain plant to a held input, with its derivatives.
//!
//! Between two delayed edges the response is x = level + gap·e, where e = exp(−age/τ). The state
//! is carried from edge to edge, so any timestamps are exact and the cost is linear in samples
//! plus edges. Position is the integral, ∫x = ∫input − τ·x, and needs no second recursion.

use super::input::Edge;
use crate::OutputKind;

/// Samples handled at a time: few enough for every column to stay in the first-level cache.
pub(super) const CHUNK: usize = 128;
/// After this many ramp times a transient is down to 1e-14, and counts as over.
const FORGOTTEN_AGE: f64 = 32.0;
/// Up to this many samples between edges, an `exp` for each is the quicker way.
const SHORT_RUN: usize = 3;
/// The series that corrects for jitter is good to 3e-11 up to this many ramp times.
const MAX_JITTER: f64 = 0.02;

fn fade(age: f64) -> f64 {
    if age < FORGOTTEN_AGE {
        (-age).exp()
    } else {
        0.0
    }
}

/// exp(−age/τ) for runs of nearly regular samples, at one `exp` a run.
pub(super) struct Decay {
    ramp_time_s: f64,
    rate: f64,
    /// The age of each sample of a regular run, in ramp times, and its exponential.
    ages: [f64; CHUNK],
    fades: [f64; CHUNK],
}

impl Decay {
    pub fn new(ramp_time_s: f64, sample_period_s: f64) -> Self {
        let step = sample_period_s / ramp_time_s;
        let ages: [f64; CHUNK] = std::array::from_fn(|index| f64::from(index as u32) * step);
        let (ratio, mut fades) = (fade(step), [0.0; CHUNK]);
        let mut power = 1.0;
        for fade in fades.iter_mut().take((FORGOTTEN_AGE / step + 1.0) as usize) {
            *fade = power;
            power *= ratio;
        }
        Self {
            ramp_time_s,
            rate: ramp_time_s.recip(),
            ages,
            fades,
        }
    }

    /// `ages` are in ramp times, ascending, and at least one.
    fn fill(&self, ages: &[f64], fades: &mut [f64]) {
        let (first_age, first_fade) = (ages[0], fade(ages[0]));
        if first_fade == 0.0 {
            return fades.fill(0.0);
        }
        let mut irregular = false;
        let regular = self.ages.iter().zip(&self.fades);
        for ((fade, age), (regular_age, regular_fade)) in fades.iter_mut().zip(ages).zip(regular) {
            let early = regular_age - (age - first_age);
            let series = 0.5 + early * (1.0 / 6.0 + early * (1.0 / 24.0));
            *fade = first_fade * regular_fade * (1.0 + early * (1.0 + early * series));
            irregular |= early.abs() > MAX_JITTER;
        }
        if irregular {
            for (exact, &age) in fades.iter_mut().zip(ages) {
                *exact = fade(age);
            }
        }
    }
}

pub(super) struct Chunk {
    pub value: [f64; CHUNK],
    /// The derivative by the logarithm of the ramp time.
    pub by_ramp: [f64; CHUNK],
    /// The derivative by the delay, per second.
    pub by_delay: [f64; CHUNK],
    /// The value is constant throughout the chunk, so both derivatives are zero.
    pub settled: bool,
}

/// A response that is read in order of time, a chunk at a call.
pub(super) struct Response<'a> {
    decay: &'a Decay,
    delay_s: f64,
    kind: OutputKind,
    coming: &'a [Edge],
    /// The latest edge to have come through the delay, and the state at that moment.
    edge: Option<Edge>,
    gap: f64,
    gap_by_ramp: f64,
    input_area: f64,
    pub chunk: Chunk,
}

impl<'a> Response<'a> {
    pub fn new(edges: &'a [Edge], decay: &'a Decay, delay_s: f64, kind: OutputKind) -> Self {
        Self {
            decay,
            delay_s,
            kind,
            coming: edges,
            edge: None,
            gap: 0.0,
            gap_by_ramp: 0.0,
            input_area: 0.0,
            chunk: Chunk {
                value: [0.0; CHUNK],
                by_ramp: [0.0; CHUNK],
                by_delay: [0.0; CHUNK],
                settled: true,
            },
        }
    }

    /// Fills the chunk for the next samples, at most [`CHUNK`] of them.
    pub fn advance(&mut self, time_s: &[f64]) {
        let mut done = 0;

        while let rest @ [first_s, ..] = &time_s[done..] {
            while self.next_edge_reaches(*first_s) {
                self.pass_edge();
            }
            let length = self.samples_before_next_edge(rest);
            self.chunk.settled = length == time_s.len();
            // Before the first edge the chunk keeps the zeros it was made with.
            if let Some(edge) = self.edge {
                self.fill(edge, &rest[..length], done);
            }
            done += length;
        }
    }

    fn samples_before_next_edge(&self, time_s: &[f64]) -> usize {
        const STRIDE: usize = 8;
        let before = |time_s: &&f64| !self.next_edge_reaches(**time_s);
        if time_s.last().filter(before).is_some() {
            return time_s.len();
        }
        let mut count = 0;
        while time_s.get(count + STRIDE).filter(before).is_some() {
            count += STRIDE;
        }
        count + time_s[count..].iter().take_while(before).count()
    }

    fn next_edge_reaches(&self, time_s: f64) -> bool {
        (self.coming.first()).is_some_and(|edge| time_s - edge.time_s > self.delay_s)
    }

    fn pass_edge(&mut self) {
        let next = self.coming[0];
        if let Some(edge) = self.edge {
            let hold_s = next.time_s - edge.time_s;
            let age = hold_s * self.decay.rate;
            let fade = fade(age);
            self.gap_by_ramp = (self.gap_by_ramp + self.gap * age) * fade;
            self.gap = self.gap * fade + edge.level;
            self.input_area += edge.level * hold_s;
        }
        self.gap -= next.level;
        self.edge = Some(next);
        self.coming = &self.coming[1..];
    }

    fn fill(&mut self, edge: Edge, time_s: &[f64], from: usize) {
        let range = from..from + time_s.len();
        // Two of the columns first serve as scratch space, for the ages and their exponentials.
        let values = &mut self.chunk.value[range.clone()];
        let ages = &mut self.chunk.by_ramp[range.clone()];
        let fades = &mut self.chunk.by_delay[range];
        let (ramp_time_s, rate) = (self.decay.ramp_time_s, self.decay.rate);
        let (gap, gap_by_ramp, input_area) = (self.gap, self.gap_by_ramp, self.input_area);
        // A copy, or the loops would read it again after each store and not use vectors.
        let delay_s = self.delay_s;
        let age_at = |time_s: f64| (time_s - edge.time_s - delay_s) * rate;
        let speed = |age: f64, fade: f64| {
            let by_ramp = (gap_by_ramp + gap * age) * fade;
            (edge.level + gap * fade, by_ramp, gap * rate * fade)
        };
        let position = |age: f64, fade: f64| {
            let (speed, by_ramp, _) = speed(age, fade);
            let value = input_area + ramp_time_s * (edge.level * age - speed);
            (value, -ramp_time_s * (speed + by_ramp), -speed)
        };

        if self.kind == OutputKind::Speed && age_at(time_s[0]) > FORGOTTEN_AGE {
            values.fill(edge.level);
            ages.fill(0.0);
            return fades.fill(0.0);
        }
        self.chunk.settled = false;
        if self.kind == OutputKind::Speed && time_s.len() <= SHORT_RUN {
            for (i, age) in time_s.iter().copied().map(age_at).enumerate() {
                (values[i], ages[i], fades[i]) = speed(age, fade(age));
            }
            return;
        }
        for (age, &time_s) in ages.iter_mut().zip(time_s) {
            *age = age_at(time_s);
        }
        self.decay.fill(ages, fades);
        let rows = values.iter_mut().zip(ages).zip(fades);
        match self.kind {
            OutputKind::Speed => rows.for_each(|((x, a), f)| (*x, *a, *f) = speed(*a, *f)),
            OutputKind::Position => rows.for_each(|((x, a), f)| (*x, *a, *f) = position(*a, *f)),
        }
    }
}
