//! Controllers in place of boards. Each is a thread of the benchmark behind a pty.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use rig_daemon::simulator::Pty;
use serde_json::json;

use crate::measure::{Usage, percentiles_ms};
use crate::support::*;

const DEVICES: usize = 32;
const STOPS: usize = 100;

/// Prints a line each millisecond for each of `ptys`, and tells when one is told to stop.
fn play(ptys: &mut [Pty], stops: &Sender<Instant>, done: &AtomicBool) {
    let (began, mut printed_ms, mut bytes) = (Instant::now(), 0, [0; 256]);
    let mut motors = vec![(0.0, 0.0); ptys.len()];
    while !done.load(Ordering::Relaxed) {
        printed_ms += 1;
        for (pty, (pwm, rpm)) in ptys.iter_mut().zip(&mut motors) {
            let length = pty.read(&mut bytes).unwrap();
            for line in String::from_utf8_lossy(&bytes[..length]).lines() {
                if line == "X" && *pwm != 0.0 {
                    stops.send(Instant::now()).ok();
                }
                *pwm = line.get(2..).and_then(|it| it.parse().ok()).unwrap_or(0.0);
            }
            *rpm += (2700.0 * *pwm / 255.0 - *rpm) / 50.0;
            pty.write(format!("t={printed_ms} pwm={pwm} rpm={rpm:.1}\r\n").as_bytes())
                .unwrap();
        }
        sleep(Duration::from_millis(printed_ms).saturating_sub(began.elapsed()));
    }
}

pub fn many_devices() {
    let mut ptys = Vec::from_iter((0..DEVICES).map(|_| Pty::open().unwrap()));
    let rig = |(n, pty): (usize, &Pty)| {
        let device = format!("device = [{{ file = 'uno', port = {:?} }}]", pty.path());
        format!("[[rig]]\nname = 'r{n}'\nprofile = 'reference'\n{device}\n")
    };
    let config = String::from_iter(ptys.iter().enumerate().map(rig));
    let ((tell, stops), done) = (mpsc::channel(), AtomicBool::new(false));
    scope(|scope| {
        scope.spawn(|| play(&mut ptys, &tell, &done));
        let daemon = Daemon::start(&config);
        let start = |n, script: &str| {
            daemon.submit(json!({ "rig": format!("r{n}"), "script_toml": script }))
        };
        let script = "name = 'minute'
            step = [{ repeat = 30, step = [{ name = 'low', duty = 0.4, hold = '1s' }, { name = 'high', duty = 0.6, hold = '1s' }] }]";
        let (usage, began) = (Usage::of(&daemon), Instant::now());
        let ids = Vec::from_iter((0..DEVICES).map(|n| start(n, script)));
        let runs = Vec::from_iter(ids.into_iter().map(|id| daemon.wait(id)));
        let total = |key: &str| {
            runs.iter()
                .filter_map(|it| it["samples"][key].as_u64())
                .sum::<u64>()
        };
        println!(
            "| {DEVICES} devices at 1 kHz for 60 s | {} passed; {} samples, {} lost; {:.1} CPU-s in {:.1} s; peak {:.0} MB |",
            runs.iter().filter(|run| run["verdict"] == "pass").count(),
            total("count"),
            total("lost"),
            usage.cpu_s(),
            began.elapsed().as_secs_f64(),
            usage.megabytes("VmHWM"),
        );

        (1..DEVICES).for_each(|n| _ = start(n, &endless_script()));
        let [median, p99, worst] = percentiles_ms((0..STOPS).map(|_| {
            daemon.wait_for_samples(start(0, &endless_script()), 10);
            stops.try_iter().for_each(drop);
            let asked = Instant::now();
            daemon.post("/rigs/r0/stop", json!(null)).json();
            let heard = stops.recv().unwrap();
            daemon.post("/rigs/r0/reset", json!(null)).json();
            heard - asked
        }));
        println!(
            "| From the request until a device has its `stop`, {STOPS} times beside 31 that run | median {median:.1} ms, 99th percentile {p99:.1} ms, worst {worst:.1} ms |"
        );
        done.store(true, Ordering::Relaxed);
    });
}
