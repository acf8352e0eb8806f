//! The equations: the motors that several sets of unknowns describe, played through a segment.
//!
//! This is most of the fit's work. One motor alone would mostly wait for its own last result, so
//! they go side by side, with each quantity in an array that the compiler makes a vector of.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::model::*;
use super::segment::{Segment, Tick};

/// One value for each lane.
type PerLane<const N: usize> = [f64; N];

pub(super) struct Lanes<const N: usize> {
    substeps: usize,
    tick_s: f64,
    step_s: f64,
    ke_v_s_per_rad: PerLane<N>,
    siemens: PerLane<N>,
    /// As in [`DROP`].
    drops_a: [PerLane<N>; 2],
    knee_a: PerLane<N>,
    /// As in [`super::TorqueCurve`].
    drag: [PerLane<N>; 3],
    /// How much of the way to its settled value the current goes in a substep.
    closed_at_end: PerLane<N>,
    closed_on_average: PerLane<N>,
    ripple_a_per_v: PerLane<N>,
    rad_s_per_nm: PerLane<N>,
    full_load_nm: PerLane<N>,
    /// How much of its way the load goes in a tick, the speed's reading too, and the current's in a substep.
    load_gain: PerLane<N>,
    speed_gain: PerLane<N>,
    current_gain: PerLane<N>,
    delay_ticks: PerLane<N>,
    /// The first speed, over the first reading.
    start: PerLane<N>,
}

struct State<const N: usize> {
    current_a: PerLane<N>,
    sensed_a: PerLane<N>,
    load: PerLane<N>,
    angle_rad: PerLane<N>,
    speed_rad_s: PerLane<N>,
    /// In the last substep.
    gained_rad_s: PerLane<N>,
    totals: Totals<N>,
}

/// Since the segment began, as the sensors show them.
#[derive(Clone, Copy)]
struct Totals<const N: usize> {
    amp_ticks: PerLane<N>,
    angle_rad: PerLane<N>,
}

/// The totals at the start of each tick that was asked for.
pub(super) struct Motion<'a, const N: usize> {
    marks: &'a [usize],
    tick_s: f64,
    totals: Vec<Totals<N>>,
}

impl<const N: usize> Lanes<N> {
    /// For the `index`th segment. With fewer sets than lanes, the last one is repeated.
    pub fn new(frame: &Frame, sets: &[Unknowns], index: usize) -> Self {
        let sets: [Unknowns; N] = from_fn(|lane| sets[lane.min(sets.len() - 1)]);
        let (curves, step_s) = (
            sets.map(|it| frame.curve(&it)),
            frame.tick_s / frame.substeps as f64,
        );
        let siemens = curves.map(|it| it.resistance_ohm.recip());
        let winding_s = sets.map(|it| it[WINDING_TIME].exp());
        let closed_at_end = winding_s.map(|it| -(-step_s / it).exp_m1());
        let gain =
            |lag, step_s: f64| sets.map(|it: Unknowns| step_s / (step_s + f64::exp(it[lag])));
        Self {
            substeps: frame.substeps,
            tick_s: frame.tick_s,
            step_s,
            ke_v_s_per_rad: curves.map(|it| it.ke_v_s_per_rad),
            siemens,
            drops_a: DROP.map(|drop| from_fn(|it| siemens[it] * sets[it][drop])),
            knee_a: sets.map(|it| it[KNEE].exp()),
            drag: from_fn(|power| curves.map(|it| it.drag[power])),
            closed_at_end,
            closed_on_average: from_fn(|it| 1.0 - closed_at_end[it] * winding_s[it] / step_s),
            ripple_a_per_v: from_fn(|it| {
                sets[it][RIPPLE].exp() * siemens[it] / (4.0 * winding_s[it] * frame.pwm_hz)
            }),
            rad_s_per_nm: sets.map(|it| step_s / it[INERTIA].exp()),
            full_load_nm: from_fn(|it| curves[it].ke_v_s_per_rad * sets[it][LOAD]),
            load_gain: gain(LOAD_LAG, frame.tick_s),
            speed_gain: sets.map(|it| (1.0 + it[SPEED_LAG]).recip()),
            current_gain: gain(CURRENT_LAG, step_s),
            delay_ticks: sets.map(|it| it[DELAY].clamp(-1.0, 1e3)),
            start: sets.map(|it| it[START + index]),
        }
    }

    /// `marks` rise, and go no further than the segment's end.
    pub fn play<'a>(&self, segment: &Segment, marks: &'a [usize]) -> Motion<'a, N> {
        // Wider vectors give the same bits, sooner.
        #[multiversion(targets("x86_64+avx2"))]
        fn at_full_width<const N: usize>(
            lanes: &Lanes<N>,
            segment: &Segment,
            marks: &[usize],
        ) -> Vec<Totals<N>> {
            lanes.totals_at(segment, marks)
        }
        let totals = at_full_width(self, segment, marks);
        let tick_s = self.tick_s;
        Motion {
            marks,
            tick_s,
            totals,
        }
    }

    #[inline(always)]
    fn totals_at(&self, segment: &Segment, marks: &[usize]) -> Vec<Totals<N>> {
        let speed_rad_s = self.start.map(|it| it * segment.speed_rad_s(0));
        let mut state = State {
            current_a: [segment.blocks[0].current_a; N],
            sensed_a: [segment.blocks[0].current_a; N],
            load: [segment.ticks[0].load; N],
            angle_rad: from_fn(|it| {
                speed_rad_s[it] * self.tick_s * (self.speed_gain[it].recip() - 1.0)
            }),
            speed_rad_s,
            gained_rad_s: [0.0; N],
            totals: Totals {
                amp_ticks: [0.0; N],
                angle_rad: [0.0; N],
            },
        };
        let whole_delays = self.delay_ticks.map(|it| it.floor() as isize);
        let part_delays = self.delay_ticks.map(|it| it - it.floor());
        let (ticks, longest_delay) = (&segment.ticks, whole_delays.into_iter().max());
        let duty_at = |index: usize, delay: isize| {
            ticks[index.saturating_add_signed(-delay).min(ticks.len() - 1)].duty
        };
        let (mut duties, mut is_settled_from) = ([0.0; N], 1);
        let mut totals = Vec::with_capacity(marks.len());
        let mut index = 0;
        for &mark in marks {
            while index < mark {
                // Most duties are held, and then no lane needs to look its own up.
                if duty_at(index, -1) != ticks[index].duty {
                    is_settled_from = (index + 3).saturating_add_signed(longest_delay.unwrap_or(0));
                }
                if index < is_settled_from {
                    duties = from_fn(|it| {
                        let [later, earlier] =
                            [0, 1].map(|by| duty_at(index, whole_delays[it] + by));
                        later + part_delays[it] * (earlier - later)
                    });
                }
                self.advance(&mut state, &ticks[index], &duties);
                index += 1;
            }
            totals.push(state.totals);
        }
        totals
    }

    /// Over a substep the current follows its exact exponential, against the back-EMF of the
    /// substep's middle and the drop of its end, which is stable for any winding.
    #[inline(always)]
    fn advance(&self, state: &mut State<N>, tick: &Tick, duties: &PerLane<N>) {
        let mut per_full_sign_a = [[0.0; N]; 2];
        for it in 0..N {
            state.totals.amp_ticks[it] += state.sensed_a[it];
            // The offset keeps a decaying load out of the subnormal numbers, which are slow.
            state.load[it] += self.load_gain[it] * (tick.load + 1e-100 - state.load[it]);
            let duty = duties[it].abs();
            let ripple_a = self.ripple_a_per_v[it] * tick.bus_v * duty * (1.0 - duty);
            let [bridge_a, brush_a] = [self.drops_a[0][it].abs(), self.drops_a[1][it].abs()];
            let faded_a = self.closed_at_end[it] * (bridge_a + brush_a);
            per_full_sign_a[0][it] = (ripple_a + faded_a + 1e-9).recip();
            per_full_sign_a[1][it] = (ripple_a + faded_a + self.knee_a[it]).recip();
        }
        let conducts = if tick.is_off { 0.0 } else { 1.0 };
        for _ in 0..self.substeps {
            for it in 0..N {
                let (ke, closed) = (self.ke_v_s_per_rad[it], self.closed_at_end[it]);
                let (current_a, speed_rad_s) = (state.current_a[it], state.speed_rad_s[it]);
                let middle_rad_s = speed_rad_s + 0.5 * state.gained_rad_s[it];
                let drag_nm = self.drag[0][it]
                    + middle_rad_s * (self.drag[1][it] + middle_rad_s * self.drag[2][it]);
                let free_a =
                    self.siemens[it] * (duties[it] * tick.bus_v - ke * middle_rad_s) - current_a;
                let drop_a = |part: usize| {
                    let sign = (current_a + closed * free_a) * per_full_sign_a[part][it];
                    self.drops_a[part][it] * sign.clamp(-1.0, 1.0)
                };
                let gap_a = free_a - drop_a(0) - drop_a(1);
                let torque_nm = -drag_nm - self.full_load_nm[it] * state.load[it]
                    + conducts * ke * (current_a + self.closed_on_average[it] * gap_a);
                let gained_rad_s = (self.rad_s_per_nm[it] * torque_nm).max(-speed_rad_s);
                state.current_a[it] = conducts * (current_a + closed * gap_a);
                state.sensed_a[it] +=
                    self.current_gain[it] * (state.current_a[it] + 1e-100 - state.sensed_a[it]);
                state.angle_rad[it] += self.step_s * (speed_rad_s + 0.5 * gained_rad_s);
                state.speed_rad_s[it] = speed_rad_s + gained_rad_s;
                state.gained_rad_s[it] = gained_rad_s;
            }
        }
        for it in 0..N {
            let shown_rad = &mut state.totals.angle_rad[it];
            *shown_rad += self.speed_gain[it] * (state.angle_rad[it] - *shown_rad);
        }
    }
}

impl<const N: usize> Motion<'_, N> {
    /// The mean between two marks.
    pub fn current_a(&self, ticks: &Range<usize>) -> PerLane<N> {
        let [from, to] = [ticks.start, ticks.end].map(|it| &self.totals[self.place(it)].amp_ticks);
        from_fn(|it| (to[it] - from[it]) / ticks.len() as f64)
    }

    /// As the encoder would read it, between two times in ticks that each have a mark on both sides.
    pub fn speed_rad_s(&self, window: [f64; 2]) -> PerLane<N> {
        let [from, to]: [PerLane<N>; 2] = window.map(|time| {
            let (place, part) = (self.place(time as usize), time.fract());
            let [before, after] = [place, place + 1].map(|it| &self.totals[it].angle_rad);
            from_fn(|it| before[it] + part * (after[it] - before[it]))
        });
        from_fn(|it| (to[it] - from[it]) / (self.tick_s * (window[1] - window[0])))
    }

    fn place(&self, tick: usize) -> usize {
        self.marks.partition_point(|mark| *mark < tick)
    }
}
