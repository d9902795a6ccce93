"""How the search and the proof for one k follow, or take turns with, each other."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import closing

from sspca.solver.engines.base import Engine
from sspca.solver.options import Options, Stage
from sspca.solver.problem import Problem
from sspca.solver.proof import prove
from sspca.solver.record import Record
from sspca.solver.search.driver import search

Step = Callable[[Engine, Problem, Record, Options], Stage]


def search_and_prove(engine: Engine, problem: Problem, record: Record, options: Options, prove: Step = prove) -> Stage:
    """Everything that the options ask for."""
    if options.prove and options.kstar == "auto":
        yield from _in_turns(engine, problem, record, options, prove)
    else:
        yield from search(engine, problem, record, options)
    if options.prove:
        yield from prove(engine, problem, record, options)


def _in_turns(engine: Engine, problem: Problem, record: Record, options: Options, prove: Step) -> Stage:
    """After the search's first answer, the proof goes on whenever it has had no more time than the search."""
    searching, proving = search(engine, problem, record, options), prove(engine, problem, record, options)
    with closing(searching), closing(proving):
        lead = 0.0  # the search's seconds less the proof's
        while not record.optimal:
            has_answer = record.cursor is not None and record.cursor.sweep.kstar >= 2
            stage, started = proving if has_answer and lead >= 0 else searching, time.perf_counter()
            activity = next(stage, None)
            if activity is None:
                return
            lead += (time.perf_counter() - started) * (1 if stage is searching else -1)
            yield activity._replace(label="search and proof", done=0, total=None)
