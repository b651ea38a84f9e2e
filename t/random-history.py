"""Print a random history for git fast-import. Usage: random-history.py SEED COMMITS"""

import random
import sys

Files = dict[str, list[str]]

PATHS = ["a", "b.c", "dir/c", "dir/d.c", "dir/sub/e", "dir.txt", "other/c", "with space"]
LINES = ["", "}", "\treturn 0;", "\tif (x) {", " \tmixed", "trailing ", "crlf\r"]


def new_lines(rng: random.Random, count: int) -> list[str]:
    return [
        rng.choice([rng.choice(LINES), f"name{rng.randrange(99)}()", f"\tcall({rng.random():.3})"])
        for _ in range(count)
    ]


def edit(rng: random.Random, files: Files) -> None:
    path = rng.choice(PATHS)
    chance = rng.random()
    if path not in files:
        files[path] = new_lines(rng, rng.randrange(40))
    elif chance < 0.05:
        del files[path]
    else:
        lines = files.pop(path)
        for _ in range(rng.randrange(4)):
            at = rng.randrange(len(lines) + 1)
            lines = lines[:at] + new_lines(rng, rng.randrange(4)) + lines[at + rng.randrange(4) :]
        files[rng.choice(PATHS) if chance < 0.25 else path] = lines


def merge(rng: random.Random, sides: list[Files]) -> Files:
    files = dict(rng.choice(sides))
    for path in PATHS:
        first, second = rng.choice(sides).get(path), rng.choice(sides).get(path)
        if first and second and rng.random() < 0.6:
            cut = rng.randrange(len(first))
            files[path] = first[:cut] + second[cut:]
    return files


def data(text: str) -> str:
    return f"data {len(text)}\n{text}\n"


def main() -> None:
    rng = random.Random(int(sys.argv[1]))
    count = int(sys.argv[2])
    states: list[Files] = []
    for number in range(count):
        recent = range(max(number - 8, 0), number)
        parents = rng.sample(recent, min(rng.choice([0] + [1] * 14 + [2] * 8 + [3, 4, 5]), number))
        files = merge(rng, [states[parent] for parent in parents]) if parents else {}
        for _ in range(rng.randrange(3) if parents else 8):
            edit(rng, files)
        states.append(files)
        ref = "main" if number == count - 1 else f"b{number % 5}"
        time = 1600000000 + 1000 * (number // 3 + rng.choice([0, 0, 0, 0, 0, -1, -9, 4]))
        print(f"reset refs/heads/{ref}\ncommit refs/heads/{ref}\nmark :{number + 1}")
        print(f"committer P{number % 3} <p@example.com> {time} +0000")
        print(data(f"Commit {number}\n" + "\nMore.\n" * (number % 2)), end="")
        for index, parent in enumerate(parents):
            print("merge" if index else "from", f":{parent + 1}")
        print("deleteall")
        for path, lines in files.items():
            print(f"M {'755' if len(lines) % 11 == 0 else '644'} inline {path}")
            print(data("\n".join(lines) + "\n" * (len(lines) % 7 > 0)), end="")
        print(f"reset refs/tags/c{number}\nfrom :{number + 1}" if number % 10 == 0 else "")


main()
