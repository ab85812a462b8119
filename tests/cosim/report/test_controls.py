"""A valuation's report, used with a mouse and with a finger.

Its toy store buys 10 MWh for 20 at 03:00 and sells them for 70 at 18:00, but for 170 on Wednesday, 14 February.
"""

import shutil

import pandas as pd
import pytest

import cosim
from tests.toys import TOY_STORE

RANGE = "plot => plot.layout.xaxis.range.map(each => each.slice(0, 10))"
DRAWN = "plot => [plot.data[0].x[0], plot.data[0].x.at(-1)].map(each => each.slice(0, 10))"


@pytest.fixture(scope="module")
def valued(tmp_path_factory, scheduler):
    folder = tmp_path_factory.mktemp("controls")
    times = pd.date_range("2024-01-22", "2024-03-04", freq="h", tz="Europe/Berlin", inclusive="left")
    prices = pd.Series(45.0, times, name="price_eur_per_mwh")
    prices[times.hour == 3], prices[times.hour == 18], prices["2024-02-14 18:00"] = 20, 70, 170
    prices.rename_axis("time").to_frame().assign(hub="North").to_csv(folder / "my-prices.csv")
    (folder / "plant.toml").write_text('extends = "huntorf"\nfees.traded_per_mwh = 0.25')
    store = TOY_STORE | {
        "plant.linear.fuel_per_mw": 0.001,
        "markets.day_ahead.prices": {
            "file": folder / "my-prices.csv",
            "column": "price_eur_per_mwh",
            "where": {"hub": "North"},
        },
        "forecast.model": "perfect",
        "controller.bids": "quantities",
    }
    return cosim.value(
        folder / "plant.toml",
        gas=31,
        co2=77,
        overrides=store,
        out=folder / "out",
        scheduler=scheduler,
    )


def lines_of(page):
    lines = page.locator(".weeks + .plot")
    lines.evaluate("plot => plot.previousElementSibling.scrollIntoView()")
    return lines


def place(lines, share):
    """A point in the first panel, at this share of its width."""
    box = lines.locator(".nsewdrag").first.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def enter(page, day):
    page.get_by_label("First day").fill(day)


def test_the_first_screen_says_what_was_valued(valued, open_report):
    page = open_report(valued.folder / "report.html")
    facts = page.locator(".facts")
    for words in (
        "huntorf",
        "10 MW out for 1 h",
        "Day-ahead, under the rules 'germany'",
        "my-prices.csv (price_eur_per_mwh, hub = North)",
        "gas at 31 EUR",
        "CO2 at 77 EUR",
        "traded at 0.25 EUR",
    ):
        assert words in facts.inner_text()
    assert sum(facts.bounding_box()[key] for key in ("y", "height")) < 500
    assert page.locator("tr", has_text="markets.real_time.spread").locator("td").nth(1).text_content() == "20"


def test_the_best_day_leads_to_its_hours_and_the_pointer_names_its_interval(valued, open_report):
    page = open_report(valued.folder / "report.html")
    assert (
        page.locator("section", has_text="The best weeks").locator(".jump").first.inner_text() == "2024-02-12"
    )
    page.locator("section", has_text="best ten days").locator(".jump").first.click()
    lines = lines_of(page)
    assert lines.evaluate(RANGE) == ["2024-02-14", "2024-02-15"]
    page.wait_for_timeout(100)  # for the scrolling to end, which hides the values
    page.mouse.move(*place(lines, 18.9 / 24))
    shown = page.locator(".readout").inner_text()
    for words in (
        "Wed 2024-02-14, 18:00 to 19:00",
        "Price: 170 EUR/MWh",
        "Delivered: 10 MW",
        "Cash: 1,697 EUR",
    ):
        assert words in shown
    page.set_viewport_size({"width": 1280, "height": 400})
    axis = page.locator(".floating-axis")
    assert "18:00" in axis.inner_text()
    assert axis.bounding_box()["y"] < 400 < sum(lines.bounding_box()[key] for key in ("y", "height"))


def test_the_chosen_days_stay_drawn_whatever_the_mouse_does(valued, open_report):
    page = open_report(valued.folder / "report.html")
    lines, week = lines_of(page), ["2024-02-19", "2024-02-26"]
    lines.locator(".legend2 .traces", has_text="Sold").click()
    hidden = "() => document.querySelector('.weeks + .plot').data[1].visible == 'legendonly'"
    page.wait_for_function(hidden)
    enter(page, week[0])
    page.mouse.dblclick(*place(lines, 0.5))
    assert lines.evaluate(RANGE) == lines.evaluate(DRAWN) == week
    assert page.evaluate(hidden)
    lines.locator("[data-title='Zoom out']").click()
    page.wait_for_function("document.querySelector('.weeks + .plot').data[0].x.length > 300")
    assert lines.evaluate(RANGE) == lines.evaluate(DRAWN) == ["2024-02-15", "2024-02-29"]
    page.get_by_role("button", name="Month").click()
    assert lines.evaluate(RANGE) == ["2024-02-01", "2024-03-01"]
    page.get_by_label("Earlier").click()
    assert lines.evaluate(RANGE) == ["2024-01-01", "2024-02-01"]
    enter(page, "2025-05-05")
    assert page.locator("output").inner_text() == "Choose a day from 2024-01-22 to 2024-03-03."


def test_a_tap_on_a_phone_shows_values_and_keeps_the_week(valued, open_report):
    page = open_report(
        valued.folder / "report.html", viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True
    )
    enter(page, "2024-02-19")
    lines = lines_of(page)
    page.wait_for_timeout(100)
    page.touchscreen.tap(*place(lines, 0.5))
    assert "Thu 2024-02-22" in page.locator(".readout").inner_text()
    assert lines.evaluate(RANGE) == lines.evaluate(DRAWN) == ["2024-02-19", "2024-02-26"]


def test_links_lead_to_the_runs_and_back_and_are_gone_when_it_is_sent_alone(valued, open_report, tmp_path):
    page = open_report(valued.folder / "report.html")
    page.get_by_role("link", name="The run without foresight").click()
    page.get_by_role("link", name="Back to the report").click()
    page.wait_for_url((valued.folder / "report.html").as_uri())
    alone = open_report(shutil.copy(valued.folder / "report.html", tmp_path))
    assert alone.locator("main a[href]").count() == 0
    assert "The workbook: value.xlsx" in alone.inner_text("main")
