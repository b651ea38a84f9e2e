# shellcheck shell=sh
# What every command test shares. A test script looks like this:
#
#	#!/bin/sh
#	test_description='what users may count on'
#	. "$(dirname "$0")/lib.sh"
#	test_expect_success 'NAME' 'COMMAND && COMMAND'
#	test_done
#
# Run it from anywhere; -v shows its commands, and -i stops at the first failure. It works in a
# directory of its own, which is also HOME and which stays behind if a test fails.
#
# TEST_DIR is t/, SOURCE_DIR the top of the sources and SECVC_BUILD the top of the build.

TEST_DIR=$(cd "$(dirname "$0")" && pwd)
SOURCE_DIR=${TEST_DIR%/*}
if test -z "$SECVC_BUILD"; then
	SECVC_BUILD=$SOURCE_DIR/build
	test -x "$SOURCE_DIR/secvc" && SECVC_BUILD=$SOURCE_DIR
fi
if ! test -x "$SECVC_BUILD/secvc"; then
	echo "Bail out! There is no secvc in $SECVC_BUILD: build it, or set SECVC_BUILD."
	exit 1
fi
export TEST_DIR SOURCE_DIR SECVC_BUILD

# Nothing of the user's may steer a test, and no test may reach the user's accounts.
for name in $(env | sed -nE 's/^((GIT|AWS|XDG)_[A-Z0-9_]*|[A-Za-z]*_(proxy|PROXY))=.*/\1/p'); do
	unset "$name"
done
unset EMAIL NO_COLOR COLUMNS LESS
export AWS_EC2_METADATA_DISABLED=true GIT_CONFIG_NOSYSTEM=1 GIT_ATTR_NOSYSTEM=1
export GIT_AUTHOR_NAME='Test Author' GIT_AUTHOR_EMAIL=author@example.com
export GIT_COMMITTER_NAME='Test Committer' GIT_COMMITTER_EMAIL=committer@example.com
export PYTHONDONTWRITEBYTECODE=1
umask 022

# A sanitizer's finding must not pass for an expected failure, whose status is 1.
export ASAN_OPTIONS="abort_on_error=1:$ASAN_OPTIONS"
export UBSAN_OPTIONS="abort_on_error=1:halt_on_error=1:print_stacktrace=1:$UBSAN_OPTIONS"
export TSAN_OPTIONS="abort_on_error=1:halt_on_error=1:$TSAN_OPTIONS"
export LSAN_OPTIONS="suppressions=$TEST_DIR/leaks.supp:print_suppressions=0:$LSAN_OPTIONS"

SHARNESS_TEST_DIRECTORY=$(mktemp -d "${TMPDIR:-/tmp}/secvc-test.XXXXXX") || exit 1
chmod 755 "$SHARNESS_TEST_DIRECTORY"

# A version manager's wrapper can take ten times as long to start as Python itself.
mkdir "$SHARNESS_TEST_DIRECTORY/bin"
ln -s "$(python3 -c 'import sys; print(sys.executable)')" "$SHARNESS_TEST_DIRECTORY/bin/python3"
PATH=$SHARNESS_TEST_DIRECTORY/bin:$PATH

export GIT_CEILING_DIRECTORIES="$SHARNESS_TEST_DIRECTORY"
export SHARNESS_BUILD_DIRECTORY="$SECVC_BUILD" SHARNESS_TEST_EXTENSION=sh SHELL_PATH=/bin/sh
export HARNESS_ACTIVE=1
set -- --chain-lint "$@"
# shellcheck source=/dev/null
. "${SHARNESS:-/usr/share/sharness}/sharness.sh"
# shellcheck disable=SC2034 # sharness removes it after a success
test -n "${debug-}" || remove_trash=$SHARNESS_TEST_DIRECTORY

printf '[init]\n\tdefaultBranch = main\n[advice]\n\tdetachedHead = false\n[gc]\n\tauto = 0\n' \
	>"$HOME/.gitconfig"

# Permissions bind everyone but root.
test "$(id -u)" = 0 || test_set_prereq NOT_ROOT

# Move the dates of the next commit on by a minute.
test_tick() {
	tick=$((${tick:-1700000000} + 60))
	export GIT_AUTHOR_DATE="$tick +0100" GIT_COMMITTER_DATE="$tick +0100"
}
test_tick

# test_grep [!] [GREP-OPTIONS] PATTERN FILE: grep, and show the file if that is not as expected.
test_grep() {
	grep_wanted=0
	if test "$1" = '!'; then
		grep_wanted=1
		shift
	fi
	grep "$@" >/dev/null
	test $? = $grep_wanted && return
	for grep_file; do :; done
	echo "grep $* did not exit with $grep_wanted. The file holds:"
	cat "$grep_file"
	return 1
} >&2

# test_equal EXPECTED ACTUAL
test_equal() {
	test "$1" = "$2" && return
	echo "expected '$1', got '$2'" >&2
	return 1
}

# json_get FILE EXPRESSION: print a Python expression in `j`, such as 'j["nodes"][0]["state"]'.
json_get() {
	python3 -S -c 'import json, sys
j = json.load(open(sys.argv[1], encoding="utf-8"))
print(eval(sys.argv[2]))' "$@"
}

# random_bytes SEED COUNT: bytes that do not compress, the same for the same seed.
random_bytes() {
	python3 -S -c 'import hashlib, sys
sys.stdout.buffer.write(hashlib.shake_128(sys.argv[1].encode()).digest(int(sys.argv[2])))' "$@"
}

# flip_bit FILE OFFSET: a negative offset counts from the end.
flip_bit() {
	python3 -S -c 'import sys
data = bytearray(open(sys.argv[1], "rb").read())
data[int(sys.argv[2])] ^= 1
open(sys.argv[1], "wb").write(data)' "$@"
}

# on_terminal COMMAND...: run it with a terminal for all its output, and print what that showed.
on_terminal() {
	TERM=xterm python3 -S -c 'import os, pty, sys
sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))' "$@" </dev/null
}

# lose_nodes WORKSPACE INDEX...: take away nodes of a workspace that has the default ones.
lose_nodes() (
	cd "$1/.secvc" && shift && mkdir -p lost || exit
	for node; do
		mv "nodes/$node" lost/ || exit
	done
)

# restore_nodes WORKSPACE: bring back what lose_nodes took, as it was then.
restore_nodes() {
	mv "$1"/.secvc/lost/* "$1/.secvc/nodes/"
}

# fingerprint DIR...: the names and contents of all files, to show that nothing has changed.
fingerprint() {
	find "$@" -type f -exec cksum {} + | sort -k 3
}

# git_commit REPOSITORY MESSAGE: commit all of its work tree with git, a minute after the last.
git_commit() {
	test_tick &&
		git -C "$1" add -A &&
		git -C "$1" commit -q --allow-empty -m "$2"
}

# sample_history DIR: a git repository of ten commits, with edits, a rename, a deletion, a merge, a
# binary file, a symlink and an executable. It has branches main and side, and tags v1 and v2.
sample_history() {
	git init -q "$1" && mkdir -p "$1/src/deep" &&
		seq 1 2000 >"$1/numbers" && echo hello >"$1/README" && : >"$1/empty" &&
		seq 5 5 900 >"$1/src/deep/fives" && echo doomed >"$1/src/old" &&
		random_bytes sample 150000 >"$1/data.bin" &&
		echo 'echo run' >"$1/run" && chmod +x "$1/run" && ln -s README "$1/link" &&
		git_commit "$1" 'Begin' && git -C "$1" tag v1 &&
		for round in 1 2 3 4 5; do
			sed -i "${round}00i edit $round" "$1/numbers" &&
				echo "line $round" >>"$1/README" &&
				git_commit "$1" "Edit $round" || return
		done &&
		git -C "$1" checkout -q -b side HEAD~2 &&
		random_bytes more 3000 >>"$1/data.bin" && git_commit "$1" 'Append data' &&
		git -C "$1" checkout -q main &&
		mv "$1/src/deep/fives" "$1/src/fives" && rm -r "$1/src/old" "$1/src/deep" &&
		git_commit "$1" 'Rename and delete' &&
		test_tick && git -C "$1" merge -q -m 'Merge side' side &&
		git -C "$1" tag -m 'Second release' v2 &&
		echo last >>"$1/README" && git_commit "$1" 'End'
}

# git_contents REPOSITORY: its HEAD, its refs and the IDs of all that they reach.
git_contents() {
	{ git -C "$1" symbolic-ref -q HEAD || git -C "$1" rev-parse HEAD; } &&
		git -C "$1" for-each-ref --format='%(refname) %(objectname) %(symref)' &&
		git -C "$1" rev-list --objects --all --no-object-names
}

# same_history REPOSITORY REPOSITORY: git finds the same in both, and nothing amiss in the second.
same_history() {
	git_contents "$1" >"$HOME/.expected" && git_contents "$2" >"$HOME/.actual" &&
		test_cmp "$HOME/.expected" "$HOME/.actual" &&
		git -C "$2" fsck --no-dangling --no-progress
}

# store_holds WORKSPACE REPOSITORY: the store exports the history of that git repository.
store_holds() {
	rm -rf "$HOME/.exported" &&
		secvc -C "$1" export "$HOME/.exported" &&
		same_history "$2" "$HOME/.exported"
}

# same_files DIR DIR: the same names, contents, links and executable bits, less .git and .secvc.
same_files() {
	diff -r --no-dereference -x .git -x .secvc "$1" "$2" &&
		test_equal "$(executables "$1")" "$(executables "$2")"
}

executables() (
	cd "$1" && find . -name .git -prune -o -name .secvc -prune -o -type f -perm -100 -print | sort
)
