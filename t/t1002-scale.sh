#!/bin/sh
test_description='import and export take long, wide and deep histories on a small stack'
. "$(dirname "$0")/lib.sh"

# comes_back NAME: make a repository of the fast-import stream on standard input, and copy it.
comes_back() {
	git init -q --bare "$1" && git -C "$1" fast-import --quiet && (
		# shellcheck disable=SC3045 # dash and bash have it
		ulimit -s 512 && secvc import -n "$1" "$1.w" && secvc -C "$1.w" export "../$1.git"
	) && git_contents "$1" >expected && git_contents "$1.git" >actual && test_cmp expected actual
}

commit='commit refs/heads/main\ncommitter C <c@example.com> %d +0000\ndata 0\n'

test_expect_success '100,000 commits in one line, and 10,000 refs' '
	awk -v commit="$commit" "BEGIN {
		for (i = 1; i <= 100000; i++) {
			printf commit, i
			if (i % 10 == 0)
				printf \"\nreset refs/tags/t%d\nfrom refs/heads/main\n\n\", i
		}
	}" | comes_back long &&
	test_equal 100000 "$(git -C long.git rev-list --count main)" &&
	test_equal 10000 "$(git -C long.git tag | wc -l)"
'

test_expect_success '100,000 files, of which one tree holds 50,000' '
	git init -q --bare wide &&
	awk "BEGIN { for (i = 0; i < 100000; i++) printf \"blob\nmark :%d\ndata <<.\n%d\n.\n\", i + 1, i }" |
		git -C wide fast-import --quiet --depth=0 --export-marks=../marks &&
	awk "{ printf \"100644 blob %s\tf%d\n\", \$2, NR }" marks >entries &&
	tree=$(head -n 50000 entries | git -C wide mktree) &&
	tail -n 50000 entries | awk "{ print } NR % 100 == 0 { print \"\" }" |
		git -C wide mktree --batch >trees &&
	{
		printf "$commit" 1 && echo "M 040000 $tree flat" &&
		awk "{ print \"M 040000\", \$1, \"d\" NR }" trees
	} | comes_back wide &&
	test_equal 100000 "$(git -C wide.git ls-tree -r main | wc -l)"
'

test_expect_success 'a path 1,000 directories deep' '
	{ printf "$commit" 1 && printf "M 100644 inline %sf\ndata 0\n" "$(printf "d/%.0s" $(seq 1000))"; } |
		comes_back deep
'

test_done
