#!/bin/sh
test_description='status, branches and tags'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-twins.sh"

same_list() {
	git -C g "$@" >expected && secvc -C s "$@" >actual && test_cmp expected actual
}

test_expect_success 'status tells of an empty workspace' '
	twins && secvc -C s status >actual && test_grep "No commits yet" actual &&
	secvc -C s status --json >json && test_equal "main None" "$(json_get json "j[\"branch\"]") $(json_get json "j[\"head\"]")"
'

test_expect_success 'the short status is that of git, from any directory' '
	both "mkdir -p d/e && echo 1 | tee a d/b d/e/c \"x y\" é" && commit_both &&
	both "echo 2 | tee a \"x y\" é && rm d/e/c && mkdir -p new/deep d/new && touch new/deep/x new/y d/new/z" &&
	same_status && same_status -uall && same_status d && same_status new/deep &&
	same_list status -z &&
	same_list -C d status --short && same_list -C new/deep status --short &&
	same_list -C d status --porcelain &&
	configure_both core.quotePath false && same_status
'

test_expect_success 'the long status and JSON tell the same' '
	secvc -C s status >actual && test_grep "^On branch main" actual &&
	test_grep "modified: *a$" actual && test_grep "deleted: *d/e/c$" actual &&
	test_grep "new: *new/$" actual &&
	secvc -C s status --json >json &&
	test_equal "$(head_of s)" "$(json_get json "j[\"head\"]")" &&
	test_equal 7 "$(json_get json "len(j[\"changes\"])")" &&
	test_equal deleted "$(json_get json "j[\"changes\"][1][\"status\"]")"
'

test_expect_success 'no escape sequence in a name or message reaches a terminal' '
	both "touch \"\$(printf \"\\033]0;x\")\"" &&
	on_terminal secvc -C s status >shown && test_grep "033]0;x" shown &&
	message=$(printf "\033]0;x") && git_commit g "$message" &&
	on_terminal secvc -C s commit -m "$message" >>shown &&
	test_grep ! -F "$message" shown && same_head
'

test_expect_success 'branches are made, listed and moved' '
	for tool in "git -C g" "secvc -C s"; do
		$tool branch old HEAD~ && $tool branch topic/one && $tool branch -f old HEAD || return
	done &&
	same_list branch && same_list branch --list "t*" && same_list branch --show-current &&
	store_holds s g
'

test_expect_success 'a bad, taken or clashing name is refused' '
	refuses "exists already" branch old &&
	test_expect_code 1 secvc -C s branch topic 2>err && test_grep topic/one err &&
	refuses "not a valid name" branch "two words" &&
	refuses "not a valid name" branch HEAD &&
	refuses "nowhere" branch new nowhere &&
	refuses "check out another" branch -f main HEAD~
'

test_expect_success 'a branch is deleted only if that loses nothing, or with -D' '
	checkout_both old && both "echo 3 >a" && commit_both && tip=$(head_of s) &&
	refuses "check out another" branch -D old &&
	checkout_both main &&
	refuses "use -D" branch -d old &&
	refuses "no branch" branch -d missing &&
	secvc -C s branch -d topic/one && secvc -C s branch -D old >actual &&
	test_grep "was $(printf %.12s "$tip")" actual &&
	git -C g branch -D old topic/one && same_list branch
'

test_expect_success 'a deleted branch and a commit on no branch outlast a gc' '
	checkout_both --detach && secvc -C s branch >actual && test_grep "^\* (HEAD detached" actual &&
	both "echo 4 >a" && commit_both && loose=$(head_of s) && checkout_both main &&
	secvc -C s gc &&
	test_equal 3 "$(secvc -C s cat "$tip:a")" && test_equal 4 "$(secvc -C s cat "$loose:a")"
'

test_expect_success 'tags have the IDs that git gives them' '
	for tool in "git -C g" "secvc -C s"; do
		$tool tag light HEAD~ && $tool tag -m " one " -m "# dropped" -m two v1 &&
		$tool tag -a -m "" bare && $tool tag -m nested outer v1 &&
		$tool tag -m blob file HEAD:a && $tool tag -f light && $tool tag doomed &&
		$tool tag -d doomed || return
	done &&
	same_list tag && same_list tag -l "v*" && store_holds s g &&
	refuses "exists already" tag v1 &&
	refuses "no tag" tag -d doomed &&
	refuses 1111111 tag absent 1111111111111111111111111111111111111111 &&
	test_expect_code 2 secvc -C s tag -a silent
'

test_done
