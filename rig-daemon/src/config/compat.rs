//! The configuration as earlier releases had it. Live code never uses it.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rig_core::input::{Source, SourceError};
use rig_core::profile::Profile;

use super::{FlashConfig, Port, RigSettings, Settings, Token, Unprotected};
use crate::link::BAUD_RATE;

/// Paths in the file are relative to the file. Here they are ready to open.
#[derive(Debug, Clone)]
pub struct Config {
    pub listen: SocketAddr,
    pub db: PathBuf,
    /// A folder of scripts to offer beside the built-in ones.
    pub scripts: Option<PathBuf>,
    /// Raw samples older than this are dropped. Empty keeps them for ever.
    pub keep_samples: Option<Duration>,
    pub rigs: Vec<RigConfig>,
    pub tokens: Vec<Token>,
}

#[derive(Debug, Clone)]
pub struct RigConfig {
    pub name: String,
    pub port: Port,
    pub profile: Profile,
    pub tags: Vec<String>,
    /// The only board that may be driven on this port.
    pub board_id: Option<String>,
    /// Have the board drive its built-in motor model and leave its pins off.
    pub virtual_motor: bool,
    pub max_queue: usize,
    /// How long a run may wait for its turn, unless it asks for another limit.
    pub queue_deadline: Duration,
    pub flash: Option<FlashConfig>,
}

impl Config {
    /// Without a file: one simulated reference motor, on loopback.
    pub fn load(path: Option<&Path>) -> Result<Self, SourceError> {
        Self::unless_lossy(Settings::load(path)?)
    }

    pub fn parse(source: &Source, folder: &Path) -> Result<Self, SourceError> {
        Self::unless_lossy(Settings::parse(source, folder)?)
    }

    /// Apart from parsing, since the command line may change the address.
    pub fn check_exposure(&self) -> Result<(), Unprotected> {
        Settings::from(self.clone()).check_exposure()
    }

    fn unless_lossy(live: Settings) -> Result<Self, SourceError> {
        let is_plain = |rig: &RigSettings| {
            rig.baud == BAUD_RATE
                && rig.profile.wiring.suits_any_board()
                && rig.addresses.is_empty()
        };
        if !live.webhooks.is_empty() || !live.rigs.iter().all(is_plain) {
            let message = "this program would lose its webhooks, devices, baud rates or wiring; use `rig-daemon`";
            return Err(Source::new("the config", "").error(message));
        }
        Ok(Self {
            listen: live.listen,
            db: live.db,
            scripts: live.scripts,
            keep_samples: live.keep_samples,
            rigs: live.rigs.iter().map(RigConfig::of).collect(),
            tokens: live.tokens,
        })
    }
}

impl From<Config> for Settings {
    fn from(old: Config) -> Self {
        Self {
            listen: old.listen,
            db: old.db,
            scripts: old.scripts,
            keep_samples: old.keep_samples,
            rigs: old.rigs.into_iter().map(RigSettings::from).collect(),
            tokens: old.tokens,
            webhooks: Vec::new(),
        }
    }
}

impl RigConfig {
    pub(crate) fn of(live: &RigSettings) -> Self {
        let live = live.clone();
        Self {
            name: live.name,
            port: live.board.unwrap_or(Port::Serial(PathBuf::new())),
            profile: live.profile.profile,
            tags: live.tags,
            board_id: live.board_id,
            virtual_motor: live.virtual_motor,
            max_queue: live.max_queue,
            queue_deadline: live.queue_deadline,
            flash: live.flash,
        }
    }
}

impl From<RigConfig> for RigSettings {
    fn from(old: RigConfig) -> Self {
        Self {
            name: old.name,
            board: Some(old.port),
            baud: BAUD_RATE,
            profile: old.profile.into(),
            origin: None,
            addresses: Vec::new(),
            tags: old.tags,
            board_id: old.board_id,
            virtual_motor: old.virtual_motor,
            max_queue: old.max_queue,
            queue_deadline: old.queue_deadline,
            flash: old.flash,
        }
    }
}
