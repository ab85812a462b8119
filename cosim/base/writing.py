"""Writing a file whole or not at all."""

import os
from collections.abc import Callable
from pathlib import Path


def write_atomically(path: Path, content: str | Callable[[Path], object]) -> None:
    """Write text, or let a function write, so that the file is never seen half written."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if isinstance(content, str):
            draft.write_text(content, encoding="utf-8", newline="\n")
        else:
            content(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
