"""Every command in the manual is run, or excused here by name.

A page's commands run in order, in a folder that holds `configs`, `step.csv` and `scope.mat`, or
for the README only what ships. The daemon has the rig `sim`, two runs of `smoke.toml`, and the
first of them as the baseline `golden`.
"""

import math
import re
import shutil
from urllib.parse import urlsplit

import numpy as np
import pytest
from manual import PAGES, commands, mentions
from programs import ROOT, simulated_rig
from scipy.io import savemat

# Only these are sure to reach nothing but the test's own daemon. An `export` ends with its line.
RUNNABLE = re.compile(r"(rigctl (?!simulate|.*--url)|curl |export )")
EXCUSED = {
    r"cargo test ": "the step `rust` runs it",
    r"(\w+=\S+ )?cargo xtask firmware|qemu-system-arm ": "the step `firmware` does the same",
    r"cargo (install|xtask package|run .* --demo)|sudo dpkg ": "the step `install` does the same",
    r"sudo(edit| systemctl) ": "it needs the service, under systemd",
    r"rigctl (device try|conform .*--device) ": "it needs a device; the step `devices` has one",
    r"(?s)(#!.*\n)?probe-rs ": "it flashes a board",
}
# What a command needs a bench for, and what takes its place.
STAND_INS = {
    r"--rig bench-\d": "--rig sim",
    r"--firmware \S+": "",
    # The first run of a page that starts from nothing.
    r"(baseline set (demo|pump)) 1": r"\1 3",
}


@pytest.fixture
def rigs():
    return simulated_rig("sim", 50)


def step_csv():
    """The file that docs/captures.md describes."""
    rows = ["Zeit (ms);Spannung (V);Drehzahl (1/min);Temperatur (°C)"]
    for time_ms in range(0, 2000, 5):
        speed_rpm = 1350 * (1 - math.exp(-max(time_ms - 215, 0) / 150))
        rows.append(f"{time_ms};{12 * (time_ms >= 200)};{speed_rpm:.1f};21".replace(".", ","))
    return "\r\n".join(rows).encode("windows-1252")


def scope_mat():
    """The same step, as Simulink's "Structure With Time"."""
    time_s = np.arange(400) * 0.005
    speed_rpm = 1350 * (1 - np.exp(-np.maximum(time_s - 0.215, 0) / 0.15))
    rows = [(12.0 * (time_s >= 0.2), ""), (speed_rpm, "speed")]
    signals = np.array(rows, dtype=[("values", object), ("label", object)])
    return {"ScopeData": {"time": time_s, "signals": signals}}


def furnish(daemon, page):
    shutil.copytree(ROOT / "configs", daemon.folder / "configs")
    smoke = shutil.copy(ROOT / "configs/ci/smoke.toml", daemon.folder)
    if page != ROOT / "README.md":
        (daemon.folder / "step.csv").write_bytes(step_csv())
        savemat(daemon.folder / "scope.mat", scope_mat(), oned_as="column")
    # Whichever address a command names, curl connects to the daemon, and a refusal fails it.
    settings = f'connect-to = "::{urlsplit(daemon.url).netloc}"\nfail-with-body\n'
    (daemon.folder / ".curlrc").write_text(settings)
    seeded = daemon.shell(f"rigctl run {smoke}; rigctl run {smoke}; rigctl baseline set golden 1")
    assert seeded.returncode == 0, seeded


def is_excused(command):
    return any(re.match(pattern, command) for pattern in EXCUSED)


@pytest.mark.parametrize("page", [it for it in PAGES if any(commands(it))], ids=lambda it: it.name)
def test_the_commands_of_a_page_succeed(daemon, page):
    furnish(daemon, page)
    for command in commands(page):
        if is_excused(command):
            continue
        assert RUNNABLE.match(command), f"`{command}` must be made runnable, or be excused"
        for pattern, stand_in in STAND_INS.items():
            command = re.sub(pattern, stand_in, command)
        result = daemon.shell(command, CURL_HOME=str(daemon.folder))
        assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"


def test_the_subcommands_and_options_that_sentences_mention_exist(daemon):
    spans = {span for page in PAGES for span in mentions(page)}
    subcommand = re.compile(r"rigctl( [a-z][a-z-]*){1,2}\b")
    named = [match for span in spans if (match := subcommand.match(span))]
    assert named
    for match in named:
        result = daemon.shell(f"{match[0]} --help")
        assert result.returncode == 0, f"{match.string}\n{result.stderr}"
        for option in re.findall(r"--[a-z-]+", match.string):
            assert option in re.findall(r"--[a-z-]+", result.stdout), match.string
