"""Record files as DataFrames, for PySpark 3.5 and later::

copycast.spark.read(spark, "ledger.dat", copybook="ledger.cpy")
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import pyarrow
from pyspark import Accumulator
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import to_arrow_schema

from ._errors import UsageError
from ._options import Path, flags, names
from ._spark_options import SparkOptions
from ._spark_partitions import make_plan, partition_batches, spark_schema
from ._spark_report import Courier, OutcomeMerger, Outcomes, SparkReport, added_up

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import SparkKeywords

_HAS_DATA_SOURCES = find_spec("pyspark.sql.datasource") is not None
if _HAS_DATA_SOURCES:
    # Programs may import the two classes from here.
    from ._spark_source import CopycastReader, CopycastSource, reporting_to  # noqa: F401

__all__ = ["SparkReport", "read", "register", "report", "reports"]

_couriers: WeakKeyDictionary[DataFrame, Courier] = WeakKeyDictionary()
_format_outcomes: WeakKeyDictionary[SparkSession, Accumulator[Outcomes]] = WeakKeyDictionary()


def _new_outcomes(spark: SparkSession) -> Accumulator[Outcomes] | None:
    # A session of Spark Connect has no context, and so no accumulators.
    return spark.sparkContext.accumulator({}, OutcomeMerger()) if isinstance(spark, SparkSession) else None


def register(spark: SparkSession) -> None:
    """Make `spark.read.format("copycast")` known to a session. Needs PySpark 4."""
    if not _HAS_DATA_SOURCES:
        raise UsageError("a format needs PySpark 4; use copycast.spark.read()")
    if spark not in _format_outcomes and (outcomes := _new_outcomes(spark)):
        _format_outcomes[spark] = outcomes
    spark.dataSource.register(reporting_to(_format_outcomes.get(spark)))


def read(spark: SparkSession, inputs: Path | Sequence[Path], **options: Unpack[SparkKeywords]) -> DataFrame:
    """Open files, folders, globs or URLs that every executor can reach. The partitions are planned now."""
    plan, this_read = make_plan(SparkOptions.of_flags([*flags({"path": names(inputs)}), *flags(options)]))
    schema = spark_schema(plan)
    arrow_schema = to_arrow_schema(schema)
    outcomes = _new_outcomes(spark)
    courier = None if outcomes is None else Courier(this_read, outcomes)

    def decode(numbers: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        for index in (index for batch in numbers for index in batch.column(0).to_pylist()):
            yield from partition_batches(plan, index, arrow_schema, courier)

    frame = spark.range(0, this_read.partitions, 1, max(this_read.partitions, 1)).mapInArrow(decode, schema)
    if courier:
        _couriers[frame] = courier
    return frame


def report(frame: DataFrame) -> SparkReport:
    """The counts and warnings so far of a frame that `read` gave, from the queries on it or on what is made of it."""
    if frame not in _couriers:
        raise UsageError(
            "give the very frame that copycast.spark.read() returned; for the format, use "
            "copycast.spark.reports(). Spark Connect has no reports"
        )
    courier = _couriers[frame]
    return added_up(courier.read, courier.outcomes.value)


def reports(spark: SparkSession) -> list[SparkReport]:
    """A report for each `load` of the session's format that has read a partition, the earliest first."""
    if spark not in _format_outcomes:
        raise UsageError("give the session that copycast.spark.register() got. Spark Connect has no reports")
    outcomes = _format_outcomes[spark].value
    return [added_up(it, outcomes) for it in list(outcomes)]
