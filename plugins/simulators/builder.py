"""Collects a model's components, and makes settle's tables of them. Arrays have a value for each period."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import Floats
from settle.plugin.files import Simulation
from settle.plugin.wording import counted, short_list

from .grid import Branch, Grid

ALWAYS = -1
_MOST_MW = 1e6  # models give load shedding an endless capacity
_YEAR = 8760


def is_constant(values: Floats) -> bool:
    return bool(np.all((values == values[0]) | np.isnan(values).all()))


def times_of(labels: pd.Series) -> pd.DatetimeIndex | None:
    """None unless every label is a date."""
    texts = labels.astype("str")
    times = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
    return times if texts.str.match(r"\d{4}-\d\d-\d\d").all() and not times.hasnans else None


def by_period(values: Floats, names: Sequence[str], key: str, column: str) -> pd.DataFrame:
    """A row for each cell of an array that has a column for each name."""
    periods, places = np.divmod(np.arange(values.size), len(names))
    named = pd.Categorical.from_codes(places, pd.Index(list(names), dtype="str"))
    return pd.DataFrame({key: named, "period": periods, column: values.ravel().round(6) + 0.0})


class Builder:
    """`unknown_costs` rule out make-whole and repricing. `differences` make repricing an alert."""

    def __init__(self, model: Simulation, file: str) -> None:
        self.model = model
        self.file = file
        self.unknown_costs: dict[str, list[str]] = {}
        self.differences: list[str] = []
        self._remarks: dict[tuple[str, str], list[str]] = {}
        self._resources: dict[str, dict[str, str]] = {}
        self._mw: list[Floats] = []
        self._offers: list[pd.DataFrame] = []
        self._units: list[dict[str, Any]] = []
        self._commitments: list[dict[str, Any]] = []

    def add_resource(self, name: str, component: str, kind: str, bus: str, mw: Floats, **more: str) -> str:
        """Returns its name, which says its kind if another component has the same one."""
        while name in self._resources:
            name = f"{name} ({kind})"
        more["participant"] = more.get("participant") or name
        self._resources[name] = {
            "resource": name,
            "component": component,
            "kind": kind,
            "location": bus,
        } | more
        self._mw.append(mw)
        return name

    def add_offer(self, name: str, tops: Floats, prices: Floats) -> None:
        """Both have a row for each period and a column for each block. Blocks with no width are dropped."""
        tops = np.clip(tops, 0, _MOST_MW).round(6) + 0.0
        periods = np.arange(len(tops))
        if is_constant(tops) and is_constant(prices):
            tops, prices, periods = tops[:1], prices[:1], np.array([ALWAYS])
        used = np.diff(tops, axis=1, prepend=0) > 0
        used[:, 0] |= ~used.any(1)  # an offer of nothing still limits its unit
        rows = {
            "period": periods[np.nonzero(used)[0]],
            "mw": tops[used],
            "price": prices[used].round(6) + 0.0,
        }
        self._offers.append(pd.DataFrame({"resource": name} | rows))

    def add_unit(self, name: str, **columns: float) -> None:
        limits = {key: min(value, _MOST_MW) for key, value in columns.items() if "mw" in key}
        self._units.append({"resource": name, "no_load_cost": 0, "startup_cost": 0} | columns | limits)

    def add_commitments(
        self,
        name: str,
        status: Floats,
        hours_before: float,
        is_own: bool = False,
        startup_cost: Callable[[float], float] | None = None,
    ) -> None:
        """One for each unbroken run. `hours_before` are those on before the first period, or minus those off.

        `startup_cost` gives the cost of a start after so many hours off.
        """
        on = np.rint(status)
        if (np.abs(status - on) > 1e-4).any() or not np.isin(on, (0, 1)).all():
            self.lacks_cost("a status that is not 0 or 1", name)
            return
        hours = self.model.period_hours
        before = np.clip(hours_before, -_YEAR, _YEAR) / hours
        stopped = min(before, 0)
        if before < 0:
            self._add_commitment(name, before - 1, before, "self")  # so that its minimum down time is kept
        for start, end in np.flatnonzero(np.diff(on, prepend=0, append=0)).reshape(-1, 2).tolist():
            was_running = start == 0 and before > 0
            cost = np.nan
            if startup_cost and not was_running:
                cost = startup_cost((start - stopped) * hours)
            runs_on = end == len(on)  # the model ends, but the unit does not stop
            reason = "self" if is_own else "economic"
            self._add_commitment(name, -before if was_running else start, end + runs_on, reason, cost)
            stopped = end

    def _add_commitment(self, name: str, start: float, end: float, reason: str, cost: float = np.nan) -> None:
        row = {"resource": name, "start": start, "end": end, "reason": reason, "startup_cost": cost}
        self._commitments.append({"market": "DA"} | row)

    def lacks_cost(self, reason: str, name: str) -> None:
        self.unknown_costs.setdefault(reason, []).append(name)

    def hold(self, reason: str, name: str) -> None:
        self._remarks.setdefault(("held_fixed", reason), []).append(name)

    def approximate(self, reason: str, name: str) -> None:
        self._remarks.setdefault(("approximated", reason), []).append(name)

    def loosen(self, limit: str, name: str) -> None:
        """The pricing model has a looser limit than the simulator had, so its prices may be wrong."""
        self.approximate(f"{limit}, which is loosened", name)
        if limit not in self.differences:
            self.differences.append(limit)

    def finish(
        self, prices: pd.DataFrame, branches: list[Branch], unserved: pd.DataFrame | None = None
    ) -> Simulation:
        """`prices` and `unserved` MW have a column for each bus."""
        model = self.model
        resources = pd.DataFrame(self._resources.values()).fillna("")
        awards = np.column_stack(self._mw)
        for name in resources["resource"][np.asarray(~np.isfinite(awards).all(0))]:
            raise refusal(
                "this component has no result", "Solve all the periods.", file=self.file, value=name
            )
        for name in resources["resource"][~resources["location"].isin(prices.columns)]:
            raise refusal(
                "this component's bus is not in the model", "Add the bus.", file=self.file, value=name
            )

        signs = np.where(resources["kind"] == "load", -1, 1)
        injections = pd.DataFrame(awards * signs).T.groupby(resources["location"].to_numpy()).sum().T
        if unserved is not None:
            injections = injections.add(unserved, fill_value=0)
        grid = Grid(branches, injections, prices, self.file)
        self.differences += grid.differences()

        model.tables = {
            "resources": resources,
            "da_prices": by_period(prices[grid.buses].to_numpy(), grid.buses, "location", "lmp").dropna(),
            "da_awards": by_period(awards, list(resources["resource"]), "resource", "mw"),
            **grid.tables(),
            **self._cost_tables(),
        }
        self._summarise(resources, grid)
        return model

    def _cost_tables(self) -> dict[str, pd.DataFrame]:
        """None if any cost is unknown, because a make-whole for only some units would look complete."""
        if self.unknown_costs or not self._offers:
            return {}
        tables = {"offers": pd.concat(self._offers, ignore_index=True)}
        if self._units:
            columns = ["market", "resource", "start", "end", "reason", "startup_cost"]
            commitments = pd.DataFrame(self._commitments, columns=columns)
            tables["commitments"] = commitments.astype({"start": float, "end": float}).round(
                {"startup_cost": 6}
            )
            tables["units"] = pd.DataFrame(self._units).round(6)
        return tables

    def _summarise(self, resources: pd.DataFrame, grid: Grid) -> None:
        model = self.model
        kinds = resources["kind"].replace({"storage": "storage unit", "import": "link port"}).value_counts()
        model.mapped.append(", ".join(counted(count, str(kind)) for kind, count in kinds.items()))
        model.mapped.append(
            f"prices at {counted(len(grid.buses), 'location')}, and "
            f"{counted(len(grid.branches), 'branch flow')}"
        )
        for (heading, reason), names in self._remarks.items():
            getattr(model, heading).append(f"{reason}: {short_list(names)}")
        if model.inactive:
            model.left_out.append(f"inactive components: {short_list(model.inactive)}")
        if self.unknown_costs:
            reasons = [f"{reason} ({short_list(names)})" for reason, names in self.unknown_costs.items()]
            model.settings |= {"make_whole.stages": [], "make_whole.unknown_costs": reasons}
            model.left_out.append(f"make-whole and repricing, because the model has {'; '.join(reasons)}")
        elif self._units:
            model.mapped.append(
                f"the limits, fixed costs and commitments of {counted(len(self._units), 'unit')}"
            )
        if self.differences:
            model.settings["pricing.known_differences"] = self.differences
            model.left_out.append(
                f"{', '.join(self.differences)}, so repricing raises the alert model_differs"
            )
