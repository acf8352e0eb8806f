"""Stand-ins for makers' controllers, on stdio. The shaft follows its target within 50 ms."""

import binascii
import math
import os
import re
import select
import struct
import sys
import time

FULL_RPM = 2400


class Make:
    ending, rpm, target_rpm, is_on = b"\n", 0.0, 0.0, False

    def split(self, data):
        *lines, rest = data.split(self.ending)
        return [line.decode() for line in lines], rest

    def unasked(self):
        return ""


class SimpleFoc(Make):
    is_monitored = False

    def answer(self, line):
        if line == "MMS0000010":
            self.is_monitored = True
        elif line in ("ME0", "ME1"):
            self.is_on = line == "ME1"
        elif re.fullmatch(r"M-?[\d.]+", line):
            self.target_rpm = float(line[1:]) * 30 / math.pi
            return f"Target: {float(line[1:]):.3f}\r\n"
        elif not re.fullmatch(r"MC1|MMD\d+", line):
            return "unknown\r\n"

    def unasked(self):
        return f"{self.rpm * math.pi / 30:.4f}\r\n" * self.is_monitored


class ODrive(Make):
    has_error = True

    def answer(self, line):
        match line.split():
            case ["f", "0"]:
                return f"12.5 {self.rpm / 60:f}\r\n"
            case ["r", "vbus_voltage"]:
                return "24.012\r\n"
            case ["v", "0", turns_per_s]:
                self.target_rpm = 60 * float(turns_per_s)
            case ["sc"]:
                self.has_error = False
            case ["w", "axis0.requested_state", state]:
                self.is_on, self.has_error = state == "8" and not self.has_error, state == "1"
            case ["u", "0"] | ["w", _, _]:
                pass
            case _:
                return "unknown command\r\n"


class Roboteq(Make):
    ending, is_on, echoes = b"\r", True, True

    def answer(self, line):
        echo, reply = f"{line}\r" * self.echoes, "+"
        match line.split():
            case ["!G", "1", power]:
                self.target_rpm = FULL_RPM * int(power) / 1000
            case ["^ECHOF", is_off]:
                self.echoes = is_off == "0"
            case [("?S" | "?P" | "?A" | "?V") as query, _]:
                power = 1000 * self.target_rpm / FULL_RPM
                value = {"S": self.rpm, "P": power, "A": 12, "V": 240}[query[1]]
                reply = f"{query[1]}={value:.0f}"
            case other if other[0] != "^RWD":
                reply = "unknown"
        return f"{echo}{reply}\r"


class Vesc(Make):
    is_on, pole_pairs = True, 7

    def split(self, data):
        packets = []
        while len(data) > 1 and len(data) >= data[1] + 5:
            packet, data = data[: data[1] + 5], data[data[1] + 5 :]
            assert packet == self.framed(packet[2:-3])
            packets.append(packet[2:-3])
        return packets, data

    def framed(self, payload):
        checksum = binascii.crc_hqx(payload, 0).to_bytes(2, "big")
        return bytes([2, len(payload)]) + payload + checksum + b"\3"

    def answer(self, payload):
        if payload[0] == 4:
            duty, electrical_rpm = 1000 * self.target_rpm / FULL_RPM, self.rpm * self.pole_pairs
            values = [300, 250, 120, 30, 0, 120, round(duty), round(electrical_rpm), 240]
            return self.framed(b"\4" + struct.pack(">hhiiiihih", *values) + bytes(25))
        value = int.from_bytes(payload[1:], "big", signed=True)
        self.target_rpm = {5: FULL_RPM * value / 1e5, 6: 0, 8: value / self.pole_pairs}[payload[0]]


def main(make):
    unread, printed_at, updated_at = b"", 0, time.monotonic()
    while True:
        is_sent = select.select([0], [], [], 0.01)[0]
        now = time.monotonic()
        make.rpm += (make.target_rpm * make.is_on - make.rpm) * -math.expm1(
            (updated_at - now) / 0.05
        )
        updated_at = now
        requests, unread = make.split(unread + (os.read(0, 4096) if is_sent else b""))
        replies = [make.answer(request) for request in requests]
        if now - printed_at >= 0.01:
            replies, printed_at = [*replies, make.unasked()], now
        for reply in filter(None, replies):
            os.write(1, reply if isinstance(reply, bytes) else reply.encode())


if __name__ == "__main__":
    main(
        {"simplefoc": SimpleFoc, "odrive": ODrive, "roboteq": Roboteq, "vesc": Vesc}[sys.argv[1]]()
    )
