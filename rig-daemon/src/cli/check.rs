//! `rigctl check`: find what is wrong with a file before a daemon or a motor meets it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rig_core::data::RigSetup;
use rig_core::device::{Device, DeviceFile, Devices};
use rig_core::evaluation::plan;
use rig_core::input::{Source, key_value};
use rig_core::profile::ProfileFile;
use rig_core::script::{Catalog, Script};
use serde_json::json;

use super::outcome::note;
use super::run::param_values;
use super::{CliError, Exit, Output};
use crate::config::Settings;

#[derive(clap::Args)]
pub struct Args {
    /// A script, a profile, a device's file or a daemon config
    file: PathBuf,
    /// The profile whose limits a script must keep: a built-in name, or a file
    #[arg(long, default_value = "reference")]
    profile: String,
    /// A device that the script's rig has: a built-in name, or a file; may be repeated
    #[arg(long, value_name = "FILE")]
    device: Vec<String>,
    /// A value for one of a script's parameters; may be repeated
    #[arg(long, value_name = "K=V", value_parser = key_value)]
    param: Vec<(String, String)>,
}

pub fn run(args: Args, output: Output) -> Result<Exit, CliError> {
    let source = Source::read(&args.file)?;
    let table: toml::Table = source.parse()?;
    let has_any = |keys: &[&str]| keys.iter().any(|key| table.contains_key(*key));
    let (kind, summary) = if has_any(&["rig", "rigs", "listen", "db"]) {
        let folder = args.file.parent().unwrap_or(&args.file);
        let config = Settings::parse(&source, folder)?;
        config
            .check_exposure()
            .map_err(|error| source.error_at_key("listen", error))?;
        Catalog::load(config.scripts.as_deref())?;
        let names: Vec<&str> = config.rigs.iter().map(|rig| rig.name.as_str()).collect();
        ("config", format!("rigs: {}", names.join(", ")))
    } else if has_any(&["read", "set", "stop", "watchdog", "baud"]) {
        let file = DeviceFile::parse(&source)?;
        let channels = Vec::from_iter(BTreeSet::from_iter(file.channels())).join(", ");
        (
            "device",
            format!("`{}`, with channels {channels}", file.name),
        )
    } else if has_any(&["motor", "encoder", "limits"]) {
        let ProfileFile {
            profile, wiring, ..
        } = ProfileFile::parse(&source)?;
        wiring.limitations().iter().for_each(note);
        (
            "profile",
            format!(
                "`{}`, {} rpm at full scale",
                profile.name, profile.motor.full_scale_rpm
            ),
        )
    } else {
        let load = |name: &String| {
            DeviceFile::load(name, Path::new("")).map(|it| Device::new(it.name.clone(), it))
        };
        let devices = Devices::new(
            args.device.iter().map(load).collect::<Result<_, _>>()?,
            true,
        );
        let file = ProfileFile::load(&args.profile, Path::new(""))?;
        let bench = (
            "",
            file.with_devices(devices.map_err(CliError::input)?, None),
            None,
        );
        let setup = plan(
            &Script::parse(source)?,
            &param_values(args.param),
            bench,
            None,
            None,
        );
        let RigSetup { plan, profile, .. } = setup.map_err(CliError::input)?;
        let (steps, checks, seconds) = (plan.steps.len(), plan.checks.len(), plan.duration_s());
        (
            "script",
            format!(
                "steps: {steps}, checks: {checks}, {seconds} s with profile `{}`",
                profile.name
            ),
        )
    };
    let text = format!("{}: a valid {kind} ({summary})", args.file.display());
    output.print(
        &json!({ "valid": true, "kind": kind, "summary": summary }),
        text,
    );
    Ok(Exit::Passed)
}
