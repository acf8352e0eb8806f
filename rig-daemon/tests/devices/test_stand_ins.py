"""Controllers with each quirk of real ones, side by side on one daemon."""

import base64
import json
import sys
from pathlib import Path

import pytest
import stand_in
from programs import ROOT, Daemon

UNO = (ROOT / "configs/devices/uno.toml").read_text()
WRITES, READ = UNO.split("[[read]]")
NO_CLOCK = "line = 'pwm={duty} rpm={speed_rpm}'\nscale = { duty = 255 }"
BARE = "line = '{speed_rpm}'"
ELECTRICS = READ.replace('{speed_rpm}"', '{speed_rpm} i={current_a} v={bus_v}"')
# The quirks of each, and the `[[read]]` of its file.
KINDS = {
    "no-clock": ({"line": "pwm={pwm} rpm={rpm:.1f}"}, NO_CLOCK),
    "speed-alone": ({"line": "{rpm:.0f}"}, BARE),
    "20-hz": ({"print_ms": 50}, READ),
    "1-khz": ({"print_ms": 1, "period_ms": 1}, READ),
    "crlf": ({"ending": "\r\n"}, READ),
    "banner": ({"banner": True}, READ),
    "slow-boot": ({"boot_s": 2}, READ),
    "garbled": ({"garbled": 0.01}, READ),
    "asked": ({"line": "{rpm:.1f}", "print_ms": 0}, f"{BARE}\nask = '?'\nevery = '10ms'"),
    "electrics": ({"line": stand_in.Quirks.line + " i={amps:.3f} v={volts}"}, ELECTRICS),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder, config = tmp_path_factory.mktemp("lab"), ""
    for kind, (quirks, read) in KINDS.items():
        writes = WRITES.replace('"10ms"', f'"{quirks.get("period_ms", 10)}ms"')
        (folder / f"{kind}.toml").write_text(f"timeout = '3s'\n{writes}[[read]]\n{read}")
        (folder / f"{kind}.json").write_text(json.dumps(quirks))
        command = [sys.executable, str(Path(stand_in.__file__)), f"{kind}.json"]
        config += f"""[[rig]]\nname = '{kind}'\nprofile = 'reference'
            flash.command = ['cp', '{{image}}', '{kind}.json']
            device = [{{ file = '{kind}.toml', command = {command} }}]\n"""
    daemon = Daemon(folder, config)
    yield daemon
    daemon.end()


def on_each(lab, request):
    ids = {kind: lab.call("runs", {"rig": kind, **request(kind)})["id"] for kind in KINDS}
    return {kind: lab.wait(run_id) for kind, run_id in ids.items()}


@pytest.fixture(scope="module")
def characterized(lab):
    return on_each(lab, lambda _: {"script": "characterize"})


@pytest.fixture(scope="module")
def compared(lab, characterized):
    """Each against its own baseline: as it was, and with a third of its Kp."""
    for kind, run in on_each(lab, lambda _: {"script": "speed-response"}).items():
        lab.call(f"baselines/{kind}", {"run": run["id"]}, "PUT")

    def request(kind, **changes):
        image = json.dumps(KINDS[kind][0] | changes).encode()
        flashed = {"firmware": base64.b64encode(image).decode()} if changes else {}
        return {"script": "speed-response", "baseline": kind, **flashed}

    same = on_each(lab, request)
    return same, on_each(lab, lambda kind: request(kind, kp=stand_in.Quirks.kp / 3))


@each_kind
def test_its_motor_is_characterized(characterized, kind):
    run = characterized[kind]
    assert run["verdict"] == "pass", run["failure"]
    analysis, model = run["analysis"], run["analysis"]["model"]
    errors = [
        model["gain"]["value"] / stand_in.GAIN_RPM - 1,
        model["ramp_time_s"]["value"] / stand_in.RAMP_TIME_S - 1,
    ]
    print(
        f"\n{kind}: gain {errors[0]:+.1%}, ramp time {errors[1]:+.1%}, delay {model['delay_s']},",
        f"{run['samples']}, {analysis['verification']['outcome']},",
        [warning["cause"] for warning in analysis["warnings"]],
    )
    assert abs(errors[0]) < 0.03 and abs(errors[1]) < 0.08
    assert analysis["controller"]["kp"] == pytest.approx(255 * analysis["tuning"]["kp"])
    assert any(step["gains"] for step in analysis["steps"])


@each_kind
def test_it_passes_its_baseline_and_fails_it_with_a_third_of_its_kp(compared, kind):
    same, detuned = (runs[kind] for runs in compared)
    assert same["verdict"] == "pass", (same["failure"], same["baseline"])
    assert detuned["verdict"] == "fail", detuned["failure"]
    moved = {change["metric"] for change in detuned["baseline"]["changes"] if not change["passed"]}
    assert moved & {"up.overshoot_pct", "up.rise_time_s"}


@pytest.mark.parametrize("kind", ["crlf", "20-hz", "no-clock", "speed-alone", "asked"])
def test_the_delays_interval_holds_the_controllers_own(characterized, kind):
    """Half of the 10 ms that its speed is the mean of, and the winding's millisecond."""
    analysis = characterized[kind]["analysis"]
    delay = analysis["model"]["delay_s"]
    assert delay["low"] <= 0.006 <= delay["high"] + stand_in.STEP_S
    assert "link_in_delay" in [warning["cause"] for warning in analysis["warnings"]]


def test_lost_lines_are_counted_and_other_lines_are_logged(characterized):
    garbled = characterized["garbled"]["samples"]
    assert 0.003 < garbled["lost"] / garbled["count"] < 0.025
    assert characterized["crlf"]["samples"]["lost"] == 0
    assert characterized["banner"]["log"] == ["uno: ok"]


def test_current_and_volts_give_the_constants(characterized):
    constants = characterized["electrics"]["analysis"]["constants"]
    truth = {"resistance_ohm": stand_in.OHM, "ke_v_s_per_rad": stand_in.KE}
    for name, value in (truth | {"inertia_kg_m2": stand_in.INERTIA}).items():
        print(name, constants[name])
        assert constants[name]["value"] == pytest.approx(value, rel=0.08)
    assert "constants" not in characterized["crlf"]["analysis"]


def test_the_code_is_for_the_controllers_own_period_and_units(lab, characterized):
    run = characterized["crlf"]
    found = json.loads(lab.shell(f"rigctl code --run {run['id']} --language c --json").stdout)
    assert found["loop"]["period_s"] == 0.01
    assert found["kp"] == pytest.approx(run["analysis"]["controller"]["kp"], rel=0.1)
