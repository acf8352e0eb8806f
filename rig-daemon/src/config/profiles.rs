//! Where a rig's profile came from, so that each run can read it again.

use std::path::{Path, PathBuf};

use motor_model::Effects;
use rig_core::input::{Source, SourceError};
use rig_core::profile::{ProfileFile, SimulatedBench};

#[derive(Debug, Clone)]
pub(crate) struct Origin {
    /// The rig's `profile` key, and the config's folder.
    key: String,
    folder: PathBuf,
    bench: SimulatedBench,
}

impl Origin {
    pub(super) fn new(key: &str, folder: &Path) -> Result<Self, SourceError> {
        Ok(Self {
            bench: SimulatedBench::load(key, folder)?,
            folder: folder.into(),
            key: key.into(),
        })
    }

    /// What `[simulation]` adds to the motor's constants.
    pub(super) fn effects(&self) -> Effects {
        self.bench.effects
    }

    /// The profile as its file has it now.
    pub(super) fn read(&self, is_simulated: bool) -> Result<ProfileFile, SourceError> {
        let Self { key, folder, bench } = self;
        let file = ProfileFile::load(key, folder)?;
        if is_simulated && SimulatedBench::load(key, folder)? != *bench {
            let message =
                "`[simulation]` has changed since the simulated motor was made; restart the daemon";
            return Err(Source::new(key, "").error(message));
        }
        Ok(file)
    }
}
