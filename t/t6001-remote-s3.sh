#!/bin/sh
test_description='git clones from a store on buckets, fetches and pushes'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-s3.sh"
need_s3

# The URL names a node, so that no workspace is involved.
new_store() {
	make_buckets "$1" >&2 &&
		seq 0 5 | sed "s|^|--node=s3://$1/|" | xargs secvc init -q "$1" >&2 &&
		rm -r "$1" && echo "secvc::s3://$1/3"
}

. "$TEST_DIR/lib-remote.sh"

test_expect_success 'a prefix that is no store names secvc init, and nothing is created' '
	make_buckets vacant && test_must_fail git -C src push secvc::s3://vacant/h trunk 2>err &&
	test_grep "secvc init" err && test_equal "" "$(s3_keys vacant)"
'

test_expect_success 'one bucket gives the history after both disks and the workspace are lost' '
	make_buckets aaa bbb ccc ddd &&
	secvc init mixed --node "$HOME/disk0" --node "$HOME/disk1" --node s3://aaa/h \
		--node s3://bbb/h --node s3://ccc/h --node s3://ddd/h &&
	git -C src push -q --mirror "secvc::$HOME/mixed" && rm -r mixed disk0 disk1 &&
	git clone -q --mirror secvc::s3://ccc/h survivor.git && same_history src survivor.git
'

test_done
