"""Whether a small commit stays cheap as the history grows."""

import json
import math
import random
import statistics
from pathlib import Path

from histories import prepare
from measure import KIB, Bench, bytes_in, expect, print_table, run, seconds


class Twins:
    """A workspace and a git work tree, which get the same edits."""

    def __init__(self, bench: Bench, source: Path) -> None:
        self.ours, self.theirs = bench.fresh("ours"), bench.fresh("theirs")
        self.stats = bench.scratch / "io.json"
        self.rng = random.Random(1)
        run("secvc", "import", source, self.ours)
        run("git", "clone", "--no-local", "--config", "core.fsync=all", source, self.theirs)
        listing = run("git", "-C", self.theirs, "grep", "-Ilz", "").decode(errors="surrogateescape")
        self.names = [name for name in listing.split("\0")[:-1] if self.is_editable(name)]
        expect(bool(self.names), "the history has no small text file to edit")
        bench.settle()

    def is_editable(self, name: str) -> bool:
        path = self.theirs / name
        return (
            not path.name.startswith(".")
            and not path.is_symlink()
            and path.stat().st_size < 60 * KIB
        )

    def edit(self) -> None:
        name = self.rng.choice(self.names)
        lines = (self.ours / name).read_bytes().split(b"\n")
        lines.insert(self.rng.randrange(len(lines)), self.rng.randbytes(12).hex().encode())
        for top in self.ours, self.theirs:
            (top / name).write_bytes(b"\n".join(lines))

    def commit(self) -> tuple[float, int]:
        """Seconds, and bytes written to the nodes."""
        elapsed = seconds(
            "secvc", "-C", self.ours, "--io-stats", self.stats, "commit", "-m", "Edit"
        )
        return elapsed, json.loads(self.stats.read_text())["bytes_written"]

    def commit_with_git(self) -> float:
        return seconds("git", "-C", self.theirs, "add", "-A") + seconds(
            "git", "-C", self.theirs, "commit", "-m", "Edit"
        )

    def packs(self) -> int:
        return int(json.loads(run("secvc", "-C", self.ours, "stats", "--json"))["packs"])


def commits(bench: Bench) -> None:
    """2,000 one-line commits on the largest history, against git with core.fsync=all"""
    history = max(prepare(bench), key=lambda history: bytes_in(history.packed))
    twins = Twins(bench, history.source)
    total, window = bench.scaled(2000), bench.scaled(200)
    rows, means, done = [], [], 0
    for count in window, total - window, window:
        samples = []
        for _ in range(count):
            twins.edit()
            samples.append((*twins.commit(), twins.commit_with_git()))
        ours, written, theirs = map(statistics.fmean, zip(*samples))
        means.append((ours, written / KIB, theirs))
        rows.append(
            [
                f"{done + 1} to {done + count}",
                f"{1e3 * ours:.1f}",
                f"{1e3 * theirs:.1f}",
                f"{written / KIB:.1f}",
                str(twins.packs()),
            ]
        )
        done += count
    run("secvc", "-C", twins.ours, "fsck")
    print_table(
        f"one-line commits on {history.name}, means",
        ["commits", "secvc, ms", "git, ms", "written, KiB", "packs after"],
        rows,
    )

    first, _, last = means
    later, against = f"after {total:,} commits", f"the first {window}"
    bench.target("a one-line commit", "`git add -A && git commit`", first[0] / first[2], 2.0)
    bench.target(
        "a one-line commit, written to all nodes", "", max(mean[1] for mean in means), 128, " KiB"
    )
    bench.target(f"its time {later}", against, last[0] / first[0], 1.5)
    bench.target(f"its bytes {later}", against, last[1] / first[1], 1.5)
    bench.target(f"packs {later}", "log2 of the commits", twins.packs() / math.log2(done), 2.0)
