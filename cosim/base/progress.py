"""A progress bar on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Callable[[float], None] | None]:
    """Gives a function to call with the share done. The bar pulses until the first call.

    Where standard error is a log or a pipe, a line is written at each quarter instead.
    """
    if not shown:
        yield None
        return
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    # The time left is judged from the whole of the work so far, since one run of a study can take minutes.
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=not live,
        refresh_per_second=4,
        speed_estimate_period=1e9,
    ) as bar:
        task = bar.add_task(label, total=None)
        steps, last = (500 if live else 4), 0
        first: tuple[float, float] | None = None

        def advance(share: float) -> None:
            nonlocal last, first
            first = first or (time.monotonic(), share)  # Starting up says nothing about the pace.
            if int(share * steps) > last:
                last = int(share * steps)
                bar.update(task, total=steps, completed=last)
                if not live:
                    console.print(f"{label}: {last / steps:.0%}{_time_left(*first, share)}", highlight=False)

        yield advance


def _time_left(began: float, share_then: float, share: float) -> str:
    if not share_then < share < 1:
        return ""
    seconds = (time.monotonic() - began) * (1 - share) / (share - share_then)
    return f", about {timedelta(seconds=round(seconds))} left"
