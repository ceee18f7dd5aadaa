"""Tables of results, printed a row at a time, in Markdown so that they can go into the docs."""

from dataclasses import dataclass
from typing import Sequence

_LABEL_WIDTH = 54
_CELL_WIDTH = 11


@dataclass(frozen=True)
class Target:
    text: str
    met: bool


def at_least(value: float, bound: float) -> Target:
    return Target(f">= {bound:g}", value >= bound)


def at_most(value: float, bound: float) -> Target:
    return Target(f"<= {bound:g}", value <= bound)


class Table:
    def __init__(self, title: str, columns: Sequence[str], judged: bool) -> None:
        self._judged = judged
        self._widths = [max(_CELL_WIDTH, len(column)) for column in columns]
        print(f"\n{title}\n")
        self._print("", columns, "target")
        self._print("-" * _LABEL_WIDTH, ["-" * (width - 1) + ":" for width in self._widths], "---")

    def row(self, label: str, *cells: float | str, target: Target | None = None) -> None:
        verdict = target.text if target else ""
        if target and self._judged:
            verdict += ", met" if target.met else ", MISSED"
        self._print(label, [_format(cell) for cell in cells], verdict)

    def compare(self, label: str, ours: float, redis: float, target: Target | None = None) -> None:
        self.row(label, ours, redis, ours / redis if redis else "", target=target)

    def _print(self, label: str, cells: Sequence[str], target: str) -> None:
        padded = [*cells, *[""] * (len(self._widths) - len(cells))]
        middle = " | ".join(cell.rjust(width) for cell, width in zip(padded, self._widths))
        print(f"| {label:{_LABEL_WIDTH}} | {middle} | {target:15} |", flush=True)


def _format(cell: float | str) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int) or cell >= 1000:
        return f"{cell:,.0f}"
    return f"{cell:.1f}" if cell >= 10 else f"{cell:.3f}" if cell < 2 else f"{cell:.2f}"
