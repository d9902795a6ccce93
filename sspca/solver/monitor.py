"""What happens between batches: the clock, the callback, the progress bar and the checkpoint."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import closing

from sspca.solver.checkpoint import Checkpoint
from sspca.solver.options import Stage, Status
from sspca.solver.progress import Progress
from sspca.solver.record import Record

SAVE_SECONDS = 2.0
_REPORT_SECONDS = 0.2
# Preparation may overrun the limit by this much, so that even the shortest runs move a checkpoint on.
_GRACE_SECONDS = 0.05


class Monitor:
    """Runs the stages of one call. `halt` says why the call must end, once it must."""

    def __init__(self, time_limit: float | None, progress: bool | None) -> None:
        self._started = time.perf_counter()
        self._deadline = self._started + (math.inf if time_limit is None else time_limit)
        self._earlier_seconds = 0.0
        self._progress = Progress(progress)
        self._checkpoint: Checkpoint | None = None
        self._saved = self._reported = self._started
        self._records: dict[str, Record] = {}
        self._has_worked = False
        self.halt: Status | None = None

    def elapsed(self) -> float:
        """Seconds since the call began, and those of the calls that it resumes."""
        return self._earlier_seconds + time.perf_counter() - self._started

    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def is_over(self) -> bool:
        """Whether no further stage should begin. Until some work has been done, the clock does not count."""
        return self.halt is not None or (self._has_worked and self.seconds_left() <= 0)

    def resume(self, checkpoint: Checkpoint, p: int) -> None:
        self._earlier_seconds, self._records = checkpoint.open(p, self.elapsed)
        self._checkpoint = checkpoint

    def record(self, key: str, k: int) -> Record:
        """The record of the problem with this key: the checkpoint's, or a new one."""
        if key not in self._records or self._records[key].k != k:
            self._records[key] = Record(k, self.elapsed)
        return self._records[key]

    def run(self, stage: Stage, record: Record, report: Callable[[], object] | None, share: float = 1.0) -> bool:
        """Run the stage for at most this share of the time left, and say whether it came to its end."""
        deadline = time.perf_counter() + share * self.seconds_left()
        n_reported = len(record.history)
        with closing(stage):
            for activity in stage:
                now, self._has_worked = time.perf_counter(), True
                self._progress.update(activity, record, self._deadline - now)
                if now - self._saved >= SAVE_SECONDS:
                    self._save()
                is_due = len(record.history) > n_reported or now - self._reported >= _REPORT_SECONDS
                if report is not None and record.best is not None and is_due:
                    n_reported, self._reported = len(record.history), now
                    try:
                        report()
                    except StopIteration:
                        self.halt = Status.STOPPED
                        return False
                if time.perf_counter() >= deadline + activity.is_preparation * _GRACE_SECONDS:
                    return False
        return True

    def close(self) -> None:
        try:
            self._save()
        finally:
            self._progress.close()

    def _save(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save(self.elapsed(), self._records)
        self._saved = time.perf_counter()
