//! Where a result came from, so that a printed report can be traced and repeated.

use std::collections::BTreeMap;
use std::fmt::Display;

use maud::{Markup, html};
use rig_core::data::Setup;

use super::markup::{card, facts};
use crate::Subject;

pub fn record(subject: Subject) -> Markup {
    let run = subject.run;
    let board = run.board.as_ref();
    let firmware = run.firmware.as_ref();
    let dropped = run.samples_dropped_at;
    let dropped = dropped.map(|time| format!("; dropped for their age on {}", time.strftime("%F")));
    let (count, lost) = (run.samples.count, run.samples.lost);
    let devices = subject
        .rig()
        .into_iter()
        .flat_map(|it| it.devices.iter())
        .filter(|it| !it.is_board);
    let devices = Vec::from_iter(devices.map(|it| format!("{} ({})", it.name, it.file.name)));
    let content = html! {
        (facts([
            ("Parameters", assignments(&run.params)),
            ("Labels", assignments(&run.labels)),
            ("Profile", run.profile.clone()),
            ("Samples", Some(format!("{count}, with {lost} lost{}", dropped.unwrap_or_default()))),
            ("Failure code", run.failure.as_ref().map(|failure| failure.code.clone())),
            ("Board", board.map(|board| format!("{}, id {}", board.name, board.id))),
            ("Devices", Some(devices.join(", ")).filter(|it| !it.is_empty())),
            ("Firmware", board.map(|board| board.firmware_version.clone())),
            ("Firmware image", firmware.map(|image| format!("SHA-256 {}", image.sha256))),
            ("Started by", run.started_by.clone()),
            ("Daemon", Some(run.daemon_version.clone())),
        ]))
        @if let Setup::Capture(setup) = subject.setup { pre { (setup.source) } }
        @if !run.log.is_empty() { pre { (run.log.join("\n")) } }
        @if let Some(output) = firmware.and_then(|image| image.output.as_ref()) { pre { (output) } }
    };
    card("Record", content, html! {})
}

fn assignments(values: &BTreeMap<String, impl Display>) -> Option<String> {
    let pairs = values.iter().map(|(key, value)| format!("{key}={value}"));
    Some(pairs.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}
