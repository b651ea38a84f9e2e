#!/bin/sh
test_description='workspaces that share a store, processes that share a workspace, and growth'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-twins.sh"

stored_bytes() {
	find s/.secvc/nodes -type f -exec cat {} + | wc -c
}

# killed_at_rename N ARGUMENT...: run secvc in s/, and kill it as it begins its Nth rename.
killed_at_rename() {
	renames=rename,renameat,renameat2 && nth=$1 && shift &&
		SECVC_THREADS=1 ASAN_OPTIONS=detect_leaks=0 strace -o /dev/null -e trace=$renames \
			-e inject=$renames:signal=KILL:when="$nth" secvc -C s "$@"
}
strace -o /dev/null true 2>/dev/null && test_set_prereq STRACE

# splice FILE OFFSET REMOVED TEXT
splice() {
	{ head -c "$2" "$1" && printf %s "$4" && tail -c +$(($2 + $3 + 1)) "$1"; } >../spliced &&
		mv ../spliced "$1"
}

test_expect_success 'a commit on a branch that has moved says what to do' '
	twins && both "echo 1 | tee a b" && commit_both && second_workspace other &&
	echo 2 | tee g/a other/a && git_commit g theirs && secvc -C other commit -m theirs &&
	both "echo 2 >b" &&
	refuses "main has moved" commit -m ours && test_grep "secvc checkout" err &&
	secvc -C s status >actual && test_grep "has moved" actual
'

test_expect_success 'a plain checkout catches up, and keeps the changes' '
	secvc -C s checkout && same_files g s && commit_both
'

test_expect_success 'changes that clash can be committed on a new branch' '
	echo 3 >other/b && test_must_fail secvc -C other checkout &&
	secvc -C other checkout -b aside && secvc -C other commit -m aside &&
	test_equal theirs "$(secvc -C s log -n 1 --format=%s aside~)"
'

test_expect_success 'a workspace goes on after its branch is deleted' '
	secvc -C s branch -D aside && echo 4 >other/b &&
	test_must_fail secvc -C other commit -m orphan 2>err && test_grep "deleted" err &&
	secvc -C other checkout -b again && secvc -C other commit -m again
'

test_expect_success STRACE 'a commit that is killed at any step leaves the next one working' '
	twins && both "echo 1 >a" && commit_both &&
	for start in main --detach; do
		checkout_both $start && step=0 && published= &&
		while step=$((step + 1)) && both "echo $step >>a" && test_tick &&
			! killed_at_rename $step commit -m killed; do
			if test "$(secvc -C s status --short)" = ""; then
				published=yes && git -C g commit -q -a -m killed
			fi &&
			both "echo more >>a" && commit_both || return
		done &&
		git -C g commit -q -a -m killed && same_head && test -n "$published" || return
	done
'

test_expect_success 'a damaged record of the checkout is reported, and can be made again' '
	flip_bit s/.secvc/base 10 && both "echo new >new" &&
	refuses "base is damaged" commit -m damaged &&
	rm s/.secvc/base && secvc -C s checkout && commit_both
'

test_expect_success 'processes in one workspace take turns' '
	twins && jobs= &&
	for name in 1 2 3 4 5 6; do
		echo $name >s/$name && { secvc -C s commit -m $name $name & } && jobs="$jobs $!" || return
	done &&
	for job in $jobs; do
		wait "$job" || return
	done &&
	secvc -C s log --oneline >actual && test_equal 6 "$(wc -l <actual)" && is_clean s
'

test_expect_success 'reverted, renamed, copied and emptied files all read back, stored once' '
	twins --code 6,4 && random_bytes a 400000 >A && random_bytes b 400000 >B &&
	for step in "cp ../A f" "cp ../B f" "cp ../A f" "mv f g" "cp g h" ": >g"; do
		both "$step" && commit_both || return
	done &&
	secvc -C s gc --prune=now && store_holds s g &&
	test "$(stored_bytes)" -lt $((2 * 400000 * 3 / 2 + 100000))
'

test_expect_success 'growth follows the edits to a large file, through a rename too' '
	twins --code 6,4 && both "random_bytes large 8000000 >large" && commit_both && first=$(stored_bytes) &&
	for step in "echo end >>large" "splice large 3000000 0 inserted" \
		"splice large 5000000 4 over" "mv large renamed && splice renamed 100 50 x"; do
		both "$step" && commit_both || return
	done &&
	test "$(stored_bytes)" -lt $((first * 3 / 2)) &&
	secvc -C s gc --prune=now && test "$(stored_bytes)" -lt $((first + 100000)) &&
	checkout_both HEAD~2 && checkout_both HEAD~2
'

test_done
