"""`controller.believes`: the plant that the plans are made on, where it differs from the one that is simulated."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from cosim.base.cautions import Caution
from cosim.base.dormancy import Dormant
from cosim.base.errors import InputError
from cosim.scenario.inheritance import Key, MergedSettings, leaves
from cosim.scenario.provenance import is_within
from cosim.scenario.schema import Scenario
from cosim.scenario.toml_files import plain
from cosim.scenario.validation import validate

AnyScenario = TypeVar("AnyScenario", bound=Scenario)
AnySettings = TypeVar("AnySettings", bound=BaseModel)

BELIEVES = "controller.believes"
_PLACE = ("controller", "believes")


class Difference(NamedTuple):
    """A key's two values, each None if it is not set."""

    believed: Any
    plant: Any


def beliefs_of(scenario: Scenario) -> dict[str, Any]:
    """The table as it was given. Empty in a world without a controller."""
    return dict(getattr(getattr(scenario, "controller", None), "believes", {}))


def with_beliefs(scenario: AnyScenario, beliefs: Mapping[str, Any]) -> AnyScenario:
    """The scenario with this table in the place of its own."""
    controller = dict(scenario)["controller"].model_copy(update={"believes": dict(beliefs)})
    return scenario.model_copy(update={"controller": controller})


def as_believed(scenario: AnyScenario) -> AnyScenario:
    """The scenario whose plant is the believed one."""
    if not (beliefs := beliefs_of(scenario)):
        return scenario
    plant = changed(dict(scenario)["plant"], beliefs)
    return with_beliefs(scenario, {}).model_copy(update={"plant": plant})


def changed(table: AnySettings, changes: Mapping[str, Any]) -> AnySettings:
    """The settings with nested changes laid over them. Raises ValueError if they do not allow those."""
    return type(table).model_validate(_overlaid(table, changes))


def _overlaid(table: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A table's values, yet to be checked. TOML has no null, so `false` unsets whatever is no switch."""
    usual = dict(table) if isinstance(table, BaseModel | dict) else {}
    values = {name: usual[name] for name in usual if name in getattr(table, "model_fields_set", usual)}
    for name, value in changes.items():
        if value is False and name in usual and not isinstance(usual[name], bool):
            values.pop(name, None)
        elif not isinstance(value, Mapping):
            values[name] = value
        elif value or name not in usual:
            values[name] = _overlaid(usual.get(name), value)
    return values


def differences(scenario: Scenario) -> dict[str, Difference]:
    """By their dotted keys within `[plant]`, the settings in which the believed plant differs."""
    if not beliefs_of(scenario):
        return {}
    believed, real = (dict(leaves(plain(dict(each)["plant"]))) for each in (as_believed(scenario), scenario))
    pairs = {".".join(key): Difference(believed.get(key), real.get(key)) for key in believed | real}
    return {key: pair for key, pair in pairs.items() if pair.believed != pair.plant}


def checked(scenario: AnyScenario, merged: MergedSettings, origin: str) -> AnyScenario:
    """Refuse a believed plant that `[plant]` could not be, or that differs in what no trader can get wrong."""
    if not (beliefs := beliefs_of(scenario)):
        return scenario
    plant, origin = dict(scenario)["plant"], merged.origin_of(_PLACE) or origin
    origins: dict[Key, str] = {key[2:]: each for key, each in merged.origins.items() if key[:2] == _PLACE}
    believed = validate(type(plant), MergedSettings(_overlaid(plant, beliefs), origins), origin, _PLACE)
    differing, beyond_belief = differences(scenario), scenario.beyond_belief(believed)
    for key, reason in beyond_belief.items():
        if any(is_within(each, key) for each in differing):
            where = merged.origin_of((*_PLACE, *key.split("."))) or origin
            raise InputError(f"{where}: {BELIEVES}.{key}: cannot differ from the plant's: {reason}.")
    validate(type(scenario), MergedSettings(dict(as_believed(scenario))), f"{origin}: {BELIEVES}")
    # What remains of those keys repeats the plant's, and may hold a path that is relative to the user's file.
    return with_beliefs(scenario, {key: value for key, value in beliefs.items() if key not in beyond_belief})


def dormant_beliefs(scenario: Scenario) -> Dormant:
    """The believed keys that would have no effect in `[plant]` either."""
    dormant = as_believed(scenario).dormant() if beliefs_of(scenario) else {}
    return {
        BELIEVES + key.removeprefix("plant"): why for key, why in dormant.items() if is_within(key, "plant")
    }


def refuse_sizing(scenario: Scenario) -> None:
    if differences(scenario):
        raise InputError(
            f"{BELIEVES}: `cosim size` chooses the plant by plans alone, so it has only one plant. "
            f"Move these keys to [plant], or set {BELIEVES}=none."
        )


def belief_figures(scenario: Scenario) -> dict[str, Any]:
    """The summary's entry `believes`. Nothing, if the plans believe in the plant as it is."""
    found = {key: pair._asdict() for key, pair in differences(scenario).items()}
    return {"believes": found} if found else {}


def belief_cautions(scenario: Scenario, command: str, has_bench: bool) -> list[Caution]:
    """What the plans take the plant for, or that they know nothing of a user's part."""
    if differing := differences(scenario):
        listed = [
            f"{key} {_shown(each.believed)} for {_shown(each.plant)}" for key, each in differing.items()
        ]
        more = f", and {len(listed) - 4} more" if len(listed) > 4 else ""
        text = f"The plans believe in another plant than [plant]: {', '.join(listed[:4])}{more}."
        if command != "run":
            text += " Nothing is played out, so every figure is that of the believed plant."
        return [Caution("believed_plant", text)]
    if command != "run" or beliefs_of(scenario) or not (parts := scenario.replaced_parts()):
        return []
    text = (
        f"Your simulator replaces the {' and the '.join(parts)}, but the plans assume ours, as [plant] describes it. "
        f"If yours differs, tell them in {BELIEVES}."
    )
    if has_bench and "store" not in parts:
        text += " `cosim fit SCENARIO --allow-code` finds the values from trial cycles."
    return [Caution("unknown_part", text)]


def _shown(value: Any) -> str:
    return f"{value:,.7g}" if isinstance(value, float) else "none" if value is None else str(value)
