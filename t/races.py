"""races.py SEED ROUNDS KILL-RATE: eight secvc processes at a time on one store.

Four commit, two of them to the same branch; one runs gc, one repairs and two read. A command that
is not killed must succeed, unless it loses the race for a branch or, rarely, says that the others
never gave it a turn. Every read must show all that was acknowledged before it began, and the right
bytes. The store is that of the workspaces w0 to w7. Prints the acknowledged commits' messages.
"""

import random
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable, Optional

BRANCHES = ["main", "main", "left", "right"]
STARVED = re.compile("kept (getting in|changing)|too many other changes")

acknowledged: list[str] = []
refused: list[str] = []
endings: list[str] = []


def content(message: str) -> str:
    """Much like that of any other commit, so that deltas lean on one another's packs."""
    lines = [f"line {number * 7919}\n" for number in range(300)]
    lines[random.Random(message).randrange(len(lines))] = message + "\n"
    return "".join(lines)


class Actor:
    def __init__(self, number: int, seed: str, kill_rate: float) -> None:
        self.number = number
        self.workspace = Path(f"w{number}")
        self.random = random.Random(f"{seed} {number}")
        self.kill_rate = kill_rate
        self.took: dict[str, float] = {}

    def secvc(self, *args: str) -> Optional[subprocess.CompletedProcess[str]]:
        """None if it starved, or was killed at some point of the time that it took before."""
        doomed = args[0] in self.took and self.random.random() < self.kill_rate
        start = time.monotonic()
        with subprocess.Popen(["secvc", "-C", str(self.workspace), *args], text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            if doomed:
                time.sleep(self.took[args[0]] * self.random.random())
                process.kill()
            out, err = process.communicate()
        if doomed and process.returncode == -signal.SIGKILL:
            endings.append("killed")
            return None
        if process.returncode == 1 and STARVED.search(err):
            endings.append("starved")
            return None
        endings.append("finished")
        if not doomed:
            self.took[args[0]] = time.monotonic() - start
        return subprocess.CompletedProcess(args, process.returncode, out, err)

    def must(self, *args: str) -> Optional[str]:
        result = self.secvc(*args)
        if not result:
            return None
        # A log that was warned of a change which may be undone can lose that change to a gc.
        if result.returncode == 1 and args[0] == "log" and "may yet be undone" in result.stderr:
            return None
        assert not result.returncode, result
        return result.stdout

    def commit(self, round_number: int) -> None:
        message = f"commit-{self.number}-{round_number}"
        while self.must("checkout", "--force", BRANCHES[self.number]) is None:
            pass
        (self.workspace / "data").write_text(content(message))
        result = self.secvc("commit", "-m", message)
        if result and result.returncode:
            assert result.returncode == 1 and BRANCHES[self.number] == "main", result
            assert "moved" in result.stderr, result
            refused.append(message)
        elif result:
            acknowledged.append(message)

    def gc(self, _: int) -> None:
        self.must("gc")

    def repair(self, _: int) -> None:
        self.must("repair")

    def read(self, _: int) -> None:
        expected, unwanted = list(acknowledged), set(refused)
        log = self.must("log", "--all", "--format=%s %H")
        if log is None:
            return
        commits = dict(line.split() for line in log.splitlines())
        assert len(commits) == len(log.splitlines()), f"a commit was made twice:\n{log}"
        assert set(expected) <= set(commits), f"lost: {set(expected) - set(commits)}"
        assert not unwanted & set(commits), f"refused, yet made: {unwanted & set(commits)}"
        if expected:
            message = self.random.choice(expected)
            assert self.must("cat", f"{commits[message]}:data") in (None, content(message))


def main(seed: str, rounds: int, kill_rate: float) -> None:
    roles: list[Callable[[Actor, int], None]] = [Actor.commit] * len(BRANCHES)
    roles += [Actor.gc, Actor.repair, Actor.read, Actor.read]

    def act(number: int) -> None:
        actor = Actor(number, seed, kill_rate)
        for round_number in range(rounds):
            roles[number](actor, round_number)

    with ThreadPoolExecutor(len(roles)) as pool:
        list(pool.map(act, range(len(roles))))
    Actor(len(roles) - 1, seed, 0).read(0)
    print(dict(Counter(endings)), f"{len(refused)} refused", file=sys.stderr)
    assert acknowledged and ("killed" in endings) == (kill_rate > 0)
    assert endings.count("starved") <= len(endings) / 20
    print("\n".join(acknowledged))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
