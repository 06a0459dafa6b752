"""Uses each function of an installed package on the example ledger. scripts/try-release runs it in an empty folder."""

import json
import os
import sys
from decimal import Decimal
from pathlib import Path

import copycast
import polars
import pyarrow
import pyspark
from pyspark.sql import SparkSession

ROOT = Path(__file__).parents[2]
DATA, COPYBOOK = ROOT / "testdata/ledger.dat", ROOT / "schemas/ledger.cpy"
ROWS = [json.loads(line, parse_float=Decimal) for line in DATA.with_suffix(".jsonl").read_text().splitlines()]


def use_the_functions():
    table = pyarrow.table(copycast.read(DATA, copybook=COPYBOOK))
    assert table.to_pylist() == ROWS

    frame = copycast.scan(DATA, copybook=COPYBOOK)
    assert frame.collect().to_dicts() == ROWS
    debits = frame.filter(polars.col("AMOUNT") < 0).select("ENTRY_ID").head(5).collect()
    assert debits["ENTRY_ID"].to_list() == [row["ENTRY_ID"] for row in ROWS if row["AMOUNT"] < 0][:5]

    for rows in [table, frame.collect()]:
        copycast.encode(rows, "out.bin", copybook=COPYBOOK, overwrite=True)
        assert copycast.read("out.bin", copybook=COPYBOOK).read_all().to_pylist() == ROWS

    copycast.convert(DATA, "ledger.parquet", copybook=COPYBOOK, overwrite=True)
    assert copycast.verify(DATA, "ledger.parquet", copybook=COPYBOOK)["verified"]

    stale = ROOT / "schemas/ledger-old.cpy"
    assert copycast.sniff(DATA, copybook=COPYBOOK, codepage=37)["verdict"] == "fits"
    assert copycast.sniff(DATA, copybook=stale)["first_wrong_field"] == "AMOUNT"
    assert not copycast.diff(stale, COPYBOOK)["alike"]


def use_spark():
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {"spark.ui.enabled": "false", "spark.ui.showConsoleProgress": "false"}
    with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as spark:
        frame = copycast.spark.read(spark, DATA, copybook=COPYBOOK, partition_size=2000)
        assert [row.asDict(recursive=True) for row in frame.collect()] == ROWS
        report = copycast.spark.report(frame)
        assert (report.records.written, report.partitions_read) == (len(ROWS), 4)


assert Path(copycast.__file__).is_relative_to(sys.prefix), copycast.__file__
use_the_functions()
use_spark()
versions = ", ".join(f"{it.__name__} {it.__version__}" for it in [pyspark, pyarrow, polars])
print(f"  works on Python {sys.version.split()[0]} with {versions}")
