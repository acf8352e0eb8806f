//! `rigctl run`: start a run, follow it through network trouble, and cancel it if interrupted.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use indicatif::{ProgressBar, ProgressStyle};
use rig_core::data::{ParamValue, ParamValues, Run, RunId};
use rig_core::input::{Source, duration, is_name, key_value};
use rig_report::text;
use ureq::http::Method;

use super::artifacts::Artifacts;
use super::client::{Client, ClientError};
use super::outcome::note;
use super::reply::Reply;
use super::{CliError, Exit, Output, lease, signals};
use crate::lab::{MAX_FIRMWARE_BYTES, RunOrder};

const POLL_WAIT: &str = "200ms";
const RETRY_INTERVAL: Duration = Duration::from_millis(250);
/// A daemon that has never answered is more likely absent than briefly out of reach.
const FIRST_CONTACT_PATIENCE: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub struct Args {
    /// A script's name, or a file
    #[arg(required_unless_present = "resume")]
    script: Option<String>,
    /// Instead of a script: go on with an endurance run that was interrupted
    #[arg(long, value_name = "ID", conflicts_with = "script")]
    resume: Option<RunId>,
    /// The rig, unless the daemon has only one
    #[arg(long)]
    rig: Option<String>,
    /// The first suitable rig with this tag to come free
    #[arg(long, value_name = "TAG", conflicts_with = "rig")]
    rig_tag: Option<String>,
    /// The lease to run under, as `rigctl lease` sets it
    #[arg(long, value_name = "ID", env = "RIG_LEASE", hide_env_values = true)]
    lease: Option<String>,
    /// The motor's type; see `rigctl motor`
    #[arg(long, value_name = "NAME")]
    motor: Option<String>,
    /// The serial number of the motor under test
    #[arg(long, value_name = "SERIAL")]
    dut: Option<String>,
    /// Text to find the run by; may be repeated
    #[arg(long, value_name = "K=V", value_parser = key_value)]
    label: Vec<(String, String)>,
    /// A value for one of the script's parameters; may be repeated
    #[arg(long, value_name = "K=V", value_parser = key_value)]
    param: Vec<(String, String)>,
    /// Also fail unless the run matches this baseline
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    /// An image for the daemon to flash first
    #[arg(long, value_name = "FILE")]
    firmware: Option<PathBuf>,
    /// How long the run may wait for its turn
    #[arg(long, value_name = "DUR")]
    deadline: Option<String>,
    /// How long to keep trying when the daemon drops out of reach
    #[arg(long, value_name = "DUR", default_value = "60s", value_parser = duration::parse)]
    ride_out: Duration,
    #[command(flatten)]
    artifacts: Artifacts,
}

pub fn run(args: Args, client: &Client, output: Output) -> Result<Exit, CliError> {
    let (artifacts, script) = (args.artifacts.clone(), args.script.clone());
    let script = script.unwrap_or("endurance".into());
    artifacts.prepare(&script)?;
    let run = run_to_end(args, client).inspect_err(|error| {
        artifacts.write_error(&script, &error.message).ok();
    })?;
    artifacts.write_run(&run, client)?;
    output.show(&run, text::run(&run.known));
    Ok(Exit::of(&run.known))
}

fn run_to_end(args: Args, client: &Client) -> Result<Reply<Run>, CliError> {
    let ride_out = args.ride_out;
    let (request, signal) = (request(args)?, signals::termination_channel()?);
    see_through(&request, ride_out, client, &signal)
}

/// Starts a run and waits for its end. A `signal` cancels it.
pub fn see_through(
    request: &RunOrder,
    ride_out: Duration,
    client: &Client,
    signal: &Receiver<()>,
) -> Result<Reply<Run>, CliError> {
    let mut session = Session {
        client,
        signal,
        interrupted: false,
        bar: progress_bar(),
    };
    let run = session
        .start(request, ride_out)
        .and_then(|run| session.follow(run, ride_out));
    session.bar.finish_and_clear();
    run
}

fn request(args: Args) -> Result<RunOrder, CliError> {
    let path = args
        .script
        .as_ref()
        .filter(|it| !is_name(it) || Path::new(it).is_file());
    let file = path.map(|it| Source::read(it.as_ref())).transpose()?;
    Ok(RunOrder {
        rig: args.rig,
        rig_tag: args.rig_tag,
        lease: args.lease.filter(|id| !id.is_empty()),
        script: args.script.filter(|_| file.is_none()),
        resume: args.resume,
        script_file: file.as_ref().map(|source| source.file.clone()),
        script_toml: file.map(|source| source.text),
        params: param_values(args.param),
        motor: args.motor,
        dut: args.dut,
        labels: args.label.into_iter().collect(),
        baseline: args.baseline,
        deadline: args.deadline,
        firmware: args.firmware.as_deref().map(read_firmware).transpose()?,
    })
}

pub fn param_values(pairs: Vec<(String, String)>) -> ParamValues {
    pairs
        .into_iter()
        .map(|(name, text)| (name, ParamValue::Text(text)))
        .collect()
}

fn read_firmware(path: &Path) -> Result<String, CliError> {
    let refuse = |problem| CliError::input(format!("{}: {problem}", path.display()));
    let unreadable = |error| refuse(format!("cannot read it: {error}; check the path"));
    if path.metadata().map_err(unreadable)?.len() > MAX_FIRMWARE_BYTES as u64 {
        let limit_mib = MAX_FIRMWARE_BYTES >> 20;
        return Err(refuse(format!(
            "it is over the limit of {limit_mib} MiB; strip its debug information"
        )));
    }
    Ok(BASE64_STANDARD.encode(std::fs::read(path).map_err(unreadable)?))
}

struct Session<'a> {
    client: &'a Client,
    signal: &'a Receiver<()>,
    interrupted: bool,
    bar: ProgressBar,
}

impl Session<'_> {
    fn start(&mut self, request: &RunOrder, ride_out: Duration) -> Result<Reply<Run>, CliError> {
        // With a key, a request whose reply was lost can be sent again without a second run.
        let random = || RandomState::new().hash_one(());
        let key = format!("rigctl-{:016x}{:016x}", random(), random());
        let client = self.client;
        let post = || {
            client
                .request(Method::POST, "/runs")
                .header("Idempotency-Key", &key)
        };
        let patience = match client.get::<serde_json::Value>("/rigs") {
            Err(error) if error.is_outage() => FIRST_CONTACT_PATIENCE.min(ride_out),
            _ => ride_out,
        };
        let reply = self.persist(patience, |_| client.send_json(post(), request));
        let reply: Reply<Run> = reply.map_err(|error| match (&error, &request.lease) {
            // A lease that has ended is the rig's trouble, and no fault of the request.
            (ClientError::Refused(_), Some(id)) if matches!(lease::find(id, client), Ok(None)) => {
                CliError::rig(error)
            }
            _ => error.into(),
        })?;
        let run = &reply.known;
        let rig = run.rig.as_deref().unwrap_or_default();
        self.bar.suspend(|| {
            note(format_args!("run {}: {} on {rig}", run.id, run.script));
            reply.known.limitations.iter().for_each(note);
        });
        Ok(reply)
    }

    fn follow(
        &mut self,
        mut reply: Reply<Run>,
        ride_out: Duration,
    ) -> Result<Reply<Run>, CliError> {
        let (client, id) = (self.client, reply.known.id);
        let mut position = None;
        while reply.known.state.is_open() {
            let run = &reply.known;
            if let Some(place) = run
                .queue_position
                .filter(|_| run.queue_position != position)
            {
                self.bar
                    .suspend(|| note(format_args!("waiting at position {place} in the queue")));
            }
            position = run.queue_position;
            show_progress(&self.bar, &reply.known);
            let next = self.persist(ride_out, |interrupted| match interrupted {
                true => client.post(&format!("/runs/{id}/cancel")),
                false => client.get(&format!("/runs/{id}?wait={POLL_WAIT}")),
            });
            reply = next.map_err(|error| {
                CliError::rig(format!(
                    "{error}. Run {id} may still be going: see `rigctl show {id}`"
                ))
            })?;
        }
        Ok(reply)
    }

    /// Repeats `call` through an outage. It is told whether the user has interrupted.
    fn persist<T>(
        &mut self,
        patience: Duration,
        call: impl Fn(bool) -> Result<T, ClientError>,
    ) -> Result<T, ClientError> {
        let mut outage_began = None;
        loop {
            self.interrupted |= self.signal.try_recv().is_ok();
            let error = match call(self.interrupted) {
                Err(error) if error.is_outage() => error,
                result => return result,
            };
            let began = outage_began.get_or_insert_with(|| {
                self.bar
                    .suspend(|| note("the daemon is out of reach; trying again"));
                Instant::now()
            });
            let patience = if self.interrupted {
                FIRST_CONTACT_PATIENCE
            } else {
                patience
            };
            if began.elapsed() >= patience {
                return Err(error);
            }
            std::thread::sleep(RETRY_INTERVAL);
        }
    }
}

/// Draws nothing unless stderr is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {percent:>3}% {msg}");
    ProgressBar::new(1000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

pub fn show_progress(bar: &ProgressBar, run: &Run) {
    if let Some(progress) = &run.progress {
        bar.set_position((1000.0 * progress.elapsed_s / progress.total_s) as u64);
        let stage = progress.stage.as_ref().unwrap_or(&progress.step);
        let left_s = (progress.total_s - progress.elapsed_s).max(1.0);
        bar.set_message(format!("{stage}: about {} left", text::roughly(left_s)));
    }
}
