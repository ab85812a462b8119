"""A compressed-air plant, ideal or physical, with any of its parts, offered to optimizers."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from components.caes.planning import combined_step, figures, steps
from components.caes.planning.availability import is_down
from components.caes.planning.commitment import MACHINES, Commitment
from components.caes.planning.heat import Heat, air_room_mwh
from components.caes.planning.hydrogen import ELECTROLYSIS, Hydrogen
from components.caes.planning.part import Action, PlannedPart
from components.caes.planning.reserve.figures import ReserveFigures, with_effect
from components.caes.planning.reserve.part import ReserveOffers
from components.caes.settings import PlantSettings
from components.machine import Duty
from cosim.base.arrays import Floats, Ints
from cosim.planning.problem import Plant, Problem, StepView, Switching, View
from markets.headroom import Provider

SHORTEST_SHARE = 0.1
"""A run that a limit cuts short is foreseen as a lower load throughout its step, down to this share of the least."""


class Storage(Plant):
    """A plain plant, which has no parts, has fewer actions and flows, a faster step and also a nonlinear view."""

    can_be_plain: ClassVar[bool] = True
    own_flows: ClassVar[tuple[str, ...]] = ()
    """Those that a subclass adds."""

    def __init__(
        self,
        plant: PlantSettings,
        linear: bool,
        margin_bar: float,
        step_s: int,
        reserve: ReserveFigures | None = None,
    ) -> None:
        """With `linear`, plans use `[plant.linear]`, whatever the plant really is."""
        self.reserve, self.offers = reserve, reserve.offers if reserve else {}
        self._wall_k = plant.cavern.wall_temperature_k if plant.has_parts else 0.0
        self.figures, parameters = (
            figures.of_linear(plant.linear) if linear else figures.of_physical(plant, margin_bar)
        )
        self.parts: list[PlannedPart] = []
        if plant.electrolyzer and plant.tank:
            tank = plant.tank
            self.parts.append(
                Hydrogen(plant.electrolyzer, tank.capacity_mwh, self.figures, linear, tank.margin)
            )
        if plant.heat_store and not linear:
            self.parts.append(Heat(plant, self.figures, parameters.item(steps.P.KG_PER_MWH)))
        if reserve:
            self.parts.append(ReserveOffers(reserve, self.figures))
        self._stores = [self.figures.air, *(store for part in self.parts for store in part.stores)]
        self._searched = [store for store in self._stores if not store.follows_air]
        """The stores over whose levels optimizers keep a grid."""
        self._states = {name: source for part in self.parts for name, source in part.states.items()}
        self.state_names = (*(store.name for store in self._stores), *self._states)
        """A name for each place in the state vector."""
        self._intake_k = plant.compressor.intake_k if plant.has_parts else 0.0
        if not linear and (plant.cavern.conducting_rock or plant.ambient):
            parameters[steps.P.SURROUNDINGS_AT] = len(self.state_names)
            self.state_names += steps.SURROUNDINGS
        if self.can_be_plain and not self.parts:
            self.views, kinds = ("step", "linear", "integer", "nonlinear"), steps.KIND_COUNT
            if not linear and (plant.compressor.min_load < 1 or plant.cavern.held_by_water):
                self.views = self.views[:-1]
            self.actions, self.flows = steps.ACTIONS, steps.FLOWS
            self.state_names += () if linear else ("temperature_k",)
            self.stepwise = self._plain_view(parameters, linear)
        else:
            self.views, kinds = ("step", "linear", "integer"), combined_step.KIND_COUNT
            self.actions, self.flows = combined_step.ACTIONS, combined_step.FLOWS
            self.conditions = combined_step.CONDITIONS
            self.state_names += (*combined_step.MEMORY, "temperature_k")
            self.stepwise = self._combined_view(parameters)
        self.flows += self.own_flows
        switches = [switch for part in self.parts for switch in part.switches]
        self.commitment = Commitment(self.figures, switches, step_s, kinds, len(self.flows))
        runs_to_limits = not linear and (plant.heat_store or plant.compressor.min_load < 1)
        self._real_limits_bar = plant.cavern.limits_bar if runs_to_limits else None

    @cached_property
    def as_run(self) -> Plant:
        """The view for foreseeing deliveries: a machine that is ordered too much runs until the real limit stops it.

        That matters where plans end most runs at a limit and near the least load. A small error would else make a
        whole product seem lost, and the next day's plans would start from the wrong level.
        """
        if not self._real_limits_bar:
            return self
        view, p = copy(self), self.stepwise.parameters.copy()
        p[[steps.P.LOWEST_BAR, steps.P.HIGHEST_BAR]] = self._real_limits_bar
        p[[steps.P.CHARGE_MIN_MW, steps.P.DISCHARGE_MIN_MW]] *= SHORTEST_SHARE
        for part in self.parts:
            part.drop_margins(p)
        view.stepwise = replace(self.stepwise, parameters=p)
        return view

    @property
    def duties(self) -> dict[str, Duty]:
        """Of each machine, by its name."""
        shaft = {"compressor": self.figures.charging, "expander": self.figures.discharging}
        return shaft | {name: duty for part in self.parts for name, duty in part.machines.items()}

    @property
    def providers(self) -> list[Provider]:
        """Every way in which it could offer reserve."""
        ways = self.reserve.providers if self.reserve else ()
        return [with_effect(each, self.figures, self._searched) for each in ways]

    def state(self, fill: float, temperature_k: float | None = None, **fills: float) -> Floats:
        """The state vector at a fill. A part's store is as full as the air's, unless `fills` names its simulator."""
        return np.array(self._state(fill, temperature_k, fills))

    def _state(self, fill: float, temperature_k: float | None, fills: Mapping[str, float]) -> list[float]:
        state, places = self._usual_state.copy(), self._places
        for each in self._stores[1:]:
            state[places[each.name]] = max(fills.get(each.simulator, fill), 0.0) * each.capacity_mwh
        state[steps.AIR] = min(max(fill, 0.0), 1.0) * self._stores[0].capacity_mwh
        if temperature_k and "temperature_k" in places:
            state[places["temperature_k"]] = temperature_k
        return state

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.state_names)}

    @cached_property
    def _usual_state(self) -> list[float]:
        """With empty stores."""
        usual = {"temperature_k": self._wall_k, "deep_rock_k": self._wall_k, "ambient_k": self._intake_k}
        usual |= {name: value for name, (_, value) in self._states.items()}
        return [float(usual.get(name, 0.0)) for name in self.state_names]

    def measured(
        self, now: int, store: Mapping[str, Any], unit: Mapping[str, Any], **others: Any
    ) -> tuple[Floats, int]:
        """The state and the mode, from the plant's last reports."""
        fills = {each.simulator: others[each.simulator]["fill"] for each in self._stores[1:]}
        state, places = self._state(store["fill"], store.get("temperature_k"), fills), self._places
        for name, (simulator, _) in self._states.items():
            state[places[name]] = others[simulator][name]
        if "ambient" in others and "ambient_k" in places:
            state[places["ambient_k"]] = others["ambient"]["day_mean_k"]
        if "deep_rock_k" in store and "deep_rock_k" in places:
            state[places["deep_rock_k"]] = store["deep_rock_k"]
            state[places["near_rock_k"]] = store.get("wall_k", store["deep_rock_k"]) - store["deep_rock_k"]
        return np.array(state, dtype=float), self.commitment.measured(now, unit)

    def most_fill(self, fill: float) -> float:
        """How far plans can fill the cavern from this fill, if a heat store limits that. Otherwise 1 or more."""
        if not any(isinstance(part, Heat) for part in self.parts):
            return 1.0
        return fill + air_room_mwh(self.stepwise.parameters, self.state(fill)) / self.figures.capacity_mwh

    def block_begins(self, edges: Ints) -> Floats:
        """1 for each step with which a reserve block begins."""
        if not self.reserve:
            return np.zeros(len(edges) - 1)
        blocks = self.reserve.blocks
        return np.asarray(blocks[blocks.searchsorted(edges[:-1])] == edges[:-1], dtype=float)

    def switching(self, edges: Ints) -> Switching:
        return self.commitment.switching(edges, self.block_begins(edges))

    def switching_in(self, problem: Problem) -> Switching:
        """The rules, with minimum runs ended where a machine is down, or where a store stops one under way."""
        rules = self.switching(problem.edges)
        if problem.bounds:
            down = {shaft: is_down(problem, name) for shaft, name in MACHINES.items()}
            rules = self.commitment.broken_off(rules, down)
        if (step := self._owed_run_stops(problem, rules)) is None:
            return rules
        return self.commitment.broken_off(rules, dict.fromkeys(MACHINES, np.arange(len(rules.phase)) == step))

    def _owed_run_stops(self, problem: Problem, rules: Switching) -> int | None:
        """The step in which the minimum run that a window begins with cannot go on, even at its least load."""
        view, state, mode = self.stepwise, problem.state, problem.mode
        if not self.commitment.owed_s(mode):
            return None
        gentlest_first = view.actions[np.abs(view.actions).sum(axis=1).argsort()]
        for t, hours in enumerate(problem.hours.tolist()):
            actions = (
                gentlest_first.clip(*problem.bounds.part(t, t + 1)) if problem.bounds else gentlest_first
            )
            for action in actions.copy():
                after, flows = state.copy(), np.zeros(len(self.flows))
                kind = view.step(view.parameters, after, action, problem.condition_table[t], hours, flows)
                if kind >= 0 and (then := rules.next_mode[rules.phase[t], mode, kind]) >= 0:
                    break
            else:
                return t
            state, mode = after, then
            if not self.commitment.owed_s(mode):
                break
        return None

    def build(self, block: Any, problem: Problem, view: View) -> None:
        from components.caes.planning import algebra

        curves = self.stepwise.parameters if view == "nonlinear" and self.figures.cycle_k else None
        running = self.commitment.running(problem.mode)
        if (step := self._owed_run_stops(problem, self.switching(problem.edges))) is not None:
            until_s = problem.edges.item(step) - problem.edges.item(0)
            running = {name: min(owed_s, until_s) for name, owed_s in running.items()}
        duties, integer = self.duties, view != "linear"
        algebra.build(
            block, self.figures, self.parts, duties, self._stores, problem, running, integer, curves
        )

    def _plain_view(self, parameters: Floats, linear: bool) -> StepView:
        loads = self._loads(part_loads=8)
        return StepView(
            step=steps.linear_step if linear else steps.physical_step,
            parameters=parameters,
            actions=loads[:, None].copy(),
            coarse=np.unique([np.abs(loads - load).argmin() for load in self._loads(part_loads=3)]),
            lowest=np.zeros(1),
            highest=np.array([self.figures.capacity_mwh]),
            state_at=self._typical,
            levels=(241,),
            bins=(964,),
            width=8,
            loads=(steps.POWER,),
        )

    def _combined_view(self, plain_parameters: Floats) -> StepView:
        """Parts multiply the actions, modes and stores, so the grids are coarser than the plain plant's."""
        parameters = np.pad(plain_parameters, (0, combined_step.PARAMETER_COUNT - steps.P.END))
        for part in self.parts:
            part.set_parameters(parameters)
        coarse, one_store = self._actions(coarse=True), len(self._searched) == 1
        return StepView(
            step=combined_step.combined_step,
            parameters=parameters,
            actions=np.array(list(dict.fromkeys(coarse + self._actions(coarse=False)))),
            coarse=np.arange(len(coarse)),
            lowest=np.zeros(len(self._searched)),
            highest=np.array([store.capacity_mwh for store in self._searched]),
            state_at=self._typical,
            levels=(121,) if one_store else (37, 25),
            bins=(481,) if one_store else (193, 193),
            width=8 if one_store else 12,
            loads=(steps.POWER, ELECTROLYSIS),
        )

    def _actions(self, coarse: bool) -> list[tuple[float, ...]]:
        actions: list[Action] = [
            {"power_mw": mw} for mw in self._loads(part_loads=2 if coarse else 6).tolist()
        ]
        for part in self.parts:
            actions = part.extend_actions(actions, coarse)
        return [tuple(action.get(name, 0.0) for name in self.actions) for action in actions]

    def _loads(self, part_loads: int) -> Floats:
        """The shaft's powers: rest, then the compressor's loads and the expander's, each from the highest down."""

        def between(duty: Duty) -> list[float]:
            return sorted(
                set(np.linspace(duty.min_mw, duty.max_mw, part_loads + 1).tolist()) - {0.0}, reverse=True
            )

        return np.array(
            [0.0, *(-mw for mw in between(self.figures.charging)), *between(self.figures.discharging)]
        )

    def _typical(self, levels: Floats) -> Floats:
        """Whole states for rows of store levels, with the air as warm as in a typical cycle."""
        states = np.tile(self.state(0.0), (len(levels), 1))
        states[:, : levels.shape[1]] = levels
        for place, store in enumerate(self._stores):
            if store.follows_air:
                states[:, place] = store.capacity_mwh * levels[:, steps.AIR] / self.figures.capacity_mwh
        if cycle_k := self.figures.cycle_k:
            states[:, steps.KELVIN] = np.interp(levels[:, steps.AIR], self.figures.usable_mwh, cycle_k)
        return states
