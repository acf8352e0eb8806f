//! A plan's steps in the board's terms.

use std::collections::VecDeque;

use firmware_proto as wire;
use rig_core::data::{Drive, MAX_RUN_TICKS, Ramp, Step};

pub fn segments_of(steps: &[Step]) -> VecDeque<wire::Segment> {
    let segment = |(index, step): (usize, &Step)| wire::Segment {
        ticks: step.ticks,
        drive: drive(step.drive),
        load: wire::Ramp {
            from: step.load.from as f32,
            to: step.load.to as f32,
        },
        last: index + 1 == steps.len(),
    };
    steps.iter().enumerate().map(segment).collect()
}

/// With the bridge off, the load follows its ramp and then stays for longer than any run.
pub fn loading(load: Ramp, ticks: u32) -> [wire::Segment; 2] {
    let segment = |from: f64, ticks, last| wire::Segment {
        ticks,
        drive: wire::Drive::Coast,
        load: wire::Ramp {
            from: from as f32,
            to: load.to as f32,
        },
        last,
    };
    [
        segment(load.from, ticks, false),
        segment(load.to, 2 * MAX_RUN_TICKS, true),
    ]
}

fn drive(drive: Drive) -> wire::Drive {
    match drive {
        Drive::Brake => wire::Drive::Brake,
        Drive::Duty { duty } => wire::Drive::Duty {
            from: duty.from as f32,
            to: duty.to as f32,
        },
        Drive::Prbs {
            low,
            high,
            bit_ticks,
            seed,
        } => wire::Drive::Prbs {
            low: low as f32,
            high: high as f32,
            bit_ticks,
            seed,
        },
        Drive::Speed {
            speed_rpm, gains, ..
        } => wire::Drive::Speed {
            from_rpm: speed_rpm.from as f32,
            to_rpm: speed_rpm.to as f32,
            // The board refuses gains of zero, so unresolved ones could never move the motor.
            kp: gains.values.map_or(0.0, |gains| gains.kp as f32),
            ti_s: gains.values.map_or(0.0, |gains| gains.ti_s as f32),
        },
        Drive::Relay {
            setpoint_rpm,
            amplitude,
            hysteresis_rpm,
        } => wire::Drive::Relay {
            amplitude: amplitude as f32,
            hysteresis_rpm: hysteresis_rpm as f32,
            setpoint_rpm: setpoint_rpm as f32,
        },
        // A coast, and whatever else is not for the board to drive.
        _ => wire::Drive::Coast,
    }
}
