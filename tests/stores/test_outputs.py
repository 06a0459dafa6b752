import json
import signal

import pytest
from mock_store import SECRET, refusal
from running import (
    AS_LEDGER,
    BAD_RECORD,
    LEDGER,
    LEDGER_ROWS,
    ROOT,
    as_csv,
    rows,
    run,
    start,
    text_layout,
    text_records,
    wait_until,
    write,
)


def test_an_object_has_the_bytes_of_a_local_file(store, tmp_path):
    run(store, "convert", *AS_LEDGER, "-", "-o", tmp_path / "a.parquet", stdin=LEDGER)
    run(store, "convert", *AS_LEDGER, store.put("in", LEDGER), "-o", store.url("out/a.parquet"))
    assert store.get("out/a.parquet") == (tmp_path / "a.parquet").read_bytes()
    assert (store.listing(), store.open_uploads()) == (["in", "out/a.parquet"], [])


def test_encode_reads_and_writes_objects(s3):
    run(s3, "convert", *AS_LEDGER, "-", "-o", s3.url("a.parquet"), stdin=LEDGER)
    run(s3, "encode", *AS_LEDGER, s3.url("a.parquet"), "-o", s3.url("a.dat"))
    assert rows(s3, s3.url("a.dat")) == LEDGER_ROWS
    message = run(
        s3, "encode", *AS_LEDGER, s3.url("a.parquet"), "-o", s3.url("a.parquet"), "--overwrite", status=2
    )
    assert "would write over the input" in message


def test_a_large_object_goes_up_in_parts(store, tmp_path):
    records = text_records(18_000)
    run(store, "convert", *text_layout(tmp_path), "-", "-o", store.url("a.csv"), stdin=b"".join(records))
    assert store.get("a.csv") == as_csv(records)


def test_rejects_and_the_report_may_be_objects_even_empty_ones(store, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text(f'copybook = "{ROOT}/schemas/ledger.cpy"\nrejects = "{store.url("bad.jsonl")}"\n')
    options = ["--config", config, "--recfm", "F", "--codepage", "37", "--on-error", "skip"]
    for bad in [1, 0]:
        run(store, "check", *options, "-", "--report", store.url("run.json"), stdin=LEDGER + BAD_RECORD * bad)
        assert len(store.get("bad.jsonl").splitlines()) == bad
        assert json.loads(store.get("run.json"))["records"]["read"] == 100 + bad


def test_an_existing_object_is_replaced_only_on_request_and_only_by_a_good_run(store):
    store.put("a.jsonl", b"old")
    assert "already exists" in write(store, "a.jsonl", status=2)
    write(store, "a.jsonl", "--overwrite", content=LEDGER + BAD_RECORD, status=1)
    assert (store.get("a.jsonl"), store.open_uploads()) == (b"old", [])
    write(store, "a.jsonl", "--overwrite")
    assert store.get("a.jsonl") == LEDGER_ROWS


def test_an_object_that_appears_during_the_run_is_kept(mock):
    mock.interfere = lambda request: request.is_part and mock.put("a.jsonl", b"theirs") and None
    assert "it appeared during the run" in write(mock, "a.jsonl", status=3)
    assert (mock.get("a.jsonl"), mock.open_uploads()) == (b"theirs", [])


def test_a_bad_spell_at_the_end_of_a_run_is_ridden_out(mock_s3):
    refusals = [refusal(503, "SlowDown")] * 5

    def trouble(request):
        if request.method == "HEAD" and mock_s3.open_uploads() and refusals:
            return refusals.pop()

    mock_s3.interfere = trouble
    write(mock_s3, "a.jsonl")
    assert (mock_s3.get("a.jsonl"), refusals) == (LEDGER_ROWS, [])


def test_an_input_is_never_written_over(s3):
    url = s3.put("in/a.csv", LEDGER)
    for outputs in [
        ["-o", url],
        ["-o", url.replace("s3:", "s3a:")],
        ["-o", s3.url("in/"), "--partition-by", "CCY"],
        ["-o", s3.url("b.csv"), "--report", url],
    ]:
        message = run(s3, "convert", *AS_LEDGER, s3.url("in"), "--overwrite", *outputs, status=2)
        assert "would write over the input" in message
    assert "would both write" in write(s3, "b.csv", "--rejects", s3.url("b.csv"), status=2)
    assert (s3.listing(), s3.get("in/a.csv")) == (["in/a.csv"], LEDGER)


def test_a_refused_part_fails_the_run_and_leaves_nothing(mock, tmp_path):
    refusals = [refusal(403, "AccessDenied")]
    mock.interfere = lambda request: request.is_part and refusals and refusals.pop()
    content = b"".join(text_records(18_000))
    message = run(
        mock, "convert", *text_layout(tmp_path), "-", "-o", mock.url("a.csv"), stdin=content, status=3
    )
    assert f"cannot write {mock.url('a.csv')}: access is refused" in message and SECRET not in message
    assert (mock.listing(), mock.open_uploads()) == ([], [])


def test_a_missing_bucket_is_found_before_any_input_is_read(s3):
    process = start(s3, "convert", *AS_LEDGER, "-", "-o", "s3://absent/a.csv")
    assert process.wait(60) == 3
    assert b"no such bucket" in process.communicate()[1]


def test_overwriting_needs_only_the_right_to_write(mock):
    mock.interfere = lambda request: request.method in ("HEAD", "GET") and refusal(403, "AccessDenied")
    assert "--overwrite" in write(mock, "a.jsonl", status=3)
    write(mock, "a.jsonl", "--overwrite")
    assert mock.get("a.jsonl") == LEDGER_ROWS


@pytest.mark.parametrize("fatal", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("out", [["a.csv"], ["a", "--partition-by", "CCY"]])
def test_a_signal_aborts_every_upload(s3, fatal, out):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start(
        s3, "convert", *AS_LEDGER, "-", "--report", s3.url("run.json"), "-o", s3.url(out[0]), *out[1:]
    )
    signal.signal(signal.SIGINT, inherited)
    # A folder is begun once the framing is known, which takes more than a few records of an open pipe.
    process.stdin.write(LEDGER * 400)
    process.stdin.flush()
    wait_until(lambda: len(s3.open_uploads()) == 2)
    process.send_signal(fatal)
    assert process.wait(60) == -fatal
    process.communicate()
    assert (s3.listing(), s3.open_uploads()) == ([], [])
