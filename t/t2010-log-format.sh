#!/bin/sh
test_description='log writes odd commits as git does, in every format'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-history.sh"

test_expect_success 'odd authors, dates and messages are shown' '
	sample_history git &&
	by="committer C <c@example.com> 1700009000 +0000\n" &&
	who="author A <a@example.com>" && usual="$who 1700009000 -0330\n$by" &&
	raw_commit "author No Address 1700009000 +0000\n$by\nno address\n" &&
	raw_commit "author <>  1 +0000\ncommitter  Spaced  <x> y> 2 +051800\n\nno name\n" &&
	raw_commit "$who\n$by\nno date\n" &&
	raw_commit "$who -5 +0000\n$by\nbefore 1970\n" &&
	raw_commit "$who 99999999999999999999999 +0100\n$by\noverflow\n" &&
	raw_commit "$who 999999999999999999 +0100\n$by\npast the calendar\n" &&
	raw_commit "$who 9999999999 +99999999999\n$by\nodd zone\n" &&
	raw_commit "$who 1700009000 0100\n$by\nunsigned zone\n" &&
	raw_commit "$who 5 +0000\n${usual}\ntwo authors\n" &&
	raw_commit "$usual\n" &&
	raw_commit "$usual\n\n \n  Subject..  on\ntwo lines. \r\n\n\n\nbody \t\n\n\n" &&
	raw_commit "$usual\nno newline" &&
	raw_commit "$usual\ncut\0 here\n" &&
	raw_commit "$usual\n\ta\tbc\n\346\227\245\te\314\201\tx\n\377\tbad\n\033[1m\tescape\n" &&
	raw_commit "${usual}gpgsig -----BEGIN-----\n \n author X <x> 1 +0000\n -----END-----\n\nsigned\n" &&
	raw_commit "author Ren\351 <r@x> 1700009000 +0000\n${by}encoding ISO-8859-1\n\ncaf\351\tau lait\n" &&
	raw_commit "${usual}encoding Shift_JIS\n\n\223\372\226\173\n" &&
	raw_commit "${usual}encoding EUC-JP\n\nnot \377 in it\n" &&
	raw_commit "${usual}encoding unheard-of\n\ncaf\351\n" &&
	raw_commit "${usual}encoding utf8\n\ncaf\303\251\n" &&
	import_history &&
	same_as_git log &&
	same_as_git log --oneline HEAD~19^
'

test_expect_success 'the named formats are git'\''s' '
	each_same_as_git log <<-\EOF
	--oneline
	--pretty
	--pretty=oneline
	--pretty=short
	--pretty=full --abbrev-commit
	--pretty=fuller --abbrev=12
	--pretty=raw
	--pretty=reference
	--format= --name-only
	--format=format:%s --stat
	--format=tformat:%b --stat -p
	EOF
'

test_expect_success 'placeholders are git'\''s' '
	each_same_as_git log <<-\EOF
	--format="%H %h %T %t %P %p%d [%D] %e%n%s|%f|%b|%B|%%|%x00%x41 %q %x %a %"
	--format="%an|%ae|%al|%ad|%aD|%at|%ai|%aI|%as|%cn|%ce|%cd|%ct"
	--format="%h%+b% d%n%n%-b."
	--format="%<(9)%h|%>(12)%an|%><(13)%cn|%<|(50)%t|" HEAD~8
	--format="%<(9,trunc)%s|%<(9,ltrunc)%s|%>(9,mtrunc)%s|" HEAD~8
	--format="%Cred%h%Creset %C(bold blue)%s%C(always,ul)!"
	--color --format="%Cred%h%Creset %C(bold ul 208 #0080ff)%s%C(reset)%C(auto) %h%d"
	--color --format="%<(20)%C(brightred no-bold)%an%C(normal green)|%C(auto)%<(9)%h|"
	EOF
'

test_expect_success 'dates come in every style' '
	(
		export TZ=NST3:30NDT &&
		each_same_as_git log --format=%ad -7 --date <<-\EOF
		local
		short
		iso
		iso-local
		iso-strict
		rfc
		raw
		raw-local
		unix
		human
		"format:%Y/%-m/%d %H.%M %z%Z %s %%"
		"format-local:%c %z"
		EOF
	)
'

test_expect_success 'ages are rounded as git rounds them' '
	git -C git checkout -q -b ages v1 &&
	now=$(date +%s) &&
	for hours in -9 5 30 40 300 500 2000 8900 11000 50000; do
		git -C git commit -q --allow-empty -m old --date="@$((now - hours * 3600)) +0200" ||
			return
	done &&
	git -C git checkout -q main &&
	import_history &&
	same_as_git log --format="%ar, %ah" ages
'

test_expect_success 'the mailmap is HEAD'\''s, unless the workspace has one' '
	cat >git/.mailmap <<-\EOF &&
	# Nobody <a@example.com>
	Proper Name <AUTHOR@example.com>
	<proper@example.com> <author@example.com>
	Early <early@example.com> c <c@example.com>
	Late <late@example.com>   C   <c@example.com> # a remark
	Other <other@example.com> Not C <c@example.com>
	Nameless <known@example.com> <>
	EOF
	git_commit git "Add a mailmap" &&
	import_history &&
	same_as_git log --pretty=full &&
	test_grep "Proper Name <proper@example.com>" actual &&
	same_as_git log --format="%an %aN %aE %aL %cN %cE" &&
	same_as_git log --oneline --author=Proper &&
	printf "Local <author@example.com>\r\n" | tee work/.mailmap >git/.mailmap &&
	same_as_git log &&
	test_grep "Author: Local" actual
'

test_expect_success 'notes are shown' '
	git -C git notes add -m "A note" -m "	in two parts" v2^{} &&
	git -C git notes add --allow-empty -m "" side &&
	import_history &&
	each_same_as_git log <<-\EOF
	--all
	--cc --stat -p v2
	--oneline
	--pretty=medium
	--format="%h [%N]"
	EOF
'

test_expect_success 'replace refs stand in for commits' '
	git -C git replace --graft side v1 &&
	import_history &&
	same_as_git log --decorate --stat side &&
	same_as_git log --oneline side~1 &&
	(export GIT_NO_REPLACE_OBJECTS=1 && same_as_git log --decorate side)
'

test_expect_success 'refs decorate commits, in colour too' '
	git -C git update-ref refs/remotes/origin/main HEAD &&
	git -C git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/main &&
	git -C git update-ref refs/stash side &&
	git -C git update-ref refs/pull/1/head side &&
	git -C git branch another &&
	git -C git -c advice.nestedTag=false tag -m nested outer v2 &&
	git -C git tag tree HEAD^{tree} &&
	import_history &&
	each_same_as_git log --all <<-\EOF
	--decorate
	--decorate=full --oneline
	--decorate --color
	EOF
'

test_expect_success 'a terminal gets decorations and colour' '
	on_terminal env GIT_PAGER=cat git -C git log -1 >expected &&
	on_terminal env GIT_PAGER=cat secvc -C work log -1 >actual &&
	test_cmp expected actual &&
	test_grep "1;36mHEAD" actual
'

test_expect_success 'no control character of a user reaches a terminal' '
	evil=$(printf "\033]0;title\007\302\233\233\r.") &&
	echo "$evil" >"git/$evil" &&
	(export GIT_AUTHOR_NAME="a${evil}z" && git_commit git "$evil") &&
	git -C git tag -m "$evil" evil &&
	git -C git notes add -m "$evil" &&
	import_history &&
	for command in "log -1 --stat -p" "log -1 --graph --format=%<(70)%s%an%N" "show evil HEAD:" \
		"diff HEAD~ HEAD" "cat HEAD:$evil"; do
		on_terminal env GIT_PAGER=cat secvc -C work $command >shown &&
		sed "s/$(printf "\033")\[[0-9;]*m//g; s/\r\$//" shown >plain &&
		test_grep -F "^[]0;title^G<U+009B>" plain &&
		test_grep ! -a "[^[:print:]	]" plain || return
	done
'

test_done
