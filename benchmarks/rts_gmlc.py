"""A day of RTS-GMLC with a store: the time that it takes, and both markets against an independent power flow.

Usage: python benchmarks/rts_gmlc.py [DAY]

The scenario is that of docs/power-systems.md, on the files in $COSIM_DATA: systems/RTS_GMLC.m, rts_gen.csv and
rts_load_da.csv, and wind/wind_day_ahead_2020.csv and wind_real_time_2020.csv.
"""

import re
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from gmlc_reference import Program, Published, Step, add_day, add_look_ahead, add_step, limit_ramps
from timing import DATA, Call, calls_of, print_table, wind

import cosim
from markets.nodal.models.dispatch import EconomicDispatch

ONE_INTERVAL = {"markets.real_time.lookahead_intervals": 0, "markets.recommitment.horizon_h": 0}
"""The real-time market that an optimal power flow of one interval describes."""
TRIAL_MW = 0.01
STORE_LEEWAY_MW = 1e-5
ALIKE = 1e-3


def documented_scenario() -> str:
    """The text of `gmlc.toml`, as the manual gives it."""
    page = (Path(__file__).parents[1] / "docs" / "power-systems.md").read_text(encoding="utf-8")
    return re.search(r"```toml\n(# gmlc\.toml\n.*?)```", page, re.S)[1]


def run(start: str, hours: int, overrides: dict[str, Any]) -> tuple[cosim.Result, dict[str, Any]]:
    """The result, and all of its scenario's settings."""
    first, load = pd.Timestamp(start), DATA / "systems" / "rts_load_da.csv"
    given = {
        "time": {"start": first.to_pydatetime(), "end": (first + pd.Timedelta(hours=hours)).to_pydatetime()},
        "system": {"network": DATA / "systems" / "RTS_GMLC.m", "units": DATA / "systems" / "rts_gen.csv"},
        "load": {"actual": load, "forecast": load},
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "gmlc.toml").write_text(documented_scenario())
        result = cosim.run(path, overrides=given | wind() | overrides, out=Path(folder) / "out")
        return result, tomllib.loads((Path(folder) / "out" / "scenario.toml").read_text())


class Comparison:
    def __init__(self, result: cosim.Result, scenario: dict[str, Any]) -> None:
        self._scenario, self._series = scenario, result.timeseries
        self._times = pd.DatetimeIndex(result.timeseries["time_utc"]).tz_localize(None)
        self._ours = {
            column: table[column].to_numpy().reshape(len(self._times), -1)
            for table in (result.tables["units"], result.tables["buses"])
            for column in table
        }
        self._system = Published(DATA / "systems", list(self._ours["unit"][0]))
        self._wind_mw = {
            key: pd.read_csv(source["file"], index_col="time", parse_dates=True)
            for key, source in wind().items()
        }
        self._load_mw = self._system.load_mw.loc[self._times.floor("h")].to_numpy()

    def day_ahead(self) -> pd.DataFrame:
        """A row for each hour. The store is optimized along with the units."""
        lp, hourly = Program(), slice(None, None, 12)
        ours = {name: values[hourly] for name, values in self._ours.items()}
        wind_mw = self._wind_mw["wind.forecast"].loc[self._times[hourly]]
        steps = add_day(lp, self._system, self._scenario, ours["committed"], self._load_mw[hourly], wind_mw)
        return self._compared(lp, steps, ours["scheduled_mw"], ours["day_ahead_price"])

    def real_time(self) -> pd.DataFrame:
        """A row for each interval, solved alone from our last dispatch.

        The store's power and reserve are ours, since they rest on later hours. So that it can still be the marginal
        unit, a sliver of it is offered at our price at its bus.
        """
        ours, system, found = self._ours, self._system, []
        on, bus = ours["running"], system.place[int(self._scenario["plant"]["bus"])]
        for t, moment in enumerate(self._times):
            lp, plant = Program(), self._series.iloc[t]
            power, *reserve = (
                lp.variable(0, mw, mw) for mw in plant[["dispatched_mw", "regulating_mw", "spinning_mw"]]
            )
            sliver = lp.variable(ours["real_time_price"][t, bus], -STORE_LEEWAY_MW, STORE_LEEWAY_MW)
            wind_mw, markets = self._wind_mw["wind.actual"].loc[moment], self._scenario["markets"]
            step = add_step(
                lp,
                system,
                markets,
                on[t],
                self._load_mw[t],
                wind_mw,
                (bus, {power: 1, sliver: 1}, reserve),
                True,
            )
            lp.bounds[step.contingency] = (self._contingency_mw(t),) * 2
            before = (on[t - 1], ours["power_mw"][t - 1]) if t else None
            limit_ramps(lp, system, step, before, on[min(t // 12 * 12 + 12, len(on) - 1)], 60 - moment.minute)
            found.append(self._compared(lp, [step], ours["power_mw"][[t]], ours["real_time_price"][[t]]))
        return pd.concat(found, ignore_index=True)

    def looking_ahead(self, dispatches: list[Call], every: int) -> pd.DataFrame:
        """A row for some of the intervals, each solved with the hour after it. The store is optimized too."""
        ours, found = self._ours, []
        for t in range(1, len(dispatches) - 12, every):
            (market, known), lp = dispatches[t].arguments, Program()
            farms, before = (
                [farm.name for farm in market._system.farms],
                (ours["running"][t - 1], ours["power_mw"][t - 1]),
            )
            steps = add_look_ahead(
                lp, self._system, self._scenario, known, farms, before, self._times[t].minute
            )
            found.append(self._compared(lp, steps[:1], ours["power_mw"][[t]], ours["real_time_price"][[t]]))
        return pd.concat(found, ignore_index=True)

    def _contingency_mw(self, t: int) -> float:
        """Real time keeps the requirement of our day-ahead schedule."""
        rules, plant_mw = self._scenario["markets"]["reserve"], self._series["scheduled_mw"].iloc[t]
        units_mw = self._ours["scheduled_mw"][t].sum()
        wind_mw = self._load_mw[t].sum() - units_mw - plant_mw
        return rules["generation_share"] * (units_mw + max(plant_mw, 0)) + rules["wind_share"] * wind_mw

    def _compared(self, lp: Program, steps: list[Step], output_mw: Any, prices: Any) -> pd.DataFrame:
        """The largest differences in each step.

        At a kink many prices are right, and two solvers need not choose the same. So each bus may then also buy or
        sell a little at our price. That gains nothing only if our prices are among the right ones.
        """
        solved, rows = lp.solve(), []
        for step, our_mw, our_prices in zip(steps, output_mw, prices, strict=True):
            rows.append(
                {
                    "output_mw": self._largest_difference_mw(step, solved.x, our_mw),
                    "price": np.abs(solved.eqlin.marginals[step.balances] - our_prices).max(),
                    "spread": np.ptp(our_prices),
                }
            )
            for n, price in zip(step.traded, our_prices, strict=True):
                lp.costs[n], lp.bounds[n] = -price, (-TRIAL_MW, TRIAL_MW)
        found = pd.DataFrame(rows)
        gain = (solved.fun - lp.solve().fun) / TRIAL_MW if found["price"].max() > ALIKE / 1000 else 0.0
        return found.assign(gain=gain)

    def _largest_difference_mw(self, step: Step, values: Any, our_mw: Any) -> float:
        """Units with the same offer are summed, since any split is as good. So, through the balance, are free ones."""
        differences: dict[tuple[float, ...], float] = {}
        for g, row in enumerate(self._system.rows):
            if row.prices.any():
                mw = step.on[g] * row.points_mw[0] + values[[*step.above_min[g], *step.called[g]]].sum()
                differences[offer] = differences.get(offer := tuple(row.prices.round(6)), 0) + mw - our_mw[g]
        return max(map(abs, differences.values()))


def figures(market: str, found: pd.DataFrame) -> list[Any]:
    return [
        market,
        len(found),
        (found["spread"] > 0.01).sum(),
        (found["output_mw"] < ALIKE).sum(),
        f"{found['output_mw'].max():.2g}",
        (found["price"] < ALIKE).sum(),
        f"{found['price'].max():.2g}",
        f"{found['gain'].max():.1g}",
    ]


def main(day: str) -> None:
    began = time.process_time()
    with calls_of(EconomicDispatch, "clear") as dispatches:
        result, scenario = run(day, 24, {})
    summary, seconds = result.summary, time.process_time() - began
    print_table(
        [
            "Day",
            "CPU (s)",
            "Largest gap (%)",
            "System cost",
            "Shed (MWh)",
            "Scarcity (h)",
            "Planned",
            "Settled",
        ],
        [
            [day, f"{seconds:.0f}", f"{100 * summary['largest_gap']:.2f}"]
            + [
                f"{summary[key]:,.1f}"
                for key in ("system_cost", "shed_mwh", "scarcity_h", "planned_profit", "profit")
            ]
        ],
    )
    whole, single = Comparison(result, scenario), Comparison(*run(day, 24, ONE_INTERVAL))
    print_table(
        ["Market", "Intervals", "Congested", "Same dispatch", "Worst (MW)", "Same prices", "Worst", "Gain"],
        [
            figures("Day-ahead", whole.day_ahead()),
            figures("Real time, one interval at a time", single.real_time()),
            figures("Real time, looking ahead", whole.looking_ahead(dispatches, 5)),
        ],
    )


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "2020-07-15")
