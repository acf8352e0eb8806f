"""Sketches on the real Arduino core, under simavr."""

import json
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from plugged import Plugged, eventually
from programs import DAEMON, ROOT

AVR = Path("/usr/share/arduino/hardware/arduino/avr")
CORE = AVR / "cores/arduino"
FLAGS = "-mmcu=atmega328p -DF_CPU=16000000L -DARDUINO=10819 -DDECIMAL_DIG=9 -Os -ffunction-sections"
FLAGS = [*FLAGS.split(), "-I", CORE, "-I", AVR / "variants/standard"]
SKETCH = (ROOT / "configs/devices/uno/uno.ino").read_text()
# The motor of uno.c.
DAMPING = 0.085**2 + 4 * 1e-5
GAIN_RPM, RAMP_TIME_S, WINDING_S = 24 * 0.085 / DAMPING * 30 / math.pi, 2.7e-4 * 4 / DAMPING, 1.5e-3


class Toolchain:
    def __init__(self, folder):
        self.folder, self.uno = folder, folder / "uno"
        here = Path(__file__).parent
        harness = ["cc", "-O2", "-Wall", "-Werror", here / "uno.c", "-lsimavr", "-lm", "-o", "uno"]
        subprocess.run(harness, cwd=folder, check=True)
        for compiler, kind in [("avr-gcc", "c"), ("avr-g++ -std=gnu++11 -fno-exceptions", "cpp")]:
            sources = CORE.glob(f"*.{kind}")
            subprocess.run(
                [*compiler.split(), "-w", *FLAGS, "-c", *sources], cwd=folder, check=True
            )
        subprocess.run(["avr-ar", "rcs", "core.a", *folder.glob("*.o")], cwd=folder, check=True)

    def build(self, sketch, image):
        source = image.with_suffix(".cpp")
        source.write_text(sketch)
        flags = [*FLAGS, "-std=gnu++11", "-Wall", "-Wextra", "-Werror", "-include", "Arduino.h"]
        libraries = [self.folder / "core.a", "-lm", "-Wl,--gc-sections"]
        subprocess.run(["avr-g++", *flags, source, *libraries, "-o", image], check=True)
        return image


@pytest.fixture(scope="module")
def toolchain(tmp_path_factory):
    return Toolchain(tmp_path_factory.mktemp("core"))


def test_our_sketch_is_characterized_and_a_third_of_its_kp_is_caught(
    toolchain, start_daemon, tmp_path
):
    toolchain.build(SKETCH, tmp_path / "flashed.elf")
    toolchain.build(SKETCH.replace("OWN_KP = ", "OWN_KP = 1.0 / 3 * "), tmp_path / "detuned.elf")
    daemon = start_daemon(
        f"file = 'uno'\ncommand = ['{toolchain.uno}', 'flashed.elf', 'log']",
        "flash.command = ['cp', '{image}', 'flashed.elf']",
    )
    run = daemon.run(script="characterize")
    assert run["verdict"] == "pass", run["failure"]
    model, trial = run["analysis"]["model"], run["analysis"]["verification"]
    print(f"\ngain {GAIN_RPM:.0f} and ramp time {RAMP_TIME_S:.4f} are found as {model}; {trial}")
    assert model["gain"]["value"] == pytest.approx(GAIN_RPM, rel=0.03)
    assert model["ramp_time_s"]["value"] == pytest.approx(RAMP_TIME_S, rel=0.08)
    assert trial["outcome"] == "proven"

    golden = daemon.shell("rigctl run speed-response && rigctl baseline set golden 2")
    assert golden.returncode == 0, golden
    same = daemon.shell("rigctl run speed-response --baseline golden")
    assert same.returncode == 0, same
    flags = "--baseline golden --firmware detuned.elf --junit out.xml"
    detuned = daemon.shell(f"rigctl run speed-response {flags}")
    assert detuned.returncode == 1 and "up.overshoot_pct" in detuned.stdout, detuned
    assert "up.overshoot_pct" in (tmp_path / "out.xml").read_text().split("<failure", 1)[1]


def test_our_sketch_stops_within_its_watchdog_once_the_daemon_is_killed(
    toolchain, start_daemon, tmp_path
):
    image, log = toolchain.build(SKETCH, tmp_path / "sketch.elf"), tmp_path / "log"

    def rows():
        return [line.split() for line in log.read_text().split("\n")[:-1]]

    with Plugged([toolchain.uno, image, log], tmp_path / "port"):
        daemon = start_daemon("file = 'uno'\nport = 'port'")
        script = "name = 'spin'\nstep = [{ name = 'go', duty = 0.25, hold = '100s' }]"
        daemon.call("runs", {"script_toml": script})
        # For longer than its watchdog, which the daemon must keep feeding.
        eventually(lambda: sum(row[2] == "1" for row in rows()) > 1500)
        daemon.process.kill()
        eventually(lambda: rows()[-1][2] == "0")
        driven = [row for row in rows() if row[2] == "1"]
        assert len(driven) == round(1000 * (float(driven[-1][0]) - float(driven[0][0]))) + 1
        assert 0.99 < float(driven[-1][0]) - float(driven[-1][3]) < 1.01

        found = json.loads(daemon.shell("rigctl conform port --device uno --json").stdout)
        assert found["passed"] and found["watchdog_s"] == pytest.approx(1, abs=0.15), found


@pytest.mark.parametrize("period_ms", [2, 10])
def test_the_code_that_rigctl_writes_closes_its_loop_as_predicted(toolchain, tmp_path, period_ms):
    flags = f"""code --json --gain {GAIN_RPM} --ramp-time {RAMP_TIME_S}s --delay {WINDING_S}s
        --period {period_ms}ms --output-max 255 --counts-per-rev 32 --measure edges
        --speed-filter 3ms --language arduino"""
    found = json.loads(subprocess.check_output([DAEMON.with_name("rigctl"), *flags.split()]))
    # At half of full speed, which the prediction is for, and by too little to saturate the output.
    step_rpm = min(100, 80 / found["kp"])
    steps = f"void loop() {{ setpoint = 1300 + (millis() > 2000) * {step_rpm};"
    image = toolchain.build(found["code"].replace("void loop() {", steps), tmp_path / "pi.elf")
    subprocess.run([toolchain.uno, image, tmp_path / "log", "3"], check=True)
    rpm = np.loadtxt(tmp_path / "log")[:, 1]
    before, after = rpm[1800:2000].mean(), rpm[2800:].mean()
    overshoot_pct = 100 * (rpm[2000:].max() - after) / (after - before)
    print(f"\novershoot {overshoot_pct:.1f}%, predicted {found['overshoot_pct']:.1f}%")
    assert after == pytest.approx(1300 + step_rpm, rel=0.005)
    assert overshoot_pct == pytest.approx(found["overshoot_pct"], abs=5)
