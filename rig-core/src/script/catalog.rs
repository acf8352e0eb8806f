//! The scripts a daemon knows by name: the built-in ones, and the lab's own folder.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use super::Script;
use crate::input::{Source, SourceError};

macro_rules! built_in {
    ($($file:literal),*) => {
        [$(($file, include_str!(concat!("../../../configs/scripts/", $file)))),*]
    };
}

/// Those after the first five came later, and give way to a lab's own script of their name.
const BUILT_IN: &[(&str, &str)] = &built_in![
    "characterize.toml",
    "load-test.toml",
    "self-test.toml",
    "step-response.toml",
    "ultimate-gain.toml",
    "frequency-response.toml",
    "try-loop.toml",
    "zero-duty.toml",
    "speed-response.toml",
    "voltage-sweep.toml",
    "torque-curve.toml",
    "heat-run.toml",
    "endurance.toml"
];

#[derive(Debug, Default)]
pub struct Catalog {
    scripts: BTreeMap<String, Script>,
    rejects: Vec<Reject>,
}

#[derive(Debug)]
struct Reject {
    /// Known if the file is a script, and another has its name.
    name: Option<String>,
    error: SourceError,
}

impl Script {
    pub(super) fn is_built_in(&self) -> bool {
        BUILT_IN.iter().any(|(_, text)| *text == self.source.text)
    }
}

impl Catalog {
    /// The built-in scripts, and every `*.toml` in `folder`.
    pub fn load(folder: Option<&Path>) -> Result<Self, SourceError> {
        let catalog = Self::read(folder);
        match catalog.rejects.first() {
            Some(reject) => Err(reject.error.clone()),
            None => Ok(catalog),
        }
    }

    /// The same, where a bad file costs only those who ask for it.
    pub fn read(folder: Option<&Path>) -> Self {
        let mut catalog = Self::default();
        let built_in = BUILT_IN
            .iter()
            .map(|(file, text)| Ok(Source::new(*file, *text)));
        for source in built_in.chain(folder.into_iter().flat_map(sources_in)) {
            match source.and_then(Script::parse) {
                Ok(script) => catalog.add(script),
                Err(error) => catalog.rejects.push(Reject { name: None, error }),
            }
        }
        catalog
    }

    fn add(&mut self, script: Script) {
        let name = script.name().to_owned();
        let gives_way = |it: &Script| {
            BUILT_IN[5..]
                .iter()
                .any(|(_, text)| *text == it.source.text)
        };
        let Some(other) = self.get(&name).filter(|other| !gives_way(other)) else {
            self.scripts.insert(name, script);
            return;
        };
        let message = format!(
            "{} has this name already; choose another",
            other.source.file
        );
        let (name, error) = (Some(name), script.source.error_at_key("name", message));
        self.rejects.push(Reject { name, error });
    }

    /// Fails if a file that was rejected may be the one that is meant.
    pub fn find(&self, name: &str) -> Result<Option<&Script>, SourceError> {
        let found = self.get(name);
        let may_be_meant = |reject: &&Reject| match &reject.name {
            Some(its_name) => its_name == name,
            None => found.is_none(),
        };
        let reject = self.rejects.iter().find(may_be_meant);
        reject.map_or(Ok(found), |reject| Err(reject.error.clone()))
    }

    pub fn get(&self, name: &str) -> Option<&Script> {
        self.scripts.get(name)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Script> {
        self.scripts.values()
    }
}

fn sources_in(folder: &Path) -> Vec<Result<Source, SourceError>> {
    let list =
        || -> io::Result<Vec<_>> { folder.read_dir()?.map(|entry| Ok(entry?.path())).collect() };
    let is_toml = |path: &&PathBuf| {
        path.extension()
            .is_some_and(|extension| extension == "toml")
    };
    match list() {
        Ok(paths) => paths
            .iter()
            .filter(is_toml)
            .map(|path| Source::read(path))
            .collect(),
        Err(error) => {
            let message =
                format!("cannot list this folder: {error}; correct `scripts` in the config");
            vec![Err(
                Source::new(folder.display().to_string(), "").error(message)
            )]
        }
    }
}
