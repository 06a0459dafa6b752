"""The tests run against the installed package, and hold it to the command that COPYCAST names."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pytest

sys.path.append(str(Path(__file__).parents[2] / "scripts" / "bench"))
sys.path.append(str(Path(__file__).parents[2] / "tests" / "manual"))


@pytest.fixture(scope="session")
def command():
    """Runs the command line, and gives what it printed."""
    binary = os.environ.get("COPYCAST") or pytest.fail("set COPYCAST to the path of the copycast binary")
    return lambda *words: subprocess.run([binary, *map(str, words)], check=True, capture_output=True).stdout


@dataclass
class Workload:
    data: Path
    options: dict
    rows: int
    totals: dict
    command_line_table: pa.Table

    def check(self, table):
        """The rows are the command line's, and the totals are those that went into the data."""
        from measure import leaves, total

        table = table.cast(self.command_line_table.schema)
        assert table.num_rows == self.rows
        assert table.equals(self.command_line_table)
        columns = leaves("", table.to_struct_array().combine_chunks())
        assert {name: total(column) for name, column in columns} == self.totals


@pytest.fixture(scope="session", params=["ledger", "orders", "segments"])
def workload(request, tmp_path_factory, command):
    import workloads

    folder = tmp_path_factory.mktemp(request.param)
    workloads.write(request.param, folder, 1, seed=1)
    data, copybook, facts = (folder / f"{request.param}.{ending}" for ending in ("dat", "cpy", "json"))
    facts, options = json.loads(facts.read_text()), {"copybook": [str(copybook)]}
    for flag, value in zip(facts["args"][::2], facts["args"][1::2], strict=True):
        options.setdefault(flag.removeprefix("--"), []).append(value)
    stream = command("convert", "-c", copybook, *facts["args"], data, "--to", "arrow-stream", "-o", "-")
    return Workload(data, options, facts["rows"], facts["totals"], pa.ipc.open_stream(stream).read_all())


class Stock:
    """Records of a number and a name, in code page 37."""

    def __init__(self, folder):
        self.folder, self.copybook, self.data = folder, folder / "stock.cpy", folder / "stock.dat"
        self.describe("05 QTY PIC 9(6). 05 PART PIC X(4).")
        self.options = {"copybook": self.copybook, "recfm": "F", "codepage": 37}
        self.write(3)

    def describe(self, entries):
        lines = f"01 STOCK. {entries}".split(".")[:-1]
        self.copybook.write_text("".join(f"       {line.strip()}.\n" for line in lines))

    def write(self, count, bad=None, word=b""):
        """Record N holds N, unless it is the bad one."""
        texts = ("00?000NUT " if number == bad else f"{number:06}BOLT" for number in range(1, count + 1))
        self.data.write_bytes(b"".join(word + text.encode("cp037") for text in texts))


@pytest.fixture
def stock(tmp_path):
    return Stock(tmp_path)


@pytest.fixture(scope="session")
def spark(tmp_path_factory, s3_endpoint):
    """Two executors, in processes of their own."""
    if not shutil.which("java") and "JAVA_HOME" not in os.environ:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("skipping Spark, as there is no Java")
    import copycast.spark
    import pyspark
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    # The workers keep their folders under SPARK_HOME, which should not be the installed package.
    home = folder / "home"
    home.mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
    environment = {"SPARK_HOME": str(home), "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    # With an endpoint and static keys, no request can go to a cloud or to a metadata address.
    environment |= {"AWS_ENDPOINT_URL": s3_endpoint, "AWS_REGION": "us-east-1"}
    environment |= {"AWS_ACCESS_KEY_ID": "DUMMYKEYID0000000000", "AWS_SECRET_ACCESS_KEY": "dummy-secret"}
    # These runs are too short for the optimising compiler to pay.
    quick = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.task.maxFailures": "1",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.driver.extraJavaOptions": quick,
        "spark.executor.extraJavaOptions": quick,
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in environment.items():
            patch.setenv(name, value)
        session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    if int(pyspark.__version__.split(".")[0]) >= 4:
        copycast.spark.register(session)
    yield session
    session.stop()
