from itertools import count

import pytest

from cosim.series.reader import read_series


@pytest.fixture
def write(tmp_path):
    """Write lines, or bytes, to a new file."""
    numbers = count(1)

    def write(*lines, name=None, encoding="utf-8"):
        path = tmp_path / (name or f"file{next(numbers)}.csv")
        path.write_bytes(lines[0] if isinstance(lines[0], bytes) else "\n".join(lines).encode(encoding))
        return path

    return write


@pytest.fixture
def read(write):
    """Read lines as a file."""
    return lambda *lines, **options: read_series(write(*lines), **options)
