"""Work in the background. Jobs never touch the page: the page polls them."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from dpem_core._errors import FitError, InputError
from dpem_core._progress import Cancelled, Progress, cores

_log = logging.getLogger(__name__)

State = Literal["queued", "running", "done", "cancelled", "failed"]


class Lane:
    """A first-come, first-served queue for a few places."""

    def __init__(self, places: int) -> None:
        self._places = places
        self._line = list[object]()
        self._changed = threading.Condition()

    @contextmanager
    def turn(self, progress: Progress) -> Iterator[None]:
        ticket = object()
        with self._changed:
            self._line.append(ticket)
        try:
            with self._changed:
                while (ahead := self._line.index(ticket)) >= self._places:
                    progress.report(0, f"Waiting for the processor: number {ahead - self._places + 1} in the queue")
                    self._changed.wait(0.1)
            yield
        finally:
            with self._changed:
                self._line.remove(ticket)
                self._changed.notify_all()


# A fit keeps about two cores busy. Previews queue apart, so that a meeting never waits for someone's long fit.
FITS, PREVIEWS = Lane(max(1, cores() // 2)), Lane(max(2, cores() // 2))


class Job:
    def __init__(self, work: Callable[[Progress], Any], lane: Lane = FITS) -> None:
        self.state: State = "queued"
        self.share = 0.0
        self.text = "Starting"
        self.error = ""
        self.started = time.monotonic()
        self.result: Any = None
        self._progress = Progress(self._hear)
        self._thread = threading.Thread(target=self._run, args=(work, lane), daemon=True)
        self._thread.start()

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")

    def cancel(self) -> None:
        self._progress.cancelled.set()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _hear(self, share: float, text: str) -> None:
        self.share, self.text = max(self.share, share), text

    def _run(self, work: Callable[[Progress], Any], lane: Lane) -> None:
        try:
            with lane.turn(self._progress):
                self.state = "running"
                self.result = work(self._progress)
            self.state = "done"
        except Cancelled:
            self.state = "cancelled"
        except (InputError, FitError) as error:
            self.error, self.state = str(error), "failed"
        except Exception as error:
            _log.exception("A background job failed")
            self.error = f"The work broke down ({error!r:.200}). Your settings are safe."
            self.state = "failed"


class Latest:
    """Previews: the newest request wins, and the last result stays until the next is ready."""

    _PATIENCE = 1.0  # seconds; a quicker job may finish, or a long drag would never redraw

    def __init__(self) -> None:
        self.key, self.error, self.result = "", "", None
        self._job: Job | None = None
        self._job_key, self._lock = "", threading.Lock()

    def request(self, key: str, work: Callable[[Progress], Any]) -> bool:
        """Whether `result`, or else `error`, is the answer to this request. Ask again until it is."""
        with self._lock:
            if (job := self._job) and not job.active:
                if job.state != "cancelled":
                    self.key, self.error, self.result = self._job_key, job.error, job.result
                self._job = job = None
            if job and self._job_key != key and time.monotonic() - job.started > self._PATIENCE:
                job.cancel()
            if not job and self.key != key:
                self._job, self._job_key = Job(work, PREVIEWS), key
            return self.key == key

    def has_news(self) -> bool:
        """Whether to ask again."""
        return not ((job := self._job) and job.active)
