#!/usr/bin/env python3
"""Fails if a crate that copycast builds or tests with cannot be taken under permissive licences alone.

With --notices-of, prints the licences that must go with a build of that package instead.
"""

import argparse
import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from license_expression import Licensing

PERMISSIVE = {
    "0BSD",
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "bzip2-1.0.6",
    "CC0-1.0",
    "CDLA-Permissive-2.0",
    "ISC",
    "MIT",
    "MIT-0",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
}


def is_permissive(expression: str | None) -> bool:
    if not expression:
        return False
    licensing = Licensing()
    # Old manifests have a slash for OR.
    parsed = licensing.parse(expression.replace("/", " OR "))
    verdicts = {
        licence: licensing.TRUE if str(licence) in PERMISSIVE else licensing.FALSE
        for licence in parsed.get_symbols()
    }
    return bool(parsed.subs(verdicts, simplify=True) == licensing.TRUE)


def cargo(*words: str) -> str:
    return subprocess.check_output(["cargo", *words, "--locked"], text=True)


def print_notices(package: str, crates: list[dict[str, Any]]) -> None:
    tree = cargo("tree", f"--package={package}", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    tables = Path(__file__).parents[1] / "src/codepage/tables/LICENSE"
    # Most crates share a few texts, and each is printed once.
    users = defaultdict(list, {tables.read_text().strip(): ["The code page tables"]})
    for crate in crates:
        if crate["source"] and (crate["name"], crate["version"]) in linked:
            for text in licence_texts(crate):
                users[text].append(f"{crate['name']} {crate['version']}")
    print("copycast includes Rust's standard library (MIT OR Apache-2.0), and the following.")
    for text, names in users.items():
        print(f"\n{'=' * 80}\n{', '.join(names)}\n{'=' * 80}\n\n{text}")


def licence_texts(crate: dict[str, Any]) -> list[str]:
    """Those at any depth, since a crate can bring a C library along."""
    files = [file for file in sorted(Path(crate["manifest_path"]).parent.rglob("*")) if file.is_file()]
    named = [file for file in files if re.match("LICEN[CS]E|NOTICE|COPYRIGHT", file.name.upper())]
    # Beside a LICENSE, COPYING is the other choice of a dual licence, which we do not take.
    chosen = named or [file for file in files if file.name == "COPYING"]
    texts = [file.read_text(errors="replace").strip() for file in chosen]
    stated = (
        f"Under {crate['license']}, by {', '.join(crate['authors']) or 'its authors'}: {crate['repository']}"
    )
    return list(dict.fromkeys(texts)) or [stated]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--notices-of", metavar="PACKAGE")
    package = parser.parse_args().notices_of
    crates = json.loads(cargo("metadata", "--all-features", "--format-version=1"))["packages"]
    if package:
        print_notices(package, crates)
        return 0
    refused = [crate for crate in crates if not is_permissive(crate["license"])]
    for crate in refused:
        print(f"{crate['name']} {crate['version']} is under {crate['license']}", file=sys.stderr)
    print(f"{len(crates) - len(refused)} of {len(crates)} crates have permissive licences")
    return 1 if refused else 0


if __name__ == "__main__":
    sys.exit(main())
