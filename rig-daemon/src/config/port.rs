//! A port as a config writes it.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use crate::link::{tcp_address, usb_serial_number};
use crate::platform;

pub(super) fn checked_port(port: PathBuf, folder: &Path) -> Result<PathBuf, &'static str> {
    if is_host_and_port(&port) || usb_serial_number(&port).is_some() {
        Ok(port)
    } else if port.to_string_lossy().contains("://") {
        Err(
            "a port on the network is a raw one; write it as tcp://HOST:PORT, or a USB one as usb://SERIAL",
        )
    } else {
        Ok(platform::port_path(folder, &port))
    }
}

fn is_host_and_port(port: &Path) -> bool {
    let parts = tcp_address(port).and_then(|address| address.rsplit_once(':'));
    parts.is_some_and(|(host, number)| !host.is_empty() && number.parse::<NonZeroU16>().is_ok())
}
