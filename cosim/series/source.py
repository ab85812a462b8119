"""Where a series comes from, as a scenario states it."""

from typing import Any

from pydantic import Field, model_validator

from cosim.settings import FilePath, Settings, Zone


class SeriesSource(Settings):
    """A file name, a list of them, or a table that also says how to read them."""

    file: FilePath | list[FilePath]
    """The file, or several files that make one series."""
    column: str | None = None
    """The column of values, where there are several."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keep only the rows in which these columns have these values."""
    zone: Zone | None = None
    """The time zone of times that carry no offset."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"file": value}
