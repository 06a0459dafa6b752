"""The reader as an Arrow stream."""

import os
import subprocess
import sys
import threading

import copycast
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest


def by_duckdb(reader):
    return duckdb.connect().sql("select * from reader").to_arrow_table()


CONSUMERS = {
    "pyarrow": pa.table,
    "polars": lambda reader: pl.DataFrame(reader).to_arrow(),
    "duckdb": by_duckdb,
    "read_all": copycast.Reader.read_all,
    "iteration": lambda reader: pa.Table.from_batches(list(reader)),
}
each_consumer = pytest.mark.parametrize("consume", CONSUMERS.values(), ids=CONSUMERS)


@each_consumer
def test_rows_and_totals_are_the_command_lines(workload, consume):
    reader = copycast.read(workload.data, **workload.options)
    workload.check(consume(reader))
    assert reader.report.records.written == workload.rows


def test_pandas_takes_the_reader(stock):
    assert list(pd.DataFrame.from_arrow(copycast.read(stock.data, **stock.options)).QTY) == [1, 2, 3]


@each_consumer
def test_a_late_fault_is_never_a_short_table(stock, consume):
    stock.write(200_000, bad=199_999)
    reader = copycast.read(stock.data, **stock.options)
    with pytest.raises(BaseException, match="record 199999"):
        consume(reader)
    assert (reader.error.record, reader.error.field) == (199_999, "QTY")
    assert reader.report.records.written == 199_998


@each_consumer
def test_a_with_block_raises_our_own_exception(stock, consume):
    stock.write(3, bad=2)
    with pytest.raises(copycast.DataError) as raised, copycast.read(stock.data, **stock.options) as reader:
        consume(reader)
    assert raised.value.record == 2


def test_a_with_block_leaves_other_exceptions_alone(stock):
    stock.write(3, bad=2)
    with pytest.raises(KeyError), copycast.read(stock.data, **stock.options) as reader:
        with pytest.raises(pa.ArrowException):
            pa.table(reader)
        raise KeyError
    with pytest.raises(pa.ArrowException, match="closed"):
        pa.table(reader)


def test_a_stream_that_failed_stays_failed(stock):
    stock.write(3, bad=2)
    stream = pa.RecordBatchReader.from_stream(copycast.read(stock.data, **stock.options))
    assert stream.read_next_batch().num_rows == 1
    for _ in range(2):
        with pytest.raises(pa.ArrowException, match="record 2"):
            stream.read_next_batch()


def test_each_query_reads_from_the_start(stock):
    reader = copycast.read(stock.data, **stock.options)
    assert reader.report is None
    assert duckdb.sql("select QTY from reader limit 1").fetchall() == [(1,)]
    assert duckdb.sql("select count(*), sum(a.QTY * b.QTY) from reader a, reader b").fetchall() == [(9, 36)]
    assert pl.DataFrame(reader).height == pa.table(reader).num_rows == 3


def test_a_later_pass_with_other_columns_fails(stock):
    reader = copycast.read(stock.data, **stock.options)
    pa.table(reader)
    stock.describe("05 LABEL-TEXT PIC X(10).")
    with pytest.raises(pa.ArrowException, match="columns have changed"):
        pa.table(reader)


@each_consumer
def test_a_pipe_is_read_once_and_then_fails(stock, consume):
    pipe = stock.folder / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[stock.data.read_bytes()]).start()
    reader = copycast.read(pipe, **stock.options)
    assert consume(reader).num_rows == 3
    with pytest.raises(BaseException, match="only once"):
        consume(reader)


@each_consumer
def test_other_threads_run_while_a_consumer_waits(stock, consume):
    """The pipe's writer needs the GIL for each piece."""
    stock.write(1000)
    pipe, piece = stock.folder / "pipe", stock.data.read_bytes()
    os.mkfifo(pipe)

    def write():
        with open(pipe, "wb", buffering=0) as out:
            out.writelines(piece for _ in range(1000))

    threading.Thread(target=write, daemon=True).start()
    assert consume(copycast.read(pipe, **stock.options, threads=1, where="QTY = 7")).num_rows == 1000


def test_batches_outlive_their_reader_and_are_not_pyarrows_copies(stock):
    stock.write(50_000)
    before = pa.total_allocated_bytes()
    with copycast.read(stock.data, **stock.options) as reader:
        table = pa.table(reader)
    del reader
    stock.data.unlink()
    assert pa.total_allocated_bytes() - before < table.nbytes / 100
    assert table["QTY"].to_pylist() == list(range(1, 50_001))


def test_pyarrow_is_not_needed(stock):
    program = """
import sys
sys.modules["pyarrow"] = None
import copycast, polars
print(polars.DataFrame(copycast.read(sys.argv[1], copybook=sys.argv[2]))["QTY"].sum())
"""
    assert subprocess.check_output([sys.executable, "-c", program, stock.data, stock.copybook]) == b"6\n"
