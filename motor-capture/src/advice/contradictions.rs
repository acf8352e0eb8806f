//! Which guesses a warning proves wrong.

use motor_record::warning::{Cause, Warning};

/// Whether a reading that draws `warning` shows that the guess for `option` is untrue.
pub fn contradicts(warning: &Warning, option: &str) -> bool {
    let options: &[&str] = match warning.cause {
        Some(Cause::ImplausibleTimeScale { .. }) => &["time", "time-unit", "sample-period"],
        Some(Cause::SharedTimes { .. }) => &["sort"],
        Some(Cause::OutputNotASpeed { .. } | Cause::NeverSettles) => &["output"],
        Some(Cause::NotFirstOrder { .. }) => &[
            "input",
            "output",
            "step",
            "initial-input",
            "position",
            "sort",
        ],
        Some(Cause::UnexplainedMisfit { .. }) => &["input"],
        // A controller moves the drive all the time.
        Some(Cause::FollowsSetpoint { .. }) => &["step", "initial-input"],
        // A motor that ran steadily until the first row would keep its speed through the delay.
        Some(Cause::DelayFloored { .. }) => &["initial-input"],
        _ => &[],
    };
    options.contains(&option)
}
