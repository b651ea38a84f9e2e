#!/bin/sh
# What the block size does to the plain layout, on the work that it is meant for: a file of 4 MiB in
# records of 256 bytes, of which each of 10 commits overwrites 20 at random. (6,4) code, basic mode.
#
# SECVC_BUILD is the top of the build.
set -eu

tests=$(cd "$(dirname "$0")/.." && pwd)
PATH=$(cd "${SECVC_BUILD:-$tests/../build}" && pwd):$PATH
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git init -q --bare -b main records
python3 -c 'import random, sys
random.seed(1)
data = bytearray(random.randbytes(4 << 20))
for _ in range(11):
    sys.stdout.buffer.write(b"commit refs/heads/main\ncommitter A <a@example.com> 0 +0000\n"
                            b"data 0\nM 100644 inline data\ndata %d\n%s\n" % (len(data), data))
    for offset in random.sample(range(0, len(data), 256), 20):
        data[offset:offset + 256] = random.randbytes(256)' | git -C records fast-import --quiet
git -C records cat-file blob main:data >expected

# The least CPU time of five runs, in milliseconds.
cpu_ms() {
	python3 -c 'import os, subprocess, sys
def run() -> float:
    usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=open("out", "wb")).pid, 0)[2]
    return usage.ru_utime + usage.ru_stime
print(round(1000 * min(run() for _ in range(5))))' "$@"
}

counted() {
	sed -n "s/.*\"$1\": *\([0-9]*\).*/\1/p" io.json
}

echo 'layout    block  stored KiB  cat of the last: requests  KiB read  CPU ms'
for shape in plain:256 plain:512 plain:1024 plain:2048 plain:4096 plain:16384 compact:16384; do
	rm -rf store
	secvc import -q --no-checkout records store --mode basic --layout "${shape%:*}" \
		--block-size "${shape#*:}" 2>err || { cat err >&2 && exit 1; }
	time=$(cpu_ms secvc --io-stats "$scratch/io.json" -C store cat main:data)
	cmp expected out
	printf '%-8s %6d %11d %26d %9d %7d\n' "${shape%:*}" "${shape#*:}" \
		$(($(find store/.secvc/nodes -type f -exec cat {} + | wc -c) / 1024)) \
		"$(counted requests)" $(($(counted bytes_read) / 1024)) "$time"
done
