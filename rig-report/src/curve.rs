//! The results that are shown as a few values and a figure of their own.

use motor_analysis::thermal::Thermal;
use rig_core::data::{Endurance, Run, TorqueSweep, VoltageSweep};

#[derive(Clone, Copy)]
pub enum Curve<'a> {
    Drift(&'a Run, &'a Endurance),
    Voltage(&'a VoltageSweep),
    Torque(&'a TorqueSweep),
    Heat(&'a Thermal),
}

impl<'a> Curve<'a> {
    pub fn all_of(run: &'a Run) -> impl Iterator<Item = Self> {
        let swept = run.analysis.iter().flat_map(|it| {
            [
                it.voltage_sweep.as_ref().map(Self::Voltage),
                it.torque_curve.as_ref().map(Self::Torque),
                it.thermal.as_ref().map(Self::Heat),
            ]
        });
        run.endurance
            .iter()
            .map(|it| Self::Drift(run, it))
            .chain(swept.flatten())
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Drift(..) => "Endurance",
            Self::Voltage(_) => "Voltage sweep",
            Self::Torque(_) => "Torque curve",
            Self::Heat(_) => "Heat run",
        }
    }
}
