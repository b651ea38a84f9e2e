#!/bin/sh
test_description='show and cat print any git object'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-history.sh"

test_expect_success 'commits are shown with their changes' '
	sample_history git &&
	git -C git -c advice.nestedTag=false tag -m nested outer v2 &&
	git -C git tag -m "A tree" tree HEAD:src &&
	git -C git tag -m "A blob" blob HEAD:README &&
	import_history &&
	each_same_as_git show <<-\EOF
	HEAD
	v1 side v1
	-s HEAD~2
	--stat HEAD~
	--first-parent HEAD~
	--oneline --name-status HEAD~2
	HEAD~3 HEAD -- numbers
	side..main
	-2
	EOF
'

test_expect_success 'so are tags, trees and blobs' '
	each_same_as_git show <<-\EOF
	outer
	--pretty=fuller --color v2 tree
	--oneline v2
	blob
	HEAD: HEAD:src/ HEAD
	HEAD~5:data.bin HEAD:link
	EOF
'

test_expect_success 'a merge shows how its conflicts were settled' '
	git -C git checkout -q -b other &&
	sed -i "s/^7\$/theirs/; s/^900\$/only theirs/" git/numbers && echo theirs >git/new &&
	printf "\0theirs" >git/data.bin && echo theirs >>git/run &&
	git_commit git Theirs &&
	git -C git checkout -q main &&
	sed -i "s/^7\$/ours/" git/numbers && echo ours >git/new && printf "\0ours" >git/data.bin &&
	git_commit git Ours &&
	test_must_fail git -C git merge other &&
	printf "\0both" >git/data.bin && echo unasked >git/extra && rm git/README &&
	chmod -x git/run &&
	git_commit git Merge &&
	import_history &&
	same_as_git show &&
	test_grep "^@@@" actual &&
	test_grep ! "only theirs" actual &&
	each_same_as_git show <<-\EOF
	--color
	--stat -p
	--name-only
	--name-status
	-- new
	EOF
'

test_expect_success 'cat prints a file of any revision, by path or by ID' '
	git -C git cat-file blob side:data.bin >expected &&
	secvc -C work cat side:data.bin >actual &&
	test_cmp expected actual &&
	secvc -C work cat "$(git -C git rev-parse --short side:data.bin)" >actual &&
	test_cmp expected actual &&
	secvc -C work cat v1:empty >actual &&
	test_must_be_empty actual &&
	mkdir work/src &&
	test_equal "doomed hello" "$(secvc -C work/src cat v1:./old v1:../README | xargs)"
'

test_expect_success 'cat names what is not a file' '
	refuses "no path .absent" cat HEAD:absent &&
	refuses "no path" cat HEAD:numbers/below &&
	refuses "not a file.*directory" cat HEAD:src &&
	refuses "not a file.*HEAD:PATH" cat HEAD &&
	refuses "no staging area" cat :numbers &&
	refuses 0123456789 cat 0123456789012345678901234567890123456789 &&
	test_expect_code 2 secvc -C work cat
'

test_done
