"""Real histories: size, import, reading, checking, rebuilding a node and cloning."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from measure import Bench, bytes_in, expect, nodes_of, print_table, remove, run


@dataclass
class History:
    name: str
    source: Path  # the branches and tags of the repository, which is all that git clones
    packed: Path  # the same after `git repack -adf`; git reads from this one
    store: Path


def prepare(bench: Bench) -> list[History]:
    histories = []
    for number, given in enumerate(bench.sources):
        home = bench.scratch / f"history-{number}"
        name = (given.parent if given.name == ".git" else given).name.removesuffix(".git")
        history = History(name, home / "source.git", home / "packed.git", home / "store")
        if not home.exists():
            run("git", "clone", "--bare", "--no-local", given, history.source)
            run("git", "clone", "--bare", "--no-hardlinks", history.source, history.packed)
            run("git", "-C", history.packed, "repack", "-adf")
            run("secvc", "import", "--no-checkout", history.source, history.store)
        histories.append(history)
    return histories


@contextmanager
def without_nodes(store: Path, *nodes: int) -> Iterator[None]:
    moves = [(nodes_of(store) / str(node), store.parent / f"away-{node}") for node in nodes]
    for here, away in moves:
        here.rename(away)
    try:
        yield
    finally:
        for here, away in moves:
            remove(here)
            away.rename(here)


def contents(repository: Path) -> bytes:
    refs = run("git", "-C", repository, "for-each-ref")
    return refs + run("git", "-C", repository, "rev-list", "--objects", "--all")


def race(
    bench: Bench,
    work: str,
    against: str,
    limit: float | None,
    ours: Callable[[History], float],
    theirs: Callable[[History], float],
    check: Callable[[History], object] = lambda history: None,
) -> None:
    """Time both on each history, and `check` what they left behind."""
    rows = []
    for history in prepare(bench):
        a, b = bench.compare(lambda: ours(history), lambda: theirs(history))
        rows.append((history.name, a, b))
        check(history)
    total = ("total", sum(row[1] for row in rows), sum(row[2] for row in rows))
    print_table(
        f"{work}, against {against}",
        ["history", "secvc, s", "the other, s", "ratio"],
        [[name, f"{a:.3f}", f"{b:.3f}", f"{a / b:.2f}"] for name, a, b in [*rows, total]],
    )
    if limit is not None:
        bench.target(work, against, total[1] / total[2], limit)


def size(bench: Bench) -> None:
    """all six nodes against git's pack and index"""
    rows, ratios = [], []
    for history in prepare(bench):
        ours = bytes_in(nodes_of(history.store))
        theirs = bytes_in(history.packed, "pack-*.pack") + bytes_in(history.packed, "pack-*.idx")
        count = run("git", "-C", history.source, "rev-list", "--objects", "--all", "--count")
        ratios.append(ours / theirs)
        rows.append(
            [
                history.name,
                f"{int(count):,}",
                f"{ours / 1e6:.3f}",
                f"{theirs / 1e6:.3f}",
                f"{ratios[-1]:.2f}",
            ]
        )
    print_table("size", ["history", "git objects", "six nodes, MB", "git, MB", "ratio"], rows)
    against = "git's pack and index after `repack -adf`"
    bench.target("all six nodes, geometric mean", against, statistics.geometric_mean(ratios), 1.0)
    bench.target("all six nodes, worst history", against, max(ratios), 1.2)


def importing(bench: Bench) -> None:
    """import against git clone and git repack, its memory, and export with two nodes gone"""

    def ours(history: History) -> list[str | Path]:
        return ["secvc", "import", "--no-checkout", history.source, bench.fresh("imported")]

    def clone(history: History) -> list[str | Path]:
        return ["git", "clone", "--bare", "--no-local", history.source, bench.fresh("cloned")]

    def export(history: History) -> float:
        with without_nodes(history.store, 0, 3):
            return bench.timed("secvc", "-C", history.store, "export", bench.fresh("exported"))

    def check_export(history: History) -> None:
        expect(
            contents(bench.scratch / "exported") == contents(history.source),
            f"the export of {history.name} differs from its source",
        )

    against = "`git clone --bare --no-local`"
    race(
        bench,
        "`import --no-checkout`",
        against,
        1.0,
        lambda history: bench.timed(*ours(history)),
        lambda history: bench.timed(*clone(history)),
    )
    race(
        bench,
        "`export` with two nodes gone",
        against,
        None,
        export,
        lambda history: bench.timed(*clone(history)),
        check_export,
    )

    rows, ratios, peaks = [], [], []
    for history in prepare(bench):
        import_time, import_peak = bench.peak(*ours(history))
        _, clone_peak = bench.peak(*clone(history))
        repack_time, repack_peak = bench.peak(
            "git", "-C", bench.scratch / "cloned", "repack", "-adf"
        )
        ratios.append(import_time / repack_time)
        peaks.append(import_peak)
        rows.append(
            [
                history.name,
                f"{import_time:.3f}",
                f"{repack_time:.3f}",
                *(f"{peak:.0f}" for peak in (import_peak, clone_peak, repack_peak)),
            ]
        )
    print_table(
        "import, against `git repack -adf`, and peak memory",
        ["history", "import, s", "repack, s", "import, MiB", "clone, MiB", "repack, MiB"],
        rows,
    )
    bench.target("`import`, worst history", "`git repack -adf`", max(ratios), 1.0)
    bench.target("`import`, peak memory", "", max(peaks), 512, " MiB")


def checkout(bench: Bench) -> None:
    """checkout of HEAD and of the middle commit, and with two data nodes gone"""

    def middle(history: History) -> str:
        commits = run("git", "-C", history.source, "rev-list", "HEAD").split()
        return commits[len(commits) // 2].decode()

    def ours(history: History, revision: str = "HEAD", name: str = "ours") -> float:
        return bench.timed(
            "secvc", "-C", history.store, "checkout", revision, "--to", bench.fresh(name)
        )

    def theirs(history: History, revision: str = "HEAD") -> float:
        files = bench.fresh("theirs")
        files.mkdir()
        remove(history.packed / "index")
        return bench.timed(
            "git",
            "--git-dir",
            history.packed,
            "--work-tree",
            files,
            "read-tree",
            "--reset",
            "-u",
            revision,
        )

    def degraded(history: History) -> float:
        with without_nodes(history.store, 0, 1):
            return ours(history)

    def same(_: History) -> None:
        run("diff", "-rq", "--no-dereference", bench.scratch / "ours", bench.scratch / "theirs")

    race(bench, "checkout of HEAD", "git's", 1.0, ours, theirs, same)
    race(
        bench,
        "checkout of the middle commit",
        "git's",
        2.0,
        lambda history: ours(history, middle(history)),
        lambda history: theirs(history, middle(history)),
        same,
    )
    race(
        bench,
        "checkout of HEAD with two data nodes gone",
        "our own with all six",
        1.2,
        degraded,
        lambda history: ours(history, name="theirs"),
        same,
    )


def log(bench: Bench) -> None:
    """log against git log"""

    def same(history: History) -> None:
        expect(
            run("secvc", "-C", history.store, "log") == run("git", "-C", history.packed, "log"),
            f"the log of {history.name} differs from git's",
        )

    race(
        bench,
        "`log`",
        "`git log`",
        1.0,
        lambda history: bench.timed("secvc", "-C", history.store, "log"),
        lambda history: bench.timed("git", "-C", history.packed, "log"),
        same,
    )


def fsck(bench: Bench) -> None:
    """fsck against git fsck"""
    # Old histories have objects that git complains of, which it reports in its exit status.
    race(
        bench,
        "`fsck`",
        "`git fsck --full`",
        0.6,
        lambda history: bench.timed("secvc", "-C", history.store, "fsck"),
        lambda history: bench.timed("git", "-C", history.packed, "fsck", "--full", ok=range(128)),
    )


def rebuild(bench: Bench) -> None:
    """rebuilding one node against fsck of the same store"""
    peaks = []

    def repair(history: History) -> float:
        node = nodes_of(history.store) / "0"
        remove(node)
        elapsed, peak = bench.peak("secvc", "-C", history.store, "repair", "--replace", f"0={node}")
        peaks.append(peak)
        return elapsed

    race(
        bench,
        "rebuilding one node",
        "our own `fsck`",
        1.0,
        repair,
        lambda history: bench.timed("secvc", "-C", history.store, "fsck"),
    )
    bench.target("rebuilding one node, peak memory", "", max(peaks), 256, " MiB")


def clone(bench: Bench) -> None:
    """git clone from a store against git clone from a repository"""

    def ours(history: History) -> float:
        return bench.timed("git", "clone", f"secvc::{history.store}", bench.fresh("ours"))

    def degraded(history: History) -> float:
        with without_nodes(history.store, 0, 1):
            return ours(history)

    def theirs(history: History) -> float:
        return bench.timed("git", "clone", "--no-local", history.packed, bench.fresh("theirs"))

    def same(history: History) -> None:
        expect(
            contents(bench.scratch / "ours") == contents(bench.scratch / "theirs"),
            f"the clone of {history.name} differs from git's",
        )

    against = "`git clone --no-local`"
    race(bench, "`git clone secvc::`", against, 1.5, ours, theirs, same)
    race(
        bench, "`git clone secvc::` with two data nodes gone", against, 1.5, degraded, theirs, same
    )
