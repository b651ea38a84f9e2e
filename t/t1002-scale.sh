#!/bin/sh
test_description='import and export take long, wide and deep histories on a small stack'
. "$(dirname "$0")/lib.sh"

# fast_import NAME [OPTIONS]: left to itself, it spends most of its time in zlib's set-up and in brk.
fast_import() (
	git init -q --bare "$1" && cd "$1" && shift &&
		MALLOC_TOP_PAD_=16000000 git -c pack.compression=0 fast-import --quiet --depth=0 "$@"
)

# comes_back NAME COUNT: with this fast-import stream added, NAME is copied, and has COUNT objects.
comes_back() {
	fast_import "$1" && (
		# shellcheck disable=SC3045 # dash and bash have it
		ulimit -s 512 && secvc import -n "$1" "$1.w" && secvc -C "$1.w" export "../$1.git"
	) && git -C "$1" show-ref >expected && git -C "$1.git" show-ref >actual &&
		test_cmp expected actual &&
		test_equal "$2" "$(git -C "$1.git" rev-list --objects --all | wc -l)"
}

commit='commit refs/heads/main\ncommitter C <c@example.com> %d +0000\ndata 0\n'

test_expect_success '100,000 commits in one line, and 10,000 refs' '
	awk -v commit="$commit" "BEGIN {
		for (i = 1; i <= 100000; i++) {
			printf commit, i
			if (i % 10 == 0)
				printf \"\nreset refs/tags/t%d\nfrom refs/heads/main\n\n\", i
		}
	}" | comes_back long 100001 &&
	test_equal 10001 "$(wc -l <actual)"
'

test_expect_success '100,000 files, of which one tree holds 50,000' '
	awk "BEGIN { for (i = 0; i < 100000; i++) printf \"blob\nmark :%d\ndata <<.\n%d\n.\n\", i + 1, i }" |
		fast_import wide --export-marks=../marks &&
	awk "{ printf \"100644 blob %s\tf%d\n\", \$2, NR }" marks >entries &&
	tree=$(head -n 50000 entries | git -C wide mktree) &&
	tail -n 50000 entries | awk "{ print } NR % 100 == 0 { print \"\" }" |
		git -C wide mktree --batch >trees &&
	{
		printf "$commit" 1 && echo "M 040000 $tree flat" &&
		awk "{ print \"M 040000\", \$1, \"d\" NR }" trees
	} | comes_back wide 100503
'

test_expect_success 'a path 1,000 directories deep' '
	{ printf "$commit" 1 && printf "M 100644 inline %sf\ndata 0\n" "$(printf "d/%.0s" $(seq 1000))"; } |
		comes_back deep 1003
'

test_done
