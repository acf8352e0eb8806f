//! Where a device is, and opening it.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{Join, copy, sink};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::time::timeout;

use super::DeviceError;
use crate::link::{self, Transport};
use crate::platform::ChildGuard;

/// For the last lines to leave the port, and for a program to act on them.
const TIME_TO_DRAIN: Duration = Duration::from_millis(100);
const TIME_TO_END: Duration = Duration::from_millis(500);

#[derive(Debug, Clone, PartialEq)]
pub enum Address {
    /// A serial port, `usb://SERIAL` or `tcp://HOST:PORT`.
    Port(PathBuf),
    /// A program and its arguments, run without a shell in `folder`.
    Command { words: Vec<String>, folder: PathBuf },
}

pub enum Port {
    Stream(Box<dyn Transport>),
    /// It dies with its guard, and with the daemon.
    Child(Box<(Join<ChildStdout, ChildStdin>, Child, ChildGuard)>),
}

impl Transport for Join<ChildStdout, ChildStdin> {
    fn discard_output(&self) {}
}

impl Port {
    pub async fn open(address: &Address, baud: u32) -> Result<Self, DeviceError> {
        let (words, folder) = match address {
            Address::Command { words, folder } => (words, folder),
            Address::Port(path) => {
                return (link::open(path, baud).await.map(Self::Stream)).map_err(DeviceError::Port);
            }
        };
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).current_dir(folder.join("."));
        let spawned = ChildGuard::spawn(command.stdin(Stdio::piped()).stdout(Stdio::piped())).await;
        let (mut child, guard) =
            spawned.map_err(|it| DeviceError::Command(words[0].clone(), it))?;
        let pipes = child.stdout.take().zip(child.stdin.take());
        let (output, input) = pipes.ok_or(DeviceError::Offline)?;
        Ok(Self::Child(
            (tokio::io::join(output, input), child, guard).into(),
        ))
    }

    pub fn stream(&mut self) -> &mut dyn Transport {
        match self {
            Self::Stream(stream) => &mut **stream,
            Self::Child(parts) => &mut parts.0,
        }
    }

    /// It is read to the last, since a device that cannot print may never look at its commands.
    pub async fn close(mut self, may_hang: bool) {
        timeout(TIME_TO_DRAIN, copy(self.stream(), &mut sink()))
            .await
            .ok();
        match self {
            // Closing a port waits up to 30 s for output that a hung device will never take.
            Self::Stream(stream) if may_hang => stream.discard_output(),
            Self::Stream(_) => {}
            Self::Child(parts) => {
                let (pipes, mut child, _guard) = *parts;
                let mut output = pipes.into_inner().0;
                let ended = async { (copy(&mut output, &mut sink()).await, child.wait().await) };
                timeout(TIME_TO_END, ended).await.ok();
            }
        }
    }
}
