"""A site's flood frequency curve, drawn with Qt alone since QGIS may lack matplotlib."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

_LINE, _BAND, _GRID = QColor(34, 96, 171), QColor(34, 96, 171, 50), QColor(128, 128, 128, 70)


class Flood(NamedTuple):
    years: float
    flow: float | None
    lower: float | None
    upper: float | None


def gumbel_variate(years: float) -> float:
    """y = −ln(−ln(1 − 1/T)), on which a Gumbel distribution is a straight line."""
    return -math.log(-math.log(1 - 1 / years))


def flow_ticks(largest: float) -> list[float]:
    """Round flows from 0 to at least `largest`, in five steps or fewer."""
    decade = 10 ** math.floor(math.log10(largest / 5))
    step = next(decade * size for size in (1, 2, 5, 10) if 5 * decade * size >= largest)
    return [step * count for count in range(math.ceil(largest / step) + 1)]


class Curve(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.floods: list[Flood] = []
        self.setMinimumHeight(190)

    def show_floods(self, floods: list[Flood]) -> None:
        self.floods = [flood for flood in floods if flood.flow]
        self.update()

    def paintEvent(self, _: Any) -> None:
        if self.floods:
            painter = QPainter(self)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint(painter)
            painter.end()

    def _paint(self, painter: Any) -> None:
        floods, line = self.floods, self.fontMetrics().height()
        ticks = flow_ticks(max(flood.upper or flood.flow or 0 for flood in floods))
        left = self.fontMetrics().horizontalAdvance(f"{ticks[-1]:g} m³/s") + 8
        plot = QRectF(left, line, self.width() - left - line, self.height() - 3.4 * line)
        first, last = gumbel_variate(floods[0].years) - 0.2, gumbel_variate(floods[-1].years) + 0.2

        def at(years: float, flow: float | None) -> Any:
            across = (gumbel_variate(years) - first) / (last - first)
            height = plot.height() * (flow or 0) / ticks[-1]
            return QPointF(plot.left() + plot.width() * across, plot.bottom() - height)

        def write(text: str, x: float, y: float, share_before: float) -> float:
            """Returns where the text ends."""
            width = self.fontMetrics().horizontalAdvance(text)
            painter.setPen(self.palette().text().color())
            painter.drawText(QPointF(x - share_before * width, y + 0.3 * line), text)
            return x + (1 - share_before) * width

        for tick in ticks:
            y = at(floods[0].years, tick).y()
            write(f"{tick:g} m³/s" if tick == ticks[-1] else f"{tick:g}", left - 4, y, 1)
            painter.setPen(_GRID)
            painter.drawLine(QPointF(plot.left(), y), QPointF(plot.right(), y))
        written_to = -math.inf
        for flood in floods:
            if (x := at(flood.years, 0).x()) > written_to + line:
                written_to = write(f"{flood.years:g}", x, plot.bottom() + 0.7 * line, 0.5)
        write("Return period (years)", plot.center().x(), plot.bottom() + 1.7 * line, 0.5)

        bounded = [flood for flood in floods if flood.upper is not None]
        lower = [at(flood.years, flood.lower) for flood in bounded]
        upper = [at(flood.years, flood.upper) for flood in reversed(bounded)]
        painter.setPen(QPen(_BAND, 6) if len(bounded) == 1 else QPen(Qt.PenStyle.NoPen))
        painter.setBrush(_BAND)
        painter.drawPolygon(QPolygonF(lower + upper))
        estimates = [at(flood.years, flood.flow) for flood in floods]
        painter.setPen(QPen(_LINE, 2))
        painter.setBrush(_LINE)
        painter.drawPolyline(QPolygonF(estimates))
        for point in estimates:
            painter.drawEllipse(point, 2.0, 2.0)
