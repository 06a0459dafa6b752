"""Three other implementations read our Parquet files as the values that went into the records."""

import math

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from samples import SAMPLES, assert_same, sample

CODECS = {"snappy": "SNAPPY", "zstd": "ZSTD", "lz4": "LZ4_RAW", "gzip": "GZIP", "none": "UNCOMPRESSED"}


def assert_all_read(path, expected):
    found = pq.read_table(path, page_checksum_verification=True)
    assert found.schema.equals(expected.schema)
    assert_same(found, expected)
    by_polars = pl.read_parquet(path)
    assert by_polars.schema == pl.from_arrow(expected).schema
    assert_same(by_polars.to_arrow().cast(expected.schema), expected)
    by_duckdb = duckdb.read_parquet(str(path))
    assert by_duckdb.types == duckdb.from_arrow(expected).types
    assert_same(by_duckdb.to_arrow_table().cast(expected.schema), expected)


def chunk_facts(path, fact):
    return {row[0] for row in duckdb.sql(f"SELECT {fact} FROM parquet_metadata('{path}')").fetchall()}


@pytest.mark.parametrize("encodings", ["auto", "plain"])
@pytest.mark.parametrize("name", SAMPLES)
def test_every_type_encoding_and_nesting(name, encodings, tmp_path):
    path = sample(name).convert(tmp_path / "out.parquet", "--parquet-encodings", encodings)
    assert_all_read(path, sample(name).table)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("name", ["distinct with nulls", "all null", "nested repeating", "changing"])
def test_every_codec(name, codec, tmp_path):
    path = sample(name).convert(tmp_path / "out.parquet", "--compression", codec)
    assert chunk_facts(path, "compression") == {CODECS[codec]}
    assert_all_read(path, sample(name).table)


@pytest.mark.parametrize("rows", [1, 2, 65, 257, 258])
def test_row_groups_that_end_around_a_block(rows, tmp_path):
    path = sample("distinct").convert(tmp_path / "out.parquet", "--row-group-rows", str(rows))
    assert_all_read(path, sample("distinct").table)


@pytest.mark.parametrize(
    "allowed, used",
    [
        ("auto", {"RLE", "PLAIN", "RLE_DICTIONARY", "DELTA_BINARY_PACKED", "DELTA_LENGTH_BYTE_ARRAY"}),
        ("plain", {"RLE", "PLAIN", "PLAIN_DICTIONARY"}),
    ],
)
def test_data_that_changes_meets_every_allowed_encoding_and_no_other(allowed, used, tmp_path):
    path = sample("changing").convert(tmp_path / "out.parquet", "--parquet-encodings", allowed)
    assert chunk_facts(path, "unnest(string_split(encodings, ', '))") == used


def is_nan(value):
    return isinstance(value, float) and math.isnan(value)


def leaves(array):
    """Each leaf's slots as Parquet counts them: a null or empty list stands as one null."""
    if pa.types.is_struct(array.type):
        for child in array.flatten():
            yield from leaves(child)
    elif pa.types.is_list(array.type):
        hollow = pc.list_value_length(array).fill_null(0).to_pylist().count(0)
        yield from leaves(pa.concat_arrays([array.flatten(), pa.nulls(hollow, array.type.value_type)]))
    else:
        yield array


@pytest.mark.parametrize("name", SAMPLES)
def test_statistics_of_every_chunk(name, tmp_path):
    table = sample(name).table
    rows = str(table.num_rows * 3 // 4 + 1)
    footer = pq.read_metadata(sample(name).convert(tmp_path / "out.parquet", "--row-group-rows", rows))
    start = 0
    for group in map(footer.row_group, range(footer.num_row_groups)):
        part = table.slice(start, group.num_rows).to_struct_array().combine_chunks()
        start += group.num_rows
        for chunk, leaf in zip(map(group.column, range(group.num_columns)), leaves(part), strict=True):
            values, found = leaf.drop_null().to_pylist(), chunk.statistics
            assert (found.null_count, found.num_values) == (leaf.null_count, len(values)), (
                chunk.path_in_schema
            )
            if not values or any(map(is_nan, values)):
                assert not found.has_min_max, chunk.path_in_schema
            else:
                assert (found.min, found.max) == (min(values), max(values)), chunk.path_in_schema
    assert start == table.num_rows


def test_queries_that_skip_row_groups_lose_no_rows(tmp_path):
    table = sample("distinct with nulls").table
    path = sample("distinct with nulls").convert(tmp_path / "out.parquet", "--row-group-rows", "100")
    for name in table.column_names:
        values = [value for value in table[name].drop_null().to_pylist() if not is_nan(value)]
        for value in (min(values), max(values), values[0]):
            count, scalar = values.count(value), pa.scalar(value, table[name].type)
            assert pq.read_table(path, columns=[name], filters=pc.field(name) == scalar).num_rows == count
            literal = pl.lit(pl.Series(pa.array([scalar]))).first()
            assert pl.scan_parquet(path).filter(pl.col(name) == literal).collect().height == count
            query = duckdb.execute(f"SELECT count(*) FROM '{path}' WHERE {name} = ?", [value])
            assert query.fetchall() == [(count,)], (name, value)
    nans = pc.sum(pc.is_nan(table["F8NAN"])).as_py()
    assert duckdb.sql(f"SELECT count(*) FROM '{path}' WHERE F8NAN > 'inf'::DOUBLE").fetchall() == [(nans,)]
