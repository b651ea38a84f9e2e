"""Do the same random work under git and under secvc, and fail when they disagree.

usage: model.py SEED STEPS [INIT-OPTION...], in an empty directory
"""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

NAMES = ["a", "a.c", "b", "d", "d/a", "d/e", "d/e/f", "d-x", "with space", "out.log"]
Files = dict[str, tuple[str, bytes]]


def read_files(top: Path) -> Files:
    files: Files = {}
    for directory, subdirectories, names in os.walk(top):
        subdirectories[:] = [name for name in subdirectories if name not in (".git", ".secvc")]
        for path in (Path(directory, name) for name in names):
            if path.is_symlink():
                entry = ("link", os.fsencode(os.readlink(path)))
            else:
                entry = ("run" if path.stat().st_mode & 0o100 else "file", path.read_bytes())
            files[str(path.relative_to(top))] = entry
    return files


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


class Model:
    def __init__(self, seed: int, options: list[str]) -> None:
        self.random = random.Random(seed)
        self.tops = [Path("g"), Path("s")]
        self.clock = 1700000000
        self.commits: list[str] = []
        self.branches = ["main"]
        self.versions: list[tuple[str, bytes]] = []
        self.detached = False
        subprocess.run(["git", "init", "-q", "g"], check=True)
        subprocess.run(["secvc", "init", "-q", "s", *options], check=True)
        self.put(".gitignore", "file", b"*.log\n")

    def run(self, tool: str, *arguments: str, check: bool = True) -> "str | None":
        """The output, or None after a refusal."""
        date = f"{self.clock} +0000"
        env = dict(os.environ, GIT_AUTHOR_DATE=date, GIT_COMMITTER_DATE=date)
        done = subprocess.run([tool, "-C", tool[0], *arguments], env=env, text=True,
                              stdout=subprocess.PIPE)
        assert done.returncode in ((0,) if check else (0, 1)), (tool, arguments, done.returncode)
        return None if done.returncode else done.stdout

    def run_both(self, *arguments: str) -> None:
        self.run("git", *arguments)
        self.run("secvc", *arguments)

    def put(self, name: str, kind: str, data: bytes) -> None:
        print("put", name, kind, len(data), flush=True)
        for path in (top / name for top in self.tops):
            for parent in reversed(path.parents):
                if not parent.is_dir():
                    remove(parent)
                    parent.mkdir()
            remove(path)
            if kind == "link":
                path.symlink_to(os.fsdecode(data))
            else:
                path.write_bytes(data)
                path.chmod(0o755 if kind == "run" else 0o644)
        if name != ".gitignore":
            self.versions.append((kind, data))

    def edited(self, data: bytes) -> bytes:
        for _ in range(self.random.randint(1, 3)):
            start = self.random.randint(0, len(data))
            removed, added = self.random.choice([(0, 40), (40, 0), (9, 9), (0, 5000), (10**7, 0)])
            data = data[:start] + self.random.randbytes(added) + data[start + removed:]
        return data

    def change_a_file(self) -> None:
        files = read_files(self.tops[0])
        name = self.random.choice(NAMES)
        old = self.random.choice([other for other in NAMES if other in files] or [name])
        action = self.random.choice("new edit edit edit rename copy revert delete mode link".split())
        if action == "link":
            self.put(name, "link", b"nowhere/%d" % self.random.getrandbits(32))
        elif action == "new" or old not in files or files[old][0] == "link":
            size = self.random.choice([0, 30, 3000, 70000, 70000, 1200000])
            self.put(name, "file", self.random.randbytes(size))
        elif action == "edit":
            self.put(old, files[old][0], self.edited(files[old][1]))
        elif action == "revert":
            self.put(old, *self.random.choice(self.versions))
        elif action == "mode":
            self.put(old, "run" if files[old][0] == "file" else "file", files[old][1])
        else:
            for top in self.tops if action != "copy" else []:
                remove(top / old)
            if action != "delete":
                self.put(name, *files[old])

    def commit(self) -> None:
        for _ in range(self.random.randint(1, 4)):
            self.change_a_file()
        self.run("git", "add", "-A")
        made = self.run("git", "commit", "-q", "-m", "step", check=False) is not None
        assert made == (self.run("secvc", "commit", "-q", "-m", "step", check=False) is not None)
        head = self.run("git", "rev-parse", "HEAD")
        assert head and head == self.run("secvc", "log", "-n", "1", "--format=%H")
        self.commits.append(head.strip())
        if self.detached:
            self.branch()

    def branch(self) -> None:
        self.branches.append(f"branch{len(self.branches)}")
        self.run_both("checkout", "-q", "-b", self.branches[-1])
        self.detached = False

    def checkout(self) -> None:
        """Secvc may go on where git stops, if a changed file is already what it is to become."""
        target = self.random.choice(self.random.choice([self.branches, self.commits]))
        if self.random.random() < 0.5:
            self.change_a_file()
        before = read_files(self.tops[1])
        changes = self.run("git", "status", "-z", "-uall", "--ignored") or ""
        unsaved = [line[3:] for line in changes.split("\0") if line[3:] in before]
        went = self.run("secvc", "checkout", "-q", target, check=False) is not None
        after = read_files(self.tops[1])
        assert all(after.get(name) == before[name] for name in unsaved), "work was lost"
        assert went or after == before
        if self.run("git", "checkout", "-q", "--no-overwrite-ignore", target, check=False) is None:
            self.run_both("checkout", "-q", "--force", target)
        elif not went:
            # Git overwrites a dangling link that has taken the place of a tracked directory.
            left = read_files(self.tops[0])
            assert any(left.get(name) != before[name] for name in unsaved), "refused for no reason"
            self.run_both("checkout", "-q", "--force", target)
        self.detached = target not in self.branches

    def gc(self) -> None:
        self.run("secvc", "gc", "-q", "--prune=now")

    def step(self, actions: list[str]) -> None:
        action = self.random.choice(actions)
        print(action, flush=True)
        self.clock += 1
        getattr(self, action)()
        assert read_files(self.tops[0]) == read_files(self.tops[1]), "the files differ"


def main(seed: str, steps: str, *options: str) -> None:
    model = Model(int(seed), list(options))
    model.step(["commit"])
    for _ in range(int(steps)):
        model.step(["commit"] * 5 + ["checkout"] * 3 + ["branch", "gc"])
    for node in model.random.sample(range(6), 2):
        shutil.rmtree(f"s/.secvc/nodes/{node}")
    for _ in range(int(steps) // 4):
        model.step(["commit", "checkout"])
    model.run("git", "symbolic-ref", "HEAD", "refs/heads/main")


if __name__ == "__main__":
    main(*sys.argv[1:])
