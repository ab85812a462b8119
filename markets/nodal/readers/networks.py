"""A network by name or from a file. Nothing that a file says is run.

pandapower's own loaders import the modules and build the objects that a file names, and its pickles can hold
any code. So its JSON is read here as plain tables, and only then handed to pandapower for the conversion.
"""

import json
import logging
import math
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.base.errors import InputError
from cosim.base.optional_packages import require
from cosim.base.text_files import read_text
from cosim.series.tables.table import suggest
from markets.nodal.readers.matpower import (
    Generator,
    MatpowerCase,
    network_of,
    not_modelled,
    read_matpower,
    with_dc_line,
)

TABLES = (
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "load", "sgen", "gen", "ext_grid", "shunt"),
    *("ward", "xward", "motor", "storage", "asymmetric_load", "asymmetric_sgen", "poly_cost", "pwl_cost"),
    *("trafo_characteristic_table", "shunt_characteristic_table", "dcline"),
)
UNSUPPORTED = ("vsc", "vsc_stacked", "vsc_bipolar", "tcsc", "line_dc")


def named_case(name: str) -> Path:
    """The file of one of the test cases that come with pandapower."""
    require("grid", "pandapower", f"The network '{name}'")
    spec = find_spec("pandapower")
    folder = Path(str(spec and spec.origin)).parent / "networks" / "power_system_test_case_jsons"
    cases = {path.stem: path for path in sorted(folder.glob("*.json"))}
    if name not in cases:
        raise InputError(
            f"'{name}' is neither a pandapower test case nor a .m, .mat or .json file. {suggest(name, list(cases))}"
        )
    return cases[name]


def read_case(source: str | Path) -> MatpowerCase:
    if isinstance(source, str):
        return _read_pandapower(named_case(source), source)
    if source.suffix.lower() in (".m", ".mat"):
        return read_matpower(source)
    if source.suffix.lower() == ".json":
        require("grid", "pandapower", f"Reading {source}")
        return _read_pandapower(source, str(source))
    raise InputError(
        f"{source}: should be a MATPOWER case (.m, .mat) or a pandapower network (.json). Pickles can run code "
        "and are not read; save the network with pandapower.to_json."
    )


def _read_pandapower(path: Path, origin: str) -> MatpowerCase:
    text, log = read_text(path), logging.getLogger("pandapower")
    level = log.level
    try:
        log.setLevel(logging.ERROR)
        with warnings.catch_warnings(action="ignore"):
            return _converted(_plain_net(json.loads(text), origin), origin)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}, line {error.lineno}: is not valid JSON: {error.msg}.") from None
    except UserWarning as error:  # how pandapower refuses a network that it understands
        raise InputError(f"{origin}: pandapower cannot use it: {error}") from None
    except Exception as error:  # pandapower raises many kinds for a network that it cannot convert
        raise InputError(f"{origin}: is not a network as pandapower.to_json writes it: {error!r}.") from None
    finally:
        log.setLevel(level)


def _plain_net(document: dict[str, Any], origin: str) -> Any:
    import pandapower

    content = document["_object"]
    net = pandapower.create_empty_network(sn_mva=float(content["sn_mva"]), f_hz=float(content["f_hz"]))
    for name in (name for name in (*TABLES, *UNSUPPORTED) if isinstance(content.get(name), dict)):
        cells = json.loads(content[name]["_object"])
        if not cells["data"]:
            continue
        table = pd.DataFrame(cells["data"], cells["index"], cells["columns"]).sort_index()
        if name in UNSUPPORTED:
            if table["in_service"].any():
                raise not_modelled(origin, name)
            continue
        for column, kind in content[name].get("dtype", {}).items():
            if kind in ("float64", "bool") and column in table:
                table[column] = table[column].astype(kind)
        net[name] = table
    net.version = net.format_version = str(content.get("format_version", content["version"]))
    pandapower.convert_format(net)
    return net


def _converted(net: Any, origin: str) -> MatpowerCase:
    """Convert a network through pandapower's own MATPOWER tables, which settle taps, switches and parallel lines."""
    from pandapower.converter.pypower import to_ppc

    offered = net.sgen.get("controllable", pd.Series(False, net.sgen.index)).eq(True) & net.sgen["in_service"]
    sources = {"ext_grid": net.ext_grid, "gen": net.gen, "sgen": net.sgen[offered].copy()}
    net.sgen.loc[offered, "in_service"] = False
    dc_lines, net.dcline = net.dcline[net.dcline["in_service"].eq(True)], net.dcline[:0]
    # These have no say in a DC flow, but the conversion refuses two at one bus that differ.
    net.gen["vm_pu"], net.ext_grid["vm_pu"], net.ext_grid["va_degree"] = 1.0, 1.0, 0.0
    for branches in (net.line, net.trafo, net.trafo3w):
        branches["max_loading_percent"] = (
            branches.reindex(columns=["max_loading_percent"]).astype(float).fillna(100)
        )
    tables = to_ppc(net, calculate_voltage_angles=True, trafo_model="pi", init="flat", mode="pf")
    rows = net._pd2ppc_lookups["bus"]
    labels = net.bus["name"].map(lambda name: f"{name:.0f}" if isinstance(name, float) else str(name))
    if net.bus["name"].isna().any() or labels.duplicated().any():
        labels = pd.Series(net.bus.index.map(str), net.bus.index)
    row_of = {label: int(rows[index]) for index, label in labels.items() if rows[index] < len(tables["bus"])}
    first = {row: label for label, row in reversed(row_of.items())}
    names = [first.get(row, f"auxiliary {row}") for row in range(len(tables["bus"]))]
    network, positions = network_of(
        origin, tables["baseMVA"], tables["bus"].real, tables["branch"].real, names
    )
    generators = [
        _generator(net, kind, index, positions[rows[row["bus"]]], row)
        for kind, table in sources.items()
        for index, row in table.iterrows()
        if row["in_service"] and rows[row["bus"]] in positions
    ]
    for index, row in dc_lines.iterrows():
        start, end = (positions.get(rows[row[side]]) for side in ("from_bus", "to_bus"))
        place, most_mw = f"{origin}: dcline {index}", float(row.get("max_p_mw", math.nan))
        if start is None or end is None:
            raise InputError(f"{place}: one of its ends is out of service, or cut off from every slack.")
        costs = any(
            (each["et"].eq("dcline") & each["element"].eq(index)).any()
            for each in (net.poly_cost, net.pwl_cost)
        )
        # As in pandapower's own optimal power flow, it carries power only the way that its set-point does.
        flows_mw = (0.0, most_mw) if row["p_mw"] > 0 else (-most_mw, 0.0)
        flows_mw = (float(row["p_mw"]),) * 2 if math.isnan(most_mw) else flows_mw
        is_free = not (row["loss_percent"] or row["loss_mw"] or costs)
        network = with_dc_line(network, (start, end), flows_mw, is_free, place)
    aliases = {
        label: positions[row] for label, row in row_of.items() if first[row] != label and row in positions
    }
    return MatpowerCase(replace(network, aliases=aliases), generators)


def _generator(net: Any, kind: str, index: int, bus: int, row: Any) -> Generator:
    low, high = (float(row.get(name, math.nan)) for name in ("min_p_mw", "max_p_mw"))
    if fixed := kind == "gen" and row.get("controllable") is False:
        low = high = float(row["p_mw"])
    low = low if not math.isnan(low) else -math.inf if kind == "ext_grid" else 0.0
    generator = Generator(f"{kind} {index}", bus, low, math.inf if math.isnan(high) else high, must_run=fixed)
    for _, cost in net.poly_cost[
        net.poly_cost["et"].eq(kind) & net.poly_cost["element"].eq(index)
    ].iterrows():
        return replace(
            generator, polynomial=[cost["cp2_eur_per_mw2"], cost["cp1_eur_per_mw"], cost["cp0_eur"]]
        )
    for _, cost in net.pwl_cost[net.pwl_cost["et"].eq(kind) & net.pwl_cost["element"].eq(index)].iterrows():
        if cost["power_type"] == "p":
            lows, highs, prices = np.array(cost["points"], dtype=float).T
            costs = np.cumsum([lows[0] * prices[0], *((highs - lows) * prices)])
            return replace(generator, points=list(zip([lows[0], *highs], costs.tolist(), strict=True)))
    return replace(generator, polynomial=[0.0]) if fixed else generator
