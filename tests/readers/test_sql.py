"""The tables of `layout --to sql` take our output, in each engine that can run here, and parse in the others."""

import datetime
import os
import pwd
import socket
import subprocess
import tempfile
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest
import sqlglot
from samples import Sample
from test_lake_readers import spark_35  # noqa: F401

COPYBOOK = """01 R. 05 SELECT-ED PIC X(3). 05 G. 10 SMALL PIC 99. 10 AMT PIC S9(3)V99 COMP-3.
05 WIDE PIC 9(20). 05 T OCCURS 2. 10 N PIC 9(5). 05 BORN PIC 9(8). 05 SEEN PIC X(26). 05 RAW PIC X(2). 05 F COMP-2."""
DATA = (
    "a,b07".encode("cp037")
    + bytes.fromhex("12345d")
    + "99999999999999999999000010000220260302".encode("cp037")
    + "2026-03-02-01.02.03.000004".encode("cp037")
    + bytes.fromhex("00ff 4118000000000000")
)
FIELDS = ["BORN: date=%Y%m%d", "SEEN: timestamp=db2", "RAW: bytes"]
FLAGS = ["--source-format", "free", "--rename", "SELECT-ED=select", *(f"--field={it}" for it in FIELDS)]
ROW = {
    "select": "a,b",
    "G": {"SMALL": 7, "AMT": Decimal("-123.45")},
    "WIDE": Decimal(10**20 - 1),
    "T": [{"N": 1}, {"N": 2}],
    "BORN": datetime.date(2026, 3, 2),
    "SEEN": datetime.datetime.fromisoformat("2026-03-02T01:02:03.000004"),
    "RAW": b"\x00\xff",
    "F": 1.5,
}


def output(path):
    return Sample(COPYBOOK, DATA, [*FLAGS, "--recfm", "F", "--codepage", "37"], None).convert(path)


def statement(folder, dialect):
    (folder / "sales.cpy").write_text(COPYBOOK)
    command = [
        os.environ["COPYCAST"],
        "layout",
        folder / "sales.cpy",
        "--to",
        "sql",
        "--sql-dialect",
        dialect,
    ]
    return subprocess.run([*command, *FLAGS], check=True, capture_output=True, text=True).stdout


def test_duckdb_loads_parquet(tmp_path):
    base = duckdb.connect()
    base.execute(statement(tmp_path, "duckdb"))
    base.execute(f"insert into sales from '{output(tmp_path / 'o.parquet')}'")
    assert base.execute("from sales").fetchall() == [tuple(ROW.values())]


def test_spark_loads_parquet(spark_35, tmp_path):  # noqa: F811
    create = statement(tmp_path, "spark").replace("\n", " ")
    insert = f"INSERT INTO sales SELECT * FROM parquet.`{output(tmp_path / 'o.parquet')}`"
    assert spark_35(create, insert, "SELECT * FROM sales") == [[], [], [ROW]]


@pytest.fixture
def psql():
    """Runs SQL in a server of this test's own, on loopback."""
    tools = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if tools is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "skipping, as PostgreSQL is not installed"
        )
    # The server does not run as root.
    owner = pwd.getpwnam("postgres") if os.getuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    with tempfile.TemporaryDirectory() as folder:
        if owner:
            os.chown(folder, owner.pw_uid, owner.pw_gid)

        def serve(tool, *args):
            user = owner.pw_uid if owner else None
            subprocess.run([tools / tool, "-D", "data", *args], cwd=folder, user=user, check=True)

        def run(sql, data=""):
            command = [
                tools / "psql",
                "-XAt",
                "-h",
                "127.0.0.1",
                "-p",
                port,
                "-U",
                "tester",
                "postgres",
                "-c",
                sql,
            ]
            return subprocess.run(command, input=data, stdout=subprocess.PIPE, text=True, check=True).stdout

        serve("initdb", "--no-sync", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale")
        serve("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")
        try:
            yield run
        finally:
            serve("pg_ctl", "-m", "immediate", "stop")


def test_postgres_loads_csv(psql, tmp_path):
    psql(statement(tmp_path, "postgres"))
    psql("copy sales from stdin csv header", Path(output(tmp_path / "o.csv")).read_text())
    row = "a,b|7|-123.45|99999999999999999999|1|2|2026-03-02|2026-03-02 01:02:03.000004|00ff|1.5\n"
    assert psql("select * from sales") == row


@pytest.mark.parametrize("dialect", ["trino", "snowflake", "bigquery"])
def test_the_other_dialects_parse(dialect, tmp_path):
    columns = sqlglot.parse_one(statement(tmp_path, dialect), dialect=dialect).this.expressions
    assert [column.name for column in columns] == list(ROW)
    assert [column.kind.is_type("decimal") for column in columns] == [name == "WIDE" for name in ROW]
