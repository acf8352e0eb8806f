"""A rig with a supply and meters, and a run that goes on for long."""

import pytest
from playwright.sync_api import expect
from programs import simulated_rig
from support import button


@pytest.fixture
def rigs():
    meters = "[{ file = 'scpi-thermometer', simulate = true }]"
    return f"{simulated_rig('sim', 20)}device = {meters}\n"


def test_an_endurance_run_shows_its_drift_and_channels_and_can_be_resumed(page, daemon):
    daemon.call("runs", {"script": "endurance", "params": {"cycles": 100_000}})
    page.goto("/#/runs/1")
    expect(page.locator(".stage")).to_contain_text("Cycle")
    expect(page.locator(".channels")).to_contain_text("temperature_c")
    expect(page.locator('.panel[data-y-title="run.mean_current_a"]')).to_contain_text("limit")
    button(page, "Cancel run").click()

    with page.expect_download() as saved:
        button(page, "Save cycles").click()
    assert "run.mean_temperature_c" in saved.value.path().read_text()
    expect(page.locator('.panel[data-y-title="temperature_c"]')).to_be_visible()
    button(page, "Resume").click()
    expect(page.locator(".verdict h1")).to_contain_text("Run 2")
    assert daemon.call("runs/2")["endurance"]["resumes"] == 1


def test_a_sweep_is_a_second_page_of_the_datasheet(page, daemon):
    daemon.run(rig="sim", script="torque-curve")
    page.goto("/#/runs/1/datasheet")
    expect(page.locator(".datasheet.sequel")).to_contain_text("Best efficiency")
