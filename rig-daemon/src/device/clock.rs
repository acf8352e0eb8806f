//! A device's own clock, held against ours. A damaged line may carry any time, so a jump is
//! believed only once the lines after it agree.

use std::ops::RangeInclusive;

use tokio::time::Instant;

use super::DeviceError;

const LINES_TO_AGREE: u8 = 3;
const SLACK_S: f64 = 0.1;
/// An emulator may be slow or quick, but a wrong unit is off by a thousand.
const PLAUSIBLE_RATES: RangeInclusive<f64> = 0.02..=200.0;
const TIME_TO_RATE_S: f64 = 2.0;

#[derive(Debug, Default)]
pub struct Clock {
    latest: Option<(f64, Instant)>,
    step_s: f64,
    /// The latest time that jumped, and how many in a row have followed on from one another.
    doubted: Option<(f64, u8)>,
    wrapped_s: f64,
    rated_from: Option<(f64, Instant)>,
}

impl Clock {
    /// The time, if it can be believed. `wrap_s` is where a 32-bit count of its unit ends.
    pub fn read(
        &mut self,
        shown_s: f64,
        wrap_s: f64,
        at: Instant,
    ) -> Result<Option<f64>, DeviceError> {
        let mut time_s = shown_s + self.wrapped_s;
        let (latest_s, latest_at) = *self.latest.get_or_insert((time_s, at));
        let longest_s = SLACK_S + 3.0 * self.step_s + 2.0 * (at - latest_at).as_secs_f64();
        let follows = |time_s: f64| (0.0..longest_s).contains(&(time_s - latest_s));
        if !follows(time_s) && follows(time_s + wrap_s) {
            (time_s, self.wrapped_s) = (time_s + wrap_s, self.wrapped_s + wrap_s);
        }
        if follows(time_s) {
            self.step_s = time_s - latest_s;
        } else {
            let agreeing = self
                .doubted
                .filter(|it| it.0 <= time_s)
                .map_or(1, |it| it.1 + 1);
            self.doubted = Some((time_s, agreeing));
            if agreeing < LINES_TO_AGREE {
                return Ok(None);
            }
            if time_s < latest_s - 2.0 * longest_s || shown_s < 0.5 * (latest_s - self.wrapped_s) {
                *self = Self::default();
                return Err(DeviceError::Restarted);
            }
        }
        (self.latest, self.doubted) = (Some((time_s, at)), None);
        self.check_rate(time_s, at).and(Ok(Some(time_s)))
    }

    fn check_rate(&mut self, time_s: f64, at: Instant) -> Result<(), DeviceError> {
        let (from_s, from_at) = *self.rated_from.get_or_insert((time_s, at));
        let elapsed_s = (at - from_at).as_secs_f64();
        let rate = (time_s - from_s) / elapsed_s.max(TIME_TO_RATE_S);
        let is_rated = elapsed_s >= TIME_TO_RATE_S || rate > *PLAUSIBLE_RATES.end();
        if is_rated {
            self.rated_from = Some((time_s, at));
        }
        match is_rated && !PLAUSIBLE_RATES.contains(&rate) {
            true => Err(DeviceError::ClockRate(
                (time_s - from_s) / elapsed_s.max(1e-3),
            )),
            false => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Of times that come 10 ms apart, on a clock that wraps at 100 s.
    fn believed(times_s: impl IntoIterator<Item = f64>) -> Result<Vec<f64>, &'static str> {
        let (mut clock, start) = (Clock::default(), Instant::now());
        let read = |(index, time_s)| {
            let at = start + Duration::from_millis(10) * index;
            clock
                .read(time_s, 100.0, at)
                .map_err(|it| it.code())
                .transpose()
        };
        (0..).zip(times_s).filter_map(read).collect()
    }

    #[test]
    fn a_damaged_time_is_dropped_a_wrap_is_followed_and_a_restart_is_told() {
        assert_eq!(
            believed([50.0, 5.01, 50.02, 80.03, 50.04]),
            Ok(vec![50.0, 50.02, 50.04])
        );
        assert_eq!(
            believed([99.98, 99.99, 0.0, 0.0625]),
            Ok(vec![99.98, 99.99, 100.0, 100.0625])
        );
        assert_eq!(
            believed([50.0, 50.01, 0.01, 0.02, 0.03]),
            Err("device_reset")
        );
        assert_eq!(believed([0.2, 0.21, 0.01, 0.02, 0.03]), Err("device_reset"));
        // A time that was a little too late, and was believed, is no restart.
        assert!(believed([50.0, 50.09, 50.02, 50.03, 50.04, 50.05]).is_ok());
    }

    #[test]
    fn a_clock_in_the_wrong_unit_is_found_and_a_slow_emulator_is_not() {
        let at_rate =
            |rate: f64| believed((0..300).map(|it| 1e3 + 0.01 * rate * f64::from(it))).err();
        let wrong = Some("device_clock");
        assert_eq!(
            [0.0, 1e-3, 0.2, 1.0, 1e3].map(at_rate),
            [wrong, wrong, None, None, wrong]
        );
    }
}
