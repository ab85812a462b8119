"""Totals in `[finance]` that were given for a plant of another size than the scenario's."""

import math
from collections.abc import Callable
from typing import Any

from cosim.base.cautions import Caution
from cosim.scenario.costs import RATES
from cosim.scenario.lineage import Lineage
from cosim.scenario.provenance import unused_cautions
from cosim.scenario.schema import Scenario
from cosim.scenario.sheet import SAME_SIZE, Sheet

GIVEN_FOR = "given for a plant of "
"""In such a total's source, before that plant's size. So a stored scenario still knows it."""


def noted(scenario: Scenario, lineage: Lineage, measure: Callable[[Any], Sheet]) -> Scenario:
    """The scenario with a note in the source of each total that was given for a plant of another size."""
    sources = dict(scenario.sources)
    for total in (total for total in RATES if getattr(scenario.finance, total, None)):
        source, _, size = sources.get(key := f"finance.{total}", "").partition(GIVEN_FOR)
        source = source.removesuffix("; ")
        if size and (lineage.is_own(key) or size == _in_words(measure(scenario))):
            sources[key] = source or "your own"
        elif not size and (before := lineage.as_of(key)) and before.plant != dict(scenario)["plant"]:
            then, now = measure(before), measure(scenario)
            if not all(
                math.isclose(*pair, rel_tol=SAME_SIZE) for pair in zip(_size(then), _size(now), strict=True)
            ):
                sources[key] = "; ".join(filter(None, [source, GIVEN_FOR + _in_words(then)]))
    return scenario.model_copy(update={"sources": sources})


def cost_cautions(scenario: Scenario, sheet: Sheet) -> list[Caution]:
    """Cautions about totals that were given for another size, and about the user's rates that a total replaces."""
    found, unused = [], dict[str, str]()
    for total, rates in RATES.items():
        if getattr(scenario.finance, total, None) is None:
            continue
        keys = [f"finance.{rate}" for rate in rates]
        unused |= {key: f"without finance.{total}" for key in keys if key in scenario.provenance.changed}
        if size := scenario.sources.get(f"finance.{total}", "").partition(GIVEN_FOR)[2]:
            text = (
                f"finance.{total} was {GIVEN_FOR}{size}, and this one has {_in_words(sheet)}. Set it anew, or "
                f"set it to none and give {keys[0]}, which follows the size."
            )
            found.append(Caution("inherited_costs", text))
    return found + unused_cautions(unused)


def _size(sheet: Sheet) -> tuple[float, float, float]:
    return sheet["discharge_mw"], sheet["charge_mw"], sheet["energy_mwh"]


def _in_words(sheet: Sheet) -> str:
    return "{:,g} MW out, {:,g} MW in and {:,g} MWh".format(*(float(f"{each:.3g}") for each in _size(sheet)))
