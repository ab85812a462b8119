"""What every kind of result offers in a notebook."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Report(Protocol):
    """The module that draws one kind of result."""

    def front(self, result: Any) -> Any: ...

    def sections(self, result: Any) -> Any: ...


class Shown(ABC):
    """A result that shows its headline and cautions in a notebook, and gives its report's charts."""

    @abstractmethod
    def _report(self) -> Report:
        """Reports build on results, so each imports its own only here. pyproject.toml lists these exceptions."""

    def figures(self) -> "dict[str, Figure]":
        """The report's charts as Plotly figures, by the titles of their sections.

        Lines over a long period hold all of it, and open at the week that the report shows.
        """
        found: dict[str, Figure] = {}
        for section in self._report().sections(self):
            for figure in section.figures():
                title, count = section.title, 1
                while title in found:
                    count += 1
                    title = f"{section.title} ({count})"
                found[title] = figure
        return found

    def _repr_html_(self) -> str:
        return str(self._report().front(self).for_notebook())
