#!/bin/sh
test_description='a new workspace on a store that exists'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

test_expect_success 'one node is enough to find the others, and HEAD is checked out' '
	fresh_store $(node_options disks 0 1 2 3 4 5) && rm -r w &&
	secvc open w --node disks/4 &&
	same_files src w &&
	is_whole
'

test_expect_success '--no-checkout writes no files' '
	secvc open bare --node disks/0 --no-checkout &&
	test_equal .secvc "$(ls -A bare)" &&
	store_holds bare src
'

test_expect_success 'two workspaces see the commits of each other' '
	echo more >w/more && secvc -C w commit -m More &&
	test_equal more "$(secvc -C bare cat main:more)"
'

test_expect_success 'open leaves the workspace of another store, and files in its way, alone' '
	secvc init other && fingerprint other >before &&
	test_expect_code 1 secvc open other --node disks/0 &&
	fingerprint other >after && test_cmp before after &&
	mkdir occupied && echo mine >occupied/README &&
	test_expect_code 1 secvc open occupied --node disks/0 &&
	test_equal mine "$(cat occupied/README)"
'

test_expect_success 'run again, it tells a workspace where a node has moved, and keeps unsaved work' '
	mv disks/1 moved && echo unsaved >>w/README &&
	secvc open w --node moved &&
	fsck_says 0 "healthy 2 ok ok ok ok ok ok" &&
	test_grep unsaved w/README
'

test_expect_success 'any four nodes are enough, renamed and in any order' '
	fresh_store &&
	mv $nodes/5 a && mv $nodes/1 "b b" && mv $nodes/4 c && mv $nodes/2 d && rm -r w &&
	secvc open w --node c --node a --node d/ --node "$PWD/b b" &&
	same_files src w &&
	fsck_says 3 "degraded 0 missing ok ok missing ok ok" &&
	store_holds w src
'

test_expect_success 'three are not: the error says how many are needed, and nothing is made' '
	test_expect_code 1 secvc open never --node a --node c --node d 2>err &&
	test_grep "3 of 6 nodes.* 4" err &&
	test ! -e never
'

test_expect_success 'one node named twice does not count twice' '
	cp -a a twin &&
	test_expect_code 1 secvc open never --node a --node twin --node c --node d &&
	test ! -e never
'

test_expect_success '--damaged makes a workspace from which fsck can tell what is left' '
	secvc open wreck --damaged --node a --node c --node d &&
	test_expect_code 1 secvc -C wreck fsck >out &&
	test_equal 3 "$(grep -c "^node . *missing" out)"
'

test_expect_success 'a node of another store among them is reported, and left out' '
	secvc open mixed --node disks/0 --node a --node "b b" --node c --node d 2>err &&
	test_grep "warning: .*disks/0" err &&
	store_holds mixed src
'

test_expect_success 'a place that is no node is named, and nothing is made' '
	mkdir empty &&
	test_expect_code 1 secvc open never --node empty 2>err && test_grep empty err &&
	test_expect_code 1 secvc open never --node absent 2>err && test_grep absent err &&
	test ! -e never && test ! -e absent && test_equal "" "$(ls -A empty)"
'

test_expect_success 'an empty store opens' '
	secvc init new && secvc open again --node new/.secvc/nodes/3 && secvc -C again fsck
'

test_expect_success 'open needs a directory and a node' '
	test_expect_code 2 secvc open never && test_expect_code 2 secvc open --node a
'

test_done
