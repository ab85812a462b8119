"""What the benchmarks share. Times are compared only with others from the same run."""

import os
import re
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

DATA = Path(os.environ.get("COSIM_DATA", Path(__file__).parents[2] / "shared" / "data"))
IDEAL_AIR = {
    "plant.air": "ideal",
    "plant.cavern.wall_w_per_m3_k": 0.2356,
    "plant.compressor.efficiency": 0.7,
    "plant.booster.efficiency": 0.7,
    "plant.expander.efficiency": 0.8485,
}
"""Ideal air and a fixed wall, with the efficiencies that give the same flows as the bundled real air in rock."""
SHORT = "--short" in sys.argv
"""Whether a benchmark is only to check that it works."""

Row = tuple[str, str, str, str]
"""The work, our time, what stands beside it, and how the two compare."""


def prices(year: int = 2019) -> Path | None:
    """Real prices if they are at hand; otherwise scenarios use their synthetic year."""
    path = DATA / "prices" / f"de_{year}.csv"
    return path if path.exists() else None


def wind() -> dict[str, Any]:
    """The same for wind, as overrides."""
    files = {"wind.actual": "wind_real_time_2020.csv", "wind.forecast": "wind_day_ahead_2020.csv"}
    found = {key: DATA / "wind" / name for key, name in files.items()}
    return {key: {"file": path, "zone": "UTC"} for key, path in found.items() if path.exists()}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def cpu_s(work: Callable[[], Any]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def best_of(repeats: int, work: Callable[[], Any]) -> float:
    return min(timed(work)[1] for _ in range(repeats))


def in_turns(rounds: int, *works: Callable[[], Any]) -> list[float]:
    """The median seconds of each. They take turns, so that a machine whose speed drifts treats them alike."""
    seconds = [[timed(work)[1] for work in works] for _ in range(rounds)]
    return [median(each) for each in zip(*seconds, strict=True)]


class Call(NamedTuple):
    arguments: tuple[Any, ...]
    result: Any
    seconds: float


@contextmanager
def calls_of(owner: Any, name: str) -> Iterator[list[Call]]:
    """Watches a function or a method."""
    work, calls = getattr(owner, name), []

    def watched(*arguments: Any) -> Any:
        calls.append(Call(arguments, *timed(lambda: work(*arguments))))
        return calls[-1].result

    with patch.object(owner, name, watched):
        yield calls


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux getrusage would count the parent's peak too.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """As Markdown, for the docs."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def write_into_manual(marker: str, text: str) -> None:
    """Replace what stands between `<!-- marker -->` and `<!-- end -->`, on the page that has that marker."""
    place = re.compile(rf"(?s)(?<=<!-- {marker} -->\n).*?(?=<!-- end -->)")
    for page in (Path(__file__).parents[1] / "docs").glob("*.md"):
        if place.search(before := page.read_text()):
            page.write_text(place.sub(lambda _: f"\n{text}\n\n", before, count=1))
            return
    raise SystemExit(f"No page in docs/ has the marker <!-- {marker} -->.")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(table(header, rows), end="\n\n", flush=True)
