"""The commands as functions."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _native
from ._options import Path, flags, names
from ._reader import Reader
from ._report import Report, parse_report

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import ConvertKeywords, LayoutKeywords, ReadKeywords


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
    copybook: Path | Sequence[Path] | None = None, *, to: str, **options: Unpack[LayoutKeywords]
) -> str: ...
def layout(
    copybook: Path | Sequence[Path] | None = None, *, to: str | None = None, **options: Unpack[LayoutKeywords]
) -> dict[str, Any] | str:
    """The compiled layout: `record_length`, and `fields` with their offsets and lengths.

    With `to` (table, json, plan, arrow, sql, xsd or mqedit), the text that `copycast layout --to` prints.
    """
    text = _native.layout(to or "json", flags({"copybook": copybook, **options}))
    return text if to else dict(json.loads(text))
