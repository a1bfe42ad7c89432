"""What each element of a solved Egret model becomes."""

import gzip
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import Floats
from settle.plugin.files import Simulation
from settle.plugin.wording import short_list

from .builder import Builder, is_constant, times_of
from .grid import Branch

_KNOWN = ("bus", "load", "generator", "branch", "zone", "area", "contingency")
_GET_PRICES = (
    "A commitment problem has no prices. Copy each thermal generator's commitment to its fixed_commitment, "
    "and call solve_unit_commitment again with relaxed=True."
)
Element = Mapping[str, Any]


def recognises(source: Any) -> bool:
    if isinstance(source, Path):
        return source.name.lower().endswith((".json", ".json.gz"))
    data = source if isinstance(source, Mapping) else getattr(source, "data", None)
    return isinstance(data, Mapping) and "elements" in data


def read(source: Any) -> Simulation:
    file = source.name if isinstance(source, Path) else "the model"
    try:
        return _Result(_loaded(source), file).simulation()
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, EOFError, gzip.BadGzipFile) as error:
        lack = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        message = f"this is not a whole result of Egret's unit commitment ({lack})"
        raise refusal(message, "Write the solved model again.", file=file, code="damaged_file") from None


def _loaded(source: Any) -> Any:
    if not isinstance(source, Path):
        return source if isinstance(source, Mapping) else source.data
    data = source.read_bytes()
    return json.loads(gzip.decompress(data) if source.suffix.lower() == ".gz" else data)


def _is_series(value: Any) -> bool:
    return isinstance(value, Mapping) and value.get("data_type") == "time_series"


class _Result:
    def __init__(self, data: Element, file: str) -> None:
        self._elements = data["elements"]
        self._system = data["system"]
        self._file = file
        labels = pd.Series(self._system["time_keys"])
        self._hours = self._system.get("time_period_length_minutes", 60) / 60
        self._builder = Builder(Simulation(len(labels), self._hours, times_of(labels)), file)

    def _each_period(self, value: Any) -> list[Any]:
        periods = self._builder.model.periods
        if _is_series(value) and len(value["values"]) != periods:
            raise ValueError("a time series does not have a value for each time key")
        return list(value["values"]) if _is_series(value) else [value] * periods

    def _series(self, value: Any) -> Floats:
        return np.array(self._each_period(value), float)

    def _in_service(self, kind: str) -> dict[str, Element]:
        elements = self._elements.get(kind, {})
        active = {
            name: each for name, each in elements.items() if self._series(each.get("in_service", 1)).any()
        }
        self._builder.model.inactive += [name for name in elements if name not in active]
        return active

    def simulation(self) -> Simulation:
        builder = self._builder
        for kind in self._elements:
            if kind not in _KNOWN and (names := self._in_service(kind)):
                message = f"settle cannot map the element {kind}: {short_list(names)}"
                raise refusal(
                    message, "Remove it, and solve again.", file=self._file, code="unsupported_model"
                )
        buses = self._elements["bus"]
        prices = pd.DataFrame({name: self._series(bus.get("lmp", 0)) for name, bus in buses.items()})
        if not prices.fillna(0).to_numpy().any():
            message = "the model is not solved, or its buses have no prices or only zeros"
            raise refusal(message, _GET_PRICES, file=self._file, code="no_prices")

        for name, generator in self._in_service("generator").items():
            self._add_generator(name, generator)
        for name, load in self._in_service("load").items():
            mw = self._series(load["p_load"]) - self._series(load.get("p_load_shed", 0))
            builder.add_resource(
                f"{name} (load)", name, "load", load["bus"], mw, participant=load.get("owner", "")
            )
        unserved = pd.DataFrame(
            {name: self._series(bus.get("p_balance_violation", 0)) for name, bus in buses.items()}
        )
        if unserved.abs().to_numpy().max() > 1e-3:
            builder.differences.append("load that was not served, or output that was not used")
        if self._in_service("contingency"):
            builder.differences.append("contingencies")
        if any(
            key.endswith("_requirement") and self._series(value).any() for key, value in self._system.items()
        ):
            builder.model.left_out.append("reserves")
        branches = [self._branch(name, branch) for name, branch in self._in_service("branch").items()]
        return builder.finish(prices, branches, unserved)

    def _branch(self, name: str, branch: Element) -> Branch:
        tap = branch.get("transformer_tap_ratio") if branch.get("branch_type") == "transformer" else None
        flow = self._series(branch["pf"])
        limit = self._series(branch.get("rating_long_term") or np.inf)
        return Branch(
            name, branch["from_bus"], branch["to_bus"], branch["reactance"] * (tap or 1), limit, flow, flow
        )

    def _add_generator(self, component: str, generator: Element) -> None:
        builder = self._builder
        if not isinstance(generator["bus"], str):
            message = f"settle cannot map the generator {component}, which is spread over several buses"
            raise refusal(
                message, "Give it one bus, and solve again.", file=self._file, code="unsupported_model"
            )
        labels = {"participant": generator.get("owner", ""), "group": str(generator.get("fuel") or "")}
        mw = self._series(generator["pg"])
        name = builder.add_resource(component, component, "generator", generator["bus"], mw, **labels)
        least = self._series(generator.get("p_min", 0))
        most = self._series(generator["p_max"]) * self._series(generator.get("in_service", 1))
        if generator["generator_type"] == "thermal":
            self._add_thermal(name, generator, least, most)
        elif (least >= most).all() or least.min() < 0:
            builder.hold("generators whose output is set, or that can consume", name)
        else:
            builder.add_offer(name, most[:, None], self._series(generator.get("p_cost") or 0)[:, None])
            if least.any():
                builder.loosen("a renewable's minimum output", name)

    def _add_thermal(self, name: str, generator: Element, least: Floats, most: Floats) -> None:
        builder = self._builder
        curve = generator.get("p_fuel") or generator.get("p_cost")
        fuel_price = self._series(generator.get("fuel_cost", 1))
        extra = self._series(generator.get("non_fuel_no_load_cost", 0) if "p_fuel" in generator else 0)
        if (
            not curve
            or _is_series(curve)
            or "aux_fuel_capable" in generator
            or not is_constant(fuel_price + extra)
        ):
            builder.lacks_cost("a cost that is missing, varies or has two fuels", name)
            return
        mw, costs = _points(curve, least.min(), most.max())
        costs = costs * (fuel_price[0] if "p_fuel" in generator else 1) + extra[0]
        slopes = np.diff(costs) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
        tops = np.minimum(np.append(mw[1:-1], most.max()), most[:, None])
        builder.add_offer(name, tops, np.tile(slopes, (len(most), 1)))
        if not is_constant(least):
            builder.loosen("a minimum output that varies", name)

        startup_cost = _startup_costs(generator, fuel_price[0])
        was_on = generator["initial_status"] > 0
        builder.add_unit(
            name,
            min_mw=least.min(),
            max_mw=most.max(),
            no_load_cost=costs[0] - slopes[0] * mw[0],
            startup_cost=startup_cost(np.inf),
            shutdown_cost=generator.get("shutdown_cost") or 0,
            min_up_hours=generator.get("min_up_time", 0),
            min_down_hours=generator.get("min_down_time", 0),
            ramp_mw_per_hour=generator["ramp_up_60min"],
            ramp_down_mw_per_hour=generator["ramp_down_60min"],
            startup_mw=self._end_limit(
                generator.get("startup_capacity"), generator["ramp_up_60min"], least.min()
            ),
            shutdown_mw=self._end_limit(
                generator.get("shutdown_capacity"), generator["ramp_down_60min"], least.min()
            ),
            initial_mw=generator.get("initial_p_output", np.nan) if was_on else 0,
        )
        # A series of fixed commitments comes from the solve that found the prices.
        is_own = generator.get("fixed_commitment") == 1
        status = self._series(generator["commitment"])
        builder.add_commitments(name, status, generator["initial_status"], is_own, startup_cost)

    def _end_limit(self, capacity: Any, ramp: float, least: float) -> float:
        """Egret scales the room above the minimum to the period. By default, it is half of the ramp."""
        room = ramp / 2 if capacity is None else self._series(capacity).max() - least
        return float(least + room * self._hours)


def _points(curve: Element, least: float, most: float) -> tuple[Floats, Floats]:
    """A curve's MW, and its cost or fuel at each. Egret solves a polynomial as two equal straight pieces."""
    if "polynomial" in (curve.get("cost_curve_type"), curve.get("fuel_curve_type")):
        mw = np.unique(np.linspace(least, most, 3))
        return mw, sum((factor * mw ** int(power) for power, factor in curve["values"].items()), 0 * mw)
    points = np.array(curve["values"], float)
    mw, firsts = np.unique(points[:, 0], return_index=True)
    return mw, points[firsts, 1]


def _startup_costs(generator: Element, fuel_price: float) -> Callable[[float], float]:
    """The cost of a start after so many hours off: the last entry whose lag is at most that."""
    given = generator.get("startup_cost")
    factor = 1.0
    if given is None:
        given = generator.get("startup_fuel") or 0
        factor = fuel_price
    entries = sorted(given) if isinstance(given, list | tuple) else [(0, given)]
    fixed = generator.get("non_fuel_startup_cost") or 0

    def cost(hours_off: float) -> float:
        reached = [amount for lag, amount in entries if lag <= hours_off + 1e-9] or [entries[0][1]]
        return float(reached[-1] * factor + fixed)

    return cost
