"""SVG charts for the docs."""

import math
from dataclasses import dataclass
from html import escape
from typing import Sequence

OURS = "#0b6bcb"
REDIS = "#c6302b"
OTHER = "#2a9d8f"
_WIDTH = 760


@dataclass(frozen=True)
class Series:
    name: str
    colour: str
    values: Sequence[float]
    dashed: bool = False


def line_chart(title: str, x_title: str, x_labels: Sequence[str], series: Sequence[Series]) -> str:
    """Percentages over evenly spaced labels."""
    left, right, top, bottom = 60, 540, 50, 330
    low = math.floor(min(min(line.values) for line in series) / 10) * 10
    high = math.floor(max(max(line.values) for line in series) / 10) * 10 + 10
    xs = [left + (right - left) * n / (len(x_labels) - 1) for n in range(len(x_labels))]

    def y_of(percent: float) -> float:
        return bottom - (bottom - top) * (percent - low) / (high - low)

    shapes = [_text((left + right) / 2, bottom + 45, x_title, "middle")]
    shapes += [_text(x, bottom + 22, label, "middle") for x, label in zip(xs, x_labels)]
    for percent in range(low, high + 1, 10):
        shapes.append(_line([(left, y_of(percent)), (right, y_of(percent))], "#ddd", width=1))
        shapes.append(_text(left - 8, y_of(percent) + 4, f"{percent}%", "end"))
    for number, line in enumerate(series):
        shapes.append(_line(list(zip(xs, map(y_of, line.values))), line.colour, line.dashed))
        y = top + 24 * number
        shapes.append(_line([(right + 15, y), (right + 45, y)], line.colour, line.dashed))
        shapes.append(_text(right + 52, y + 4, line.name))
    return _document(title, bottom + 60, shapes)


def bar_chart(title: str, labels: Sequence[str], series: Sequence[Series]) -> str:
    """For each label, one horizontal bar per series."""
    left, longest, thickness = 330, 280, 16
    largest = max(max(bars.values) for bars in series)
    shapes = []
    y = 48
    for number, label in enumerate(labels):
        shapes.append(_text(left - 8, y + thickness * len(series) / 2 + 4, label, "end"))
        for bars in series:
            length = longest * bars.values[number] / largest
            shapes.append(f'<rect x="{left}" y="{y}" width="{length:.1f}" '
                          f'height="{thickness - 2}" fill="{bars.colour}"/>')
            shapes.append(_text(left + length + 6, y + thickness - 4,
                                f"{bars.values[number]:,.0f} {bars.name}"))
            y += thickness
        y += thickness
    return _document(title, y, shapes)


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _line(points: Sequence[tuple[float, float]], colour: str, dashed: bool = False,
          width: float = 2.5) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    dashes = ' stroke-dasharray="6 4"' if dashed else ""
    return (f'<polyline points="{path}" fill="none" stroke="{colour}" '
            f'stroke-width="{width}"{dashes}/>')


def _document(title: str, height: int, shapes: Sequence[str]) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" font-family="sans-serif" font-size="12" fill="#222">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="16" y="26" font-size="14" font-weight="bold">{escape(title)}</text>',
        *shapes,
        "</svg>\n",
    ])
