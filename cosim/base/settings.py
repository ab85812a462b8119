"""The base of every table in a scenario file, and the field types that they share."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cosim.base.dormancy import Answers
from cosim.base.errors import did_you_mean
from cosim.base.spellings import path_fault


class Settings(BaseModel):
    """A table of settings. A field's docstring is its entry in `cosim init` and in the reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def foreign_keys(cls, given: Mapping[str, Any]) -> Collection[str]:
        """Those that are of no use in a table with these values, and that no message or template should offer."""
        return ()

    def conditions(self) -> Answers:
        """Whether the conditions hold that fields within this table need, as far as their own tables cannot tell."""
        return {}


class TextFromFile(str):
    """Text from a file, which remembers the file's folder in case the text is a relative path."""

    folder: Path

    @classmethod
    def within(cls, folder: Path, text: str) -> "TextFromFile":
        written = cls(text)
        written.folder = folder
        return written


def _locate(value: Any) -> Any:
    if not isinstance(value, str | Path):
        return value
    if value == "":
        raise ValueError("should name a file")
    if isinstance(value, TextFromFile) and (fault := path_fault(value)):
        raise ValueError(fault)
    folder = value.folder if isinstance(value, TextFromFile) else Path()
    return (folder / Path(value).expanduser()).resolve()


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = available_timezones()
        hint = did_you_mean(name, known)
        if len(hint) > 100:
            hint = "Give a name such as 'Europe/Berlin' or 'UTC'."
        raise ValueError(f"'{name}' is not a time zone. {hint}") from None
    return name


FilePath = Annotated[Path, BeforeValidator(_locate)]
Zone = Annotated[str, AfterValidator(_known_zone)]
# Strict, so that `true` is not taken for 1. Whole numbers are still accepted.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Efficiency = Annotated[float, Field(strict=True, gt=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]

IN_MONEY = object()
"""Marks a type whose numbers are money, or money for each unit of something. `exchange_rate` converts them."""
Money = Annotated[NonNegative, IN_MONEY]
PositiveMoney = Annotated[Positive, IN_MONEY]
SignedMoney = Annotated[Number, IN_MONEY]
