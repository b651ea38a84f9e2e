"""Large files that change a little: beside git, restic, borg and xdelta3, and in bounded memory."""

import filecmp
import os
import random
import shutil
import sqlite3
import statistics
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from measure import GIB, KIB, MIB, Bench, bytes_in, expect, nodes_of, print_table, remove, run

LATER_VERSIONS = 4


def write_random(path: Path, size: int) -> None:
    rng = random.Random(size)
    with path.open("wb") as file:
        for start in range(0, size, MIB):
            file.write(rng.randbytes(min(MIB, size - start)))


def splice(path: Path, version: int) -> None:
    """Twenty short insertions and five deletions, at random places."""
    rng = random.Random(version)
    edited = path.with_suffix(".edited")
    places = sorted(rng.sample(range(path.stat().st_size), 25))
    deletions = set(rng.sample(places, 5))
    with path.open("rb") as old, edited.open("wb") as new:
        for place in places:
            while old.tell() < place:
                new.write(old.read(min(MIB, place - old.tell())))
            if place in deletions:
                old.seek(rng.randint(20, 200), os.SEEK_CUR)
            else:
                new.write(rng.randbytes(rng.randint(20, 200)))
        shutil.copyfileobj(old, new)
    edited.replace(path)


def add_rows(database: sqlite3.Connection, rng: random.Random, count: int) -> None:
    rows = (
        (f"customer {rng.randrange(10**9)}", rng.randrange(10**6), rng.randbytes(100).hex())
        for _ in range(count)
    )
    database.executemany("INSERT INTO record (name, balance, note) VALUES (?, ?, ?)", rows)


def write_database(path: Path, rows: int) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE record (id INTEGER PRIMARY KEY, name, balance, note)")
        add_rows(database, random.Random(0), rows)


def update_database(path: Path, version: int) -> None:
    """Two hundred scattered rows updated, and five hundred added."""
    rng = random.Random(version)
    with closing(sqlite3.connect(path)) as database, database:
        (count,) = database.execute("SELECT max(id) FROM record").fetchone()
        for row in rng.sample(range(1, count + 1), 200):
            database.execute(
                "UPDATE record SET balance = ?, note = ? WHERE id = ?",
                (rng.randrange(10**6), rng.randbytes(100).hex(), row),
            )
        add_rows(database, rng, 500)


class Keepers:
    """Each tool with a place of its own to keep the versions of one file."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.home = bench.fresh("large")
        self.work = self.home / "work"
        self.file = self.work / "data"
        self.previous = self.home / "previous"
        self.places = {tool: self.home / tool for tool in ("git", "restic", "borg", "xdelta3")}
        self.places = {"secvc": nodes_of(self.work), **self.places}
        os.environ["RESTIC_PASSWORD"] = "benchmark"
        self.places["xdelta3"].mkdir(parents=True)
        run("secvc", "init", self.work)
        run("git", "init", "--bare", self.places["git"])
        run("restic", "-r", self.places["restic"], "init")
        run("borg", "init", "--encryption", "none", self.places["borg"])

    def keep(self, version: int) -> dict[str, float]:
        timed, name = self.bench.timed, f"v{version}"
        git: list[str | Path] = [
            "git",
            "-C",
            self.work,
            "--git-dir",
            self.places["git"],
            "--work-tree",
            ".",
        ]
        times = {
            "secvc": timed("secvc", "-C", self.work, "commit", "-m", name),
            "git": timed(*git, "add", "data") + timed(*git, "commit", "-m", name),
            "restic": timed("restic", "-r", self.places["restic"], "backup", self.file),
            "borg": timed("borg", "create", f"{self.places['borg']}::{name}", self.file),
        }
        if version:
            # With its default window, xdelta3 would see only half of the old version.
            times["xdelta3"] = timed(
                "xdelta3",
                "-e",
                "-B",
                str(256 * MIB),
                "-s",
                self.previous,
                self.file,
                self.places["xdelta3"] / name,
            )
        shutil.copyfile(self.file, self.previous)
        return times

    def sizes(self) -> dict[str, int]:
        return {tool: bytes_in(place) for tool, place in self.places.items()}


def versions(
    bench: Bench, title: str, create: Callable[[Path], None], edit: Callable[[Path, int], None]
) -> None:
    keepers = Keepers(bench)
    create(keepers.file)
    title = f"{title}, {keepers.file.stat().st_size / 1e6:.0f} MB"
    shutil.copyfile(keepers.file, keepers.home / "first")
    keepers.keep(0)
    run("secvc", "-C", keepers.work, "gc", "--prune=now")
    start, rounds = keepers.sizes(), []
    for version in range(1, LATER_VERSIONS + 1):
        edit(keepers.file, version)
        rounds.append(keepers.keep(version))
    growth = {tool: (size - start[tool]) / LATER_VERSIONS for tool, size in keepers.sizes().items()}
    times = {tool: statistics.median(times[tool] for times in rounds) for tool in growth}
    gc_time = bench.timed("secvc", "-C", keepers.work, "gc", "--prune=now")
    after_gc = (keepers.sizes()["secvc"] - start["secvc"]) / LATER_VERSIONS

    run(
        "secvc",
        "-C",
        keepers.work,
        "checkout",
        f"HEAD~{LATER_VERSIONS}",
        "--to",
        keepers.home / "old",
    )
    expect(
        filecmp.cmp(keepers.home / "old" / "data", keepers.home / "first", shallow=False),
        "the first version does not read back",
    )
    remove(keepers.home)

    rows = [[tool, f"{times[tool]:.2f}", f"{growth[tool] / 1e3:,.0f}"] for tool in growth]
    rows.insert(1, ["secvc, after one `gc` of all", f"{gc_time:.2f}", f"{after_gc / 1e3:,.0f}"])
    print_table(f"{title}: each later version", ["tool", "time, s", "growth, kB"], rows)
    bench.target(
        f"{title}: a later commit",
        "the fastest of git, restic and borg",
        times["secvc"] / min(times["git"], times["restic"], times["borg"]),
        0.5,
    )
    bench.target(
        f"{title}: growth after `gc`",
        "3× xdelta3's delta + 64 KiB",
        after_gc / (3 * growth["xdelta3"] + 64 * KIB),
        1.0,
    )


def large(bench: Bench) -> None:
    """versions of a database and of random bytes, beside git, restic, borg and xdelta3"""
    versions(
        bench, "SQLite", lambda path: write_database(path, bench.scaled(585_000)), update_database
    )
    versions(
        bench, "random bytes", lambda path: write_random(path, bench.scaled(128 * MIB)), splice
    )


def life_of_file(bench: Bench, size: int) -> None:
    work, out = bench.fresh("memory"), bench.fresh("memory-out")
    secvc: list[str | Path] = ["secvc", "-C", work]
    run("secvc", "init", work)
    write_random(work / "data", size)
    first = run("cksum", work / "data").split()[:2]
    steps = {"commit": bench.peak(*secvc, "commit", "-m", "Add data")}
    splice(work / "data", 1)
    second = run("cksum", work / "data").split()[:2]
    steps["commit of an edit"] = bench.peak(*secvc, "commit", "-m", "Edit data")
    steps["gc"] = bench.peak(*secvc, "gc")
    for revision, checksum in ("HEAD", second), ("HEAD~1", first):
        steps[f"checkout of {revision}"] = bench.peak(*secvc, "checkout", revision, "--to", out)
        expect(run("cksum", out / "data").split()[:2] == checksum, f"{revision} does not read back")
        remove(out)
    remove(work)
    title = f"a file of {size / MIB:,.0f} MiB"
    print_table(
        title,
        ["work", "time, s", "peak, MiB"],
        [[step, f"{time:.2f}", f"{peak:.0f}"] for step, (time, peak) in steps.items()],
    )
    bench.target(f"{title}, peak memory", "", max(peak for _, peak in steps.values()), 256, " MiB")


def memory(bench: Bench) -> None:
    """peak memory to commit, edit, gc and check out a file of 2 GiB"""
    life_of_file(bench, bench.scaled(2 * GIB))


def huge(bench: Bench) -> None:
    """the same for 5 GiB; needs 25 GB of disk, and runs only when named"""
    life_of_file(bench, bench.scaled(5 * GIB))
