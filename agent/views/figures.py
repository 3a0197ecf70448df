"""Numbers for people to read."""

from evaluators.decibels import round_down, round_up


def down(value: float | None, digits: int = 2, sign: str = "") -> str:
    """Rounded down, so that 33.996 never prints as 34.00 beside a failure."""
    return "-" if value is None else f"{round_down(value, digits) + 0.0:{sign}.{digits}f}"


def up(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{round_up(value, digits):.{digits}f}"


def strictly(check: dict[str, float | None]) -> tuple[str, str]:
    """A check's value and limit, each rounded toward the side that fails."""
    value, limit, margin = check["value"], check["limit"], check["margin_db"]
    is_ceiling = (
        value is not None and limit is not None and margin is not None and (limit - value) * margin > 0
    )
    return (up(value), down(limit)) if is_ceiling else (down(value), up(limit))
