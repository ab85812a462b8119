"""What the benchmarks share. Times are compared only with others from the same run."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

DATA = Path(os.environ.get("COSIM_DATA", Path(__file__).parents[2] / "shared" / "data"))


def prices(year: int = 2019) -> Path | None:
    """Real prices if they are at hand; otherwise scenarios use their synthetic year."""
    path = DATA / "prices" / f"de_{year}.csv"
    return path if path.exists() else None


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
