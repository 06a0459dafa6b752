"""Every block of the manual runs, in a folder that holds the files that it names."""

import re
import shutil
import sys

import pytest
from pages import PAGES, ROOT, blocks

sys.path.append(str(ROOT / "tests/sources"))
from host_bytes import ims_unload, rdw

# The tutorials are in test_walkthroughs.py, and Spark's page is tested where there is a cluster.
ELSEWHERE = ["docs/tutorial.md", "docs/tutorial-lake.md", "docs/spark.md"]
# Lines that install, build or benchmark, and one that has no real credentials.
NOT_RUN = re.compile(r"^(cargo|pip|tar|scripts/\S+|export AWS_\S+)( .*)?$", re.MULTILINE)

FILES = {
    "payroll.pli": " DCL 1 PAY_REC, 2 NAME CHAR(8), 2 GROSS FIXED DEC(7,2);\n",
    "orders.ul": "IMAGE HEADER\n KIND IS STRING LEN 4\nEND IMAGE\nIMAGE BODY\n QTY IS BINARY LEN 4\nEND IMAGE\n",
    "syspunch.txt": "LOAD DATA INTO TABLE ACCOUNTS (ID POSITION(1:4) CHAR(4), BALANCE POSITION(5:8) DECIMAL)\n",
    "accounts.sql": "CREATE TABLE ACCOUNTS (ID CHAR(4) NOT NULL, BALANCE DECIMAL(7,2) NOT NULL);\n",
    "summary.cpy": "       05 ACCOUNT PIC X(3).\n",
    "detail.cpy": "       05 AMOUNT PIC 99.\n",
    "auth.dbd": " DBD NAME=AUTH\n SEGM NAME=PAUTSUM,PARENT=0,BYTES=3\n SEGM NAME=PAUTDTL,PARENT=PAUTSUM,BYTES=2\n",
    "nightly.toml": 'copybook = "ledger.cpy"\nto = "delta"\n',
}
# What a page takes for granted.
BEFORE = {
    "README.md": "cp ledger.cpy layout.cpy; cp ledger.dat extract.dat",
    "docs/diagnosing.md": "gzip --keep orders.dat",
    "docs/encoding.md": """copycast convert -c ledger.cpy ledger.dat -o ledger.parquet
        copycast convert --config testdata/orders.toml orders.dat -o orders.csv""",
    "docs/mfs-and-images.md": """copycast generate -c stock.mfs --root STKOUT --recfm ims -n 5 -o messages.dat
        copycast generate -c orders.ul --root HEADER,BODY -n 5 -o orders.dat --overwrite""",
    "docs/object-storage.md": """copycast generate -c ledger.cpy -n 5 -o s3://extracts/ledger/2026-03-02.dat.gz""",
    "docs/operations.md": """printf '\\134' | dd of=ledger.dat conv=notrunc
        copycast check -c ledger.cpy ledger.dat --on-error skip --rejects bad.jsonl
        sed -i 's/"record_hex":"5c/"record_hex":"f4/' bad.jsonl""",
    "docs/performance.md": "printf '       01 R PIC 9.\\n' > yours.cpy",
    "docs/pli.md": "copycast generate -c payroll.pli -n 5 -o payroll.dat",
    "docs/unloads.md": "copycast generate -c syspunch.txt --ddl accounts.sql -n 5 -o sysrec.dat",
    "docs/verifying.md": """copycast convert -c ledger.cpy ledger.dat -o ledger.parquet
        copycast convert --config nightly.toml ledger.dat --load-id 2026-03-02 -o lake/ledger""",
}


def script_of(page, language):
    return "".join(code for its_language, code in blocks(page) if its_language == language)


@pytest.mark.parametrize("page", [page for page in PAGES if page not in ELSEWHERE and blocks(page)])
def test_the_blocks_of_a_page_run(page, run, tmp_path, s3):
    for file in [*ROOT.glob("schemas/*"), *ROOT.glob("testdata/*.dat")]:
        shutil.copy(file, tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    segments = [("PAUTSUM", "ONE"), ("PAUTDTL", "01")]
    (tmp_path / "auth.unload").write_bytes(rdw(*ims_unload(["PAUTSUM", "PAUTDTL"], segments)))
    (tmp_path / "job.toml").write_text(script_of(page, "toml"))

    script = f"{BEFORE.get(page, '')}\n{NOT_RUN.sub('', script_of(page, 'sh'))}"
    if script_of(page, "toml"):
        script += "copycast convert --config job.toml orders.dat -o orders\n"
    run("sh", re.sub(r"\b(s3|gs|az)://", lambda store: s3.url(), script), s3.environment)
    run("python", script_of(page, "python"))
