#!/bin/sh
test_description='making a store, and the options of its shape'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

# code_of WORKSPACE: print n, k and the number of nodes.
code_of() {
	secvc -C "$1" fsck --json >fsck.json && json_get fsck.json 'j["n"], j["k"], len(j["nodes"])'
}

# refused REASON OPTION...: wrong usage, and nothing is made.
refused() {
	reason=$1
	shift
	test_expect_code 2 secvc init never "$@" 2>err &&
		test_grep -e "$reason" err &&
		test ! -e never && test ! -e n
}

test_expect_success 'init makes six nodes, of which any four suffice' '
	secvc init w >out &&
	test_must_be_empty out &&
	test_equal "0 1 2 3 4 5" "$(cd $nodes && echo *)" &&
	fsck_says 0 "healthy 2 ok ok ok ok ok ok" &&
	test_equal "(6, 4, 6)" "$(code_of w)"
'

test_expect_success 'init with no directory uses the current one, and leaves its files alone' '
	mkdir here && echo mine >here/file &&
	secvc -C here init -q &&
	test -d here/.secvc && test_grep mine here/file
'

test_expect_success 'init refuses a directory that has a store' '
	fingerprint w >before &&
	test_expect_code 1 secvc init w &&
	fingerprint w >after && test_cmp before after
'

test_expect_success 'the number of nodes chooses the code' '
	secvc init three $(node_options three-nodes 0 1 2) &&
	test_equal "(3, 2, 3)" "$(code_of three)" &&
	secvc init seven $(node_options seven-nodes 0 1 2 3 4 5 6) &&
	test_equal "(7, 5, 7)" "$(code_of seven)"
'

test_expect_success 'options come in any order and any of the usual spellings' '
	secvc init --code=5,2 a --block-size 4KiB --mode=basic && test_equal "(5, 2, 5)" "$(code_of a)" &&
	secvc init -q --cod 2,1 --block-size=512 -- --b && test_equal "(2, 1, 2)" "$(code_of ./--b)" &&
	secvc init c --layout plain --generator non-systematic --block-size 1k
'

test_expect_success 'malformed options are wrong usage' '
	for code in 6 6, ,4 6,4,2 6,6 4,6 6,0 129,4 -6,4 99999999999999999999,4; do
		refused "--code takes" --code "$code" || return 1
	done &&
	for size in 0 k 4q 4kb -1 99999999999k; do
		refused "--block-size takes" --block-size "$size" || return 1
	done &&
	refused "--mode takes reversed," --mode backwards &&
	refused "--layout needs a value" --layout &&
	refused "--quiet takes no value" --quiet=yes &&
	refused "unexpected argument" another
'

test_expect_success 'impossible shapes are wrong usage, with the reason' '
	refused plain --generator non-systematic &&
	refused nodes --code 6,4 $(node_options n 0 1 2) &&
	refused nodes --code 2,1 $(node_options n 0 1 2) &&
	refused nodes $(node_options n 0) &&
	refused twice $(node_options n 0 1 0) &&
	refused block --block-size 1024m
'

test_expect_success 'a node that holds something else is left alone, and nothing is made' '
	fingerprint three-nodes >before &&
	test_expect_code 1 secvc init never $(node_options n 0 1) --node three-nodes/1 2>err &&
	test_grep three-nodes/1 err &&
	fingerprint three-nodes >after && test_cmp before after &&
	test ! -e never && test ! -e n/0
'

test_expect_success 'a command finds its workspace from a directory below it' '
	mkdir -p w/deep/down && secvc -C w -C deep/down fsck
'

test_expect_success 'outside a workspace, the error names the way to get one' '
	mkdir outside &&
	test_expect_code 1 secvc -C outside fsck 2>err &&
	test_grep "secvc init" err
'

test_expect_success '--io-stats counts the traffic, of a command that fails too' '
	secvc --io-stats io.json init counted &&
	test_equal "$(json_get io.json "j[\"bytes_written\"] >= $(bytes_in counted/.secvc/nodes) > 0")" True &&
	lose_nodes counted 0 1 2 &&
	test_expect_code 1 secvc -C counted --io-stats ../io.json gc &&
	test_equal "(True, 0)" "$(json_get io.json "j[\"requests\"] > 0, j[\"bytes_written\"]")"
'

test_done
