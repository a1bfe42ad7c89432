"""The Dual Pricing Algorithm's linear program: the hourly adders that make side payments smallest."""

from dataclasses import dataclass

import numpy as np

from settle.plugin import refusal
from settle.plugin.arrays import Floats, Mask

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Program:
    """Minimise sum(m) + penalty x sum(|a| / scale), with surplus + exposure @ a + m >= 0 and a >= floor."""

    surplus: Floats
    exposure: Floats
    floor: Floats
    scale: Floats
    load: Floats
    penalty: float
    uniform: bool

    def objective(self, adders: Floats) -> float:
        payments = np.maximum(-self.surplus - self.exposure @ adders, 0)
        return float(payments.sum() + self.penalty * (np.abs(adders) / self.scale).sum())


def solve(program: Program) -> tuple[Floats, str]:
    """The adders and the solver's status.

    Most resources are far from a loss at any sensible adder, so each joins the program only once
    some solution would leave it with one.
    """
    included = program.surplus <= 0
    while True:
        adders, status = _solve_with(program, included)
        losing = ~included & (program.surplus + program.exposure @ adders < _TOLERANCE)
        if not losing.any():
            return adders, status
        included = included | losing


def _solve_with(program: Program, included: Mask) -> tuple[Floats, str]:
    import highspy

    hours = len(program.scale)
    # The adders are shape @ (up - down): one pair of variables for each hour, or one for the day.
    shape = program.scale[:, None] if program.uniform else np.eye(hours)
    floor = np.array([(program.floor / program.scale).max()]) if program.uniform else program.floor
    exposure, count, width = program.exposure[included] @ shape, int(included.sum()), shape.shape[1]
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("solver", "simplex")
    lower = np.concatenate([np.maximum(floor, 0), np.zeros(width + count)])
    upper = np.concatenate([np.full(width, np.inf), np.maximum(-floor, 0), np.full(count, np.inf)])
    solver.addVars(len(lower), lower, upper)
    values = np.column_stack([exposure, -exposure, np.ones(count)])
    columns = np.column_stack([np.tile(np.arange(2 * width), (count, 1)), 2 * width + np.arange(count)])
    starts = np.arange(count, dtype=np.int32) * values.shape[1]
    least = -program.surplus[included]
    places = columns.ravel().astype(np.int32)
    # HiGHS drops the zeros itself.
    solver.addRows(count, least, np.full(count, np.inf), values.size, starts, places, values.ravel())
    goals = [
        (program.penalty / program.scale, 1.0),
        (program.load, 0.0),
        (np.maximum(program.load, 1) * np.arange(1, hours + 1), 0.0),
    ]
    for per_adder, per_payment in goals:
        costs = np.concatenate([per_adder @ shape, per_adder @ shape, np.full(count, per_payment)])
        solver.changeColsCost(
            len(costs),
            np.arange(len(costs), dtype=np.int32),
            costs / (1 if per_payment else max(costs.max(), 1)),
        )
        solver.run()
        status = solver.modelStatusToString(solver.getModelStatus())
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise refusal(
                f"The Dual Pricing Algorithm found no prices (HiGHS: {status})", "Check the offers and bids."
            )
        solution = solver.getSolution()
        chosen = np.array(solution.col_value)
        # Whatever has a shadow price stays as it is, so the next goal cannot worsen this one.
        held = np.flatnonzero(np.abs(solution.col_dual) > _TOLERANCE).astype(np.int32)
        binding = np.flatnonzero(np.abs(solution.row_dual) > _TOLERANCE / 1000).astype(np.int32)
        solver.changeColsBounds(len(held), held, chosen[held], chosen[held])
        solver.changeRowsBounds(len(binding), binding, least[binding], least[binding])
    return shape @ (chosen[:width] - chosen[width : 2 * width]), status
