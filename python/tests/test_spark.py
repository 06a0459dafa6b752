"""`spark.read.format("copycast")` on two executors."""

import gzip
import json
import logging
import re
from datetime import date, datetime
from decimal import Decimal

import copycast
import pytest
from pages import ROOT, blocks

WORD = b"\x00\x0e\x00\x00"


def load(spark, inputs, **options):
    texts = {
        name: json.dumps(value) if isinstance(value, list) else str(value) for name, value in options.items()
    }
    paths = [str(path) for path in inputs] if isinstance(inputs, list) else str(inputs)
    return spark.read.format("copycast").options(**texts).load(paths)


def test_rows_and_totals_are_the_command_lines(spark, workload):
    size = workload.data.stat().st_size // 4 + 1
    frame = load(spark, workload.data, **workload.options, partition_size=size)
    table = frame.selectExpr("*", "spark_partition_id() as part").toArrow()
    assert table["part"].unique().to_pylist() == [0, 1, 2, 3]
    workload.check(table.drop_columns("part"))
    assert spark.sparkContext.defaultParallelism == 2


def test_executors_need_no_copybook_and_take_several_files_with_skips(spark, stock):
    stock.write(300, word=WORD)
    packed = stock.folder / "more.dat.gz"
    packed.write_bytes(gzip.compress(stock.data.read_bytes()))
    member = stock.folder / "part.cpy"
    member.write_text("       05 PART PIC X(4).\n")
    text = "       01 STOCK.\n       05 QTY PIC 9(6).\n       COPY PART.\n"
    options = {"skip_records": 1, "skip_trailing_records": 2, "where.1": "QTY <> 5", "where.2": "QTY <> 6"}
    frame = load(
        spark, [stock.data, packed], copybook_text=text, include=stock.folder, partition_size="2KB", **options
    )
    member.unlink()
    assert [row.QTY for row in frame.collect()] == 2 * [2, 3, 4, *range(7, 299)]


def test_tasks_read_their_own_ranges_of_an_object(spark, stock, s3):
    stock.write(60_000, word=WORD)
    url = s3.put("nightly/stock.dat", stock.data.read_bytes())
    copybook = s3.put("layouts/stock.cpy", stock.copybook.read_bytes())
    frame = load(spark, url, copybook=copybook, partition_size="300KB")
    table = frame.selectExpr("QTY", "spark_partition_id() as part").toArrow()
    assert table["QTY"].to_pylist() == list(range(1, 60_001))
    assert table["part"].unique().to_pylist() == [0, 1, 2]

    s3.put("nightly/stock.dat", stock.data.read_bytes()[14:] + stock.data.read_bytes()[:14])
    with pytest.raises(Exception, match="cannot read s3://"):
        frame.count()


def test_a_fault_names_its_offset_and_with_the_index_its_record(spark, stock):
    stock.write(300, bad=250, word=WORD)
    for partitioning, place in [("guess", "dat, offset 3490"), ("index", "dat, record 250, offset 3490")]:
        frame = load(
            spark, stock.data, copybook=stock.copybook, partition_size=2500, partitioning=partitioning
        )
        with pytest.raises(Exception, match=place):
            frame.count()


def test_record_numbers_are_refused_without_the_index(spark, stock):
    stock.write(300, word=WORD)
    options = {"copybook": stock.copybook, "partition_size": 2500, "with": "record"}
    with pytest.raises(Exception, match=r"(?s)--with record needs.*partitioning to index"):
        load(spark, stock.data, **options)
    rows = load(spark, stock.data, **options, partitioning="index").collect()
    assert [row["_record"] for row in rows] == list(range(1, 301))


def test_a_false_chain_fails_the_job(spark, stock):
    stock.describe("05 BODY PIC X(96).")
    # A word every 50 bytes, each leading 100 bytes on; the middle of the file is a false one.
    stock.data.write_bytes((b"\x00\x64\x00\x00" + b"\xc1" * 46) * 2 * 8001)
    framing = {"rdw": "big", "rdw_length": "inclusive", "rdw_form": "first", "bdw": "no"}
    with pytest.raises(Exception, match="partitioning to index"):
        load(spark, stock.data, copybook=stock.copybook, **framing, partition_size=500_000).count()


def test_each_type_keeps_its_value(spark, stock):
    stock.describe(
        "05 D PIC 9(8). 05 T PIC 9(14). 05 B PIC X(2). 05 N PIC 9(20)V9. 05 F COMP-1. 05 L PIC 9 OCCURS 2."
    )
    stock.data.write_bytes(("2024022920240310023000AB" + "9" * 21).encode("cp037") + b"\x3f\xc0\0\0\xf1\xf2")
    fields = ["D: date=%Y%m%d", "T: timestamp=%Y%m%d%H%M%S", "B: bytes"]
    frame = load(spark, stock.data, **stock.options, field=fields, float="ieee")
    assert dict(frame.dtypes)["T"] == "timestamp_ntz"
    moments = date(2024, 2, 29), datetime.fromisoformat("2024-03-10 02:30")
    assert frame.collect() == [(*moments, b"\xc1\xc2", Decimal("9" * 20 + ".9"), 1.5, [1, 2])]


def test_the_formats_counts_and_warnings_reach_the_driver(spark, stock, caplog):
    stock.write(300, bad=250)
    source = spark.read.format("copycast").options(partition_size=1000, on_error="skip")
    source = source.options(**{name: str(value) for name, value in stock.options.items()})
    earlier = len(copycast.spark.reports(spark))
    frames = [source.load(str(stock.data)), source.option("where", "QTY < 11").load(str(stock.data))]
    with caplog.at_level(logging.WARNING, "copycast"):
        assert [frames[0].count(), frames[0].select("PART").count(), frames[1].count()] == [299, 299, 10]
    whole, filtered = copycast.spark.reports(spark)[earlier:]
    assert (whole.inputs, whole.partitions, whole.partitions_read) == ([str(stock.data)], 3, 3)
    assert (whole.records.written, whole.records.rejected, filtered.records.written) == (299, 1, 10)
    assert caplog.messages[0] == f"partition 2: {whole.warnings[0]}"


def test_the_blocks_of_the_manual_run(spark, tmp_path, capsys):
    code = "".join(code for language, code in blocks("docs/spark.md") if language == "python")
    code = code.replace('"/data/', f'"{ROOT}/testdata/').replace('"/lake/', f'"{tmp_path}/')
    names = {"spark": spark}
    exec(re.sub(r'"(\w+\.cpy)"', rf'"{ROOT}/schemas/\1"', code), names)  # noqa: S102
    assert capsys.readouterr().out == "0\n"
    assert names["ledger"].count() == spark.read.parquet(str(tmp_path / "ledger")).count() == 100
    assert names["orders"].where("ORDER_LINE is not null").count() == 78
