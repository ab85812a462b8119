"""The bundled scenario, with the real adapter in another process."""

import sys

import numpy as np
import pytest

import cosim
from cosim.base.errors import InputError, RunError
from tests.toys import series

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def test_results_match_direct_power_flows_until_one_does_not_converge(tmp_path, monkeypatch):
    pandapower = pytest.importorskip("pandapower")
    networks = pytest.importorskip("pandapower.networks")
    pytest.importorskip("mosaik_components.pandapower")
    monkeypatch.setenv(
        "NUMBA_DISABLE_JIT", "1"
    )  # for the child, whose few power flows are not worth compiling
    overrides = {
        "time.start": "2024-01-10",
        "time.end": "2024-01-10T04:00",
        "plant.model": "linear",
        "plant.linear": {"discharge_min_mw": 5000, "discharge_max_mw": 5000, "discharge_efficiency": 40},
    }
    with pytest.raises(RunError, match=r"'grid' failed at 2024-01-10 03:00 CET: .*LoadflowNotConverged"):
        cosim.run("huntorf-grid", prices=series([90, 1, 1, 900]), overrides=overrides, out=tmp_path)
    kept = cosim.load(tmp_path).timeseries
    assert kept["power_mw"].tolist() == pytest.approx([0] * 4 + [-68] * 8)
    for _, row in kept.iloc[[3, 4]].iterrows():
        net = networks.case24_ieee_rts()
        pandapower.create_sgen(net, 2, row["power_mw"])
        pandapower.runpp(net, numba=False)
        for label, direct in (
            ("voltage_pu", net.res_bus.vm_pu),
            ("loading_percent", net.res_line.loading_percent),
        ):
            np.testing.assert_allclose(row.filter(like=f"grid.{label}.").to_numpy(float), direct, rtol=1e-6)


def test_without_the_extra_it_gives_the_install_line(monkeypatch):
    monkeypatch.setattr("cosim.external.checks.find_program", lambda name, folder: None)
    monkeypatch.setattr("cosim.base.optional_packages.find_spec", lambda module: None)
    with pytest.raises(InputError, match=r'pip install "\.\[grid\]"'):
        cosim.run("huntorf-grid")


def test_the_bundled_network_gives_the_install_line_and_stores_nothing(monkeypatch, tmp_path):
    monkeypatch.delitem(sys.modules, "scenarios.windy_coast.network", raising=False)
    monkeypatch.setattr("cosim.base.optional_packages.find_spec", lambda module: None)
    with pytest.raises(InputError, match=r'external\.grid\.python: .*pip install "\.\[grid\]"'):
        cosim.run("huntorf-congested", out=tmp_path)
    assert not list(tmp_path.iterdir())
