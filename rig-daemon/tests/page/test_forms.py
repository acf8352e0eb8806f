"""Forms that must send what their user meant, and overwrite nobody's work."""

import re

import pytest
from playwright.sync_api import expect
from support import button, field, outcome

FACTS = {"rated_v": 24, "max_current_a": 2, "encoder": "single", "pulses_per_rev": 32}


def add_type(page, name, volts, amperes):
    field(page, "Name").fill(name)
    field(page, "Rated volts (V)").press_sequentially(volts)
    field(page, "Current allowed (A)").press_sequentially(amperes)
    field(page, "Pulses a turn").fill("32")
    button(page, "Add type").click()


def refusal(page, label):
    return field(page, label).locator("..").get_by_role("alert")


def test_a_decimal_comma_and_a_unit_are_read_rightly(page, daemon):
    for name, volts, amperes in [("comma", "7,2", "0,5"), ("unit", "7.2 V", "500mA")]:
        page.goto("/#/motors?add")
        add_type(page, name, volts, amperes)
        expect(page.get_by_label(f"Type {name}")).to_be_visible()
        saved = daemon.call(f"motors/{name}")
        assert (saved["rated_v"], saved["max_current_a"]) == (7.2, 0.5)


def test_a_number_in_doubt_is_refused_beside_its_field(page, daemon):
    page.goto("/#/motors?add")
    add_type(page, "pump", "12A", "1,500")
    expect(refusal(page, "Rated volts (V)")).to_contain_text("not a number")
    expect(refusal(page, "Current allowed (A)")).to_contain_text("write 1500 or 1.500")
    assert daemon.call("motors")["motors"] == []


def test_a_value_that_is_typed_while_another_rigs_scripts_load_is_kept(page):
    page.goto("/")
    load, held = page.locator("[name='param.load']"), []
    expect(load).to_be_visible()
    page.route("**/scripts?*", lambda route: held.append(route))
    field(page, "Rig").select_option("fast")
    load.press_sequentially("0.2")
    replaced = load.element_handle()
    held[0].continue_()
    replaced.wait_for_element_state("hidden")
    page.keyboard.type("5")
    expect(load).to_have_value("0.25")


def test_no_screen_has_a_field_that_drops_keys(page, daemon):
    page.goto("/")
    field(page, "Rig").select_option("fast")
    field(page, "Script").select_option("characterize")
    page.locator("[name='param.load']").press_sequentially("0,25")
    button(page, "Start run").click()
    expect(outcome(page)).to_have_text("pass")
    assert daemon.call("runs/1")["params"]["load"] == 0.25

    for opener in ("Code for your loop", "Compare"):
        button(page, opener).click()
        expect(page.locator(".actions form input").first).to_be_visible()
        expect(page.locator("input[type=number]")).to_have_count(0)
    for address, form in [("upload", "form.upload"), ("history?view=statistics", ".statistics")]:
        page.goto(f"/#/{address}")
        expect(page.locator(form)).to_be_visible()
        expect(page.locator("input[type=number]")).to_have_count(0)


def test_an_old_form_does_not_overwrite_a_colleagues_type(page, daemon, provoked):
    provoked.append("412")
    page.goto("/#/motors?add")
    expect(field(page, "Name")).to_be_visible()
    daemon.call("motors/pump", FACTS, "PUT")
    add_type(page, "pump", "48", "9")
    expect(refusal(page, "Name")).to_contain_text("is taken")
    assert daemon.call("motors/pump")["rated_v"] == 24

    page.goto("/#/motors?edit=pump")
    expect(button(page, "Save type")).to_be_visible()
    daemon.call("motors/pump", {**FACTS, "rated_v": 6}, "PUT")
    button(page, "Save type").click()
    expect(page.get_by_text("has been changed since")).to_be_visible()
    assert daemon.call("motors/pump")["rated_v"] == 6


def test_an_old_form_does_not_move_a_colleagues_baseline(page, daemon, provoked):
    provoked.append("412")
    for _ in range(2):
        daemon.run(script="self-test")
    page.goto("/#/runs/2")
    button(page, "Set as baseline").click()
    page.locator(".actions [name=name]").fill("golden")
    daemon.call("baselines/golden", {"run": 1}, "PUT")
    page.keyboard.press("Enter")
    expect(page.locator(".actions")).to_contain_text("is taken")
    assert daemon.call("baselines/golden")["run"] == 1


@pytest.mark.parametrize("way", ["Statistics", "Last 7 days", "Save CSV"])
def test_a_filter_counts_before_it_is_submitted(page, daemon, way):
    for dut in ("SN-1", "SN-2"):
        daemon.run(script="zero-duty", dut=dut)
    page.goto("/#/history")
    field(page, "Motor serial").fill("SN-2")
    if way == "Save CSV":
        with page.expect_download() as saved:
            button(page, way).click()
        _, only_row = saved.value.path().read_text().splitlines()
        assert "SN-2" in only_row
        return
    page.get_by_role("link", name=way).click()
    expect(page).to_have_url(re.compile("dut=SN-2"))
    if way == "Statistics":
        passed = page.locator(".statistics td").nth(2)
        expect(passed).to_have_text("1")
    else:
        expect(page.locator(".runs tbody tr")).to_have_count(1)
    expect(field(page, "Motor serial")).to_have_value("SN-2")
