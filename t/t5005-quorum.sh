#!/bin/sh
test_description='writing with nodes absent, full or read-only'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

# edit: the same change in w and in src, where git commits it.
edit() {
	echo "$tick" | tee -a src/README >>w/README && git_commit src Edit
}

# A limit on the size of files makes write() fail as a full disk does.
with_full_disks() (
	ulimit -f 16 && exec "$@"
)

test_expect_success 'a write with all nodes present has no warning' '
	sample_history src && secvc import -q src w &&
	edit && secvc -C w commit -m Edit 2>err &&
	test_grep ! warning err
'

test_expect_success 'with one node absent, a write says that it survives one more loss' '
	lose_nodes w 1 &&
	edit && secvc -C w commit -m Edit 2>err &&
	test_grep "warning: .* 1 more" err &&
	secvc -C w fsck --lose-any 1
'

test_expect_success 'with two absent, it says that it survives none' '
	lose_nodes w 4 &&
	edit && secvc -C w commit -m Edit 2>err &&
	test_grep -E "warning: .* (no|0) more" err &&
	store_holds w src
'

test_expect_success 'below the quorum, every write is refused and nothing changes' '
	lose_nodes w 5 && edit &&
	fingerprint $nodes >before &&
	for command in "commit -m Edit" "branch more" "tag v9" gc "reshape --mode full" "import ../src ."; do
		test_expect_code 1 secvc -C w $command 2>err &&
		test_grep "3 of 6 nodes.* 4" err || return 1
	done &&
	fingerprint $nodes >after && test_cmp before after
'

test_expect_success 'the same commit works once they are back, and repair completes it' '
	restore_nodes w &&
	secvc -C w commit -m Edit &&
	secvc -C w repair &&
	is_whole
'

test_expect_success 'where k nodes are no majority, they can read but not write' '
	fresh_store --code 6,2 &&
	lose_nodes w 0 && secvc -C w branch five && secvc -C w branch -d five &&
	lose_nodes w 1 && test_expect_code 1 secvc -C w branch four 2>err &&
	test_grep "4 of 6 nodes.* 5" err &&
	lose_nodes w 2 3 && store_holds w src
'

test_expect_success 'writes to changing sets of four nodes lose nothing' '
	fresh_store &&
	for absent in "0 1" "2 3" "4 5"; do
		lose_nodes w $absent && advance && restore_nodes w && store_holds w src &&
		secvc -C w repair -q || return 1
	done &&
	is_whole
'

test_expect_success 'full disks are reported, and the old state stays whole' '
	rm -rf w && secvc import -q src w &&
	random_bytes big 500000 >w/big &&
	test_expect_code 1 with_full_disks secvc -C w commit -m Big 2>err &&
	test_grep "too large" err &&
	test_expect_code 1 with_full_disks secvc -C w gc &&
	is_whole &&
	test_equal "" "$(find $nodes -name "*.tmp")"
'

test_expect_success 'a node that takes no writes is reported, and the others carry the change' '
	mv $nodes/2/packs shards && : >$nodes/2/packs &&
	cp w/big src/big && git_commit src Big &&
	secvc -C w commit -m Big 2>err &&
	test_grep "cannot write .*nodes/2" err &&
	rm $nodes/2/packs && mv shards $nodes/2/packs &&
	secvc -C w repair && is_whole
'

test_expect_success NOT_ROOT 'read-only disks can be read and checked, and refuse a write' '
	test_when_finished "chmod -R u+w $nodes" &&
	chmod -R a-w $nodes &&
	is_whole &&
	test_expect_code 1 secvc -C w branch more 2>err &&
	test_grep -i "permission denied" err &&
	is_whole
'

test_done
