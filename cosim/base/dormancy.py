"""Dormant settings: those that have no effect, given the others or the command.

A field says in its annotation what it needs, as in `cushion: Annotated[Share, Needs("with water", lambda ...)]`. If its
own table can tell whether that holds, the condition has a test. Otherwise a table further out, most often the
scenario, answers it in `conditions`. A condition that nobody answers holds.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

Dormant = dict[str, str]
"""Keys, or whole tables, that cannot be read. Each has the condition on which it would be, such as `with a=b`."""


@dataclass(frozen=True, eq=False)
class Needs:
    """The condition on which a field is read."""

    text: str
    """Completes "It is read only ...". `{table}` stands for the key of the field's table."""
    test: Callable[[Any], object] | None = None
    """Given that table, whether the condition holds."""
    or_else: "Needs | None" = None
    """A condition that will do where the test fails."""

    @classmethod
    def without(cls, key: str, or_else: "Needs | None" = None) -> "Needs":
        """The condition that another key of the same table is not set."""
        return cls(f"without {{table}}.{key}", lambda table: not getattr(table, key), or_else)

    def holds(self, table: BaseModel, answers: "Answers") -> bool:
        if self.test is None:
            return bool(answers.get(self, True))
        return bool(self.test(table) or (self.or_else and self.or_else.holds(table, answers)))


Answers = Mapping[Needs, object]
"""For conditions without a test, whether they hold."""

MAIN_SWITCH, ALWAYS_READ = object(), object()
"""A field with the first mark switches the rest of its table off when it is 0, but for fields with the second."""

BY_A_RUN = Needs("by `cosim run`, as one plan for the whole period knows everything and is not played out")
BY_VALUE = Needs("by `cosim value`")
BY_SIZE = Needs("by `cosim size`")
UNLESS_SIZED = Needs("by `cosim run` and `cosim plan`, as `cosim size` chooses that")


def dormant_keys(scenario: BaseModel) -> Dormant:
    """The keys whose conditions do not hold, given the other settings."""
    found: Dormant = {}
    for key, table, answers in _tables(scenario, "", {}):
        fields, prefix = type(table).model_fields, f"{key}." if key else ""
        found |= _unmet(key, table, lambda needs: needs.holds(table, answers))  # noqa: B023 (it is called at once)
        for switch in (name for name, field in fields.items() if MAIN_SWITCH in field.metadata):
            if not getattr(table, switch):
                rest = (
                    name
                    for name, field in fields.items()
                    if name != switch and ALWAYS_READ not in field.metadata
                )
                found |= {prefix + name: f"with {prefix}{switch} above 0" for name in rest}
    return found


def keys_that_need(scenario: BaseModel, answers: Answers) -> Dormant:
    """The keys that need one of the conditions to which the answer here is no."""
    found: Dormant = {}
    for key, table, _ in _tables(scenario, "", {}):
        found |= _unmet(key, table, lambda needs: answers.get(needs, True))
    return found


def _unmet(key: str, table: BaseModel, holds: Callable[[Needs], object]) -> Dormant:
    """For each field of one table, the first condition that does not hold."""
    found = {}
    for name, field in type(table).model_fields.items():
        for needs in field.metadata:
            if isinstance(needs, Needs) and not holds(needs):
                found[f"{key}.{name}" if key else name] = needs.text.format(table=key)
                break
    return found


def _tables(value: Any, key: str, answers: Answers) -> Iterator[tuple[str, BaseModel, Answers]]:
    """Each table within a value, with the answers of that table and of those around it, which have the last word."""
    if isinstance(value, BaseModel):
        answers = {**getattr(value, "conditions", dict)(), **answers}
        yield key, value, answers
        value = vars(value)
    for name, inner in value.items() if isinstance(value, dict) else ():
        if isinstance(inner, BaseModel | dict):
            yield from _tables(inner, f"{key}.{name}" if key else name, answers)
