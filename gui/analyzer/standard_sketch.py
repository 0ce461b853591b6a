"""A sketch of what the operator should now have between the ports."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QWidget

from mwbench.calibration import Kit, Standard
from mwbench.gui import style

_COPPER = "#d08a4e"
_BOARD = "#2c4a42"
_PORT_WIDTH = 30
_SHORTEST, _LONGEST = 90, 200  # pixels of board for the thru and for the longest line


class StandardSketch(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(92)
        self._standard: Standard | None = None
        self._board_width = float(_SHORTEST)
        self._caption = ""

    def show_standard(self, kit: Kit | None, standard: Standard | None) -> None:
        self._standard, self._board_width = standard, float(_SHORTEST + 60)
        if kit is not None and standard is not None:
            self._caption = kit.reflect.kind if kit.reflect and standard.name == "reflect" else standard.name
            lengths = {"thru": kit.thru.length} | {
                f"line{n}": line.length for n, line in enumerate(kit.lines, 1)
            }
            if kit.lines and standard.name in lengths:
                share = lengths[standard.name] / max(lengths.values())
                self._board_width = _SHORTEST + share * (_LONGEST - _SHORTEST)
        self.update()

    def paintEvent(self, _event: object) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(style.CANVAS))
            if self._standard is not None:
                self._draw(painter, self._standard)

    def _draw(self, painter: QPainter, standard: Standard) -> None:
        board = QRectF((self.width() - self._board_width) / 2, 14, self._board_width, 48)
        middle = board.center().y()
        painter.fillRect(board, QColor(_BOARD))
        reach = board.width() / (2 if standard.transmits else 3.2)
        for port in (standard.port,) if standard.sweep == "one-port" else (1, 2):
            edge, inwards = (board.left(), 1) if port == 1 else (board.right(), -1)
            end = edge + inwards * reach
            painter.fillRect(QRectF(min(edge, end), middle - 4, reach, 8), QColor(_COPPER))
            if self._caption in ("short", "load"):
                colour = _COPPER if self._caption == "short" else style.TEXT
                painter.fillRect(QRectF(end - 3, middle - 16, 6, 32), QColor(colour))
            connector = QRectF(edge - _PORT_WIDTH * (port == 1), middle - 11, _PORT_WIDTH, 22)
            painter.fillRect(connector, QColor(style.MUTED))
            painter.setPen(QColor(style.CANVAS))
            painter.drawText(connector, Qt.AlignmentFlag.AlignCenter, str(port))
        painter.setPen(QColor(style.MUTED))
        painter.drawText(
            QRectF(0, board.bottom(), self.width(), 28), Qt.AlignmentFlag.AlignCenter, self._caption
        )
