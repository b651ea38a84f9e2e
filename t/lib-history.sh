# shellcheck shell=sh
# For the tests of log, show and diff, which keep a git repository in git/ and its import in work/.

# import_history: bring work/ up to date with git/, without files.
import_history() {
	secvc import -q --no-checkout --force --prune git work
}

# same_as_git ARGUMENT...: both print the same bytes, and that is not nothing.
same_as_git() {
	git -C git "$@" >expected &&
		secvc -C work "$@" >actual &&
		test_cmp expected actual &&
		test -s actual
}

# each_same_as_git ARGUMENT... <LINES: the same, once with the words of each line added.
each_same_as_git() {
	while read -r words; do
		echo "# $* $words" &&
			eval "same_as_git \"\$@\" $words" </dev/null || return
	done
}

# prints_nothing ARGUMENT...: both succeed in silence.
prints_nothing() {
	git -C git "$@" >expected &&
		secvc -C work "$@" >actual &&
		test_must_be_empty expected &&
		test_must_be_empty actual
}

# refuses PATTERN ARGUMENT...: secvc fails, prints nothing, and says why.
refuses() {
	refusal=$1 && shift &&
		test_expect_code 1 secvc -C work "$@" >actual 2>error &&
		test_must_be_empty actual &&
		test_grep -e "$refusal" error
}

# raw_commit PRINTF-FORMAT: put a commit on main that goes on so after its tree and its parent.
raw_commit() {
	{
		git -C git log -1 --format='tree %T%nparent %H' &&
			env printf "$1"
	} | git -C git hash-object -w -t commit --literally --stdin >id &&
		git -C git update-ref refs/heads/main "$(cat id)"
}

# random_history SEED COMMITS: make git/ a tangle of branches and merges. Many of its dates are
# equal or run backwards, and its merges take some lines from each side and change some others.
random_history() {
	rm -rf git work && git init -q git &&
		python3 "$TEST_DIR/random-history.py" "$@" | git -C git fast-import --quiet &&
		import_history
}
