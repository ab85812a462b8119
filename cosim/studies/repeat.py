"""Repeating a study from its folder, which has each point's whole scenario and the files that those read."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.base.errors import InputError
from cosim.base.words import count_of
from cosim.results.stored import read_summary
from cosim.results.study import StudyResult
from cosim.studies.file import StudyFile
from cosim.studies.folder import Folder
from cosim.studies.gather import TIMINGS
from cosim.studies.loading import Change, Label, Study, flattened


def stored_study(folder: Path) -> StudyResult:
    if (summary := read_summary(folder)).get("command") != "study":
        raise InputError(
            f"{folder}: holds no study. To repeat a run, use `cosim run {folder / 'scenario.toml'}`."
        )
    return StudyResult.read(folder, summary)


def repeated(stored: StudyResult, overrides: Mapping[str, Any]) -> Study:
    """The study that does a stored one's runs again, with any scenario keys changed in all of them."""
    summary, folder, changes = stored.summary, Path(stored.folder or ""), flattened(overrides)
    for key in changes:
        if key in summary["axes"] or key.partition(".")[0] in (*StudyFile.model_fields, "seed"):
            raise InputError(
                f"--set: {key}: a folder's study is repeated with its own points and seeds. To change those, run a "
                "study file."
            )
    seeds, points = summary["seeds"], dict[tuple[Label, ...], Change]()
    for place, labels in enumerate(product(*summary["axes"].values())):
        points[labels] = _point(folder, stored.runs.iloc[place * seeds : (place + 1) * seeds])
    file = StudyFile(
        description=summary["description"],
        scenario=summary["set"]["scenario"],
        seeds=stored.runs["seed"].iloc[:seeds].tolist(),
        report=summary["report"],
    )
    axes = {name: dict.fromkeys(labels, Change(str(folder))) for name, labels in summary["axes"].items()}
    common = Change(str(folder), scenario=file.scenario)
    source = folder / Folder.STUDY_FILE
    return Study(
        summary["name"],
        str(folder),
        file,
        common,
        axes,
        Change("--set", changes),
        text=source.read_text(encoding="utf-8") if source.is_file() else None,
        points=points,
    )


def _point(folder: Path, runs: pd.DataFrame) -> Change:
    scenario = folder / runs["scenario_file"].iloc[0]
    summaries = (Folder(folder).read(scenario.stem, seed) for seed in runs["seed"].tolist())
    done = next((each for each in summaries if "command" in each), None)
    if not (done and scenario.is_file()):
        raise InputError(f"{scenario}: is missing, or none of its runs was begun. Finish the study first.")
    return Change(str(scenario), command=done["command"], scenario=scenario, name=done["name"])


def comparison(stored: StudyResult, again: StudyResult) -> dict[str, Any]:
    """How many runs gave the very same figures, and which packages have other versions now."""
    numbers = [
        name for name in stored.runs.select_dtypes("number") if name in again.runs and name not in TIMINGS
    ]
    first, second = stored.runs[numbers], again.runs[numbers]
    same = ((first == second) | (first.isna() & second.isna())).all(axis=1)
    same &= stored.runs["status"] == again.runs["status"]
    before, now = stored.summary["versions"], again.summary["versions"]
    return {
        "folder": Path(stored.folder or "").as_posix(),
        "same_runs": int(same.sum()),
        "other_versions": {
            name: [was, now[name]] for name, was in before.items() if now.get(name, was) != was
        },
    }


def difference_notes(compared: Mapping[str, Any], runs: int) -> list[str]:
    if compared["same_runs"] == runs:
        return []
    changed = ", ".join(
        f"{name} ({was}, now {now})" for name, (was, now) in compared["other_versions"].items()
    )
    return [
        f"This does not repeat {compared['folder']} exactly: the figures differ in {runs - compared['same_runs']:,} of "
        f"{count_of(runs, 'run')}. "
        + (f"Other versions: {changed}." if changed else "The recorded versions are the same.")
    ]
