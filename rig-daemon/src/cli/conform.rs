//! `rigctl conform`.

use std::path::{Path, PathBuf};

use rig_core::device::{DeviceFile, channel};
use rig_core::profile::{Profile, ProfileFile};
use rig_report::text::table;

use super::{CliError, Exit, Output, device};
use crate::link::{BAUD_RATE, conformance};

#[derive(clap::Args)]
pub struct Args {
    /// The serial port, usb://SERIAL or tcp://HOST:PORT. No daemon may have it open
    #[arg(required_unless_present = "command")]
    port: Option<PathBuf>,
    /// The file of a device that drives, in place of a board. This TURNS THE MOTOR, at 30% of its range
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baud", "virtual_motor"])]
    device: Option<String>,
    /// A built-in profile's name, or a file: the wiring and the limits to configure
    #[arg(long, default_value = "reference")]
    profile: String,
    /// The line's rate
    #[arg(long, default_value_t = BAUD_RATE)]
    baud: u32,
    /// Have the board use its virtual motor, and leave its pins alone
    #[arg(long)]
    virtual_motor: bool,
    /// In place of the device's port: a program that speaks on stdio
    #[arg(last = true, requires = "device")]
    command: Vec<String>,
}

pub fn run(args: &Args, output: Output) -> Result<Exit, CliError> {
    let profile = ProfileFile::load(&args.profile, Path::new(""))?;
    let (None, Some(port)) = (&args.device, &args.port) else {
        return of_device(args, &profile.profile, output);
    };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let examine = conformance::examine((port, args.baud), profile, args.virtual_motor);
    let found = (runtime.map_err(CliError::rig)?.block_on(examine)).map_err(CliError::rig)?;

    let rows = (found.rules.iter()).map(|rule| row(rule.name, rule.passed, &rule.message));
    let (verdict, exit) = verdict(found.passed);
    let board = &found.board;
    let text = format!(
        "{verdict}: board {}, firmware {}, protocol {}\n{}\nNothing was driven, so the bridge, the \
         sensors and the trips on current, speed and bus are untested.",
        board.name,
        board.firmware_version,
        board.protocol_version,
        table(["RULE", "RESULT", ""], rows)
    );
    output.print(&found, text);
    Ok(exit)
}

fn of_device(args: &Args, profile: &Profile, output: Output) -> Result<Exit, CliError> {
    let file = DeviceFile::load(args.device.as_deref().unwrap_or_default(), Path::new(""))?;
    if !file.drives() || !file.reads(channel::SPEED) {
        let message = "this checks a device that drives the motor and reports its speed; use `rigctl device try` for any other";
        return Err(CliError::input(message));
    }
    let address = device::address(args.port.as_deref(), &args.command)?;
    let found = device::talk(&file, async |interrupted| {
        crate::device::conformance::examine(&address, &file, profile, interrupted).await
    })?;
    let rows = (found.rules.iter()).map(|rule| row(rule.name, rule.passed, &rule.message));
    let ((verdict, exit), rows) = (verdict(found.passed), table(["RULE", "RESULT", ""], rows));
    output.print(&found, format!("{verdict}: device {}\n{rows}", file.name));
    Ok(exit)
}

fn row(name: &str, passed: Option<bool>, message: &str) -> [String; 3] {
    let result = passed.map_or("-", |passed| if passed { "pass" } else { "FAIL" });
    [name, result, message].map(String::from)
}

fn verdict(passed: bool) -> (&'static str, Exit) {
    match passed {
        true => ("PASS", Exit::Passed),
        false => ("FAIL", Exit::RigFailed),
    }
}
