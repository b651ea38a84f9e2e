#!/usr/bin/env python3
"""Convert between a corpus as it is kept, a line of hex for each input, and libFuzzer's directory.

corpus.py unpack TARGET DIRECTORY   with the seeds
corpus.py pack TARGET DIRECTORY     the seeds, and a spread of sizes from the rest
"""

import hashlib
import sys
from pathlib import Path

from seeds import SEEDS

BYTES_MAX = 8000


def unpack(kept: Path, directory: Path) -> None:
    lines = kept.read_text().splitlines() if kept.exists() else []
    directory.mkdir(parents=True, exist_ok=True)
    for data in SEEDS[kept.name] + [bytes.fromhex(line) for line in lines]:
        (directory / hashlib.sha1(data).hexdigest()).write_bytes(data)


def pack(kept: Path, directory: Path) -> None:
    found = sorted((path.read_bytes() for path in directory.iterdir()), key=lambda d: (len(d), d))
    found = [data for data in found if len(data) <= BYTES_MAX // 16]
    step = sum(map(len, found)) // BYTES_MAX + 1
    chosen = sorted({*SEEDS[kept.name], *found[::step]})
    kept.write_text("".join(data.hex() + "\n" for data in chosen))


if __name__ == "__main__":
    action, target, where = sys.argv[1:]
    {"pack": pack, "unpack": unpack}[action](Path(__file__).parent / "corpus" / target, Path(where))
