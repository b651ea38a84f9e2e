"""What the sections of the benchmark share: running commands, timing them, printing tables."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30

Word = str | Path


class Failure(Exception):
    """A command failed or gave a wrong result, so its time means nothing."""


@dataclass
class Target:
    work: str
    against: str
    measured: float
    limit: float
    unit: str

    @property
    def met(self) -> bool:
        return self.measured <= self.limit


@dataclass
class Bench:
    build: Path
    scratch: Path
    sources: list[Path]
    runs: int
    quick: bool
    targets: list[Target] = field(default_factory=list)
    missed_elsewhere: bool = False  # by a program that judges its own figures

    def target(
        self, work: str, against: str, measured: float, limit: float, unit: str = "×"
    ) -> None:
        self.targets.append(Target(work, against, measured, limit, unit))

    def scaled(self, amount: int) -> int:
        return max(amount // 50, 4) if self.quick else amount

    def fresh(self, name: str) -> Path:
        """A path in the scratch directory at which there is nothing."""
        path = self.scratch / name
        remove(path)
        return path

    def settle(self) -> None:
        """Flush what earlier work left dirty, or the next fsync would pay for it."""
        run("sync", "-f", self.scratch)

    def compare(self, *contenders: Callable[[], float]) -> list[float]:
        """The median of each one's seconds. They take turns, so that noise hits all alike."""
        rounds = [[contender() for contender in contenders] for _ in range(self.runs)]
        return [statistics.median(times) for times in zip(*rounds)]

    def timed(self, *command: Word, ok: Sequence[int] = (0,)) -> float:
        self.settle()
        return seconds(*command, ok=ok)

    def peak(self, *command: Word) -> tuple[float, float]:
        """Seconds and peak resident MiB. A child of this process would inherit its peak."""
        report = self.scratch / "peak"
        elapsed = self.timed("time", "-f", "%M", "-o", report, *command)
        return elapsed, int(report.read_text()) / KIB


def execute(command: Sequence[Word], stdout: int, ok: Sequence[int]) -> bytes:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE)
    if done.returncode not in ok:
        words = " ".join(map(str, command))
        raise Failure(
            f"{words} exited with {done.returncode}:\n{done.stderr.decode(errors='replace')}"
        )
    return done.stdout


def run(*command: Word) -> bytes:
    return execute(command, subprocess.PIPE, (0,))


def seconds(*command: Word, ok: Sequence[int] = (0,)) -> float:
    start = time.perf_counter()
    execute(command, subprocess.DEVNULL, ok)
    return time.perf_counter() - start


def expect(holds: bool, problem: str) -> None:
    if not holds:
        raise Failure(problem)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def bytes_in(directory: Path, pattern: str = "*") -> int:
    return sum(path.stat().st_size for path in directory.rglob(pattern) if path.is_file())


def nodes_of(workspace: Path) -> Path:
    return workspace / ".secvc" / "nodes"


def isolate(home: Path, build: Path) -> None:
    """Keep the user's settings out of the figures, and the tools' caches out of their home."""
    for name in list(os.environ):
        if name.startswith(("GIT_", "XDG_", "RESTIC_", "BORG_")):
            del os.environ[name]
    home.mkdir()
    (home / ".gitconfig").write_text(
        "[user]\nname = Benchmark\nemail = benchmark@example.com\n"
        "[gc]\nauto = 0\n[maintenance]\nauto = false\n"
        "[repack]\nwriteBitmaps = false\n[safe]\ndirectory = *\n"
    )
    os.environ.update(HOME=str(home), GIT_CONFIG_NOSYSTEM="1", SECVC_BUILD=str(build))
    os.environ["PATH"] = f"{build}{os.pathsep}{os.environ['PATH']}"


def print_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, aligned so that it reads as plain text too."""
    lines = [heads, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n## {title}\n")
    for line in lines:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths)) + " |")
    sys.stdout.flush()
