"""IMS HD unloads, and the MFS messages whose fields move."""

import json

import duckdb
import pytest
from host_bytes import X, ebcdic, ims_unload, rdw

LAYOUT = "01 SHOP. 05 NAME PIC XXX. 01 SALE. 05 N PIC 99. 01 PART. 05 P PIC X."
DBD = f"""{"         DBD   NAME=SHOPS,":71}C
               ACCESS=HDAM
         SEGM  NAME=ROOT,PARENT=0,BYTES=3
         FIELD NAME=(NAME,SEQ,U),START=1,BYTES=3
         SEGM  NAME=SALE,PARENT=((ROOT,SNGL)),BYTES=2
         SEGM  NAME=PART,PARENT=SALE,BYTES=(1,1)
         END
"""
NAMES = ["ROOT", "SALE", "PART"]
PAIRS = ["--segment", "ROOT: SHOP", "--segment", "sale: SALE", "--segment", "PART: PART"]
SEGMENTS = [("ROOT", "ONE"), ("SALE", "01"), ("PART", "A"), ("SALE", "02"), ("ROOT", "TWO"), ("SALE", "03")]


def unload(segments):
    return ims_unload(NAMES, segments)


def test_a_table_for_each_segment_with_its_parents(source):
    flags = ["--segment", "ROOT: SHOP", "--dbd", source.put("dbd", DBD), "--split", "--strict"]
    source.convert(LAYOUT, rdw(*unload(SEGMENTS * 20_000)), *flags, "-o", "o")
    tables = {name: f"'{source.folder}/o/{name}.parquet'" for name in ["SHOP", "SALE", "PART"]}
    sales = "from {SALE} sale join {SHOP} shop on sale._parent = shop._record".format(**tables)
    totals = duckdb.sql(f"select NAME, sum(N) {sales} group by all order by all").fetchall()
    assert totals == [("ONE", 60_000), ("TWO", 60_000)]
    parts = "from {PART} part join {SALE} sale on part._parent = sale._record".format(**tables)
    assert duckdb.sql(f"select N, count(*) {parts} group by all").fetchall() == [(1, 20_000)]


def test_one_segment_type_with_blocks_and_other_commands(source):
    blocked = rdw(rdw(*unload(SEGMENTS)))
    assert source.rows("05 N PIC 99.", blocked, "--segment", "SALE: SOURCE") == [{"N": 1}, {"N": 2}, {"N": 3}]
    assert "ims-unload" in source.said and "unclaimed" in source.said
    reads = ["-c", source.put("source", LAYOUT), "data", *PAIRS]
    assert "TWO" in source.run("inspect", *reads, "--record", 5)
    assert "--recfm ims-unload" in source.run("sniff", *reads)
    assert "ROOT, SALE, PART" in source.refusal(LAYOUT, blocked, status=2)
    assert "no segment SAIL" in source.refusal(LAYOUT, blocked, "--segment", "SAIL: SALE", status=2)
    assert "header" in source.refusal(LAYOUT, rdw(ebcdic("ONE")), *PAIRS)


def test_a_mended_reject_keeps_its_segment(source):
    source.rows(LAYOUT, rdw(*unload([("SALE", "X0")])), *PAIRS, "--on-error=skip", "--rejects=bad")
    mended = json.loads((source.folder / "bad").read_text()) | {"record_hex": "f0f7"}
    assert source.rows(LAYOUT, json.dumps(mended), *PAIRS) == [{"SHOP": None, "SALE": {"N": 7}, "PART": None}]


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda records: records[:-1], "lacks its trailer"),
        (lambda records: records[:2] + records[3:], "counts 3 of SALE, but 2 came"),
        (lambda records: records + records[1:2], "no header"),
        (lambda records: records[:3] + records, "another IMS unload"),
        (lambda records: [records[0], records[1][:-1], *records[2:]], "lengths"),
    ],
)
def test_an_unload_is_held_to_its_own_counts(source, change, phrase):
    assert phrase in source.refusal(LAYOUT, rdw(*change(unload(SEGMENTS))), *PAIRS, "--on-error=skip")


IMS = ["--recfm", "ims", "--codepage", "37"]


def message(operands, *statements):
    return "\n".join([f"M MSG {operands}", *(f" {it}" for it in statements), " MSGEND"])


def test_option_3_fields_come_in_any_order(source):
    layout = message("OPT=3", "SEG", "MFLD A,LTH=3", "MFLD B,LTH=4,ATTR=YES", "SEG", "MFLD C,LTH=1")
    data = rdw(X("0001 0008 0007 0080c3c4 0006 0004 c1c2"), X("0002 0005 0004 c5"), X("0001 0005 0004 c6"))
    rows = [
        {"M_SEG1": {"A": "AB", "B_ATTR": "0080", "B": "CD"}, "M_SEG2": None},
        {"M_SEG1": None, "M_SEG2": {"C": "E"}},
        {"M_SEG1": {"A": "F", "B_ATTR": None, "B": None}, "M_SEG2": None},
    ]
    assert source.rows(layout, data, *IMS, "--strict") == rows
    assert source.rows(layout, data, *IMS, "--where", "A = 'F'") == rows[2:]
    assert source.encoded(layout, rows[:2], *IMS) == rdw(
        X("0001 0007 0004 c1c240 0008 0007 0080c3c4"), data[24:31]
    )
    for fields, phrase in [
        ("0009 0004 c1", "runs past"),
        ("0005 0005 c1", "no MFLD"),
        ("0005 0004 c1 0005 0004 c1", "come before"),
        ("0008 0004 c1c1c1c1", "longer than"),
    ]:
        assert phrase in source.refusal(layout, rdw(X("0001" + fields)), *IMS)


def test_a_short_segment_is_bad_where_null_fill_can_shift_a_field(source):
    layout = message("TYPE=INPUT", "MFLD A,LTH=2,FILL=NULL", "MFLD B,LTH=2")
    data = rdw(ebcdic("ABCD"), ebcdic("ACD"))
    assert "record 2" in source.refusal(layout, data, *IMS)
    assert source.rows(layout, data, *IMS, "--on-error=null") == [
        {"A": "AB", "B": "CD"},
        {"A": None, "B": None},
    ]


def test_a_g_literal_has_two_bytes_to_a_character(source):
    layout = message("TYPE=INPUT", "MFLD (A,G'ＡＢ')", "MFLD B,LTH=1")
    assert source.rows(layout, rdw(X("42c142c2c3")), "--recfm=ims", "--codepage=939") == [
        {"A": "ＡＢ", "B": "C"}
    ]


def test_the_first_page_whose_cond_holds_is_chosen(source):
    pages = [
        "LPAGE COND=(A,=,'11')",
        "MFLD A,LTH=2",
        "LPAGE COND=(4,LT,'5')",
        "MFLD B,LTH=2",
        "LPAGE",
        "MFLD C,LTH=2",
    ]
    layout = message("TYPE=OUTPUT", *pages)
    rows = source.rows(layout, rdw(*map(ebcdic, ["11", "12", "51"])), *IMS)
    assert [[page for page in row.values() if page] for row in rows] == [
        [{"A": "11"}],
        [{"B": "12"}],
        [{"C": "51"}],
    ]
    source.goes_round(layout, *IMS)
    source.fields(message("TYPE=OUTPUT", *pages, "SEG", "MFLD D,LTH=1"))
    assert "COND makes no rule" in source.said
