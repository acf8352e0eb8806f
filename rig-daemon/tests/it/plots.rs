//! Figures, read back from their SVG and checked against the numbers they should show.

use rustix::process::Signal;
use serde_json::json;

use crate::support::*;

type Points = Vec<(f64, f64)>;

struct Drawing(String);

impl Drawing {
    #[track_caller]
    fn of(daemon: &Daemon, path: &str) -> Self {
        let reply = daemon.get(path);
        assert_eq!(reply.status, 200, "{}", reply.text);
        assert_eq!(reply.headers["content-type"], "image/svg+xml");
        Self(reply.text)
    }

    /// The corners of the series whose label starts so, in the axes' units.
    #[track_caller]
    fn series(&self, label: &str) -> Points {
        let svg = roxmltree::Document::parse(&self.0).unwrap();
        let is_wanted = |node: &roxmltree::Node| {
            node.attribute("data-label")
                .is_some_and(|own| own.starts_with(label))
        };
        let path = svg.descendants().find(is_wanted).expect(label);
        let panel = path
            .ancestors()
            .find(|node| node.has_attribute("data-left"))
            .unwrap();
        let number = |name| -> f64 {
            panel
                .attribute(format!("data-{name}").as_str())
                .unwrap()
                .parse()
                .unwrap()
        };
        let between = |low, high, share: f64| number(low) + share * (number(high) - number(low));
        let point = |text: &str| {
            let (x, y) = text.split('h').next().unwrap().split_once(' ').unwrap();
            let across = (x.parse::<f64>().unwrap() - number("left")) / number("width");
            let down = (y.parse::<f64>().unwrap() - number("top")) / number("height");
            (
                between("x-min", "x-max", across),
                between("y-max", "y-min", down),
            )
        };
        path.attribute("d")
            .unwrap()
            .split(['M', 'L'])
            .skip(1)
            .map(point)
            .collect()
    }
}

fn highest(points: &Points) -> (f64, f64) {
    *points.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

fn lowest(points: &Points) -> (f64, f64) {
    *points.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

#[test]
fn each_figure_of_a_characterization_agrees_with_its_analysis() {
    let daemon = Daemon::simulated();
    let run = daemon.run(json!({ "script": "characterize" }));
    let (analysis, verified) = (&run["analysis"], &run["analysis"]["verification"]);
    let draw = |figure| Drawing::of(&daemon, &format!("/runs/1/plot.svg?figure={figure}"));

    let fit = Drawing::of(&daemon, "/runs/1/plot.svg");
    let [measured_rpm, model_rpm] =
        ["measured", "model"].map(|label| highest(&fit.series(label)).1);
    // The highest reading may fall just after the step, and is one sample of the noise.
    let noise_rpm = step(&run, "up-3")["speed_noise_rpm"].as_f64().unwrap();
    assert_near(
        &step(&run, "up-3")["max_speed_rpm"],
        measured_rpm,
        2.0 * noise_rpm,
    );
    assert_near(&json!(model_rpm), measured_rpm, 20.0);

    let response = draw("step");
    let setpoint_rpm = step(&run, "trial-step")["setpoint_rpm"].as_f64().unwrap();
    let overshoot_pct = |label| {
        100.0 * (highest(&response.series(label)).1 - setpoint_rpm)
            / verified["step_rpm"].as_f64().unwrap()
    };
    assert_near(
        &verified["predicted_overshoot_pct"],
        overshoot_pct("predicted"),
        0.2,
    );
    assert_near(
        &verified["measured_overshoot_pct"],
        overshoot_pct("measured"),
        400.0 * noise_rpm / verified["step_rpm"].as_f64().unwrap(),
    );

    let setpoint_rpm = step(&run, "trial-load")["setpoint_rpm"].as_f64().unwrap();
    let dip_rpm = setpoint_rpm - lowest(&draw("load").series("predicted")).1;
    assert_near(&verified["predicted_dip_rpm"], dip_rpm, 0.2);

    let bode = draw("bode");
    let peak = 10_f64.powf(highest(&bode.series("sensitivity")).1 / 20.0);
    assert_near(&analysis["tuning"]["max_sensitivity"], peak, 0.02);
    let margin_deg = analysis["tuning"]["phase_margin_deg"].as_f64().unwrap();
    assert_has(&bode.0, &format!("phase margin {margin_deg:.0}°"));

    let (duty, speed_rpm) = highest(&draw("speed_duty").series("unloaded"));
    assert_near(&step(&run, "up-3")["mean_duty"], duty, 0.001);
    assert_near(&step(&run, "up-3")["mean_speed_rpm"], speed_rpm, 5.0);

    // Open loop has no setpoint to draw.
    let first_setpoint_s = draw("samples").series("setpoint")[0].0;
    let steps = analysis["steps"].as_array().unwrap();
    let closed_loop = steps.iter().find(|step| step["drive"] == "speed").unwrap();
    assert_near(&closed_loop["start_s"], first_setpoint_s, 0.03);
}

#[test]
fn a_run_is_drawn_alike_whether_its_dynamics_were_kept_or_are_fitted_again() {
    let mut daemon = Daemon::simulated();
    for high in [0.6, 0.7] {
        let step = |name, duty| format!("[[step]]\nname = '{name}'\nduty = {duty}\nhold = '2s'\n");
        daemon.run_toml(&format!(
            "name = 'rise'\n{}{}",
            step("low", 0.4),
            step("high", high)
        ));
    }
    let models = |daemon: &Daemon| {
        [1, 2].map(|id| Drawing::of(daemon, &format!("/runs/{id}/plot.svg")).series("model"))
    };
    let before = models(&daemon);
    assert_ne!(before[0], before[1]);
    daemon.restart(Signal::TERM);
    assert_eq!(models(&daemon), before);
}

#[test]
fn a_long_capture_keeps_its_spikes_at_every_zoom() {
    let daemon = Daemon::simulated();
    let rows = step_capture_rows(60_000, &[(41_234, 180.0), (41_235, -30.0)]);
    let file = format!("time_s,input,output\n{rows}");
    daemon
        .send("POST", "/api/v1/captures", &[], file.as_bytes())
        .json();
    for (window, within_s) in [("", 0.1), ("&from=20", 0.1), ("&from=41.2&to=41.3", 1e-4)] {
        let drawing = Drawing::of(&daemon, &format!("/runs/1/plot.svg?figure=samples{window}"));
        assert!(drawing.0.len() < 100_000, "{} bytes", drawing.0.len());
        let points = drawing.series("measured");
        for (drawn, (time_s, output)) in [
            (highest(&points), (41.234, 180.0)),
            (lowest(&points), (41.235, -30.0)),
        ] {
            assert_near(&json!(drawn.0), time_s, within_s);
            assert_near(&json!(drawn.1), output, 0.1);
        }
    }
}

#[test]
fn a_live_plot_grows_and_two_runs_are_overlaid_and_trended() {
    let daemon = Daemon::start(&simulated_rig("sim", "reference", 10));
    daemon.run_toml(&one_step("duty = 0.8\nhold = '2s'"));
    let id = daemon.submit_toml(&endless_script());
    let drawn_until = || {
        let points = Drawing::of(&daemon, "/runs/2/plot.svg?to=600").series("measured");
        points.last().map(|point| point.0)
    };
    let earlier_s = eventually("a first sample", drawn_until);
    eventually("the plot to grow", || {
        drawn_until().filter(|time_s| *time_s > earlier_s + 2.0)
    });
    assert_has(
        &daemon.get("/runs/2/report.html").problem(409),
        "has not ended",
    );
    daemon.post(&format!("/runs/{id}/cancel"), json!({}));
    assert_has(&daemon.get("/runs/2/report.html").text, "cancelled");

    let both = Drawing::of(&daemon, "/runs/2/plot.svg?overlay=1");
    assert_near(
        &json!(highest(&both.series("run 1")).1),
        0.8 * 2700.0,
        100.0,
    );
    assert_near(
        &json!(highest(&both.series("run 2")).1),
        0.4 * 2700.0,
        100.0,
    );

    let failing =
        one_step("duty = 0.5\nhold = '2s'\n[[check]]\nmetric = 'go.mean_speed_rpm'\nmax = 1");
    let run = daemon.run_toml(&failing);
    let trend = Drawing::of(&daemon, "/trends/plot.svg?metric=go.mean_speed_rpm");
    let [(failed_run, speed_rpm)] = trend.series("failed")[..] else {
        panic!("not one failed run: {}", trend.0);
    };
    assert_near(&run["id"], failed_run, 0.01);
    assert_near(&step(&run, "go")["mean_speed_rpm"], speed_rpm, 1.0);
    assert_near(&json!(trend.series("passed")[0].0), 1.0, 0.01);
}

#[test]
fn what_cannot_be_drawn_is_refused_with_its_reason() {
    let daemon = Daemon::simulated();
    daemon.run_toml(&one_step("coast = true\nhold = '100ms'"));
    for (query, status, reason) in [
        ("figure=fit", 409, "a fitted model"),
        ("figure=bode", 409, "recommended gains"),
        ("figure=step", 409, "change of setpoint"),
        ("figure=load", 409, "change of load"),
        ("figure=speed_duty", 409, "steady duty steps"),
        ("figure=bod", 400, "bode"),
        ("figure=fit&overlay=1", 422, "one run"),
        ("overlay=7", 404, "7"),
        ("from=2&to=1", 422, "less than `to`"),
        ("from=5", 422, "less than `to`"),
        ("from=NaN", 422, "NaN"),
        ("from=-1e308&to=1e308", 422, "1e12"),
        ("width=10", 400, "320"),
        ("form=1", 400, "from"),
    ] {
        assert_has(
            &daemon
                .get(&format!("/runs/1/plot.svg?{query}"))
                .problem(status),
            reason,
        );
    }
    for window in [
        "from=0&to=1e-320",
        "from=9e11&to=900000000000.0002",
        "from=-9e11&to=-8e11",
    ] {
        let drawing = Drawing::of(&daemon, &format!("/runs/1/plot.svg?{window}"));
        assert!(!drawing.0.contains("NaN"), "{window}");
    }
    assert_has(
        &daemon
            .get("/trends/plot.svg?metric=model.gain")
            .problem(409),
        "no matching run",
    );
    assert_has(
        &daemon
            .get("/trends/plot.svg?metric=model.gian")
            .problem(422),
        "model.gain",
    );
    daemon.send("DELETE", "/api/v1/runs/1", &[], &[]).json();
    daemon.get("/runs/1/plot.svg").problem(404);
}

#[test]
fn a_run_whose_samples_were_dropped_keeps_the_figures_that_need_none() {
    let daemon = Daemon::start(&format!(
        "keep_samples = '1s'\n{}",
        simulated_rig("sim", "reference", 50)
    ));
    daemon.run(json!({ "script": "characterize" }));
    eventually("the samples to go", || {
        daemon.get("/runs/1").json()["samples_dropped_at"]
            .as_str()
            .map(drop)
    });
    assert_has(&daemon.get("/runs/1/plot.svg").problem(410), "dropped");
    assert_has(
        &Drawing::of(&daemon, "/runs/1/plot.svg?figure=step").0,
        "predicted, not measured",
    );
    assert_has(
        &daemon.get("/runs/1/plot.svg?figure=bode&to=1").problem(422),
        "no time axis",
    );
    assert_eq!(
        daemon
            .get("/runs/1/report.html")
            .text
            .matches("<svg class=\"plot\"")
            .count(),
        4
    );
}

#[test]
fn a_window_beyond_the_fitted_stretch_shows_the_samples() {
    let daemon = Daemon::simulated();
    daemon.run_toml(
        "name = 'late'
        step = [
            { name = 'low', duty = 0.4, hold = '1s' },
            { name = 'high', duty = 0.6, hold = '1s' },
            { name = 'loop', speed_rpm = 1500, hold = '2s' },
        ]",
    );
    let plot = |window: &str| daemon.get(&format!("/runs/1/plot.svg?{window}")).text;
    assert_has(&plot("from=1&to=3"), "Data against model");
    assert_has(&plot("from=3&to=4"), "Whole run");
}
