"""The commands as functions."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, overload, runtime_checkable

from . import _native
from ._errors import UsageError
from ._options import Path, flags, names
from ._reader import Reader
from ._report import Report, parse_report

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import ConvertKeywords, EncodeKeywords, LayoutKeywords, ReadKeywords


@runtime_checkable
class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


def read(
    inputs: Path | Sequence[Path] | bytes | bytearray | memoryview, **options: Unpack[ReadKeywords]
) -> Reader:
    """Open files, folders, globs or URLs, or a file's content as bytes, for reading as Arrow batches.

    The copybook is compiled and the framing detected now. The records are decoded as they are consumed.
    """
    if isinstance(inputs, bytes | bytearray | memoryview):
        return Reader(_native.read_bytes(bytes(inputs), flags(options)))
    paths = names(inputs)
    return Reader(_native.read(paths, flags(options), can_repeat=not any(map(is_pipe, paths))))


def is_pipe(path: str) -> bool:
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def convert(inputs: Path | Sequence[Path], out: Path, **options: Unpack[ConvertKeywords]) -> Report:
    """Decode the inputs to `out`, which appears only if all goes well. Its ending, or `to`, sets the format."""
    return parse_report(*_native.convert(names(inputs), os.fsdecode(out), flags(options)))


def check(inputs: Path | Sequence[Path], **options: Unpack[ReadKeywords]) -> Report:
    """Decode every field of the inputs, keep nothing, and report."""
    return parse_report(*_native.check(names(inputs), flags(options)))


@overload
def layout(
    copybook: Path | Sequence[Path] | None = None, *, to: None = None, **options: Unpack[LayoutKeywords]
) -> dict[str, Any]: ...
@overload
def layout(
    copybook: Path | Sequence[Path] | None = None,
    *,
    to: str,
    sql_dialect: str | None = None,
    table: str | None = None,
    **options: Unpack[LayoutKeywords],
) -> str: ...
def layout(
    copybook: Path | Sequence[Path] | None = None,
    *,
    to: str | None = None,
    sql_dialect: str | None = None,
    table: str | None = None,
    **options: Unpack[LayoutKeywords],
) -> dict[str, Any] | str:
    """The compiled layout: `record_length`, and `fields` with their offsets and lengths.

    With `to` (table, json, plan, arrow, sql, xsd or mqedit), the text that `copycast layout --to` prints.
    """
    text = _native.layout(to or "json", flags({"copybook": copybook, **options}), sql_dialect, table)
    return text if to else dict(json.loads(text))


def diff(old: Path, new: Path, **options: Unpack[LayoutKeywords]) -> dict[str, Any]:
    """What changed between two copybooks, as `copycast diff --to json` prints it. See its `alike`."""
    return dict(json.loads(_native.diff(os.fsdecode(old), os.fsdecode(new), flags(options))))


def verify(
    inputs: Path | Sequence[Path], against: Path, **options: Unpack[ConvertKeywords]
) -> dict[str, Any]:
    """Compare an output with its inputs, given the options of the `convert` that wrote it.

    Returns what `copycast verify --to json` prints. Rows that differ raise nothing: see its `verified`.
    """
    return dict(json.loads(_native.verify(names(inputs), os.fsdecode(against), flags(options))))


def sniff(inputs: Path | Sequence[Path], **options: Unpack[ReadKeywords]) -> dict[str, Any]:
    """What the first input is, and the options that read it, as `copycast sniff --to json` prints them.

    An input that does not fit raises nothing: see its `verdict`.
    """
    return dict(json.loads(_native.sniff(names(inputs), flags(options))))


def encode(rows: ArrowStream | Path | Sequence[Path], out: Path, **options: Unpack[EncodeKeywords]) -> Report:
    """Write rows as records to `out`, which appears only if all goes well.

    The rows are a table, a frame or any other Arrow stream, or else files of Parquet, Arrow, CSV or JSONL.
    """
    if isinstance(rows, ArrowStream):
        stream = with_standard_types(rows).__arrow_c_stream__()
        summary = _native.encode_stream(stream, os.fsdecode(out), flags(options))
    elif isinstance(rows, str | os.PathLike) or (
        isinstance(rows, Sequence) and all(isinstance(it, str | os.PathLike) for it in rows)
    ):
        summary = _native.encode(names(rows), os.fsdecode(out), flags(options))
    else:
        raise UsageError(f"the rows cannot be a {type(rows).__name__}; give an Arrow stream, or paths")
    return parse_report(*summary)


def with_standard_types(rows: ArrowStream) -> ArrowStream:
    """Polars exports two of its types in forms that Arrow's C interface does not have."""
    polars = sys.modules.get("polars")
    if polars and isinstance(rows, polars.DataFrame):
        rows = rows.cast({polars.Null: polars.String, polars.Int128: polars.Decimal(38, 0)})
    return rows
