//! A simulated device. It is its file read backwards: it takes what the file sends, and prints
//! what the file reads, from the simulated motor.

use std::collections::BTreeMap;
use std::io;
use std::time::Instant;

use motor_model::{Output, Truth};
use rig_core::data::TICK_S;
use rig_core::device::{DeviceFile, Read, channel};

use super::line::Line;

/// Of its speed loop, and of lines that come unasked, unless the file says.
const USUAL_PERIOD_S: f64 = 0.01;
/// Its own gains: Kp times the full-scale speed, and Ti.
const LOOP_GAIN: f64 = 2.0;
const INTEGRAL_TIME_S: f64 = 0.15;
const ROOM_C: f64 = 25.0;
const LONGEST_LINE: usize = 1024;

/// What the motor did in a tick.
#[derive(Debug, Clone, Copy)]
pub struct Observed {
    pub truth: Truth,
    pub sensed: Output,
    pub brake_nm: f64,
}

pub struct Instrument {
    file: DeviceFile,
    pub line: Box<dyn Line>,
    pub own_kp: f64,
    own_ki: f64,
    unread: Vec<u8>,
    /// Since its last stop.
    settings: BTreeMap<String, f64>,
    heard_at: Instant,
    ticks: u64,
    duty: Option<f64>,
    integral: f64,
    /// The mean over the last period, and the sum so far over this one.
    speed_rpm: f64,
    sum_rpm: f64,
    observed: Option<Observed>,
}

impl Instrument {
    pub fn new(file: DeviceFile, line: Box<dyn Line>, full_scale_rpm: f64) -> Self {
        Self {
            file,
            line,
            own_kp: LOOP_GAIN / full_scale_rpm,
            own_ki: LOOP_GAIN / full_scale_rpm / INTEGRAL_TIME_S,
            unread: Vec::new(),
            settings: BTreeMap::new(),
            heard_at: Instant::now(),
            ticks: 0,
            duty: None,
            integral: 0.0,
            speed_rpm: 0.0,
            sum_rpm: 0.0,
            observed: None,
        }
    }

    /// What it gives the motor, if it is the one that drives. No duty is a coast.
    pub fn drive(&self) -> Option<Option<f32>> {
        self.file.drives().then_some(self.duty.map(|it| it as f32))
    }

    /// A channel that it sets, which is 0 while it is stopped.
    pub fn output(&self, channel: &str) -> Option<f32> {
        (self.file.sets(channel)).then(|| self.settings.get(channel).map_or(0.0, |it| *it as f32))
    }

    /// Obeys the lines that have come. Returns whether any has changed a setting.
    pub fn serve(&mut self) -> io::Result<bool> {
        let (mut bytes, before) = ([0; LONGEST_LINE], self.settings.clone());
        let length = self.line.read(&mut bytes)?;
        self.unread.extend(&bytes[..length]);
        let is_ending = |byte: &u8| b"\r\n".contains(byte);
        let whole = match self.file.line_ending.is_empty() || self.unread.len() > LONGEST_LINE {
            true => self.unread.len(),
            false => self
                .unread
                .iter()
                .rposition(is_ending)
                .map_or(0, |at| at + 1),
        };
        let text = Vec::from_iter(self.unread.drain(..whole));
        for line in text.split(is_ending).filter(|it| !it.is_empty()) {
            self.obey(&String::from_utf8_lossy(line))?;
        }
        if (self.file.watchdog_s()).is_some_and(|it| self.heard_at.elapsed().as_secs_f64() > it) {
            self.stop();
        }
        Ok(self.settings != before)
    }

    fn stop(&mut self) {
        (self.settings, self.duty, self.integral) = Default::default();
    }

    fn obey(&mut self, line: &str) -> io::Result<()> {
        self.heard_at = Instant::now();
        let setting = self
            .file
            .set
            .iter()
            .find_map(|(name, it)| Some((name.clone(), it.value_in(line)?)));
        if self.file.stop.iter().any(|it| it == line) {
            self.stop();
        } else if let Some((name, value)) = setting {
            if name == channel::DUTY {
                self.settings.remove(channel::SPEED);
                (self.duty, self.integral) = (Some(value), value);
            }
            self.settings.insert(name, value);
        }
        self.print(|read| read.ask.as_deref() == Some(line))
    }

    pub fn tick(&mut self, observed: Observed) -> io::Result<()> {
        (self.ticks, self.observed) = (self.ticks + 1, Some(observed));
        self.sum_rpm += observed.truth.speed_rpm;
        let period_s = self.file.period.map_or(USUAL_PERIOD_S, |it| it.0);
        let ticks_in = |time_s: f64| ((time_s / TICK_S).round() as u64).max(1);
        if self.ticks.is_multiple_of(ticks_in(period_s)) {
            self.speed_rpm = std::mem::take(&mut self.sum_rpm) / ticks_in(period_s) as f64;
            self.control(period_s);
        }
        let ticks = self.ticks;
        self.print(|read| {
            read.ask.is_none()
                && ticks.is_multiple_of(ticks_in(read.every.map_or(period_s, |it| it.0)))
        })
    }

    fn control(&mut self, period_s: f64) -> Option<()> {
        let error_rpm = self.settings.get(channel::SPEED)? - self.speed_rpm;
        let [kp, ki] = [(channel::KP, self.own_kp), (channel::KI, self.own_ki)]
            .map(|(name, own)| self.settings.get(name).copied().unwrap_or(own));
        self.integral = (self.integral + ki * period_s * error_rpm).clamp(-1.0, 1.0);
        self.duty = Some((kp * error_rpm + self.integral).clamp(-1.0, 1.0));
        Some(())
    }

    fn print(&mut self, is_due: impl Fn(&Read) -> bool) -> io::Result<()> {
        for read in self.file.read.iter().filter(|it| is_due(it)) {
            let line = read.line_with(|channel| self.value_of(channel).unwrap_or(0.0));
            self.line
                .write((line + &self.file.line_ending).as_bytes())?;
        }
        Ok(())
    }

    fn value_of(&self, name: &str) -> Option<f64> {
        let Observed {
            truth,
            sensed,
            brake_nm,
        } = self.observed?;
        let setting = |name| self.settings.get(name).copied();
        match name {
            channel::TIME => Some(self.ticks as f64 * TICK_S),
            channel::DUTY => self.duty,
            channel::SPEED => Some(self.speed_rpm),
            channel::SETPOINT => setting(channel::SPEED),
            channel::CURRENT => Some(sensed.current_a.into()),
            channel::BUS => Some(sensed.bus_v.into()),
            // Behind its output's diode, and before the leads.
            channel::SUPPLY_V => Some(setting(name)?.min(1.02 * f64::from(sensed.bus_v))),
            channel::SUPPLY_A => Some(truth.drawn_a.max(0.0)),
            channel::TORQUE => Some(brake_nm * f64::from(truth.speed_rpm != 0.0)),
            channel::TEMPERATURE => Some(ROOM_C + truth.winding_rise_k),
            other => setting(other),
        }
    }
}
