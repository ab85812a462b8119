"""What every kind of result offers in a notebook."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Shown:
    """A result that shows its headline and cautions in a notebook, and gives its report's charts."""

    _report: ClassVar[str]
    """The module with its `front(result)` and `sections(result)`. Reports build on results, so it is only named."""

    def figures(self) -> "dict[str, Figure]":
        """The report's charts as Plotly figures, by the titles of their sections.

        Lines over a long period hold all of it, and open at the week that the report shows.
        """
        found: dict[str, Figure] = {}
        for section in self._part("sections"):
            for figure in section.figures():
                title, count = section.title, 1
                while title in found:
                    count += 1
                    title = f"{section.title} ({count})"
                found[title] = figure
        return found

    def _repr_html_(self) -> str:
        return str(self._part("front").for_notebook())

    def _part(self, name: str) -> Any:
        return getattr(import_module(self._report), name)(self)
