"""The process that stays alive to answer clicks. `ungauged.cli.clicks` is its other end."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any

from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment

from . import engine

_CLOSING_MS = 1000


class ClickProcess(QObject):
    """Asks without waiting, and calls `then` with the answer to the latest request only.

    A process that has died, or that runs another Python than the chosen one, is replaced.
    """

    def __init__(self, fields: Mapping[str, str], then: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self._fields, self._then = fields, then
        self.process: Any = None
        self._wanted: dict[str, Any] | None = None
        self._sent: dict[str, Any] | None = None
        self._may_retry = False

    @property
    def is_busy(self) -> bool:
        return self._wanted is not None

    def ask(self, request: Mapping[str, Any]) -> None:
        self._wanted, self._may_retry = dict(request), True
        if self.process is not None and self.process.program() != engine.chosen_python():
            self._close()
        self._send()

    def forget(self) -> None:
        """Drop the answer that is on its way."""
        self._wanted = None

    def stop(self) -> None:
        self.forget()
        self._close()

    def _send(self) -> None:
        if self._wanted is None or self._sent is not None:
            return
        self._sent = self._wanted
        if self.process is None:
            self._start()
        if self.process is not None:
            self.process.write(f"{json.dumps(self._sent)}\n".encode())

    def _start(self) -> None:
        self.process, variables = QProcess(self), QProcessEnvironment()
        # Threads gain nothing on one site, and on a busy machine they wait for each other.
        one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        for name, value in {**engine.environment(self._fields), **one_thread}.items():
            variables.insert(name, value)
        self.process.setProcessEnvironment(variables)
        self.process.readyReadStandardOutput.connect(self._read)
        self.process.finished.connect(self._died)
        self.process.errorOccurred.connect(self._failed)
        self.process.start(engine.chosen_python(), engine.python_words("ungauged.cli.clicks"))

    def _close(self) -> None:
        process, self.process, self._sent = self.process, None, None
        if process is not None:
            process.blockSignals(True)
            process.kill()
            process.waitForFinished(_CLOSING_MS)
            process.deleteLater()

    def _read(self) -> None:
        while self.process is not None and self.process.canReadLine():
            try:
                answer = json.loads(bytes(self.process.readLine()))
            except ValueError:
                continue  # A compiled library wrote this.
            is_wanted = self._sent is self._wanted
            if not answer.get("outline_follows"):
                self._sent = None
            if is_wanted:
                self._answer(answer)
            self._send()

    def _answer(self, answer: dict[str, Any]) -> None:
        if self._wanted is not None:
            if not answer.get("outline_follows"):
                self._wanted = None
            self._then(answer)

    def _died(self, status: int, *_: object) -> None:
        said = bytes(self.process.readAllStandardError()).decode(errors="replace").splitlines()
        python = self.process.program()
        self._close()
        if self._may_retry:
            self._may_retry = False
            self._send()
        else:
            self._answer({"error": engine.reason(said, python, status)})

    def _failed(self, error: Any) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            message = engine.cannot_run(self.process.program(), self.process.errorString())
            self._close()
            self._answer({"error": message})
