//! Whether a device that drives does what its file says: it reports, obeys, stops, and has its
//! watchdog. This turns the motor, gently.

use std::sync::Arc;
use std::time::Duration;

use rig_core::device::{DeviceFile, channel};
use rig_core::profile::Profile;
use serde::Serialize;
use tokio::time::{Instant, timeout_at};

use super::{Address, DeviceError, Event, Session};

/// Of full duty, or of the full-scale speed.
const DRIVE_FRACTION: f64 = 0.3;
/// Of the full-scale speed.
const TURNING_FRACTION: f64 = 0.03;
/// Of the speed that was held: below this the motor is no longer driven.
const SLOWED_FRACTION: f64 = 0.8;
const BOOT_PATIENCE_S: f64 = 5.0;
const SLOWING_PATIENCE_S: f64 = 10.0;
/// A watchdog may be late by this fraction, and by this much more for the link and the readings.
const LATE_FRACTION: f64 = 0.1;
const LATE_S: f64 = 0.15;

#[derive(Debug, Serialize)]
pub struct Rule {
    pub name: &'static str,
    /// Null where there is nothing to check.
    pub passed: Option<bool>,
    pub message: String,
}

#[derive(Debug, Default, Serialize)]
pub struct Findings {
    pub passed: bool,
    /// How much longer the motor takes to slow after a silence than after `stop`.
    pub watchdog_s: Option<f64>,
    pub rules: Vec<Rule>,
}

struct Examiner<'a> {
    session: Session,
    file: &'a DeviceFile,
    profile: &'a Profile,
    found: Findings,
}

/// A reading of the speed, with the time on the device's own clock where it has one.
#[derive(Clone, Copy)]
struct Speed {
    rpm: f64,
    time_s: f64,
}

/// `interrupted` ends it early. The device is told to stop however it ends.
pub async fn examine(
    address: &Address,
    file: &DeviceFile,
    profile: &Profile,
    interrupted: impl Future<Output = ()>,
) -> Result<Findings, DeviceError> {
    let session = Session::open(address, Arc::new(file.clone())).await?;
    let mut examiner = Examiner {
        session,
        file,
        profile,
        found: Findings::default(),
    };
    let result = tokio::select! {
        result = examiner.check_all() => result,
        () = interrupted => Ok(false),
    };
    examiner.session.stop();
    let closed = examiner.session.close().await;
    examiner.found.passed = result?;
    closed.and(Ok(examiner.found))
}

impl Examiner<'_> {
    async fn check_all(&mut self) -> Result<bool, DeviceError> {
        let began = Instant::now();
        loop {
            self.session.stop();
            self.session.start();
            match self.watch(1.0, |_| true).await {
                Ok(Some(_)) => break,
                _ if began.elapsed().as_secs_f64() < BOOT_PATIENCE_S => {}
                Ok(None) => {
                    return Ok(self.note(
                        "reports",
                        false,
                        "no speed was read; see `rigctl device try`".into(),
                    ));
                }
                Err(error) => return Err(error),
            }
        }
        self.session.start();
        self.note("reports", true, "its speed is read".into());

        let Some(held) = self.spin_up().await? else {
            let remedy = "check the motor's supply, and `[set]` in the file";
            return Ok(self.note(
                "obeys",
                false,
                format!("the motor does not turn within its limits; {remedy}"),
            ));
        };
        self.note(
            "obeys",
            true,
            format!("the motor turns at {:.0} rpm", held.rpm),
        );
        self.session.stop();
        let Some(stopping_s) = self.time_to_slow(held, SLOWING_PATIENCE_S).await? else {
            return Ok(self.note(
                "stop",
                false,
                "the motor turns on after `stop`; cut its supply, and correct those lines".into(),
            ));
        };
        self.note(
            "stop",
            true,
            format!("the motor has slowed after {stopping_s:.2} s"),
        );

        let Some(declared_s) = self.file.watchdog_s() else {
            let message =
                "the file declares none, so nothing stops the motor if the host dies".into();
            self.found.rules.push(Rule {
                name: "watchdog",
                passed: None,
                message,
            });
            return Ok(true);
        };
        self.check_watchdog(declared_s, stopping_s).await
    }

    async fn check_watchdog(
        &mut self,
        declared_s: f64,
        stopping_s: f64,
    ) -> Result<bool, DeviceError> {
        let Some(held) = self.spin_up().await? else {
            return Ok(self.note(
                "watchdog",
                false,
                "the motor does not turn again after `stop`; check the file".into(),
            ));
        };
        let allowed_s = (1.0 + LATE_FRACTION) * declared_s + LATE_S;
        self.drive();
        // A question may feed the watchdog too, so a device that is asked can only be seen afterwards.
        self.session
            .fall_silent_for(Duration::from_secs_f64(allowed_s + stopping_s));
        let slowing_s = self
            .time_to_slow(held, 2.0 * (allowed_s + stopping_s) + 1.0)
            .await?;
        let is_asked = self
            .file
            .read_of(channel::SPEED)
            .is_some_and(|it| it.ask.is_some());
        let silence_s = slowing_s.map(|it| (it - stopping_s).max(0.0));
        self.found.watchdog_s = silence_s.filter(|_| !is_asked);
        let passed =
            silence_s.is_some_and(|it| it <= allowed_s + if is_asked { LATE_S } else { 0.0 });
        let measured = match silence_s {
            Some(time_s) if is_asked => {
                format!("the motor has stopped within {time_s:.2} s of silence")
            }
            Some(time_s) => format!("it stops the motor after {time_s:.2} s of silence"),
            None => "the motor turns on in silence".into(),
        };
        let remedy = if passed {
            ""
        } else {
            "; correct the firmware or the file"
        };
        Ok(self.note(
            "watchdog",
            passed,
            format!("{measured}, and the file says {declared_s} s{remedy}"),
        ))
    }

    fn note(&mut self, name: &'static str, passed: bool, message: String) -> bool {
        self.found.rules.push(Rule {
            name,
            passed: Some(passed),
            message,
        });
        passed
    }

    fn drive(&mut self) {
        let (name, full) = match self.file.sets(channel::DUTY) {
            true => (channel::DUTY, self.profile.max_duty()),
            false => (channel::SPEED, self.profile.max_setpoint_rpm()),
        };
        self.session.set(
            name,
            (DRIVE_FRACTION * full).min(self.file.set[name].range()[1]),
        );
    }

    /// The speed that it reaches, if the motor turns and keeps within its limit.
    async fn spin_up(&mut self) -> Result<Option<Speed>, DeviceError> {
        let (motor, max_rpm, mut latest) =
            (&self.profile.motor, self.profile.max_speed_rpm(), None);
        let least_rpm = TURNING_FRACTION * motor.full_scale_rpm;
        self.drive();
        let is_too_fast = |speed: Speed| latest.insert(speed).rpm > max_rpm;
        let too_fast = self.watch(1.5 * motor.settle_time_s, is_too_fast).await?;
        Ok(latest.filter(|it| it.rpm > least_rpm && too_fast.is_none()))
    }

    async fn time_to_slow(
        &mut self,
        held: Speed,
        patience_s: f64,
    ) -> Result<Option<f64>, DeviceError> {
        let slowed = self
            .watch(patience_s, |it| it.rpm < SLOWED_FRACTION * held.rpm)
            .await?;
        Ok(slowed.map(|it| it.time_s - held.time_s))
    }

    /// The first speed that `is_awaited`, if one comes in time.
    async fn watch(
        &mut self,
        patience_s: f64,
        mut is_awaited: impl FnMut(Speed) -> bool,
    ) -> Result<Option<Speed>, DeviceError> {
        static ORIGIN: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
        let (origin, end) = (
            *ORIGIN,
            Instant::now() + Duration::from_secs_f64(patience_s),
        );
        while let Ok(events) = timeout_at(end, self.session.next()).await {
            for event in events? {
                let reading = match event {
                    Event::Reading(reading) => reading,
                    Event::Overdue(read, error) if self.file.read[read].is_vital() => {
                        return Err(error);
                    }
                    Event::Restarted => return Err(DeviceError::Restarted),
                    _ => continue,
                };
                let time_s = reading
                    .clock_s
                    .unwrap_or((reading.at - origin).as_secs_f64());
                let mut values = self.file.read[reading.read]
                    .line
                    .channels()
                    .zip(reading.values);
                let speed = values.find(|it| it.0 == channel::SPEED);
                let speed = speed.map(|(_, rpm)| Speed {
                    rpm: rpm.abs(),
                    time_s,
                });
                if let Some(speed) = speed.filter(|it| is_awaited(*it)) {
                    return Ok(Some(speed));
                }
            }
        }
        Ok(None)
    }
}
