"""Whether ten times the input takes ten times as long."""

import random
import subprocess
from collections.abc import Iterator
from pathlib import Path

from large import write_random
from measure import MIB, Bench, expect, print_table, run

LIMIT = 1.3


def import_stream(commits: int) -> Iterator[bytes]:
    """One file to ten commits, so that a longer history is a wider one too, as real ones are."""
    rng = random.Random(1)
    words = [rng.randbytes(rng.randint(1, 5)).hex() for _ in range(2000)]
    files: dict[int, list[str]] = {}

    def line() -> str:
        return " ".join(rng.choices(words, k=6)) + "\n"

    for commit in range(commits):
        number = rng.randrange(commit // 10 + 1)
        if number not in files:
            files[number] = [line() for _ in range(150)]
        at = rng.randrange(len(files[number]))
        files[number][at : at + 1] = [line(), line()]
        text = "".join(files[number])
        yield (
            f"commit refs/heads/main\ncommitter B <b@example.com> {10**9 + 600 * commit} +0000\n"
            f"data <<END\n{line()}END\n"
            f"M 100644 inline d{number // 400}/d{number // 20 % 20}/f{number % 20}.txt\n"
            f"data {len(text)}\n{text}\n"
        ).encode()


def generate(repository: Path, commits: int) -> None:
    run("git", "init", "--bare", "-b", "main", repository)
    command = ["git", "-C", str(repository), "fast-import", "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as git:
        assert git.stdin
        git.stdin.writelines(import_stream(commits))
    expect(git.returncode == 0, "git fast-import failed")
    run("git", "-C", repository, "repack", "-adf")


def cost_of_history(bench: Bench, commits: int) -> dict[str, float]:
    """Microseconds for each git object."""
    source, store = bench.fresh("generated.git"), bench.scratch / "scaled"
    generate(source, commits)
    count = int(run("git", "-C", source, "rev-list", "--objects", "--all", "--count"))
    times = bench.compare(
        lambda: bench.timed("secvc", "import", "--no-checkout", source, bench.fresh("scaled")),
        lambda: bench.timed("secvc", "-C", store, "log"),
        lambda: bench.timed("secvc", "-C", store, "fsck"),
        lambda: bench.timed("secvc", "-C", store, "export", bench.fresh("exported")),
    )
    return {
        work: 1e6 * time / count for work, time in zip(["import", "log", "fsck", "export"], times)
    }


def cost_of_file(bench: Bench, size: int) -> dict[str, float]:
    """Nanoseconds for each byte."""
    store = bench.scratch / "scaled"

    def commit() -> float:
        run("secvc", "init", bench.fresh("scaled"))
        write_random(store / "data", size)
        return bench.timed("secvc", "-C", store, "commit", "-m", "Add data")

    times = bench.compare(
        commit,
        lambda: bench.timed("secvc", "-C", store, "checkout", "HEAD", "--to", bench.fresh("ours")),
        lambda: bench.timed("secvc", "-C", store, "fsck"),
    )
    return {work: 1e9 * time / size for work, time in zip(["commit", "checkout", "fsck"], times)}


def report(
    bench: Bench, each: str, heads: list[str], usual: dict[str, float], tenfold: dict[str, float]
) -> None:
    ratios = {work: tenfold[work] / usual[work] for work in usual}
    print_table(
        f"time for each {each}",
        ["work", *heads, "ratio"],
        [
            [work, f"{usual[work]:.2f}", f"{tenfold[work]:.2f}", f"{ratios[work]:.2f}"]
            for work in usual
        ],
    )
    bench.target(
        f"time for each {each} at ten times the size, worst command",
        "the usual size",
        max(ratios.values()),
        LIMIT,
    )


def scaling(bench: Bench) -> None:
    """time for each git object and each byte, at ten times the size"""
    commits, size = bench.scaled(10_000), bench.scaled(64 * MIB)
    report(
        bench,
        "git object",
        [f"{count:,} commits, µs" for count in (commits, 10 * commits)],
        cost_of_history(bench, commits),
        cost_of_history(bench, 10 * commits),
    )
    report(
        bench,
        "byte",
        [f"{count / MIB:.0f} MiB, ns" for count in (size, 10 * size)],
        cost_of_file(bench, size),
        cost_of_file(bench, 10 * size),
    )
