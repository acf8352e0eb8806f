//! Flashing the firmware under test, with the command that the rig's config gives.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use humantime::format_duration;
use rig_core::data::FlashRecord;
use sha2::{Digest, Sha256};
use tokio::process::Command;
use tokio::time::{Instant, sleep, timeout};

use crate::config::{FlashConfig, RigSettings};
use crate::platform::{self, ChildGuard};
use crate::store::Store;

const KEPT_OUTPUT_BYTES: u64 = 8 * 1024;
/// A command that has just been killed gets this long to go.
const TIME_TO_DIE: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
pub enum FlashError {
    #[error("the rig has no flash command; add `[rig.flash]` to the daemon's config")]
    NotConfigured,
    #[error("cannot run the flash command: {0}; check `flash.command` in the daemon's config")]
    CannotRun(#[from] io::Error),
    #[error("the flash command failed ({0}); its output is in the run's `firmware.output`")]
    Failed(ExitStatus),
    #[error("the flash command was killed after {}; check the probe, or raise `flash.timeout`", format_duration(*.0))]
    TimedOut(Duration),
    #[error(
        "part of an earlier flash command is still running; wait, or end it: `fuser {0}` lists it"
    )]
    StillRunning(PathBuf),
    #[error(
        "the flash command succeeded, but this rig's board did not restart; check that `flash.command` names this board's probe, and resets the board"
    )]
    NotRestarted,
}

#[derive(Debug)]
pub struct Image(pub Vec<u8>);

impl Image {
    pub(crate) fn to_record(&self) -> FlashRecord {
        let mut record = FlashRecord::default();
        (record.sha256, record.size_bytes) = (hex(&Sha256::digest(&self.0)), self.0.len());
        record
    }

    /// From the content, so that nothing a client wrote reaches the command line.
    fn extension(&self) -> &'static str {
        match self.0.as_slice() {
            [0x7f, b'E', b'L', b'F', ..] => ".elf",
            [b':', ..] if self.0.is_ascii() => ".hex",
            _ => ".bin",
        }
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Runs one rig's flash command, and knows whether any part of an earlier one still runs.
pub struct Flasher {
    config: Option<FlashConfig>,
    /// Takes the command's output. Every process that inherits it holds it,
    /// even one that has left the command's group or outlived its daemon.
    log_path: PathBuf,
}

impl Flasher {
    pub fn new(rig: &RigSettings, store: &Store) -> Self {
        // Hashed, since a rig's name may be too long for a file's.
        let extension = format!("flash-{}", hex(&Sha256::digest(&rig.name)[..8]));
        Self {
            config: rig.flash.clone(),
            log_path: store.path().with_added_extension(extension),
        }
    }

    /// Returns the end of the command's output, whether or not it succeeded.
    pub async fn flash(&self, image: &Image) -> (String, Result<(), FlashError>) {
        let result = self.run(image).await;
        let output = tail(&self.log_path).unwrap_or_else(|error| format!("(unreadable: {error})"));
        if result.is_ok() {
            // What a successful command leaves running, such as an emulator, is meant to run.
            fs::remove_file(&self.log_path).ok();
        }
        (output, result)
    }

    /// Fails while a process of an unfinished command lives, since it may yet write to the board.
    pub async fn check_gone(&self) -> Result<(), FlashError> {
        if !self.log_path.exists() {
            return Ok(());
        }
        let began = Instant::now();
        while platform::is_held(&self.log_path) {
            if began.elapsed() > TIME_TO_DIE {
                return Err(FlashError::StillRunning(self.log_path.clone()));
            }
            sleep(TIME_TO_DIE / 50).await;
        }
        fs::remove_file(&self.log_path).ok();
        Ok(())
    }

    async fn run(&self, image: &Image) -> Result<(), FlashError> {
        // A file, not a pipe: a command may leave behind a process that keeps its output open.
        let log = platform::create_held(&self.log_path)?;
        let config = self.config.as_ref().ok_or(FlashError::NotConfigured)?;
        let mut file = tempfile::Builder::new()
            .prefix("firmware-")
            .suffix(image.extension())
            .tempfile()?;
        file.write_all(&image.0)?;
        // Closed, or Windows might not let the command read it.
        let file = file.into_temp_path();
        let path = file.to_string_lossy();
        let arguments = config.command[1..]
            .iter()
            .map(|word| word.replace(FlashConfig::IMAGE, &path));
        let mut command = Command::new(&config.command[0]);
        command
            .args(arguments)
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log);
        let (mut child, guard) = ChildGuard::spawn(&mut command).await?;
        let ended = timeout(config.timeout, child.wait()).await;
        let status = ended.map_err(|_| FlashError::TimedOut(config.timeout))??;
        if !status.success() {
            return Err(FlashError::Failed(status));
        }
        guard.release().await;
        Ok(())
    }
}

fn tail(path: &Path) -> io::Result<String> {
    let mut log = File::open(path)?;
    let start = log.metadata()?.len().saturating_sub(KEPT_OUTPUT_BYTES);
    log.seek(SeekFrom::Start(start))?;
    let mut bytes = Vec::new();
    log.take(KEPT_OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}
