"""Spark's options as flags, which needs no Spark."""

import os

import pytest
from copycast import UsageError
from copycast._spark_options import SparkOptions


def test_options_repeat_by_number_or_as_json():
    options = {
        "where.10": "C",
        "where.9": "B",
        "where": '["A", "Z"]',
        "When": '{"X": "Y = 1"}',
        "with_": "raw",
    }
    assert SparkOptions(options).flags == [
        ("when", "X: Y = 1"),
        ("where", "A"),
        ("where", "Z"),
        ("with", "raw"),
        ("where", "B"),
        ("where", "C"),
    ]
    with pytest.raises(UsageError, match="where starts like JSON"):
        SparkOptions({"where": '["A",'})


def test_masks_of_both_kinds_must_be_numbered():
    with pytest.raises(UsageError, match="number them"):
        SparkOptions({"use_redefine": "*", "skip-redefine": "B"})
    flags = SparkOptions({"skip_redefine.2": "B", "use_redefine.1": "*"}).flags
    assert flags == [("use_redefine", "*"), ("skip_redefine", "B")]


def test_inputs_get_names_that_hold_on_every_machine():
    options = SparkOptions({"paths": '["a.dat", "file:///data/b%20c.dat", "s3a://lake/d.dat"]'})
    assert options.take_inputs() == [os.path.abspath("a.dat"), "/data/b c.dat", "s3://lake/d.dat"]
    for options, message in [({"path": "hdfs://node/a.dat"}, "Hadoop"), ({}, "no input")]:
        with pytest.raises(UsageError, match=message):
            SparkOptions(options).take_inputs()
