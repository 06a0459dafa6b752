import signal

import pytest
from mock_store import refusal
from running import AS_ORDERS, BAD_RECORD, LEDGER, ROOT, run, start, text_layout, text_records, write

BY_STATE = ["--partition-by", "ENTRY-STATE", "--to", "csv"]
BY_CURRENCY = ["--partition-by", "CCY", "--to", "csv"]


def contents(store):
    return {key: store.get(key) for key in store.listing()}


@pytest.mark.parametrize("options", [["--split"], ["--split", "--max-file-size", "1MB"]])
def test_a_folder_has_the_files_of_a_local_one_and_a_marker(store, tmp_path, options):
    for out in [tmp_path / "out", store.url("out/"), store.url("out")]:
        run(store, "convert", *AS_ORDERS, ROOT / "testdata/orders.dat", *options, "--overwrite", "-o", out)
    local = {str(path.relative_to(tmp_path)): path.read_bytes() for path in tmp_path.rglob("*.parquet")}
    assert len(local) == 3
    assert (contents(store), store.open_uploads()) == ({**local, "out/_SUCCESS": b""}, [])


def test_keys_that_are_not_ascii_are_spelled_as_on_a_disk(store, tmp_path):
    (tmp_path / "k.cpy").write_text("       01 R. 05 K PIC X(4). 05 N PIC 9.\n")
    (tmp_path / "k.dat").write_bytes("KÖLN1A/B 2a b 350% 4".encode("cp037"))
    words = [
        "-c",
        tmp_path / "k.cpy",
        tmp_path / "k.dat",
        "--recfm",
        "F",
        "--codepage",
        "37",
        "--partition-by",
        "K",
    ]
    for _ in range(2):
        run(store, "convert", *words, "--to", "csv", "--overwrite", "-o", store.url("out"))
    files = [f"out/K={key}/part-00000.csv" for key in ["50%25", "A%2FB", "KÖLN", "a b"]]
    assert store.listing() == [*files, "out/_SUCCESS"]


def test_nothing_shows_until_every_part_is_up_and_the_marker_comes_last(mock):
    write(mock, "out", *BY_CURRENCY)
    steps = [request for request in mock.requests if request.completes or (request.is_part and request.body)]
    assert [step.completes for step in steps] == sorted(step.completes for step in steps)
    assert [request.key for request in mock.requests if request.method != "HEAD"][-1] == "out/_SUCCESS"


def test_a_folder_is_replaced_whole_only_on_request_and_only_by_a_good_run(store):
    store.put("out2/keep.csv", b"keep")
    write(store, "out", *BY_CURRENCY)
    before = contents(store)
    assert "already exists" in write(store, "out", *BY_STATE, status=2)
    write(store, "out", *BY_STATE, "--overwrite", content=LEDGER + BAD_RECORD, status=1)
    assert (contents(store), store.open_uploads()) == (before, [])
    write(store, "out", *BY_STATE, "--overwrite")
    states = [f"out/ENTRY_STATE={state}/part-00000.csv" for state in "NPR"]
    assert store.listing() == [*states, "out/_SUCCESS", "out2/keep.csv"]


@pytest.mark.parametrize(
    "key", ["notes.txt", "customers.csv", "q1/sales.csv", "K=1/part-00000-5f3a.c000.csv"]
)
def test_a_folder_that_holds_other_things_is_never_replaced(mock_s3, key):
    mock_s3.put(f"out/{key}", b"keep")
    assert f"holds {key}, which copycast did not write" in write(
        mock_s3, "out", *BY_STATE, "--overwrite", status=2
    )
    assert contents(mock_s3) == {f"out/{key}": b"keep"}


@pytest.mark.parametrize(
    "key", ["budget.csv", "budget.parquet", "backup/part-00000.csv", "CCY=EUR/part-00000.old.csv"]
)
def test_a_file_that_is_put_beside_ours_is_never_deleted(mock_s3, key):
    write(mock_s3, "out", *BY_CURRENCY)
    mock_s3.put(f"out/{key}", b"keep")
    before = contents(mock_s3)
    assert f"holds {key}, which" in write(mock_s3, "out", *BY_STATE, "--overwrite", status=2)
    assert contents(mock_s3) == before


def test_tables_in_another_style_of_name_are_replaced(mock_s3):
    orders = [*AS_ORDERS, ROOT / "testdata/orders.dat", "--split", "--overwrite", "-o", mock_s3.url("out")]
    run(mock_s3, "convert", *orders, "--names", "lower", "--strip-prefix", "FILE")
    assert "out/trailer.parquet" in mock_s3.listing()
    run(mock_s3, "convert", *orders)
    assert len(mock_s3.listing()) == 4 and "out/FILE_TRAILER.parquet" in mock_s3.listing()


def test_neither_a_bucket_nor_an_object_is_a_folder(mock_s3):
    mock_s3.put("out", b"keep")
    assert "is not a folder" in write(mock_s3, "out", *BY_STATE, "--overwrite", status=2)
    assert "all of s3://lake/" in write(mock_s3, "", *BY_STATE, "--overwrite", status=2)


def refuse_to_complete(store, part_of_key):
    store.interfere = lambda request: (
        request.completes and part_of_key in request.key and refusal(403, "Denied")
    )


def test_a_failed_commit_takes_back_what_it_has_shown(mock):
    refuse_to_complete(mock, "=P")
    write(mock, "out", *BY_STATE, status=3)
    assert (mock.listing(), mock.open_uploads()) == ([], [])


def test_a_commit_that_fails_before_it_has_replaced_a_file_leaves_the_previous_folder(mock):
    write(mock, "out", *BY_CURRENCY)
    before = contents(mock)
    refuse_to_complete(mock, "=P")
    assert "the previous folder is whole" in write(mock, "out", *BY_STATE, "--overwrite", status=3)
    assert (contents(mock), mock.open_uploads()) == (before, [])


def test_a_commit_that_fails_later_leaves_no_new_file_and_no_marker(mock):
    write(mock, "out", *BY_STATE)
    before = contents(mock)
    refuse_to_complete(mock, "=P")
    assert "incomplete" in write(mock, "out", *BY_STATE, "--overwrite", content=LEDGER * 2, status=3)
    assert contents(mock) == {key: content for key, content in before.items() if "=P" in key}


def test_a_signal_during_the_commit_lets_it_finish(mock_s3):
    process = start(mock_s3, "convert", *AS_ORDERS, "-", "--split", "-o", mock_s3.url("out"))
    mock_s3.interfere = lambda request: request.completes and process.send_signal(signal.SIGTERM)
    process.communicate((ROOT / "testdata/orders.dat").read_bytes(), timeout=60)
    assert len(mock_s3.listing()) == 4 and "out/_SUCCESS" in mock_s3.listing()


def test_many_open_files_wait_on_disk_and_lose_nothing(mock_s3, tmp_path):
    kinds = b"AAABCDEFGHIJKLMN"
    records = text_records(64_000, kinds)
    command = [
        "convert",
        *text_layout(tmp_path),
        "-",
        "--partition-by",
        "KIND",
        "--to",
        "csv",
        "-o",
        "s3://lake/o",
    ]
    mock_s3.environment["TMPDIR"] = str(tmp_path / "absent")
    assert "TMPDIR" in run(mock_s3, *command, stdin=b"".join(records), status=3)
    assert (mock_s3.listing(), mock_s3.open_uploads()) == ([], [])
    mock_s3.environment["TMPDIR"] = str(tmp_path)
    run(mock_s3, *command, stdin=b"".join(records))
    for kind in set(kinds):
        expected = b"BODY\n" + b"".join(record[1:] + b"\n" for record in records if record[0] == kind)
        assert mock_s3.get(f"o/KIND={kind:c}/part-00000.csv") == expected
