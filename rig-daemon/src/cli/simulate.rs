//! `rigctl simulate`: a simulated board for a daemon, or anything else, to open.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use firmware::BridgeSwitch;
use rig_core::profile::{ProfileFile, SimulatedBench};

use super::outcome::{note, print_line};
use super::{CliError, Exit, signals};
use crate::config::SIMULATION_SPEEDS;
use crate::link::tcp_address;
use crate::platform::{HAS_SERIAL_PTY, symlink};
use crate::simulator::{SimulatedBoard, Simulator, Surroundings};

#[derive(clap::Args)]
pub struct Args {
    /// Where to put a symlink to the pty (Linux), or where to listen, as tcp://127.0.0.1:4000
    #[arg(long, value_name = "PATH")]
    link: PathBuf,
    /// A built-in profile's name, or a file
    #[arg(long, default_value = "reference")]
    profile: String,
    /// Board seconds for each second of the wall clock
    #[arg(long, default_value_t = 1.0)]
    speed: f64,
    /// Seeds the noise, and sets the board's id
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Take lines from stdin: `press` and `release` the stop button, `turn N`, `supply V`
    #[arg(long)]
    hands: bool,
}

pub fn run(args: &Args) -> Result<Exit, CliError> {
    let Args {
        link, speed, seed, ..
    } = args;
    if !SIMULATION_SPEEDS.contains(speed) {
        let (low, high) = SIMULATION_SPEEDS.into_inner();
        return Err(CliError::input(format!(
            "--speed is {speed}; it must be from {low} to {high}"
        )));
    }
    let wiring = ProfileFile::load(&args.profile, Path::new(""))?.wiring;
    let SimulatedBench { motor, effects, .. } = SimulatedBench::load(&args.profile, Path::new(""))?;
    let terminated = signals::termination_channel()?;
    let board = SimulatedBoard {
        motor,
        seed: *seed,
        speed: *speed,
    };
    let address = address_of(link)?;
    let simulator = Simulator::start_with(
        board,
        Surroundings {
            effects,
            wiring,
            ..Surroundings::default()
        },
        address,
        report,
    )
    .map_err(|error| CliError::rig(format!("cannot open {}: {error}", link.display())))?;
    let port = match address {
        Some(_) => simulator.port(),
        None => place_link(link, simulator.port())
            .map(|()| link)
            .map_err(|error| {
                CliError::input(format!(
                    "cannot make the link {}: {error}; choose another --link",
                    link.display()
                ))
            })?,
    };
    note(format_args!("simulating on {}", port.display()));
    let simulator = Arc::new(simulator);
    if args.hands {
        let simulator = Arc::downgrade(&simulator);
        std::thread::spawn(move || obey_stdin(&simulator));
    }
    terminated.recv().ok();
    if link
        .read_link()
        .is_ok_and(|target| target == simulator.port())
    {
        std::fs::remove_file(link).ok();
    }
    Ok(Exit::Passed)
}

/// `None` for the path of a symlink.
fn address_of(link: &Path) -> Result<Option<SocketAddr>, CliError> {
    let problem = match tcp_address(link).map(str::parse) {
        Some(Ok(address)) => return Ok(Some(address)),
        None if HAS_SERIAL_PTY => return Ok(None),
        Some(Err(_)) => "--link has no IP address and port",
        None => "this system has no pty that can stand for a serial port",
    };
    let remedy = "use --link tcp://127.0.0.1:4000, and the same as the rig's `port`";
    Err(CliError::input(format!("{problem}; {remedy}")))
}

fn obey_stdin(simulator: &Weak<Simulator>) {
    for line in io::stdin().lines().map_while(Result::ok) {
        match line.parse() {
            Ok(touch) => {
                let done = simulator.upgrade().map(|it| it.touch(touch));
                if done.is_some_and(|done| done.recv().is_ok()) {
                    print_line(serde_json::json!({ "did": line }));
                }
            }
            Err(remedy) => note(format_args!("error: that is not a thing to do; {remedy}")),
        }
    }
}

fn report(switch: BridgeSwitch) {
    let bridge = if switch.on { "on" } else { "off" };
    print_line(serde_json::json!({ "bridge": bridge, "reason": switch.reason.code() }));
}

/// Replaces a link that a killed simulator left behind, and nothing else.
fn place_link(link: &Path, pty: &Path) -> io::Result<()> {
    if link
        .read_link()
        .is_ok_and(|target| target.parent() == pty.parent())
    {
        std::fs::remove_file(link)?;
    }
    symlink(pty, link)
}
