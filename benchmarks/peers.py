"""Our problems as other tools would solve them. Each function returns its optimum, so that it can be checked."""

import logging
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pyomo.common.tee import capture_output

from cosim.planning.problem import Problem
from markets.nodal.models.outlook import OperatorOutlook
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import System

LONG_H = 1000
PATIENCE_S = 300

logging.disable(logging.WARNING)
warnings.filterwarnings("ignore", category=FutureWarning)


def pypsa_week(problem: Problem, gap: float) -> float:
    """A window of hourly steps, on the straight lines that `milp` plans with."""
    plant: Any = problem.plant
    figures, prices, running = plant.figures, problem.prices, plant.commitment.running(problem.mode)
    first, (lowest, highest) = problem.state[0], figures.usable_mwh
    n = pypsa.Network(snapshots=range(len(problem.hours)))
    n.add("Bus", ["grid", "air"])
    n.add("Generator", "market", bus="grid", p_nom=1e4, p_min_pu=-1, marginal_cost=prices["energy_mwh"])
    left = -problem.per_store(problem.end_value) * (n.snapshots == n.snapshots[-1])
    size = max(highest, first)
    room = {"e_nom": size, "e_min_pu": min(lowest, first) / size, "e_initial": first}
    n.add("Store", "cavern", bus="air", marginal_cost_storage=left, **room)

    def machine(name: str, duty: Any, **more: Any) -> None:
        start_cost = duty.start_cost - prices["ramp_deviation_mwh"] * duty.ramp_deviation_mwh
        hours, owed = (-(-seconds // 3600) for seconds in (duty.min_run_s, running.get(name, 0)))
        before = max(hours - owed, 1) * (name in running)
        n.add("Link", name, p_nom=duty.max_mw, p_min_pu=duty.min_mw / duty.max_mw, committable=True,
              start_up_cost=start_cost, min_up_time=hours, up_time_before=before, **more)  # fmt: skip

    no_load, per_mw = -prices["gas_mwh"] * np.array(figures.gas_mw)
    machine("compressor", figures.charging, bus0="grid", bus1="air", efficiency=figures.stored_per_mwh)
    # A link is rated at its first bus, so the turbine draws on a source and takes its air as a second output.
    n.add("Bus", "shaft")
    n.add("Generator", "source", bus="shaft", p_nom=1e4)
    ends = {"bus0": "shaft", "bus1": "grid", "bus2": "air", "efficiency2": -figures.drawn_mw[1]}
    machine("expander", figures.discharging, marginal_cost=per_mw, stand_by_cost=no_load, **ends)
    n.add("Generator", "idling", bus="air", p_nom=1e4, p_min_pu=-1)

    def one_shaft(n: pypsa.Network, _: Any) -> None:
        on, idling = n.model["Link-status"], n.model["Generator-p"].sel(name="idling", drop=True)
        n.model.add_constraints(on.sum("name") <= 1)
        n.model.add_constraints(idling + figures.drawn_mw[0] * on.sel(name="expander", drop=True) == 0)

    return -_optimum(n, gap, one_shaft)


def pypsa_day(system: System, markets: NodalMarkets, outlook: OperatorOutlook, gap: float) -> float:
    """A day's commitment, without the pricing run. PyPSA has no bid segments and no reserve, so those are added.

    It takes hourly products, units whose ramps do not bind within one, and a store that needs no commitment.
    """
    n, store = pypsa.Network(snapshots=range(len(outlook.load_mw))), system.store
    assert store
    assert outlook.past
    buses = list(system.network.buses)
    n.add("Bus", [*buses, "air"])
    n.add("Load", buses, bus=buses, p_set=pd.DataFrame(outlook.load_mw, columns=buses))
    for k, line in enumerate(system.network.lines):
        ends = {"bus0": buses[line.start], "bus1": buses[line.end]}
        n.add("Line", f"line {k}", x=1 / line.mw_per_rad, s_nom=line.limit_mw, **ends)
    for farm, mw in zip(system.farms, outlook.wind_mw.T, strict=True):
        n.add("Generator", farm.name, bus=buses[farm.bus], p_nom=1, p_max_pu=mw, marginal_cost=farm.price)
    units = {}
    for unit, were_on in zip(system.units, outlook.past.on[-1], strict=False):
        for k in range(unit.count):
            units[name := f"{unit.name} {k}"] = unit
            n.add("Generator", name, bus=buses[unit.bus], p_nom=unit.max_mw, p_min_pu=unit.min_mw / unit.max_mw,
                  committable=True, start_up_cost=unit.start_cost, shut_down_cost=unit.stop_cost,
                  min_up_time=int(unit.min_up_h), min_down_time=int(unit.min_down_h),
                  up_time_before=LONG_H * (k < were_on), down_time_before=LONG_H * (k >= were_on))  # fmt: skip
    site, per_mw = buses[store.turbine.bus], store.drawn_per_mw
    n.add("Store", "store", bus="air", e_nom=store.capacity_mwh, standing_loss=store.loss_per_h,
          e_initial=outlook.level_mwh * store.kept(1))  # fmt: skip
    n.add("Link", "charge", bus0=site, bus1="air", p_nom=store.compressor.max_mw,
          efficiency=store.stored_per_mwh, marginal_cost=store.compressor.segments[0][1])  # fmt: skip
    n.add("Link", "discharge", bus0="air", bus1=site, p_nom=store.turbine.max_mw * per_mw,
          efficiency=1 / per_mw, marginal_cost=store.turbine.segments[0][1] / per_mw)  # fmt: skip

    def more(n: pypsa.Network, _: Any) -> None:
        _segments(n.model, units)
        _reserve(n.model, units, system, markets)

    return _optimum(n, gap, more)


def _each(units: dict[str, Any], figure: Any) -> xr.DataArray:
    return xr.DataArray([figure(unit) for unit in units.values()], {"name": list(units)})


def _segments(m: Any, units: dict[str, Any]) -> None:
    output, on = m["Generator-p"].sel(name=list(units)), m["Generator-status"]
    cost = m.add_variables(coords=on.coords, name="running_cost")
    for k in range(len(next(iter(units.values())).segments)):
        price = _each(units, lambda unit, k=k: unit.segments[k][1])
        offset = _each(units, lambda unit, k=k: unit.costs_per_h[k] - unit.segments[k][1] * unit.points_mw[k])
        m.add_constraints(cost >= price * output + offset * on)
    m.objective += cost.sum()


def _reserve(m: Any, units: dict[str, Any], system: System, markets: NodalMarkets) -> None:
    rules, store = markets.reserve, system.store
    assert store
    output, on = m["Generator-p"].sel(name=list(units)), m["Generator-status"]
    regulating, spinning, standing = (m.add_variables(0, coords=on.coords) for _ in range(3))
    m.add_constraints(output + regulating + spinning <= _each(units, lambda unit: unit.max_mw) * on)
    m.add_constraints(regulating <= _each(units, lambda unit: unit.within_mw(rules.regulating_min)) * on)
    reach_mw = _each(units, lambda unit: unit.within_mw(rules.contingency_min))
    m.add_constraints(regulating + spinning <= reach_mw * on)
    quick_mw = _each(units, lambda unit: unit.max_mw * (unit.start_min <= rules.contingency_min))
    m.add_constraints(standing + quick_mw * on <= quick_mw)

    sold, bought = (m["Link-p"].sel(name=name, drop=True) for name in ("discharge", "charge"))
    sold, held = sold / store.drawn_per_mw, m.add_variables(0, coords=bought.coords)
    left = m["Store-e"].sel(name="store", drop=True) - store.stored_per_mwh * bought
    m.add_constraints(sold + held <= store.turbine.max_mw)
    m.add_constraints(left >= rules.backing_min / 60 * store.drawn_per_mw * held)

    needed = m.add_variables(0, coords=bought.coords)
    wind = m["Generator-p"].sel(name=[farm.name for farm in system.farms]).sum("name")
    m.add_constraints(
        needed >= rules.generation_share * (output.sum("name") + sold) + rules.wind_share * wind
    )
    for unit in system.units:
        alike = [name for name, each in units.items() if each is unit]
        m.add_constraints(needed >= output.sel(name=alike).sum("name") / unit.count)
    for kind, share in zip((regulating, spinning, standing), (0, rules.spinning_share, 1), strict=True):
        held = held + kind.sum("name")
        m.add_constraints(held - share * needed >= rules.regulating_mw)


def _optimum(n: pypsa.Network, gap: float, more: Any) -> float:
    """`direct` passes the model to HiGHS without a file, which is PyPSA's quickest way."""
    options = {"mip_rel_gap": gap, "threads": 1, "output_flag": False, "time_limit": PATIENCE_S}
    with capture_output(capture_fd=True):
        ended = n.optimize(extra_functionality=more, solver_options=options, io_api="direct")
    if ended != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA ended with {ended}")
    return float(n.objective)
