//! A simulated board: the real board logic and a virtual motor, on a thread behind a real port.

mod hands;
mod instrument;
mod line;
mod pace;
mod plant;

use std::io;
use std::net::SocketAddr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use firmware::{Board, BoardInfo, BridgeSwitch, VirtualMotor};
use firmware_proto::State;
use motor_model::{Bench, Effects, Motor, MotorParams, Physics};
use rig_core::device::DeviceFile;
use rig_core::profile::{Scheme, Wiring};

pub(crate) use hands::Touch;
use instrument::Instrument;
use line::Line;
use pace::Pace;
use plant::Plant;

#[cfg(unix)]
pub use crate::platform::Pty;

/// A request ends a nap at once, so these only set how much work is done for each waking.
/// Just over half the time between heartbeats makes one waking between them, and not two.
const RUNNING_NAP: Duration = Duration::from_millis(22);
const IDLE_NAP: Duration = Duration::from_millis(100);
/// Simulated devices have no way to end a nap.
const DEVICES_NAP: Duration = Duration::from_millis(1);
/// A board that stands still runs on for this long after a setting, so that it can take effect.
const SETTING_TICKS: u32 = 20;
/// A write costs more than the ticks behind it. The board's outbox holds over twice as much.
const TICKS_PER_WRITE: u32 = 40;
/// How long a patient board stands still for a host that has fallen behind.
const GRACE: Duration = Duration::from_secs(10);
/// More than the longest run has, and odd, so that the programs' windows do not come round again.
const NOISE_STEPS_PER_PROGRAM: u32 = 4_000_001;
const IDLE_NOISE_STEP: u32 = 0;
/// After a program, a patient board lets its shaft come to rest before it takes another request.
const RUN_DOWN_TICKS: Range<u32> = 500..3000;

#[derive(Debug, Clone, Copy)]
pub struct SimulatedBoard {
    pub motor: MotorParams,
    /// Seeds the noise, and sets the board's unique id.
    pub seed: u64,
    /// Board seconds for each second of the wall clock.
    pub speed: f64,
}

/// What the motor is connected to.
#[derive(Debug, Default)]
pub(crate) struct Surroundings {
    pub effects: Effects,
    pub wiring: Wiring,
    /// Each is simulated on a port of its own.
    pub devices: Vec<DeviceFile>,
    /// What a simulated controller's own gains are for.
    pub full_scale_rpm: f64,
}

/// Dropping it unplugs the board.
#[derive(Debug)]
pub struct Simulator {
    port: PathBuf,
    device_ports: Vec<PathBuf>,
    controls: Arc<Controls>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Debug, Default)]
struct Controls {
    unplugged: AtomicBool,
    patient: AtomicBool,
    next_unit: Mutex<Option<MotorParams>>,
    touches: Mutex<Vec<(Touch, Sender<()>)>>,
}

impl Simulator {
    /// On an ideal bench.
    pub fn start(
        spec: SimulatedBoard,
        on_switch: impl FnMut(BridgeSwitch) + Send + 'static,
    ) -> io::Result<Self> {
        Self::start_with(spec, Default::default(), None, on_switch)
    }

    /// With an `address`, the port is a socket there.
    pub(crate) fn start_with(
        spec: SimulatedBoard,
        Surroundings {
            effects,
            wiring,
            devices,
            full_scale_rpm,
        }: Surroundings,
        address: Option<SocketAddr>,
        on_switch: impl FnMut(BridgeSwitch) + Send + 'static,
    ) -> io::Result<Self> {
        let SimulatedBoard { motor, seed, .. } = spec;
        let line = line::open(address)?;
        let open = |file| Ok(Instrument::new(file, line::open(None)?, full_scale_rpm));
        let instruments = devices
            .into_iter()
            .map(open)
            .collect::<io::Result<Vec<_>>>()?;
        let device_ports = instruments.iter().map(|it| it.line.port()).collect();
        // The ideal motor takes a twentieth of the work.
        let is_ideal =
            effects == Effects::default() && wiring.drive == Scheme::TwoLeg && wiring.can_coast;
        let simulator = if is_ideal && instruments.is_empty() {
            let plant = Plant::new((Motor::new(motor, seed), Motor::params_mut), instruments);
            Self::spawn(spec, plant, line, on_switch)
        } else {
            let plant = Plant::new(
                (Bench::new(motor, effects, seed), Bench::params_mut),
                instruments,
            );
            Self::spawn(spec, plant, line, on_switch)
        };
        let mut simulator = simulator?;
        simulator.device_ports = device_ports;
        Ok(simulator)
    }

    fn spawn<P: Physics + Send + 'static>(
        spec: SimulatedBoard,
        physics: Plant<P>,
        mut line: Box<dyn Line>,
        on_switch: impl FnMut(BridgeSwitch) + Send + 'static,
    ) -> io::Result<Self> {
        let port = line.port();
        let controls = Arc::<Controls>::default();
        let obeyed = Arc::clone(&controls);
        let thread = thread::Builder::new()
            .name("simulator".into())
            .spawn(move || {
                if let Err(error) = serve(spec, physics, &mut *line, &obeyed, on_switch) {
                    tracing::error!(%error, "the simulator's port failed");
                }
            })?;
        let thread = Some(thread);
        Ok(Self {
            port,
            device_ports: Vec::new(),
            controls,
            thread,
        })
    }

    pub fn port(&self) -> &Path {
        &self.port
    }

    pub(crate) fn device_ports(&self) -> &[PathBuf] {
        &self.device_ports
    }

    /// A patient board stops its clock, rather than trip, while a busy machine holds up its host.
    pub fn set_patient(&self, patient: bool) {
        self.controls.patient.store(patient, Ordering::Relaxed);
    }

    /// Puts another unit on the bench for as long as the board's next program lasts.
    pub(crate) fn swap_for_one_run(&self, unit: MotorParams) {
        if let Ok(mut next_unit) = self.controls.next_unit.lock() {
            *next_unit = Some(unit);
        }
    }

    /// The result says when it has been done.
    pub(crate) fn touch(&self, touch: Touch) -> Receiver<()> {
        let (report, done) = mpsc::channel();
        if let Ok(mut touches) = self.controls.touches.lock() {
            touches.push((touch, report));
        }
        done
    }

    /// Asks the thread to end without waiting for it, so that many can end side by side.
    pub fn unplug(&self) {
        self.controls.unplugged.store(true, Ordering::Relaxed);
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.unplug();
        self.thread.take().map(JoinHandle::join);
    }
}

fn serve<P: Physics>(
    mut spec: SimulatedBoard,
    physics: Plant<P>,
    line: &mut dyn Line,
    controls: &Controls,
    mut on_switch: impl FnMut(BridgeSwitch),
) -> io::Result<()> {
    let mut info = BoardInfo::simulated("simulator");
    info.unique_id[4..].copy_from_slice(&spec.seed.to_be_bytes());
    let mut board = Board::new(VirtualMotor::around(physics), info);
    let mut pace = Pace::new(spec.speed);
    let mut is_running = false;
    let mut bytes = [0; 1024];

    while !controls.unplugged.load(Ordering::Relaxed) {
        for (touch, report) in controls
            .touches
            .lock()
            .iter_mut()
            .flat_map(|it| it.drain(..))
        {
            touch.apply(board.hardware_mut(), &mut spec.motor);
            *board.hardware_mut().motor_mut().constants() = spec.motor;
            report.send(()).ok();
            pace.pause_for(Duration::ZERO);
        }
        let is_patient = controls.patient.load(Ordering::Relaxed);
        let grace = if is_patient { GRACE } else { Duration::ZERO };
        let mut ticks = pace.take_ticks(&board.status(), board.ticks_until_underrun(), grace);
        if board.hardware_mut().motor_mut().serve_instruments()? && is_patient {
            pace.pause_for(Duration::ZERO);
            ticks = ticks.max(SETTING_TICKS);
        }
        let tick = |board: &mut Board<VirtualMotor<Plant<P>>>, wall_ms| {
            // What a run is planned on must not depend on when the host happens to look.
            if is_patient && board.status().state != State::Running {
                let physics = board.hardware_mut().motor_mut();
                physics.seek_noise(IDLE_NOISE_STEP);
                // Noise that stood still would pass for the sensor's offset.
                physics.constants().current_noise_a = 0.0;
            }
            board.tick(wall_ms);
        };
        for ticks_left in (0..ticks).rev() {
            tick(&mut board, pace.wall_ms());
            // Nor must the state in which the run's next program finds the shaft.
            let has_finished = is_patient && is_running && board.status().state == State::Idle;
            if has_finished {
                for ticks in 0..RUN_DOWN_TICKS.end {
                    if ticks >= RUN_DOWN_TICKS.start && board.status().speed_rpm == 0.0 {
                        break;
                    }
                    tick(&mut board, pace.wall_ms());
                }
                pace.pause_for(GRACE);
            }
            if has_finished || ticks_left.is_multiple_of(TICKS_PER_WRITE) {
                transmit(&mut board, line)?;
            }
            if has_finished {
                break;
            }
        }
        let received = line.read(&mut bytes)?;
        if received > 0 {
            pace.note_request();
            board.receive(&bytes[..received]);
            transmit(&mut board, line)?;
        }
        std::iter::from_fn(|| board.take_bridge_switch()).for_each(&mut on_switch);

        let status = board.status();
        if std::mem::replace(&mut is_running, status.state == State::Running) != is_running {
            let swapped = controls
                .next_unit
                .lock()
                .ok()
                .and_then(|mut it| it.take_if(|_| is_running));
            let physics = board.hardware_mut().motor_mut();
            *physics.constants() = swapped.unwrap_or(spec.motor);
            // A program's noise must not depend on how long the board stood idle.
            physics.seek_noise(status.program.wrapping_mul(NOISE_STEPS_PER_PROGRAM));
        }
        pace.set_resting(!is_running && status.speed_rpm == 0.0);
        let nap = if is_running { RUNNING_NAP } else { IDLE_NAP };
        line.wait(match board.hardware_mut().motor_mut().has_instruments() {
            true => DEVICES_NAP,
            false => nap.div_f64(pace.speed().clamp(1.0, 20.0)),
        })?;
    }
    Ok(())
}

/// What the line has no room for stays with the board, which drops telemetry as a real one would.
fn transmit(board: &mut Board<VirtualMotor<impl Physics>>, line: &mut dyn Line) -> io::Result<()> {
    while !board.outgoing().is_empty() {
        match line.write(board.outgoing())? {
            0 => break,
            written => board.consume_outgoing(written),
        }
    }
    Ok(())
}
