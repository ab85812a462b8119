"""A merchant scenario's term sheet: the values that follow from it, their sources, and the plant's data sheet."""

from collections.abc import Iterable

from components.caes.settings import PlantSettings
from components.caes.sheet.cycle import measured
from components.caes.sheet.following import linear_values
from components.caes.sheet.solving import Figure, Solver, Unbuildable, bar_at, value_at, with_values
from cosim.base.cautions import Caution
from cosim.base.errors import InputError
from cosim.scenario.lineage import FROM_SHEET, Lineage
from cosim.scenario.money import money_figures
from cosim.scenario.sheet import Sheet
from scenarios.merchant.settings import FOLLOWED, MerchantScenario

KEPT = "wins over plant.sheet"
"""Ends the source of a user's key, so that a stored scenario still knows it for hers."""
FIGURES: tuple[Figure, ...] = ("discharge_mw", "charge_mw", "duration_h", "round_trip", "heat_rate")
NOTABLE = 0.005
"""A figure that is off by more than this share of itself is missed."""


def derived(scenario: MerchantScenario, lineage: Lineage) -> MerchantScenario:
    """The scenario with the plant of its term sheet, and with an ideal store that follows the physical plant."""
    if scenario.plant.model == "linear":
        return _solved(_followed(scenario, lineage), lineage)
    return _followed(_solved(scenario, lineage), lineage)


def after_change(before: MerchantScenario, after: MerchantScenario) -> MerchantScenario:
    """A plant that was fitted or sized no longer follows a term sheet, and its ideal store follows it."""
    if after.plant == before.plant:
        return after
    lineage = Lineage(lambda _: "", before.provenance.own.__contains__, lambda: before, lambda _: None)
    return _followed(
        after.model_copy(update={"plant": after.plant.model_copy(update={"sheet": None})}), lineage
    )


def _is_fixed(scenario: MerchantScenario, lineage: Lineage, key: str) -> bool:
    source = scenario.sources.get(key := f"plant.{key}", "")
    if source in (FROM_SHEET, FOLLOWED):
        return key in scenario.provenance.overridden
    return lineage.is_own(key) or source.endswith(KEPT) or source.startswith("chosen")


def _solved(scenario: MerchantScenario, lineage: Lineage) -> MerchantScenario:
    if not scenario.plant.sheet:
        return scenario
    solver = Solver(scenario.plant, lambda key: _is_fixed(scenario, lineage, key))
    try:
        solver.solve()
    except Unbuildable as error:
        key = f"plant.sheet.{error.key}"
        raise InputError(f"{lineage.origin_of(key)}: {key}: {error}") from None
    return _with_plant(scenario, solver.plant, dict.fromkeys(solver.derived, FROM_SHEET), solver.kept)


def _followed(scenario: MerchantScenario, lineage: Lineage) -> MerchantScenario:
    """The scenario with the derived figures of its ideal store brought in step with the physical plant.

    A term sheet makes another plant, of which no inherited figure holds, whatever its source.
    """
    plant, kept = scenario.plant, set[str]()
    is_another = bool(plant.sheet) and plant.model != "linear"

    def follows(key: str) -> bool:
        source = scenario.sources.get(f"plant.{key}", "")
        if source == FROM_SHEET or not (is_another or source.startswith("derived")):
            return False
        if plant.model == "linear" and "physical plant" not in source:
            return False  # An ideal store that was derived from a paper stands by itself.
        if is_fixed := _is_fixed(scenario, lineage, key):
            kept.add(key)
        return not is_fixed

    if not (before := lineage.inherited()) or not (values := linear_values(plant, before.plant, follows)):
        return scenario
    # A least load that stays may lie above a rating that has followed, or the reverse.
    final = dict(plant.linear) | {key.removeprefix("linear."): value for key, value in values.items()}
    for least, most in (("charge_min_mw", "charge_mw"), ("discharge_min_mw", "discharge_max_mw")):
        if (final[least] or 0) > final[most]:
            values = {
                key: each for key, each in values.items() if key not in (f"linear.{least}", f"linear.{most}")
            }
    sources = dict.fromkeys(values, FOLLOWED)
    return _with_plant(scenario, with_values(plant, values), sources, kept if is_another else ())


def _with_plant(
    scenario: MerchantScenario, plant: PlantSettings, new_sources: dict[str, str], kept: Iterable[str]
) -> MerchantScenario:
    """The scenario with another plant and its sources. An inherited cost that was scaled is still inherited."""
    sources = scenario.sources | {f"plant.{key}": new_sources[key] for key in sorted(new_sources)}
    for key in (f"plant.{key}" for key in sorted(kept)):
        if not (source := sources.get(key, FROM_SHEET)).endswith(KEPT):
            sources[key] = f"{'your own' if source in (FROM_SHEET, FOLLOWED) else source}; {KEPT}"
    if inherited := scenario.inherited:
        costs = {".".join(key): value for key, value in money_figures(plant, ("plant",))}
        figures = {key: costs.get(key, value) for key, value in inherited.figures.items()}
        inherited = inherited.model_copy(update={"figures": figures})
    return scenario.model_copy(update={"plant": plant, "sources": sources, "inherited": inherited})


def data_sheet(scenario: MerchantScenario) -> Sheet:
    plant, sheet = scenario.plant, measured(scenario.plant)
    values = {key: value_at(plant, key.removeprefix("plant.")) for key in scenario.estimated()}
    sheet["derived"] = {key: value for key, value in values.items() if scenario.sources[key] == FROM_SHEET}
    terms, off = dict(plant.sheet or {}), []
    for figure in FIGURES:
        if (wanted := terms.get(figure)) is not None and abs(sheet[figure] - wanted) > NOTABLE * wanted:
            off.append(f"plant.sheet.{figure} is {wanted:g}, but the plant has {sheet[figure]:.4g}.")
    if (depth_m := terms.get("depth_m")) and plant.model != "linear":
        bar = bar_at(depth_m)
        if any(abs(each - bar) > NOTABLE * bar for each in plant.cavern.working_bar):
            off.append(
                f"plant.sheet.depth_m is {depth_m:g}, but the cavern is not held at its {bar:.1f} bar."
            )
    own = ", ".join(key for key, source in scenario.sources.items() if source.endswith(KEPT))
    sheet["missed"] = [f"{text} Your own keys win over the sheet: {own}." if own else text for text in off]
    return sheet


def sheet_cautions(scenario: MerchantScenario) -> list[Caution]:
    missed = data_sheet(scenario)["missed"] if scenario.plant.sheet else []
    return [Caution("sheet_missed", text) for text in missed]
