"""A small run of the score that the manual gives."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts/trust/score.py"


def test_no_file_is_silently_wrong_and_no_sound_one_gets_a_warning():
    command = [sys.executable, "-B", SCRIPT, os.environ["COPYCAST"], "--files", "280", "--no-sniff"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
