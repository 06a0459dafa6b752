"""Bytes as the host has them."""

X = bytes.fromhex
F37 = ["--recfm", "F", "--codepage", "37"]
V37 = ["--recfm", "V", "--codepage", "37"]


def ebcdic(text):
    return text.encode("cp037")


def rdw(*records):
    return b"".join((len(record) + 4).to_bytes(2) + bytes(2) + record for record in records)


def ims_unload(types, segments):
    """The records of an HD unload, from the names of its segment types and each segment's type and text."""

    def summary(flags, counted):
        names = [name for name, _ in counted]
        entries = (
            ebcdic(f"{name:8}") + bytes(24) + names.count(name).to_bytes(4) + bytes(4) for name in types
        )
        return bytes([0, flags, 0, 40 * len(types)]) + b"".join(entries)

    def record(name, text):
        prefix = bytes([types.index(name) + 1, 0x80, 0, 35, 0, len(text)]) + ebcdic(f"{name:8}") + bytes(21)
        return prefix + ebcdic(text) + bytes((35 + len(text)) % 2)

    return [summary(0x80, []), *(record(*segment) for segment in segments), summary(0x98, segments)]
