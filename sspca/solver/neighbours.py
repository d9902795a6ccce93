"""Along a path of sizes: start one k from the answer for another."""

from __future__ import annotations

import dataclasses

import numpy as np

from sspca import native
from sspca.input import Covariance
from sspca.solver.engine import Engine, by_variance, evaluate, padded
from sspca.solver.options import STRONGEST_RULE, Activity, Stage
from sspca.solver.polish import Polisher
from sspca.solver.record import Answer, Record


def warm_start(engine: Engine, answers: dict[int, Answer | None], other_k: int, record: Record, refine: bool) -> Stage:
    """Grow or trim the answer for `other_k` to the record's k, and polish it. The best goes into `answers` too."""
    k, neighbour = record.k, answers[other_k]
    if neighbour is None or record.optimal:
        return

    def offer(answer: Answer) -> None:
        record.offer(answer)
        if answer.beats(answers[k]):
            answers[k] = answer

    support = np.array(neighbour.support, np.intc)
    if other_k < k:
        support = (yield from engine.complete(support[None], k, STRONGEST_RULE))[0]
    while len(support) > k:  # Drop half of the excess at a time, by the smallest loadings.
        sizes = np.abs(native.top_eigenpair(engine.covariance.submatrix(support))[1])
        support = np.sort(support[np.argsort(-sizes, kind="stable")[: (len(support) + k) // 2]])
        yield Activity("trimming", is_preparation=True)
    start = evaluate(engine.covariance, support)
    offer(start)
    yield Activity("polishing")
    if refine:
        yield from Polisher(engine, offer).run([start.support])


def keep_rising(covariance: Covariance, records: list[Record]) -> list[Record]:
    """Copies of the records, in rising order of k, in which no value is below the one before.

    A larger support that holds a smaller one has at least its λ₁, by interlacing. So padding restores the order
    where a search was cut short, and any shortfall after that is rounding.
    """
    rising: list[Record] = []
    for original in records:
        record = dataclasses.replace(original, history=list(original.history))
        before = rising[-1].best if rising else None
        if record.best is None:
            record.offer(evaluate(covariance, by_variance(covariance)[: record.k]))
        if before is not None and record.best is not None and record.best.value < before.value:
            value, support = evaluate(covariance, padded(covariance, before.support, record.k))
            record.offer(Answer(max(value, before.value), support))
        rising.append(record)
    return rising
