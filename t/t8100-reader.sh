#!/bin/sh
test_description='a reader that follows secvc-format(5) finds in a store what git has'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-format.sh"

test_expect_success 'make a history, and the same with two more commits' '
	sample_history old &&
	mkdir old/many && (cd old/many && seq 300 | split -l 1) && git_commit old Many &&
	seq -f "create refs/tags/t%g HEAD" 40 | git -C old update-ref --stdin &&
	cp -R old new &&
	flip_bit new/data.bin 70000 && echo more >>new/numbers && git_commit new Flip &&
	git -C new checkout -q HEAD~3 -- README && git_commit new Revert
'

while IFS=: read -r lost shape; do
	test_expect_success "$shape: whole, and without nodes $lost" '
		rm -rf work &&
		secvc import -q -n $shape old work &&
		secvc import -q -n new work &&
		reader_agrees work new &&
		lose_nodes work $lost &&
		reader_agrees work new
	'
done <<'EOF'
0 2:--mode reversed
1 4:--mode basic --code 5,3 --block-size 700
0 1 3:--layout plain --code 8,5 --block-size 2k
2 3:--layout plain --generator non-systematic --mode optimized
0 3:--placement dispersed --code 4,2 --block-size 1k
1 6:--placement dispersed --code 5,3 --layout plain --generator non-systematic
EOF

test_expect_success 'it reads round a damaged symbol, after a reshape' '
	rm -rf work && secvc import -q -n new work &&
	secvc -C work reshape -q --code 3,2 --block-size 1k &&
	for shard in work/.secvc/nodes/*/packs/*.0; do
		flip_bit "$shard" 20 || return
	done &&
	reader_agrees work new
'

test_expect_success 'with two symbols of that codeword damaged, it fails' '
	for shard in work/.secvc/nodes/*/packs/*.2; do
		flip_bit "$shard" 20 || return
	done &&
	! read_store objects work 2>error &&
	test_grep "too few symbols" error
'

test_done
