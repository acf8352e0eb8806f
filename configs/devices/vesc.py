"""Turns the lines of the built-in device file `vesc` into a VESC's binary packets, and back.

Usage: python3 vesc.py PORT POLE_PAIRS. It needs pyserial. Copy it for any other binary protocol.
"""

import binascii
import struct
import sys

import serial

GET_VALUES, SET_DUTY, SET_CURRENT, SET_RPM = 4, 5, 6, 8
START, END = b"\x02", b"\x03"
# The start of the reply in firmware 3 and later: the command, two temperatures, the motor's
# current, three other currents, the duty, the electrical speed and the bus.
VALUES = struct.Struct(">B4xi12xhih")


def checksum(payload: bytes) -> bytes:
    return struct.pack(">H", binascii.crc_hqx(payload, 0))


def send(port: serial.Serial, command: int, value: float | None = None) -> None:
    payload = bytes([command]) + (b"" if value is None else struct.pack(">i", round(value)))
    port.write(START + bytes([len(payload)]) + payload + checksum(payload) + END)


def reading(port: serial.Serial, pole_pairs: int) -> str:
    port.reset_input_buffer()
    send(port, GET_VALUES)
    head = port.read(2)
    rest = port.read(head[1] + 3) if len(head) == 2 and head.startswith(START) else b""
    payload = rest[:-3]
    if len(payload) < VALUES.size or rest[-3:] != checksum(payload) + END:
        return "no sound reply"
    _, current, duty, speed, bus = VALUES.unpack_from(payload)
    return f"{duty / 1000} {speed / pole_pairs} {current / 100} {bus / 10}"


def main(path: str, pole_pairs: int) -> None:
    with serial.serial_for_url(path, 115200, timeout=0.2) as port:
        for line in sys.stdin:
            match line.split():
                case ["duty", duty]:
                    send(port, SET_DUTY, 100_000 * float(duty))
                case ["rpm", speed_rpm]:
                    send(port, SET_RPM, pole_pairs * float(speed_rpm))
                case ["release"]:
                    send(port, SET_CURRENT, 0)
                case ["read"]:
                    print(reading(port, pole_pairs), flush=True)
        send(port, SET_CURRENT, 0)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
