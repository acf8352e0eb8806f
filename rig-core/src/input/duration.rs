//! Durations as people write them: `150ms`, `1.5s`, `10min`.

use std::time::Duration;

use serde::{Deserialize, Deserializer, de::Error};

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("`{0}` is not a duration; write a number and a unit, such as `150ms` or `1.5s`")]
pub struct NotADuration(String);

/// Parses a duration of up to a century, so that adding it to a clock cannot overflow.
pub fn parse(text: &str) -> Result<Duration, NotADuration> {
    const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);
    // To humantime `m` is minutes and `M` months: too near `ms` for something that holds a motor on.
    let ambiguous_unit = text.trim().ends_with(['m', 'M']);
    // It takes no more digits than whole nanoseconds have, and programs print more.
    let with_any_digits = || {
        let (number, unit) = text.trim().split_at(text.trim().find(char::is_alphabetic)?);
        let unit_s = humantime::parse_duration(&format!("1{unit}"))
            .ok()?
            .as_secs_f64();
        let is_plain = number.starts_with(|it: char| it.is_ascii_digit())
            && unit.chars().all(char::is_alphabetic);
        let number: f64 = number.trim_end().parse().ok().filter(|_| is_plain)?;
        Duration::try_from_secs_f64(number * unit_s).ok()
    };
    (humantime::parse_duration(text.trim())
        .ok()
        .or_else(with_any_digits))
    .filter(|duration| *duration <= CENTURY && !ambiguous_unit)
    .ok_or_else(|| NotADuration(text.into()))
}

/// [`parse`], in seconds.
pub fn parse_seconds(text: &str) -> Result<f64, NotADuration> {
    parse(text).map(|duration| duration.as_secs_f64())
}

/// For `#[serde(with = "duration")]`.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    let text = String::deserialize(deserializer)
        .map_err(|_| D::Error::custom("a duration needs quotes and a unit, such as \"150ms\""))?;
    parse(&text).map_err(D::Error::custom)
}

/// For `#[serde(default, deserialize_with = "duration::optional")]`.
pub fn optional<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    deserialize(deserializer).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_fractions_and_units() {
        assert_eq!(parse("1.5s"), Ok(Duration::from_millis(1500)));
        assert_eq!(parse(" 150 ms"), Ok(Duration::from_millis(150)));
        assert_eq!(parse("0.5ms"), Ok(Duration::from_micros(500)));
        assert_eq!(
            parse("1.1400000000000001s"),
            Ok(Duration::from_millis(1140))
        );
        assert_eq!(parse("2min"), Ok(Duration::from_secs(120)));
    }

    #[test]
    fn refuses_what_could_be_misread() {
        for text in ["150", "150m", "1M", "-1s", "1,5s", "", "999999999999years"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
