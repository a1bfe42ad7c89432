"""What each component of a solved PyPSA network becomes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import Floats
from settle.plugin.files import Simulation
from settle.plugin.wording import short_list

from .builder import Builder, is_constant, times_of
from .grid import Branch
from .pypsa_export import Component, Export, exported

_OLDEST = (0, 30)
_MAPPED = ("generators", "loads", "storage_units", "stores", "links", "lines", "transformers")
_NOT_MAPPED = ("processes", "shunt_impedances")
_ELECTRICITY = ("", "ac", "dc", "electricity", "electric", "elec", "power", "low voltage")
_QUADRATIC_BLOCKS = 20
_RAMPS = {
    "ramp_mw_per_hour": "ramp_limit_up",
    "ramp_down_mw_per_hour": "ramp_limit_down",
    "startup_mw": "ramp_limit_start_up",
    "shutdown_mw": "ramp_limit_shut_down",
}
_GET_PRICES = (
    "A commitment problem has no prices until you fix and relax its binaries. After n.optimize(), call "
    "n.model.variables.binaries.fix(), then n.model.variables.binaries.relax(), and then "
    "n.optimize.solve_model(). Then export the network again."
)


def read(source: Any) -> Simulation:
    export = exported(source)
    _refuse_unsupported(export)
    builder = Builder(_periods(export), export.file)
    prices = _prices(export)
    active = {}
    for kind in _MAPPED:
        components = export.components(kind)
        active[kind] = [each for each in components if each.flag("active", True)]
        builder.model.inactive += [each.name for each in components if not each.flag("active", True)]

    for generator in active["generators"]:
        _add_generator(builder, generator)
    for load in active["loads"]:
        _add(builder, load, "load", -load.series("p") * load.number("sign", -1))
    for store in (*active["storage_units"], *active["stores"]):
        name = _add(builder, store, "storage", store.series("p") * store.number("sign", 1))
        builder.hold("storage, whose state of charge settle does not know", name)
    for link in active["links"]:
        _add_link(builder, link)
    _note_differences(builder, export, [each for several in active.values() for each in several])
    return builder.finish(prices, _branches(export, active["lines"], active["transformers"]))


def _refuse_unsupported(export: Export) -> None:
    def refuse(message: str, remedy: str) -> None:
        raise refusal(message, remedy, file=export.file, code="unsupported_model")

    version = tuple(map(int, re.findall(r"\d+", export.version)[:2]))
    if version and version < _OLDEST:
        refuse(
            f"it was exported by PyPSA {export.version}",
            "Open it in PyPSA 0.30 or later, and export it again.",
        )
    if "scenarios" in export.static:
        refuse("the network has scenarios", "Export one of them, with n.get_scenario(NAME).")
    if "snapshots" not in export.static or not export.components("buses"):
        refuse("this is not a PyPSA network, as it has no snapshots or no buses", "Export the network again.")
    if "period" in export.static["snapshots"]:
        refuse("the network has investment periods", "Fix the capacities, and solve one period on its own.")
    for kind in _NOT_MAPPED:
        if names := [each.name for each in export.components(kind) if each.flag("active", True)]:
            refuse(f"settle cannot map {kind}: {short_list(names)}", "Remove them, and solve again.")
    for bus in export.components("buses"):
        if bus.text("carrier").lower() not in _ELECTRICITY:
            message = f"the bus '{bus.name}' carries '{bus.text('carrier')}', and not electricity"
            refuse(message, 'If it does carry electricity, set its carrier to "AC" or "DC".')
    for (kind, attribute), rows in export.series.items():
        if len(rows) != len(export.static["snapshots"]):
            refuse(
                f"{kind}-{attribute} does not have a row for each snapshot", "Export it to an empty folder."
            )


def _periods(export: Export) -> Simulation:
    snapshots = export.static["snapshots"]
    weightings = snapshots.filter(["objective", "stores", "generators"]).apply(pd.to_numeric, errors="coerce")
    hours = weightings.to_numpy(float).ravel()
    if not len(hours) or not np.allclose(hours, hours[0]):
        message = "the snapshots' weightings are missing or uneven"
        remedy = "Give every snapshot the same weighting in all three columns: its length in hours."
        raise refusal(message, remedy, file=export.file, code="uneven_periods")
    labels = snapshots.get("snapshot", snapshots.iloc[:, 0])
    return Simulation(len(snapshots), float(hours[0]), times_of(labels))


def _prices(export: Export) -> pd.DataFrame:
    """They are per MWh already, whatever the weighting."""
    if not any(attribute == "p" for _, attribute in export.series):
        remedy = f"Call n.optimize() before you export it. {_GET_PRICES}"
        raise refusal("the network is not solved", remedy, file=export.file, code="no_prices")
    prices = pd.DataFrame({bus.name: bus.series("marginal_price") for bus in export.components("buses")})
    if not prices.fillna(0).to_numpy().any():
        raise refusal(
            "the network has no prices, or only zeros", _GET_PRICES, file=export.file, code="no_prices"
        )
    return prices


def _add(builder: Builder, part: Component, kind: str, mw: Floats) -> str:
    labels = {"participant": part.text("owner"), "group": part.text("carrier")}
    return builder.add_resource(part.name, part.name, kind, part.text("bus"), mw, **labels)


def _add_link(builder: Builder, link: Component) -> None:
    labels = {"participant": link.text("owner") or link.name, "group": link.text("carrier")}
    for port in (found[1] for key in link.values if (found := re.fullmatch(r"bus(\d+)", key))):
        if bus := link.text(f"bus{port}"):
            builder.add_resource(
                f"{link.name}@{port}", link.name, "import", bus, -link.series(f"p{port}"), **labels
            )
    builder.hold("links", link.name)
    if link.flag("committable"):
        builder.lacks_cost("a committable link", link.name)


def _capacity(part: Component, attribute: str) -> float:
    return part.number(f"{attribute}_opt" if part.flag(f"{attribute}_extendable") else attribute)


def _add_generator(builder: Builder, generator: Component) -> None:
    sign = generator.number("sign", 1)
    mw = generator.series("p") * sign
    name = _add(builder, generator, "generator", mw)
    capacity = min(_capacity(generator, "p_nom"), 1e15) * sign
    least = capacity * generator.series("p_min_pu")
    most = capacity * generator.series("p_max_pu", 1)
    is_committable = generator.flag("committable")

    if sign < 0 or least.min() < 0:
        builder.hold("generators that can consume", name)
        if is_committable:
            builder.lacks_cost("a committable generator that can consume", name)
        return
    if not is_committable and ((least == most).all() or _follows_set_points(generator)):
        if most.any():
            builder.hold("generators whose output is set", name)
        return
    if ("generators", "marginal_cost") in generator.export.piecewise:
        builder.lacks_cost("a piecewise marginal cost", "generators")
    _add_offer(builder, generator, name, mw, most)

    ramps = _ramps(builder, generator, name, capacity, most.max())
    if is_committable or ramps or least.any():
        if not is_constant(least):
            builder.loosen("a minimum output that varies", name)
        _add_unit(builder, generator, name, {"min_mw": least.min(), "max_mw": most.max()} | ramps)


def _follows_set_points(generator: Component) -> bool:
    """Before PyPSA 1.0, a static `p_set` had no effect on the optimisation."""
    return bool(np.allclose(generator.series("p_set", np.nan), generator.series("p")))


def _add_offer(builder: Builder, generator: Component, name: str, mw: Floats, most: Floats) -> None:
    sign = generator.number("sign", 1)
    linear = generator.series("marginal_cost")[:, None] / sign
    quadratic = generator.series("marginal_cost_quadratic")[:, None] / sign**2
    if not quadratic.any():
        builder.add_offer(name, most[:, None], linear)
        return
    # With a cut at the cleared MW, the area under the blocks is exactly the cost.
    even = most[:, None] * np.linspace(0, 1, _QUADRATIC_BLOCKS + 1)
    edges = np.sort(np.column_stack([even, np.clip(mw, 0, most)]), axis=1)
    builder.add_offer(name, edges[:, 1:], linear + quadratic * (edges[:, :-1] + edges[:, 1:]))
    builder.approximate(f"a quadratic cost, as {_QUADRATIC_BLOCKS} blocks", name)


def _ramps(
    builder: Builder, generator: Component, name: str, capacity: float, most: float
) -> dict[str, float]:
    """All four columns or none, because settle would fill a blank one from the others."""
    given = {column: generator.series(attribute, np.nan) for column, attribute in _RAMPS.items()}
    if not any((shares < 1).any() for shares in given.values()):
        return {}
    limits = {}
    for column, shares in given.items():
        if not is_constant(shares):
            builder.loosen("a ramp limit that varies", name)
        limits[column] = np.nan_to_num(shares * capacity, nan=most).max()
        if column.endswith("per_hour"):
            limits[column] /= builder.model.period_hours
    return limits


def _add_unit(builder: Builder, generator: Component, name: str, limits: dict[str, float]) -> None:
    hours = builder.model.period_hours
    columns = limits | {"initial_mw": generator.number("p_init", np.nan) * generator.number("sign", 1)}
    if not generator.flag("committable"):
        builder.add_unit(name, **columns)
        builder.add_commitments(name, np.ones(builder.model.periods), hours, is_own=True)
        return

    no_load = generator.series("stand_by_cost")
    if not is_constant(no_load):
        builder.lacks_cost("a stand-by cost that varies", name)
    status = generator.series("status", 1)
    was_up = generator.number("up_time_before", 1)
    if not was_up:
        columns["initial_mw"] = 0
    elif status[0] < 0.5 and not columns["initial_mw"] > 0:
        columns["initial_mw"] = max(limits["min_mw"], 1e-6)  # it has no commitment to show that it was on
    builder.add_unit(
        name,
        **columns,
        no_load_cost=no_load[0],
        startup_cost=generator.number("start_up_cost"),
        shutdown_cost=generator.number("shut_down_cost"),
        min_up_hours=generator.number("min_up_time") * hours,
        min_down_hours=generator.number("min_down_time") * hours,
    )
    builder.add_commitments(name, status, (was_up or -generator.number("down_time_before")) * hours)


def _branches(export: Export, lines: list[Component], transformers: list[Component]) -> list[Branch]:
    direct_current = {bus.name for bus in export.components("buses") if bus.text("carrier") == "DC"}
    line_names = {line.name for line in lines}
    branches = []
    for part in (*lines, *transformers):
        is_named_twice = part.kind == "transformers" and part.name in line_names
        branches.append(
            Branch(
                name=f"{part.name} (transformer)" if is_named_twice else part.name,
                start=part.text("bus0"),
                end=part.text("bus1"),
                reactance=part.number("r_pu_eff" if part.text("bus0") in direct_current else "x_pu_eff"),
                limit=_capacity(part, "s_nom") * part.series("s_max_pu", 1),
                sent=part.series("p0"),
                received=-part.series("p1"),
            )
        )
    return branches


def _note_differences(builder: Builder, export: Export, parts: list[Component]) -> None:
    if any(part.flag(f"{size}_nom_extendable") for part in parts for size in "pes"):
        builder.differences.append("capacity expansion")
    for limit in export.components("global_constraints"):
        if abs(limit.number("mu")) > 1e-6:
            builder.differences.append(f"the binding global constraint {limit.name}")
    if any(np.isfinite(part.number(f"e_sum_{end}", np.nan)) for part in parts for end in ("min", "max")):
        builder.differences.append("limits on a generator's total energy")
