"""Keywords to flags. The engine knows their names and checks their values."""

import operator
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import SupportsIndex

from ._errors import UsageError

Path = str | os.PathLike[str]
Flags = list[tuple[str, str]]


def flags(options: Mapping[str, object]) -> Flags:
    return [(name.rstrip("_"), text) for name, value in options.items() for text in texts(name, value)]


def texts(name: str, value: object) -> Iterator[str]:
    if isinstance(value, bool):
        yield str(value).lower()
    elif isinstance(value, str | os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, SupportsIndex):
        yield str(operator.index(value))
    elif isinstance(value, Mapping):
        yield from (f"{key}: {text}" for key, each in value.items() for text in texts(name, each))
    elif isinstance(value, list | tuple):
        # An empty `select` would otherwise mean every column.
        if not value and name in ("select", "root"):
            raise UsageError(f"{name} is empty; leave it out to take everything")
        yield from (text for each in value for text in texts(name, each))
    elif value is not None:
        kinds = "text, a whole number, a bool, a path, a list or a dict"
        raise UsageError(f"{name} cannot be a {type(value).__name__}; give {kinds}")


def names(inputs: Path | Sequence[Path]) -> list[str]:
    if isinstance(inputs, bytes | bytearray | memoryview) or hasattr(inputs, "read"):
        raise UsageError(
            f"the input cannot be a {type(inputs).__name__}; give a path, or give bytes to read()"
        )
    found = [os.fsdecode(each) for each in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    if not found:
        raise UsageError("the list of inputs is empty")
    return found
