"""A model's branches as constraints and shift factors, checked against the flows that the model found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import Floats, Ints

_NEAR_MW = 0.05  # a solver's own tolerance, to which a part in 100,000 of the largest injection is added


@dataclass(frozen=True)
class Branch:
    """`sent` are the MW that go in at `start`, and `received` those that come out at `end`, by period."""

    name: str
    start: str
    end: str
    reactance: float
    limit: Floats
    sent: Floats
    received: Floats


class Grid:
    """`injections` and `prices` have a row for each period, and a column for each bus."""

    def __init__(
        self, branches: list[Branch], injections: pd.DataFrame, prices: pd.DataFrame, file: str
    ) -> None:
        self.branches = branches
        self._file = file
        used = {*injections.columns, *(bus for each in branches for bus in (each.start, each.end))}
        self.buses = [bus for bus in prices.columns if bus in used]
        for branch in branches:
            if not branch.reactance or not {branch.start, branch.end} <= set(prices.columns):
                message = "this branch has no reactance, or a bus that is not in the model"
                raise refusal(message, "Correct it, and solve again.", file=file, value=branch.name)
        self._starts = pd.Index(self.buses).get_indexer(pd.Index([each.start for each in branches]))
        self._ends = pd.Index(self.buses).get_indexer(pd.Index([each.end for each in branches]))
        self._prices = prices[self.buses].to_numpy()
        self._injections = injections.reindex(columns=self.buses, fill_value=0).to_numpy().T
        self._tolerance = _NEAR_MW + 1e-5 * np.abs(self._injections).max()
        shape = (len(branches), len(prices))
        self._sent = np.reshape([each.sent for each in branches], shape)
        self._received = np.reshape([each.received for each in branches], shape)
        self._limits = np.reshape([each.limit for each in branches], shape)
        self._require_balance()
        self._islands = self._island_of_each_bus()
        self._factors = self._shift_factors()

    def _require_balance(self) -> None:
        """Whatever is left at a bus comes from something that was not imported."""
        left = self._injections.copy()
        np.subtract.at(left, self._starts, self._sent)
        np.add.at(left, self._ends, self._received)
        for bus, period in np.argwhere(~(np.abs(left) <= self._tolerance))[:1].tolist():
            raise refusal(
                f"the injections at the bus '{self.buses[bus]}' do not match the branch flows. In period "
                f"{period + 1}, they differ by {left[bus, period]:,.3f} MW",
                "Export the model just after solving it, and with no custom terms in its balance.",
                file=self._file,
                code="unbalanced_model",
            )

    def _island_of_each_bus(self) -> Ints:
        """An island has the number of its first bus."""
        islands = np.arange(len(self.buses))
        for start, end in zip(self._starts, self._ends, strict=True):
            joined = islands[[start, end]]
            islands[islands == joined.max()] = joined.min()
        return islands

    def _shift_factors(self) -> Floats:
        """B A (A'BA)^-1, where A is the incidence matrix. Each island's first bus is its slack."""
        incidence = np.zeros((len(self.branches), len(self.buses)))
        incidence[np.arange(len(self.branches)), self._starts] += 1
        incidence[np.arange(len(self.branches)), self._ends] -= 1
        is_free = self._islands != np.arange(len(self.buses))
        weighted = incidence[:, is_free] / np.array([each.reactance for each in self.branches])[:, None]
        factors = np.zeros(incidence.shape)
        factors[:, is_free] = np.linalg.solve(incidence[:, is_free].T @ weighted, weighted.T).T
        return factors

    def differences(self) -> list[str]:
        """What the flows and prices show that the model had, and settle's network does not."""
        if (np.abs(self._sent - self._received) > self._tolerance).any():
            return ["losses"]
        if (np.abs(self._factors @ self._injections - self._sent) > self._tolerance).any():
            return ["flows that do not follow the reactances, as with a phase shifter or an outage"]
        is_congested = (np.abs(self._prices - self._prices[:, self._islands]) > 0.01).any(1)
        has_full_branch = (np.abs(self._sent) >= self._limits - self._tolerance).any(0)
        if (is_congested & ~has_full_branch).any():
            return ["limits on flows other than the ratings, such as contingencies"]
        return []

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each further island gets a constraint that no power leaves it, or their prices would merge."""
        islands = np.unique(self._islands)[1:]
        names = [*(each.name for each in self.branches), *(f"Island of {self.buses[bus]}" for bus in islands)]
        factors = np.vstack([self._factors, self._islands == islands[:, None]]).round(6)
        limits = np.vstack([self._limits, np.zeros((len(islands), len(self._prices)))]).round(6)
        is_limited = np.asarray(np.isfinite(limits).any(1) & factors.any(1))
        is_steady = (limits == limits[:, :1]).all(1)
        rows, periods = np.nonzero(np.isfinite(limits) & (is_limited & ~is_steady)[:, None])
        steady = np.flatnonzero(is_limited & is_steady)
        constraints = {
            "constraint": np.array(names, object)[np.append(steady, rows)],
            "period": np.append(np.full(len(steady), -1), periods),
            "limit_mw": np.append(limits[steady, 0], limits[rows, periods]),
        }
        rows, buses = np.nonzero(factors * is_limited[:, None])
        shifts = {
            "constraint": pd.Categorical(np.array(names, object)[rows]),
            "location": pd.Categorical(np.array(self.buses, object)[buses]),
            "factor": factors[rows, buses],
        }
        return {"constraints": pd.DataFrame(constraints), "shift_factors": pd.DataFrame(shifts)}
