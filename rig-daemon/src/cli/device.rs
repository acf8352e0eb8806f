//! `rigctl device try`, and the arguments that say where a device is.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rig_core::device::DeviceFile;
use rig_core::input::duration;
use serde_json::{Value, json};
use tokio::time::{Instant, timeout_at};

use super::outcome::{note, print_line};
use super::{CliError, Exit, Output};
use crate::device::{Address, DeviceError, Event, Session};
use crate::platform;

/// A device that is still booting misses `start`.
const START_INTERVAL: Duration = Duration::from_secs(1);
const MAX_LINES_IN_JSON: usize = 10_000;

#[derive(clap::Subcommand)]
pub enum Action {
    /// Show each line of a device, and what is read from it. It sends `start` and the questions, and sets nothing
    Try {
        /// A device's file, or a built-in name
        file: String,
        /// Its serial port, usb://SERIAL or tcp://HOST:PORT. No daemon may have it open
        #[arg(long)]
        port: Option<PathBuf>,
        /// How long to listen
        #[arg(long = "for", value_name = "DUR", default_value = "5s", value_parser = duration::parse)]
        time: Duration,
        /// In place of a port: a program that speaks on stdio
        #[arg(last = true)]
        command: Vec<String>,
    },
}

pub fn address(port: Option<&Path>, command: &[String]) -> Result<Address, CliError> {
    match (port, command) {
        (Some(port), []) => Ok(Address::Port(port.into())),
        (None, [_, ..]) => Ok(Address::Command {
            words: command.into(),
            folder: PathBuf::new(),
        }),
        _ => Err(CliError::input(
            "give the device's port, or else a command after `--`",
        )),
    }
}

/// `work` is given what resolves at Ctrl-C.
pub fn talk<T>(
    file: &DeviceFile,
    work: impl AsyncFnOnce(std::pin::Pin<&mut dyn Future<Output = ()>>) -> Result<T, DeviceError>,
) -> Result<T, CliError> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    runtime.map_err(CliError::rig)?.block_on(async {
        let interrupted = std::pin::pin!(platform::termination().map_err(CliError::rig)?);
        let blame = |error| CliError::rig(format!("device `{}` {error}", file.name));
        work(interrupted).await.map_err(blame)
    })
}

pub fn run(
    Action::Try {
        file,
        port,
        time,
        command,
    }: Action,
    output: Output,
) -> Result<Exit, CliError> {
    let (file, address) = (
        DeviceFile::load(&file, Path::new(""))?,
        address(port.as_deref(), &command)?,
    );
    let (mut counts, mut lines) = (vec![0; file.read.len()], Vec::new());
    let mut show = |event| {
        if let Event::Reading(reading) = &event {
            counts[reading.read] += 1;
        }
        match describe(&file, event) {
            Some((value, _)) if output.json && lines.len() < MAX_LINES_IN_JSON => lines.push(value),
            Some((_, text)) if !output.json => print_line(text),
            _ => {}
        }
        counts.iter().any(|count| *count > 0)
    };
    talk(&file, async |interrupted| {
        let mut session = Session::open(&address, Arc::new(file.clone())).await?;
        let result = tokio::select! {
            result = listen(&mut session, time, &mut show) => result,
            () = interrupted => Ok(()),
        };
        let closed = session.close().await;
        result.and(closed)
    })?;
    let summary = file
        .read
        .iter()
        .zip(&counts)
        .map(|(read, count)| format!("{count} lines matched `{}`", read.line.as_str()));
    let passed = !counts.contains(&0);
    let found = json!({ "passed": passed, "matched": counts, "lines": lines });
    output.print(&found, Vec::from_iter(summary).join("\n"));
    if !passed {
        note("correct the `line` that nothing matched, or check the port and the `baud`");
    }
    Ok(if passed {
        Exit::Passed
    } else {
        Exit::RigFailed
    })
}

/// `show` says whether anything has been read yet.
async fn listen(
    session: &mut Session,
    time: Duration,
    mut show: impl FnMut(Event) -> bool,
) -> Result<(), DeviceError> {
    let (end, mut has_read) = (Instant::now() + time, false);
    while Instant::now() < end {
        if !has_read {
            session.start();
        }
        let until = end.min(Instant::now() + START_INTERVAL);
        while let Ok(events) = timeout_at(until, session.next()).await {
            events?.into_iter().for_each(|event| has_read = show(event));
        }
    }
    Ok(())
}

/// For programs, and for people. Control characters could rewrite a terminal.
fn describe(file: &DeviceFile, event: Event) -> Option<(Value, String)> {
    let shown = |line: &str| {
        line.replace('\t', " ")
            .replace(char::is_control, "\u{fffd}")
    };
    match event {
        Event::Reading(reading) => {
            let values =
                Vec::from_iter(file.read[reading.read].line.channels().zip(reading.values));
            let rounded = |value: f64| (value * 1e6).round() / 1e6;
            let texts = values
                .iter()
                .map(|(name, value)| format!("{name} {}", rounded(*value)));
            let text = format!(
                "{:40}  ->  {}",
                shown(&reading.line),
                Vec::from_iter(texts).join(", ")
            );
            Some((
                json!({ "line": reading.line, "values": Value::from_iter(values) }),
                text,
            ))
        }
        Event::Text { line, .. } => {
            let mismatches = file
                .read
                .iter()
                .filter_map(|it| Some((it.values(&line).err()?, it)));
            let furthest = mismatches.max_by_key(|(mismatch, _)| mismatch.column);
            let Some((mismatch, read)) = furthest else {
                return Some((
                    json!({ "line": line }),
                    format!("{:40}  ->  not due", shown(&line)),
                ));
            };
            let (column, expected, pattern) =
                (mismatch.column, mismatch.expected, read.line.as_str());
            let text = format!(
                "{}\n{:column$}^ `{pattern}` expects {expected} here",
                shown(&line),
                ""
            );
            Some((
                json!({ "line": line, "column": column + 1, "expected": expected }),
                text,
            ))
        }
        Event::Overdue(_, error) => Some((
            json!({ "problem": error.to_string() }),
            format!("(the device {error})"),
        )),
        Event::Restarted => describe(file, Event::Overdue(0, DeviceError::Restarted)),
        Event::Set(..) => None,
    }
}
