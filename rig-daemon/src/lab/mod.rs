//! The daemon as a whole, without HTTP: its rigs, scripts and stored runs, and what can be asked of them.

mod baselines;
mod captures;
mod compat;
mod drawing;
mod error;
mod gains;
mod history;
mod leases;
mod motors;
mod power_up;
mod request;
mod resume;
mod retention;
mod rigs;
mod runs;
mod submit;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use rig_core::data::{Analysis, RunId};
use rig_core::profile::ProfileFile;
use rig_core::script::Catalog;
use tokio::sync::{Mutex, watch};
use tokio::task::JoinHandle;

use crate::analyst::Analyst;
use crate::config::{Port, RigSettings, Settings};
use crate::device::Address;
use crate::rig::cause::Cause;
use crate::rig::{Rig, RunCloser};
use crate::simulator::{SimulatedBoard, Simulator, Surroundings};
use crate::store::Store;
use crate::webhooks;
pub use compat::RunRequest;
pub use drawing::Samples;
pub use error::{LabError, StartError};
pub(crate) use leases::LeaseRequest;
pub use request::{Caller, MAX_FIRMWARE_BYTES, MAX_LABELS, RunOrder, Tags};

/// How long a shutdown waits for its last runs to be analysed and saved.
const CLOSING_PATIENCE: Duration = Duration::from_secs(15);

#[derive(Debug)]
pub struct Lab {
    rigs: Vec<Rig>,
    catalog: Catalog,
    scripts: Option<PathBuf>,
    closer: RunCloser,
    recordings: drawing::Recordings,
    /// A day of inspection holds every unit against the same run, which is analysed once.
    latest_reference: Mutex<Option<(RunId, Analysis)>>,
    /// Held while a run is accepted, so that ids, queue order and idempotency keys agree.
    admission: Mutex<()>,
    phase: watch::Sender<Phase>,
    /// By the rig's name.
    simulators: BTreeMap<String, Simulator>,
    /// Retention and webhooks.
    chores: Vec<JoinHandle<()>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Serving,
    Closing,
    Closed,
}

impl Lab {
    /// Returns once every rig has either connected or said why it cannot.
    pub(crate) async fn open(config: &Settings) -> Result<Arc<Self>, StartError> {
        let catalog = Catalog::load(config.scripts.as_deref())?;
        let store = Store::open(&config.db).await?;
        webhooks::register(&config.webhooks, &store).await?;
        for id in store
            .interrupt_open_runs(&Cause::DaemonDied.failure())
            .await?
        {
            tracing::warn!(run = id, "left open by an earlier daemon; now interrupted");
        }
        let closer = RunCloser::new(store);
        let (mut rigs, mut simulators) = (Vec::new(), BTreeMap::new());
        for rig in &config.rigs {
            let simulator = rig
                .simulates_anything()
                .then(|| simulate(rig))
                .transpose()?;
            let port = match &rig.board {
                Some(Port::Serial(path)) => Some(path.clone()),
                board => board
                    .as_ref()
                    .and(simulator.as_ref())
                    .map(|it| it.port().to_owned()),
            };
            let mut simulated = simulator
                .iter()
                .flat_map(Simulator::device_ports)
                .cloned()
                .map(Address::Port);
            let addresses = rig
                .addresses
                .iter()
                .filter_map(|it| it.clone().or_else(|| simulated.next()));
            let ports = (port, addresses.collect());
            drop(simulated);
            simulators.extend(simulator.map(|it| (rig.name.clone(), it)));
            let stopped = closer.store().is_stopped(&rig.name).await?;
            let started = Rig::start_on(rig.clone(), ports, stopped, closer.clone());
            rigs.push(started.map_err(StartError::Thread)?);
        }
        join_all(rigs.iter().map(Rig::settled)).await;
        for rig in &rigs {
            for limitation in rig.shortfall().limitations {
                tracing::warn!(rig = rig.settings().name, "{limitation}");
            }
        }
        let sweep = |age| tokio::spawn(retention::keep_samples_for(age, closer.store().clone()));
        let mut chores = webhooks::serve(&config.webhooks, &rigs, closer.store());
        chores.extend(config.keep_samples.map(sweep));
        Ok(Arc::new(Self {
            rigs,
            catalog,
            scripts: config.scripts.clone(),
            closer,
            recordings: Default::default(),
            latest_reference: Mutex::default(),
            admission: Mutex::new(()),
            phase: watch::Sender::new(Phase::Serving),
            simulators,
            chores,
        }))
    }

    /// The scripts as they were at the start.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The scripts as their files are now, which is how a run takes them.
    pub(crate) fn current_catalog(&self) -> Catalog {
        Catalog::read(self.scripts.as_deref())
    }

    /// The same for a rig's profile.
    pub(crate) fn current_profile(&self, rig: &Rig) -> Result<ProfileFile, LabError> {
        Ok(rig.settings().current_profile()?)
    }

    pub(crate) fn simulator(&self, rig: &str) -> Option<&Simulator> {
        self.simulators.get(rig)
    }

    pub fn analyst(&self) -> &Analyst {
        self.closer.analyst()
    }

    pub fn store(&self) -> &Store {
        self.closer.store()
    }

    /// Stops every motor and closes every run. Returns whether each moving rig confirmed its stop
    /// and each run was saved.
    pub async fn shut_down(&self) -> bool {
        self.phase.send_replace(Phase::Closing);
        self.chores.iter().for_each(JoinHandle::abort);
        let confirmations = join_all(self.rigs.iter().map(shut_down_rig)).await;
        // A run that was being accepted meanwhile is closed by its rig as soon as it arrives.
        let closing = async {
            let _no_more_runs = self.admission.lock().await;
            self.closer.all_closed().await;
        };
        let all_saved = tokio::time::timeout(CLOSING_PATIENCE, closing)
            .await
            .is_ok();
        if !all_saved {
            tracing::error!("some runs could not be closed; the next start marks them interrupted");
        }
        self.simulators.values().for_each(Simulator::unplug);
        self.phase.send_replace(Phase::Closed);
        all_saved && confirmations.into_iter().all(|confirmed| confirmed)
    }

    /// Resolves once a shutdown has closed the last run.
    pub async fn closed(&self) {
        self.phase
            .subscribe()
            .wait_for(|phase| *phase == Phase::Closed)
            .await
            .ok();
    }
}

/// The motor behind a rig's simulated board and devices.
fn simulate(rig: &RigSettings) -> std::io::Result<Simulator> {
    let (speed, seed) = match rig.board {
        Some(Port::Simulated { speed, seed }) => (speed, seed),
        _ => (1.0, 1),
    };
    let ProfileFile {
        profile,
        wiring,
        devices,
        ..
    } = &rig.profile;
    let simulated = devices
        .iter()
        .zip(&rig.addresses)
        .filter(|it| it.1.is_none());
    let surroundings = Surroundings {
        effects: rig.effects(),
        wiring: *wiring,
        devices: simulated.map(|it| it.0.file.clone()).collect(),
        full_scale_rpm: profile.motor.full_scale_rpm,
    };
    let motor = profile.simulation.0;
    let simulator = Simulator::start_with(
        SimulatedBoard { motor, seed, speed },
        surroundings,
        None,
        drop,
    )?;
    // Only in real time does it stand for a board that the daemon must keep up with.
    simulator.set_patient(speed > 1.0);
    Ok(simulator)
}

async fn shut_down_rig(rig: &Rig) -> bool {
    let (name, was_moving) = (&rig.settings().name, rig.status().active_run.is_some());
    match rig.shut_down().await {
        Ok(()) => tracing::info!(rig = name, "the board confirms that its bridge is off"),
        Err(why) if was_moving => {
            tracing::error!(rig = name, "the stop is unconfirmed: {}", why.message);
            return false;
        }
        Err(_) => {}
    }
    true
}
