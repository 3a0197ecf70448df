"""A measured figure beside its target, and the table that shows them."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    must: float | None = None
    aim: float | None = None
    higher_is_better: bool = False

    def _reaches(self, target: float) -> bool:
        return self.value >= target if self.higher_is_better else self.value <= target

    @property
    def verdict(self) -> str:
        if self.must is None:
            return ""
        if not self._reaches(self.must):
            return "MISSED"
        return "met" if self.aim is None or self._reaches(self.aim) else "met; aim missed"


def show(figures: Iterable[Figure]) -> None:
    """Print a Markdown table."""

    def cell(value: float | None, unit: str) -> str:
        if value is None:
            return ""
        return f"{value:,.0f} {unit}".strip() if abs(value) >= 1000 else f"{value:.3g} {unit}".strip()

    print("| measure | result | must reach | aim | |\n|---|---|---|---|---|")
    for figure in figures:
        cells = " | ".join(cell(value, figure.unit) for value in (figure.value, figure.must, figure.aim))
        print(f"| {figure.name} | {cells} | {figure.verdict} |", flush=True)
