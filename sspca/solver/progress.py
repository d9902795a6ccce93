"""The progress bar."""

from __future__ import annotations

import sys
import time
from typing import Any

from sspca.solver.options import Activity
from sspca.solver.record import Record

_DELAY_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_LONGEST_SECONDS = 10**10  # past this, "time left" is shown as unknown


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Progress:
    """Drawn on standard error. With `wanted` None: only in a terminal or notebook, and only after two seconds."""

    def __init__(self, wanted: bool | None) -> None:
        self._shown = wanted
        self._due = time.perf_counter() + (0 if wanted else _DELAY_SECONDS)
        self._bar: Any = None
        self._activity = Activity("starting")
        self._origin = 0.0, 0  # when this activity was first seen, and how far it was then
        self._rate = 0.0

    def update(self, activity: Activity, record: Record, seconds_left: float) -> None:
        now = time.perf_counter()
        if not (activity.is_preparation and self._activity.unit):  # Do not flicker between the seeds and their rows.
            self._follow(activity, now)
        if now < self._due:
            return
        if self._shown is None:
            self._shown = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        if self._shown:
            self._draw(record, seconds_left)
        self._due = now + _REDRAW_SECONDS

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _follow(self, activity: Activity, now: float) -> None:
        if activity.label != self._activity.label or activity.done < self._activity.done:
            self._origin, self._rate = (now, activity.done), 0.0
        elif now > self._origin[0]:
            self._rate = (activity.done - self._origin[1]) / (now - self._origin[0])
        self._activity = activity

    def _draw(self, record: Record, seconds_left: float) -> None:
        from tqdm import tqdm  # Most calls draw nothing, and need not pay for the import.

        activity, facts = self._activity, []
        if record.best is not None:
            facts.append(f"best λ₁ {record.best.value:.6g}")
            if record.bound is not None and record.best.value > 0:
                facts.append(f"bound {record.bound:.6g}, gap {record.bound / record.best.value - 1:.2%}")
        if self._rate:
            facts.append(f"{tqdm.format_sizeof(self._rate)} {activity.unit}/s")
            if activity.total is not None and activity.total - activity.done < self._rate * _LONGEST_SECONDS:
                seconds_left = min(seconds_left, (activity.total - activity.done) / self._rate)
        facts.append(f"{tqdm.format_interval(max(0, seconds_left)) if seconds_left < _LONGEST_SECONDS else '?'} left")

        share = "{percentage:3.0f}%|{bar}| " if activity.total else ""
        layout = f"{activity.label}: {share}{', '.join(facts)}"
        if self._bar is None:
            self._bar = tqdm(total=1, bar_format=layout, leave=False, dynamic_ncols=True, file=sys.stderr)
        self._bar.bar_format = layout
        self._bar.n = activity.done / activity.total if activity.total else 0
        self._bar.refresh()
