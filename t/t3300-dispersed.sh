#!/bin/sh
test_description='dispersed placement spreads packs over a pool of nodes'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-sec.sh"

# import_dispersed NODES REPOSITORY OPTION...: make `work` anew, on pool/0 and the following.
import_dispersed() {
	nodes=$1 && shift && rm -rf work pool &&
		for node in $(seq 0 $((nodes - 1))); do
			set -- "$@" --node "$HOME/pool/$node"
		done &&
		secvc import -q --placement dispersed "$@" work
}

# holders SIZE: the nodes that have a file of at least SIZE KiB.
holders() {
	find pool -type f -size "+$(($1 - 1))k" | cut -d/ -f2 | sort -nu | xargs
}

test_expect_success 'set up' '
	"$TEST_DIR/sec-example" example 3 16384 1,3 &&
	sample_history sample
'

test_expect_success 'with plain, each version has n nodes of its own, and the same reads' '
	import_dispersed 18 example --layout plain --code 6,3 --block-size 16k --mode basic &&
	test_equal "$(seq 0 17 | xargs)" "$(holders 16)" &&
	test -z "$(holders 32)" &&
	test_equal "3 5 8" "$(reads_of work example)" &&
	test_equal 8 "$(export_reads work example)"
'

test_expect_success 'so it survives n - k losses in each set of nodes at once' '
	secvc -C work fsck --lose 0,1,6,7,8,12,13,17 &&
	test_expect_code 1 secvc -C work fsck --lose 6,7,8,9,10
'

test_expect_success 'gc keeps the versions apart' '
	secvc -C work gc &&
	test_equal "$(seq 0 17 | xargs)" "$(holders 16)" &&
	test_equal "3 5 8" "$(reads_of work example)"
'

for layout in compact plain; do
	test_expect_success "$layout: commits move on through the pool" "
		import_dispersed 7 sample --layout $layout --code 4,2 &&
		for round in 1 2 3; do
			random_bytes \$round 100000 | tee sample/new >work/new &&
			git_commit sample Round && secvc -C work commit -q -m Round || return
		done &&
		test_equal '0 1 2 3 4 5 6' \"\$(holders 40)\"
	"

	test_expect_success "$layout: any n - k nodes of the pool may go, and are repaired" '
		secvc -C work fsck --lose-any 2 &&
		rm -r pool/1 pool/2 &&
		store_holds work sample &&
		secvc -C work repair --replace 1="$HOME/pool/1" --replace 2="$HOME/pool/2" &&
		secvc -C work fsck &&
		git -C sample reset -q --hard HEAD~3
	'
done

test_done
