#!/bin/sh
test_description='damaged files on the nodes: reads go round them, fsck names them, repair mends them'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

emptied() { : >"$1"; }
removed() { rm "$1"; }
truncated() { truncate -s $(($(size_of "$1") / 2)) "$1"; }
short_of_a_byte() { truncate -s -1 "$1"; }
zeroed() { head -c "$(size_of "$1")" /dev/zero >zeros && cp zeros "$1"; }
extended() { echo more >>"$1"; }
flipped_at_its_start() { flip_bit "$1" 0; }
flipped_in_its_middle() { flip_bit "$1" $(($(size_of "$1") / 2)); }
flipped_at_its_end() { flip_bit "$1" -1; }

# mended: repair gives back the very bytes that the nodes had.
mended() {
	secvc -C w repair >out &&
		for node in 0 1 2 3 4 5; do
			diff -r "intact/.secvc/nodes/$node/packs" "$nodes/$node/packs" || return
		done &&
		secvc -C w fsck -q
}

reset_store() {
	rm -rf w && cp -a intact w
}

test_expect_success 'setup' '
	fresh_store && cp -a w intact
'

for damage in emptied truncated short_of_a_byte zeroed extended flipped_at_its_start \
	flipped_in_its_middle flipped_at_its_end; do
	test_expect_success "a data shard and a parity shard, $(echo $damage | tr _ ' ')" '
		reset_store &&
		$damage "$(shard $nodes/0)" && $damage "$(shard $nodes/5)" &&
		store_holds w src &&
		test_expect_code 3 secvc -C w fsck >out &&
		test_equal "0 5" "$(sed -n "s/^node \(.\) *damaged .*/\1/p" out | xargs)" &&
		mended
	'
done

test_expect_success 'a shard that is gone' '
	reset_store &&
	removed "$(shard $nodes/1)" &&
	store_holds w src &&
	test_expect_code 3 secvc -C w fsck >out &&
	test_grep -E "^node 1 +(damaged|stale)" out &&
	mended
'

test_expect_success 'a read warns of a damaged node once' '
	reset_store &&
	zeroed "$(shard $nodes/0)" &&
	secvc -C w export ../warned.git 2>err &&
	test_equal 1 "$(grep -c "warning: .*nodes/0" err)"
'

test_expect_success 'shards swapped between two nodes' '
	reset_store &&
	a=$(shard $nodes/1) && b=$(shard $nodes/2) &&
	mv $a swap && mv $b $a && mv swap $b &&
	store_holds w src &&
	fsck_says 3 "degraded 0 ok damaged damaged ok ok ok" &&
	mended
'

test_expect_success 'a shard swapped with that of another store with the same history' '
	reset_store &&
	secvc import -q --no-checkout src other &&
	cp "$(shard other/.secvc/nodes/0)" "$(shard $nodes/0)" &&
	store_holds w src &&
	fsck_says 3 "degraded 1 damaged ok ok ok ok ok" &&
	mended
'

test_expect_success 'shards of two packs swapped within a node' '
	reset_store && secvc -C w branch extra && secvc -C w branch -d extra &&
	a=$(shard $nodes/0) && b=$(ls -S $nodes/0/packs/* | tail -n 1) && test $a != $b &&
	mv $a swap && mv $b $a && mv swap $b &&
	store_holds w src &&
	fsck_says 3 "degraded 1 damaged ok ok ok ok ok" &&
	secvc -C w repair && is_whole
'

test_expect_success 'a damaged manifest' '
	reset_store &&
	for file in $nodes/3/ballots/*; do
		test ! -s $file || flipped_in_its_middle $file || return 1
	done &&
	store_holds w src &&
	test_expect_code 3 secvc -C w fsck >out &&
	test_grep -E "^node 3 +(damaged|stale)" out &&
	mended
'

test_expect_success 'a damaged marker: the node is still read, and repair mends it' '
	reset_store &&
	flipped_in_its_middle $nodes/4/marker &&
	store_holds w src &&
	test_expect_code 3 secvc -C w fsck >out &&
	test_grep "^node 4 *damaged .*marker" out &&
	mended
'

test_expect_success 'a node without its marker is written only once --replace names it' '
	reset_store && rm $nodes/4/marker &&
	test_expect_code 1 secvc -C w repair && test ! -e $nodes/4/marker &&
	secvc -C w repair --replace 4="$PWD/$nodes/4" &&
	is_whole
'

test_expect_success 'all six nodes damaged, each in another codeword, lose nothing' '
	fresh_store --block-size 512 && rm -r intact && cp -a w intact &&
	for node in 0 1 2 3 4 5; do
		flip_bit "$(shard $nodes/$node)" $((4000 * (node + 1))) || return 1
	done &&
	store_holds w src &&
	fsck_says 3 "degraded 1 damaged damaged damaged damaged damaged damaged" &&
	mended
'

test_expect_success 'three symbols of one codeword: fsck names the lost file and a commit of it' '
	rm -rf src && git init -q src && echo small >src/kept && git_commit src First &&
	fresh_store --block-size 512 &&
	random_bytes doomed 400000 >src/doomed && git_commit src Second && secvc import -q src w &&
	rm -r intact && cp -a w intact &&
	for node in 0 1 2; do
		flip_bit "$(shard $nodes/$node)" 50000 || return 1
	done &&
	fsck_says 1 "lost 0 damaged damaged damaged ok ok ok" &&
	test_equal 1 "$(json_get fsck.json "j[\"lost_git_objects\"]")" &&
	test_expect_code 1 secvc -C w fsck >out &&
	test_grep "^lost blob $(git -C src rev-parse HEAD:doomed) *doomed .*$(git -C src rev-parse HEAD)" out &&
	tail -n 1 out >last && test_grep -e --salvage last
'

test_expect_success 'a lost file is an error, never wrong bytes; the others still read' '
	test_expect_code 1 secvc -C w cat HEAD:doomed >out &&
	cmp -n "$(size_of out)" out src/doomed &&
	test_equal small "$(secvc -C w cat HEAD:kept)" &&
	test_expect_code 1 secvc -C w export ../incomplete.git
'

test_expect_success '--salvage writes what is intact, and lists the rest' '
	test_expect_code 1 secvc -C w checkout --to ../saved --salvage >out 2>&1 &&
	test_grep doomed out &&
	test_cmp src/kept saved/kept && test ! -e saved/doomed &&
	test_expect_code 1 secvc -C w export ../saved.git --salvage >out 2>&1 &&
	test_grep "$(git -C src rev-parse HEAD:doomed)" out &&
	test_equal small "$(git -C saved.git cat-file -p "$(git -C src rev-parse HEAD:kept)")"
'

test_expect_success 'neither repair nor gc destroys the last good symbols' '
	test_expect_code 1 secvc -C w repair &&
	test_expect_code 1 secvc -C w gc --prune=now &&
	cp "$(shard intact/.secvc/nodes/0)" "$(shard $nodes/0)" &&
	store_holds w src &&
	mended
'

test_done
