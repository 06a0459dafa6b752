"""Runs the binary that COPYCAST names, with no environment but that of one loopback store."""

import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
LEDGER = (ROOT / "testdata/ledger.dat").read_bytes()
LEDGER_ROWS = (ROOT / "testdata/ledger.jsonl").read_bytes()
AS_LEDGER = ["--config", ROOT / "testdata/ledger.toml"]
AS_ORDERS = ["--config", ROOT / "testdata/orders.toml"]
# One record whose first field is not a number.
BAD_RECORD = b"\xc1" * 10 + LEDGER[10:80]


def start(store, *arguments):
    for name in map(str, arguments):
        assert "://" not in name or name.startswith(store.url()[:2]), f"no loopback server for {name}"
    pipe = subprocess.PIPE
    command = [os.environ["COPYCAST"], *map(str, arguments)]
    return subprocess.Popen(command, env=store.environment, stdin=pipe, stdout=pipe, stderr=pipe)


def run(store, *arguments, status=0, stdin=b""):
    """Standard output, or standard error if the run is meant to fail."""
    process = start(store, *arguments)
    out, errors = process.communicate(stdin, timeout=120)
    assert process.returncode == status, errors.decode()
    return errors.decode() if status else out


def rows(store, *inputs, status=0):
    return run(store, "convert", *AS_LEDGER, *inputs, "--to", "jsonl", "-o", "-", status=status)


def write(store, out, *options, content=LEDGER, status=0):
    return run(
        store, "convert", *AS_LEDGER, "-", "-o", store.url(out), *options, stdin=content, status=status
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def text_layout(folder):
    """Options for records of a one-letter KIND and 999 letters of TEXT, which are quick to convert."""
    (folder / "text.cpy").write_text("       01 R. 05 KIND PIC X. 05 BODY PIC X(999).\n")
    return ["--copybook", folder / "text.cpy", "--recfm", "F", "--codepage", "ascii"]


def text_records(count, kinds=b"A"):
    return [b"%c%0999d" % (kinds[number % len(kinds)], number) for number in range(count)]


def as_csv(records):
    return b"KIND,BODY\n" + b"".join(b"%c,%s\n" % (record[0], record[1:]) for record in records)
