"""The report of a run, with the sections of the world that made it."""

from collections.abc import Mapping
from typing import Any

from cosim.base import plugins
from cosim.report import run as report
from cosim.report.page import Front, Section, page
from cosim.results.run import Result


def render(result: Result) -> str:
    """A run's report, with the sections of the world that made it."""
    return page(front(result), sections(result))


def front(result: Result) -> Front:
    return report.front(result.summary, plugins.find("worlds", result.summary["world"]))


def sections(result: Result) -> list[Section]:
    return report.sections(result, plugins.find("worlds", result.summary["world"]))


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A run's main figures, as the world that made it labels them."""
    return report.headline(summary, plugins.find("worlds", summary["world"]))
