"""Spark as a reader of our Parquet."""

import random
import struct
from datetime import date

import copycast
import pyarrow as pa
import pyarrow.parquet

EVERY_TYPE = """
05 K PIC 9(2). 05 I2 PIC S9(4). 05 I4 PIC S9(9) COMP-3. 05 I8 PIC S9(18) COMP-3. 05 D1 PIC V9.
05 D4 PIC S9(7)V99. 05 D8 PIC S9(15)V99 COMP-3. 05 D16 PIC S9(25)V9(5) COMP-3. 05 F4 COMP-1. 05 F8 COMP-2.
05 NOTES PIC X(20). 05 RAW-BYTES PIC X(6). 05 DAYS PIC 9(8). 05 MOMENT PIC 9(14).
05 SOMETIMES. 10 CODE-A PIC X. 10 CODE-B PIC 9(7). 05 N PIC 9.
05 ITEM OCCURS 0 TO 3 DEPENDING ON N. 10 PRICE PIC S9(5)V99 COMP-3. 10 TAG PIC X(9) OCCURS 2.
"""
ENCODINGS = {"PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY", "DELTA_BINARY_PACKED", "DELTA_LENGTH_BYTE_ARRAY"}


def ascii_record(seed):
    dice = random.Random(seed)

    def digits(length):
        return f"{dice.randrange(10**length):0{length}}".encode()

    def packed(length):
        return bytes.fromhex(digits(length).decode().zfill(length | 1) + dice.choice("cd"))

    day = date.fromordinal(dice.randrange(700_000, 750_000)).strftime("%Y%m%d")
    numbers = digits(6) + packed(9) + packed(18) + digits(10) + packed(17) + packed(30)
    floats = struct.pack("<fd", dice.random(), dice.random())
    texts = f"{dice.randbytes(13).hex()}{day}{day}{dice.randrange(24):02}3059".encode()
    items = b"".join(packed(7) + digits(18) for _ in range(3))
    return numbers + floats + texts + digits(8) + str(seed % 4).encode() + items


def test_every_type_encoding_and_codec(spark, stock):
    stock.describe(EVERY_TYPE)
    # Repeats and then noise, so that dictionaries start and then overflow.
    stock.data.write_bytes(b"".join(map(ascii_record, [*range(50)] * 200 + [*range(20_000)])))
    fields = {"RAW-BYTES": "bytes", "DAYS": "date=%Y%m%d", "MOMENT": "timestamp=%Y%m%d%H%M%S"}
    options = stock.options | {
        "codepage": "ascii",
        "field": fields,
        "when": "SOMETIMES: K < 50",
        "with_": "record",
    }
    short = {"where": "_record < 500 OR _record > 28000", "row_group_rows": 10_000}
    variants = [{}, {"parquet_encodings": "auto"}]
    variants += [{"compression": codec, **short} for codec in ["none", "zstd", "lz4", "gzip"]]
    outs, expected, encodings, codecs = [], [], set(), set()
    for number, variant in enumerate(variants):
        outs.append(str(stock.folder / f"{number}.parquet"))
        copycast.convert(stock.data, outs[-1], **options, **variant)
        expected.append(copycast.read(stock.data, **options, where=variant.get("where")).read_all())
        metadata = pa.parquet.read_metadata(outs[-1]).to_dict()
        for column in (column for group in metadata["row_groups"] for column in group["columns"]):
            encodings.update(column["encodings"])
            codecs.add(column["compression"])
    assert (encodings - {"RLE"}, len(codecs)) == (ENCODINGS, 5)
    expected = pa.concat_tables(expected).sort_by("_record")
    for vectorized in ("false", "true"):
        spark.conf.set("spark.sql.parquet.enableVectorizedReader", vectorized)
        found = spark.read.parquet(*outs).toArrow()
        assert found.cast(expected.schema).sort_by("_record").equals(expected)
