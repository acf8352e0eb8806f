//! Capture files posted to the daemon.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::support::*;

/// A noiseless step of 2 at 0.1 s into a plant of gain 50, delay 20 ms and ramp time 80 ms.
fn step_rows() -> impl Iterator<Item = [f64; 3]> {
    (0..400).map(|index| {
        let time_s = f64::from(index) / 500.0;
        let input = if index >= 50 { 2.0 } else { 0.0 };
        [
            time_s,
            input,
            100.0 * (1.0 - (-(time_s - 0.12).max(0.0) / 0.08).exp()),
        ]
    })
}

fn upload(daemon: &Daemon, query: &str, file: &str) -> http::Reply {
    daemon.send(
        "POST",
        &format!("/api/v1/captures?{query}"),
        &[],
        file.as_bytes(),
    )
}

#[test]
fn a_capture_is_fitted_kept_exactly_and_can_be_analysed_again() {
    let daemon = Daemon::simulated();
    let rows: String = step_rows()
        .map(|[t, u, y]| format!("{t},{u},{y}\n"))
        .collect();
    let run = upload(
        &daemon,
        "dut=SN-9&label=site=north",
        &format!("time_s,input,output\n{rows}"),
    )
    .json();
    let model = &run["analysis"]["model"];
    assert_near(&model["gain"]["value"], 50.0, 1e-3);
    assert_near(&model["delay_s"]["value"], 0.02, 1e-5);
    assert_near(&model["ramp_time_s"]["value"], 0.08, 1e-5);
    assert_eq!(
        (&run["state"], &run["samples"]["count"]),
        (&json!("completed"), &json!(400))
    );
    assert_eq!(
        daemon.get("/runs?dut=SN-9&label=site=north").json()["runs"][0]["id"],
        1
    );
    assert_eq!(
        daemon.get("/runs/1/samples.csv").text,
        format!("time_s,duty,speed_rpm\n{rows}")
    );
    assert_eq!(
        &daemon.post("/runs/1/analyses", json!({})).json()["analysis"]["model"],
        model
    );
}

#[test]
fn an_ambiguous_capture_lists_its_columns_and_is_not_stored() {
    let daemon = Daemon::simulated();
    let rows: String = step_rows()
        .map(|[t, u, y]| format!("{t},{u},{y},{}\n", 3.0 * y))
        .collect();
    let file = format!("time_s,input,left,right\n{rows}");
    let refused = upload(&daemon, "", &file);
    assert_has(&refused.problem(422), "--output");
    assert_has(&refused.text, r#""choose":{"role":"output""#);
    assert_has(
        &upload(&daemon, "outptu=4", &file).problem(400),
        "did you mean `output`?",
    );
    assert_eq!(daemon.get("/runs").json()["runs"], json!([]));
    assert_near(
        &upload(&daemon, "output=right", &file).json()["analysis"]["model"]["gain"]["value"],
        150.0,
        1e-2,
    );
}

#[test]
fn a_rigs_own_samples_give_the_same_motor_again() {
    let daemon = Daemon::simulated();
    daemon.run(json!({ "script": "characterize" }));
    assert_reference_model(&upload(&daemon, "", &daemon.get("/runs/1/samples.csv").text).json());
}

/// A client that has announced a body, and sends none of it.
struct Stalled(BufReader<TcpStream>);

impl Stalled {
    /// Returns once the daemon has asked for the body, for which it has then made room.
    fn admitted(url: &str, route: &str, bytes: usize) -> Self {
        let mut stream = TcpStream::connect(&url["http://".len()..]).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        write!(
            stream,
            "POST /api/v1/{route} HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n\
             Content-Type: application/json\r\nContent-Length: {bytes}\r\n\r\n"
        )
        .unwrap();
        let mut client = Self(BufReader::new(stream));
        assert_has(&client.status_line(), " 100 ");
        client
    }

    fn has_reply(&self) -> bool {
        let stream = self.0.get_ref();
        stream.set_nonblocking(true).unwrap();
        let has_reply = stream.peek(&mut [0]).is_ok();
        stream.set_nonblocking(false).unwrap();
        has_reply
    }

    fn status_line(&mut self) -> String {
        let mut lines = (&mut self.0).lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("HTTP/")).unwrap()
    }
}

#[test]
fn two_of_the_largest_bodies_fill_their_room_and_stalled_ones_give_it_up() {
    let daemon = Daemon::simulated();
    std::thread::scope(|threads| {
        for (route, bytes) in [("captures", 128 << 20), ("runs", 12 << 20)] {
            let url = &daemon.url;
            threads.spawn(move || {
                let mut first = [(); 2].map(|()| Stalled::admitted(url, route, bytes));
                // What is small needs no room.
                http::send("POST", &format!("{url}/api/v1/rigs/sim/stop"), &[], &[]).json();
                let _later = Stalled::admitted(url, route, bytes);
                let answered = eventually("one to be dropped", || {
                    first.iter().position(Stalled::has_reply)
                });
                assert_has(&first[answered].status_line(), " 408 ");
            });
        }
    });
}

#[test]
fn large_uploads_that_come_together_are_all_fitted() {
    let daemon = Daemon::simulated();
    let file = format!("time_s,input,output\n{}", step_capture_rows(10_000, &[]));
    let url = format!("{}/api/v1/captures", daemon.url);
    std::thread::scope(|threads| {
        // One of unknown length is given room for the largest file, so the third must wait.
        for _ in 0..4 {
            threads.spawn(|| {
                let chunked = [("transfer-encoding", "chunked")];
                let reply = http::send("POST", &url, &chunked, file.as_bytes());
                assert_eq!(reply.json()["samples"]["count"], 10_000);
            });
        }
    });
}

/// Time, volts, amperes and rad/s of a motor with no inductance or friction, solved by hand: its R
/// is 2 Ω, its Ke 0.05 V·s/rad and its J 1e-4 kg·m², so that its ramp time is 80 ms.
fn electrical_rows() -> String {
    let mut speed_rad_s = 0.0;
    let row = |index: usize| {
        let volts = [0.0, 4.0, 8.0, 12.0, 6.0][index / 250];
        let (time_s, rad_s) = (index as f64 / 500.0, speed_rad_s);
        speed_rad_s += (rad_s - volts / 0.05) * f64::exp_m1(-0.002 / 0.08);
        let earlier_v = [0.0, 4.0, 8.0, 12.0, 6.0][index.saturating_sub(1) / 250];
        let amperes = (earlier_v - 0.05 * rad_s) / 2.0;
        format!("{time_s},{volts},{amperes:.3},{rad_s:.2}\n")
    };
    (0..1250).map(row).collect()
}

#[test]
fn a_log_of_volts_amperes_and_speed_gets_constants_and_a_datasheet() {
    let daemon = Daemon::simulated();
    let file = format!("t,u,c,w\n{}", electrical_rows());
    let run = upload(
        &daemon,
        "voltage=u&current=c&output=w&speed-unit=rad/s",
        &file,
    )
    .json();
    let constants = &run["analysis"]["constants"];
    for (name, truth) in [
        ("resistance_ohm", 2.0),
        ("ke_v_s_per_rad", 0.05),
        ("inertia_kg_m2", 1e-4),
    ] {
        assert_near(&constants[name]["value"], truth, 0.02 * truth);
    }
    let sheet = daemon.get("/runs/1/datasheet.html");
    assert_eq!(sheet.status, 200, "{}", sheet.text);
    assert_has(&sheet.text, "Against shaft torque, at 12 V");
    let again = daemon.post("/runs/1/analyses", json!({})).json();
    assert_eq!(again["analysis"]["constants"], *constants);

    for (query, remedy) in [
        ("input=u&current=c&output=w&speed-unit=rad/s", "voltage"),
        ("voltage=u&current=c&output=w", "speed-unit"),
        (
            "voltage=u&current=w&output=w&speed-unit=rpm",
            "choose another",
        ),
        ("voltage=u&current=x&output=w&speed-unit=rpm", "spell it"),
    ] {
        assert_has(&upload(&daemon, query, &file).problem(422), remedy);
    }
}
