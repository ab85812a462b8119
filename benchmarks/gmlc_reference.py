"""A DC optimal power flow of RTS-GMLC for a given commitment, which shares no code with the product.

It reads the published files itself, writes the network as shift factors, and solves with `scipy.optimize.linprog`.
Reserve is that of `markets.reserve` with a `spinning_share` of 1. Hydro is offered in full, and there is no sun.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

Terms = dict[int, float]
"""A factor for each variable."""


class Program:
    def __init__(self) -> None:
        self.costs: list[float] = []
        self.bounds: list[tuple[float | None, float | None]] = []
        self._rows: dict[str, list[tuple[Terms, float]]] = {"ub": [], "eq": []}

    def variable(self, cost: float = 0, least: float | None = 0, most: float | None = None) -> int:
        self.costs.append(cost)
        self.bounds.append((least, most))
        return len(self.costs) - 1

    def between(self, least: float, terms: Terms, most: float) -> None:
        if most < np.inf:
            self._rows["ub"].append((terms, most))
        if least > -np.inf:
            self._rows["ub"].append(({n: -factor for n, factor in terms.items()}, -least))

    def equal(self, terms: Terms, value: float) -> int:
        self._rows["eq"].append((terms, value))
        return len(self._rows["eq"]) - 1

    def solve(self) -> Any:
        given = {}
        for kind, rows in self._rows.items():
            entries = [(factor, r, n) for r, (terms, _) in enumerate(rows) for n, factor in terms.items()]
            factors, *places = zip(*entries, strict=True)
            given[f"A_{kind}"] = sparse.csr_array((factors, places), shape=(len(rows), len(self.costs)))
            given[f"b_{kind}"] = [value for _, value in rows]
        solved = linprog(self.costs, bounds=self.bounds, **given)
        assert solved.success, solved.message
        return solved


class Row(NamedTuple):
    """Identical units at a bus. The figures are those of one."""

    units: int
    bus: int
    points_mw: Any
    costs_per_h: Any
    ramp_mw_per_min: float
    called_price: float | None
    """For a unit that starts within ten minutes."""

    @property
    def range_mw(self) -> float:
        return self.points_mw[-1] - self.points_mw[0]

    @property
    def prices(self) -> Any:
        return np.diff(self.costs_per_h) / np.diff(self.points_mw)


class Published:
    def __init__(self, folder: Path, rows: list[str]) -> None:
        """`rows` are names such as `101_CT_1+2`."""
        text = (folder / "RTS_GMLC.m").read_text()
        bus, branch, dc = (
            np.loadtxt(re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.S)[1].strip().splitlines(), ndmin=2)
            for name in ("bus", "branch", "dcline")
        )
        place = {int(number): n for n, number in enumerate(bus[:, 0])}
        incidence = np.zeros((len(branch), len(bus)))
        for n, (start, end) in enumerate(branch[:, :2]):
            incidence[n, [place[start], place[end]]] = 1, -1
        by_angle = incidence / (branch[:, 3] * np.where(branch[:, 8], branch[:, 8], 1))[:, None]
        self.shift_factors = by_angle @ np.linalg.pinv(incidence.T @ by_angle)
        self.limits_mw = branch[:, 5]
        self.dc_ends, self.dc_mw = [place[each] for each in dc[0, :2]], dc[0, 9:11]
        in_area = np.array([bus[:, 2] * (bus[:, 6] == area) for area in (1, 2, 3)])
        load = pd.read_csv(folder / "rts_load_da.csv")
        hours = pd.to_datetime(load[["Year", "Month", "Day"]]) + pd.to_timedelta(load["Period"] - 1, "h")
        shares = in_area / in_area.sum(axis=1, keepdims=True)
        self.load_mw = pd.DataFrame(load[["1", "2", "3"]].to_numpy() @ shares, hours)
        table = pd.read_csv(folder / "rts_gen.csv", index_col="GEN UID")
        self.place, self.farms = place, table[table["Unit Type"] == "WIND"]
        self.rows = [self._row(table.loc[name.split("+")[0]], name.count("+") + 1) for name in rows]
        offered_mw = table["PMax MW"][table["Fuel"].isin(["Oil", "Coal", "NG", "Nuclear", "Hydro"])].sum()
        assert np.isclose(sum(row.units * row.points_mw[-1] for row in self.rows), offered_mw)

    def _row(self, unit: Any, count: int) -> Row:
        fuel_price, most_mw = unit["Fuel Price $/MMBTU"], unit["PMax MW"]
        points_mw, costs = np.array([0, most_mw]), np.zeros(2)
        if unit["Fuel"] != "Hydro":
            points_mw = np.array([unit["PMin MW"], *(most_mw * unit[f"Output_pct_{n}"] for n in (1, 2, 3))])
            rates = [unit["HR_avg_0"], *(unit[f"HR_incr_{n}"] for n in (1, 2, 3))]
            costs = np.cumsum(np.diff(points_mw, prepend=0) * rates) * fuel_price / 1000
        start_cost = fuel_price * unit["Start Heat Cold MBTU"] / max(unit["Min Up Time Hr"], 1)
        called = (costs[-1] + start_cost) / most_mw if unit["Start Time Warm Hr"] <= 1 / 6 else None
        return Row(count, self.place[unit["Bus ID"]], points_mw, costs, unit["Ramp Rate MW/Min"], called)


@dataclass
class Step:
    """One interval of a program, costed for an hour."""

    on: Any
    above_min: list[Terms]
    called: list[Terms]
    wind: list[int]
    balances: list[int]
    traded: list[int]
    """Load at each bus on top of the given one. It is held at 0, unless prices are being put to the test."""
    contingency: int


def add_step(
    lp: Program,
    system: Published,
    markets: Any,
    on: Any,
    load_mw: Any,
    wind_mw: Any,
    plant: tuple[int, Terms, list[int]],
    calls: bool,
) -> Step:
    """`plant` is the store's bus, what it feeds in, and its regulating and its spinning reserve."""
    rules, (plant_bus, plant_mw, plant_reserve) = markets["reserve"], plant
    fed: dict[int, Terms] = defaultdict(dict, {plant_bus: dict(plant_mw)})
    needed_mw, above_min, called = np.array(load_mw, float), [], []
    regulating, spinning, standing = {plant_reserve[0]: 1.0}, {plant_reserve[1]: 1.0}, {}
    for row, running in zip(system.rows, on, strict=True):
        steps = zip(row.prices, np.diff(row.points_mw), strict=True)
        above_min.append({lp.variable(price, 0, running * width): 1.0 for price, width in steps})
        fast, slow = lp.variable(0, 0, running * 5 * row.ramp_mw_per_min), lp.variable()
        lp.between(-np.inf, {fast: 1, slow: 1}, running * 10 * row.ramp_mw_per_min)
        lp.between(-np.inf, above_min[-1] | {fast: 1, slow: 1}, running * row.range_mw)
        regulating[fast] = spinning[slow] = 1.0
        called.append({})
        if row.called_price is not None:
            called[-1] = {lp.variable(row.called_price, 0, None if calls else 0): 1.0}
            standing[idle := lp.variable()] = 1.0
            lp.between(-np.inf, called[-1] | {idle: 1}, (row.units - running) * row.points_mw[-1])
        fed[row.bus] |= above_min[-1] | called[-1]
        needed_mw[row.bus] -= running * row.points_mw[0]
    wind = []
    for name, farm in system.farms.iterrows():
        wind.append(lp.variable(0, 0, min(wind_mw[name], farm["PMax MW"])))
        fed[system.place[farm["Bus ID"]]][wind[-1]] = 1.0
    dc = lp.variable(0, *system.dc_mw)
    fed[system.dc_ends[0]][dc], fed[system.dc_ends[1]][dc] = -1.0, 1.0
    injections, balances, traded = [], [], []
    for bus, mw in enumerate(needed_mw):
        injections.append(lp.variable(least=None))
        traded.append(lp.variable(most=0))
        slack = {lp.variable(markets["lost_load_price"]): 1, lp.variable(markets["surplus_price"]): -1}
        balances.append(lp.equal(fed[bus] | slack | {injections[-1]: -1, traded[-1]: -1}, mw))
    lp.equal(dict.fromkeys(injections, 1), 0)
    for factors, limit_mw in zip(system.shift_factors, system.limits_mw, strict=True):
        lp.equal(dict(zip(injections, factors, strict=True)) | {lp.variable(0, -limit_mw, limit_mw): -1}, 0)
    contingency = lp.variable()
    running = regulating | spinning | {contingency: -1}
    for held in (regulating, running, running | standing):
        lp.between(rules["regulating_mw"], held | {lp.variable(rules["shortage_price"]): 1}, np.inf)
    return Step(on, above_min, called, wind, balances, traded, contingency)


def add_day(lp: Program, system: Published, scenario: Any, on: Any, load_mw: Any, wind_mw: Any) -> list[Step]:
    """The day-ahead market, with the store."""
    plant, store, rules = scenario["plant"], scenario["plant"]["linear"], scenario["markets"]["reserve"]
    first_mwh, drawn = plant["initial_fill"] * store["capacity_mwh"], 1 / store["discharge_efficiency"]
    level, steps = lp.variable(0, first_mwh, first_mwh), []
    for t in range(len(on)):
        sold = lp.variable(store["fuel_per_mw"] * scenario["fuel"]["gas_price"])
        bought, reserve = lp.variable(most=store["charge_mw"]), [lp.variable(), lp.variable()]
        lp.between(-np.inf, dict.fromkeys([sold, *reserve], 1), store["discharge_max_mw"])
        lp.between(0, {level: 1} | dict.fromkeys([sold, *reserve], -drawn), np.inf)
        before, level = level, lp.variable(0, first_mwh * (t == len(on) - 1), store["capacity_mwh"])
        lp.equal({before: 1, sold: -drawn, bought: store["charge_efficiency"], level: -1}, 0)
        offered = system.place[int(plant["bus"])], {sold: 1.0, bought: -1.0}, reserve
        step = add_step(lp, system, scenario["markets"], on[t], load_mw[t], wind_mw.iloc[t], offered, False)
        share, least_mw = rules["generation_share"], on[t] @ [row.points_mw[0] for row in system.rows]
        covered = {n: -share for terms in [*step.above_min, {sold: 1}] for n in terms}
        covered |= dict.fromkeys(step.wind, -rules["wind_share"])
        lp.equal(covered | {step.contingency: 1}, share * least_mw)
        for g, row in enumerate(system.rows if t else []):
            rise = step.above_min[g] | dict.fromkeys(steps[-1].above_min[g], -1.0)
            reach_mw = 60 * row.ramp_mw_per_min
            lp.between(-reach_mw * on[t - 1, g], rise, reach_mw * on[t, g])
        steps.append(step)
    return steps


def limit_ramps(
    lp: Program, system: Published, step: Step, before: tuple[Any, Any] | None, on_next: Any, left_min: float
) -> None:
    """For five minutes that follow `before`: how many ran, and their output. A unit about to stop ramps down."""
    for g, row in enumerate(system.rows):
        on, step_mw = step.on[g], 5 * row.ramp_mw_per_min
        too_high_mw = max(row.range_mw - left_min * row.ramp_mw_per_min, 0)
        least_mw, most_mw = 0, on * row.range_mw - max(on - on_next[g], 0) * too_high_mw
        if before:
            was_on, staying = before[0][g], min(before[0][g], on)
            was_mw = np.clip(before[1][g] - was_on * row.points_mw[0], 0, was_on * row.range_mw)
            was_mw *= staying / max(was_on, 1)
            least_mw, most_mw = max(was_mw - staying * step_mw, 0), min(most_mw, was_mw + on * step_mw)
        lp.between(least_mw, step.above_min[g], max(least_mw, most_mw))


def add_look_ahead(
    lp: Program, system: Published, scenario: Any, known: Any, farms: list[str], before: Any, minute: int
) -> list[Step]:
    """A real-time dispatch with its later intervals and the store, from the output `before` and the hour's `minute`.

    `known` has the operator's forecasts and commitment, the store's level, and what keeping its air is worth.
    """
    plant, store, markets = scenario["plant"], scenario["plant"]["linear"], scenario["markets"]
    on, drawn, steps = known.on[:, : len(system.rows)], 1 / store["discharge_efficiency"], []
    level = lp.variable(0, known.level_mwh, known.level_mwh)
    for t in range(len(on)):
        sold = lp.variable(store["fuel_per_mw"] * scenario["fuel"]["gas_price"])
        bought, reserve = lp.variable(most=store["charge_mw"]), [lp.variable(), lp.variable()]
        lp.between(-np.inf, dict.fromkeys([sold, *reserve], 1), store["discharge_max_mw"])
        lp.between(0, {level: 1, sold: -drawn / 12} | dict.fromkeys(reserve, -drawn), np.inf)
        earlier, level = level, lp.variable(most=store["capacity_mwh"])
        lp.equal({earlier: 1, sold: -drawn / 12, bought: store["charge_efficiency"] / 12, level: -1}, 0)
        lp.between(known.kept_mwh[t], {level: 1, lp.variable(12 * known.kept_value / len(on)): 1}, np.inf)
        margin, is_last = markets["real_time"]["store_margin"] / len(on), t == len(on) - 1
        above = lp.variable(12 * (margin - is_last * min(known.stored_value, known.surplus_value)))
        below = lp.variable(12 * (margin + is_last * known.stored_value))
        lp.equal({level: 1, above: -1, below: 1}, known.target_mwh[t])
        offered = system.place[int(plant["bus"])], {sold: 1.0, bought: -1.0}, reserve
        wind_mw = dict(zip(farms, known.wind_mw[t], strict=True))
        step = add_step(lp, system, markets, on[t], known.load_mw[t], wind_mw, offered, True)
        lp.bounds[step.contingency] = (known.contingency_mw[t],) * 2
        left_min = 60 - (minute + 5 * t) % 60
        limit_ramps(lp, system, step, None, known.on[min(t + left_min // 5, len(on) - 1)], left_min)
        for g, row in enumerate(system.rows):
            was_on, step_mw = on[t - 1, g] if t else before[0][g], 5 * row.ramp_mw_per_min
            was_mw = 0 if t else before[1][g] - was_on * row.points_mw[0]
            rise = step.above_min[g] | dict.fromkeys(steps[-1].above_min[g] if t else [], -1.0)
            lp.between(was_mw - step_mw * was_on, rise, was_mw + step_mw * on[t, g])
        steps.append(step)
    return steps
