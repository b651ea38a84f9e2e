#!/bin/sh
test_description='replacing nodes, and recovering from the loss of every manifest'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

test_expect_success 'repair of a healthy store writes nothing' '
	fresh_store $(node_options disks 0 1 2 3 4 5) && advance 2 &&
	secvc -C w --io-stats ../io.json repair >out &&
	test_grep "Nothing needed repair" out &&
	test_equal 0 "$(json_get io.json "j[\"bytes_written\"]")"
'

test_expect_success 'repair rewrites only what is bad' '
	bad=$(shard disks/1) && flip_bit $bad 100 &&
	ls -i disks/*/packs/* | grep -vF $bad >before &&
	secvc -C w repair >out &&
	test_grep -F "node 1: wrote ${bad#disks/1/}" out &&
	ls -i disks/*/packs/* | grep -vF $bad >after && test_cmp before after &&
	is_whole
'

test_expect_success '--replace rebuilds two nodes at once, in place and elsewhere' '
	secvc open second --no-checkout --node disks/2 &&
	rm -r disks/0 && mkdir disks/0 && mv disks/5 retired &&
	secvc -C w repair --replace 0=../disks/0 --replace 5="$PWD/new disk" &&
	is_whole &&
	secvc -C w fsck --lose-any 2
'

test_expect_success 'other workspaces, old and new, find the new node' '
	secvc -C second fsck &&
	secvc open third --no-checkout --node "new disk" && secvc -C third fsck
'

test_expect_success 'the same command can be run again' '
	secvc -C w repair --replace 0=../disks/0 --replace 5="$PWD/new disk" &&
	is_whole
'

test_expect_success 'a replaced node that comes back has no vote' '
	advance &&
	mv "new disk" away && mv retired "new disk" && fingerprint "new disk" >before &&
	fsck_says 3 "degraded 1 ok ok ok ok ok foreign" &&
	mv disks/1 away-1 && mv disks/2 away-2 &&
	test_expect_code 1 secvc -C w branch more &&
	fingerprint "new disk" >after && test_cmp before after &&
	rm -r "new disk" && mv away "new disk" && mv away-1 disks/1 && mv away-2 disks/2
'

test_expect_success '--replace refuses a place that holds other files, or another node' '
	mkdir photos && echo mine >photos/cat &&
	fingerprint photos disks >before &&
	test_must_fail secvc -C w repair --replace 3=../photos &&
	test_must_fail secvc -C w repair --replace 3=../disks/4 &&
	fingerprint photos disks >after && test_cmp before after &&
	is_whole
'

test_expect_success 'a --replace that makes no sense is wrong usage' '
	for replace in 3 3= =x x=y 6=../spare; do
		test_expect_code 2 secvc -C w repair --replace $replace || return 1
	done &&
	test_expect_code 2 secvc -C w repair --replace 3=../spare --replace 3=../other &&
	test_expect_code 2 secvc -C w repair --replace 3=../spare --replace 4=../spare &&
	test ! -e spare
'

test_expect_success 'with a node still absent, repair mends the others and exits 1' '
	fresh_store &&
	lose_nodes w 4 && flip_bit "$(shard $nodes/0)" 100 &&
	test_expect_code 1 secvc -C w repair &&
	fsck_says 3 "degraded 1 ok ok ok ok missing ok"
'

test_expect_success 'every node can be replaced in turn' '
	fresh_store &&
	for node in 0 1 2 3 4 5; do
		rm -r $nodes/$node && secvc -C w repair -q --replace $node=.secvc/nodes/$node || return 1
	done &&
	is_whole &&
	mv w moved && secvc -C moved fsck
'

test_expect_success 'two nodes that have lost their manifests get them back' '
	fresh_store && advance &&
	remove_manifests $nodes/0 $nodes/3 &&
	secvc -C w repair &&
	is_whole
'

test_expect_success 'with every manifest lost, the store does not pass for an empty one' '
	advance && remove_manifests $nodes/* &&
	fingerprint $nodes/*/packs >before &&
	test_expect_code 1 secvc -C w log 2>err && test_grep "secvc repair" err &&
	test_expect_code 1 secvc -C w gc --prune=now &&
	test_expect_code 1 secvc import src w &&
	test_expect_code 1 secvc -C w fsck >out && test_equal "Next: secvc repair" "$(tail -n 1 out)"
'

test_expect_success 'repair then lists the states that the packs record, and changes nothing' '
	test_expect_code 1 secvc -C w repair >states 2>err &&
	test_grep -e --state err &&
	test_grep "$(git -C src rev-parse main) refs/heads/main" states &&
	test_must_fail secvc -C w repair --state nonsense &&
	fingerprint $nodes/*/packs >after && test_cmp before after
'

test_expect_success 'the first of them is the latest, and going back to it deletes no pack' '
	secvc -C w repair --state "$(awk "{ print \$2; exit }" states)" &&
	is_whole &&
	fingerprint $nodes/*/packs >after &&
	test_equal "" "$(grep -vxFf after before)" &&
	advance && is_whole
'

test_expect_success 'that works with no workspace, and two nodes gone as well' '
	remove_manifests $nodes/* && mv $nodes left && rm -r w left/0 left/1 &&
	secvc open w --damaged $(node_options left 2 3 4 5) &&
	test_expect_code 1 secvc -C w repair >states &&
	secvc -C w repair --state "$(awk "{ print \$2; exit }" states)" \
		--replace 0=../left/0 --replace 1=../left/1 &&
	is_whole
'

test_done
