#!/bin/sh
test_description='stores that earlier builds wrote can still be read, mended and written'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-format.sh"

# unpack NAME: a fresh copy in ./work, which is found from one of its nodes.
unpack() {
	rm -rf work && mkdir -p work/.secvc &&
		tar -xzf "$TEST_DIR/golden/$1.tar.gz" -C work/.secvc &&
		mv work/.secvc/refs expected &&
		secvc open -q --no-checkout work --node work/.secvc/nodes/0
}

# An ID stands for all that it reaches, so with git's fsck the refs prove every byte.
exports_expected() {
	rm -rf out.git && secvc -C work export -q ../out.git &&
		git -C out.git fsck --no-dangling --no-progress &&
		echo "HEAD $(git -C out.git symbolic-ref HEAD)" >actual &&
		git -C out.git for-each-ref --format='%(refname) %(objectname)' >>actual &&
		test_cmp expected actual
}

while read -r name lost; do
	test_expect_success "$name is sound, and both readers read it" '
		unpack $name &&
		secvc -C work fsck &&
		exports_expected &&
		read_store refs work >actual && test_cmp expected actual &&
		read_store objects work >objects &&
		read_store features work >>features
	'

	test_expect_success "$name is read without nodes $lost, and repair gives the same shards" '
		fingerprint work/.secvc/nodes/*/packs >before &&
		lose_nodes work $lost &&
		exports_expected &&
		restore_nodes work &&
		for node in $lost; do rm work/.secvc/nodes/$node/packs/* || return; done &&
		secvc -C work repair -q &&
		fingerprint work/.secvc/nodes/*/packs >after &&
		test_grep ! -vxFf after before
	'

	test_expect_success "$name takes a commit and a gc" '
		secvc -C work checkout -q main &&
		sed -i s/1200/more/ work/large &&
		git -C out.git --work-tree=../work add large dir empty note &&
		git -C out.git --work-tree=../work commit -q -m Fourth &&
		secvc -C work commit -q -m Fourth &&
		mv out.git git.git &&
		store_holds work git.git &&
		secvc -C work gc -q &&
		secvc -C work fsck &&
		store_holds work git.git &&
		rm -rf git.git
	'
done <<'EOF'
compact 0 2
compact-basic 1
compact-dispersed 0
plain 0 3
plain-non-systematic 1 2
plain-dispersed 1
EOF

test_expect_success 'between them they use every part of the format' '
	sort -u features >actual &&
	test_cmp "$TEST_DIR/golden/features" actual
'

test_done
