//! The two command lines: `rigctl` here, and `rig-daemon` in [`daemon`].

mod analog;
mod artifacts;
mod baselines;
mod check;
mod client;
mod code;
mod completions;
mod conform;
pub mod daemon;
mod database_hint;
mod demo;
mod device;
mod download;
mod fit;
mod history;
mod lease;
mod motors;
mod outcome;
mod ports;
mod power_up;
mod reply;
mod rigs;
mod ripple;
mod run;
mod signals;
mod simulate;
mod statistics;
mod tune;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use rig_core::data::RunId;

use client::Client;
use outcome::{CliError, Exit, Output};

/// Run tests on a motor rig, query past runs, and fit or tune without one.
#[derive(Parser)]
#[command(name = "rigctl", version, after_help = outcome::EXIT_STATUSES)]
pub struct Rigctl {
    /// The daemon's address. A token, if it needs one, comes from RIG_TOKEN
    #[arg(
        long,
        global = true,
        env = "RIG_URL",
        default_value = "http://127.0.0.1:8080"
    )]
    url: String,
    /// Print one JSON document instead of text
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a script on a rig and wait for the result
    Run(Box<run::Args>),
    /// Have a rig to oneself while a command runs, such as a script of several runs
    Lease(lease::Args),
    /// Describe kinds of motor in four facts, for `run --motor`
    #[command(subcommand)]
    Motor(motors::Action),
    /// List the rigs
    Rigs,
    /// Check a newly wired rig, step by step
    PowerUp(power_up::Args),
    /// List the scripts that the daemon knows by name
    Scripts,
    /// List runs, newest first
    Runs(history::ListArgs),
    /// Show a run
    Show { id: RunId },
    /// Cancel a queued or running run
    Cancel { id: RunId },
    /// Analyse a run again from its samples, keeping the earlier result
    Reanalyse { id: RunId },
    /// Name runs for later ones to match
    #[command(subcommand)]
    Baseline(baselines::Action),
    /// Show what moved in a run since another
    Compare { id: RunId, reference: RunId },
    /// Follow a metric, such as model.gain, over past runs
    Trend {
        metric: String,
        #[command(flatten)]
        runs: history::ListArgs,
    },
    /// Sum up past runs: yield, the spread of a metric, and causes of failure
    Stats(statistics::Args),
    /// Replace a run's note; an empty one clears it
    Note {
        id: RunId,
        #[arg(allow_hyphen_values = true)]
        text: String,
    },
    /// Delete a run for good, with its samples
    Delete { id: RunId },
    /// Save a list of runs as CSV, in a new file
    Export {
        file: PathBuf,
        /// Add a column, such as loaded.droop_rpm; may be repeated
        #[arg(long)]
        metric: Vec<String>,
        #[command(flatten)]
        filter: history::Filter,
    },
    /// Save a consistent copy of the daemon's database, in a new file
    Backup { file: PathBuf },
    /// Emergency stop, latched until reset
    Stop {
        /// [default: every rig]
        rig: Option<String>,
    },
    /// Release an emergency stop or a latched fault
    Reset { rig: String },
    /// Fit gain, delay and ramp time to a capture file, and recommend gains
    Fit(Box<fit::Args>),
    /// Compare the tuning rules for a model, and recommend gains
    Tune(Box<tune::Args>),
    /// Write a PI controller for your own loop, in C, Arduino, Rust or Python
    Code(Box<code::Args>),
    /// Compute the ripple current in the load and in the DC-link capacitor
    Ripple(ripple::Args),
    /// Choose stock parts for the analog PI board
    Analog(Box<analog::Args>),
    /// Serve a simulated board on a pty
    Simulate(simulate::Args),
    /// Try the file that describes a controller, a supply or a meter
    #[command(subcommand)]
    Device(device::Action),
    /// Check a script, profile, device file or config without running anything
    Check(check::Args),
    /// Check that a board keeps the rules of the protocol, or a device those of its file
    Conform(conform::Args),
    /// List this machine's serial ports, with their stable paths
    Ports,
    /// Print a shell's completion script
    Completions(completions::Args),
}

pub fn main() -> ExitCode {
    let Rigctl { url, json, command } = Rigctl::parse();
    let output = Output { json };
    let client = &Client::new(&url);
    output.finish(match command {
        Command::Run(args) => run::run(*args, client, output),
        Command::Lease(args) => lease::run(args, &url, client),
        Command::Motor(action) => motors::manage(&action, client, output),
        Command::Rigs => rigs::list(client.get("/rigs"), output),
        Command::PowerUp(args) => power_up::run(args, client, output),
        Command::Scripts => rigs::scripts(client, output),
        Command::Runs(args) => history::list(&args, client, output),
        Command::Show { id } => history::show(client.get(&format!("/runs/{id}")), output),
        Command::Cancel { id } => history::show(client.post(&format!("/runs/{id}/cancel")), output),
        Command::Reanalyse { id } => {
            history::show(client.post(&format!("/runs/{id}/analyses")), output)
        }
        Command::Baseline(action) => baselines::manage(&action, client, output),
        Command::Compare { id, reference } => baselines::compare(id, reference, client, output),
        Command::Trend { metric, runs } => history::trend(metric, &runs, client, output),
        Command::Stats(args) => statistics::run(&args, client, output),
        Command::Note { id, text } => history::note(id, &text, client, output),
        Command::Delete { id } => history::delete(id, client, output),
        Command::Export {
            file,
            metric,
            filter,
        } => {
            let route = format!("/runs.csv?{}", filter.query_with_metrics(&metric));
            download::save(&route, &file, client, output)
        }
        Command::Backup { file } => download::save("/backup", &file, client, output),
        Command::Stop { rig: None } => rigs::list(client.post("/rigs/stop"), output),
        Command::Stop { rig: Some(rig) } => rigs::command(&rig, "stop", client, output),
        Command::Reset { rig } => rigs::command(&rig, "reset", client, output),
        Command::Fit(args) => fit::run(*args, output),
        Command::Tune(args) => tune::run(&args, client, output),
        Command::Code(args) => code::run(&args, client, output),
        Command::Ripple(args) => ripple::run(&args, output),
        Command::Analog(args) => analog::run(&args, client, output),
        Command::Simulate(args) => simulate::run(&args),
        Command::Device(action) => device::run(action, output),
        Command::Check(args) => check::run(args, output),
        Command::Conform(args) => conform::run(&args, output),
        Command::Ports => ports::run(output),
        Command::Completions(args) => completions::run(&args),
    })
}
