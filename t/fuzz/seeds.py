"""Well-formed inputs for each fuzzer to start from, laid out as its entry point says."""

import ctypes


def v(*numbers: int) -> bytes:
    out = bytearray()
    for number in numbers:
        while number > 0x7F:
            out.append(number & 0x7F | 0x80)
            number >>= 7
        out.append(number)
    return bytes(out)


def part(*parts: bytes) -> bytes:
    return b"".join(v(len(data)) + data for data in parts)


def oid(number: int) -> bytes:
    return bytes([number]) + bytes(19)


def le(number: int, width: int = 8) -> bytes:
    return number.to_bytes(width, "little")


def xxh3(data: bytes) -> bytes:
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    function.restype = ctypes.c_uint64
    return le(function(data, ctypes.c_size_t(len(data))))


def zstd(data: bytes) -> bytes:
    out, size = ctypes.create_string_buffer(1024), ctypes.c_size_t
    length = ctypes.CDLL("libzstd.so.1").ZSTD_compress(out, size(1024), data, size(len(data)), 3)
    return out.raw[:length]


ENVELOPE = v(1, 0, 20) + bytes(16)
CODING = v(3, 2, 16, 0)
REFS = (v(4) + part(b"HEAD") + v(2) + part(b"refs/heads/a", b"refs/heads/a") + v(1) + oid(1)
        + part(b"refs/tags/b") + v(0) + part(b"~kept/1-a") + v(1) + oid(2))
ROSTER = v(3, 2) + le(1) + part(b"0") + le(2) + part(b"/a") + le(3) + part(b"s3://b/c")
PACKS = v(2) + b"".join(v(0) + le(i) + CODING + v(0, 2, 1, 99, 9, 0) for i in (7, 8))
TREE = b"100644 a\0" + oid(1) + b"40000 b\0" + oid(2) + b"120000 c\0" + oid(3)
COMMIT = (b"tree " + b"a" * 40 + b"\nparent " + b"1" * 40
          + b"\nauthor A <a> 1 +0000\ncommitter C <c> 2 +0000\n\nM\n")
TEXT = bytes(range(33, 233))
BLOCKS = bytes(8) + b"abcd" + bytes(8)


def pieces(head: int, ids: list[int], *streams: bytes, objects: bytes = b"") -> bytes:
    return v(head) + part(bytes(ids), objects, *streams)


def entry(number: int, size: int) -> bytes:
    return oid(number) + le(size, 4) + le(0)


def delta(steps: bytes, kind: int, base: bytes) -> bytes:
    return part(bytes([kind << 4 | len(steps)]) + base, steps)


SEEDS: dict[str, list[bytes]] = {
    "marker": [ENVELOPE + le(1) + v(2), v(1, 1) + part(b"feature")],
    "manifest": [ENVELOPE + v(5) + le(1) + v(1, 1) + le(2) + v(9, 1) + CODING + v(1, 0) + ROSTER
                 + leaving + v(0) + PACKS + v(1) + le(7) + v(0) + REFS
                 for leaving in (v(0, 0), ROSTER)],
    "refs": [REFS + v(1) + part(b"refs/heads/a") + v(0)],
    "workspace": [
        v(0) + b"secvc workspace 1\nstore " + b"0" * 32 + b"\nnode " + b"1" * 16
        + b" nodes/0\nfound " + b"2" * 16 + b" s3://bucket/prefix\n",
        v(1) + b"ref: refs/heads/main\n",
        v(1) + b"a" * 40,
        v(2, 1, 20) + oid(1) * 4 + v(1) + oid(2),
        v(3, 1, 20) + oid(1) + v(2)
        + b"".join(oid(2) + le(0o100644, 4) + bytes(32) + path for path in (b"a/b\0", b"c\0")),
    ],
    "shard": [
        v(1, 1, 15, 0) + part(part(b"", b"", b"") + bytes(29), v(0, 1, 9)) + ENVELOPE + v(0, 0)
        + le(1) + CODING + v(0, 1, 1, 32, 7),
        v(4, 2, 7, 3) + part(TEXT[:50], v(3, 0, 0, 5, 0, 20, 10, 0, 40)),
    ],
    "index": [v(127, 0, 2) + part(v(1, 1, 7, 0, 0, 0, 0)) + oid(1) + v(1) + oid(200) + v(0)
              + v(1, 1, 1, 1, 1, 7, 2, 0)],
    "frame": [v(1, 1, 0) + v(2, 2, 3, 99, 0, 0, 99) + part(zstd(b"a" * 99))],
    "piece": [
        # Whole, a near delta, and a far one in a later pack; then ranks.
        v(1, 1, 15, 0) + pieces(5, [1, 2], v(3, 5, 0x2B, 1, 7, 13, 2, 0), b"", b"helloabcd")
        + pieces(1, [3], b"\xcb" + v(2, 4, 1, 2), oid(2), b"")
        + pieces(0, [4, 5], v(0x0A, 22, 8, 6, 0x09, 40, 7), v(0, 1), b"a\0"),
        # A cut file, with a list and objects.
        v(1, 1, 15, 0) + pieces(2, [1, 2, 3], v(5, 3, 0x2D, 1, 2, 1, 2, 6, 64), b"",
                                b"abc" + entry(1, 3) + entry(2, 2))
        + pieces(1, [4], v(0x13, 5), oid(3), b""),
        # A copy from past the end of its base, and a cycle.
        v(1, 1, 15, 0) + pieces(1, [1, 2], v(3, 2, 0x2B, 1, 9, 1, 0), b"", b"ab"),
        v(1, 1, 15, 0) + pieces(1, [1, 2], v(0x4B, 1, 1, 0) * 2, oid(2) + oid(1), b""),
    ] + [
        # Plain codewords: full, sparse and empty.
        v(6, 4, 3, flags) + pieces(2, [1, 2, 3], v(0x1D, 20, 5, 0x3D, 1, 18, 1, 0x3D, 1, 9, 0),
                                   xxh3(TEXT[:20]) + xxh3(BLOCKS) + xxh3(bytes(20)), b"",
                                   objects=TEXT[:20] + BLOCKS)
        for flags in (1, 3)
    ],
    "object": [
        v(0) + part(TREE, b"") + v(0, 37) + part(oid(9) + b"100755 bb\0" + oid(8)) + v(57, 99),
        v(1) + part(COMMIT, b"") + v(0, 999),
        v(2) + part(b"object " + b"b" * 40 + b"\ntype commit\n", b"") + v(0, 99),
    ],
    "delta": [part(TEXT, part(b"x") + v(0, 200) + part(b"y") + v(50, 150), b"a") + v(0, 90)
              + part(b"new") + v(210, 100) + part(b"b") + v(20, 400)],
    "gitpack": [v(version) + part(b"", b"\x35", b"hello") + delta(b"\5\4\x90\3\1x", 6, v(17))
                + delta(b"\4\2\x91\1\2", 7, oid(1)) for version in (0, 1)],
}
