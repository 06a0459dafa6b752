"""`spark.read.format("copycast")`, for PySpark 4 and later::

copycast.spark.register(spark)
spark.read.format("copycast").option("copybook", "ledger.cpy").load("ledger.dat")
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import StructType

from . import _native
from ._errors import UsageError
from ._reader import Reader
from ._spark_options import SparkOptions

__all__ = ["register"]


def register(spark: SparkSession) -> None:
    """Make the format `copycast` known to a session."""
    spark.dataSource.register(CopycastSource)


class CopycastSource(DataSource):
    @classmethod
    def name(cls) -> str:
        return "copycast"

    @cached_property
    def plan(self) -> bytes:
        """Made once, on the driver. It is all that an executor needs besides the inputs."""
        options = SparkOptions(self.options)
        inputs = options.take_inputs()
        size, partitioning = options.take("partition_size", "64MB"), options.take("partitioning", "guess")
        # Spark runs a task on each core already.
        threads = options.take("threads", "1")
        with TemporaryDirectory() as folder:
            for number, text in enumerate(options.take_all("copybook_text"), 1):
                copybook = Path(folder, f"COPYBOOK-{number}.cpy")
                copybook.write_text(text, encoding="utf-8")
                options.flags.append(("copybook", str(copybook)))
            return _native.plan(inputs, [*options.flags, ("threads", threads)], size, partitioning.lower())

    def schema(self) -> StructType:
        return from_arrow_schema(pyarrow.schema(_native.Partitions(self.plan)), prefer_timestamp_ntz=True)

    def reader(self, schema: StructType) -> DataSourceReader:
        if schema.simpleString() != self.schema().simpleString():
            raise UsageError("the copybook gives the schema; leave out schema(), and use select or field")
        return CopycastReader(self.plan, to_arrow_schema(schema))


class CopycastReader(DataSourceReader):
    def __init__(self, plan: bytes, schema: pyarrow.Schema) -> None:
        self.plan, self.schema = plan, schema

    def partitions(self) -> list[InputPartition]:
        return [InputPartition(index) for index in range(len(_native.Partitions(self.plan)))]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        for batch in Reader(_native.Partitions(self.plan).read(partition.value)):
            yield batch if batch.schema.equals(self.schema) else batch.cast(self.schema)
