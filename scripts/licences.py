#!/usr/bin/env python3
"""Fails if a crate that copycast builds or tests with cannot be taken under permissive licences alone."""

import json
import subprocess
import sys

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


def main() -> int:
    command = ["cargo", "metadata", "--locked", "--all-features", "--format-version=1"]
    crates = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["packages"]
    refused = [crate for crate in crates if not is_permissive(crate["license"])]
    for crate in refused:
        print(f"{crate['name']} {crate['version']} is under {crate['license']}", file=sys.stderr)
    print(f"{len(crates) - len(refused)} of {len(crates)} crates have permissive licences")
    return 1 if refused else 0


if __name__ == "__main__":
    sys.exit(main())
