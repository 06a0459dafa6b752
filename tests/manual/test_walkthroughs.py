"""The manual's walk-throughs give what they show."""

import shutil

import pyarrow.parquet
import pytest
from pages import blocks


def assert_shown(shown, printed):
    lines = iter(line.rstrip() for line in printed.splitlines())
    assert all(line in lines for line in shown.splitlines() if line != "..."), printed


def test_the_readme_shows_what_sniff_prints(run):
    command, shown = dict(blocks("README.md"))["console"].removeprefix("$ ").split("\n", 1)
    assert_shown(shown, run("sh", command, {"COLUMNS": "100"}, status=1))


@pytest.mark.parametrize("page", ["docs/tutorial.md", "docs/tutorial-lake.md"])
def test_a_tutorial_prints_what_it_shows(run, page):
    shown = 0
    for language, code in blocks(page):
        if language != "text":
            printed = run(language, code)
            continue
        shown += 1
        assert_shown(code, printed)
    assert shown == 4


def test_the_iceberg_recipe_registers_every_row(run):
    assert [run(*block) for block in blocks("docs/lake.md")[-2:]] == ["", "100\n"]


def test_the_first_command_of_the_readme_can_run_twice(run, tmp_path):
    (tmp_path / "target").mkdir()
    command = next(code for language, code in blocks("README.md") if language == "sh")
    for _ in range(2):
        run("sh", command.replace("cargo run --release --", "copycast"))
    assert pyarrow.parquet.read_table(tmp_path / "target/ledger.parquet").num_rows == 100


def test_rejects_can_be_replayed_as_the_manual_says(run, tmp_path):
    data = bytearray((tmp_path / "testdata/ledger.dat").read_bytes())
    data[80] = 0x5C
    (tmp_path / "damaged.dat").write_bytes(data)
    shutil.copy(tmp_path / "schemas/ledger.cpy", tmp_path)
    run("sh", "copycast check -c ledger.cpy damaged.dat --on-error skip --rejects bad.jsonl")
    rejects = tmp_path / "bad.jsonl"
    rejects.write_text(rejects.read_text().replace('"record_hex":"5c', '"record_hex":"f4'))
    run(*next(block for block in blocks("docs/operations.md") if "bad.jsonl" in block[1]))
    assert pyarrow.parquet.read_table(tmp_path / "fixed.parquet")["ENTRY_ID"].to_pylist() == [4_100_000_002]
