"""MATPOWER cases. A `.m` file is a program; its tables are read as text, and nothing in it is run."""

import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.errors import InputError
from cosim.base.text_files import decode, read_bytes
from cosim.series.tables.table import shorten
from markets.nodal.readers.fleet import KINDS, STORAGE, Fleet, sorted_by_type
from markets.nodal.system import PowerLine, PowerNetwork, ThermalUnit

# Columns of the case format, counted from 0.
BUS_NUMBER, BUS_TYPE, BUS_LOAD, BUS_SHUNT, BUS_AREA = 0, 1, 2, 4, 6
FROM, TO, REACTANCE, RATING, TAP, SHIFT, IN_SERVICE = 0, 1, 3, 5, 8, 9, 10
LEAST_ANGLE, MOST_ANGLE = 11, 12
DC_IN_SERVICE, DC_MIN, DC_MAX, DC_LOSS_MW, DC_LOSS_SHARE = 2, 9, 10, 15, 16
GEN_BUS, GEN_STATUS, GEN_MAX, GEN_MIN = 0, 7, 8, 9
ISOLATED, PIECEWISE, POLYNOMIAL = 4, 1, 2
LEAST_COLUMNS = {"baseMVA": 1, "bus": 5, "branch": 11, "gen": 10, "gencost": 5, "dcline": 3, "dclinecost": 5}
NO_LIMIT_MW = 1e6
"""A generator's limit of this size or more means that it has none."""
ROUNDING = 1e-5
"""The points of a cost curve are taken to be written to five decimals."""


@dataclass(frozen=True)
class Generator:
    """A case's own generator. Its cost per hour is a polynomial, highest power first, or a list of points."""

    name: str
    bus: int
    min_mw: float
    max_mw: float
    polynomial: Sequence[float] = ()
    points: Sequence[tuple[float, float]] = ()
    start_cost: float = 0.0
    stop_cost: float = 0.0
    must_run: bool = False
    unit_type: str = ""
    """As RTS-GMLC names it, in a case that has its `mpc.gen_name`."""
    in_service: bool = True


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    network: PowerNetwork
    generators: list[Generator]

    def fleet(self, segments: int) -> Fleet:
        offers = self._offers(segments)
        if not any(each.unit_type for each, _ in offers):
            return Fleet(tuple(unit for _, unit in offers))
        out_of_service = {each.name for each in self.generators if not each.in_service}
        return sorted_by_type(((each.unit_type, unit) for each, unit in offers), out_of_service)

    def units(self, segments: int) -> tuple[ThermalUnit, ...]:
        """What the markets commit if no generator has a series."""
        return self.fleet(segments).units(())

    def _offers(self, segments: int) -> list[tuple[Generator, ThermalUnit]]:
        """A generator with no limit, such as an external grid, may move twice the load."""
        units, plenty_mw = [], 2 * float(np.abs(self.network.load_mw).sum())
        for each in self.generators:
            low = -plenty_mw if each.min_mw <= -NO_LIMIT_MW else each.min_mw
            high = max(plenty_mw, low) if each.max_mw >= NO_LIMIT_MW else each.max_mw
            place = f"{self.network.origin}: {each.name}"
            if not low <= high:
                raise InputError(f"{place}: its least output ({low:g} MW) is above its most ({high:g} MW).")
            if low == high == 0:
                continue
            if not (each.polynomial or each.points):
                raise InputError(f"{place}: has no cost. Add one, or give a table as system.units.")
            points_mw, costs = _curve(each, low, high, segments, plenty_mw)
            unit = ThermalUnit(
                each.name,
                each.bus,
                tuple(points_mw.tolist()),
                tuple(costs.tolist()),
                start_cost=each.start_cost,
                stop_cost=each.stop_cost,
                must_run=each.must_run or low < 0,
            )
            unit = unit if unit.is_convex else _straightened(unit)
            if not (np.isfinite(costs).all() and unit.is_convex):
                raise InputError(
                    f"{place}: its cost for each further MW must be a number that does not fall."
                )
            units.append((each, unit))
        if not units:
            raise InputError(f"{self.network.origin}: has no generators. Give a table as system.units.")
        return units


def _straightened(unit: ThermalUnit) -> ThermalUnit:
    """Without the points that only rounding has lifted above the line between their neighbours."""
    kept: list[tuple[float, float]] = []
    for mw, cost in zip(unit.points_mw, unit.costs_per_h, strict=True):
        while len(kept) > 1:
            (first_mw, first_cost), (middle_mw, middle_cost) = kept[-2:]
            price = (cost - first_cost) / (mw - first_mw)
            if (
                not 0
                < middle_cost - first_cost - price * (middle_mw - first_mw)
                <= ROUNDING * (1 + abs(price))
            ):
                break
            kept.pop()
        kept.append((mw, cost))
    points_mw, costs = zip(*kept, strict=True)
    return replace(unit, points_mw=points_mw, costs_per_h=costs)


def _curve(
    generator: Generator, low: float, high: float, segments: int, plenty_mw: float
) -> tuple[Floats, Floats]:
    """Output points and their costs. A polynomial gets `segments` steps up to `plenty_mw`, and one beyond."""
    if generator.polynomial:
        likely = np.clip([-plenty_mw, plenty_mw], low, high)
        inner = np.linspace(likely[0], likely[1], segments + 1 if any(generator.polynomial[:-2]) else 0)
        points_mw = np.unique([low, *inner, high])
        return points_mw, np.asarray(np.polyval(generator.polynomial, points_mw))
    mw, cost = np.array(generator.points).T
    points_mw = np.unique([low, high, *mw.clip(low, high)])
    piece = (mw.searchsorted(points_mw) - 1).clip(0, len(mw) - 2)
    return points_mw, cost[piece] + (points_mw - mw[piece]) * (np.diff(cost) / np.diff(mw))[piece]


def read_matpower(path: Path) -> MatpowerCase:
    origin = str(path)
    if path.suffix.lower() == ".mat":
        tables, typed_names = _binary_tables(path), []
    else:
        text = _without_comments(decode(read_bytes(path), origin, ascii_only=True))
        tables, typed_names = _text_tables(text, origin), _typed_names(text)
    for name, columns in LEAST_COLUMNS.items():
        if name not in tables and name in ("baseMVA", "bus", "branch"):
            raise InputError(f"{origin}: has no mpc.{name}. It should be a MATPOWER case of version 2.")
        if not tables.setdefault(name, np.zeros(0)).size:
            tables[name] = np.zeros((0, columns))
        if tables[name].shape[1] < columns:
            raise InputError(
                f"{origin}: mpc.{name} has {tables[name].shape[1]} columns, not {columns} or more."
            )
    if tables["baseMVA"].size != 1 or not 0 < tables["baseMVA"].item() < math.inf:
        raise InputError(f"{origin}: mpc.baseMVA should be one number above 0.")
    if typed_names and not len({name for name, _ in typed_names}) == len(typed_names) == len(tables["gen"]):
        raise InputError(f"{origin}: mpc.gen_name should have a name of its own for each row of mpc.gen.")
    names = [f"{number:.0f}" for number in tables["bus"][:, BUS_NUMBER]]
    network, positions = network_of(origin, tables["baseMVA"].item(), tables["bus"], tables["branch"], names)
    generators = []
    for row, gen in enumerate(tables["gen"].tolist()):
        if gen[GEN_BUS] not in tables["bus"][:, BUS_NUMBER]:
            raise InputError(f"{origin}: mpc.gen, row {row + 1}: there is no bus {gen[GEN_BUS]:g}.")
        name, unit_type = typed_names[row] if typed_names else (f"gen {row + 1}", "")
        in_service = gen[GEN_STATUS] > 0
        if (in_service or unit_type in (*KINDS, STORAGE)) and gen[GEN_BUS] in positions:
            costs = tables["gencost"][row].tolist() if row < len(tables["gencost"]) else None
            generator = _generator(origin, row, positions[gen[GEN_BUS]], gen, costs)
            generators.append(replace(generator, name=name, unit_type=unit_type, in_service=in_service))
    return MatpowerCase(_with_dc_lines(network, tables, positions), generators)


def _with_dc_lines(
    network: PowerNetwork, tables: dict[str, Floats], positions: dict[float, int]
) -> PowerNetwork:
    for number, row in enumerate(tables["dcline"].tolist(), 1):
        place = f"{network.origin}: mpc.dcline, row {number}"
        if not row[DC_IN_SERVICE]:
            continue
        if len(row) <= DC_LOSS_SHARE:
            raise InputError(f"{place}: has {len(row)} numbers, not {DC_LOSS_SHARE + 1} or more.")
        if unknown := {row[FROM], row[TO]} - set(tables["bus"][:, BUS_NUMBER].tolist()):
            raise InputError(f"{place}: there is no bus {unknown.pop():g}.")
        if row[FROM] in positions and row[TO] in positions:
            ends = positions[row[FROM]], positions[row[TO]]
            costs = tables["dclinecost"][number - 1 : number, 4:].any()
            is_free = not (row[DC_LOSS_MW] or row[DC_LOSS_SHARE] or costs)
            network = with_dc_line(network, ends, (row[DC_MIN], row[DC_MAX]), is_free, place)
    return network


def with_dc_line(
    network: PowerNetwork, ends: tuple[int, int], flows_mw: tuple[float, float], is_free: bool, place: str
) -> PowerNetwork:
    """With one more line, whose flow the markets choose between these two. It `is_free` of losses and costs."""
    if not is_free:
        raise InputError(
            f"{place}: this DC line has losses or costs, which the power flow here does not model. "
            "Set them to 0, or take it out of service."
        )
    if not -math.inf < flows_mw[0] <= flows_mw[1] < math.inf:
        raise InputError(f"{place}: this DC line needs a least and a most flow, in that order.")
    if not (limit_mw := max(map(abs, flows_mw))):
        return network
    name = f"{network.buses[ends[0]]}-{network.buses[ends[1]]} DC"
    twins = sum(line.name.split(" #")[0] == name for line in network.lines)
    line = PowerLine(f"{name} #{twins + 1}" if twins else name, *ends, 0.0, limit_mw, steered_mw=flows_mw)
    return replace(network, lines=(*network.lines, line))


def not_modelled(origin: str, element: str) -> InputError:
    return InputError(
        f"{origin}: has a {element} in service, which the DC power flow here does not model. "
        "Take it out of service, and put any power that it carries into the loads at its ends."
    )


def network_of(
    origin: str, base_mva: float, bus: Floats, branch: Floats, names: list[str]
) -> tuple[PowerNetwork, dict[float, int]]:
    """The network in service, and the position in it of each bus number."""
    numbers = set(bus[:, BUS_NUMBER].tolist())
    if len(numbers) < len(bus):
        raise InputError(f"{origin}: two buses have the number {Counter(names).most_common(1)[0][0]}.")
    live = np.flatnonzero(bus[:, BUS_TYPE] != ISOLATED)
    positions = {bus.item(row, BUS_NUMBER): position for position, row in enumerate(live)}
    buses, load_mw = tuple(names[row] for row in live), bus[live, BUS_LOAD] + bus[live, BUS_SHUNT]
    if not 0 < load_mw.sum() < math.inf:
        raise InputError(
            f"{origin}: its loads add up to {load_mw.sum():g} MW. They must say where the load is."
        )
    lines, seen = [], Counter[str]()
    for number, row in enumerate(branch.tolist(), 1):
        if unknown := {row[FROM], row[TO]} - numbers:
            raise InputError(f"{origin}: branch {number}: there is no bus {unknown.pop():g}.")
        if not (row[IN_SERVICE] and row[FROM] in positions and row[TO] in positions) or row[FROM] == row[TO]:
            continue
        start, end, reactance = positions[row[FROM]], positions[row[TO]], row[REACTANCE] * (row[TAP] or 1)
        seen[name := f"{buses[start]}-{buses[end]}"] += 1
        if not (reactance and math.isfinite(reactance + row[SHIFT])) or row[RATING] < 0:
            raise InputError(
                f"{origin}: branch {number} ({name}) needs a reactance, and a rating of 0 or more."
            )
        name += f" #{seen[name]}" if seen[name] > 1 else ""
        limit_mw = row[RATING] if row[RATING] > 0 else math.inf
        line = PowerLine(name, start, end, base_mva / reactance, limit_mw, math.radians(row[SHIFT]))
        lines.append(_within_angles(line, row[LEAST_ANGLE : MOST_ANGLE + 1], f"{origin}: branch {number}"))
    areas = tuple(f"{area:.0f}" for area in bus[live, BUS_AREA : BUS_AREA + 1].ravel())
    return PowerNetwork(origin, buses, load_mw, tuple(lines), {}, areas), positions


def _within_angles(line: PowerLine, degrees: list[float], place: str) -> PowerLine:
    """The line with its angle limits turned into a flow limit. Two zeros, or a whole turn, mean no limit."""
    if len(degrees) < 2 or not any(degrees):
        return line
    angles = (math.radians(each) if abs(each) < 360 else each * math.inf for each in degrees)
    low, high = sorted(line.mw_per_rad * (angle - line.shift_rad) for angle in angles)
    back_mw, forth_mw = min(-low, line.limit_mw), min(high, line.limit_mw)
    if not math.isclose(back_mw, forth_mw):
        raise InputError(
            f"{place} ({line.name}): its angle limits allow {forth_mw:g} MW one way and {back_mw:g} MW the other, "
            "but a line here has one limit. Give it a rating within both, or set them to -360 and 360."
        )
    return replace(line, limit_mw=forth_mw)


def _generator(origin: str, row: int, bus: int, gen: list[float], costs: list[float] | None) -> Generator:
    generator = Generator(f"gen {row + 1}", bus, gen[GEN_MIN], gen[GEN_MAX])
    if costs is None:
        return generator
    kind, start_cost, stop_cost, count, *terms = costs
    needed = count * (2 if kind == PIECEWISE else 1)
    if kind in (PIECEWISE, POLYNOMIAL) and 1 <= needed <= len(terms) and min(start_cost, stop_cost) >= 0:
        terms = terms[: int(needed)]
        generator = replace(generator, start_cost=start_cost, stop_cost=stop_cost)
        if kind == POLYNOMIAL:
            return replace(generator, polynomial=terms)
        if count >= 2 and (np.diff(terms[::2]) > 0).all():
            return replace(generator, points=list(zip(terms[::2], terms[1::2], strict=False)))
    raise InputError(
        f"{origin}: mpc.gencost, row {row + 1}: is neither a polynomial nor a list of rising points."
    )


def _without_comments(text: str) -> str:
    text = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", lambda block: "\n" * block[0].count("\n"), text)
    return re.sub(r"[%#].*", "", text)


def _typed_names(text: str) -> list[tuple[str, str]]:
    """Each generator's name and type, if `mpc.gen_name` has a name, a type and a fuel in each row, as in RTS-GMLC."""
    found = re.search(r"\w\.gen_name\s*=\s*\{([^}]*)\}", text)
    rows = [
        re.findall(r"'([^']*)'", row) for row in re.split(r"[;\n]", found[1] if found else "") if row.strip()
    ]
    return [(row[0], row[1].upper()) for row in rows] if all(len(row) == 3 for row in rows) else []


def _text_tables(text: str, origin: str) -> dict[str, Floats]:
    wanted = "|".join(LEAST_COLUMNS)

    def line_of(position: int) -> int:
        return text.count("\n", 0, position) + 1

    in_part = rf"(?<=\w)(\.(?:{wanted}))\s*(?:\([^\n=]*\)\s*\.?[-+*/]?|\.?[-+*/])=(?!=)"
    as_a_whole = r"(?:^|;)[ \t]*mpc\s*=(?!\s*(?:struct\s*(?:\(\s*\))?|\[\s*\])[ \t]*(?:;|$))"
    if change := re.search(f"{in_part}|{as_a_whole}", text, re.MULTILINE):
        raise InputError(
            f"{origin}, line {line_of(change.start())}: changes mpc{change[1] or ''} by code, which is not run. "
            "Load the case in MATPOWER and write it out with savecase."
        )
    tables = {}
    for found in re.finditer(rf"\w\.({wanted})\s*=\s*(\[[^\]]*\][^;\n]*|[^;\n]*)", text):
        rows: list[list[float]] = []
        body = re.sub(r"\.\.\..*\n", " ", found[2].strip().removeprefix("[").removesuffix("]"))
        for row in filter(str.strip, re.split(r"[;\n]", body)):
            try:
                rows.append([float(cell) for cell in row.replace(",", " ").split()])
            except ValueError:
                problem = f"'{shorten(row.strip())}' is not plain numbers"
                raise _bad_row(origin, found[1], len(rows), problem) from None
            if len(rows[-1]) != len(rows[0]):
                problem = f"has {len(rows[-1])} numbers, but the first has {len(rows[0])}"
                raise _bad_row(origin, found[1], len(rows) - 1, problem)
        tables[found[1]] = np.array(rows)
    return tables


def _bad_row(origin: str, table: str, row: int, problem: str) -> InputError:
    return InputError(f"{origin}: mpc.{table}, row {row + 1}: {problem}.")


def _binary_tables(path: Path) -> dict[str, Floats]:
    from scipy.io import loadmat

    data = read_bytes(path)
    try:
        content = loadmat(io.BytesIO(data))  # type: ignore[arg-type]
        fields = content["mpc"][0, 0]
        names = [name for name in LEAST_COLUMNS if name in fields.dtype.names]
        return {name: np.atleast_2d(np.real(fields[name])).astype(float) for name in names}
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(
            f"{path}: is not a MAT-file (version 7 or older) with a case `mpc`: {error!r}."
        ) from None
