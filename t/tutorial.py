"""Run the console blocks of a page in one shell, and compare their output with what it shows.

An ellipsis stands for any text in a line or, alone on its line, for any number of lines.
"""

import re
import subprocess
import sys
from pathlib import Path

SEPARATOR = "-- next command --\n"


def pattern_of(shown: str) -> str:
    return "".join(r"(?:.*\n)*" if line == "…\n" else ".*".join(map(re.escape, line.split("…")))
                   for line in shown.splitlines(keepends=True))


def main(page: str) -> int:
    blocks = re.findall(r"^```console\n(.*?)^```", Path(page).read_text("utf-8"), re.M | re.S)
    steps = [step.split("\n", 1) for step in re.split(r"^\$ ", "".join(blocks), flags=re.M)[1:]]
    script = f"printf %s '{SEPARATOR}'\n".join(command + "\n" for command, _ in steps)
    done = subprocess.run(["sh", "-c", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          encoding="utf-8")
    outputs = done.stdout.split(SEPARATOR)
    agree = len(steps) == len(outputs) > 1 and not done.returncode
    for (command, shown), output in zip(steps, outputs):
        print(f"$ {command}\n{output}", end="")
        if not re.fullmatch(pattern_of(shown), output):
            print(f"-- but the page shows:\n{shown}", end="")
            agree = False
    return not agree


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
