"""The exceptions. Their details are plain attributes, so they survive pickling."""

import builtins


class Error(Exception):
    """Any failure. `str()` gives the command line's message, and what is not known of it is None."""

    __module__ = "copycast"

    reason: str
    """What is wrong, without the place or the advice."""
    file: str | None = None
    """The data file or the copybook at fault."""
    line: int | None = None
    """The line of a copybook or a config file, from 1."""
    record: int | None = None
    """The record within its file, from 1."""
    offset: int | None = None
    """The byte offset in the file, from 0."""
    field: str | None = None
    """The COBOL name of the field."""
    bytes: builtins.bytes = b""
    """The bytes at fault."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.reason = message


class DataError(Error, ValueError):
    """The data disagrees with the layout or the options."""

    __module__ = "copycast"


class LayoutError(Error, ValueError):
    """The copybook cannot be understood."""

    __module__ = "copycast"


class UsageError(Error, ValueError):
    """The options are wrong, or contradict each other."""

    __module__ = "copycast"


class FileError(Error, OSError):
    """A file or an object could not be read or written."""

    __module__ = "copycast"
