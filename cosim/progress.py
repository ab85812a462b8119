"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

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
    with Progress(*columns, console=console, transient=True, disable=not live, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=None)
        steps, last = (500 if live else 4), 0

        def advance(share: float) -> None:
            nonlocal last
            if int(share * steps) > last:
                last = int(share * steps)
                bar.update(task, total=steps, completed=last)
                if not live:
                    console.print(f"{label}: {last / steps:.0%}", highlight=False)

        yield advance
