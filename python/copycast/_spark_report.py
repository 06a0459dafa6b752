"""Carries the counts and warnings of Spark's tasks to the driver."""

import logging
import re
from dataclasses import dataclass, field, fields
from uuid import UUID, uuid4

from pyspark import Accumulator, TaskContext
from pyspark.accumulators import AccumulatorParam

from ._report import RecordCounts, Report


@dataclass(frozen=True)
class Read:
    """One frame's reading of its inputs."""

    inputs: tuple[str, ...]
    partitions: int
    identity: UUID = field(default_factory=uuid4)


Outcomes = dict[Read, dict[int, tuple[RecordCounts, list[str]]]]
"""By partition, so that a retried task or a second query counts nothing twice."""


@dataclass(frozen=True)
class Courier:
    """Goes with the tasks of a read."""

    read: Read
    outcomes: Accumulator[Outcomes]

    def send(self, index: int, report: Report) -> None:
        warnings = [it.removeprefix("warning: ") for it in report.notices if it.startswith("warning: ")]
        self.outcomes.add({self.read: {index: (report.records, warnings)}})


@dataclass(frozen=True, kw_only=True)
class SparkReport:
    """The counts of the partitions that some query has read to their end."""

    inputs: list[str]
    """As they were given, but with absolute paths."""
    records: RecordCounts
    warnings: list[str]
    """Those of each partition, in order."""
    partitions: int
    partitions_read: int


def added_up(read: Read, outcomes: Outcomes) -> SparkReport:
    # Spark merges on a thread of its own, so this works on a copy.
    ordered = [outcome for _, outcome in sorted(outcomes.get(read, {}).copy().items())]
    counts = {
        it.name: sum(getattr(records, it.name) for records, _ in ordered) for it in fields(RecordCounts)
    }
    return SparkReport(
        inputs=list(read.inputs),
        records=RecordCounts(**counts),
        warnings=[warning for _, own in ordered for warning in own],
        partitions=read.partitions,
        partitions_read=len(ordered),
    )


class OutcomeMerger(AccumulatorParam[Outcomes]):
    """On the driver it also logs a read's first warning of each code, as thousands of tasks may have the same."""

    def __init__(self) -> None:
        self.logged: set[tuple[UUID, str]] = set()

    def zero(self, value: Outcomes) -> Outcomes:
        return {}

    def addInPlace(self, known: Outcomes, new: Outcomes) -> Outcomes:
        for read, partitions in new.items():
            known.setdefault(read, {}).update(partitions)
            if TaskContext.get() is None:
                for index, (_, warnings) in partitions.items():
                    for warning in warnings:
                        self.log_once(read, index, warning)
        return known

    def log_once(self, read: Read, index: int, warning: str) -> None:
        kind = read.identity, "".join(re.findall(r"\[[\w-]+\]$", warning))
        if kind not in self.logged:
            self.logged.add(kind)
            logging.getLogger("copycast").warning("partition %d: %s", index, warning)
