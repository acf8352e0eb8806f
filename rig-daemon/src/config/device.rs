//! One `[[rig.device]]` of the configuration.

use std::path::{Path, PathBuf};

use rig_core::device::{Device, DeviceFile};
use rig_core::input::{NAME_RULE, Source, SourceError, is_name};
use serde::Deserialize;
use toml::Spanned;

use super::port::checked_port;
use crate::device::Address;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DeviceTable {
    name: Option<String>,
    file: Spanned<String>,
    port: Option<PathBuf>,
    command: Option<Vec<String>>,
    #[serde(default)]
    simulate: bool,
}

/// The address is empty for a simulated device.
pub(super) fn read(
    table: Spanned<DeviceTable>,
    source: &Source,
    folder: &Path,
) -> Result<(Device, Option<Address>), SourceError> {
    let (span, table) = (table.span(), table.into_inner());
    let refuse = |message: &str| source.error_at(span.clone(), message);
    let file = DeviceFile::load(table.file.get_ref(), folder);
    let file = file.map_err(|error| source.error_at(table.file.span(), error))?;
    let name = table.name.unwrap_or(file.name.clone());
    if !is_name(&name) {
        return Err(refuse(&format!("a device's name is {NAME_RULE}")));
    }
    let address = match (table.port, table.command, table.simulate) {
        (Some(port), None, false) => {
            Some(Address::Port(checked_port(port, folder).map_err(refuse)?))
        }
        (None, Some(words), false) if !words.is_empty() => {
            let folder = folder.into();
            Some(Address::Command { words, folder })
        }
        (None, None, true) => None,
        _ => {
            return Err(refuse(
                "a device takes `port`, or `command` with a program and its arguments, or `simulate = true`; set one",
            ));
        }
    };
    Ok((Device::new(name, file), address))
}
