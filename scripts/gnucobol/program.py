"""One COBOL program for many layouts. It writes their records, or reads them and compares every value."""

from dataclasses import dataclass

from fields import Field, Scalar
from layouts import Item, Record


@dataclass
class Case:
    name: str
    root: Item
    records: list[Record]
    is_variable: bool


def _literal(value: Scalar) -> str:
    if isinstance(value, str):
        return f'"{value}"' if value else "SPACES"
    # The compiler's run-time never returns from moving the literal 0 to a binary item with P.
    return f"{value:f}" if value else "ZERO"


def _measuring(case: Case, target: str) -> list[str]:
    """The compiler's LENGTH miscounts a record with a variable table, so ask where its last item ends."""
    last = case.root.children[-1]
    first = f"{last.name} (1)" if last.occurs else last.name
    count = last.counter or (last.occurs[1] if last.occurs else 1)
    if not any(item.counter for item in case.root.walk()):
        return [f"MOVE LENGTH OF {case.root.name} TO {target}"]
    return [
        f"SET FIRST-AT TO ADDRESS OF {case.root.name}",
        f"SET LAST-AT TO ADDRESS OF {first}",
        f"COMPUTE {target} = LAST-NUMBER - FIRST-NUMBER",
        f"  + {count} * LENGTH OF {first}",
    ]


def _opening(case: Case, ending: str, mode: str) -> list[str]:
    """Fixed records are as long as the compiler finds the record to be with every table full."""
    counters = [(item.name, item.counts[1]) for item in case.root.walk() if item.counts]
    return [
        f"SET ADDRESS OF BYTES TO ADDRESS OF {case.root.name}",
        *(f"MOVE {most} TO {name}" for name, most in counters),
        *_measuring(case, "BYTE-COUNT"),
        f'MOVE "{case.name}.{ending}" TO FILE-PATH',
        f"OPEN {mode} {_kind(case)}-FILE",
    ]


def _kind(case: Case) -> str:
    return "VARIABLE" if case.is_variable else "FIXED"


def _writing(case: Case) -> list[str]:
    lines = _opening(case, "dat", "OUTPUT")
    for record in case.records:
        lines += ["MOVE SPACES TO BYTES (1:BYTE-COUNT)"]
        for reference, _, value in record.moves:
            lines += [f"MOVE {_literal(value)}", f"  TO {reference}"]
        if case.is_variable:
            lines += _measuring(case, "BYTE-COUNT")
        lines.append(f"PERFORM WRITE-{_kind(case)}")
    return [*lines, f"CLOSE {_kind(case)}-FILE"]


def _comparison(reference: str, storage: Field, value: Scalar) -> list[str]:
    if storage.kind != "edited":
        return [f"IF {reference} NOT =", f"  {_literal(value)}"]
    # The compiler edits the same number into the same item, and the characters must not change.
    return [
        f"MOVE {reference} (1:) TO FOUND",
        f"MOVE {_literal(value)} TO {reference}",
        f"IF {reference} (1:) NOT = FOUND",
    ]


def _reading(case: Case) -> list[str]:
    lines = _opening(case, "encoded", "INPUT")
    for number, record in enumerate(case.records, 1):
        lines.append(f"PERFORM READ-{_kind(case)}")
        if case.is_variable:
            lines += [*_measuring(case, "I"), "IF BYTE-COUNT NOT = I"]
            lines.append(f'  DISPLAY "record {number}: length of {case.root.name}" END-IF')
        for reference, storage, value in record.moves:
            lines += _comparison(reference, storage, value)
            lines += [f'  DISPLAY "record {number}: {reference}"', "ELSE ADD 1 TO AGREED END-IF"]
    return [
        *lines,
        f"READ {_kind(case)}-FILE AT END CONTINUE",
        f'  NOT AT END DISPLAY "{case.name} is too long" END-READ',
        f"CLOSE {_kind(case)}-FILE",
    ]


TEMPLATE = """\
IDENTIFICATION DIVISION.
PROGRAM-ID. CROSSCHECK.
ENVIRONMENT DIVISION.
INPUT-OUTPUT SECTION.
FILE-CONTROL.
SELECT FIXED-FILE ASSIGN USING FILE-PATH.
SELECT VARIABLE-FILE ASSIGN USING FILE-PATH.
DATA DIVISION.
FILE SECTION.
FD FIXED-FILE.
01 ONE-BYTE PIC X.
FD VARIABLE-FILE RECORD VARYING 1 TO 30000
  DEPENDING ON BYTE-COUNT.
01 VARIABLE-RECORD PIC X(30000).
WORKING-STORAGE SECTION.
01 FILE-PATH PIC X(40).
01 WANTED PIC X(5).
01 FOUND PIC X(40).
01 AGREED PIC 9(9) VALUE 0.
01 BYTE-COUNT PIC 9(5).
01 I PIC 9(5).
01 FIRST-AT POINTER.
01 FIRST-NUMBER REDEFINES FIRST-AT BINARY-C-LONG.
01 LAST-AT POINTER.
01 LAST-NUMBER REDEFINES LAST-AT BINARY-C-LONG.
{copies}
LINKAGE SECTION.
01 BYTES PIC X(30000).
PROCEDURE DIVISION.
ACCEPT WANTED FROM COMMAND-LINE
IF WANTED = "write"
{writing}
ELSE
{reading}
DISPLAY AGREED
END-IF
STOP RUN.
WRITE-FIXED.
PERFORM VARYING I FROM 1 BY 1 UNTIL I > BYTE-COUNT
  WRITE ONE-BYTE FROM BYTES (I:1)
END-PERFORM.
READ-FIXED.
PERFORM VARYING I FROM 1 BY 1 UNTIL I > BYTE-COUNT
  READ FIXED-FILE INTO BYTES (I:1)
END-PERFORM.
WRITE-VARIABLE.
WRITE VARIABLE-RECORD FROM BYTES (1:BYTE-COUNT).
READ-VARIABLE.
READ VARIABLE-FILE
MOVE VARIABLE-RECORD TO BYTES (1:BYTE-COUNT).
"""


def source(cases: list[Case]) -> str:
    """Run with `write`, or with `read`, which prints each difference and then how many values agree."""
    text = TEMPLATE.format(
        copies="\n".join(f'COPY "{case.name}.cpy".' for case in cases),
        writing="\n".join(line for case in cases for line in _writing(case)),
        reading="\n".join(line for case in cases for line in _reading(case)),
    )
    return "".join(f"       {line}\n" for line in text.splitlines())
