#!/usr/bin/env python3
"""A second reader of stores, which follows secvc-format(5) and shares no code with secvc.

read-store.py objects NODE...    every git object, as `git cat-file --batch` prints them
read-store.py refs NODE...       the name and value of each ref
read-store.py features NODE...   which parts of the format the store uses

Each class or function is named after its section of the page. It is written to be checked against
the page, so it holds everything in memory and decodes every codeword by elimination.
"""

from __future__ import annotations

import ctypes
import hashlib
import re
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

XXHASH = ctypes.CDLL("libxxhash.so.0")
XXHASH.XXH3_64bits_withSeed.restype = ctypes.c_uint64
ZSTD = ctypes.CDLL("libzstd.so.1")
ZSTD.ZSTD_decompress.restype = ctypes.c_size_t
ZSTD.ZSTD_decompress.argtypes = [ctypes.c_char_p, ctypes.c_size_t] * 2

TYPES = ["", "commit", "tree", "blob", "tag", "object", "list"]
FORMS = ["whole", "edits", "cut", "coded"]
Refs = dict[bytes, bytes]

features: set[str] = set()


def need(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(f"read-store: {complaint}")


def xxh3(data: bytes, seed: int = 0) -> int:
    return XXHASH.XXH3_64bits_withSeed(data, ctypes.c_size_t(len(data)), ctypes.c_uint64(seed))


def ceil(amount: int, unit: int) -> int:
    return -(-amount // unit)


def xor(a: bytes, b: bytes) -> bytes:
    """As long as `a`: `b` is cut, or padded with zeros."""
    total = int.from_bytes(a, "little") ^ int.from_bytes(b[: len(a)], "little")
    return total.to_bytes(len(a), "little")


class Notation:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, size: int) -> bytes:
        self.at += size
        need(self.at <= len(self.data), "a record is cut short")
        return self.data[self.at - size : self.at]

    def fixed(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def var(self) -> int:
        value = shift = 0
        while (byte := self.fixed(1)) & 0x80:
            value |= (byte & 0x7F) << shift
            shift += 7
        return value | byte << shift

    def string(self) -> bytes:
        return self.take(self.var())

    def end(self) -> None:
        need(self.at == len(self.data), "something follows the last field")


def envelope(data: bytes, magic: bytes) -> tuple[bytes, Notation]:
    """The store's ID, and the body."""
    need(data[:8] == magic and xxh3(data[:-8]).to_bytes(8, "little") == data[-8:], "bad record")
    body = Notation(data[8:-8])
    need((body.var(), body.var(), body.var()) == (1, 0, 20), "a later format")
    return body.take(16), body


def refs(body: Notation) -> Refs:
    """A deleted ref has an empty value."""
    found = {}
    for _ in range(body.var()):
        name, kind = body.string(), body.fixed(1)
        features.add("ref " + ["deleted", "direct", "symbolic"][kind])
        found[name] = body.string() if kind == 2 else body.take(20 * kind).hex().encode()
    need(list(found) == sorted(found), "refs are out of order")
    return found


def roster(body: Notation) -> tuple[list[int], int]:
    """The members' IDs, and the write quorum."""
    count, quorum = body.var(), body.var()
    return [(body.fixed(8), body.string())[0] for _ in range(count)], quorum


# The code. POWERS lists the powers of x in GF(2^8).
POWERS = [1]
while len(POWERS) < 255:
    POWERS.append(POWERS[-1] << 1 ^ (0x11D if POWERS[-1] & 0x80 else 0))
LOG = {value: power for power, value in enumerate(POWERS)}


def inverse(a: int) -> int:
    return POWERS[-LOG[a] % 255]


@cache
def times(a: int) -> bytes:
    """A table for bytes.translate()."""
    return bytes(POWERS[(LOG[a] + LOG[b]) % 255] if a and b else 0 for b in range(256))


def generator(row: int, column: int, k: int, systematic: bool) -> int:
    if not systematic:
        return inverse((k + row) ^ column)
    return int(row == column) if row < k else inverse(row ^ column)


def solve(equations: list[bytes]) -> bytes:
    """Each equation is its coefficients and then a symbol. Returns the blocks, end to end."""
    count = len(equations)
    for i in range(count):
        pivot = equations.pop(next(j for j in range(i, count) if equations[j][i]))
        pivot = pivot.translate(times(inverse(pivot[i])))
        equations = [xor(other, pivot.translate(times(other[i]))) for other in equations]
        equations.insert(i, pivot)
    return b"".join(equation[count:] for equation in equations)


@dataclass
class Piece:
    kind: str
    form: str
    size: int = 0
    base: Piece | bytes | None = None
    # Whole and edits: new bytes, or a slice of the base. Cut: the list's ID. Coded: the blocks.
    parts: list[bytes | slice] = field(default_factory=list)
    content: bytes | None = None


class Pack:
    def __init__(self, body: Notation) -> None:
        start = body.at
        self.epoch, self.id = body.var(), body.fixed(8)
        self.n, self.k, self.block, self.layout = (body.var() for _ in range(4))
        self.first, self.count, self.git_count, self.index_at, self.root_size = (
            body.var() for _ in range(5)
        )
        self.description = body.data[start : body.at]
        self.seed = 0
        self.shards: dict[int, bytes] = {}
        self.ids: list[bytes] = []  # by rank
        self.pieces: dict[bytes, Piece] = {}
        self.records: dict[int, tuple[int, bytes]] = {}  # by frame: its kind and first stream

    def load(self, store: bytes, members: list[Path | None]) -> None:
        self.seed = xxh3(store, self.id)
        for row in range(self.n):
            node = members[(self.first + row) % len(members)]
            path = node and node / f"packs/{self.epoch:08x}-{self.id:016x}.{row}"
            if path and path.exists():
                self.shards[row] = shard = path.read_bytes()
                owner, footer = envelope(shard[-1 - shard[-1] : -1], b"secvcpak")
                need((shard[:8], owner, footer.var()) == (b"secvcshd", store, row), "bad shard")
                need(footer.data[footer.at :] == self.description, "a footer differs")
        self.index()

    def codeword(self, offset: int, length: int, blocks: int, systematic: bool = True) -> bytes:
        equations = []
        for row, shard in self.shards.items():
            symbol, checksum = shard[offset : offset + length], shard[offset + length :][:8]
            expected = xxh3(symbol, self.seed ^ (256 * offset + row)).to_bytes(8, "little")
            if not blocks <= row < self.k and checksum == expected:
                factors = (generator(row, j, self.k, systematic) for j in range(blocks))
                equations.append(bytes(factors) + symbol)
        need(len(equations) >= blocks, "too few symbols")
        return solve(equations[:blocks])

    def extent(self, offset: int, size: int, punctured: bool) -> tuple[bytes, int]:
        """Its bytes, and the offset after it."""
        data = bytearray()
        while (rest := size - len(data)) > 0:
            length, blocks = self.block, self.k
            if rest < self.k * self.block:
                if punctured:
                    blocks = min(self.k, ceil(rest, min(4096, self.block)))
                length = ceil(rest, blocks)
            if blocks < self.k:
                features.add("punctured")
            data += self.codeword(offset, length, blocks)
            offset += length + 8
        return bytes(data[:size]), offset

    def index(self) -> None:
        width = next(w for w in range(1, 5) if 256**w >= self.count)
        size = self.count * (20 + width) + self.root_size
        body = Notation(self.extent(self.index_at, size, True)[0])
        rows = [(body.take(20), body.fixed(width)) for _ in range(self.count)]
        self.ids = [row[0] for row in rows]
        need(self.ids == sorted(set(self.ids)), "an index is out of order")
        bits = body.var()
        buckets = [bucket for bucket in range(2**bits) for _ in range(body.var())]
        need(buckets == [int(i.hex(), 16) >> 160 - bits for i in self.ids], "wrong buckets")
        features.update(["buckets"] * (bits > 0) + ["wide ordinals"] * (width > 1))
        pieces: list[Piece] = []
        offset = 8
        for number in range(body.var()):
            kind, size, count, codewords = (body.var() for _ in range(4))
            after = offset + codewords * (self.block + 8)
            stored, end = self.extent(after, size, False)
            streams = frame(stored)
            if kind >= 3:
                self.records[number] = kind, streams[0].data
            else:
                plain = list(range(offset, after, self.block + 8))
                pieces += self.frame_pieces(streams, count, plain)
            offset = end
        body.end()
        need(offset == self.index_at, "the frames do not end at the index")
        need(sum(p.kind in TYPES[1:5] for p in pieces) == self.git_count, "wrong count")
        self.pieces = {name: pieces[ordinal] for name, ordinal in rows}

    def frame_pieces(self, streams: list[Notation], count: int, plain: list[int]) -> list[Piece]:
        """`plain` has the offsets of the frame's plain codewords."""
        control, ids, data = streams
        pieces: list[Piece] = []
        for _ in range(count):
            head = control.fixed(1)
            piece = Piece(TYPES[head & 7], FORMS[head >> 3 & 3])
            if head & 0x20:
                piece.base = pieces[-control.var()]
            if head & 0x40:
                piece.base = ids.take(20)
            if head & 0x80:
                control.var()
            piece.size = control.var()
            if piece.form == "whole":
                piece.parts = [data.take(piece.size)]
            elif piece.form == "edits":
                self.edits(piece, streams)
            elif piece.form == "cut":
                piece.parts = [ids.take(20)]
            else:
                piece.parts = [self.coded(control.var(), ids.fixed(8), plain)]
            features.add(f"{piece.kind} {piece.form}")
            features.update(name for bit, name in [(0x20, "near base"), (0x40, "far base"),
                                                   (0x80, "links")] if head & bit)
            pieces.append(piece)
        for stream in streams:
            stream.end()
        need(not plain, "a plain codeword has no piece")
        return pieces

    def edits(self, piece: Piece, streams: list[Notation]) -> None:
        control, ids, data = streams
        left, copied_to = piece.size, 0
        while left > 0:
            length, op = divmod(control.var(), 4)
            features.add(f"op {op}")
            if op < 2:
                length = length or left
            if op == 1:
                step = control.var()
                start = copied_to + (-(step + 1) // 2 if step % 2 else step // 2)
                copied_to = start + length
                piece.parts.append(slice(start, copied_to))
                left -= length
                continue
            new = data.take(length) if op == 0 else self.ids[ids.fixed(length)]
            new = new.hex().encode() if op == 3 else new
            piece.parts.append(new)
            left -= len(new)

    def coded(self, gamma: int, checksum: int, plain: list[int]) -> bytes:
        blocks = bytes(self.k * self.block)
        if gamma:
            blocks = self.codeword(plain.pop(0), self.block, self.k, self.layout != 3)
        features.add("gamma " + ("0" if not gamma else "sparse" if 2 * gamma < self.k else "dense"))
        used = sum(any(blocks[i : i + self.block]) for i in range(0, len(blocks), self.block))
        need(xxh3(blocks) == checksum and used <= gamma, "a coded piece is wrong")
        return blocks


def frame(stored: bytes) -> list[Notation]:
    body, streams = Notation(stored), []
    for _ in range(3):
        size, data = body.var(), body.string()
        if len(data) < size:
            room = ctypes.create_string_buffer(size)
            got = ZSTD.ZSTD_decompress(room, size, data, len(data))
            need(got == size, "a stream does not decompress")
            features.add("zstd")
            data = room.raw
        streams.append(Notation(data))
    body.end()
    return streams


def anchor(start: bytes) -> int:
    value = 0
    for byte in start:
        mixed = (byte + 1) * 0x9E3779B97F4A7C15 % 2**64
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
        value = (2 * value + (mixed ^ mixed >> 31)) % 2**64
    return value


class Store:
    def __init__(self, places: list[Path]) -> None:
        nodes, owners = {}, set()
        for place in places:
            owner, marker = envelope((place / "marker").read_bytes(), b"secvcnod")
            owners.add(owner)
            nodes[marker.fixed(8)] = place
        # Names of one length sort as their ballots do.
        newest = max((path for place in places for path in place.glob("ballots/*")
                      if re.fullmatch(r"[0-9a-f]{16}-[0-9a-f]{16}\.manifest", path.name)),
                     key=lambda path: path.name)
        store, body = envelope(newest.read_bytes(), b"secvcman")
        need(owners == {store}, "a node is of another store")
        need(newest.stem == f"{body.var():016x}-{body.fixed(8):016x}", "a misnamed manifest")
        for _ in range(body.var()):  # ancestors
            body.var(), body.fixed(8)
        for _ in range(8):  # time, epoch, coding, mode and placement
            body.var()
        rosters = roster(body), roster(body)
        for members, quorum in rosters:
            need(not members or len(set(members) - set(nodes)) < quorum, "too few nodes")
        body.var()
        self.packs = [(Pack(body), body.var())[0] for _ in range(body.var())]
        for pack in self.packs:
            pack.load(store, [nodes.get(member) for member in rosters[0][0]])
        self.live = {name: piece for pack in self.packs for name, piece in pack.pieces.items()}
        self.refs = self.table(body.fixed(8), body.var()) if body.var() else {}
        self.refs.update(refs(body))
        body.end()
        self.note_features()

    def table(self, pack_id: int, number: int) -> Refs:
        kind, record = next(pack for pack in self.packs if pack.id == pack_id).records[number]
        need(kind == 3, "the table of refs is in a frame of another kind")
        features.add("table of refs")
        return refs(Notation(record))

    def note_features(self) -> None:
        records = [record for pack in self.packs for record in pack.records.values()]
        states = [envelope(data, b"secvcman") for kind, data in records if kind == 4]
        seen = {
            "state record": bool(states),
            "several packs": len(self.packs) > 1,
            "dispersed packs": len({pack.first for pack in self.packs}) > 1,
            "dead pieces": sum(pack.count for pack in self.packs) > len(self.live),
            "later epoch": any(pack.epoch for pack in self.packs),
            "kept commit": any(name.startswith(b"~kept/") for name in self.refs),
        }
        features.update(name for name in seen if seen[name])

    def content(self, top: Piece) -> bytes:
        chain = [top]
        while chain[-1].content is None and (base := chain[-1].base):
            chain.append(self.live[base] if isinstance(base, bytes) else base)
            need(len(chain) <= 4097 and chain[-1].kind == top.kind, "a bad chain")
        data = b""
        for piece in reversed(chain):
            if piece.content is None:
                piece.content = self.rebuild(piece, data)
            data = piece.content
        return data

    def rebuild(self, piece: Piece, base: bytes) -> bytes:
        data = b"".join(base[part] if isinstance(part, slice) else part for part in piece.parts)
        if piece.form == "coded":
            data = xor(data[: piece.size], base)
        if piece.form == "cut":
            data = self.join(Notation(self.read(data)))
        need(len(data) == piece.size, "a piece has the wrong size")
        return data

    def join(self, listed: Notation) -> bytes:
        entries = [(listed.take(20), listed.fixed(4), listed.fixed(8)) for _ in listed.data[::32]]
        data, at = b"".join(self.read(entry[0]) for entry in entries), 0
        for _, size, stated in entries:
            expected = 0 if self.packs[0].layout else anchor(data[at : at + 64])
            need(stated == expected, "an anchor is wrong")
            at += size
        return data

    def read(self, name: bytes) -> bytes:
        piece = self.live[name]
        data = self.content(piece)
        header = f"{piece.kind} {len(data)}\0".encode()
        need(hashlib.sha1(header + data).digest() == name, "wrong ID")
        return data


def main(what: str, *places: str) -> None:
    store, out = Store([Path(place) for place in places]), sys.stdout.buffer
    if what == "features":
        print(*sorted(features), sep="\n")
    elif what == "refs":
        for name, value in sorted(store.refs.items()):
            if value and not name.startswith(b"~kept/"):
                out.write(name + b" " + value + b"\n")
    else:
        for name, piece in sorted(store.live.items()):
            if piece.kind in TYPES[1:5]:
                out.write(f"{name.hex()} {piece.kind} {piece.size}\n".encode())
                out.write(store.read(name) + b"\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
