"""One command, run in the background for the panel."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qgis.core import QgsProcessingFeedback, QgsTask

from . import engine


class CommandTask(QgsTask):
    """Runs a command, then calls `then` with itself on the window's thread."""

    def __init__(
        self, words: list[str], fields: Mapping[str, str], then: Callable[[CommandTask], None]
    ) -> None:
        super().__init__("Estimating floods")
        self._words, self._fields, self._then = words, fields, then
        self.error = ""
        self._feedback = QgsProcessingFeedback(False)

    def run(self) -> bool:
        try:
            engine.run(self._words, self._feedback, self._fields, {})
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
