//! `rig-daemon`: start the lab, serve it, and stop every motor on the way out.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::Parser;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use super::outcome::{note, print_line};
use super::{CliError, Exit, Output, database_hint, demo};
use crate::api::server;
use crate::config::Settings;
use crate::lab::{Lab, StartError};
use crate::{api, platform, web};

/// How long open requests may take to finish once every run is closed.
const DRAIN_PATIENCE: Duration = Duration::from_secs(1);

/// Serve motor test rigs over HTTP. With no config: one simulated rig, `sim`.
#[derive(Parser)]
#[command(
    name = "rig-daemon",
    version,
    after_help = "RUST_LOG sets what is logged to stderr."
)]
pub struct Daemon {
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Port 0 picks a free port [default: the config's, or 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// The SQLite database [default: the config's, or rig.db]
    #[arg(long, value_name = "PATH")]
    db: Option<PathBuf>,
    /// Also characterize a simulated motor from four facts, and inspect a worn unit of it. Name a built-in profile, such as
    /// `fan` or `belt`, or a file, to choose the motor. `controller` tests a simulated Arduino sketch instead, and `meters`
    /// runs sweeps with a simulated supply and meters
    #[arg(long, value_name = "PROFILE")]
    demo: Option<Option<String>>,
}

pub fn main() -> ExitCode {
    platform::heap::use_few_arenas();
    let args = Daemon::parse();
    // The demo's result would be lost among routine messages.
    let level = if args.demo.is_some() {
        LevelFilter::WARN
    } else {
        LevelFilter::INFO
    };
    let parse = |rules: String| {
        let remedy = "write a level, or levels for modules, as in warn,rig_daemon::rig=info";
        let complain = |error: &_| note(format_args!("RUST_LOG is ignored: {error}; {remedy}"));
        rules.parse::<Targets>().inspect_err(complain).ok()
    };
    let asked = std::env::var("RUST_LOG").ok().and_then(parse);
    let log = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_ansi(platform::HAS_COLOURED_TERMINAL && std::io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    let filter = asked.unwrap_or_else(|| Targets::new().with_default(level));
    tracing_subscriber::registry().with(filter).with(log).init();
    let runtime = tokio::runtime::Runtime::new().map_err(CliError::rig);
    Output { json: false }.finish(runtime.and_then(|runtime| {
        let exit = runtime.block_on(serve(args));
        runtime.shutdown_background();
        exit
    }))
}

async fn serve(args: Daemon) -> Result<Exit, CliError> {
    let mut config = match (&args.config, &args.demo) {
        (None, Some(Some(name))) => demo::settings(name)?,
        (Some(_), Some(Some(_))) => {
            let message =
                "a config names its own profiles; drop --config, or the name after --demo";
            return Err(CliError::input(message));
        }
        (config, _) => Settings::load(config.as_deref())?,
    };
    config.listen = args.listen.unwrap_or(config.listen);
    config.db = args.db.unwrap_or(config.db);
    config.check_exposure().map_err(CliError::input)?;
    let demo_rig = args.demo.map(|_| demo::rig(&config)).transpose()?;

    let terminated = platform::termination().map_err(CliError::rig)?;
    platform::survive_file_size_limit().map_err(CliError::rig)?;
    let listener = server::listen(config.listen).map_err(|error| {
        CliError::rig(format!(
            "cannot listen on {}: {error}; choose another --listen",
            config.listen
        ))
    })?;
    let address = listener.local_addr().map_err(CliError::rig)?;
    let started = Lab::open(&config).await;
    let lab = started.map_err(|error| match error {
        StartError::Script(_) => CliError::input(error),
        StartError::Store(_) => match database_hint::remedy(&config.db) {
            Some(remedy) => CliError::rig(format!("{error}\n{remedy}")),
            None => CliError::rig(error),
        },
        StartError::Simulator(_) | StartError::Thread(_) => CliError::rig(error),
    })?;

    let closing_lab = Arc::clone(&lab);
    let server = tokio::spawn(server::serve(
        listener,
        api::router(Arc::clone(&lab), &config.tokens, web::pages),
        server::IDLE_PATIENCE,
        async move { closing_lab.closed().await },
    ));
    platform::heap::release_free_pages();
    print_line(format_args!("listening on http://{address}"));
    if let Some(rig) = demo_rig {
        let lab = Arc::clone(&lab);
        tokio::spawn(async move {
            if let Err(error) = demo::show(&lab, &rig, address).await {
                note(format_args!("the demo failed: {error}"));
            }
        });
    }

    terminated.await;
    let confirmed = lab.shut_down().await;
    tokio::time::timeout(DRAIN_PATIENCE, server).await.ok();
    tokio::time::timeout(DRAIN_PATIENCE, lab.store().close())
        .await
        .ok();
    Ok(if confirmed {
        Exit::Passed
    } else {
        Exit::RigFailed
    })
}
