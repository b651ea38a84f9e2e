#!/bin/sh
test_description='log prints what git log prints'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-history.sh"

test_expect_success 'a branch without commits has no log, and says so' '
	secvc init work &&
	refuses "branch .main. has no commits yet" log &&
	secvc -C work log --all >actual &&
	test_must_be_empty actual &&
	rm -r work
'

test_expect_success 'the default log is git'\''s, with two nodes gone too' '
	sample_history git &&
	import_history &&
	same_as_git log &&
	lose_nodes work 0 3 &&
	same_as_git log --stat &&
	restore_nodes work
'

test_expect_success 'a revision is anything that git takes' '
	short=$(git -C git rev-parse --short=5 HEAD~3) &&
	each_same_as_git log --oneline <<-EOF
	side
	heads/side
	refs/tags/v2
	@~2
	HEAD~^2~
	v2^0
	"v2^{}"
	"v2^{commit}^"
	$short
	$short~1
	$(git -C git describe --tags HEAD~2)
	$(git -C git rev-parse v2)
	":/Edit 2"
	"HEAD^{/Append}"
	EOF
'

test_expect_success 'ranges leave commits out' '
	each_same_as_git log --oneline <<-\EOF &&
	side..
	v1..side
	main ^side
	side...HEAD~2
	v2^!
	v2^@
	EOF
	prints_nothing log ..side
'

test_expect_success 'options choose and count commits' '
	each_same_as_git log --oneline <<-\EOF &&
	-3
	-n 2 --skip=3
	--reverse -4
	--first-parent
	--merges
	--no-merges
	--tags
	--grep=data --grep="^End$"
	-i -E --grep="edit (1|3)"
	--author="Author <.*>$" --committer=Committer --grep=Edit
	-S"edit 3"
	-1 -S"edit 3" -p
	--diff-filter=DR --name-status
	--diff-filter=m --no-abbrev --raw
	--follow --name-status -- src/fives
	EOF
	prints_nothing log -n 0 &&
	prints_nothing log --author=Committer
'

test_expect_success 'dates bound the log' '
	each_same_as_git log --oneline <<-\EOF &&
	--since=1700000300
	--until="@1700000300 +0000"
	--since="2023-11-14 22:17:30" --until="2023-11-14T23:22:30+01:00"
	--after="Tue, 14 Nov 2023 23:18:00 +0100"
	--before="Nov 15 2023"
	--since="40 years ago" --until=2.weeks.ago
	--until=yesterday
	EOF
	prints_nothing log --since="1 hour ago"
'

test_expect_success 'paths are pathspecs' '
	each_same_as_git log --oneline --name-only -- <<-\EOF &&
	README
	src
	src/ data.bin
	src/old
	"*ives"
	"src/*/f?ves"
	":(glob)**/deep/*"
	":(icase)readme"
	":!README" ":^numbers"
	src ":(exclude)src/deep"
	./src/../numbers
	EOF
	prints_nothing log -- sr README/ ":(glob)*ives" ":(literal)*"
'

test_expect_success 'paths start from the current directory' '
	mkdir work/src &&
	git -C git/src log --name-only -- . ../README :/data.bin >expected &&
	secvc -C work/src log --name-only -- . ../README :/data.bin >actual &&
	test_cmp expected actual &&
	secvc -C work log --name-only -- "$PWD/work/src" README data.bin >actual &&
	test_cmp expected actual
'

test_expect_success 'a path needs no "--" unless it could be a revision' '
	same_as_git log side README &&
	: >work/side &&
	refuses "both a revision and a file" log side &&
	same_as_git log side -- &&
	rm work/side
'

test_expect_success 'HEAD is the workspace'\''s' '
	git -C git rev-parse side >work/.secvc/HEAD &&
	git -C git checkout -q --detach side &&
	same_as_git log --decorate
'

test_expect_success 'bad input is refused by name' '
	refuses "nowhere. is no branch, tag or ID" log nowhere &&
	refuses "nowhere" log main..nowhere &&
	refuses "has no parent" log HEAD~99 &&
	refuses "fewer parents" log HEAD^2 &&
	refuses "reflog" log "HEAD@{1}" &&
	refuses "no path .gone" log README gone &&
	refuses "outside the workspace" log -- ../x &&
	refuses "unknown magic word .odd" log -- ":(odd)x" &&
	refuses "no format" log --format=long &&
	refuses "no date format" log --date=odd &&
	refuses "cannot read the date" log --since=whenever &&
	refuses "no regular expression" log --grep="[" &&
	refuses "no colour" log --color --format="%C(mauve)" &&
	refuses "in reverse" log --graph --reverse &&
	refuses "one file" log --follow &&
	test_expect_code 2 secvc -C work log -n many
'

test_expect_success 'a full disk is a failure' '
	test_expect_code 1 secvc -C work log -p >/dev/full 2>error &&
	test_grep "No space left" error
'

test_done
