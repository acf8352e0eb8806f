"""What goes wrong with a controller in mid-run."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
import stand_in
from plugged import Plugged, eventually

SPIN = "name = 'spin'\nstep = [{ name = 'go', duty = 0.25, hold = '100s' }]"


def command(folder, **quirks):
    # With no watchdog to speak of, only the daemon can stop it.
    quirks = {"watchdog_s": 1e6, "state_file": str(folder / "state")} | quirks
    return [sys.executable, stand_in.__file__, json.dumps(quirks)]


def is_on(folder):
    return (folder / "state").read_text().endswith("on\n")


@pytest.mark.parametrize(
    ("quirks", "code", "words"),
    [
        ({"mishap": "reset"}, "device_reset", "has restarted"),
        ({"mishap": "reset", "boot_s": 1.5}, "device_reset", "has restarted"),
        ({"mishap": "silence"}, "device_silent", "has sent no line like"),
        ({"mishap": "endless"}, "device_garbled", "never ends the line"),
        ({"mishap": "flood"}, "device_flood", "have it print less"),
    ],
)
def test_it_ends_in_its_cause_with_the_motor_stopped(start_daemon, tmp_path, quirks, code, words):
    with Plugged(command(tmp_path, **quirks), tmp_path / "port"):
        daemon = start_daemon("file = 'uno'\nport = 'port'")
        run = daemon.run(script_toml=SPIN)
        assert (run["state"], run["verdict"], run["failure"]["code"]) == ("error", None, code)
        assert words in run["failure"]["message"] and run["samples"]["count"] > 20
        eventually(lambda: not is_on(tmp_path))
        assert (tmp_path / "state").read_text().split() == ["off", "on", "off"]
        status = Path(f"/proc/{daemon.process.pid}/status").read_text()
        assert int(re.search(r"RssAnon:\s*(\d+)", status)[1]) < 40_000


def test_an_unplugged_device_ends_the_run_and_is_stopped_when_it_is_back(start_daemon, tmp_path):
    with Plugged(command(tmp_path), tmp_path / "port") as device:
        daemon = start_daemon("file = 'uno'\nport = 'port'")
        run = daemon.call("runs", {"script_toml": SPIN})
        eventually(lambda: is_on(tmp_path))
        device.unplug()
        assert daemon.wait(run["id"])["failure"]["code"] == "unplugged"
        assert daemon.call("rigs")["rigs"][0]["state"] == "offline"
    (tmp_path / "state").write_text("")
    # It comes back driving, as one that had lost only its cable would.
    with Plugged(command(tmp_path), tmp_path / "elsewhere") as device:
        os.write(device.slave, b"P 60\n")
        eventually(lambda: is_on(tmp_path))
        (tmp_path / "elsewhere").rename(tmp_path / "port")
        eventually(lambda: not is_on(tmp_path))
        eventually(lambda: daemon.call("rigs")["rigs"][0]["state"] == "idle")


@pytest.mark.parametrize("ending", ["rigctl stop", "rigctl cancel 1", "kill $DAEMON"])
def test_each_way_to_end_a_run_stops_the_device(start_daemon, tmp_path, ending):
    with Plugged(command(tmp_path), tmp_path / "port"):
        daemon = start_daemon("file = 'uno'\nport = 'port'")
        daemon.call("runs", {"script_toml": SPIN})
        eventually(lambda: is_on(tmp_path))
        assert daemon.shell(ending, DAEMON=str(daemon.process.pid)).returncode == 0
        eventually(lambda: not is_on(tmp_path))


def test_a_child_dies_with_the_daemon(start_daemon, tmp_path):
    lingers = "echo $$ >pid; while :; do echo t=1 pwm=0 rpm=0 || :; sleep 0.1; done"
    daemon = start_daemon(f"""file = 'uno'\ncommand = ['sh', '-c', "trap '' PIPE; {lingers}"]""")
    child = Path(f"/proc/{int((tmp_path / 'pid').read_text())}/cwd")
    assert os.path.exists(child)
    daemon.process.kill()
    eventually(lambda: not os.path.exists(child))


def test_conform_finds_a_watchdog_that_is_later_than_its_file_says(start_daemon, tmp_path):
    daemon = start_daemon("file = 'uno'\nsimulate = true")
    with Plugged(command(tmp_path, watchdog_s=2), tmp_path / "port"):
        checked = daemon.shell("rigctl conform port --device uno --json")
        found = json.loads(checked.stdout)
        assert checked.returncode == 3 and found["watchdog_s"] == pytest.approx(2, abs=0.3), found
        assert not is_on(tmp_path)
