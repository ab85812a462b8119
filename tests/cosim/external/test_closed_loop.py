"""The bundled congested network, against a power flow that shares no code with it."""

import pytest

import cosim
from tests.triangle import loading_percent

pytest.importorskip("mosaik_components.pandapower")

DAYS = {
    "time.start": "2019-01-15",
    "time.end": "2019-01-16",
    "plant.initial_fill": 1,
    "engine": "simpy",
    "grid.compare": False,
}


def test_the_feedback_keeps_the_plant_from_overloading_a_line():
    loose = {"external.operator.params.target_percent": 1000}
    runs = [cosim.run("huntorf-congested", overrides=DAYS | more, allow_code=True) for more in ({}, loose)]
    overloaded = []
    for series in (run.timeseries for run in runs):
        wind_mw, load_mw = series["region.wind_mw"], series["region.load_mw"]
        apart = loading_percent(wind_mw + series["power_mw"], load_mw)
        # The product's power flow samples the plant, whose starts and stops fall within a step.
        steady = (series["power_mw"].diff().abs() < 1e-6) & (series["power_mw"].diff(-1).abs() < 1e-6)
        assert series.filter(like="grid.loading_percent")[steady].to_numpy() == pytest.approx(
            apart[steady], abs=0.01
        )
        by_the_plant = (apart.max(axis=1) > 100) & (loading_percent(wind_mw, load_mw).max(axis=1) <= 100)
        overloaded.append(by_the_plant.sum())
    assert overloaded[0] < overloaded[1] / 4
    assert "the network" in runs[0].summary["synthetic_inputs"]
