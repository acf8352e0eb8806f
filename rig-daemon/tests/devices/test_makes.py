"""The built-in files, each against a stand-in that speaks as its maker's manual says."""

import sys
from pathlib import Path

import pytest
from plugged import Plugged
from programs import ROOT

MAKES = str(Path(__file__).with_name("makes.py"))
HOLD = """name = 'hold'
step = [{ name = 'go', DRIVE, hold = '1.5s' }]
check = [{ metric = 'go.mean_speed_rpm', value = 600, tolerance = '2%' }]"""


@pytest.mark.parametrize(
    ("make", "drive"),
    [
        ("simplefoc", "speed_rpm = 600"),
        ("odrive", "speed_rpm = 600"),
        ("roboteq", "duty = 0.25"),
        ("vesc", "duty = 0.25"),
        ("vesc", "speed_rpm = 600"),
    ],
)
def test_it_is_driven_in_its_own_units_twice_over(start_daemon, tmp_path, make, drive):
    bridge = [sys.executable, str(ROOT / "configs/devices/vesc.py"), "port", "7"]
    address = f"command = {bridge}" if make == "vesc" else "port = 'port'"
    with Plugged([sys.executable, MAKES, make], tmp_path / "port"):
        daemon = start_daemon(f"file = '{make}'\n{address}")
        for _ in range(2):
            run = daemon.run(script_toml=HOLD.replace("DRIVE", drive))
            assert run["verdict"] == "pass", (run["failure"], run["checks"])
            assert "unknown" not in str(run.get("log"))
    assert any("no watchdog" in it for it in run["limitations"]) == (make == "simplefoc")
