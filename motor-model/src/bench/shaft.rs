//! The rotor and what it drives, as one mass or as two on a spring with play.

use core::f64::consts::TAU;

use super::{Effects, SUBSTEP_S};
use crate::MotorParams;

#[derive(Debug, Clone, Copy, Default)]
pub struct Mass {
    pub angle_rad: f64,
    pub speed_rad_s: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Shaft {
    pub rotor: Mass,
    pub load: Mass,
    pub starts: u32,
}

/// All that holds one mass back.
#[derive(Clone, Copy)]
struct Drag {
    inertia_kg_m2: f64,
    /// Grows by the stiction at rest.
    friction_nm: f64,
    brake_nm: f64,
    nm_s_per_rad: f64,
}

impl Shaft {
    /// One substep at this motor current, with the brake at `load` (0 to 1).
    pub fn advance(&mut self, p: &MotorParams, e: &Effects, current_a: f64, load: f64) {
        let mut torque_nm = f64::from(p.ke_v_s_per_rad) * current_a;
        if e.cogging_nm > 0.0 {
            let phase_rad = f64::from(e.cogs_per_rev) * self.rotor.angle_rad;
            torque_nm -= f64::from(e.cogging_nm) * libm::sin(phase_rad);
        }
        let wear_nm = self.starts.saturating_sub(e.wear_after_starts) as f32 * e.wear_nm_per_start;
        let on_rotor = Drag {
            inertia_kg_m2: p.inertia_kg_m2.into(),
            friction_nm: (p.coulomb_friction_nm + wear_nm).into(),
            brake_nm: 0.0,
            nm_s_per_rad: p.viscous_friction_nm_s_per_rad.into(),
        };
        let on_load = Drag {
            inertia_kg_m2: e.load_inertia_kg_m2.into(),
            friction_nm: e.load_friction_nm.into(),
            brake_nm: load * f64::from(p.max_load_nm),
            nm_s_per_rad: f64::from(e.fan_nm_s2_per_rad2) * self.load.speed_rad_s.abs(),
        };
        if e.resonance_hz == 0.0 {
            self.rotor.turn(torque_nm, on_rotor.with(on_load), e);
            self.load = self.rotor;
            return;
        }
        let per_inertia = on_rotor.inertia_kg_m2.recip() + on_load.inertia_kg_m2.recip();
        let passed_nm = self.twist_rad_s2(e) / per_inertia;
        self.rotor.turn(torque_nm - passed_nm, on_rotor, e);
        self.load.turn(passed_nm, on_load, e);
    }

    /// How hard the coupling pulls the two masses back together. Within its play, not at all.
    fn twist_rad_s2(&self, e: &Effects) -> f64 {
        let play_rad = 0.5 * f64::from(e.backlash_rad);
        let twist_rad = self.rotor.angle_rad - self.load.angle_rad;
        if twist_rad.abs() < play_rad {
            return 0.0;
        }
        let natural_rad_s = TAU * f64::from(e.resonance_hz);
        let slip_rad_s = self.rotor.speed_rad_s - self.load.speed_rad_s;
        let spring_rad_s = natural_rad_s * (twist_rad - play_rad.copysign(twist_rad));
        natural_rad_s * (spring_rad_s + 2.0 * f64::from(e.resonance_damping) * slip_rad_s)
    }
}

impl Drag {
    fn with(self, other: Self) -> Self {
        Self {
            inertia_kg_m2: self.inertia_kg_m2 + other.inertia_kg_m2,
            friction_nm: self.friction_nm + other.friction_nm,
            brake_nm: self.brake_nm + other.brake_nm,
            nm_s_per_rad: self.nm_s_per_rad + other.nm_s_per_rad,
        }
    }
}

impl Mass {
    fn turn(&mut self, torque_nm: f64, drag: Drag, e: &Effects) {
        let sliding = self.speed_rad_s / f64::from(e.stribeck_rad_s);
        let creep = match sliding.abs() < 4.0 {
            true => 1.0 + f64::from(e.extra_stiction) * libm::exp(-sliding * sliding),
            false => 1.0,
        };
        let stiction = match self.speed_rad_s == 0.0 {
            true => 1.0 + f64::from(e.extra_stiction),
            false => creep,
        };
        let inertia = drag.inertia_kg_m2 / SUBSTEP_S;
        let push_nm = torque_nm + inertia * self.speed_rad_s;
        // Dry friction can stop a mass and hold it, but never turn it round.
        self.speed_rad_s = match push_nm.abs() > stiction * drag.friction_nm + drag.brake_nm {
            true => {
                let dry_nm = (creep * drag.friction_nm + drag.brake_nm).copysign(push_nm);
                (push_nm - dry_nm) / (inertia + drag.nm_s_per_rad)
            }
            false => 0.0,
        };
        self.angle_rad += self.speed_rad_s * SUBSTEP_S;
    }
}
