"""`copycast.encode`, from other libraries' streams and from files."""

import copycast
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

ROWS = {"QTY": [1, 2, 3], "PART": ["BOLT"] * 3}


@pytest.mark.parametrize(
    "make",
    [
        lambda: pa.table(ROWS),
        lambda: pa.table({"QTY": [0, 1, 2, 3], "PART": pa.array(["BOLT"] * 4).dictionary_encode()}).slice(1),
        lambda: pl.DataFrame(ROWS),
        lambda: pd.DataFrame(ROWS),
        lambda: duckdb.sql("select range as QTY, 'BOLT' as PART from range(1, 4)"),
    ],
    ids=["pyarrow", "sliced", "polars", "pandas", "duckdb"],
)
def test_any_stream_is_written(stock, make):
    report = copycast.encode(make(), stock.folder / "made", **stock.options)
    assert (stock.folder / "made").read_bytes() == stock.data.read_bytes()
    assert report.records.written == 3


def test_a_reader_and_a_file_give_the_same_rows_back(workload, tmp_path):
    pa.parquet.write_table(workload.command_line_table, tmp_path / "rows.parquet")
    for rows in [copycast.read(workload.data, **workload.options), tmp_path / "rows.parquet"]:
        copycast.encode(rows, tmp_path / "made", **workload.options, overwrite=True)
        workload.check(copycast.read(tmp_path / "made", **workload.options).read_all())


def test_a_bad_row_is_named_across_batches(stock):
    table = pa.table({"QTY": [*range(900_000), -1], "PART": ["BOLT"] * 900_001})
    with pytest.raises(copycast.DataError) as raised:
        copycast.encode(table.to_reader(max_chunksize=500_000), stock.folder / "made", **stock.options)
    assert (raised.value.record, raised.value.field) == (900_001, "QTY")
    assert not (stock.folder / "made").exists()


def test_a_stream_that_fails_leaves_no_output(stock):
    def batches():
        yield pa.record_batch(ROWS)
        raise RuntimeError("the source went away")

    stream = pa.RecordBatchReader.from_batches(pa.table(ROWS).schema, batches())
    with pytest.raises(copycast.DataError, match="the source went away"):
        copycast.encode(stream, stock.folder / "made", **stock.options)
    assert not (stock.folder / "made").exists()


def test_columns_are_checked_without_rows_and_other_objects_are_refused(stock):
    with pytest.raises(copycast.Error, match="PART"):
        copycast.encode(pa.table({"QTY": pa.array([], "int32")}), stock.folder / "made", **stock.options)
    for other in [ROWS, [ROWS], pa.chunked_array([[1]])]:
        with pytest.raises(copycast.UsageError, match="Arrow stream"):
            copycast.encode(other, stock.folder / "made", **stock.options)


NESTED = "05 G. 10 H. 15 T PIC X. 05 E OCCURS 2. 10 F. 15 N PIC 9."


def nested_rows():
    return [
        {"G": {"H": {"T": text}}, "E": [{"F": {"N": n}}, {"F": {"N": n + 1}}]}
        for n, text in enumerate("ABCD")
    ]


@pytest.mark.parametrize("size", [-1, 2], ids=["list", "fixed-size list"])
@pytest.mark.parametrize("make", [lambda table: table, pa.Table.to_struct_array, pl.from_arrow])
def test_a_slice_of_nested_groups_gives_its_own_rows(stock, make, size):
    stock.describe(NESTED)
    table = pa.Table.from_pylist(nested_rows())
    table = table.set_column(1, "E", table["E"].cast(pa.list_(table["E"].type.value_type, size)))
    copycast.encode(make(table).slice(1, 2), stock.folder / "made", **stock.options)
    assert (stock.folder / "made").read_text("cp037") == "B12C23"


def test_values_under_a_null_are_never_written(stock):
    stock.describe("05 G. 10 H. 15 T PIC X.")
    is_null = pa.array([False, False, True])
    groups = pa.StructArray.from_arrays([pa.array([{"T": text} for text in "ABC"])], ["H"], mask=is_null)
    copycast.encode(pa.table({"G": groups}).slice(1), stock.folder / "made", **stock.options)
    assert (stock.folder / "made").read_text("cp037") == "B\0"
    rows = pa.StructArray.from_arrays([groups], ["G"], mask=is_null)
    with pytest.raises(copycast.DataError, match="row 4 is null"):
        copycast.encode(pa.chunked_array([rows[:1], rows]), stock.folder / "other", **stock.options)


def test_polars_own_types_are_taken(stock):
    frame = pl.DataFrame({"QTY": pl.Series([7], dtype=pl.Int128)}).with_columns(PART=None)
    copycast.encode(frame, stock.folder / "made", **stock.options)
    assert (stock.folder / "made").read_text("cp037") == "000007\0\0\0\0"
