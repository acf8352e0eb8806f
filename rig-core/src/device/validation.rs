//! What can be wrong with a device's file, beyond its syntax.

use std::ops::RangeInclusive;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::{DeviceFile, Read, Setter, channel};
use crate::input::{NAME_RULE, Source, SourceError, is_name, suggest};

/// The other columns of `samples.csv`, and the board's own channel.
const RESERVED: [&str; 5] = ["step", "drive", "encoder_count", "eased", channel::SHAFT];
const SCALES: RangeInclusive<f64> = 1e-12..=1e12;
const MAX_READS: usize = 16;
/// Three repeats of the command, and a question after each.
const GAPS_IN_A_WATCHDOG: f64 = 6.0;

impl DeviceFile {
    pub fn parse(source: &Source) -> Result<Self, SourceError> {
        let file = source.parse()?;
        check(&file, source).and(Ok(file))
    }
}

fn check(file: &DeviceFile, source: &Source) -> Result<(), SourceError> {
    #[derive(Deserialize)]
    struct Places {
        #[serde(default)]
        read: Vec<Spanned<IgnoredAny>>,
    }
    if let Some((key, problem)) = problem_of_file(file) {
        return Err(source.error_at_key(key, problem));
    }
    for (channel, setter) in &file.set {
        if let Some(problem) = problem_of_setter(channel, setter) {
            return Err(source.error_at_key(&format!("set.{channel}"), problem));
        }
    }
    let Places { read: places } = source.parse()?;
    for (index, place) in places.iter().enumerate() {
        if let Some(problem) = problem_of_read(&file.read[index], &file.read[..index]) {
            return Err(source.error_at(place.span(), problem));
        }
    }
    Ok(())
}

fn first<T>(rules: impl IntoIterator<Item = (bool, T)>) -> Option<T> {
    (rules.into_iter()).find_map(|(is_broken, problem)| is_broken.then_some(problem))
}

fn problem_of_file(file: &DeviceFile) -> Option<(&'static str, String)> {
    let times = [
        ("gap", Some(file.gap.0), 0.0, 0.5),
        ("timeout", Some(file.timeout.0), 0.05, 60.0),
        ("watchdog", file.watchdog_s(), 0.1, 60.0),
        ("period", file.period.map(|it| it.0), 1e-4, 1.0),
    ];
    let of_times = times.map(|(key, time_s, low, high)| {
        let is_outside = time_s.is_some_and(|it| !(low..=high).contains(&it));
        (
            is_outside,
            (key, format!("`{key}` must be from {low} s to {high} s")),
        )
    });
    let (drives, has_number) = (file.drives(), |lines: &[String]| {
        lines.concat().contains("{}")
    });
    let must_stop = drives || file.sets(channel::SUPPLY_V) || file.sets(channel::LOAD);
    let name_rule = format!("a device's `name` is {NAME_RULE}");
    #[rustfmt::skip]
    let rules = [
        (!is_name(&file.name), "name", name_rule.as_str()),
        (!(300..=12_000_000).contains(&file.baud), "baud", "`baud` must be from 300 to 12000000"),
        (!["\n", "\r", "\r\n", ""].contains(&file.line_ending.as_str()), "line_ending",
            r#"`line_ending` is "\n", "\r", "\r\n" or "", in double quotes"#),
        (file.set.is_empty() && file.read.is_empty(), "name",
            "the device sets nothing and reads nothing; add `[set]` or a `[[read]]`"),
        (file.read.len() > MAX_READS, "read", "a device has at most 16 `[[read]]`; remove some"),
        (must_stop && file.stop.is_empty(), "stop",
            "a device that drives, loads or powers the motor needs `stop`; give the lines that make it safe"),
        (drives && file.watchdog.is_none(), "watchdog",
            "a device that drives the motor needs `watchdog`; give the silence after which it stops by itself, such as \"1s\", or \"none\""),
        (file.watchdog_s().is_some_and(|it| it < GAPS_IN_A_WATCHDOG * file.gap.0), "gap",
            "`gap` leaves no time to feed the watchdog and to ask; keep it under a sixth of `watchdog`"),
        (drives && file.keep_on, "keep_on", "a device that drives the motor is always stopped; remove `keep_on`"),
        (file.sets(channel::KP) != file.sets(channel::KI), "set", "gains are set together; give both `kp` and `ki`"),
        (has_number(&file.start), "start", "`start` has no number to put in `{}`; write the line out"),
        (has_number(&file.stop), "stop", "`stop` has no number to put in `{}`; write the line out"),
    ];
    let rules = rules.map(|(is_broken, key, problem)| (is_broken, (key, problem.into())));
    first(rules.into_iter().chain(of_times))
}

fn problem_of_channel(name: &str) -> Option<String> {
    let is_plain = is_name(name) && name.starts_with(|it: char| it.is_ascii_alphabetic());
    let rule = "letters, digits and `_`, starting with a letter";
    first([
        (
            !is_plain || name.contains('-'),
            format!("a channel's name is up to 64 {rule}; rename `{name}`"),
        ),
        (
            RESERVED.contains(&name),
            format!("`{name}` is the rig's own; rename the channel"),
        ),
    ])
}

fn problem_of_scale(scale: f64) -> Option<String> {
    let problem = format!("a `scale` is {scale}; give the device's units for one of ours");
    (!SCALES.contains(&scale.abs())).then_some(problem)
}

fn problem_of_setter(name: &str, setter: &Setter) -> Option<String> {
    let [min, max] = setter.range();
    let is_measured = [
        channel::TIME,
        channel::SETPOINT,
        channel::CURRENT,
        channel::BUS,
    ]
    .contains(&name);
    #[rustfmt::skip]
    let problem = first([
        (is_measured, "this channel can only be read; rename it"),
        ([channel::KP, channel::KI].contains(&name) && setter.min.or(setter.max).is_some(),
            "gains are not held to `min` or `max`; remove them"),
        (!setter.send.iter().any(|it| it.contains("{}")), "`send` has no `{}`; put one where the number goes"),
        (setter.decimals > Some(9), "`decimals` must be from 0 to 9"),
        (!(f64::MIN..=max).contains(&min) || max > f64::MAX, "`min` and `max` are not a range; correct them"),
    ]);
    (problem_of_channel(name).or(problem.map(Into::into))).or(problem_of_scale(setter.scale))
}

fn problem_of_read(read: &Read, earlier: &[Read]) -> Option<String> {
    let channels = Vec::from_iter(read.line.channels());
    let is_repeated = |(index, name): &(usize, &&str)| {
        let is_elsewhere = **name != channel::TIME && earlier.iter().any(|it| it.has(name));
        is_elsewhere || channels[..*index].contains(name)
    };
    if let Some((_, name)) = channels.iter().enumerate().find(is_repeated) {
        return Some(format!(
            "`{name}` is read twice; rename one, or write `{{}}` for it"
        ));
    }
    if let Some(name) = read.scale.keys().find(|name| !read.has(name)) {
        let remedy = suggest(name, &channels);
        return Some(format!(
            "`scale` names `{name}`, which is not in `line`; {remedy}"
        ));
    }
    #[rustfmt::skip]
    let problem = first([
        (channels.iter().all(|it| *it == channel::TIME),
            "`line` has no channel; put its name in braces where its number is, as in \"rpm={speed_rpm}\""),
        (read.line.has_touching_numbers(), "two numbers in `line` touch; put what separates them between"),
        (read.every.is_some_and(|it| !(0.001..=3600.0).contains(&it.0)), "`every` must be from 1 ms to 1 h"),
        (read.scale_of(channel::TIME) < 0.0, "a clock counts up; give `time_s` a `scale` above 0"),
        (read.ask.as_ref().is_some_and(|it| it.is_empty()), "`ask` is empty; give the line, or remove it"),
    ]);
    let of_names = channels.iter().find_map(|name| problem_of_channel(name));
    let of_scales = read.scale.values().find_map(|it| problem_of_scale(*it));
    of_names.or(of_scales).or(problem.map(Into::into))
}
