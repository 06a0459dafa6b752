import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pages import ROOT


@pytest.fixture
def run(tmp_path):
    """Runs a block of the manual in a copy of the examples, with the command on the path."""
    for folder in ["schemas", "testdata"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = os.pathsep.join([str(Path(os.environ["COPYCAST"]).resolve().parent), os.environ["PATH"]])
    own = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}

    def run_block(language, code, environment=None, status=0):
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command,
            check=False,
            cwd=tmp_path,
            env=own | {"PATH": path} | (environment or {}),
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, code + done.stderr
        return done.stdout

    return run_block
