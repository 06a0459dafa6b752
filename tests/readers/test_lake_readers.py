"""The readers that lakes run, which are older or less complete than the newest, read our default Parquet."""

import datetime
import os
import pickle
import shutil
import subprocess
from pathlib import Path

import duckdb
import fastparquet
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
from pyiceberg.catalog.sql import SqlCatalog
from samples import Sample, assert_same, sample

SPARK_35 = Path(__file__).parents[2] / ".venv/spark35/bin/python"
KEYS = ["KÖLN", "A/B", "a b", "50%", "A%2FB", "x=y", "..", "Oslo", "OSLO", ""]


@pytest.fixture
def spark_35(tmp_path):
    """Runs queries in one session, and gives the rows of each, or the text of its error."""
    if not (SPARK_35.exists() and (shutil.which("java") or "JAVA_HOME" in os.environ)):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("skipping Spark 3.5, as there is no Java or scripts/venv.sh has not installed it")

    def run(*queries):
        environment = {name: value for name, value in os.environ.items() if "SPARK" not in name}
        # Java takes the encoding of file names from the locale.
        environment |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": str(SPARK_35), "LC_ALL": "C.UTF-8"}
        command = [SPARK_35, Path(__file__).with_name("spark_reader.py"), tmp_path]
        subprocess.run(command, input="\n".join(queries).encode(), env=environment, cwd=tmp_path, check=True)
        return [pickle.loads((tmp_path / f"{number}.pickle").read_bytes()) for number in range(len(queries))]

    return run


def partitioned(out):
    """Row N has the Nth of the keys."""
    data = "".join(f"{key:5}{number}" for number, key in enumerate(KEYS)).encode("cp037")
    flags = ["--recfm", "F", "--codepage", "37", "--source-format", "free", "--partition-by", "K"]
    return Sample("01 R. 05 K PIC X(5). 05 N PIC 9.", data, flags, None).convert(out)


def test_spark_35_reads_every_value_and_skips_only_the_right_pages(spark_35, tmp_path):
    names = ["long", "long nested", "changing"]
    paths = [sample(name).convert(tmp_path / f"{name.replace(' ', '_')}.parquet") for name in names]
    zstd = sample("long").convert(tmp_path / "zstd.parquet", "--compression", "zstd")
    notes = sample("changing").table["NOTE"].drop_null().to_pylist()
    wanted = [note for note in (min(notes), max(notes), *notes[::20_000]) if note.isalnum()]
    literals = ", ".join(f"'{note}'" for note in ["none", *wanted])
    amounts = sample("changing").table["AMOUNT"]
    *tables, by_note, by_amount = spark_35(
        *(f"SELECT * FROM parquet.`{path}`" for path in [*paths, zstd]),
        f"SELECT count(*) AS n FROM parquet.`{paths[2]}` WHERE NOTE IN ({literals})",
        f"SELECT count(*) AS n FROM parquet.`{paths[2]}` WHERE AMOUNT = {pc.max(amounts)}",
    )
    for name, rows in zip([*names, "long"], tables, strict=True):
        assert not isinstance(rows, str), rows
        assert_same(pa.Table.from_pylist(rows, sample(name).table.schema), sample(name).table)
    assert by_note == [{"n": sum(note in wanted for note in notes)}]
    assert by_amount == [{"n": pc.sum(pc.equal(amounts, pc.max(amounts))).as_py()}]


def test_spark_35_reads_partition_keys_and_needs_a_setting_for_old_dates(spark_35, tmp_path):
    folder = partitioned(tmp_path / "by_key")
    flags = ["--recfm", "F", "--codepage", "ascii", "--source-format", "free", "--field", "D: date=%Y%m%d"]
    old = Sample("01 R. 05 D PIC 9(8).", b"00010101", flags, None).convert(tmp_path / "old.parquet")
    rows, filtered, refused, _, corrected = spark_35(
        f"SELECT K FROM parquet.`{folder}` ORDER BY N",
        f"SELECT N FROM parquet.`{folder}` WHERE K = 'KÖLN'",
        f"SELECT D FROM parquet.`{old}`",
        "SET spark.sql.parquet.datetimeRebaseModeInRead = CORRECTED",
        f"SELECT D FROM parquet.`{old}`",
    )
    assert rows == [{"K": key or None} for key in KEYS]
    assert filtered == [{"N": 0}]
    assert "datetimeRebaseModeInRead" in refused
    assert corrected == [{"D": datetime.date(1, 1, 1)}]


def test_other_readers_find_the_same_partition_keys(tmp_path):
    folder = partitioned(tmp_path / "out")
    expected = [key or None for key in KEYS]
    by_pyarrow = pq.read_table(folder, partitioning=pa.dataset.partitioning(flavor="hive"))
    assert by_pyarrow.sort_by("N")["K"].to_pylist() == expected
    assert pl.read_parquet(folder, hive_partitioning=True).sort("N")["K"].to_list() == expected
    by_duckdb = duckdb.sql(f"SELECT K FROM read_parquet('{folder}/*/*', hive_partitioning = true) ORDER BY N")
    assert [key for (key,) in by_duckdb.fetchall()] == expected


@pytest.mark.parametrize("which", ["long", "changing"])
def test_fastparquet_reads_every_flat_value(which, tmp_path):
    table = sample(which).table
    with open(sample(which).convert(tmp_path / "out.parquet"), "rb") as file:
        # It holds dates in nanoseconds, which do not reach the years of ours.
        names = [name for name in table.column_names if name != "DAY1"]
        reader = fastparquet.ParquetFile(file)
        # The manual's remedy for its fault with text that has both dictionary and PLAIN pages.
        frame = reader.to_pandas(columns=names, dtypes=reader.dtypes)
    for name in names:
        found = [None if pd.isna(value) else value for value in frame[name].tolist()]
        expected = [None if pd.isna(value) else value for value in table[name].to_pylist()]
        if pa.types.is_decimal(table[name].type):
            # It turns every decimal into a float.
            expected = [it if it is None else pytest.approx(float(it), rel=1e-14, abs=0) for it in expected]
        assert found == expected, name


@pytest.mark.parametrize("name", ["long", "long nested"])
def test_iceberg_takes_our_files_into_a_table(name, tmp_path):
    expected = sample(name).table
    path = sample(name).convert(tmp_path / "out.parquet")
    catalog = SqlCatalog("lake", uri=f"sqlite:///{tmp_path}/catalog.db", warehouse=f"file://{tmp_path}")
    catalog.create_namespace("ledgers")
    table = catalog.create_table("ledgers.sample", pq.read_schema(path))
    table.add_files([f"file://{path}"])
    assert_same(table.scan().to_arrow().cast(expected.schema), expected)
    catalog.close()
