"""Records as an Arrow stream."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from . import _native
from ._errors import Error
from ._report import Report, parse_report

if TYPE_CHECKING:
    from typing import Self

    import pyarrow


class Reader:
    """What `read` gives. Any consumer of the Arrow PyCapsule interface takes it, with no copy.

    Each consumer, and each query, reads the inputs from the start. A fault reaches a consumer as a message,
    which it raises as an exception of its own; a `with` block turns that back into a `copycast.Error`.
    """

    __module__ = "copycast"

    def __init__(self, native: _native.Reader) -> None:
        self._native = native

    def __arrow_c_schema__(self) -> object:
        return self._native.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A new pass over the inputs. As the interface allows, a consumer must do its own casting."""
        return self._native.stream()

    @property
    def report(self) -> Report | None:
        """The counts of the last pass that reached the end or a fault."""
        summary = self._native.report()
        return parse_report(*summary) if summary else None

    @property
    def error(self) -> Error | None:
        """The fault, if any, that ended that pass."""
        return self._native.error()

    @property
    def schema(self) -> pyarrow.Schema:
        """Needs pyarrow."""
        import pyarrow

        return pyarrow.schema(self)

    def read_all(self) -> pyarrow.Table:
        """Every row. Needs pyarrow."""
        with self._raising_own_errors():
            return self._batches().read_all()

    def __iter__(self) -> Iterator[pyarrow.RecordBatch]:
        """The batches in record order; the rows before a fault come before it. Needs pyarrow."""
        with self._raising_own_errors():
            yield from self._batches()

    def close(self) -> None:
        """Let go of the inputs. A pass that has begun goes on."""
        self._native.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, raised: BaseException | None, traceback: object) -> None:
        self.close()
        self._raise_behind(raised)

    def _batches(self) -> pyarrow.RecordBatchReader:
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self)

    @contextmanager
    def _raising_own_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as raised:
            self._raise_behind(raised)
            raise

    def _raise_behind(self, raised: BaseException | None) -> None:
        """Raises our fault, if it is what a consumer's exception quotes."""
        error = self.error
        if error and raised and not isinstance(raised, Error) and error.reason in str(raised):
            raise error from None
