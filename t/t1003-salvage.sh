#!/bin/sh
test_description='export --salvage writes all that is intact, and lists the rest'
. "$(dirname "$0")/lib.sh"

# scar WORKSPACE: overwrite the middle of the largest shard on three nodes, which is past mending.
scar() {
	for node in 0 1 2; do
		shard=$(find "$1/.secvc/nodes/$node" -type f -printf '%s %p\n' | sort -n | tail -n 1) &&
			chmod u+w "${shard#* }" &&
			dd if=/dev/zero of="${shard#* }" bs=1k count=8 conv=notrunc status=none \
				seek=$((${shard%% *} / 2048)) || return
	done
}

test_expect_success 'a store that has lost nothing is salvaged whole' '
	sample_history src && random_bytes big 6000000 >src/big && git_commit src Big &&
	secvc import -n src w && lose_nodes w 2 5 &&
	secvc -C w export --salvage ../whole.git >out && test_must_be_empty out &&
	restore_nodes w && same_history src whole.git
'

test_expect_success 'past the tolerance, export fails, points to --salvage and leaves nothing' '
	scar w && test_expect_code 1 secvc -C w export ../failed.git 2>err &&
	test_grep -e --salvage err && test ! -e failed.git
'

test_expect_success '--salvage names the lost file and a commit that needs it' '
	test_expect_code 1 secvc -C w export --salvage ../part.git >out 2>err &&
	echo "lost blob $(git -C src rev-parse main:big) big" \
		"(needed by commit $(git -C src rev-parse main))" >expected &&
	test_cmp expected out && test_grep "lacks 1 git object" err
'

test_expect_success 'git reads all the rest' '
	git verify-pack part.git/objects/pack/*.idx &&
	git -C src show-ref >expected && git -C part.git show-ref >actual && test_cmp expected actual &&
	git -C src log -p main^ side >expected && git -C part.git log -p main^ side >actual &&
	test_cmp expected actual
'

test_expect_success 'with too few nodes, it says how many are needed and which refs are lost' '
	lose_nodes w 0 1 2 &&
	test_expect_code 1 secvc -C w export --salvage ../none.git >out 2>err &&
	test_grep "needs* 4" err && test_grep "^lost .* refs/heads/main$" out &&
	git -C none.git for-each-ref >refs && test_must_be_empty refs
'

test_expect_success 'a change that was on too few nodes is lost, and the state before it salvaged' '
	sample_history older && secvc import -q older o && git clone -q --mirror older before.git &&
	lose_nodes o 4 5 && echo more >>older/README && git_commit older Later &&
	secvc import -q older o && restore_nodes o && lose_nodes o 0 1 &&
	test_expect_code 1 secvc -C o export ../refused.git && test ! -e refused.git &&
	test_expect_code 1 secvc -C o export --salvage ../rescued.git 2>err && test_grep older err &&
	same_history before.git rescued.git &&
	test_expect_code 1 secvc -C o checkout --salvage --to ../rescued &&
	git -C before.git show HEAD:README >expected && test_cmp expected rescued/README
'

test_done
