# Sourced from the project's root: makes .venv hold tests/requirements.txt, and activates it.
if ! cmp -s tests/requirements.txt .venv/requirements.txt; then
    python3 -m venv .venv
    .venv/bin/pip install --quiet --requirement tests/requirements.txt
    cp tests/requirements.txt .venv/requirements.txt
fi
source .venv/bin/activate
