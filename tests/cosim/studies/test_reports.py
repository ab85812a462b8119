import csv
import json

import pytest

import cosim
from cosim.base import plugins
from tests.studies import write_toy

NAMES = ["=1+1", '<img src="x.png"></script><b>bold</b>', "@home;-2", "Größe"]
CASES = "".join(
    f"[[cases]]\nname = {json.dumps(name)}\nset.plant.linear.capacity_mwh = {10 - 2 * position}\n"
    for position, name in enumerate(NAMES)
)
REPORT = """
[report]
waterfall = "<i>End</i>"
figures = ["generated_mwh", "cash.day_ahead"]
scatter = { x = "generated_mwh" }
[axes]
plant.linear.charge_start_cost = [0, 100]
"+kind" = [{ name = "<u>run</u>" }, { name = "plan", command = "plan" }]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory, scheduler):
    folder = tmp_path_factory.mktemp("report")
    path = write_toy(folder, f'description = "<h1>big</h1>"\nseeds = 2\n{CASES}{REPORT}')
    return cosim.study(path, out=folder / "out", scheduler=scheduler)


def test_the_report_draws_the_answer_and_keeps_text_as_text(study, open_report):
    page = open_report(study.folder / "report.html")
    # 80 EUR for each MWh of capacity, less a start that costs 50 EUR on average.
    bars = page.evaluate("document.querySelector('.js-plotly-plot').data[0].y")
    assert bars == pytest.approx([750, -160, -160, -160, 270])
    assert page.locator(".js-plotly-plot").count() == 4
    assert page.locator("main img, main i, main u, td b").count() == 0
    assert page.locator("h1").count() == 1
    text = page.inner_text("main")
    for expected in (*NAMES, "<h1>big</h1>", "P90", "estimated or fitted", "-100 (-12.5 %)"):
        assert expected in text
    assert NAMES[1] in page.locator(".xtick").all_text_contents()


def test_no_cell_of_the_csv_starts_a_formula_and_the_parquet_file_is_exact(study):
    with (study.folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert "'+kind" in header
    assert list(dict.fromkeys(row[0] for row in rows)) == ["'=1+1", NAMES[1], "'@home;'-2", "Größe"]
    assert float(rows[-1][header.index("cash.starts")]) == -100
    assert list(cosim.load(study.folder).runs["case"].unique()) == NAMES


def test_a_studys_report_is_written_again(study, command):
    before = (study.folder / "report.html").read_bytes()
    (study.folder / "report.html").unlink()
    status, output, _ = command("report", study.folder)
    assert (status, "-160" in output) == (0, True)
    assert (study.folder / "report.html").read_bytes() == before


def test_runs_are_compared(command, tmp_path, open_report, study):
    write_toy(tmp_path, "")
    cosim.run("toy.toml", overrides={"engine": "simpy"}, out="runs/a")
    cosim.plan("toy.toml", overrides={"plant.linear.capacity_mwh": 5, "time.step_min": 15}, out="runs/b&c")
    status, output, _ = command("report", "runs/a", "runs/b&c")
    assert (status, "-400 EUR (-50.0 %)" in output) == (0, True)
    page = open_report(tmp_path / "runs" / "comparison.html")
    assert "plant.linear.capacity_mwh\t10.0\t5.0" in page.inner_text("main")
    assert "fuel.gas_price" not in page.inner_text("main")
    assert page.evaluate("document.querySelector('.js-plotly-plot').data[0].y[0]") == pytest.approx(800)
    assert "comparison-2.html" in command("report", "runs/a", "runs/b&c")[1]
    for arguments, message in (
        (["runs/b&c", "--out", "prices.csv"], "exists already"),
        (["runs/a"], "given twice"),
        ([study.folder], "holds a study"),
    ):
        status, _, errors = command("report", "runs/a", *arguments)
        assert (status, message in errors) == (2, True)


def test_a_comparison_with_an_idle_plant_names_the_changed_setting_once(command, tmp_path):
    short = {"engine": "simpy", "time.end": "2019-01-02"}
    cosim.run("huntorf", overrides=short, out="bundled")
    idle = cosim.run("huntorf", overrides=short | {"fuel.gas_price": 300}, out="dearer")
    assert (len(idle.ledger), idle.ledger["amount"].dtype) == (0, float)
    assert command("report", "bundled", "dearer")[0] == 0
    differences = (tmp_path / "comparison.html").read_text(encoding="utf-8").split("What differs")[1]
    assert differences.split("</table>")[0].count("gas_price") == 1


def test_a_run_that_could_not_be_summed_up_can_be_compared(command, tmp_path, monkeypatch):
    write_toy(tmp_path, "")
    cosim.run("toy.toml", overrides={"engine": "simpy"}, out="whole")
    monkeypatch.setattr(plugins.find("worlds", "merchant"), "settle", lambda *_: {}["a_figure"])
    with pytest.raises(cosim.RunError, match="could not be summed up"):
        cosim.run("toy.toml", overrides={"engine": "simpy"}, out="salvaged")
    status, output, _ = command("report", "whole", "salvaged")
    assert (status, "Cash in the ledger" in output) == (0, True)


def test_a_study_whose_report_is_written_again_shows_its_cautions(study, command):
    errors = " ".join(command("report", study.folder)[2].split())
    assert study.cautions
    assert all(caution.text[:40] in errors for caution in study.cautions)
