"""Ctrl-C ends a long call, and leaves no output."""

import os
import signal
import subprocess
import sys
import time

import pytest

CALLS = {
    "convert": "copycast.convert('pipe', 'out.csv', **options)",
    "check": "copycast.check('pipe', **options)",
    "stream": "import pyarrow; pyarrow.table(copycast.read('pipe', **options))",
    "read_all": "import pyarrow; copycast.read('pipe', **options).read_all()",
    "command": "sys.argv[1:] = 'convert -c stock.cpy pipe -o out.csv'.split(); command.main()",
}
PREAMBLE = """
import copycast, signal, sys, copycast.__main__ as command
signal.signal(signal.SIGINT, signal.default_int_handler)
options = dict(copybook='stock.cpy', select='PART', threads=1)
"""


def start(stock, call):
    os.mkfifo(stock.folder / "pipe")
    return subprocess.Popen([sys.executable, "-c", PREAMBLE + call], cwd=stock.folder, stderr=subprocess.PIPE)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_an_endless_input_is_interrupted(stock, call):
    stock.write(100_000)
    piece, deadline = stock.data.read_bytes(), time.monotonic() + 60
    process = start(stock, call)
    with pytest.raises(BrokenPipeError), open(stock.folder / "pipe", "wb", buffering=0) as pipe:
        # More than a reader takes in before its first batch is asked for.
        pipe.writelines(piece for _ in range(12))
        process.send_signal(signal.SIGINT)
        while time.monotonic() < deadline:
            pipe.write(piece)
    said = process.communicate()[1].decode()
    assert "KeyboardInterrupt" in said or process.returncode == -signal.SIGINT, said
    assert sorted(os.listdir(stock.folder)) == ["pipe", "stock.cpy", "stock.dat"]


def test_a_stalled_input_is_interrupted(stock):
    process = start(stock, CALLS["check"])
    with open(stock.folder / "pipe", "wb"):
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1].decode()
