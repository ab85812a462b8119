"""What every kind of result offers in a notebook."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


REPORTS: dict[str, str] = {}
"""For the name of each class of result, the module that has its `front(result)` and `sections(result)`.

Reports build on results, so results do not know them. The package `cosim`, which is above both, fills this in.
"""


class Shown:
    """A result that shows its headline and cautions in a notebook, and gives its report's charts."""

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

    def _report(self) -> ModuleType:
        kind = next(each.__name__ for each in type(self).__mro__ if each.__name__ in REPORTS)
        return import_module(REPORTS[kind])
