//! Who may use what, and how large a crate may grow.

use std::path::PathBuf;

use super::{
    Violation,
    resolve::{Route, is_compat, routes},
    workspace::Workspace,
};

enum Rule {
    /// A dependency is named only in these packages, or `package::module`s.
    OnlyIn(&'static str, &'static [&'static str]),
    /// A package's manifest lists none of these.
    Without(&'static str, &'static [&'static str]),
    /// No path leads through any `compat`, except from another, or to hand a released name on.
    NoCompat,
    /// No package holds more than one part in so many of the source lines.
    AtMostOneIn(usize),
}

const IO: &[&str] = &["tokio", "sqlx", "axum", "hyper", "ureq"];
const SPEAKERS_OF_THE_WIRE: &[&str] = &[
    "firmware",
    "rig-core::profile",
    "rig-daemon::compat",
    "rig-daemon::link",
    "rig-daemon::simulator",
];

/// Two read what earlier releases stored, and the last two hold a released shape.
const KNOW_OF_COMPAT: &[&str] = &[
    "rig_daemon::store::earlier",
    "motor_record::warning",
    "motor_analysis::dynamics",
    "rig_daemon::rig",
];

/// Each with its remedy.
const RULES: &[(Rule, &str)] = &[
    (Rule::AtMostOneIn(3), "move a layer into a crate of its own"),
    (
        Rule::OnlyIn("sqlx", &["rig-daemon::store"]),
        "give `store` a method that does it",
    ),
    (
        Rule::OnlyIn("axum", &["rig-daemon::api", "rig-daemon::web"]),
        "keep HTTP in `api` or `web`, and pass plain types",
    ),
    (
        Rule::OnlyIn("firmware_proto", SPEAKERS_OF_THE_WIRE),
        "use the host's own types, and convert in `link`",
    ),
    (
        Rule::OnlyIn("rustix", &["rig-daemon::platform"]),
        "add a function to both halves of `platform`",
    ),
    (Rule::Without("rig-core", IO), "do the I/O in rig-daemon"),
    (Rule::Without("rig-report", IO), "do the I/O in rig-daemon"),
    (Rule::Without("rig-page", IO), "do the I/O in rig-daemon"),
    (
        Rule::Without("rig-report", &["firmware-proto"]),
        "use rig-core's types",
    ),
    (
        Rule::Without("motor-analysis", &["motor-model"]),
        "the fitter must not see the simulator: pass it a record",
    ),
    (Rule::NoCompat, "import it from where it now lives"),
];

pub fn check(workspace: &Workspace) -> Vec<Violation> {
    let mut violations = Vec::new();
    for (rule, remedy) in RULES {
        let found = match *rule {
            Rule::OnlyIn(dependency, places) => named_elsewhere(workspace, dependency, places),
            Rule::Without(package, banned) => depended_on(workspace, package, banned),
            Rule::NoCompat => uses_of_compat(workspace),
            Rule::AtMostOneIn(parts) => too_large(workspace, parts),
        };
        for (file, problem) in found {
            violations.push(Violation {
                file,
                problem,
                remedy,
            });
        }
    }
    violations
}

/// Files, and what is wrong in each.
type Problems = Vec<(PathBuf, String)>;

fn named_elsewhere(workspace: &Workspace, dependency: &str, places: &[&str]) -> Problems {
    let mut problems = Problems::new();
    for (path, module) in &workspace.modules {
        let place = format!("{}::{}", module.package, path.get(1).map_or("", |top| top));
        if places.contains(&&*module.package) || places.contains(&&*place) {
            continue;
        }
        // A lone word outside `use` is a variable.
        let mentioned = module.names.mentioned.iter().filter(|path| path.len() > 1);
        let mut paths = module.names.used.iter().chain(mentioned);
        if let Some(path) = paths.find(|path| path.first().is_some_and(|name| name == dependency)) {
            let (path, places) = (path.join("::"), places.join(", "));
            problems.push((
                module.file.clone(),
                format!("`{path}` is only for {places}"),
            ));
        }
    }
    problems
}

fn depended_on(workspace: &Workspace, name: &str, banned: &[&str]) -> Problems {
    let mut problems = Problems::new();
    for package in workspace.packages.iter().filter(|p| p.name == name) {
        for dependency in &package.dependencies {
            if banned.contains(&dependency.as_str()) {
                let problem = format!("{name} depends on {dependency}");
                problems.push((package.folder.join("Cargo.toml"), problem));
            }
        }
    }
    problems
}

fn uses_of_compat(workspace: &Workspace) -> Problems {
    let mut problems = Problems::new();
    for (path, module) in &workspace.modules {
        if is_compat(path) || KNOW_OF_COMPAT.contains(&&*path.join("::")) {
            continue;
        }
        let names = &module.names;
        let is_handed_on = |written: &[String]| {
            let mut exports = names
                .imports
                .iter()
                .filter(|(name, _)| names.exported.contains(*name));
            exports.any(|(_, it)| it == written) || names.globs.contains(&(written.into(), true))
        };
        let mut routes = routes(&workspace.modules, path).into_iter();
        let is_use = |route: &Route| {
            route.through.iter().any(|to| is_compat(to)) && !is_handed_on(route.written)
        };
        if let Some(route) = routes.find(is_use) {
            let problem = format!("`{}` comes from `compat`", route.written.join("::"));
            problems.push((module.file.clone(), problem));
        }
    }
    problems
}

fn too_large(workspace: &Workspace, parts: usize) -> Problems {
    let all = workspace.lines();
    let large = workspace.packages.iter().filter(|p| p.lines * parts > all);
    let problem = |lines| format!("{lines} of {all} source lines is more than 1/{parts}");
    (large.map(|package| (package.folder.join("src"), problem(package.lines)))).collect()
}
