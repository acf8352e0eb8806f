//! What a technician can do to a simulated bench.

use std::str::FromStr;

use firmware::VirtualMotor;
use firmware_proto::Fault;
use motor_model::MotorParams;

use super::plant::Plant;

#[derive(Debug, Clone, Copy)]
pub enum Touch {
    Press,
    Release,
    /// Forwards, in turns.
    Turn(f32),
    /// In volts; 0 is off.
    Supply(f32),
    /// Gives a simulated controller a firmware with a third of its Kp.
    Detune,
}

impl FromStr for Touch {
    type Err = &'static str;

    fn from_str(line: &str) -> Result<Self, Self::Err> {
        let mut words = line.split_whitespace();
        match (words.next(), words.next().map(str::parse), words.next()) {
            (Some("press"), None, _) => Ok(Self::Press),
            (Some("release"), None, _) => Ok(Self::Release),
            (Some("turn"), Some(Ok(turns @ -10.0..=10.0)), None) => Ok(Self::Turn(turns)),
            (Some("supply"), Some(Ok(volts @ 0.0..=100.0)), None) => Ok(Self::Supply(volts)),
            _ => {
                Err("write `press`, `release`, `turn N` for -10 to 10, or `supply V` for 0 to 100")
            }
        }
    }
}

impl Touch {
    pub(super) fn apply<P>(self, bench: &mut VirtualMotor<Plant<P>>, motor: &mut MotorParams) {
        match self {
            Self::Press => bench.set_alarm(Some(Fault::EmergencyStop)),
            Self::Release => bench.set_alarm(None),
            Self::Supply(volts) => motor.supply_v = volts,
            Self::Detune => bench.motor_mut().scale_own_kp(1.0 / 3.0),
            Self::Turn(_) if motor.encoder_dead => {}
            Self::Turn(turns) => {
                let sign = if motor.encoder_reversed { -1.0 } else { 1.0 };
                bench.turn_by_hand((sign * turns * motor.encoder_pulses_per_rev as f32) as i32);
            }
        }
    }
}
