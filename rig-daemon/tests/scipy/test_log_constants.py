"""`rigctl fit` on logs that SciPy solved, of motors with effects that the fit does not have."""

import json
import subprocess

import numpy as np
import pytest
from programs import DAEMON
from scipy.integrate import solve_ivp

RATE_HZ = 500
# Volts, R, L, Ke, J, the current at no load, and the brushes' drop.
MOTORS = {
    "reference": (24, 6.0, 6e-3, 0.083, 1.76e-4, 0.1, 0.0),
    "pittman": (24, 1.01, 1.6e-3, 0.0612, 2.6e-4, 0.25, 0.6),
    "qube": (12, 7.5, 1.15e-3, 0.0422, 1.77e-5, 0.018, 0.1),
    "iron": (12, 2.0, 1.2e-2, 0.03, 1.4e-5, 0.15, 0.4),
    "gearmotor": (12, 2.18, 2.3e-3, 0.335, 1.3e-3, 0.2, 0.3),
}
# Fractions of the volts, each held for six ramp times.
PROGRAMS = {
    "stair": [0, 0.3, 0.6, 0.9, 0.5],
    "reversing": [0.4, 0.8, -0.8, -0.4, 0.6],
    "one step": [0, 1],
}


def logged(motor, levels, speed_lag_s, seed=1):
    """Time, volts, amperes and rad/s, with a noise of 0.5% of the largest current and speed."""
    supply_v, ohm, henry, ke, inertia, idle_a, drop_v = motor
    rows = round(6 * inertia * ohm / ke**2 * RATE_HZ)

    def slopes(_, state, volts):
        amps, rad_s, shown = state
        ohm_now = ohm * (1 + 0.002 * abs(amps) * ohm / supply_v)
        friction_a = idle_a * (0.7 * np.tanh(rad_s / 0.1) + 0.3 * rad_s * ke / supply_v)
        return [
            (volts - ohm_now * amps - ke * rad_s - drop_v * np.tanh(amps / (0.3 * idle_a))) / henry,
            ke * (amps - friction_a) / inertia,
            (rad_s - shown) / speed_lag_s,
        ]

    state, parts = [0, 0, 0], []
    for volts in supply_v * np.array(levels):
        times = np.arange(rows + 1) / RATE_HZ
        solved = solve_ivp(
            slopes, times[[0, -1]], state, "LSODA", times, args=(volts,), rtol=1e-8, atol=1e-9
        ).y
        state = solved[:, -1]
        parts.append([np.full(rows, volts), solved[0, :-1], solved[2, :-1]])
    signals = np.hstack(parts)
    sizes = np.abs(signals).max(axis=1, keepdims=True) * [[0.001], [0.005], [0.005]]
    signals += sizes * np.random.default_rng(seed).standard_normal(signals.shape)
    return np.vstack([np.arange(signals.shape[1]) / RATE_HZ, signals])


def fit(folder, columns, header, *options):
    np.savetxt(folder / "log.csv", columns.T, delimiter=",", header=header, comments="", fmt="%.6g")
    command = [DAEMON.with_name("rigctl"), "fit", folder / "log.csv", "--json", *options]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def check(analysis, motor, tolerance=0.04):
    truth = {"resistance_ohm": motor[1], "ke_v_s_per_rad": motor[3], "inertia_kg_m2": motor[4]}
    for name, value in truth.items():
        found = analysis["constants"][name]
        print(f"{name} {100 * (found['value'] / value - 1):+.1f}%", end=", ")
        assert found["low"] <= value <= found["high"], name
        assert found["value"] == pytest.approx(value, rel=tolerance), name


@pytest.mark.parametrize("speed_lag_s", [1e-5, 5e-3])
@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("motor", MOTORS)
def test_the_constants_come_within_four_percent(tmp_path, motor, program, speed_lag_s):
    columns = logged(MOTORS[motor], PROGRAMS[program], speed_lag_s)
    options = ["--voltage", "u", "--current", "c", "--output", "w", "--speed-unit", "rad/s"]
    # One level cannot tell the brushes' drop from the back-EMF and the resistance.
    unseen = MOTORS[motor][6] / MOTORS[motor][0] if program == "one step" else 0
    check(fit(tmp_path, columns, "t,u,c,w", *options), MOTORS[motor], 0.04 + unseen)


def test_a_log_that_names_its_units_needs_no_option(tmp_path):
    columns = logged(MOTORS["pittman"], PROGRAMS["stair"], 1e-5)
    columns *= np.array([[1e3], [1], [-1e3], [60 / (2 * np.pi)]])
    analysis = fit(tmp_path, columns, "time_ms,voltage_V,current_mA,speed_rpm")
    check(analysis, MOTORS["pittman"])


def test_the_current_of_the_supply_gives_no_false_resistance(tmp_path):
    columns = logged(MOTORS["pittman"], PROGRAMS["stair"], 1e-5)
    columns[2] *= columns[1] / 24
    analysis = fit(tmp_path, columns, "time_s,voltage_V,current_A,speed_rpm")
    found = analysis["constants"]["resistance_ohm"]
    assert found is None or found["low"] <= 1.01 <= found["high"] or analysis["warnings"]
