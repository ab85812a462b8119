"""What can be known to be wrong with `[[external]]` tables before any code of theirs runs."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_origin, get_type_hints

from cosim.base import optional_packages
from cosim.base.errors import InputError
from cosim.base.own_modules import can_find
from cosim.external.child import arguments, find_program
from cosim.external.entities import hint
from cosim.external.fmu_values import for_fmu, is_one_number
from cosim.scenario.external_table import ACCOUNT, ADDED_UP, CASH, External
from cosim.simulation.wiring import RECORDER, Wiring, message_type

PANDAPOWER_ADAPTER = "mosaik-pandapower-2"
"""The command that the `grid` extra installs."""

Fault = tuple[str, str]
"""A key of the table, and what is wrong with it."""


def check(origin: str, tables: Sequence[External], wiring: Wiring) -> None:
    faults = [
        f"{origin}: external.{table.name}.{key}: {cause}"
        for table in tables
        for key, cause in (
            *_code(table),
            *_names(table, wiring),
            *_inputs(table, tables, wiring),
            *_outputs(table, tables, wiring),
        )
    ]
    if faults:
        raise InputError("\n".join(faults))


def _code(table: External) -> Iterator[Fault]:
    folder = table.folder or Path()
    if table.fmu:
        yield from _fmu(table, table.fmu)
    elif not folder.is_dir():
        yield "folder", f"{folder} is not a folder."
    elif table.python and not can_find(folder, table.python.partition(":")[0]):
        yield "python", f"module '{table.python.partition(':')[0]}' is neither installed nor in {folder}."
    elif table.cmd and not find_program(program := arguments(table.cmd, "")[0], folder):
        if program == PANDAPOWER_ADAPTER:
            optional_packages.require("grid", "mosaik_components", f"The simulator '{table.name}'")
        yield "cmd", f"there is no program '{program}' to run."


def _fmu(table: External, file: Path) -> Iterator[Fault]:
    optional_packages.require("fmi", "fmpy", f"The FMU '{table.name}'")
    import fmpy

    if not file.is_file():
        yield "fmu", f"{file} is not a file."
        return
    try:
        description = fmpy.read_model_description(file, validate=False)
    except Exception as error:  # FMPy raises plain Exception, as well as those of zipfile and lxml
        yield "fmu", f"{file} is not an FMU: {error}"
        return
    if description.coSimulation is None or description.fmiVersion.startswith("1"):
        yield "fmu", f"{file} should be exported for co-simulation, as FMI 2 or 3."
    yield from _fmu_variables(table, {each.name: each for each in description.modelVariables})


def _fmu_variables(table: External, variables: Mapping[str, Any]) -> Iterator[Fault]:
    settable = [
        name for name, each in variables.items() if each.causality == "input" or each.variability == "tunable"
    ]
    starts = {"params": table.params} | {
        f"entities.{name}.params": each.params for name, each in table.entities.items()
    }
    named: dict[str, Iterable[str]] = {
        "inputs": table.inputs,
        "outputs": table.outputs,
        "record": table.record.values(),
        **starts,
    }
    for key, texts in named.items():
        known, what = (settable, "input") if key == "inputs" else (list(variables), "variable")
        for text in texts:
            has_prefix = table.entities and key not in starts and text not in variables and "." in text
            name = text.partition(".")[2] if has_prefix else text
            if name not in known:
                yield key, f"the FMU has no {what} '{name}'. {hint(name, known)}"
            elif variables[name].type == "Clock":
                yield key, f"'{name}' is a clock, and events of FMI 3 are not supported."
            elif key in starts:
                try:
                    for_fmu(variables[name], starts[key][name])
                except ValueError as error:
                    yield key, f"{error}."
            elif key != "inputs" and not is_one_number(variables[name]):
                yield key, f"'{name}' is not one number. Only another external simulator can read it."


def _names(table: External, wiring: Wiring) -> Iterator[Fault]:
    if table.replaces and table.replaces not in wiring.simulators:
        yield "replaces", f"the world has no '{table.replaces}'. {hint(table.replaces, wiring.simulators)}"
    elif not table.replaces and table.name in (*wiring.simulators, RECORDER):
        advice = f'Choose another name, or take its place with replaces = "{table.name}".'
        yield "name", f"the world has a simulator '{table.name}' of its own. {advice}"


def _inputs(table: External, tables: Sequence[External], wiring: Wiring) -> Iterator[Fault]:
    guests = [each.name for each in tables if not each.replaces]
    for attribute, signal in table.reads:
        key = f"inputs.{attribute}"
        source, _, field = signal.signal.partition(".")
        if source in guests and signal.mean:
            yield key, "`mean` is for the signals of the world's own simulators."
        if source in guests:
            continue  # it tells its attributes once it has started
        if source not in wiring.simulators:
            yield key, f"there is no simulator '{source}'. {hint(source, [*wiring.simulators, *guests])}"
        elif declared := message_type(wiring.simulators[source].model):
            types = {
                name: each
                for name, each in get_type_hints(declared).items()
                if name not in ("events", "cash")
            }
            if field not in types:
                yield key, f"there is no signal '{signal.signal}' to read. {hint(field, types)}"
            elif (signal.scale != 1 or signal.mean) and get_origin(types[field]) in (list, dict, tuple):
                yield (
                    key,
                    f"'{signal.signal}' is not a number, so it takes no {'mean' if signal.mean else 'scale'}.",
                )


def _outputs(table: External, tables: Sequence[External], wiring: Wiring) -> Iterator[Fault]:
    taken = [signal.signal for each in tables for signal in each.outputs.values()]
    for attribute, signal in table.outputs.items():
        key, name = f"outputs.{attribute}", signal.signal
        if "*" in attribute:
            yield key, "should name one entity, not a pattern."
        elif name.startswith(CASH):
            if not re.fullmatch(ACCOUNT, name.removeprefix(CASH)):
                yield key, f"'{name}' should name an account in small letters, digits and _."
            elif name == f"{CASH}until":
                yield key, "'until' is a field of every message. Give the account another name."
        elif not wiring.inlets:
            yield (
                key,
                f"'{name}' cannot be set: this world's plant takes no limits. Only cash.NAME can be.",
            )
        elif name not in wiring.inlets:
            yield key, f"'{name}' is not a signal that can be set. {hint(name, wiring.inlets)}"
        elif name.endswith(ADDED_UP):
            continue
        elif taken.count(name) > 1:
            yield key, f"'{name}' is set more than once."
        elif (
            link := wiring.simulators[wiring.inlets[name][0]].links.get(wiring.inlets[name][1])
        ) is not None:
            yield key, f"'{name}' is already set by the world's '{link.source}'."
