"""A real compiler agrees with copycast, in both directions. COPYCAST names the binary."""

import os
import shutil
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "scripts" / "gnucobol"))

from crosscheck import SETUPS, Batch

pytestmark = pytest.mark.skipif(
    not shutil.which("cobc") and os.environ.get("CI") != "true",
    reason="GnuCOBOL is not installed (Debian: gnucobol3)",
)


@pytest.fixture(scope="module", params=SETUPS)
def batch(request, tmp_path_factory):
    copycast = str(Path(os.environ["COPYCAST"]).resolve())
    batch = Batch(SETUPS[request.param], 1, 16, tmp_path_factory.mktemp(request.param), copycast)
    assert batch.value_count() > 500
    return batch


def test_copycast_reads_every_value_that_the_compiler_wrote(batch):
    assert batch.decoding_differences() == []


def test_the_compiler_finds_every_value_that_copycast_encoded(batch):
    assert batch.encoding_differences() == []
