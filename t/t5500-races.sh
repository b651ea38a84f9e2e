#!/bin/sh
test_description='eight processes commit, gc, repair and read one store at once'
. "$(dirname "$0")/lib.sh"

rounds=$((4 + 8 / ${SECVC_TEST_STRIDE:-1}))

eight_workspaces() {
	secvc init w0 && echo first >w0/data && secvc -C w0 commit -m first &&
		secvc -C w0 branch left && secvc -C w0 branch right &&
		for number in 1 2 3 4 5 6 7; do
			secvc open "w$number" --node w0/.secvc/nodes/0 || return
		done
}

# race NAME NO-LOCK KILL-RATE: afterwards, git finds all that was acknowledged on four of six nodes.
race() (
	mkdir "$1" && cd "$1" && eight_workspaces &&
		SECVC_NO_LOCK=$2 python3 "$TEST_DIR/races.py" "$1" "$rounds" "$3" >acknowledged &&
		secvc -C w0 repair && secvc -C w0 fsck &&
		lose_nodes w0 1 4 && secvc -C w7 export "$PWD/exported" &&
		git -C exported fsck --no-dangling &&
		git -C exported log --all --format=%s >found &&
		test_must_fail grep -vxFf found acknowledged
)

test_expect_success 'with the local lock, every command finishes and no commit is lost' '
	race locked 0 0
'

test_expect_success 'without the lock, every command finishes and no commit is lost' '
	race unlocked 1 0
'

test_expect_success 'with the lock, killed processes cost no acknowledged commit and block nobody' '
	race locked-killed 0 0.35
'

test_expect_success 'without the lock, killed processes cost no acknowledged commit' '
	race unlocked-killed 1 0.35
'

test_done
