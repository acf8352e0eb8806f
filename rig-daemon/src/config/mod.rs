//! The daemon's configuration file.

mod compat;
mod device;
mod port;
mod profiles;
mod rig;
mod token;
mod webhook;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rig_core::input::{NAME_RULE, Source, SourceError, duration, is_name};
use rig_core::profile::ProfileFile;
use serde::Deserialize;
use subtle::ConstantTimeEq;
use toml::Spanned;

pub use compat::{Config, RigConfig};
pub(crate) use rig::RigSettings;
use rig::RigTable;
pub use rig::{FlashConfig, Port, SIMULATION_SPEEDS};
pub use token::{Role, Secret, Token};
pub(crate) use webhook::Webhook;

const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);
const DEFAULT_DATABASE: &str = "rig.db";

/// Paths in the file are relative to the file. Here they are ready to open.
#[derive(Debug)]
pub(crate) struct Settings {
    pub listen: SocketAddr,
    pub db: PathBuf,
    /// A folder of scripts to offer beside the built-in ones.
    pub scripts: Option<PathBuf>,
    /// Raw samples older than this are dropped. Empty keeps them for ever.
    pub keep_samples: Option<Duration>,
    pub rigs: Vec<RigSettings>,
    pub tokens: Vec<Token>,
    pub webhooks: Vec<Webhook>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConfigFile {
    listen: Option<SocketAddr>,
    db: Option<PathBuf>,
    scripts: Option<PathBuf>,
    #[serde(default, deserialize_with = "duration::optional")]
    keep_samples: Option<Duration>,
    #[serde(default)]
    rig: Vec<Spanned<RigTable>>,
    #[serde(default)]
    token: Vec<Spanned<Token>>,
    #[serde(default)]
    webhook: Vec<Spanned<Webhook>>,
}

impl Settings {
    /// Without a file: one simulated reference motor, on loopback.
    pub fn load(path: Option<&Path>) -> Result<Self, SourceError> {
        match path {
            Some(path) => Self::parse(&Source::read(path)?, path.parent().unwrap_or(path)),
            None => Self::simulating("reference"),
        }
    }

    /// One simulated rig, `sim`.
    pub fn simulating(profile: &str) -> Result<Self, SourceError> {
        // By itself first, so that a mistake in it is not blamed on a config that nobody wrote.
        ProfileFile::load(profile, Path::new(""))?;
        let profile = toml::Value::from(profile);
        let text = format!("[[rig]]\nname = 'sim'\nsimulate = true\nprofile = {profile}");
        Self::parse(&Source::new("the default config", text), Path::new(""))
    }

    pub fn parse(source: &Source, folder: &Path) -> Result<Self, SourceError> {
        let file: ConfigFile = source.parse()?;
        if file.rig.is_empty() {
            return Err(source.error("there are no rigs; add a `[[rig]]`"));
        }
        let mut rigs: Vec<RigSettings> = Vec::new();
        for table in file.rig {
            let (span, rig) = (
                table.span(),
                RigSettings::from_table(table, source, folder)?,
            );
            if let Some(clash) = rig.clash_among(&rigs) {
                return Err(source.error_at(span, clash));
            }
            rigs.push(rig);
        }
        Ok(Self {
            listen: file.listen.unwrap_or(DEFAULT_LISTEN),
            db: file
                .db
                .map_or(DEFAULT_DATABASE.into(), |db| folder.join(db)),
            scripts: file.scripts.map(|scripts| folder.join(scripts)),
            keep_samples: file.keep_samples,
            rigs,
            tokens: distinct_tokens(file.token, source)?,
            webhooks: Webhook::distinct(file.webhook, source)?,
        })
    }

    /// Apart from parsing, since the command line may change the address.
    pub fn check_exposure(&self) -> Result<(), Unprotected> {
        match self.listen.ip().is_loopback() || !self.tokens.is_empty() {
            true => Ok(()),
            false => Err(Unprotected(self.listen)),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "on {0} anyone on the network could start a motor; add a `[[token]]` to the config, or listen on 127.0.0.1"
)]
pub struct Unprotected(SocketAddr);

fn distinct_tokens(
    tables: Vec<Spanned<Token>>,
    source: &Source,
) -> Result<Vec<Token>, SourceError> {
    let mut tokens: Vec<Token> = Vec::new();
    for table in tables {
        let (span, token) = (table.span(), table.into_inner());
        if !is_name(&token.name) {
            return Err(source.error_at(span, format!("a token's name is {NAME_RULE}")));
        }
        if let Some(other) = tokens
            .iter()
            .find(|other| other.secret.ct_eq(&token.secret).into())
        {
            let message = format!(
                "token `{}` has the same secret; give each its own",
                other.name
            );
            return Err(source.error_at(span, message));
        }
        tokens.push(token);
    }
    Ok(tokens)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BENCH: &str = "[[rig]]\nname = 'a'\nport = '/dev/ttyACM0'\nprofile = 'reference'\n";

    fn complaint(text: &str) -> String {
        let parsed = Config::parse(&Source::new("lab.toml", text), Path::new("/etc"));
        parsed.unwrap_err().to_string()
    }

    #[test]
    fn errors_name_line_cause_and_remedy() {
        assert_eq!(
            complaint(&BENCH.replace("port", "prot")),
            "lab.toml:3: unknown key `prot`; did you mean `port`?"
        );
        assert_eq!(
            complaint(&format!("{BENCH}{}", BENCH.replace("'a'", "'b'"))),
            "lab.toml:5: rig `a` uses this port already; give each rig its own"
        );
        assert!(complaint(&format!("{BENCH}simulate = true")).contains("either `port` or"));
        assert!(complaint(&format!("{BENCH}speed = 20")).contains("only to a simulated rig"));
        assert!(complaint(&BENCH.replace("reference", "gear")).starts_with("lab.toml:4:"));
    }

    #[test]
    fn a_port_or_a_baud_rate_that_cannot_work_is_refused_with_the_reason() {
        let with_port = |port| complaint(&BENCH.replace("/dev/ttyACM0", port));
        for port in [
            "tcp://bench",
            "tcp://:4000",
            "tcp://bench:0",
            "rfc2217://bench:4000",
            "usb://",
        ] {
            assert!(with_port(port).contains("tcp://HOST:PORT"), "{port}");
        }
        assert!(complaint(&format!("{BENCH}baud = 115200")).contains("from 460800"));
        let remote = BENCH.replace("/dev/ttyACM0", "tcp://bench:4000");
        assert!(complaint(&format!("{remote}baud = 460800")).contains("serial server"));
    }

    #[test]
    fn a_config_alone_is_never_made_of_a_file_that_says_more() {
        assert!(complaint(&format!("{BENCH}baud = 460800")).contains("would lose"));
        assert!(complaint(&BENCH.replace("reference", "cytron")).contains("would lose"));
    }

    #[test]
    fn a_webhook_that_cannot_work_is_refused_without_quoting_its_secrets() {
        let hook =
            "[[webhook]]\nurl = 'https://chat.example/hidden'\nsecret = 'hidden-hidden-hidden'\n";
        for (text, expected) in [
            (hook.replace("https", "file"), "https://HOST/PATH"),
            (hook.replace("-hidden-", ""), "openssl rand"),
            (format!("{hook}events = ['run_fail']"), "run_failed"),
            (hook.repeat(2), "lab.toml:8: an earlier webhook"),
            (hook.into(), "would lose"),
        ] {
            let said = complaint(&format!("{BENCH}{text}"));
            assert!(
                said.contains(expected) && !said.contains("hidden"),
                "{said}"
            );
        }
    }

    #[test]
    fn paths_start_at_the_file() {
        let source = Source::new("lab.toml", format!("db = 'runs.db'\n{BENCH}"));
        let config = Config::parse(&source, Path::new("/etc/rig")).unwrap();
        assert_eq!(config.db, Path::new("/etc/rig/runs.db"));
    }
}
