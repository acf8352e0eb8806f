//! Whether a loop rings at twice its recommended Kp, judged from the steps' extremes alone.

use serde_json::Value;

use super::examination::number;
use super::randomised::Motor;
use crate::support::*;

pub struct Ringing {
    /// The closed loop's swing, as a fraction of what would be ringing.
    pub fraction: f64,
    /// The RMS of the motor's own ripple.
    pub noise_rpm: f64,
}

/// On a stiff supply and after a step, free and then loaded. A sound loop may magnify the ripple
/// that the motor has by itself, but ringing outgrows that and 1% of the speed.
pub fn at_twice_kp(motor: &Motor, run: &Value) -> Ringing {
    let tuning = &run["analysis"]["tuning"];
    let (kp, ti_s) = (2.0 * number(&tuning["kp"]), number(&tuning["ti_s"]));
    let hold_s = number(&step(run, "middle")["duration_s"]);
    let calm_s = (10.0 * ti_s).clamp(1.0, 5.0);
    let cases = [
        ("middle", 0.0),
        ("trial-load", number(&run["params"]["load"])),
    ];
    let cases = &cases[..1 + usize::from(motor.has_load)];
    let stages = cases.iter().map(|(name, load)| {
        let duty = number(&step(run, name)["mean_duty"]);
        format!(
            "[[stage]]
            step = [
                {{ name = 'to-{name}', duty = '$found.duty', ramp_to = {duty}, load_ramp_to = {load}, hold = 'gentle' }},
                {{ name = 'arrive-{name}', duty = {duty}, load = {load}, hold = '{hold_s:.3}s' }},
                {{ name = 'open-{name}', duty = {duty}, load = {load}, hold = '{calm_s:.3}s' }},
            ]
            [[stage]]
            step = [
                {{ name = 'close-{name}', speed_rpm = '$found.speed_rpm', load = {load}, hold = '0.5s' }},
                {{ name = 'kick-{name}', speed_rpm = '$kicked_rpm', load = {load}, hold = '{calm_s:.3}s' }},
                {{ name = 'closed-{name}', speed_rpm = '$kicked_rpm', load = {load}, hold = '{calm_s:.3}s' }},
                {{ name = 'after-{name}', duty = {duty}, load = {load}, hold = '0.1s' }},
            ]
            "
        )
    });
    let script = format!(
        "name = 'twice-kp'
        survey = true
        gains = {{ kp = {kp:e}, ti = '{ti_s:.5}s' }}
        let = {{ kicked_rpm = '$found.speed_rpm + min(0.02 * $found.speed_rpm, 0.2 * $found.rise_duty / {kp})' }}
        {}",
        String::from_iter(stages)
    );
    let folder = tempfile::tempdir().unwrap();
    let stiff = write(folder.path(), "stiff.toml", motor.on_stiff_supply());
    let trial = Daemon::start(&simulated_rig("sim", &stiff, 1000)).run_toml(&script);
    if trial["verdict"] != "pass" {
        println!("with twice Kp, {}: {}", run["profile"], trial["failure"]);
        let (fraction, noise_rpm) = (f64::INFINITY, 0.0);
        return Ringing {
            fraction,
            noise_rpm,
        };
    }
    let speed_rpm = number(&step(run, "trial-settle")["setpoint_rpm"]);
    let judge = |(name, _): &(&str, f64)| {
        let [open_rpm, closed_rpm] = ["open", "closed"].map(|it| {
            let found = step(&trial, &format!("{it}-{name}"));
            number(&found["max_speed_rpm"]) - number(&found["min_speed_rpm"])
        });
        // Where the gain is high, a loop rings in the duty while the speed hardly moves.
        let limit_rpm = (4.0 * open_rpm).max((0.01 * speed_rpm).min(0.05 / kp));
        [closed_rpm / limit_rpm, open_rpm / 8_f64.sqrt()]
    };
    let [fraction, noise_rpm] =
        [0, 1].map(|it| cases.iter().map(|case| judge(case)[it]).fold(0.0, f64::max));
    Ringing {
        fraction,
        noise_rpm,
    }
}
