#!/bin/sh
# Count the requests that secvc makes to six buckets of a local Ceph.
#
#	s3.sh REPOSITORY	clone that history, then push one-line edits (PUSHES of them: 64)
#	s3.sh --data MIB	write, read, check and repair that much incompressible data
#
# Every request is held up, so that those made side by side overlap and count as one round trip.
# Exit 0 if the targets are met, 3 if one is missed, and 1 if a command fails.
set -eu

TEST_DIR=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=../lib-s3.sh
. "$TEST_DIR/lib-s3.sh"
if test $# = 0 || ! have_ceph; then
	echo "usage: s3.sh (REPOSITORY | --data MIB); it needs ceph-mon, ceph-osd and radosgw" >&2
	exit 2
fi
test "$1" = --data || source=$(cd "$1" && pwd)

PATH=$(cd "${SECVC_BUILD:-$TEST_DIR/../build}" && pwd):$PATH
for name in $(env | sed -nE 's/^((GIT|AWS|XDG)_[A-Z0-9_]*)=.*/\1/p'); do
	unset "$name"
done
HOME=$(mktemp -d)
export HOME PYTHONDONTWRITEBYTECODE=1 GIT_CONFIG_NOSYSTEM=1
trap 'rm -rf "$HOME"' EXIT
cd "$HOME"
printf '[user]\nname = Benchmark\nemail = benchmark@example.com\n[safe]\ndirectory = *\n' >.gitconfig
status=0

# record LOG COMMAND...
record() {
	log=$1
	shift
	set_faults 'delay:50 always .'
	"$@" >output 2>&1 || { cat output >&2 && exit 1; }
	cp "$PROXY_LOG" "$log"
}

report() {
	python3 "$TEST_DIR/s3/traffic.py" "$@" || status=$?
}

# measure WORK COMMAND...
measure() {
	work=$1
	shift
	record last.log "$@"
	report "$work" last.log
}

# Add a line in the middle of the $1th of the files, counting round.
edit() {
	file=clone/$(sed -n "$(($1 * 37 % $(wc -l <editable) + 1))p" editable)
	sed -i "$(($(wc -l <"$file") / 2 + 1))i edit $1" "$file"
	git -C clone commit -q -a -m "Edit $1"
}

history_traffic() {
	measure 'push --mirror' git -C "$source" push --mirror "secvc::$HOME/vault"
	record last.log git clone secvc::s3://node0/h clone
	report clone requests=300 last.log
	git -C clone fsck --no-dangling --no-progress
	git clone -q clone follower
	measure ls-remote git ls-remote secvc::s3://node0/h

	git -C clone grep -Ilz . | (cd clone && xargs -0 sh -c 'find "$@" -type f -size -64k' -) >editable
	for round in $(seq "${PUSHES:-64}"); do
		edit "$round"
		record "push-$round.log" git -C clone push origin HEAD
	done
	report 'push of a one-line edit' requests=120 trips=25 up=128 push-*.log
	measure 'fetch of those edits' git -C follower pull --ff-only secvc::s3://node0/h \
		"$(git -C clone symbolic-ref HEAD)"
	test "$(git -C follower rev-parse HEAD)" = "$(git -C clone rev-parse HEAD)"
	measure fsck secvc -C vault fsck
}

data_traffic() {
	head -c "$(($1 << 20))" /dev/urandom >vault/data
	measure "commit of $1 MiB" secvc -C vault commit -m Data
	measure checkout secvc -C vault checkout HEAD --to "$HOME/copy"
	cmp vault/data copy/data
	measure fsck secvc -C vault fsck
	empty_bucket node0
	measure 'repair --replace' secvc -C vault repair --replace 0=s3://node0/h
	measure gc secvc -C vault gc
}

start_s3
start_proxy
make_buckets node0 node1 node2 node3 node4 node5
printf '%-28s %10s %10s %10s %10s\n' '' requests trips 'KiB up' 'KiB down'
# shellcheck disable=SC2046 # one word for each option
measure init secvc init vault $(seq -f '--node=s3://node%g/h' 0 5)
if test "$1" = --data; then
	data_traffic "$2"
else
	history_traffic
fi
exit $status
