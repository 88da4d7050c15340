"""The page in a real browser. Every test also fails on a console error or an outside request."""

import io
import re
from contextlib import ExitStack
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from processors.result import Flag
from streamer.alerts.events import AlertEvent
from tests.support.page import START, Clock, Healthy, chromium, result, served

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

STALE = re.compile(r"\bstale\b")


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def errors():
    found = []
    yield found
    assert found == []


@pytest.fixture
def page(browser, errors):
    # Far from UTC, so that a time shown in the browser's own zone would be caught.
    context = browser.new_context(
        viewport={"width": 1280, "height": 900}, timezone_id="Asia/Kathmandu"
    )
    opened = context.new_page()
    opened.set_default_timeout(60_000)
    opened.on("console", lambda line: line.type == "error" and errors.append(line.text))
    opened.on("pageerror", lambda error: errors.append(str(error)))
    opened.on("request", lambda r: urlsplit(r.url).hostname == "127.0.0.1" or errors.append(r.url))
    yield opened
    context.close()


@pytest.fixture
def visit(store, page):
    with ExitStack() as stack:

        def go(user="", **options):
            port = stack.enter_context(served(store.folder, **options))
            page.goto(f"http://{user}127.0.0.1:{port}/")

        yield go
        page.close()


def tile(page, name):
    return page.locator(f"#now [data-metric={name}]")


def address(page):
    return {name: value for name, [value] in parse_qs(urlsplit(page.url).fragment).items()}


def test_the_figures_are_the_store_s_with_their_flags_and_ages(store, page, visit):
    newest = result(1, speed=2.347, direction=293.0, peak_speed=3.016, ti=0.1234, tke=0.05678)
    newest.doubt(["ti"], "few valid samples")
    newest.withhold(["hm0"], "the surface echo was lost", Flag.FAIL)
    store.put_result(result(0))
    store.put_result(newest)
    store.put_provisional(result(1.3, only=["speed"], speed=2.9))
    visit(clock=Clock(2.3), monitor=Healthy())

    shown = {"speed": "2.35", "peak_speed": "3.02", "ti": "0.123", "tke": "0.0568", "tp": "8.0"}
    for name, text in (shown | {"hm0": "—"}).items():
        expect(tile(page, name).locator(".value")).to_have_text(text)
    expect(tile(page, "speed")).to_contain_text("293° WNW")
    expect(tile(page, "speed").locator(".provisional")).to_have_text("provisional 2.90")
    expect(tile(page, "speed").locator("footer")).to_have_text("Good data3 min old")
    expect(tile(page, "ti")).to_contain_text("Few valid samplesSuspect")
    expect(tile(page, "hm0")).to_contain_text("The surface echo was lostFailed")
    expect(page.locator("#verdict")).to_contain_text("Not measuring")
    expect(page.locator("#connection")).to_have_text("Live1 Mar 2024 00:23 UTC")


def test_an_alert_appears_and_old_figures_go_stale_without_a_reload(recorder, page, visit):
    recorder.record(result(0))
    clock = Clock(1)
    visit(clock=clock, monitor=Healthy())
    expect(page.locator("#verdict")).to_have_text("No alerts")
    page.evaluate("window.sameVisit = true")

    clock.steps = 7
    expect(page.locator("#verdict")).to_contain_text("Stale figures")
    expect(tile(page, "speed")).to_have_class(STALE)
    expect(tile(page, "speed")).to_contain_text("Stale, 1 h old")

    recorder.record(result(6, hm0=4.2))
    expect(page.locator("#verdict")).to_contain_text("High waves")
    expect(tile(page, "hm0")).to_contain_text("Alert: Significant wave height4.20")
    expect(tile(page, "speed")).not_to_have_class(STALE)
    expect(page.locator("#alert-history")).to_contain_text("Firedhigh_waves at upstream")
    expect(page).to_have_title(re.compile("^High waves"))
    assert page.evaluate("window.sameVisit")


def test_a_flood_of_alerts_names_them_all_in_a_few_lines_worst_first(store, page, visit):
    store.put_result(result(0))
    for index in range(9):
        severity = "critical" if index == 8 else "warning"
        event = AlertEvent(f"rule_{index}", "upstream", "firing", START, 1.0, "", severity=severity)
        store.put_active(event, announced=True)
    visit(clock=Clock(1), monitor=Healthy())
    headlines = ["Rule 8", "Rule 0", "Rule 1", "6 more"]
    expect(page.locator("#verdict strong")).to_have_text(headlines)
    expect(page.locator("#verdict")).to_contain_text(
        "Rule 2, Rule 3, Rule 4, Rule 5, Rule 6, Rule 7"
    )


def test_a_lost_connection_shows_and_mends_itself(store, page, errors):
    store.put_result(result(0))
    with served(store.folder, clock=Clock(1), monitor=Healthy()) as port:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#verdict")).to_have_text("No alerts")
    expect(page.locator("#verdict")).to_contain_text("No connection")
    expect(page.locator("#verdict")).not_to_contain_text("No alerts")
    expect(tile(page, "speed")).to_have_class(STALE)

    store.put_result(result(1, speed=1.11))
    with served(store.folder, port, clock=Clock(2), monitor=Healthy()):
        expect(tile(page, "speed").locator(".value")).to_have_text("1.11")
        expect(page.locator("#verdict")).to_have_text("No alerts")
        expect(page.locator("#history-note")).to_have_text("1 Mar 2024 00:00 – 00:20")
        page.close()
    # The browser itself reports each request that failed.
    errors[:] = [error for error in errors if "net::ERR_" not in error]


def test_an_empty_store_says_so_until_a_result_arrives(store, page, visit):
    visit()
    expect(page.locator("#verdict")).to_contain_text("No results yet")
    store.put_result(result(0, only=["hm0"]))
    expect(tile(page, "hm0").locator(".value")).to_have_text("1.00")
    expect(page.locator("#maps")).to_contain_text("No profiles in this range")


def test_an_old_archive_opens_on_its_data_and_can_be_explored(store, page, visit):
    with store.transaction():
        for index in range(288):
            store.put_result(result(index, speed=1 + index / 100))
    visit()
    expect(page.locator("#verdict")).to_contain_text("Archive, not live")
    expect(page.locator("#history-note")).to_have_text("1 Mar 2024 00:00 – 3 Mar 2024 00:00")
    expect(page.locator("#maps canvas")).to_have_count(2)
    expect(page.locator("#spectra canvas")).to_have_count(2)
    expect(page.locator("#spectra .rose")).to_be_visible()

    plot = page.locator("#series .u-over").first
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 40)
    expect(page.locator(".readout:visible")).to_contain_text(re.compile(r"Speed 1\.7[123]"))
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 40, steps=3)
    page.mouse.up()
    expect(page.locator("#history-note")).to_have_text(re.compile(r"1 Mar 2024 1[12]:"))
    hours = [(float(address(page)[end]) - START.timestamp()) / 3600 for end in ("from", "to")]
    assert hours == pytest.approx([12, 24], abs=0.2)

    page.get_by_role("button", name="6 h", exact=True).press("Enter")
    expect(page.locator("#history-note")).to_have_text("2 Mar 2024 18:00 – 3 Mar 2024 00:00")
    plot.click(position={"x": box["width"] * 18.5 / 36, "y": 40})
    expect(page.locator("#burst-note")).to_have_text("2 Mar 2024 21:00 – 21:10")
    page.get_by_role("button", name="Next burst").press("Enter")
    expect(page.locator("#burst-note")).to_have_text("2 Mar 2024 21:10 – 21:20")
    expect(page.locator("#figures [data-metric=speed] td")).to_have_text("3.71 m/s")

    page.reload()
    expect(page.locator("#burst-note")).to_have_text("2 Mar 2024 21:10 – 21:20")


def test_a_thinned_chart_still_draws_its_one_gust(store, page, visit):
    with store.transaction():
        for index in range(600):
            store.put_result(result(index, only=["speed"], speed=6.0 if index == 450 else 1.0))
    page.set_viewport_size({"width": 360, "height": 740})
    visit()
    expect(page.locator("#history-note")).to_contain_text("thinned")

    chart = page.locator("#series .u-over").first
    pixels = np.asarray(Image.open(io.BytesIO(chart.screenshot())).convert("RGB"), int)
    upper_half = pixels[: len(pixels) // 2]
    _, blue_columns = np.nonzero(upper_half[..., 2] > upper_half[..., 0] + 60)
    assert np.median(blue_columns) / pixels.shape[1] == pytest.approx(0.75, abs=0.02)


def test_the_forecast_gives_its_times_and_its_skill(store, page, visit):
    ahead = result(0, forecast_speed_1h=2.5, forecast_slack_s=7200, forecast_skill=0.875)
    ahead.set("forecast_error", 0.1)
    ahead.set("forecast_persistence_error", 0.8)
    ahead.withhold(["forecast_limit_s"], "not within 6 hours")
    for end, offset in (("", 0), ("_low", -0.2), ("_high", 0.2)):
        ahead.curves[f"forecast_speed{end}"] = np.linspace(2, 3, 36) + offset
    store.put_result(ahead)
    visit(clock=Clock(2), monitor=Healthy())

    facts = page.locator("#forecast-facts")
    expect(facts).to_contain_text("Next slack water02:10In 1 h 50 min")
    expect(facts).to_contain_text("Not within 6 hours")
    expect(facts).to_contain_text("error 0.10 m/s, against 0.80 m/s for persistence")
    expect(page.locator("#forecast-chart")).to_contain_text("90 % interval")


def test_names_stay_text_behind_a_token_on_a_dark_phone(store, page, visit):
    name = '<img src=x onerror="window.ran=1"></script>&amp;#?' + "w" * 60
    marked = result(0, instrument=name, stream=name, speed=1.23, separation=name)
    marked.doubt(["speed"], name)
    event = AlertEvent(name, name, "firing", START, 1.0, name)
    store.put_state("settings", {"site": {"name": name}})
    for each in (marked, result(0, instrument=name), result(0, instrument="__proto__")):
        store.put_result(each)
    store.put_alert(event)
    store.put_active(event, announced=True)
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    visit(token="a-token-for-this-test", user="me:a-token-for-this-test@", monitor=Healthy())

    expect(tile(page, "speed").locator(".value")).to_have_text("1.23")
    for part in ("#site", "#instruments", "#verdict", "#now", "#streams", "#spectra", "#upkeep"):
        expect(page.locator(part)).to_contain_text(name)
    assert page.evaluate("[window.ran, document.images.length]") == [None, 1]
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.get_by_role("button", name="__proto__").click()
    expect(tile(page, "speed").locator(".value")).to_have_text("2.00")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_role("button", name="Dark theme").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
