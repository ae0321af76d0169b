"""One command, run in the background for the panel."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsProcessingFeedback, QgsTask

from . import engine


class CommandTask(QgsTask):
    """Writes `output`, then calls `then` with itself on the window's thread."""

    def __init__(self, words: list[str], output: str, then: Callable[[CommandTask], None]) -> None:
        super().__init__("Estimating floods")
        self.words, self.output, self._then = words, output, then
        self.said: list[str] = []
        self.error = ""
        self._feedback = QgsProcessingFeedback(False)

    def run(self) -> bool:
        try:
            self.said = engine.run([*self.words, f"--output={self.output}"], self._feedback)
        except engine.EngineError as error:
            self.error = str(error)
        return True

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def finished(self, result: bool) -> None:
        self._then(self)

    @property
    def abandoned(self) -> bool:
        return self._feedback.isCanceled()
