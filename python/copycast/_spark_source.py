"""The data source behind `spark.read.format("copycast")`, which needs PySpark 4."""

from collections.abc import Iterator
from functools import cached_property

import pyarrow
from pyspark import Accumulator
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from . import _native
from ._errors import UsageError
from ._spark_options import SparkOptions
from ._spark_partitions import make_plan, partition_batches, spark_schema
from ._spark_report import Courier, Outcomes, Read


class CopycastSource(DataSource):
    outcomes: Accumulator[Outcomes] | None = None

    @classmethod
    def name(cls) -> str:
        return "copycast"

    @cached_property
    def _planned(self) -> tuple[bytes, Read]:
        return make_plan(SparkOptions(self.options))

    @property
    def plan(self) -> bytes:
        return self._planned[0]

    def schema(self) -> StructType:
        return spark_schema(self.plan)

    def reader(self, schema: StructType) -> DataSourceReader:
        if schema.simpleString() != self.schema().simpleString():
            raise UsageError("the copybook gives the schema; leave out schema(), and use select or field")
        courier = None if self.outcomes is None else Courier(self._planned[1], self.outcomes)
        return CopycastReader(self.plan, to_arrow_schema(schema), courier)


class CopycastReader(DataSourceReader):
    def __init__(self, plan: bytes, schema: pyarrow.Schema, courier: Courier | None = None) -> None:
        self.plan, self.schema, self.courier = plan, schema, courier

    def partitions(self) -> list[InputPartition]:
        return [InputPartition(index) for index in range(len(_native.Partitions(self.plan)))]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        return partition_batches(self.plan, partition.value, self.schema, self.courier)


def reporting_to(accumulator: Accumulator[Outcomes] | None) -> type[CopycastSource]:
    """Spark makes the source in another process, from a pickle of its class. So the class holds the accumulator."""

    class ReportingSource(CopycastSource):
        outcomes = accumulator

    return ReportingSource
