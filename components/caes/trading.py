"""The compressed-air plant as the trader sees it."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from components.caes.believed import Barometer
from components.caes.control.setpoints import changes
from components.caes.outages import Outage, expected_outages
from components.caes.planning.availability import with_outages
from components.caes.planning.limits import within_limits
from components.caes.planning.storage import Storage
from components.controller.position import Position
from components.controller.traded_plant import TradedPlant
from cosim.base.arrays import Floats
from cosim.planning.problem import Problem, Start
from cosim.planning.revenue import RevenueTerm
from cosim.simulation.limits import ExpectedLimits, StepLimits
from markets.fuel import Fuel, FuelPrices
from markets.trading import Outlook


class Setpoints(TypedDict):
    """Each is a moment, and the MW into the grid from then on."""

    setpoints: list[tuple[int, float]]
    electrolyzer_setpoints: list[tuple[int, float]]


class TradedStorage(TradedPlant):
    view: Storage
    Fields: type = Setpoints
    outages: Sequence[Outage] = ()
    """Those that its plans count on."""
    barometer: Barometer | None = None
    """For a view of another cavern than the real one."""

    def __init__(self, view: Storage, fuel: Fuel | FuelPrices, limits: ExpectedLimits | None = None) -> None:
        super().__init__(limits)
        self.view, self._fuel = view, FuelPrices.of(fuel)
        self.reserve_providers = view.providers

    def measured(self, now: int, reports: Mapping[str, Any]) -> Start:
        if self.barometer:
            reports = {**reports, "store": self.barometer.read(reports["store"])}
        return Start(*self.view.measured(now, **reports))

    def hear(self, now: int, reports: Mapping[str, Any]) -> None:
        super().hear(now, reports)
        if "outages" in reports and (expected := expected_outages(now, reports["outages"])) != self.outages:
            self.outages, self.news_count = expected, self.news_count + 1

    def bounded(self, problem: Problem) -> Problem:
        blocks = self.view.reserve.blocks if self.view.reserve else None
        if self.outages:
            problem = with_outages(problem, self.outages, blocks)
        if self.limits.has_any:
            problem = within_limits(problem, self._own_limits(problem), self.view.duties, blocks)
        return super().bounded(problem)

    def _own_limits(self, problem: Problem) -> StepLimits:
        return self.limits.between(problem.edges)

    def revenue_terms(self, outlook: Outlook) -> list[RevenueTerm]:
        return [*outlook.fuel_terms(self._fuel), RevenueTerm("starts", "start_cost", -1.0, 1.0)]

    def traded_mw(self, actions: Floats) -> Floats:
        if len(self.view.actions) == 1:
            return actions[..., 0] + 0.0
        return self.action(actions, "power_mw") - self.action(actions, "electrolyzer_mw")

    def setpoints(self, now: int, position: Position) -> Mapping[str, Any]:
        moments = position.edges.clip(min=now).tolist()
        idle_first = [(now, 0.0)] if moments[0] > now else []

        def following(power_mw: Floats) -> list[tuple[int, float]]:
            return changes(idle_first + list(zip(moments, [*power_mw.tolist(), 0.0], strict=True)))

        return Setpoints(
            setpoints=following(position.action("power_mw")),
            electrolyzer_setpoints=following(-self.action(position.actions, "electrolyzer_mw")),
        )

    def holding(self, now: int, action: Floats) -> Mapping[str, Any]:
        return Setpoints(
            setpoints=[(now, self.action(action, "power_mw").item())],
            electrolyzer_setpoints=[(now, 0.0 - self.action(action, "electrolyzer_mw").item())],
        )

    def late_s(self) -> Floats:
        return self.view.commitment.late_s()

    def action(self, actions: Floats, name: str) -> Floats:
        """One of the actions along the last axis; zero if this plant does not have it."""
        if name not in self.view.actions:
            return np.zeros(actions.shape[:-1])
        return actions[..., self.view.actions.index(name)]
