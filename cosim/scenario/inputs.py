"""A run's input data: each file is read once, and what was used is noted for the summary."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from cosim.base.errors import InputError
from cosim.scenario.kept_inputs import copy_name, digest_of
from cosim.series.source import Quantity, SeriesSource

if TYPE_CHECKING:
    import pandas as pd

    from cosim.series.quotes import Commodity, Quotes
    from cosim.series.several_columns import ChosenColumns
    from cosim.series.timeseries import TimeSeries

IN_MEMORY = Path("/in-memory").resolve()
"""The folder in which a scenario sees data that a program passed as a pandas Series."""

LARGEST_NOTED_COPY = 100_000_000
"""In bytes. A larger file that only an external simulator reads is hashed, but not kept."""

Data = TypeVar("Data")


@dataclass(frozen=True)
class CachedReading:
    """What a reader made of some files, and the SHA-256 of each."""

    data: Any
    hashes: dict[str, str]


@dataclass
class Inputs:
    """Worlds read every file through this. With a filled `cache` no file is opened, as on a remote worker."""

    cache: dict[str, CachedReading] = field(default_factory=dict)
    given: "dict[str, pd.Series[float]]" = field(default_factory=dict)
    """The series that a program passed in place of files, by the name under which each is stored."""
    hashes: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each scenario key that was read, the SHA-256 of each of its files."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """For each scenario key, what the reader inferred, converted or left out."""
    used: set[str] = field(default_factory=set)
    """The entries of the cache that were asked for."""
    copies: dict[str, bytes] = field(default_factory=dict)
    """The content of each file as it was read, by the name under which a result folder keeps it."""

    @property
    def file_hashes(self) -> dict[str, str]:
        """The SHA-256 of each file that was read, without the series that a program passed."""
        found = {file: digest for files in self.hashes.values() for file, digest in files.items()}
        return {file: digest for file, digest in found.items() if Path(file).parent != IN_MEMORY}

    def for_another_job(self) -> "Inputs":
        """Shares what has been read and the copies to keep, but records anew which of it is used."""
        return Inputs(self.cache, self.given, copies=self.copies)

    def read(self, key: str, files: Iterable[Path], how: str, reader: Callable[[], Data]) -> Data:
        """Read the files that a scenario key names with `reader`, unless they were already read in this way (`how`)."""
        files = list(files)
        entry = repr((how, [file.as_posix() for file in files]))
        if entry not in self.cache:
            with _while_reading(key):
                data = reader()
            self.cache[entry] = CachedReading(data, {file.as_posix(): self._hash(file) for file in files})
        self.used.add(entry)
        self.hashes[key] = self.cache[entry].hashes
        return cast(Data, self.cache[entry].data)

    def note(self, key: str, how: str, find: Callable[[], Iterable[Path]], keep: bool) -> None:
        """Hash the files that someone else reads, and `keep` them. They are found once for each `how`."""
        if how not in self.cache:
            hashes = {
                file.as_posix(): self._hash(file)
                if keep and file.stat().st_size <= LARGEST_NOTED_COPY
                else digest_of(file)
                for file in find()
            }
            self.cache[how] = CachedReading(None, {file: digest for file, digest in hashes.items() if digest})
        self.used.add(how)
        if found := self.cache[how].hashes:
            self.hashes[key] = found

    def series(self, key: str, source: SeriesSource, quantity: Quantity) -> "TimeSeries":
        from cosim.series.reader import from_pandas, load_series

        def reader() -> "TimeSeries":
            if source.files[0].parent == IN_MEMORY:
                given = self.given[source.files[0].stem]
                return from_pandas(given, quantity, f"the series given for {key}", source.missing)
            return load_series(source, quantity)

        series = self.read(key, source.files, f"{quantity} {source.model_dump(exclude={'file'})}", reader)
        if series.notes:
            self.notes[key] = list(series.notes)
        return series

    def prices(
        self, key: str, source: SeriesSource, reach: tuple[float, float] | None = None
    ) -> "TimeSeries":
        """Read prices that never spike to 9,999, and refuse such a number beyond their `reach` as a likely mark."""
        from cosim.series.values.missing_marks import refuse_doubtful

        series = self.series(key, source, "price")
        with _while_reading(key):
            refuse_doubtful(series, reach)
        return series

    def columns(
        self, key: str, source: SeriesSource, wanted: Sequence[str], quantity: Quantity
    ) -> "ChosenColumns":
        """Those of the wanted columns that the files have. A series that a program passed has none."""
        from cosim.series.several_columns import ChosenColumns, load_columns

        if not source.files or source.files[0].parent == IN_MEMORY:
            return ChosenColumns({}, [])
        how = f"columns {list(wanted)} {quantity} {source.model_dump(exclude={'file'})}"
        columns = self.read(key, source.files, how, lambda: load_columns(source, wanted, quantity))
        if notes := [note for series in columns.series.values() for note in series.notes]:
            self.notes[key] = list(dict.fromkeys(notes))
        return columns

    def quotes(self, key: str, source: SeriesSource, commodity: "Commodity", zone: str) -> "Quotes":
        from cosim.series.quotes import load_quotes, quotes_from_pandas

        def reader() -> "Quotes":
            if source.files and source.files[0].parent == IN_MEMORY:
                given = self.given[source.files[0].stem]
                return quotes_from_pandas(given, source, commodity, zone, f"the series given for {key}")
            return load_quotes(source, commodity, zone)

        quotes = self.read(
            key, source.files, f"{commodity} {zone} {source.model_dump(exclude={'file'})}", reader
        )
        if quotes.notes:
            self.notes[key] = list(quotes.notes)
        return quotes

    def adopt(self, value: Any) -> Any:
        """A value or a table of overrides, with each pandas Series in it replaced by the name of its stored file."""
        if isinstance(value, Mapping):
            return {name: self.adopt(each) for name, each in value.items()}
        if type(value).__name__ != "Series":
            return value
        name = f"input-{_digest(value)[:12]}"
        self.given[name] = value
        return IN_MEMORY / f"{name}.parquet"

    def given_tables(self) -> "dict[str, pd.DataFrame]":
        """The given series as tables to store, which a scenario can name as files."""
        import pandas as pd

        return {
            name: pd.DataFrame({"time": series.index, "value": series.to_numpy()})
            for name, series in self.given.items()
        }

    def _hash(self, file: Path) -> str:
        if file.parent == IN_MEMORY:
            return _digest(self.given[file.stem])
        content = file.read_bytes()
        digest = hashlib.sha256(content).hexdigest()
        self.copies[copy_name(file.as_posix(), digest)] = content
        return digest


@contextmanager
def _while_reading(key: str) -> Iterator[None]:
    """Add the scenario's key to the message of a reader's error."""
    try:
        yield
    except InputError as error:
        how_to = f"; give it an option with --set {key}.OPTION=VALUE" if "(--" in str(error) else ""
        raise InputError(f"{error}\n(while reading {key}{how_to})") from None


def _digest(series: "pd.Series[float]") -> str:
    from pandas.util import hash_pandas_object

    return hashlib.sha256(hash_pandas_object(series).to_numpy().tobytes()).hexdigest()
