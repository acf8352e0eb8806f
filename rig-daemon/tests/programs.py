"""The programs under test, as `cargo test` builds them."""

import json
import os
import subprocess
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

ROOT = Path(__file__).parents[2]
DAEMON = Path(os.environ.get("RIG_DAEMON", ROOT / "target/debug/rig-daemon"))
# Only a failing test waits this long, so it can be generous to a loaded machine.
PATIENCE_MS = 60_000


def simulated_rig(name, speed):
    return f"[[rig]]\nname = '{name}'\nsimulate = true\nprofile = 'reference'\nspeed = {speed}\n"


class Daemon:
    def __init__(self, folder, config):
        (folder / "config.toml").write_text(config)
        self.folder = folder
        self.url = "http://127.0.0.1:0"
        self.start()

    def start(self):
        command = [DAEMON, "--config", "config.toml", "--listen", urlsplit(self.url).netloc]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().removeprefix("listening on ").strip()
        assert self.url, "the daemon did not start"

    def end(self):
        self.process.terminate()
        self.process.communicate()

    def call(self, path, body=None, method=None):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"content-type": "application/json"}
        request = urllib.request.Request(f"{self.url}/api/v1/{path}", data, headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)

    def shell(self, command, **variables):
        """Runs a command in the daemon's folder, with `rigctl` pointed at the daemon."""
        path = f"{DAEMON.parent}{os.pathsep}{os.environ['PATH']}"
        return subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env={"PATH": path, "RIG_URL": self.url, **variables},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PATIENCE_MS / 1e3,
        )

    def wait(self, run_id):
        """Gives up only on a run that has made no samples for as long as a test may wait."""
        counts = [None]
        while not (run := self.call(f"runs/{run_id}?wait={PATIENCE_MS}ms"))["finished_at"]:
            counts.append(run["samples"]["count"])
            assert counts[-1] != counts[-2] and len(counts) < 10, run
        return run

    def run(self, **request):
        return self.wait(self.call("runs", {"rig": "fast", **request})["id"])

    def spin(self):
        """Turns the slow rig's motor for longer than any test, and returns the run's id."""
        script = "name = 'spin'\n[[step]]\nname = 'go'\nduty = 0.4\nhold = '3000s'"
        return self.call("runs", {"rig": "slow", "script_toml": script})["id"]
