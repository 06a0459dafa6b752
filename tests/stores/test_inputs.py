import gzip
import threading

import pytest
from mock_store import SECRET, refusal
from running import AS_LEDGER, LEDGER, LEDGER_ROWS, ROOT, as_csv, rows, run, text_layout, text_records

LINES = LEDGER_ROWS.splitlines(keepends=True)


def test_an_object_gives_the_rows_of_the_file(store):
    assert rows(store, store.put("in/a b+%41[1].dat", LEDGER)) == LEDGER_ROWS


def test_prefixes_and_globs_give_their_visible_objects_once_in_order(store):
    keys = ["in/a.dat", "in/day/c.dat", "in/day.dat", "in/z.bin", "in/_SUCCESS", "in/_tmp/d.dat", "in2/e.dat"]
    for number, key in enumerate(keys):
        store.put(key, LEDGER[80 * number :][:80])
    store.put("in/day/", b"")
    for name, numbers in {
        "in": [0, 1, 2, 3],
        "in/": [0, 1, 2, 3],
        "in/**/*": [0, 1, 2, 3],
        "in/*.dat": [0, 2],
        "in/day.dat*": [2],
        "in/d*/": [1],
        "*/?.dat": [0, 6],
        "in/_*": [4, 5],
        "": [0, 1, 2, 3, 6],
    }.items():
        assert rows(store, store.url(name)) == b"".join(LINES[number] for number in numbers), name


def test_objects_mix_with_files_and_may_be_compressed_or_empty(store):
    inputs = [store.put("a", gzip.compress(LEDGER)), store.put("b", b""), ROOT / "testdata/ledger.dat"]
    assert rows(store, *inputs) == LEDGER_ROWS * 2


def test_the_copybook_may_be_an_object(s3):
    copybook = s3.put("ledger.cpy", (ROOT / "schemas/ledger.cpy").read_bytes())
    assert run(s3, "convert", "-c", copybook, s3.put("a", LEDGER), "--to", "jsonl", "-o", "-") == LEDGER_ROWS


def test_ranges_are_fetched_side_by_side_once_each_and_used_in_order(mock, tmp_path):
    records, overtaken, waits = text_records(12_000), threading.Event(), []

    def delay_one_range(request):
        if request.span and request.span[0] <= 6_000_000 < request.span[1]:
            waits.append(overtaken.wait(20))
        elif request.span and request.span[0] > 6_000_000:
            overtaken.set()

    mock.interfere = delay_one_range
    url = mock.put("a", b"".join(records))
    assert run(mock, "convert", *text_layout(tmp_path), url, "--to", "csv", "-o", "-") == as_csv(records)
    assert waits == [True]
    assert sum(request.span[1] - request.span[0] for request in mock.requests if request.span) == 12_000_000


@pytest.mark.parametrize(
    "command", [["head"], ["inspect", "--record", "1"], ["head", "--skip-bytes", "60000000"]]
)
def test_a_look_at_a_large_object_fetches_little_of_it(mock_s3, command):
    run(mock_s3, *command, *AS_LEDGER, mock_s3.put("a", LEDGER * 12_500))
    assert sum(request.span[1] - request.span[0] for request in mock_s3.requests if request.span) < 25_000_000


@pytest.mark.parametrize("change", ["replaced", "replaced unnoticed by the store", "removed"])
def test_an_object_that_changes_during_the_read_is_an_error(mock, change):
    def change_it(request):
        if request.span and request.span[0] > 0:
            with mock.lock:
                mock.put("a", (LEDGER[80:] + LEDGER[:80]) * 100)
                if change == "removed":
                    del mock.objects["a"]
                    return refusal(404, "NoSuchKey")
            if "unnoticed" in change:
                del request.headers["if-match"]

    mock.interfere = change_it
    assert f"was {change.split()[0]} while it was being read" in rows(
        mock, mock.put("a", LEDGER * 100), status=3
    )


def test_a_busy_store_and_a_cut_connection_are_ridden_out(mock):
    troubles = ["cut", "busy", "cut"]

    def trouble(request):
        if request.span and troubles:
            if troubles.pop() == "busy":
                return refusal(503, "SlowDown")
            status, headers, body = mock.answer(request)
            return status, {**headers, "Content-Length": len(body)}, body[:1001]

    mock.interfere = trouble
    assert rows(mock, mock.put("a", LEDGER)) == LEDGER_ROWS
    assert not troubles


def test_a_failed_read_is_not_blamed_on_the_compression(mock_s3):
    url = mock_s3.put("a.gz", gzip.compress(LEDGER * 100, 0))
    mock_s3.interfere = lambda request: request.span and request.span[0] and refusal(403, "ExpiredToken")
    assert "access is refused (HTTP 403 ExpiredToken)" in rows(mock_s3, url, status=3)


def test_what_is_missing_is_named(store):
    assert f"cannot read {store.url('a')}: no such object or prefix" in rows(store, store.url("a"), status=3)
    assert "no object matches" in rows(store, store.url("*.dat"), status=3)


def test_a_missing_bucket_is_named(s3):
    assert "no such bucket" in rows(s3, "s3://absent/a", status=3)


def test_reading_an_object_needs_no_right_to_list(mock):
    mock.interfere = lambda request: not request.key and refusal(403, "AccessDenied")
    assert rows(mock, mock.put("a", LEDGER)) == LEDGER_ROWS


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (refusal(403, "AccessDenied"), "access is refused (HTTP 403 AccessDenied)"),
        (refusal(400, "BadDigest"), "the store answers HTTP 400"),
        ((301, {}, b""), "another region"),
        (None, "cannot be reached: Connection refused"),
    ],
)
def test_failures_are_explained_without_secrets(mock, tmp_path, answer, words):
    mock.interfere = lambda request: answer
    if answer is None:
        mock.close()
    message = run(mock, "check", *AS_LEDGER, mock.url("a"), "--report", tmp_path / "report.json", status=3)
    assert words in message
    assert SECRET not in message + (tmp_path / "report.json").read_text()


def test_a_store_that_never_answers_is_given_up(mock_s3):
    over = threading.Event()
    mock_s3.interfere = lambda request: over.wait(60) and None
    mock_s3.environment["AWS_TIMEOUT"] = "100ms"
    assert "the store does not answer" in rows(mock_s3, mock_s3.url("a"), status=3)
    over.set()


def test_a_name_that_holds_a_secret_is_refused_and_not_repeated(mock_s3, tmp_path):
    report, name = tmp_path / "report.json", f"s3://id:{SECRET}@lake/a"
    for names in [[name], ["-", "--rejects", name], ["-", "-c", name]]:
        message = run(mock_s3, "check", *AS_LEDGER, *names, "--report", report, status=2)
        assert "environment variables" in message
        assert SECRET not in message + report.read_text()


def test_a_key_with_a_stray_line_break_is_an_error(mock_s3):
    mock_s3.environment["AWS_SESSION_TOKEN"] += "\r"
    assert "SESSION_TOKEN holds a line break" in rows(mock_s3, mock_s3.url("a"), status=3)
