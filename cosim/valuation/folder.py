"""A valuation's folder: a study's, in which each run is kept whole."""

from dataclasses import dataclass
from typing import ClassVar

from cosim.base.errors import InputError
from cosim.results.stored import read_summary
from cosim.results.value import refuse_another_workbook
from cosim.studies.folder import WholeRuns


@dataclass(frozen=True)
class ValueFolder(WholeRuns):
    command: ClassVar[str] = "value"
    has_reports: ClassVar[bool] = True

    def check(self, name: str) -> None:
        super().check(name)
        if not (self.path / "summary.json").exists():
            refuse_another_workbook(self.path)

    def refuse_another_answer(self, run_folders: set[str]) -> None:
        """Refuse to replace a finished valuation, unless by one of the same runs, as after a change to `[finance]`."""
        if not (self.path / "summary.json").exists():
            return
        summary = read_summary(self.path)
        if summary["status"] == "complete" and {case["folder"] for case in summary["cases"]} != run_folders:
            raise InputError(
                f"{self.path}: already holds a valuation with other settings, data or code. "
                "Choose another folder, or delete it."
            )
