"""A result folder repeats wherever it is, and says what it could not store."""

import json
import shutil

import pytest

import cosim
from cosim.base.errors import RunError
from tests.toys import TOY_STORE

ROWS = "time,EUR/MWh\n2024-01-10T00:00Z,10\n2024-01-10T01:00Z,{}\n"


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "prices.csv").write_text(ROWS.format(100))
    return tmp_path / "prices.csv"


def kinds(result):
    return {each.kind for each in result.cautions}


def test_a_moved_folder_repeats_without_its_files_and_so_does_its_repeat(tmp_path, prices):
    (tmp_path / "gas").mkdir()
    (gas := tmp_path / "gas/prices.csv").write_text("date,EUR/MWh\n2024-01-08,5\n2024-01-10,7")
    overrides = TOY_STORE | {"fuel.gas_price": gas, "plant.linear.fuel_per_mw": 1, "fuel.co2_price": 0}
    first = cosim.run("huntorf", prices=prices, overrides=overrides)
    prices.unlink()
    gas.unlink()
    first.save(tmp_path / "a")
    cosim.load(tmp_path / "a").save(tmp_path / "b")
    shutil.rmtree(tmp_path / "a")
    second = cosim.run(tmp_path / "b/scenario.toml", out=tmp_path / "c")
    shutil.rmtree(tmp_path / "b")
    third = cosim.run(shutil.move(tmp_path / "c", tmp_path / "d") / "scenario.toml")
    assert first.profit == second.profit == third.profit == 10 * (100 - 10 - 7)
    assert "input_changed" not in kinds(second) | kinds(third)


def test_an_edited_file_gives_way_to_the_stored_copy_unless_it_is_named_again(tmp_path, prices):
    cosim.run("huntorf", prices=prices, overrides=TOY_STORE, out=tmp_path / "a")
    assert "input_changed" not in kinds(cosim.run(tmp_path / "a/scenario.toml"))
    prices.write_text(ROWS.format(50))
    stored, named = (cosim.run(tmp_path / "a/scenario.toml", prices=each) for each in (None, prices))
    alone = cosim.run(shutil.copy(tmp_path / "a/scenario.toml", tmp_path / "alone.toml"))
    assert (stored.profit, named.profit, alone.profit) == (900, 400, 400)
    assert all("input_changed" in kinds(each) for each in (stored, named, alone))


def test_an_edited_copy_is_noticed(tmp_path, prices):
    cosim.run("huntorf", prices=prices, overrides=TOY_STORE, out=tmp_path / "a")
    prices.unlink()
    next((tmp_path / "a/inputs").glob("*/prices.csv")).write_text(ROWS.format(50))
    assert "input_changed" in kinds(cosim.run(tmp_path / "a/scenario.toml"))


def test_a_folder_without_copies_is_checked_against_its_summary(tmp_path, prices):
    cosim.run("huntorf", prices=prices, overrides=TOY_STORE, out=tmp_path / "a")
    shutil.rmtree(tmp_path / "a/inputs", ignore_errors=True)
    scenario = tmp_path / "a/scenario.toml"
    blocks = scenario.read_text().split("\n\n")
    scenario.write_text("\n\n".join(each for each in blocks if not each.startswith("[recorded_inputs]")))
    prices.write_text(ROWS.format(50))
    assert "input_changed" in kinds(cosim.run(scenario))


def test_the_runs_of_a_moved_study_and_valuation_repeat(tmp_path, prices, scheduler):
    (tmp_path / "study.toml").write_text('scenario = "huntorf"\naxes.plant.linear.capacity_mwh = [5]')
    toy = TOY_STORE | {"plant.linear": TOY_STORE["plant.linear"] | {"capacity_mwh": 5}}
    shared = {"prices": prices, "overrides": toy, "scheduler": scheduler}
    runs = cosim.study(tmp_path / "study.toml", out=tmp_path / "a/study", **shared).runs
    shared["overrides"] = toy | {"forecast.model": "perfect", "controller.bids": "quantities"}
    cosim.value("huntorf", out=tmp_path / "a/value", **shared)
    prices.unlink()
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    files = [moved / "study" / runs["scenario_file"][0], *(moved / "value").rglob("scenario.toml")]
    assert [cosim.run(file).profit for file in files] == [450] * len(files)


def test_a_valuation_that_is_saved_later_repeats_without_its_files(tmp_path, prices, scheduler):
    toy = TOY_STORE | {"forecast.model": "perfect", "controller.bids": "quantities"}
    first = cosim.value("huntorf", prices=prices, overrides=toy, scheduler=scheduler)
    prices.unlink()
    first.save(tmp_path / "a")
    cosim.load(tmp_path / "a").save(tmp_path / "b")
    shutil.rmtree(tmp_path / "a")
    assert [cosim.run(file).profit for file in (tmp_path / "b").rglob("scenario.toml")] == [900, 900]


def test_a_valuation_that_reuses_its_runs_keeps_a_renamed_file(tmp_path, prices, scheduler):
    toy = TOY_STORE | {"forecast.model": "perfect", "controller.bids": "quantities"}
    shared = {"overrides": toy, "out": tmp_path / "out", "scheduler": scheduler}
    cosim.value("huntorf", prices=prices, **shared)
    cosim.value("huntorf", prices=(renamed := prices.rename(tmp_path / "renamed.csv")), **shared)
    renamed.unlink()
    assert cosim.run(tmp_path / "out/scenario.toml").profit == 900


@pytest.fixture
def full_disk():
    """No file can grow beyond a megabyte, which only a report needs."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_full_disk_names_the_file_and_what_was_kept(command, tmp_path, full_disk):
    status, _, err = command("plan", "huntorf", "--set", "time.end=2019-01-03", "--out", "a")
    assert status == 1
    assert "report.html: could not be written" in err
    assert all(name in err for name in ("summary.json", "ledger.parquet", "cosim report a"))
    assert "marked as failed" not in err
    assert cosim.load("a").summary["status"] == "complete"
    assert not list((tmp_path / "a").glob(".*"))


def test_a_result_that_could_not_be_stored_comes_with_the_error(tmp_path, prices, monkeypatch):
    def no_space(table, path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pandas.DataFrame.to_parquet", no_space)
    with pytest.raises(RunError, match=r"timeseries.parquet: .*No space left.*\n.*scenario.toml") as raised:
        cosim.run("huntorf", prices=prices, overrides=TOY_STORE, out=tmp_path / "a")
    assert raised.value.result.profit == 900
    assert json.loads((tmp_path / "a/summary.json").read_text())["status"] == "failed"
