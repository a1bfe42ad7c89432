"""Charts as inline SVG, drawn small enough to stay legible on a phone."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate

from markupsafe import Markup, escape

from settle.contract.findings import Chart
from settle.documents.cells import figure

COLOURS = ("#1f5fa8", "#d9730d", "#1d7a54", "#8a4fb0", "#b3362b", "#1c2430", "#0f8a99", "#8a6d00")
# Where lines lie on each other, the first shows through the gaps of the others.
DASHES = ("", "6 3", "2 2", "9 3 2 3", "4 5", "1 3", "12 4", "6 2 1 2 1 2")
GAIN, LOSS, NEUTRAL = "#1d7a54", "#b3362b", "#55606e"
_PHONE_WIDTH = 340
_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 190, 44, 10, 8, 32


class _Axis:
    """Maps values onto pixels, between round numbers that enclose them or, if `tight`, their extremes."""

    def __init__(self, values: Iterable[float], first: float, last: float, tight: bool = False) -> None:
        known = [0.0, *(value for value in values if math.isfinite(value))]
        low, high = min(known), max(known)
        span = (high - low) or 1.0
        size = 10 ** math.floor(math.log10(span / 4))
        step = next(size * factor for factor in (1, 2, 5, 10) if span / (size * factor) <= 5)
        self.ticks = [
            step * n for n in range(math.floor(low / step), math.ceil((low + span) / step - 1e-9) + 1)
        ]
        self.ticks = [low, low + span] if tight else self.ticks
        self._first, self._scale = first, (last - first) / (self.ticks[-1] - self.ticks[0])

    def label(self, tick: float) -> str:
        """Short, and in the same unit as the other ticks."""
        largest = max(map(abs, self.ticks))
        for least, size, suffix in ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
            if largest >= least and tick:
                return figure(tick / size) + suffix
        return figure(tick)

    def __call__(self, value: float) -> float:
        return round(float(self._first + (value - self.ticks[0]) * self._scale), 1)


def _text(x: float, y: float, text: str, anchor: str = "middle", colour: str = NEUTRAL) -> str:
    return (
        f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" fill="{colour}" '
        f'font-size="11.5">{escape(text)}</text>'
    )


def _grid(y: _Axis, title: str, width: int) -> list[str]:
    marks = [_text((_LEFT + width - _RIGHT) / 2, _HEIGHT - 3, title)]
    for tick in y.ticks:
        colour = "#dfe3e8" if tick else "#8a939f"
        marks.append(f'<path d="M{_LEFT} {y(tick)}H{width - _RIGHT}" stroke="{colour}"/>')
        marks.append(_text(_LEFT - 5, y(tick) + 3.5, y.label(tick), "end"))
    return marks


def _line(path: str, number: int) -> str:
    style = f'stroke="{COLOURS[number % len(COLOURS)]}"'
    style += f' stroke-dasharray="{dash}"' if (dash := DASHES[number % len(DASHES)]) else ""
    return f'<path d="{path}" fill="none" stroke-width="{2.6 if number == 0 else 1.6}" {style}/>'


def _by_label(chart: Chart, width: int) -> list[str]:
    y = _Axis(chart.extent, _HEIGHT - _BOTTOM, _TOP)
    slot = (width - _LEFT - _RIGHT) / max(len(chart.labels), 1)
    marks = _grid(y, chart.axis, width)
    every = math.ceil((7 * max(map(len, chart.labels), default=1) + 8) / slot)
    for place, label in list(enumerate(chart.labels))[::every]:
        marks.append(_text(round(_LEFT + slot * (place + 0.5), 1), _HEIGHT - _BOTTOM + 14, label))
    for number, values in enumerate(chart.series.values()):
        marks += (
            _bars(chart, values, y, slot)
            if chart.kind == "bars"
            else [_line(_steps(values, y, slot), number)]
        )
    return marks


def _steps(values: Sequence[float], y: _Axis, slot: float) -> str:
    path, joined = [], False
    for place, value in enumerate(values):
        if math.isfinite(value):
            path.append(f"{'L' if joined else 'M'}{_LEFT + slot * place:.1f} {y(value)}h{slot:.1f}")
        joined = math.isfinite(value)
    return "".join(path)


def _bars(chart: Chart, values: Sequence[float], y: _Axis, slot: float) -> list[str]:
    width = min(slot * 0.76, 40)
    return [
        f'<rect x="{_LEFT + slot * (place + 0.5) - width / 2:.1f}" '
        f'y="{min(y(value), y(0))}" width="{width:.1f}" '
        f'height="{abs(y(value) - y(0)):.1f}" fill="{GAIN if value > 0 else LOSS}">'
        f"<title>{escape(chart.labels[place])}: {figure(value, 2, 2)}</title></rect>"
        for place, value in enumerate(values)
        if value and math.isfinite(value)
    ]


def _curve(chart: Chart, width: int) -> list[str]:
    y = _Axis(chart.extent, _HEIGHT - _BOTTOM, _TOP)
    x = _Axis([*chart.x, *(x for x, _ in chart.points)], _LEFT, width - _RIGHT - 6)
    marks = _grid(y, chart.axis, width) + [
        _text(x(tick), _HEIGHT - _BOTTOM + 14, x.label(tick)) for tick in x.ticks
    ]
    for number, values in enumerate(chart.series.values()):
        marks.append(
            _line("M" + "L".join(f"{x(a)} {y(b)}" for a, b in zip(chart.x, values, strict=True)), number)
        )
    return marks + [
        f'<circle cx="{x(a)}" cy="{y(b)}" r="2.6" fill="{LOSS}" opacity=".7"/>' for a, b in chart.points
    ]


def _rows(chart: Chart, width: int) -> list[str]:
    """A labelled bar for each value. In a bridge each starts where the one before it ended."""
    values, labels = list(next(iter(chart.series.values()))), list(chart.labels)
    starts = [0.0, *accumulate(values)][:-1] if chart.kind == "bridge" else [0.0] * len(values)
    colours = (
        [GAIN if value > 0 else LOSS for value in values]
        if min(values, default=0) < 0 or chart.kind == "bridge"
        else [COLOURS[0]] * len(values)
    )
    if chart.kind == "bridge":
        values, starts = [*values, sum(values)], [*starts, 0.0]
        labels, colours = [*labels, "In all"], [*colours, NEUTRAL]
    x = _Axis(chart.extent, 2, width - 2, tight=True)
    marks = []
    for place, (label, start, value, colour) in enumerate(zip(labels, starts, values, colours, strict=True)):
        top, left, right = 30 * place, *sorted((x(start), x(start + value)))
        marks.append(_text(2, top + 12, label if len(label) <= 40 else label[:39] + "…", "start", "#1c2430"))
        marks.append(_text(width - 2, top + 12, figure(value, 2, 2), "end", "#1c2430"))
        marks.append(f'<rect x="2" y="{top + 16}" width="{width - 4}" height="9" fill="#eef1f4"/>')
        marks.append(
            f'<rect x="{left}" y="{top + 16}" width="{max(right - left, 0.8):.1f}" '
            f'height="9" fill="{colour}"/>'
        )
        marks.append(f'<path d="M{x(0)} {top + 14}v13" stroke="#8a939f"/>')
    return marks


def svg(chart: Chart, width: int = _PHONE_WIDTH) -> Markup:
    """Text scales with the drawing, so `width` should be near the pixels that the chart will get."""
    draw = _rows if chart.in_rows else _curve if chart.kind == "curve" else _by_label
    marks = draw(chart, width)
    height = 30 * (len(chart.labels) + (chart.kind == "bridge")) if chart.in_rows else _HEIGHT
    title = escape(f"{chart.title}, in {chart.unit}")
    opening = f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{title}" font-family="sans-serif">'
    return Markup(f"{opening}{''.join(marks)}</svg>")


def legend(chart: Chart) -> list[tuple[str, str, str]]:
    """Each line's name, colour and pattern of dashes."""
    names = list(chart.series) if chart.kind in ("steps", "curve") else []
    return [(name, COLOURS[n % len(COLOURS)], DASHES[n % len(DASHES)]) for n, name in enumerate(names)]
