# Sourced from the project's root: makes .venv hold tests/requirements.txt, and activates it.
if ! cmp -s tests/requirements.txt .venv/requirements.txt; then
    python3 -m venv .venv
    .venv/bin/pip install --quiet --requirement tests/requirements.txt
    cp tests/requirements.txt .venv/requirements.txt
fi
# Many clusters still run Spark 3.5, which cannot share an environment with Spark 4.
if [[ ! -x .venv/spark35/bin/spark-submit ]]; then
    python3 -m venv .venv/spark35
    .venv/spark35/bin/pip install --quiet pyspark==3.5.6
fi
source .venv/bin/activate
