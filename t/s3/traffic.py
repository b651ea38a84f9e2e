"""Sum up logs of the proxy, one for each run of a command: traffic.py WORK [NAME=LIMIT]... LOG...

It prints a row of means: requests, round trips, KiB up and down, and the requests by kind. The exit
status is 3 if a mean is past its limit, whose NAME is requests, trips, up or down.
"""

import json
import sys
from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import Any

Entry = dict[str, Any]


def round_trips(entries: list[Entry]) -> int:
    """The longest chain of requests of which each began after the one before had ended."""
    count, free_at = 0, 0.0
    for entry in sorted(entries, key=lambda entry: entry["end"]):
        if entry["start"] >= free_at:
            count, free_at = count + 1, entry["end"]
    return count


def kind_of(request: str) -> str:
    if "list-type=" in request:
        return "list"
    return "delete" if "?delete" in request else request.split()[0].lower()


def main() -> int:
    work, *words = sys.argv[1:]
    limits = dict(word.split("=") for word in words if "=" in word)
    logs = [Path(word).read_text().splitlines() for word in words if "=" not in word]
    runs = [[json.loads(line) for line in log] for log in logs]
    means = {
        "requests": fmean(map(len, runs)),
        "trips": fmean(map(round_trips, runs)),
        "up": fmean(sum(entry["up"] for entry in run) for run in runs) / 1024,
        "down": fmean(sum(entry["down"] for entry in run) for run in runs) / 1024,
    }
    kinds = Counter(kind_of(entry["request"]) for run in runs for entry in run)
    missed = [name for name, limit in limits.items() if means[name] > float(limit)]
    print(
        f"{work:28}",
        *(f"{mean:10.1f}" for mean in means.values()),
        "",
        ", ".join(f"{count / len(runs):.4g} {kind}" for kind, count in kinds.most_common()),
    )
    for name, limit in limits.items():
        print(f"  {name} at most {limit}: {'MISSED' if name in missed else 'met'}")
    return 3 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
