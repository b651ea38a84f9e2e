#!/bin/sh
test_description='diff compares revisions and the workspace as git does'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-history.sh"

test_expect_success 'every kind of change is written as git writes it' '
	git init -q git &&
	(
		cd git && mkdir -p old/deep to-file twins &&
		for name in edited mode to-link to-dir to-file/x old/deep/moved old/same-name gone \
			"with space" "$(printf "tab\t\"quote\" new\nline")" "$(printf "caf\303\251")"; do
			seq -f "$(echo "$name" | cksum) %g" 40 >"$name" || exit
		done &&
		echo twin | tee twins/a twins/b >twins/c && : >empty &&
		printf "no newline" >unended && printf "a\0b" >binary && printf "c\0d" >binary-moved &&
		{ printf "heading%075d\303\251\n" 0 && seq 9; } >function &&
		git_commit . Before && git tag before &&
		for name in edited with* tab* caf* old/deep/moved old/same-name function; do
			echo "more " >>"$name" || exit
		done &&
		printf "\n\n" >>edited && chmod +x mode old/deep/moved &&
		rm -r to-* gone empty && ln -s edited to-link && mkdir to-dir && echo new >to-dir/x &&
		echo file >to-file && mv old new && mv binary-moved "binary moved" &&
		mv twins/a twins/z && mv twins/c c && printf " still" >>unended && printf c >>binary &&
		long=a-long-name-for-a-directory && mkdir -p $long/$long/$long &&
		seq 500 >$long/$long/$long/file &&
		git add -A && git update-index --add --cacheinfo "160000,$(git rev-parse HEAD),module" &&
		git commit -q -m After
	) &&
	import_history &&
	each_same_as_git diff before HEAD <<-\EOF
	--patch
	--color
	--stat --summary -U1
	--stat=40 --color
	--numstat --shortstat
	--raw --abbrev=10
	--name-only
	--name-status
	--no-renames --name-status
	--text -- binary
	-- new old "*.c"
	EOF
'

test_expect_success 'two revisions can be named in several ways' '
	git -C git checkout -q -b side before &&
	echo side >git/side && git_commit git Side &&
	git -C git checkout -q main &&
	import_history &&
	each_same_as_git diff <<-\EOF &&
	HEAD before
	side..
	main...side
	side ^main
	HEAD^!
	before:old HEAD:new
	before:edited HEAD:edited
	before:gone HEAD:edited
	4b825dc642cb6eb9a060e54bf8d69288fbee4904 HEAD
	EOF
	refuses "only two revisions" diff main side before &&
	refuses "is a blob, not a tree" diff main main:edited
'

test_expect_success 'a stat fits COLUMNS' '
	(export COLUMNS=150 && same_as_git diff --stat before HEAD)
'

test_expect_success 'the exit status can tell whether anything differs' '
	prints_nothing diff --exit-code HEAD HEAD &&
	test_expect_code 1 secvc -C work diff --exit-code before HEAD >actual &&
	test -s actual &&
	test_expect_code 1 secvc -C work diff --quiet before HEAD >actual &&
	test_must_be_empty actual
'

test_expect_success 'white space that is ignored is no difference' '
	sed -i "s/ /   /" git/edited &&
	git_commit git Spaces &&
	import_history &&
	prints_nothing diff -b --exit-code HEAD~ HEAD &&
	secvc -C work diff -w --quiet HEAD~ HEAD &&
	test_expect_code 1 secvc -C work diff -w --quiet before HEAD
'

test_expect_success 'attributes and core.quotePath are honoured' '
	printf "edited -diff\nbinary diff\nunended binary\n" |
		tee work/.gitattributes >git/.gitattributes &&
	test_when_finished git config --global --unset core.quotePath &&
	git config --global core.quotePath false &&
	same_as_git diff --stat -p before HEAD &&
	test_grep -a "Binary files a/edited" actual
'

test_expect_success 'without revisions, diff shows what a commit would record' '
	rm -rf git work && sample_history git && secvc import -q git work &&
	prints_nothing diff &&
	for top in git work; do
		(
			cd $top && echo "*.o" >.gitignore && echo "*.txt text" >.gitattributes &&
			echo ignored >x.o && printf "crlf\r\n" >new.txt && echo more >>README &&
			mv numbers src/ && echo end >>src/numbers && rm data.bin link && chmod -x run &&
			ln -s run link
		) || return
	done &&
	git -C git add -A &&
	git -C git diff --cached >expected &&
	secvc -C work diff >actual &&
	test_cmp expected actual &&
	each_same_as_git diff <<-\EOF
	v1
	HEAD --stat -- src README
	EOF
'

test_expect_success 'a file past the limit is binary' '
	yes | head -c 67108865 >work/large &&
	secvc -C work diff --stat -p large >actual &&
	test_grep "large | Bin 0 -> 67108865 bytes" actual &&
	test_grep "Binary files /dev/null and b/large differ" actual
'

test_done
