//! What column names and units mean, in the languages that motor logs are commonly written in.

use std::collections::HashSet;
use std::sync::LazyLock;

use crate::TimeUnit;

/// In bytes.
pub const LONGEST_UNIT: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Time,
    /// A count of rows.
    Index,
    /// A sample rate or period.
    Sampling,
    /// The drive itself, such as a duty cycle.
    Actuator,
    Input,
    Voltage,
    Setpoint,
    Speed,
    Position,
    Output,
    /// A quantity that does not drive the motor, such as a current or the supply.
    Bystander,
    Unknown,
}

// Each list is of lower-case words without accents. One that ends in `*` matches any ending.
const TIME: &str = "time* tiempo* tempo temps zeit* tijd czas waktu zaman tid aika millis* micros \
    elapsed* uptime runtime datetime date fecha hora uhrzeit clock stamp tout время 时间* 時間* 시간";
const SAMPLING: &str = "fs dt delta* interval* period* periodo samplerate samplingrate increment";
const INDEX: &str = "index idx sample samples sequence seq row unnamed muestra* amostra* iteration \
    iter frame number nr no n k 0";
const BYSTANDER: &str = "bus vbus batt* vbat* supply vcc error* err fehler current* strom* \
    corriente corrente courant amps temp temperatur* torque load accel* integral kp ki kd dir \
    direction";
const MODELLED: &str = "sim simul* model* fit fitted predict*";
const ACTUATOR: &str = "pwm* duty* throttle tastgrad tastverhaltnis stellgro* stellwert 占空比";
const SETPOINT: &str = "setpoint* set sp ref referen* target* desired soll* consigna consigne goal \
    demand* deseada 目标*";
const COMMAND: &str = "command* cmd request* input in";
const SPEED: &str = "speed* rpm* erpm rps vel veloc* omega ω wm drehzahl* geschwindigkeit* \
    winkelgeschwindigkeit vitesse tach* taco* rotacao kecepatan snelheid predkosc hiz скорость \
    转速* 速度* 回転*";
const POSITION: &str = "pos posi* angle angulo winkel theta encoder* enc count counts ticks pulses \
    pulsos revolutions rotations distance 位置* 角度*";
const INPUT: &str = "u input* in vin uin entrada eingang* entree ingresso command* cmd control \
    effort applied excitation stimulus prbs escalon degrau вход 输入* 入力*";
const OUTPUT: &str = "y output* out vout yout salida saida ausgang* sortie uscita pv response \
    respuesta resposta measured measurement istwert выход 输出* 出力*";
const VOLTAGE: &str = "volt* v va vm vmotor spannung* tension tensao tensione tegangan напряжение \
    电压* 電圧*";
const SPEED_UNITS: &str = "rpm krpm rps rad/s rad/sec rads deg/s °/s 1/min u/min min-1 r/min \
    rev/min rev/s rot/s tr/min m/s mm/s cm/s km/h counts/s ticks/s pulses/s";
const OTHER_UNITS: &str = "v mv volt volts a ma amp amps ampere % percent hz khz w nm rad deg ° °c \
    °f c m mm counts ticks pulses sequence";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| match entry.strip_suffix('*') {
        Some(stem) => word.starts_with(stem),
        None => word == entry,
    })
}

/// Splits `motorSpeed_2 (RPM)` into `motor`, `speed`, `2` and `rpm`.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in name.replace("Âµ", "µ").chars() {
        let hump = previous.is_lowercase() && c.is_uppercase();
        if hump || previous.is_ascii_digit() != c.is_ascii_digit() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase().map(without_accent));
        previous = c;
    }
    // Units such as mS and µS have a hump that is no boundary between words.
    let joined = format!(" {} ", spaced.replace(|c: char| !c.is_alphanumeric(), " "));
    let joined = ["m", "u", "n"].iter().fold(joined, |text, prefix| {
        if name.contains("/s") {
            text
        } else {
            text.replace(&format!(" {prefix} s"), &format!(" {prefix}s"))
        }
    });
    joined.split_whitespace().map(str::to_owned).collect()
}

fn without_accent(c: char) -> char {
    match c {
        'à'..='å' => 'a',
        'ç' => 'c',
        'è'..='ë' | 'ę' => 'e',
        'ì'..='ï' | 'ı' => 'i',
        'ò'..='ö' => 'o',
        'ù'..='ü' | 'µ' | 'μ' => 'u',
        'ś' => 's',
        'ć' => 'c',
        _ => c,
    }
}

/// The more telling word wins: `target_pwm` is a drive, `target_rpm` a setpoint, `rpm_error` neither.
pub fn meaning(name: &str, unit: Option<&str>) -> Meaning {
    let base = words(split_bracket(name).map_or(name, |(base, _)| base));
    let words = words(without_unit(name));
    let has = |list| words.iter().any(|word| lists(list, word));
    // `speed (counts per interval)` is neither a time nor a sample period.
    let base_has = |list| base.iter().any(|word| lists(list, word));
    let is_index = !words.is_empty() && words.iter().all(|word| lists(INDEX, word));
    let unit = unit.unwrap_or_default().to_lowercase();
    let is_speed = has(SPEED) || lists(SPEED_UNITS, &unit);
    let only_a_time_unit =
        matches!(&words[..], [word] if word != "d" && word != "h" && time_unit(word).is_some());
    let is = |names: &[&str]| names.contains(&words.join(" ").as_str());
    let tests = [
        (unit == "sequence", Meaning::Index),
        (
            has(POSITION) && has("per delta* diff rate dot"),
            Meaning::Speed,
        ),
        (has(ACTUATOR) && has("freq*"), Meaning::Bystander),
        (
            base_has(SAMPLING) || is(&["sample rate", "sampling rate", "time step"]),
            Meaning::Sampling,
        ),
        (
            base_has(TIME) || only_a_time_unit || is(&["t", "x value", "x axis"]),
            Meaning::Time,
        ),
        (
            has(ACTUATOR) || (has("esc") && has("signal pulse*")),
            Meaning::Actuator,
        ),
        (has("volt*") && has(SETPOINT), Meaning::Input),
        (
            has("current torque") && has("command* cmd") && !is_speed,
            Meaning::Input,
        ),
        (
            has("error* err accel* gain") || has(MODELLED),
            Meaning::Bystander,
        ),
        (
            has(SETPOINT)
                || is(&["r", "yr", "ysp", "yref"])
                || (has(SPEED) && has(COMMAND) && !has("in")),
            Meaning::Setpoint,
        ),
        (is_speed || is(&["w"]), Meaning::Speed),
        (has(BYSTANDER), Meaning::Bystander),
        (
            time_unit(&unit).is_some() && !has(INPUT) && !has(OUTPUT) && !has("pulse* per width"),
            Meaning::Time,
        ),
        (is_index, Meaning::Index),
        (has(POSITION), Meaning::Position),
        (
            has("control*") || (has(INPUT) && !has(OUTPUT)),
            Meaning::Input,
        ),
        (has(OUTPUT), Meaning::Output),
        (has(VOLTAGE), Meaning::Voltage),
        (has("real actual"), Meaning::Output),
    ];
    let found = tests.into_iter().find(|&(applies, _)| applies);
    found.map_or(Meaning::Unknown, |(_, meaning)| meaning)
}

pub fn is_known(name: &str) -> bool {
    meaning(name, unit_in(name)) != Meaning::Unknown
}

/// Whether a column measures something other than motion, such as a current or a temperature.
pub fn is_other_quantity(name: &str, unit: Option<&str>) -> bool {
    match meaning(name, unit) {
        Meaning::Bystander => words(name).iter().any(|word| lists(BYSTANDER, word)),
        _ => unit.is_some_and(|unit| lists("a ma amp* °c °f", &unit.to_lowercase())),
    }
}

/// Whether a name is that of a measured current, and not of the supply's.
pub fn is_winding_current(name: &str) -> bool {
    let has = |list| {
        words(without_unit(name))
            .iter()
            .any(|word| lists(list, word))
    };
    has("current* strom* corriente corrente courant amps i ia im")
        && !(has("bus batt* supply psu limit") || has(SETPOINT) || has(COMMAND) || has(MODELLED))
        && !(has(TIME) || has(SPEED) || has(POSITION))
}

pub fn is_direction(name: &str) -> bool {
    words(name)
        .iter()
        .any(|word| lists("dir direction richtung sentido direccion sens", word))
}

pub fn time_unit(word: &str) -> Option<TimeUnit> {
    const SPELLINGS: [(&str, TimeUnit); 7] = [
        (
            "s sec secs second seconds seconde* secondi seg segundo* sek sekund* с сек 秒",
            TimeUnit::S,
        ),
        ("ms msec* mseg millis* milis* мс 毫秒", TimeUnit::Ms),
        ("us usec* micros* mikros* мкс 微秒", TimeUnit::Us),
        ("ns nsec* nanos*", TimeUnit::Ns),
        ("min mins minut*", TimeUnit::Min),
        ("h hr hour*", TimeUnit::H),
        ("d day*", TimeUnit::D),
    ];
    let word = word.replace("Âµ", "µ").to_lowercase();
    let word: String = word
        .trim_end_matches('.')
        .chars()
        .map(without_accent)
        .collect();
    SPELLINGS
        .iter()
        .find(|(list, _)| lists(list, &word))
        .map(|&(_, unit)| unit)
}

/// The unit that the name of a time column gives, as in `millis`, `timeMs` or `timestampus`.
pub fn time_unit_in(name: &str) -> Option<TimeUnit> {
    words(name).iter().rev().find_map(|word| {
        let stems = [
            "",
            "timestamp",
            "time",
            "tiempo",
            "tempo",
            "zeit",
            "elapsed",
        ];
        let unit = stems
            .iter()
            .find_map(|stem| match word.strip_prefix(stem)? {
                // "times" and "timestamps" are plurals.
                "s" if !stem.is_empty() => None,
                rest => time_unit(rest),
            });
        unit.or((word == "tms").then_some(TimeUnit::Ms))
            .filter(|_| word != "d")
    })
}

pub fn is_unit(text: &str) -> bool {
    // Some files have a unit in every cell, so the usual ones are found without a search.
    static USUAL: LazyLock<HashSet<&str>> = LazyLock::new(|| {
        [SPEED_UNITS, OTHER_UNITS, "s ms us"]
            .iter()
            .flat_map(|list| list.split(' '))
            .collect()
    });
    text.len() <= LONGEST_UNIT
        && (USUAL.contains(text.to_lowercase().as_str()) || time_unit(text).is_some())
}

/// Splits `Time (ms)` or `Speed [rad/s]` at the bracket.
pub fn split_bracket(name: &str) -> Option<(&str, &str)> {
    let (base, unit) = name
        .trim_end()
        .strip_suffix([')', ']', '}'])?
        .rsplit_once(['(', '[', '{'])?;
    Some((base.trim_end(), unit.trim()))
}

/// A bracket may hold a unit, or may say what the column is, as in `CH1 (speed)`. The `in` of
/// `C1 in V` goes with the unit, and names no input.
fn without_unit(name: &str) -> &str {
    let after_in = || (name.rsplit_once(" in ")).or_else(|| Some(("", name.strip_prefix("in ")?)));
    split_bracket(name)
        .or_else(after_in)
        .filter(|(_, unit)| is_unit(unit))
        .map_or(name, |(base, _)| base)
}

/// The unit in `Time (ms)`, `t/ms`, `Zeit in ms` or `speed_rad/s`.
pub fn unit_in(name: &str) -> Option<&str> {
    if let Some((_, unit)) = split_bracket(name) {
        return Some(unit).filter(|unit| !matches!(*unit, "" | "-"));
    }
    // The `s` of `counts_per_s` or `rad_s` is only half a unit.
    let is_rate = |base: &str| {
        words(base).last().is_some_and(|word| {
            word == "per" || (word.len() > 1 && lists(OTHER_UNITS, word)) || word == "m"
        })
    };
    name.match_indices([' ', '_', '/', ','])
        .map(|(at, _)| (&name[..at], &name[at + 1..]))
        .find(|(_, unit)| is_unit(unit))
        .filter(|(base, unit)| !(time_unit(unit).is_some() && is_rate(base)))
        .map(|(_, unit)| unit)
        // Single letters are as often the name of a channel or an axis.
        .filter(|unit| !lists("a c d h m w", &unit.to_lowercase()))
}

/// The symbol for a unit that WPILib spells out, such as `Rotation per Second`.
pub fn symbol(name: &str) -> String {
    const SYMBOLS: [(&str, &str); 9] = [
        ("per", "/"),
        ("volt*", "V"),
        ("second*", "s"),
        ("meter*", "m"),
        ("feet foot", "ft"),
        ("inch*", "in"),
        ("radian*", "rad"),
        ("degree*", "deg"),
        ("rotation*", "rot"),
    ];
    let of_word = |word: &String| Some(SYMBOLS.iter().find(|(list, _)| lists(list, word))?.1);
    let symbol: Option<String> = words(name).iter().map(of_word).collect();
    symbol.unwrap_or_else(|| name.to_owned())
}
