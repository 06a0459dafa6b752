"""Plans partitions on Spark's driver, and reads one on an executor."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from . import _native
from ._reader import Reader
from ._spark_options import SparkOptions
from ._spark_report import Courier, Read


def make_plan(options: SparkOptions) -> tuple[bytes, Read]:
    """All that an executor needs besides the inputs, and the name under which it reports."""
    inputs = options.take_inputs()
    size, partitioning = options.take("partition_size", "64MB"), options.take("partitioning", "guess")
    # Spark runs a task on each core already.
    threads = options.take("threads", "1")
    with TemporaryDirectory() as folder:
        for number, text in enumerate(options.take_all("copybook_text"), 1):
            copybook = Path(folder, f"COPYBOOK-{number}.cpy")
            copybook.write_text(text, encoding="utf-8")
            options.flags.append(("copybook", str(copybook)))
        plan = _native.plan(inputs, [*options.flags, ("threads", threads)], size, partitioning.lower())
    return plan, Read(tuple(inputs), len(_native.Partitions(plan)))


def spark_schema(plan: bytes) -> StructType:
    return from_arrow_schema(pyarrow.schema(_native.Partitions(plan)), prefer_timestamp_ntz=True)


def partition_batches(
    plan: bytes, index: int, schema: pyarrow.Schema, courier: Courier | None
) -> Iterator[pyarrow.RecordBatch]:
    reader = Reader(_native.Partitions(plan).read(index))
    for batch in reader:
        yield batch if batch.schema.equals(schema) else batch.cast(schema)
    if courier and (report := reader.report):
        courier.send(index, report)
