"""Plotly's JavaScript for a page, without the kinds of chart that the page does not draw.

The whole library has maps and 3D scenes, and a browser takes longer to start it than to draw a report.
"""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

CHECKED = ("plotly.js v4.1.1\n",)
"""The builds that may be cut. Any other goes into the page whole. Add one once the browser tests pass with it."""

_MODULE = re.compile(r"var ([\w$]+)=W\(")
"""In these builds a module is a function `NAME`, which runs when another module calls `NAME()`."""
_INNER_MODULE = re.compile(r"\(aE=([\w$]+)")
_CALL = re.compile(r"\)\(([\w$]+)")
"""`NAME=Ea(` and `NAME()`, written backwards for `_names`."""
_REGISTER = re.compile(r"\.register\(\[(.*?)\]\)")
_KIND = re.compile(r'moduleType:"(?:trace|component)",name:"(\w+)"')


def whole() -> str:
    """Read as a file, which spares importing Plotly."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


@cache
def script(kinds: frozenset[str]) -> str:
    """The library for these trace types. Its notices of licence all stay."""
    source = whole()
    if not any(build in source[:100] for build in CHECKED):
        return source
    preamble, *rest = _MODULE.split(source)
    modules = dict(zip(rest[::2], rest[1::2], strict=True))
    entry = rest[-2]

    def is_drawn(call: str) -> bool:
        """The entry registers each kind through a module that only names another."""
        (inner,) = _names(_CALL, modules[call.removesuffix("()")])
        return not kinds.isdisjoint(_KIND.findall(modules[inner]))

    modules[entry] = _REGISTER.sub(
        lambda found: f".register([{','.join(filter(is_drawn, found[1].split(',')))}])", modules[entry]
    )
    kept = _reached(entry, modules)
    return preamble + "".join(f"var {name}=W({text}" for name, text in modules.items() if name in kept)


def _reached(entry: str, modules: dict[str, str]) -> set[str]:
    """The modules that the entry calls, directly or through others."""
    homes = {inner: name for name, text in modules.items() for inner in _names(_INNER_MODULE, text)}
    homes |= {name: name for name in modules}
    reached, waiting = {entry}, [entry]
    while waiting:
        called = {homes[name] for name in _names(_CALL, modules[waiting.pop()]) if name in homes}
        waiting += called - reached
        reached |= called
    return reached


def _names(backwards: re.Pattern[str], text: str) -> set[str]:
    """A search is many times faster if its pattern begins with fixed text, so this one runs from the end."""
    return {name[::-1] for name in backwards.findall(text[::-1])}
