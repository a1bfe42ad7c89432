"""An imported model may have costs that settle's tables cannot hold."""

from settle.plugin import Day, Problems


def require_known_costs(day: Day, problems: Problems, what: str) -> bool:
    """Reports a problem and returns False if `what` cannot be worked out."""
    reasons = day.setting("make_whole.unknown_costs")
    if reasons:
        problems.add(
            f"{what} needs every unit's costs, but the model has {'; '.join(reasons)}",
            "Settle only the energy, or change the model and import it again.",
            code="unknown_costs",
        )
    return not reasons
