#!/usr/bin/env python3
"""Write the invented records in testdata/, and beside them the values that they were written from.

It shares no code with copycast, so the .jsonl files are an independent expectation.
"""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from random import Random

TESTDATA = Path(__file__).parent.parent / "testdata"
FIRMS = [
    "Harbour Freight Co",
    "Café du Marché",
    "Northern Grain, Ltd",
    "Alpenmühle GmbH",
    "Riverside Print Works",
    "Cerámica del Sur",
]
PRICES = {"BOLT-M8": 35, "HINGE-STEEL": 420, "ROPE-20M": 1899, "PAINT-5L": 3450, "LADDER-3M": 12900}

Record = tuple[bytes, dict[str, object]]


def text(value: str, size: int, codec: str = "cp037") -> bytes:
    return value.ljust(size).encode(codec)


def packed(value: int, digits: int, plus: str = "c") -> bytes:
    return bytes.fromhex(f"{abs(value):0{digits | 1}}{'d' if value < 0 else plus}")


def zoned(value: int, digits: int, plus: int = 0xF0) -> bytes:
    plain = text(f"{abs(value):0{digits}}", digits)
    return plain[:-1] + bytes([plain[-1] & 0x0F | (0xD0 if value < 0 else plus)])


def with_rdw(record: bytes) -> bytes:
    return (len(record) + 4).to_bytes(2) + bytes(2) + record


def scaled(value: int, places: int) -> Decimal:
    return Decimal(value).scaleb(-places)


def ledger(random: Random) -> Iterator[Record]:
    for entry in range(4_100_000_001, 4_100_000_101):
        posted, branch = 20260300 + random.randint(1, 31), random.choice([12, 340, 7015])
        account, state = f"GL-{random.randrange(10**6):06}", random.choice("PPPPNR")
        currency, rate = random.choice([("USD", 1_000_000), ("EUR", 1_084_215), ("JPY", 6_712)])
        amount = random.choice([1, 1, -1]) * random.randrange(10 ** random.randint(3, 8))
        tax, payee = random.choice([None, amount // 20]), random.choice(FIRMS)
        record = zoned(entry, 10) + packed(posted, 8, "f") + branch.to_bytes(2) + text(account, 10)
        record += text(state + currency, 4) + packed(amount, 13) + packed(rate, 9, "f")
        record += (text("", 7) if tax is None else zoned(tax, 7, 0xC0)) + text(payee, 30)
        row = {
            "ENTRY_ID": entry,
            "POSTED_ON": posted,
            "ACCOUNT": {"BRANCH": branch, "ACCOUNT_NO": account},
            "ENTRY_STATE": state,
            "CCY": currency,
            "AMOUNT": scaled(amount, 2),
            "FX_RATE": scaled(rate, 6),
            "TAX": None if tax is None else scaled(tax, 2),
            "PAYEE": payee,
        }
        yield record, row


def policies(random: Random) -> Iterator[Record]:
    for number in range(40):
        policy, holder = f"PL{700_100 + number}", random.choice(FIRMS)
        premiums = [random.randrange(900_000) for _ in range(4)]
        perils = random.sample(["FIRE", "FLOOD", "THEFT", "STORM", "CARGO", "GLASS"], random.randint(0, 6))
        covers = [(peril, random.randint(1, 900) * 5000, random.randint(0, 20) * 250) for peril in perils]
        renewal, adjustment = f"2027-{random.randint(1, 12):02}-01", random.randint(-150, 150)
        record = text(policy + holder, 34, "cp500") + b"".join(packed(premium, 7) for premium in premiums)
        record += len(covers).to_bytes(2)
        for peril, insured, excess in covers:
            record += text(peril, 6) + insured.to_bytes(4) + zoned(excess, 5)
        record += text(f"{renewal}{adjustment:+05}", 15)
        row = {
            "POLICY_NO": policy,
            "HOLDER": holder,
            "QUARTERLY_PREMIUM": [scaled(premium, 2) for premium in premiums],
            "COVER_COUNT": len(covers),
            "COVER": [dict(zip(["PERIL", "SUM_INSURED", "EXCESS"], cover, strict=True)) for cover in covers],
            "RENEWAL_DATE": renewal,
            "ADJUSTMENT": scaled(adjustment, 1),
        }
        yield with_rdw(record), row


def orders(random: Random) -> Iterator[Record]:
    def record(kind: str, body: bytes, view: str, **fields: object) -> Record:
        views = dict.fromkeys(["ORDER_HEADER", "ORDER_LINE", "FILE_TRAILER"])
        return with_rdw(text(kind, 1) + body), {"REC_TYPE": kind, **views, view: fields}

    amounts = []
    for order in range(88_001, 88_031):
        date, customer = 20260300 + random.randint(2, 4), random.choice(FIRMS)
        body = zoned(order, 8) + packed(date, 8, "f") + text(customer, 26)
        yield record("H", body, "ORDER_HEADER", ORDER_NO=order, ORDER_DATE=date, CUSTOMER=customer)
        for product in random.sample(sorted(PRICES), random.randint(1, 4)):
            quantity = random.choice([-2, 1, 3, 12, 40])
            amounts.append(quantity * PRICES[product])
            body = text(product, 12) + packed(quantity, 5) + packed(amounts[-1], 9)
            amount = scaled(amounts[-1], 2)
            yield record("L", body, "ORDER_LINE", PRODUCT=product, QUANTITY=quantity, LINE_AMOUNT=amount)
    body = zoned(len(amounts), 7) + packed(sum(amounts), 13)
    yield record("T", body, "FILE_TRAILER", LINE_COUNT=len(amounts), TOTAL_AMOUNT=scaled(sum(amounts), 2))


def as_json(value: object) -> str:
    """JSON in which a decimal keeps its exact digits."""
    if isinstance(value, dict):
        return "{" + ",".join(f'"{key}":{as_json(inner)}' for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_json, value)) + "]"
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)


if __name__ == "__main__":
    for example in [ledger, policies, orders]:
        records = list(example(Random(1)))
        (TESTDATA / f"{example.__name__}.dat").write_bytes(b"".join(data for data, _ in records))
        lines = "".join(as_json(row) + "\n" for _, row in records)
        (TESTDATA / f"{example.__name__}.jsonl").write_bytes(lines.encode())
