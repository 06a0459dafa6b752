"""usage: spark_reader.py FOLDER < QUERIES

Runs each line of SQL in whichever Spark is installed, and writes its rows to FOLDER/N.pickle, or the text of its
error. It imports nothing else, so that an old Spark can have an environment of its own.
"""

import pickle
import sys
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

settings = {
    "spark.ui.enabled": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.warehouse.dir": f"{sys.argv[1]}/warehouse",
    "spark.hadoop.parquet.page.verify-checksum.enabled": "true",
    # These runs are too short for the optimising compiler to pay.
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
for number, query in enumerate(sys.stdin):
    try:
        result = [row.asDict(recursive=True) for row in spark.sql(query).collect()]
    except (PySparkException, Py4JJavaError) as error:
        result = str(error)
    Path(sys.argv[1], f"{number}.pickle").write_bytes(pickle.dumps(result))
