//! A database that is locked, damaged, newer, moved, or wanted by a second daemon.

use std::fs;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use super::*;

fn lock(daemon: &Daemon) -> Database {
    let mut database = Database::open(daemon.folder.path());
    database.query("BEGIN IMMEDIATE");
    database
}

#[test]
fn a_short_lock_costs_nothing_and_a_long_one_ends_the_run_with_its_cause() {
    let mut bench = Bench::on(Line::new("reference", 5.0));
    let (earlier, id) = (StoredRun::make(&bench.daemon), bench.spin());
    let run_on_for = |samples| {
        let sent = bench.line.tap().sample_count() as u64;
        bench.daemon.wait_for_samples(id, sent + samples);
    };
    let short = lock(&bench.daemon);
    run_on_for(500);
    short.close();
    run_on_for(1000);
    let sent_before = bench.line.tap().programs[1].len() as u64;
    eventually("the samples to be stored", || {
        (samples_csv(&bench.daemon, id).lines().count() as u64 > sent_before).then_some(())
    });

    let long = lock(&bench.daemon);
    let run = bench.daemon.wait(id);
    assert_has(assert_ended(&run, "error", "storage"), "holds a lock");
    assert!(run["samples"]["count"].as_u64() >= Some(sent_before));
    bench.assert_bridge_goes_off("stop");
    bench.assert_samples_are_true(&run, 1);
    earlier.assert_unharmed(&bench.daemon);

    long.close();
    assert_eq!(bench.daemon.restart(Signal::TERM), Some(0));
    assert_eq!(bench.daemon.wait(id), run);
}

#[test]
fn a_stop_does_not_wait_for_a_locked_database_and_is_stored_later() {
    let mut bench = Bench::on(Line::new("reference", 5.0));
    let id = bench.spin();
    let mut database = lock(&bench.daemon);
    let asked = Instant::now();
    let rig = bench.daemon.post("/rigs/bench/stop", json!({})).json();
    // Only the reply waits, and not for long: a stop that it confirms should outlast a crash.
    assert!(asked.elapsed() >= Duration::from_millis(200));
    assert_eq!(rig["live"]["bridge_on"], false);

    database.query("ROLLBACK");
    assert_ended(&bench.daemon.wait(id), "cancelled", "stopped");
    eventually("the stop to be stored", || {
        database.query("SELECT rig FROM stopped_rigs").pop()
    });
    bench.daemon.restart(Signal::KILL);
    assert_eq!(bench.daemon.rig()["fault"]["code"], "stopped");
}

#[test]
fn a_run_that_cannot_be_stored_is_refused_and_nothing_moves() {
    let bench = Bench::new();
    let database = lock(&bench.daemon);
    let refusal = bench.daemon.post("/runs", json!({ "script": "self-test" }));
    assert_has(&refusal.problem(503), "holds a lock");
    database.close();
    bench.assert_recovers();
    assert_eq!(bench.line.tap().starts_this_session, 1);
}

#[test]
fn a_damaged_newer_or_foreign_database_is_refused_and_left_as_it_is() {
    let mut daemon = Daemon::simulated();
    let earlier = StoredRun::make(&daemon);
    daemon.process.end(Signal::TERM);
    let (folder, path) = (daemon.folder.path(), daemon.folder.path().join("rig.db"));
    let sound = fs::read(&path).unwrap();
    let after = |sql| {
        let mut database = Database::open(folder);
        database.query(sql);
        database.close();
        let changed = fs::read(&path).unwrap();
        fs::write(&path, &sound).unwrap();
        changed
    };
    let cases = [
        (b"time_s,duty\n".repeat(400), "is damaged"),
        (sound[..sound.len() / 2].to_vec(), "is damaged"),
        ([&sound[..100], &[0xff; 400], &sound[500..]].concat(), "is damaged"),
        (
            after("INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
                   VALUES (999, 'later', 1, x'00', 0)"),
            "from a newer release",
        ),
        (after("ALTER TABLE runs RENAME TO invoices"), "belongs to another program"),
    ];
    for (bytes, expected) in cases {
        fs::write(&path, &bytes).unwrap();
        assert_has(&refusal_to_start(folder), expected);
        assert!(fs::read(&path).unwrap() == bytes, "the file was changed");
    }
    fs::write(&path, &sound).unwrap();
    daemon.relaunch();
    earlier.assert_unharmed(&daemon);
}

#[test]
fn damage_to_one_run_is_reported_and_stays_with_that_run() {
    let daemon = Daemon::simulated();
    let long = daemon.run_toml(&one_step("duty = 0.2\nhold = '5s'"));
    assert_eq!(long["id"], 1);
    let other = StoredRun::make(&daemon);
    Database::open(daemon.folder.path()).query(
        "UPDATE chunks SET data = substr(data, 1, length(data) - 1)
         WHERE run_id = 1 AND count_after = 5000",
    );

    let cause = "run 1 has unreadable samples";
    assert_has(&daemon.get("/runs/1/samples.csv").problem(500), cause);
    assert_has(
        &daemon.post("/runs/1/analyses", json!({})).problem(500),
        cause,
    );
    let events = daemon.get("/runs/1/events").text;
    assert_has(events.split_once("event: problem").unwrap().1, cause);
    assert_eq!(daemon.wait(1), long);
    other.assert_unharmed(&daemon);
    StoredRun::make(&daemon);
}

#[test]
fn a_damaged_page_that_a_run_meets_stops_the_motor_and_leaves_the_results() {
    let mut bench = Bench::new();
    let earlier = StoredRun::make(&bench.daemon);
    bench.daemon.process.end(Signal::TERM);
    let mut database = Database::open(bench.daemon.folder.path());
    let offset = database.query(
        "SELECT format('%d', (rootpage - 1) * page_size) FROM sqlite_schema, pragma_page_size
         WHERE name = 'chunks'",
    );
    database.close();
    let path = bench.daemon.folder.path().join("rig.db");
    let mut bytes = fs::read(&path).unwrap();
    bytes[offset[0].parse().unwrap()..][..512].fill(0xff);
    fs::write(&path, bytes).unwrap();
    bench.daemon.relaunch();

    let run = bench.daemon.run_toml(&endless_script());
    assert_has(assert_ended(&run, "error", "storage"), "is damaged");
    bench.assert_bridge_goes_off("stop");
    assert_eq!(bench.daemon.wait(earlier.id), earlier.run);
}

#[test]
fn no_run_is_written_to_a_database_that_has_lost_its_name() {
    let mut bench = Bench::new();
    let (earlier, id) = (StoredRun::make(&bench.daemon), bench.spin());
    let [path, aside] = ["rig.db", "aside.db"].map(|name| bench.daemon.folder.path().join(name));
    fs::rename(&path, &aside).unwrap();
    bench.assert_bridge_goes_off("stop");
    let refusal = bench.daemon.post("/runs", json!({ "script": "self-test" }));
    assert_has(&refusal.problem(500), "was moved");

    fs::rename(&aside, &path).unwrap();
    assert_eq!(bench.daemon.restart(Signal::TERM), Some(0));
    assert_has(
        assert_ended(&bench.daemon.wait(id), "error", "storage"),
        "was moved",
    );
    earlier.assert_unharmed(&bench.daemon);
}

#[test]
fn a_second_daemon_on_the_same_file_is_refused_by_any_name() {
    let bench = Bench::new();
    let (id, folder) = (bench.spin(), bench.daemon.folder.path());
    let elsewhere = tempfile::tempdir().unwrap();
    write(
        elsewhere.path(),
        "config.toml",
        simulated_rig("sim", "reference", 1),
    );
    std::os::unix::fs::symlink(folder.join("rig.db"), elsewhere.path().join("rig.db")).unwrap();
    for folder in [folder, elsewhere.path()] {
        assert_has(&refusal_to_start(folder), "another daemon is using");
    }
    let run = bench
        .daemon
        .post(&format!("/runs/{id}/cancel"), json!({}))
        .json();
    assert_ended(&run, "cancelled", "cancelled");
    assert_eq!(run["samples"]["lost"], 0);
}
