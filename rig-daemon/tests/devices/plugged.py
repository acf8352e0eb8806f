"""A program that outlives the daemon, behind a serial port."""

import os
import subprocess
import time
import tty

from programs import PATIENCE_MS


class Plugged:
    def __init__(self, command, link):
        self.link, (master, self.slave) = link, os.openpty()
        tty.setraw(self.slave)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self.slave))
        self.process = subprocess.Popen(command, stdin=master, stdout=master)
        os.close(master)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()
        os.close(self.slave)

    def unplug(self):
        self.process.kill()
        self.process.wait()
        self.link.unlink(missing_ok=True)


def eventually(probe):
    deadline = time.monotonic() + PATIENCE_MS / 1e3
    while not (found := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
