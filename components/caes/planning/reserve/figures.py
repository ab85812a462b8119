"""The ways in which the plant can offer reserve, and the planning figures of those that qualify."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from components.caes.planning.figures import Figures, Line, Store
from components.caes.settings import PlantSettings
from components.machine import Duty
from cosim.base.arrays import Ints
from markets.headroom import SIGNS, CallEffect, Direction, Product, Provider, Size, Way, all_blocks

DIRECTIONS: dict[str, Direction] = {"expander": "up", "compressor": "down", "electrolyzer": "down"}
"""The machines that can offer, in the order of their actions, with the direction in which a start takes each.

One that consumes can also offer upward reserve while it runs, by stopping. Such an offer is negative in its action
and in its condition.
"""
SIDES = {"expander": 1, "compressor": -1}
"""The machines on the shaft, which can offer a change of load while they run. Only one runs at a time, so the two
share an action and a condition for each direction, in which each has the sign of its power."""


@dataclass(frozen=True, eq=False)
class ReserveFigures:
    products: Sequence[Product]
    blocks: Ints
    """The edges of the blocks for which offers are made."""
    run_h: Mapping[Direction, float]
    """How long a run of calls lasts on average."""
    providers: list[Provider]
    """Every way that the plant has, whether it qualifies or not."""
    offers: dict[str, Duty]
    """The machines that may offer from rest, each with the range of its offer and the cost of its start."""
    stops: dict[str, Duty]
    """The machines that may offer their whole load upward, by stopping."""
    running: dict[str, Duty]
    """The machines that may offer a change of load while they run, each with the range of that change."""
    at_any_load: bool
    """Whether the shaft goes from any load to any other at once, so that it can hold reserve whatever it does."""

    def starts_per_called_h(self, direction: Direction) -> float:
        return 1 / self.run_h[direction]


def reserve_of(
    plant: PlantSettings,
    products: Sequence[Product],
    run_h: Mapping[Direction, float],
    believed: PlantSettings | None = None,
) -> ReserveFigures:
    """The reserve that a plant can offer. What qualifies is judged on the real one, whatever the plans believe."""
    at_any_load = all(
        each.model == "linear" and not any(duty.min_mw or duty.min_run_s for duty in each.duties)
        for each in (plant, believed or plant)
    )
    providers = _providers(plant, products, at_any_load)
    if believed:
        providers = _as_believed(providers, _providers(believed, products, at_any_load))

    def qualified(way: Way) -> dict[str, Duty]:
        return {
            each.machine: Duty(each.size.least_mw, each.size.most_mw, each.effect.start_cost)
            for each in providers
            if each.way == way and each.most_of(products)
        }

    # A plan offers to stop with the whole load, even where the market may accept or call a part of it.
    stops = {
        name: Duty(duty.max_mw, duty.max_mw, duty.start_cost) for name, duty in qualified("stopping").items()
    }
    ways = qualified("starting"), stops, qualified("running")
    return ReserveFigures(products, all_blocks(products), run_h, providers, *ways, at_any_load)


def _as_believed(real: list[Provider], believed: list[Provider]) -> list[Provider]:
    """The trader offers what it believes that the plant can do, but no more and no faster than has qualified."""
    found = []
    for own, thought in product(real, believed):
        if (own.machine, own.way, own.direction) == (thought.machine, thought.way, thought.direction):
            most_mw = min(own.size.most_mw, thought.size.most_mw)
            least_mw = own.size.least_mw if thought.size.least_mw > most_mw else thought.size.least_mw
            found.append(
                thought._replace(
                    size=Size(most_mw, least_mw),
                    start_s=max(own.start_s, thought.start_s),
                    ramp_mw_per_s=min(own.ramp_mw_per_s, thought.ramp_mw_per_s),
                )
            )
    return found


def _providers(plant: PlantSettings, products: Sequence[Product], at_any_load: bool) -> list[Provider]:
    machines = dict(zip(("compressor", "expander"), plant.duties, strict=True))
    if plant.electrolyzer:
        machines["electrolyzer"] = plant.electrolyzer.duty(plant.model == "linear")
    least_mw = max(each.rules.first.least_mw for each in products)
    starting = [
        Provider(
            name,
            DIRECTIONS[name],
            f"{name}_reserve_mw",
            f"{name}_sold_mw",
            Size(duty.max_mw, max(duty.min_mw, least_mw)),
            start_s=duty.run_up_s + duty.loading_s(duty.max_mw),
            start_key=f"plant.{name}.start_min",
            at_any_load=at_any_load and name in SIDES,
            effect=CallEffect(start_cost=duty.start_cost),
        )
        for name, duty in machines.items()
    ]
    shortest_call_s = min(each.period_s for each in products)
    stopping = [
        each._replace(
            direction="up",
            size=each.size if each.at_any_load else Size(each.size.most_mw, each.size.most_mw),
            way="stopping",
            sign=-1,
        )
        for each in starting
        if each.direction == "down" and machines[each.machine].min_run_s <= shortest_call_s
    ]
    running = [
        each._replace(
            direction=direction,
            offer_action=f"running_{direction}_mw",
            sold_condition=f"running_{direction}_sold_mw",
            size=Size(duty.max_mw - duty.min_mw, least_mw),
            way="running",
            sign=SIDES[each.machine],
            ramp_mw_per_s=_ramp_mw_per_s(duty),
            effect=CallEffect(),
        )
        for each in starting
        if each.machine in SIDES and (duty := machines[each.machine])
        for direction in SIGNS
    ]
    return starting + stopping + running


def _ramp_mw_per_s(duty: Duty) -> float:
    """A machine that has no ramp of its own is taken to change its load no faster than it starts."""
    return (
        duty.max_mw / duty.start_s if math.isinf(duty.ramp_mw_per_s) and duty.start_s else duty.ramp_mw_per_s
    )


def with_effect(provider: Provider, figures: Figures, stores: Sequence[Store]) -> Provider:
    """With what each MWh of a whole call burns, and does to these stores."""
    machine, more = provider.machine, 1 if provider.direction == DIRECTIONS[provider.machine] else -1

    def per_mwh(line: Line) -> float:
        no_load, per_mw = line
        return more * (per_mw + (0.0 if provider.way == "running" else no_load / provider.size.most_mw))

    if machine == "expander":
        flows = {"gas_mwh": per_mwh(figures.gas_mw), "generated_mwh": more}
        stored = [-per_mwh(each.drawn_mw) for each in stores]
    else:
        flows = {"consumed_mwh": more}
        stored = [per_mwh(each.added_mw) * (each.filled_by == machine) for each in stores]
    return provider._replace(
        effect=provider.effect._replace(flows=tuple(flows.items()), stored=tuple(stored))
    )
