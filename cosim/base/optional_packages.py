"""Optional dependencies."""

from importlib.util import find_spec

from cosim.base.errors import InputError


def require(extra: str, module: str, purpose: str) -> None:
    """Raise InputError, with the install line, unless an extra's module is installed. It is not imported."""
    if find_spec(module) is None:
        raise InputError(
            f"{purpose} needs the '{extra}' extra. In a clone of caes-cosim, run: pip install \".[{extra}]\""
        )
