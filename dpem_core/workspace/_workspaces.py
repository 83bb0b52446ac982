"""The workspaces of everyone on a server, each behind a token that cannot be guessed."""

import logging
import re
import secrets
import threading
import time

from dpem_core.workspace._shelf import Shelf
from dpem_core.workspace._workspace import Workspace

_log = logging.getLogger(__name__)

# Seconds without an open page before work leaves memory: soon if it is on disk or empty, else after a working day.
_IDLE_WHEN_SAFE, _IDLE_WHEN_UNSAVED = 30 * 60, 12 * 60 * 60
_SAVE_EVERY = 0.5


def new_token() -> str:
    return secrets.token_urlsafe(32)


def is_token(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"[\w-]{43}", text, re.ASCII) is not None


class Workspaces:
    def __init__(self, autosave: bool) -> None:
        self._autosave = autosave
        self._open = dict[str | None, Workspace]()
        self._lock = threading.Lock()

    def get(self, token: str | None) -> Workspace:
        """With no token, that of the person whose machine this is."""
        with self._lock:
            if token not in self._open:
                self._open[token] = Workspace(Shelf(token) if self._autosave else None)
            self._open[token].last_seen = time.monotonic()
            return self._open[token]

    def tend(self, now: float) -> None:
        """Save what has changed, and evict what is abandoned."""
        for token, workspace in list(self._open.items()):
            busy = workspace.busy()
            safe = workspace.save() or workspace.project.trial is None
            with self._lock:
                if not busy and now - workspace.last_seen > (_IDLE_WHEN_SAFE if safe else _IDLE_WHEN_UNSAVED):
                    self._open.pop(token, None)
                    if workspace.autosave:
                        workspace.autosave.release()

    def tend_for_ever(self) -> None:
        while True:
            time.sleep(_SAVE_EVERY)
            try:
                self.tend(time.monotonic())
            except Exception:
                _log.exception("Autosave failed")
