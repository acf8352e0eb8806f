"""The built-in supplies against other people's simulators and drivers, and their failures."""

import socketserver
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from koradctl.psu import PowerSupply as Korad
from labmcp_bench_psu.simulator import RigolSimulator, SiglentSimulator
from plugged import eventually
from pymeasure.adapters import FakeAdapter
from pymeasure.instruments.keysight import KeysightE36312A
from pymeasure.instruments.rohdeschwarz.hmp import HMP4040

BOARD = "simulate = true\nsupply_v = 24"
AT_20_V = """name = 'at-20'
step = [{ name = 'go', duty = 0.3, hold = 'HOLD', set = { supply_v = 20 } }]"""


@contextmanager
def serving(answer, ending=b"\n"):
    """A supply on the LAN. Without a line ending, each packet is a command."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while line := self.rfile.readline() if ending else self.request.recv(100):
                if reply := answer(line.decode().strip()):
                    self.wfile.write(reply.encode() + ending)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"port = 'tcp://127.0.0.1:{server.server_address[1]}'"
        server.shutdown()


def means(run):
    assert run["verdict"] == "pass", run["failure"]
    channels = run["analysis"]["steps"][-1]["channels"]
    return [channels["mean_supply_v"], channels["mean_supply_a"]]


@pytest.mark.parametrize(
    ("file", "kind", "model"),
    [("rigol-dp800", RigolSimulator, "DP832"), ("siglent-spd3303x", SiglentSimulator, "SPD3303X")],
)
def test_it_works_against_someone_elses_simulator(start_daemon, file, kind, model):
    supply = kind(model, loads=(40.0,))
    output = supply.outputs[1]
    output.on = True
    with serving(supply.handle) as port:
        daemon = start_daemon(f"file = '{file}'\n{port}", BOARD)
        eventually(lambda: not output.on)
        run = daemon.run(script_toml=AT_20_V.replace("HOLD", "2s"))
        assert means(run) == pytest.approx([20, 0.5], rel=0.005)
        eventually(lambda: not output.on)
    assert supply.error_queue == []


class Recording(FakeAdapter):
    def __init__(self):
        super().__init__()
        self.lines = []

    def _write(self, command, **_):
        self.lines.append(command)

    def _read(self):
        return "1"


def by_keysights_driver():
    output = KeysightE36312A(adapter := Recording()).ch_2
    output.voltage_setpoint, output.output_enabled, output.output_enabled = 20, True, False
    assert output.voltage == output.current
    return adapter.lines


def by_hmps_driver():
    supply = HMP4040(adapter := Recording())
    supply.selected_channel, supply.selected_channel_active = 1, True
    supply.voltage, supply.output_enabled, supply.output_enabled = 20, True, False
    assert supply.measured_voltage == supply.measured_current
    return adapter.lines


def by_korads_driver():
    lines = []
    supply = Korad(SimpleNamespace(write=lambda it: lines.append(it.decode()), read=lambda _: b"1"))
    supply.set_voltage_setpoint(20)
    supply.set_output_state(True)
    supply.set_output_state(False)
    supply.get_output_readings()
    return lines


@pytest.mark.parametrize(
    ("file", "driver", "ending", "stray"),
    [
        ("keysight-e36312a", by_keysights_driver, b"\n", ""),
        ("rs-hmp", by_hmps_driver, b"\n", ""),
        ("korad-ka3005p", by_korads_driver, b"", "K"),
    ],
)
def test_it_sends_what_a_published_driver_sends(start_daemon, file, driver, ending, stray):
    *_, on, off, volts, amps = published = driver()
    sent = []

    def answer(line):
        sent.append(line)
        is_on = next((it for it in reversed(sent) if it in (on, off)), off) == on
        return {volts: f"{20 * is_on:05.2f}", amps: f"{0.5 * is_on:.3f}{stray}"}.get(line)

    with serving(answer, ending) as port:
        daemon = start_daemon(f"file = '{file}'\n{port}", BOARD)
        run = daemon.run(script_toml=AT_20_V.replace("HOLD", "2s"))
        assert means(run) == pytest.approx([20, 0.5])
    # On a busy machine, two commands with no ending may be read as one.
    for line in sorted(published, key=len, reverse=True):
        assert any(line in it for it in sent), line
        sent = [it.replace(line, "") for it in sent]
    assert not any(sent)


def unplug(_supply, _line):
    raise ConnectionError


def lag(supply, line):
    time.sleep(1.5 * line.endswith("CH1"))
    return supply.handle(line)


def limit(supply, line):
    supply.outputs[1].set_i = 0.3
    return supply.handle(line)


def babble(supply, line):
    return supply.handle(line) and "E#R?"


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (unplug, "unplugged"),
        (lag, "device_silent"),
        (limit, "supply_current_limit"),
        (babble, "device_garbled"),
    ],
)
def test_a_supply_that_fails_is_the_rigs_fault(start_daemon, mishap, code):
    supply, has_failed = RigolSimulator("DP832", loads=(40.0,)), threading.Event()

    def answer(line):
        return mishap(supply, line) if has_failed.is_set() else supply.handle(line)

    with serving(answer) as port:
        daemon = start_daemon(f"file = 'rigol-dp800'\n{port}", BOARD)
        run_id = daemon.call("runs", {"script_toml": AT_20_V.replace("HOLD", "100s")})["id"]
        eventually(lambda: (daemon.call(f"runs/{run_id}")["progress"] or {}).get("step") == "go")
        has_failed.set()
        run = daemon.wait(run_id)
        assert (run["state"], run["verdict"], run["failure"]["code"]) == ("error", None, code)
        assert "rigol-dp800" in run["failure"]["message"]
        eventually(lambda: not daemon.call("rigs")["rigs"][0]["live"]["bridge_on"])
        has_failed.clear()
        eventually(lambda: not supply.outputs[1].on)


def test_a_guarded_channel_that_falls_silent_stops_the_run(start_daemon, tmp_path):
    (tmp_path / "probe.toml").write_text("name = 'probe'\nread = [{ line = 'T={temperature_c}' }]")
    probe = "while [ ! -e broken ]; do echo T=25; sleep 0.05; done; sleep 100"
    device = f"file = 'probe.toml'\ncommand = ['sh', '-c', '{probe}']"
    daemon = start_daemon(device, "simulate = true")
    script = """name = 'guarded'
        step = [{ name = 'go', duty = 0.3, hold = '100s' }]
        guard = [{ channel = 'temperature_c', max = 60 }]"""
    run_id = daemon.call("runs", {"script_toml": script})["id"]
    eventually(lambda: daemon.call(f"runs/{run_id}")["progress"])
    (tmp_path / "broken").touch()
    run = daemon.wait(run_id)
    assert (run["state"], run["failure"]["code"]) == ("error", "device_silent")
