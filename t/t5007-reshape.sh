#!/bin/sh
test_description='moving a live store to another code, mode, layout or set of nodes'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

delta_pieces() {
	secvc -C w stats --json >stats.json && json_get stats.json 'j["delta_pieces"]'
}

test_expect_success 'a smaller k survives more losses' '
	fresh_store && advance 2 &&
	secvc -C w reshape --code 6,3 &&
	fsck_says 0 "healthy 3 ok ok ok ok ok ok" &&
	secvc -C w fsck --lose-any 3 &&
	lose_nodes w 0 1 2 && store_holds w src && restore_nodes w
'

test_expect_success 'a larger k takes less space' '
	bytes=$(bytes_in $nodes) &&
	secvc -C w reshape --code 6,5 &&
	fsck_says 0 "healthy 1 ok ok ok ok ok ok" &&
	test "$(bytes_in $nodes)" -lt $((bytes * 3 / 4)) &&
	store_holds w src
'

test_expect_success 'the default nodes grow and shrink in number with the code' '
	secvc -C w reshape --code 8,5 &&
	fsck_says 0 "healthy 3 ok ok ok ok ok ok ok ok" &&
	secvc -C w reshape --code 3,2 &&
	fsck_says 0 "healthy 1 ok ok ok" &&
	test_equal "" "$(find $nodes -type f -path "*/nodes/[3-7]/packs/*")" &&
	advance && store_holds w src
'

test_expect_success 'another mode applies to the past and to later writes' '
	fresh_store && test "$(delta_pieces)" -gt 0 &&
	secvc -C w reshape --mode full && advance &&
	test_equal 0 "$(delta_pieces)" && is_whole &&
	secvc -C w reshape --mode basic &&
	test "$(delta_pieces)" -gt 0 && is_whole
'

test_expect_success 'to the plain layout and its other generator, and back' '
	secvc -C w reshape --layout plain --block-size 512 && is_whole &&
	secvc -C w reshape --generator non-systematic && advance && is_whole &&
	secvc -C w fsck --lose-any 2 &&
	secvc -C w reshape --layout compact --generator systematic && is_whole
'

test_expect_success 'to wholly new nodes, which takes the shards off the old ones' '
	fresh_store $(node_options old 0 1 2 3 4 5) &&
	secvc -C w reshape $(node_options new 0 1 2 3 4 5) &&
	test_equal "" "$(find old -path "*/packs/*")" &&
	rm -r old && is_whole &&
	rm -r w && secvc open w --no-checkout --node new/2 && is_whole
'

test_expect_success 'to a set that keeps some nodes, in other positions' '
	secvc open second --no-checkout --node new/5 &&
	secvc -C w reshape --code 5,3 $(node_options new 5 6 1 7 3) &&
	rm -r new/0 new/2 new/4 &&
	fsck_says 0 "healthy 2 ok ok ok ok ok" &&
	secvc -C w fsck --lose-any 2 &&
	advance && store_holds w src
'

test_expect_success 'another workspace follows the move' '
	store_holds second src && secvc -C second fsck
'

test_expect_success 'to a dispersed pool, and back' '
	secvc -C w reshape --code 3,2 --placement dispersed && advance 3 &&
	secvc -C w fsck --lose-any 1 && store_holds w src &&
	secvc -C w reshape --code 5,3 --placement colocated &&
	fsck_says 0 "healthy 2 ok ok ok ok ok" && store_holds w src
'

test_expect_success 'an impossible shape is wrong usage, and changes nothing' '
	fingerprint new >before &&
	test_expect_code 2 secvc -C w reshape &&
	test_expect_code 2 secvc -C w reshape --generator non-systematic &&
	test_expect_code 2 secvc -C w reshape --code 7,4 &&
	test_expect_code 2 secvc -C w reshape --code 3,2 $(node_options new 5 6 5) &&
	fingerprint new >after && test_cmp before after
'

test_expect_success 'a new node that belongs to another store is refused' '
	secvc init other && fingerprint other new >before &&
	test_expect_code 1 secvc -C w reshape $(node_options new 5 6 1 7) --node "$PWD/other/.secvc/nodes/0" &&
	fingerprint other new >after && test_cmp before after
'

test_expect_success 'a store can be moved off a node that has died' '
	rm -r new/7 &&
	secvc -C w reshape --code 4,2 $(node_options new 5 6 1 3) &&
	fsck_says 0 "healthy 2 ok ok ok ok" && store_holds w src
'

test_done
