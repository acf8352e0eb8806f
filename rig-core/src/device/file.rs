//! A device's file.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize, de::Error};

use super::{Mismatch, Pattern, channel};
use crate::input::quantity::Seconds;
use crate::input::{Source, SourceError, is_name, suggest};

macro_rules! built_in {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../../configs/devices/", $name, ".toml")))),*]
    };
}

const BUILT_IN: &[(&str, &str)] = built_in![
    "uno",
    "simplefoc",
    "odrive",
    "roboteq",
    "vesc",
    "scpi-supply",
    "rigol-dp800",
    "siglent-spd3303x",
    "korad-ka3005p",
    "keysight-e36312a",
    "rs-hmp",
    "scpi-torque",
    "scpi-thermometer"
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeviceFile {
    pub name: String,
    pub baud: u32,
    /// Of what is sent. Where it is empty, a pause ends each reply.
    pub line_ending: String,
    /// The least time from one line that is sent to the next.
    pub gap: Seconds,
    /// How long an answer may take, and how late a line may be.
    pub timeout: Seconds,
    /// Sent once it is connected, and again after it has restarted.
    #[serde(deserialize_with = "lines")]
    pub start: Vec<String>,
    /// These make it safe.
    #[serde(deserialize_with = "lines")]
    pub stop: Vec<String>,
    /// A run that reaches its end leaves it as it is.
    pub keep_on: bool,
    pub watchdog: Option<Watchdog>,
    /// Of its speed loop, if that is not the time between its readings.
    pub period: Option<Seconds>,
    pub set: BTreeMap<String, Setter>,
    pub read: Vec<Read>,
}

/// The silence after which a device stops by itself.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Watchdog(Option<Seconds>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Setter {
    #[serde(deserialize_with = "lines")]
    pub send: Vec<String>,
    /// The device's units for one of ours.
    #[serde(default = "one")]
    pub scale: f64,
    pub decimals: Option<u8>,
    /// In our units.
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Read {
    pub line: Pattern,
    #[serde(default)]
    pub scale: BTreeMap<String, f64>,
    /// The line that it answers, unless it comes unasked.
    pub ask: Option<String>,
    pub every: Option<Seconds>,
}

impl Default for DeviceFile {
    fn default() -> Self {
        Self {
            name: String::new(),
            baud: 115_200,
            line_ending: "\n".into(),
            gap: Seconds(0.0),
            timeout: Seconds(1.0),
            start: Vec::new(),
            stop: Vec::new(),
            keep_on: false,
            watchdog: None,
            period: None,
            set: BTreeMap::new(),
            read: Vec::new(),
        }
    }
}

impl DeviceFile {
    /// A file whose relative path starts at `folder`, or else a built-in one by its name.
    pub fn load(name_or_path: &str, folder: &Path) -> Result<Self, SourceError> {
        let path = folder.join(name_or_path);
        let source = match BUILT_IN.iter().find(|(name, _)| *name == name_or_path) {
            Some((name, text)) if !path.is_file() => Source::new(format!("{name}.toml"), *text),
            None if is_name(name_or_path) && !path.exists() => {
                let remedy = suggest(name_or_path, Self::built_in_names());
                let message = format!("this is neither a file nor a built-in device; {remedy}");
                return Err(Source::new(name_or_path, "").error(message));
            }
            _ => Source::read(&path)?,
        };
        Self::parse(&source)
    }

    pub(super) fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// Whether it drives the motor.
    pub fn drives(&self) -> bool {
        self.sets(channel::DUTY) || self.sets(channel::SPEED)
    }

    pub fn sets(&self, channel: &str) -> bool {
        self.set.contains_key(channel)
    }

    pub fn read_of(&self, channel: &str) -> Option<&Read> {
        self.read.iter().find(|read| read.has(channel))
    }

    pub fn reads(&self, channel: &str) -> bool {
        self.read_of(channel).is_some()
    }

    /// Those that it reads and those that it sets, but not its clock. One may come twice.
    pub fn channels(&self) -> impl Iterator<Item = &str> {
        let read = self.read.iter().flat_map(|it| it.line.channels());
        (read.chain(self.set.keys().map(String::as_str))).filter(|it| *it != channel::TIME)
    }

    pub fn watchdog_s(&self) -> Option<f64> {
        Some(self.watchdog?.0?.0)
    }
}

impl Setter {
    /// The lines without `{}` prepare the device, so they go only with the first value.
    pub fn lines(&self, value: f64, is_first: bool) -> impl Iterator<Item = String> {
        let number = self.number(value);
        let due = (self.send.iter()).filter(move |line| is_first || line.contains("{}"));
        due.map(move |line| line.replace("{}", &number))
    }

    /// What the device is given for `value`, in our units.
    pub fn rounded(&self, value: f64) -> f64 {
        (self.number(value).parse::<f64>()).map_or(value, |it| it / self.scale)
    }

    /// The value that a line gives it, if that is one of its lines.
    pub fn value_in(&self, line: &str) -> Option<f64> {
        let read = |sent: &String| {
            Pattern::from(sent.replace("{}", "{value}"))
                .numbers(line)
                .ok()?
                .pop()
        };
        self.send.iter().find_map(read).map(|it| it / self.scale)
    }

    pub fn range(&self) -> [f64; 2] {
        [self.min.unwrap_or(f64::MIN), self.max.unwrap_or(f64::MAX)]
    }

    /// With no exponent and no negative zero, which few sketches can read.
    fn number(&self, value: f64) -> String {
        let rounded = |text: String| text.parse::<f64>().unwrap_or(0.0) + 0.0;
        let scaled = value * self.scale;
        match self.decimals.map(usize::from) {
            Some(places) => format!("{:.places$}", rounded(format!("{scaled:.places$}"))),
            None => rounded(format!("{:.9}", rounded(format!("{scaled:.5e}")))).to_string(),
        }
    }
}

impl Read {
    pub fn has(&self, channel: &str) -> bool {
        self.line.channels().any(|it| it == channel)
    }

    /// One for each of the pattern's channels, in our units.
    pub fn values(&self, line: &str) -> Result<Vec<f64>, Mismatch> {
        let mut values = self.line.numbers(line)?;
        for (value, channel) in values.iter_mut().zip(self.line.channels()) {
            *value /= self.scale_of(channel);
        }
        Ok(values)
    }

    /// As the device would print it.
    pub fn line_with(&self, value_of: impl Fn(&str) -> f64) -> String {
        self.line
            .filled(|channel| value_of(channel) * self.scale_of(channel))
    }

    pub fn scale_of(&self, channel: &str) -> f64 {
        self.scale.get(channel).copied().unwrap_or(1.0)
    }

    /// A line that comes unasked is taken to come all the time.
    pub fn every_s(&self) -> f64 {
        const USUAL_S: f64 = 0.1;
        let usual_s = self.ask.as_ref().map_or(0.0, |_| USUAL_S);
        self.every.map_or(usual_s, |it| it.0)
    }

    /// Whether the device is out of order without it.
    pub fn is_vital(&self) -> bool {
        self.ask.is_some() || self.has(channel::SPEED)
    }
}

impl TryFrom<String> for Watchdog {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let time = (text != "none").then(|| text.parse()).transpose();
        (time.map(Self)).map_err(|error| format!("{error}, or `none`"))
    }
}

impl From<Watchdog> for String {
    fn from(Watchdog(time): Watchdog) -> Self {
        time.map_or("none".into(), Self::from)
    }
}

fn one() -> f64 {
    1.0
}

fn lines<'de, D: Deserializer<'de>>(value: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Lines {
        One(String),
        Many(Vec<String>),
    }
    match Lines::deserialize(value) {
        Ok(Lines::One(line)) => Ok(vec![line]),
        Ok(Lines::Many(lines)) => Ok(lines),
        Err(_) => Err(D::Error::custom(
            "this takes a line in quotes, or a list of them",
        )),
    }
}
