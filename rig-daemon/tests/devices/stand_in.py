"""Somebody's controller on a motor, as a program on stdio. It shares no code with the rig.

It takes one argument: its quirks as JSON, or the name of a file that holds them.
"""

import json
import math
import os
import random
import select
import sys
import time
from dataclasses import dataclass
from pathlib import Path

SUPPLY_V, OHM, HENRY, KE, INERTIA = 24, 5.0, 5e-3, 0.09, 2.2e-4
COULOMB_NM, VISCOUS, BRUSH_V = 5e-3, 2e-5, 0.4
GAIN_RPM = SUPPLY_V * KE / (KE**2 + OHM * VISCOUS) * 30 / math.pi
RAMP_TIME_S = INERTIA * OHM / (KE**2 + OHM * VISCOUS)
STEP_S = 1e-3


class Motor:
    def __init__(self):
        self.current_a = self.rad_s = 0.0

    def step(self, duty):
        """No duty is a coast."""
        volts = SUPPLY_V * (duty or 0) - KE * self.rad_s
        settled_a = math.copysign(max(abs(volts) - BRUSH_V, 0), volts) / OHM * (duty is not None)
        self.current_a += (settled_a - self.current_a) * -math.expm1(-STEP_S * OHM / HENRY)
        push = self.rad_s + STEP_S * (KE * self.current_a - VISCOUS * self.rad_s) / INERTIA
        self.rad_s = math.copysign(max(abs(push) - STEP_S * COULOMB_NM / INERTIA, 0), push)

    @property
    def rpm(self):
        return self.rad_s * 30 / math.pi


@dataclass
class Quirks:
    line: str = "t={time_ms} pwm={pwm} rpm={rpm:.1f}"
    ending: str = "\n"
    period_ms: int = 10
    # 0 prints only when it is asked.
    print_ms: int = 10
    banner: bool = False
    boot_s: float = 0
    garbled: float = 0
    watchdog_s: float = 1
    kp: float = 0.2
    ki: float = 1.5
    # What goes wrong, once it has been driven for a while.
    mishap: str = ""
    # Gets "on" or "off" whenever its bridge switches.
    state_file: str = os.devnull


class Controller:
    def __init__(self, quirks):
        self.quirks, self.motor, self.random = quirks, Motor(), random.Random(1)
        self.was_on, self.driven_ms, self.rpm, self.sum_rpm = None, 0, 0.0, 0.0
        self.boot()

    def boot(self):
        self.stop()
        self.time_ms = -round(1000 * self.quirks.boot_s)
        self.heard_ms = 0

    def stop(self):
        self.pwm, self.setpoint, self.kp, self.ki = None, None, self.quirks.kp, self.quirks.ki
        # It has not thought of a smooth takeover.
        self.integral = 0.0

    def print(self, text):
        data = bytearray((text + self.quirks.ending).encode())
        if self.random.random() < self.quirks.garbled:
            place = self.random.randrange(len(data))
            data[place : place + 1] = self.random.choice([b"", self.random.randbytes(1)])
        os.write(1, data)

    def report(self):
        if self.quirks.mishap in ("silence", "endless", "flood") and self.driven_ms > 300:
            noise = {"endless": b"7" * 300, "flood": b"debug\n" * 2000}
            os.write(1, noise.get(self.quirks.mishap, b""))
            return
        amps = self.motor.current_a + self.random.gauss(0, 0.003)
        values = {"time_ms": self.time_ms, "pwm": self.pwm or 0, "rpm": self.rpm, "amps": amps}
        self.print(self.quirks.line.format(**values, volts=SUPPLY_V))

    def obey(self, line):
        if self.time_ms < 0:
            return
        match line.split():
            case ["?"]:
                self.report()
                return
            case ["P", value]:
                self.pwm, self.setpoint, self.integral = int(value), None, 0.0
            case ["S", value]:
                self.setpoint = float(value)
            case ["K", value]:
                self.kp = float(value)
            case ["I", value]:
                self.ki = float(value)
            case ["X"]:
                self.stop()
        self.heard_ms = self.time_ms
        if self.quirks.banner:
            self.print("ok")

    def tick(self):
        quirks = self.quirks
        self.motor.step(None if self.pwm is None else self.pwm / 255)
        self.time_ms += 1
        self.driven_ms += self.pwm is not None
        self.sum_rpm += self.motor.rpm
        if self.time_ms % quirks.period_ms == 0:
            self.rpm = self.sum_rpm / quirks.period_ms
            self.rpm += self.random.gauss(0, 2) * (self.rpm != 0)
            self.sum_rpm = 0.0
            self.control()
        if self.time_ms == 1 and quirks.banner:
            self.print("Motor sketch v2.1, 115200 baud")
        if self.time_ms > 0 and quirks.print_ms and self.time_ms % quirks.print_ms == 0:
            self.report()
        if self.time_ms - self.heard_ms > 1000 * quirks.watchdog_s:
            self.stop()
        if self.driven_ms == 300 and quirks.mishap == "reset":
            self.driven_ms += 1
            self.boot()
        if self.was_on != (is_on := self.pwm is not None):
            self.was_on = is_on
            with open(quirks.state_file, "a") as state:
                print("on" if is_on else "off", file=state)

    def control(self):
        if self.setpoint is not None:
            error = self.setpoint - self.rpm
            self.integral += self.ki * error * self.quirks.period_ms / 1e3
            self.pwm = round(min(max(self.kp * error + self.integral, -255), 255))


def main(argument):
    quirks = Quirks(**json.loads(argument if "{" in argument else Path(argument).read_text()))
    controller, unread, ticks, began = Controller(quirks), b"", 0, time.monotonic()
    nap_ms = quirks.print_ms or quirks.period_ms
    while True:
        due_s = began + (ticks + nap_ms - controller.time_ms % nap_ms) * STEP_S
        is_sent = select.select([0], [], [], max(due_s - time.monotonic(), 0))[0]
        while ticks + 1 <= (time.monotonic() - began) / STEP_S:
            controller.tick()
            ticks += 1
        if is_sent:
            if not (data := os.read(0, 4096)):
                return
            *lines, unread = (unread + data).replace(b"\r", b"\n").split(b"\n")
            for line in filter(None, lines):
                controller.obey(line.decode())


if __name__ == "__main__":
    main(sys.argv[1])
