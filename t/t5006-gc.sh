#!/bin/sh
test_description='gc merges packs and drops what nothing reaches, and never more'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

test_expect_success 'gc of an empty store works' '
	secvc init empty && secvc -C empty gc && secvc -C empty fsck
'

test_expect_success 'gc leaves the same history in fewer packs and fewer bytes' '
	fresh_store && advance 7 &&
	packs=$(pack_count $nodes/0) && bytes=$(bytes_in $nodes) &&
	secvc -C w gc --prune=now &&
	test "$(pack_count $nodes/0)" -le 2 && test "$packs" -gt 2 &&
	test "$(bytes_in $nodes)" -lt "$bytes" &&
	is_whole &&
	secvc -C w fsck --lose-any 2
'

test_expect_success 'what no ref reaches is kept through the grace period' '
	git -C src checkout -q -b doomed && random_bytes doomed 300000 >src/doomed &&
	git_commit src Doomed && doomed=$(git -C src rev-parse HEAD) && git -C src checkout -q main &&
	secvc import -q src w &&
	git -C src branch -D doomed && secvc import -q --prune src w &&
	secvc -C w gc && secvc -C w gc &&
	secvc -C w cat $doomed:doomed >actual &&
	random_bytes doomed 300000 >expected && cmp expected actual
'

test_expect_success 'gc deletes nothing while a node is absent' '
	lose_nodes w 3 && fingerprint $nodes/*/packs >before &&
	test_expect_code 1 secvc -C w gc --prune=now 2>err &&
	test_grep "node 3" err &&
	fingerprint $nodes/*/packs >after && test_cmp before after &&
	restore_nodes w
'

test_expect_success '--prune=now drops it and frees its space' '
	bytes=$(bytes_in $nodes) &&
	secvc -C w gc --prune=now &&
	test_expect_code 1 secvc -C w cat $doomed:doomed &&
	test "$(bytes_in $nodes)" -lt $((bytes - 450000)) &&
	is_whole
'

test_expect_success 'gc keeps the commit of a detached workspace' '
	secvc import -q src detached && secvc -C detached checkout -q HEAD~1 &&
	echo adrift >detached/adrift && secvc -C detached commit -m Adrift &&
	secvc -C detached gc --prune=now &&
	test_equal adrift "$(secvc -C detached cat HEAD:adrift)"
'

for mode in reversed reversed-optimized basic optimized full; do
	test_expect_success "$mode: a version survives the pruning of the one that was its base" '
		rm -rf src && git init -q src && seq 3000 >src/file && git_commit src One &&
		fresh_store --mode $mode &&
		echo two >>src/file && git_commit src Two && secvc import -q src w &&
		git -C src checkout -q --orphan alone && echo three >>src/file && git_commit src Three &&
		secvc import -q src w &&
		echo four >>src/file && git_commit src Four && secvc import -q src w &&
		git -C src reset -q --hard HEAD~1 && git -C src branch -q -D main &&
		secvc import -q --prune --force src w &&
		secvc -C w gc --prune=now &&
		fsck_says 0 "healthy 2 ok ok ok ok ok ok" &&
		test_equal 3 "$(json_get fsck.json "j[\"git_objects\"]")" &&
		secvc -C w cat alone:file >actual && test_cmp src/file actual
	'
done

test_expect_success 'gc takes no other time than now' '
	test_expect_code 2 secvc -C w gc --prune=yesterday
'

test_done
