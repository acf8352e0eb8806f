use super::*;
use crate::input::Source;

const SKETCH: &str = "name = 'sketch'
stop = ['P 0']
watchdog = '1s'
[set]
duty = { send = 'P {}', scale = 255, decimals = 0 }
[[read]]
line = 't={time_s} rpm={speed_rpm}'
scale = { time_s = 1000 }
";

fn parse(text: &str) -> Result<DeviceFile, String> {
    DeviceFile::parse(&Source::new("d.toml", text)).map_err(|it| it.to_string())
}

fn numbers(pattern: &str, line: &str) -> Result<Vec<f64>, (usize, String)> {
    (Pattern::from(pattern.to_owned()).numbers(line)).map_err(|it| (it.column, it.expected))
}

#[test]
fn a_pattern_reads_what_sketches_and_instruments_print() {
    for (pattern, line, expected) in [
        ("a={a} b={b}", "  a=-1.5 \t b=  +2e3 ", &[-1.5, 2000.0][..]),
        ("{a},{b},{}", "1.200000E+01,.5,6 W", &[12.0, 0.5]),
        (r#"{"t":{t},"v":{v}}"#, r#"{"t":7,"v":8.25}"#, &[7.0, 8.25]),
        ("{} {a}", "12.5 -3", &[-3.0]),
        ("{}rpm {a}{}", "mode é, rpm 9 (ok)", &[9.0]),
        ("{a}ess {b}-{c}", "5ess 1-2", &[5.0, 1.0, 2.0]),
        ("{a}{}", "1.234K", &[1.234]),
    ] {
        assert_eq!(numbers(pattern, line).as_deref(), Ok(expected), "{line}");
    }
}

#[test]
fn a_line_that_does_not_match_says_where_and_is_never_half_read() {
    for (line, column, expected) in [
        ("ok", 0, "`t=`"),
        ("t=12x4 v=3", 4, "a space"),
        ("t=1 v=nan", 6, "a number for `v`"),
        ("t=1 v=9.91E37", 6, "a number for `v`"),
        ("t=1 v=3 extra", 7, "the end of the line"),
    ] {
        assert_eq!(numbers("t={t} v={v}", line), Err((column, expected.into())));
    }
}

#[test]
fn only_plain_numbers_are_sent_and_a_line_without_one_goes_once() {
    let file = parse(&SKETCH.replace("[set]", "[set]\nv = { send = ['V {}', 'ON'] }")).unwrap();
    let sent = |name: &str, value, is_first| Vec::from_iter(file.set[name].lines(value, is_first));
    assert_eq!(sent("v", 12.0, true), ["V 12", "ON"]);
    assert_eq!(sent("v", 1.0 / 3e5, false), ["V 0.000003333"]);
    assert_eq!(sent("v", 1234.56789, false), ["V 1234.57"]);
    assert_eq!(sent("duty", -0.001, true), ["P 0"]);
    assert_eq!(file.set["duty"].rounded(0.3), 76.0 / 255.0);
}

#[test]
fn a_mistake_names_its_line_and_its_remedy() {
    for (from, to, expected) in [
        ("watchdog = '1s'", "", "needs `watchdog`"),
        ("stop = ['P 0']", "", "needs `stop`"),
        ("'1s'", "'never'", "d.toml:3: `never` is not a duration"),
        ("'P {}'", "'P'", "d.toml:5: `send` has no `{}`"),
        ("255", "0", "d.toml:5: a `scale` is 0"),
        ("255", "nan", "d.toml:5: a `scale` is NaN"),
        ("decimals = 0", "max = nan", "d.toml:5: `min` and `max`"),
        ("{ time_s", "{ times_s", "d.toml:6: `scale` names `times_s`"),
        ("{speed_rpm}", "{step}", "d.toml:6: `step` is the rig's own"),
        (" rpm=", "", "d.toml:6: two numbers in `line` touch"),
        (
            "[set]",
            "[set]\nkp.send = 'K {}'",
            "give both `kp` and `ki`",
        ),
    ] {
        let said = parse(&SKETCH.replace(from, to)).unwrap_err();
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn every_built_in_file_is_sound_and_is_stored_whole() {
    for name in DeviceFile::built_in_names() {
        let file = DeviceFile::load(name, "".as_ref()).unwrap();
        let stored = serde_json::to_string(&file).unwrap();
        assert_eq!(
            (name, &file),
            (&*file.name, &serde_json::from_str(&stored).unwrap())
        );
    }
}

#[test]
fn a_rig_needs_one_driver_and_a_speed() {
    let rig = |texts: &[&str], has_board| {
        let device =
            |(index, text): (_, &&str)| Device::new(format!("d{index}"), parse(text).unwrap());
        Devices::new(texts.iter().enumerate().map(device).collect(), has_board)
    };
    let (blind, meter) = (
        SKETCH.replace("speed_rpm", "x"),
        "name = 'm'\nread = [{ line = '{speed_rpm}' }]",
    );
    assert!(
        rig(&[SKETCH, &blind], false)
            .unwrap_err()
            .contains("both drive")
    );
    assert!(
        rig(&[SKETCH, meter], false)
            .unwrap_err()
            .contains("both have `speed_rpm`")
    );
    assert!(
        rig(&[&blind], false)
            .unwrap_err()
            .contains("nothing reports the speed")
    );
    assert!(rig(&[meter], false).unwrap_err().contains("nothing drives"));
    assert_eq!(
        rig(&[SKETCH], true).unwrap().recorded_names(),
        ["shaft_rpm"]
    );
    assert_eq!(
        rig(&[meter], true).unwrap().recorded_names(),
        ["reported_speed_rpm"]
    );
    assert!(rig(&[&blind], true).unwrap()[1].file.reads(channel::SPEED));
}
