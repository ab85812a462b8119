"""The options that several commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from cosim.base.errors import InputError
from cosim.base.holding import missing_folders, remove_if_empty

Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated.")
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Let the scenario start commands and import modules.")
]
Missing = Annotated[
    str | None, typer.Option(metavar="NUMBER,...|nothing", help="The numbers that stand for a missing value.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder for results. Default: a new one in runs/.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many processes to start. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler and its workers.")
]


@contextmanager
def folder_for_results(out: Path | None, name: str) -> Iterator[Path]:
    """`out`, or else `runs/name` with the first number after it that makes it new.

    A new one is made at once, so that two commands never choose the same. It goes again if it stays empty.
    """
    if out:
        yield out
        return
    for number in count(1):
        folder = Path("runs", name if number == 1 else f"{name}-{number}")
        made = missing_folders(folder)
        try:
            folder.mkdir(parents=True)
            break
        except OSError as error:
            if not os.path.lexists(folder):
                raise InputError(f"{folder}: cannot take results: {error.strerror}.") from None
    try:
        yield folder
    finally:
        remove_if_empty(made)
