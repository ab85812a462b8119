"""What only the loading of a scenario can tell: which keys the user set herself, and what became of its files."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cosim.base.cautions import Caution
from cosim.base.dormancy import Dormant


@dataclass(frozen=True)
class Provenance:
    """Keys are dotted. It is not stored, and two scenarios that differ only in this are equal."""

    own: frozenset[str] = field(default=frozenset(), compare=False)
    """The keys that the user gave, in a file or as an override."""
    changed: tuple[str, ...] = field(default=(), compare=False)
    """Those of them that she evidently meant to change, unlike the keys that a file only writes out."""
    overridden: frozenset[str] = field(default=frozenset(), compare=False)
    """Those that she gave for this one command, whereas a file may serve several."""
    stand_ins: Mapping[str, str] = field(default_factory=dict, compare=False)
    """For each stored copy that takes the place of a changed input file, that file."""


def is_within(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")


def conditions_of(keys: tuple[str, ...] | list[str], dormant: Dormant) -> dict[str, str]:
    """Those of the keys that are dormant, each with the condition of the widest table that holds it."""
    tables = sorted(dormant, key=len)
    return {
        key: dormant[table]
        for key in keys
        if (table := next((each for each in tables if is_within(key, each)), None))
    }


def is_of_dormant_keys(caution: Caution) -> bool:
    """Whether `unused_cautions` made it. Other settings are unused for what the data hold, which only a run tells."""
    return caution.kind == "unused_setting" and " read only " in caution.text


def unused_cautions(conditions: Mapping[str, str]) -> list[Caution]:
    """One caution for all the keys that wait for the same condition."""
    groups: dict[str, list[str]] = {}
    for key, condition in conditions.items():
        groups.setdefault(condition, []).append(key)
    found = []
    for condition, keys in groups.items():
        names = ", ".join(keys[:5]) + (f" and {len(keys) - 5} more" if len(keys) > 5 else "")
        verdict = "has no effect here. It is" if len(keys) == 1 else "have no effect here. They are"
        found.append(Caution("unused_setting", f"{names}: {verdict} read only {condition}."))
    return found
