//! Keeps a motor type's current within its budget, whatever a script asks for.
//!
//! A board needs a tick to see a current, and by then a low-resistance motor has taken many times
//! its budget. So the host follows the plan with a first-order model, and puts a ramp ahead of each
//! jump that would draw too much. What builds up slowly is left to the board.

use motor_analysis::sizing::{UNSEEN_FRICTION_DUTY, UNSEEN_STALL_RATIO};

use super::Script;

use crate::data::{Drive, MAX_RUN_TICKS, Plan, Ramp, Role, Step, TICK_S, seconds};
use crate::device::channel;
use crate::profile::{Bench, Calibration};

/// Fractions of the budget: the peak that needs no ramp, and the least that is left for a jump.
const PEAK_FRACTION: f64 = 0.8;
const MIN_FRACTION: f64 = 0.1;
/// A ramp takes this fraction of what a jump may.
const RAMP_FRACTION: f64 = 0.5;
/// A loop follows a ramp closely only if it lasts so many times Ti.
const INTEGRAL_TIMES: f64 = 4.0;
/// A coast may slow the motor by this fraction more, or less, than the model says.
const COAST_DOUBT: f64 = 0.35;
/// A load takes this fraction of what a jump may, since a loop's answer to it overshoots.
const LOAD_FRACTION: f64 = 0.6;
const LONGEST_STEP_S: f64 = 600.0;

/// How a motor draws current, in duty on one supply.
#[derive(Debug, Clone)]
pub(super) struct Inrush {
    /// Empty where no sensor has seen the current.
    amps_per_duty: Option<f64>,
    supply_v: f64,
    max_duty: f64,
    /// How far the duty may be from that of the free motor at the same speed.
    free_duty: f64,
    /// What friction takes of the duty at a steady speed, and what full load does.
    idle_duty: f64,
    load_duty: f64,
    ramp_time_s: f64,
    rpm_per_duty: f64,
    dead_band_duty: f64,
    /// For a step whose own gains are not known yet.
    kp: f64,
    ti_s: f64,
}

/// The motor at the end of a step.
#[derive(Debug, Clone, Copy, Default)]
struct State {
    /// As the duty that would hold it with no load, and the sizes that it may lie between.
    speed: f64,
    bounds: [f64; 2],
    /// At the bridge. While that is off, the one that would match the speed.
    duty: f64,
}

impl Inrush {
    pub fn new(motor: &Calibration, supply_v: f64, bench: &Bench) -> Self {
        let (seen, budget_a) = (
            motor.inrush_a_per_v.map(|it| it * supply_v),
            bench.max_current_a,
        );
        let amps_per_duty = seen.unwrap_or(UNSEEN_STALL_RATIO * budget_a / bench.max_duty);
        let idle_a = motor.idle_a.unwrap_or(UNSEEN_FRICTION_DUTY * amps_per_duty);
        let spare_a = (PEAK_FRACTION * budget_a - idle_a).max(MIN_FRACTION * budget_a);
        let gains = motor.gains(supply_v);
        Self {
            amps_per_duty: seen,
            supply_v,
            max_duty: bench.max_duty,
            free_duty: spare_a / amps_per_duty,
            idle_duty: idle_a / amps_per_duty,
            load_duty: motor.full_load_v / supply_v,
            ramp_time_s: motor.ramp_time_s,
            rpm_per_duty: motor.rpm_per_v * supply_v,
            dead_band_duty: motor.dead_band_v / supply_v,
            kp: gains.map_or(f64::MAX, |it| it.kp),
            ti_s: gains.map_or(motor.ramp_time_s, |it| it.ti_s),
        }
    }

    /// Whether the current is measured, but what the load adds to it has yet to be.
    pub fn needs_load_probe(&self) -> bool {
        self.amps_per_duty.is_some() && self.load_duty == 0.0
    }

    /// The largest load step for the budget, in whole percent. All of it, until that is known.
    pub fn max_load(&self) -> f64 {
        let load = LOAD_FRACTION * self.free_duty / self.load_duty;
        let percent = self.amps_per_duty.map_or(100.0, |_| 100.0 * load);
        percent.floor().clamp(1.0, 100.0) / 100.0
    }

    /// Adds lead-ins to the steps from `first` on. The bridge goes off, for nobody knows how long,
    /// before step `pause`. A speed that was `measured_rpm` just ahead of them outranks the model's.
    pub fn soften(
        &self,
        script: &Script,
        plan: &mut Plan,
        first: usize,
        pause: Option<usize>,
        measured_rpm: Option<f64>,
    ) -> Result<(), String> {
        let mut now = self.after_all(&plan.steps[..first]);
        if let Some(speed_rpm) = measured_rpm.filter(|speed_rpm| *speed_rpm != 0.0) {
            now.speed = self.duty(speed_rpm);
        }
        let tune_after = plan.tune_after;
        for (index, step) in (first..).zip(plan.steps.split_off(first)) {
            if tune_after == Some(index) {
                plan.tune_after = Some(plan.steps.len());
            }
            self.check(&step)?;
            self.check_supply(&step, &plan.steps, now)?;
            if pause == Some(index) {
                now.bounds[0] = 0.0;
            }
            // No duty is safe for a motor whose speed is in such doubt.
            if now.bounds[1] - now.bounds[0] > self.free_duty && step.drive != Drive::Coast {
                let coast_s = now.bounds[1] / self.surely_slowing_per_s(&step);
                plan.steps.push(beside(
                    script,
                    &step,
                    Role::CoastDown,
                    coast_s,
                    Drive::Coast,
                ));
                now = State::default();
            }
            for step in self.lead_in(script, &step, now).into_iter().chain([step]) {
                now = self.after(&step, now);
                plan.steps.push(step);
            }
        }
        Ok(())
    }

    /// For a bridge that shorts the motor when it goes off, as it does ahead of step `end`: slows the
    /// motor until that draws no more than a step may.
    pub fn spin_down(&self, script: &Script, plan: &mut Plan, end: usize) {
        let now = self.after_all(&plan.steps[..end]);
        if now.speed.abs() <= self.free_duty {
            return;
        }
        let last = Step {
            load: Ramp::new(0.0, None),
            ..plan.steps[end - 1].clone()
        };
        let from = now.duty.clamp(-self.max_duty, self.max_duty);
        let to = (RAMP_FRACTION * self.free_duty).copysign(now.speed);
        let duty = Ramp::new(from, Some(to));
        let time_s = self.ramp_s(&last, from, to);
        let step = beside(script, &last, Role::SpinDown, time_s, Drive::Duty { duty });
        plan.steps.insert(end, step);
        if plan.tune_after == Some(end) {
            plan.tune_after = Some(end + 1);
        }
    }

    fn lead_in(&self, script: &Script, step: &Step, now: State) -> Option<Step> {
        // A load may be taking the most already, and a step that asks no more needs no ramp.
        let is_too_far = |duty: f64| {
            let allowed = (now.duty - now.speed).abs() + MIN_FRACTION * self.free_duty;
            (duty - now.speed).abs() > self.free_duty.max(allowed)
        };
        let to = match step.drive {
            Drive::Brake => 0.0,
            Drive::Duty { duty } => duty.from,
            Drive::Prbs { low, high, .. } => low.midpoint(high),
            Drive::Speed {
                speed_rpm,
                gains,
                avoid_saturation: false,
            } => {
                let (kp, ti_s) = (gains.values).map_or((self.kp, self.ti_s), |it| (it.kp, it.ti_s));
                let from_rpm = self.speed_rpm(now.speed);
                let kicked = (now.duty + kp * (speed_rpm.from - from_rpm)).clamp(-1.0, 1.0);
                let drive = Drive::Speed {
                    speed_rpm: Ramp::new(from_rpm.round(), Some(speed_rpm.from)),
                    gains,
                    avoid_saturation: false,
                };
                let time_s = self.ramp_s(step, now.speed, self.duty(speed_rpm.from));
                let time_s = time_s.max(INTEGRAL_TIMES * ti_s.min(self.ramp_time_s));
                return is_too_far(kicked)
                    .then(|| beside(script, step, Role::LeadIn, time_s, drive));
            }
            Drive::Coast | Drive::Speed { .. } | Drive::Relay { .. } => return None,
        };
        let (duty, time_s) = (
            Ramp::new(now.duty, Some(to)),
            self.ramp_s(step, now.duty, to),
        );
        is_too_far(to).then(|| beside(script, step, Role::LeadIn, time_s, Drive::Duty { duty }))
    }

    /// A supply may take no current back, so a motor is slowed no faster than it would coast.
    fn ramp_s(&self, step: &Step, from: f64, to: f64) -> f64 {
        let spare =
            (self.free_duty - self.load_duty * step.load.from).max(MIN_FRACTION * self.free_duty);
        let by_current_per_s = RAMP_FRACTION * spare / self.ramp_time_s;
        let per_s = match from * (to - from) < 0.0 {
            true => by_current_per_s.min(self.surely_slowing_per_s(step)),
            false => by_current_per_s,
        };
        (to - from).abs() / per_s
    }

    /// No lead-in helps a step that asks too much within itself.
    fn check(&self, step: &Step) -> Result<(), String> {
        // A guess is no ground for a refusal.
        let Some(amps_per_duty) = self.amps_per_duty else {
            return Ok(());
        };
        let swing = match step.drive {
            Drive::Coast | Drive::Brake => return Ok(()),
            Drive::Prbs { low, high, .. } => high - low,
            Drive::Relay { amplitude, .. } => amplitude,
            // The board answers a rise within a few ticks.
            Drive::Duty { duty } => {
                (duty.to - duty.from).abs() * (5.0 / f64::from(step.ticks)).min(1.0)
            }
            Drive::Speed { .. } => 0.0,
        };
        let (loaded, free) = (
            self.load_duty * step.load.from.max(step.load.to),
            self.free_duty,
        );
        let (duty, how, remedy) = match (swing > free, loaded > free) {
            (true, _) => (
                swing,
                "at once",
                format!("keep its swings of the duty within {free:.3}, or make them slower"),
            ),
            (_, true) => (
                loaded,
                "for its load",
                format!("keep `load` under {:.2}", free / self.load_duty),
            ),
            _ => return Ok(()),
        };
        Err(format!(
            "step `{}` would draw about {:.1} A {how}, too near the current that is allowed; \
             {remedy}",
            step.name,
            (duty + self.idle_duty) * amps_per_duty,
        ))
    }

    /// A supply that is turned up under a running motor acts as a jump of the duty, and has no ramp.
    fn check_supply(&self, step: &Step, earlier: &[Step], now: State) -> Result<(), String> {
        let volts = |step: &Step| step.set.get(channel::SUPPLY_V).copied();
        let before_v = earlier
            .iter()
            .rev()
            .find_map(volts)
            .unwrap_or(self.supply_v);
        let allowed_v = self.free_duty * self.supply_v / now.duty.abs();
        match volts(step).filter(|it| it - before_v > allowed_v && self.amps_per_duty.is_some()) {
            Some(to_v) if step.drives() => Err(format!(
                "step `{}` raises the supply from {before_v} to {to_v} V, which would draw too near the \
                 current that is allowed; raise it by {allowed_v:.1} V at most, or lower the duty first",
                step.name
            )),
            _ => Ok(()),
        }
    }

    fn after_all(&self, steps: &[Step]) -> State {
        (steps.iter()).fold(State::default(), |now, step| self.after(step, now))
    }

    fn after(&self, step: &Step, now: State) -> State {
        let (time_s, load) = (seconds(step.ticks), self.load_duty * step.load.to);
        let at = |speed: f64, duty| State {
            speed,
            bounds: [speed.abs(); 2],
            duty,
        };
        let follow = |Ramp { from, to }| {
            let left = (-time_s / self.ramp_time_s).exp();
            let lag = (to - from) * self.ramp_time_s / time_s;
            // The load is a brake, so it can stop the motor but not turn it round.
            let [start, end] = [from, to].map(|it| it - it.clamp(-load, load));
            at(end - lag * (1.0 - left) + (now.speed - start) * left, to)
        };
        let hold = |speed_rpm: f64| {
            at(
                self.duty(speed_rpm),
                self.duty(speed_rpm) + load.copysign(speed_rpm),
            )
        };
        match step.drive {
            Drive::Coast => {
                let less = |size: f64, doubt: f64| {
                    (size - (1.0 + doubt) * time_s * self.slowing_per_s(step)).max(0.0)
                };
                let speed = less(now.speed.abs(), 0.0).copysign(now.speed);
                let bounds = [
                    less(now.bounds[0], COAST_DOUBT),
                    less(now.bounds[1], -COAST_DOUBT),
                ];
                State {
                    bounds,
                    ..at(speed, speed)
                }
            }
            Drive::Brake => follow(Ramp::new(0.0, None)),
            Drive::Duty { duty } => follow(duty),
            Drive::Prbs { low, high, .. } => follow(Ramp::new(low.midpoint(high), None)),
            Drive::Speed { speed_rpm, .. } => hold(speed_rpm.to),
            Drive::Relay { setpoint_rpm, .. } => hold(setpoint_rpm),
        }
    }

    /// In a coast under the step's load.
    fn slowing_per_s(&self, step: &Step) -> f64 {
        (self.idle_duty + self.load_duty * step.load.from.midpoint(step.load.to)) / self.ramp_time_s
    }

    fn surely_slowing_per_s(&self, step: &Step) -> f64 {
        (1.0 - COAST_DOUBT) * (self.idle_duty + self.load_duty * step.load.from) / self.ramp_time_s
    }

    fn duty(&self, speed_rpm: f64) -> f64 {
        match speed_rpm {
            0.0 => 0.0,
            _ => speed_rpm / self.rpm_per_duty + self.dead_band_duty.copysign(speed_rpm),
        }
    }

    fn speed_rpm(&self, duty: f64) -> f64 {
        ((duty.abs() - self.dead_band_duty).max(0.0) * self.rpm_per_duty).copysign(duty)
    }
}

/// A step that the rig puts in beside `step`, with the load that it starts with.
pub(super) fn beside(script: &Script, step: &Step, role: Role, time_s: f64, drive: Drive) -> Step {
    Step {
        name: script.name_for(role, Some(step)),
        ticks: ((time_s.min(LONGEST_STEP_S) / TICK_S).ceil() as u32).clamp(20, MAX_RUN_TICKS),
        drive,
        load: Ramp::new(step.load.from, None),
        role,
        stage: step.stage.clone(),
        set: Default::default(),
    }
}
