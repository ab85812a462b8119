"""The pricing run of either market: a linear model's solution and its duals, as a `Clearing`.

A nodal price is the cost of the next MW at its bus, or that of the last MW if the next would begin a shortfall. So a
price of lost load, of surplus or of short reserve needs a real shortfall. Any dual that this leaves open is taken
nearest to zero.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from markets.nodal.clearing import Clearing
from markets.nodal.models.marginal import LEEWAY_MW, MarginalCosts
from markets.nodal.system import System

SHORTFALLS = ("shed", "surplus", "short", "not_kept", "missed_mwh")
"""The variables whose price is a penalty. A model need not have them all."""
GOLDEN = (5**0.5 - 1) / 2
"""Its multiples give every price a weight of its own, up to a quarter higher, so that no tie is left."""


class Pricing:
    def __init__(self, m: Any, system: System, steps: range) -> None:
        """Only `steps` are read."""
        shortfalls = [each for name in SHORTFALLS for each in getattr(m, name, {}).values()]
        self.model = compiled = MarginalCosts(m, shortfalls)
        self._system, self._hours = system, np.array(m.hours)[steps]
        priced = [m.balance, m.requirement, *([m.store_balance, m.backing] if system.store else [])]
        rows = compiled.rows(each for constraint in priced for each in constraint.values())
        compiled.prefer_small_duals({row: LEEWAY_MW * (1 + n * GOLDEN % 1 / 4) for n, row in enumerate(rows)})

        def table(component: Any, columns: range) -> list[Any]:
            return [component[column, t] for t in steps for column in columns]

        amounts = {
            "load_mw": table(m.demand, m.buses),
            "shed_mw": table(m.shed, m.buses),
            "surplus_mw": table(m.surplus, m.buses),
            "flow_mw": table(m.flow, m.lines),
            "on": table(m.on, m.machines),
            "output_mw": table(m.output, m.machines),
            "cost_per_h": table(m.running_cost, m.machines),
            "wind_mw": table(m.wind, m.farms),
            "wind_at_hand_mw": table(m.wind_at_hand, m.farms),
            "held_mw": [m.reserve[kind, g, t] for t in steps for g in m.machines for kind in m.kinds],
            "short_mw": table(m.short, m.kinds),
            "contingency_mw": [m.contingency[t] for t in steps],
            "level_mwh": [m.level[t] if system.store else 0 for t in steps],
        }
        self._amounts = {name: compiled.matrix(each) for name, each in amounts.items()}

        def places(constraint: Mapping[Any, Any], keys: list[Any]) -> list[int]:
            """A constraint that is absent has the place -1, where a dual of 0 is put."""
            return [compiled.rows([constraint[key]])[0] if key in constraint else -1 for key in keys]

        self._rows = {
            "balance": places(m.balance, [(b, t) for t in steps for b in m.buses]),
            "line_limit": places(m.line_limit, [(n, t) for t in steps for n in m.lines]),
            "requirement": places(m.requirement, [(kind, t) for t in steps for kind in m.kinds]),
            "store_balance": places(m.store_balance if system.store else {}, list(steps)),
            "backing": places(m.backing if system.store else {}, list(steps)),
        }

    def clear(self, as_solved: bool = False) -> Clearing:
        """With `as_solved`, the quantities are those that the Pyomo model holds, and only the prices are new."""
        values, duals, stored_value = self._solve()
        values = self.model.loaded_values() if as_solved else values
        system, count = self._system, len(self._hours)
        found = {
            name: (matrix @ values + constants + 0.0).reshape(count, -1)
            for name, (matrix, constants) in self._amounts.items()
        }

        def per_hour(name: str) -> Floats:
            return np.asarray(duals[self._rows[name]].reshape(count, -1) / self._hours[:, None] + 0.0)

        held_mw, output_mw = found["held_mw"].reshape(count, len(system.machines), -1), found["output_mw"]
        store, turbine = system.store, system.turbine
        return Clearing(
            prices=per_hour("balance"),
            load_mw=found["load_mw"],
            shed_mw=found["shed_mw"],
            surplus_mw=found["surplus_mw"],
            flow_mw=found["flow_mw"],
            shadow_prices=np.abs(per_hour("line_limit")),
            on=found["on"].round(),
            output_mw=output_mw,
            cost_per_h=found["cost_per_h"],
            held_mw=held_mw,
            wind_mw=found["wind_mw"],
            curtailed_mw=(found["wind_at_hand_mw"] - found["wind_mw"]).clip(min=0),
            reserve_prices=per_hour("requirement")[:, ::-1].cumsum(axis=1)[:, ::-1],
            reserve_mw=held_mw.sum(axis=1),
            plant_reserve_mw=held_mw[:, turbine] if store else 0 * held_mw[:, 0],
            short_mw=found["short_mw"],
            contingency_mw=found["contingency_mw"][:, 0],
            plant_mw=output_mw[:, turbine] - output_mw[:, system.compressor] if store else np.zeros(count),
            level_mwh=found["level_mwh"][:, 0],
            stored_value=stored_value,
        )

    def _solve(self) -> tuple[Floats, Floats, Floats]:
        """The variables' values, the duals with the nodal prices among them, and the value of stored energy."""
        balances = self._rows["balance"]
        next_mw = self.model.of_next_mw(balances)
        values, least = self.model.solve()
        duals = least = np.append(least, 0.0)
        prices = np.where(np.isnan(next_mw), least[balances], next_mw)
        if not np.allclose(prices, least[balances], rtol=0, atol=1e-7):
            # The prices of reserve and of lines follow, so that they too fit the dispatch.
            duals = np.append(self.model.duals_nearest(balances, prices), 0.0)
            duals[balances] = prices
        # What one more MWh saves in its own step, as output or behind reserve, or by being kept for later.
        return values, duals, least[self._rows["store_balance"]] + least[self._rows["backing"]]
