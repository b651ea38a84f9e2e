#!/bin/sh
test_description='nodes that are absent, moved, foreign or stale'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

test_expect_success 'an empty directory where a disk should be is missing, and is never written' '
	fresh_store &&
	lose_nodes w 2 && mkdir $nodes/2 &&
	fsck_says 3 "degraded 1 ok ok missing ok ok ok" &&
	advance &&
	test_might_fail secvc -C w gc &&
	test_expect_code 1 secvc -C w repair 2>err &&
	test_grep -e --replace err &&
	test_equal "" "$(ls -A $nodes/2)" &&
	store_holds w src
'

test_expect_success 'a directory that is not there at all is not made' '
	rmdir $nodes/2 &&
	advance &&
	test_expect_code 1 secvc -C w repair &&
	test ! -e $nodes/2
'

test_expect_success 'nodes that have changed places are found by their markers' '
	fresh_store &&
	mv $nodes/0 $nodes/x && mv $nodes/4 $nodes/0 && mv $nodes/5 $nodes/4 && mv $nodes/x $nodes/5 &&
	is_whole &&
	advance &&
	is_whole
'

test_expect_success 'the default nodes move with their workspace' '
	fresh_store &&
	mv w elsewhere &&
	secvc -C elsewhere fsck &&
	mv elsewhere w
'

test_expect_success 'a copy of a workspace does not write to the nodes of the original' '
	cp -a w copy &&
	fingerprint w >before &&
	secvc -C copy branch only-here &&
	fingerprint w >after && test_cmp before after &&
	secvc -C copy fsck
'

test_expect_success 'a node of another store is reported, and neither read nor written' '
	fresh_store &&
	secvc import -q --no-checkout src other &&
	rm -r $nodes/1 && cp -a other/.secvc/nodes/1 $nodes/1 &&
	fingerprint $nodes/1 >before &&
	fsck_says 3 "degraded 1 ok foreign ok ok ok ok" &&
	advance &&
	test_expect_code 1 secvc -C w repair &&
	test_expect_code 1 secvc -C w repair --replace 1="$PWD/$nodes/1" &&
	fingerprint $nodes/1 >after && test_cmp before after &&
	store_holds w src
'

test_expect_success 'a second copy of a node is reported, and does not count twice' '
	fresh_store &&
	rm -r $nodes/3 && cp -a $nodes/2 $nodes/3 &&
	fsck_says 3 "degraded 1 ok ok ok foreign ok ok" &&
	store_holds w src &&
	lose_nodes w 0 1 &&
	test_expect_code 1 secvc -C w branch more 2>err &&
	test_grep "3 of 6" err
'

test_expect_success 'nodes on one device get a warning at creation and in fsck' '
	secvc init shared $(node_options one-disk 0 1 2) 2>err &&
	test_grep "warning: .*device" err &&
	secvc -C shared fsck 2>err &&
	test_grep "warning: .*device" err
'

test_expect_success 'a ref deleted while a node was away stays deleted when it comes back' '
	fresh_store &&
	lose_nodes w 0 1 &&
	git -C src branch -D side && secvc import -q --prune src w &&
	advance 3 &&
	restore_nodes w &&
	store_holds w src &&
	fsck_says 3 "degraded 0 stale stale ok ok ok ok"
'

test_expect_success 'stale nodes never pass the old state off as the present one' '
	lose_nodes w 4 5 &&
	test_might_fail secvc -C w branch >out &&
	test_grep ! side out &&
	restore_nodes w
'

test_expect_success 'repair brings stale nodes up to date, so that any two may go again' '
	secvc -C w repair &&
	is_whole &&
	lose_nodes w 4 5 &&
	store_holds w src
'

test_expect_success 'a commit survives the loss of two nodes and the workspace right after it' '
	rm -rf w && secvc import -q src w $(node_options disks 0 1 2 3 4 5) &&
	echo precious >w/new && echo precious >src/new &&
	git_commit src Precious && secvc -C w commit -m Precious &&
	rm -r w disks/0 disks/3 &&
	secvc open w --node disks/5 &&
	same_files src w &&
	store_holds w src
'

test_expect_success 'with three nodes gone, a read says how many are needed and which are absent' '
	fresh_store &&
	lose_nodes w 0 2 5 &&
	test_expect_code 1 secvc -C w log >out 2>err &&
	test_must_be_empty out &&
	test_grep "3 of 6 nodes.* 4" err &&
	test_grep "node 0" err && test_grep "node 2" err && test_grep "node 5" err &&
	fsck_says 1 "lost 0 missing ok missing ok ok missing"
'

test_expect_success 'nothing has been harmed when they come back' '
	test_expect_code 1 secvc -C w repair &&
	test_expect_code 1 secvc -C w gc &&
	restore_nodes w &&
	is_whole
'

test_done
