//! The motor at its rated volts, from no load to stall.

use motor_analysis::constants::{Physics, RPM_PER_RAD_S, TorqueCurve};
use rig_core::data::TorquePoint;

/// Evenly spaced speeds at which a window is drawn, and a best point is looked for.
const DRAWN: u32 = 160;
const SEARCHED: u32 = 4000;

pub struct Performance {
    curve: TorqueCurve,
    volts: f64,
    no_load_rad_s: f64,
    highest_current_a: f64,
    allowed_a: Option<f64>,
    /// Efficiency peaks where the friction decides it, so it needs the no-load current.
    pub knows_efficiency: bool,
}

#[derive(Clone, Copy)]
pub struct Point {
    pub torque_nm: f64,
    pub speed_rpm: f64,
    pub current_a: f64,
    pub power_w: f64,
    pub efficiency_pct: f64,
    /// Whether the run reached this current, and so this torque.
    pub is_measured: bool,
}

impl Performance {
    /// `None` unless both ends of the curves are known.
    pub fn of(physics: &Physics, allowed_a: Option<f64>) -> Option<Self> {
        let (constants, basis) = (&physics.constants, &physics.constants_basis);
        constants.stall_torque_nm.and(constants.no_load_speed_rpm)?;
        Some(Self {
            curve: basis.curve,
            volts: basis.rated_v,
            no_load_rad_s: basis.curve.no_load_rad_s(basis.rated_v),
            highest_current_a: basis.highest_current_a,
            allowed_a,
            knows_efficiency: constants.no_load_current_a.is_some(),
        })
    }

    pub fn no_load(&self) -> Point {
        // Not the rounding error that the root leaves.
        let (torque_nm, power_w, efficiency_pct) = (0.0, 0.0, 0.0);
        Point {
            torque_nm,
            power_w,
            efficiency_pct,
            ..self.at(self.no_load_rad_s)
        }
    }

    pub fn stall(&self) -> Point {
        self.at(0.0)
    }

    pub fn most_power(&self) -> Point {
        self.best(|point| point.power_w)
    }

    pub fn best_efficiency(&self) -> Option<Point> {
        self.knows_efficiency
            .then(|| self.best(|point| point.efficiency_pct))
    }

    /// `None` without a type, and where no load makes the motor draw just that current.
    pub fn at_current_allowed(&self) -> Option<Point> {
        let speed_rad_s = self.speed_rad_s(self.allowed_a?);
        let is_on_curve = (0.0..=self.no_load_rad_s).contains(&speed_rad_s);
        is_on_curve.then(|| self.at(speed_rad_s))
    }

    /// The measured window and the extrapolated one, by rising torque. Either may be empty.
    pub fn windows(&self) -> [Vec<Point>; 2] {
        let edge = self.speed_rad_s(self.highest_current_a);
        let edge = edge.min(self.no_load_rad_s).max(0.0);
        [(self.no_load_rad_s, edge), (edge, 0.0)].map(|(from, to)| match from > to {
            true => self.between(from, to, DRAWN).collect(),
            false => Vec::new(),
        })
    }

    /// A point that was measured at other volts, with what the model says that the difference does.
    pub fn moved(&self, point: &TorquePoint) -> Point {
        let [there, here] = [point.volts, self.volts].map(|volts| {
            let speed_rad_s = self.curve.speed_rad_s(volts, point.torque_nm);
            (
                RPM_PER_RAD_S * speed_rad_s,
                self.curve.current_a(volts, speed_rad_s),
            )
        });
        let (speed_rpm, current_a) = (
            point.speed_rpm + here.0 - there.0,
            point.current_a + here.1 - there.1,
        );
        let power_w = point.torque_nm * speed_rpm / RPM_PER_RAD_S;
        Point {
            torque_nm: point.torque_nm,
            speed_rpm,
            current_a,
            power_w,
            efficiency_pct: 100.0 * power_w / (self.volts * current_a),
            is_measured: true,
        }
    }

    fn best(&self, merit: fn(&Point) -> f64) -> Point {
        let better = |best, next| {
            if merit(&next) > merit(&best) {
                next
            } else {
                best
            }
        };
        self.between(self.no_load_rad_s, 0.0, SEARCHED)
            .fold(self.stall(), better)
    }

    fn between(&self, from: f64, to: f64, parts: u32) -> impl Iterator<Item = Point> {
        (0..=parts)
            .map(move |part| self.at(from + (to - from) * f64::from(part) / f64::from(parts)))
    }

    fn speed_rad_s(&self, current_a: f64) -> f64 {
        let curve = &self.curve;
        (curve.current_a(self.volts, 0.0) - current_a) * curve.resistance_ohm / curve.ke_v_s_per_rad
    }

    fn at(&self, speed_rad_s: f64) -> Point {
        let current_a = self.curve.current_a(self.volts, speed_rad_s);
        let torque_nm = self.curve.torque_nm(self.volts, speed_rad_s).max(0.0);
        let power_w = torque_nm * speed_rad_s;
        Point {
            torque_nm,
            speed_rpm: RPM_PER_RAD_S * speed_rad_s,
            current_a,
            power_w,
            efficiency_pct: 100.0 * power_w / (self.volts * current_a),
            is_measured: current_a <= self.highest_current_a,
        }
    }
}
