#!/bin/sh
test_description='a commit has the ID that git would give it'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-twins.sh"

test_expect_success 'files, links, modes and odd names' '
	twins &&
	both "mkdir -p a/b a.b hollow/inside && echo 1 >a/b/c && echo 2 >a.b/c && echo 3 >a-b &&
		echo 4 >a0 && : >empty && echo run >run && chmod +x run && ln -s a/b link &&
		ln -s nowhere dangling && echo 5 >\"two words\" && echo 6 >./-dash" &&
	both "echo 7 >\"\$(printf \"new\\nline\")\" && echo 8 >\"\$(printf \"caf\\351\")\"" &&
	same_status &&
	commit_both &&
	is_clean s
'

test_expect_success 'edits, deletions and changes of mode and of type' '
	both "echo more >>a0 && rm -r a.b && chmod -x run && rm link empty &&
		echo file >link && ln -s run empty" &&
	same_status &&
	commit_both
'

test_expect_success 'a file that becomes a directory, and back' '
	both "rm a0 && mkdir a0 && echo in >a0/file && rm -r a && echo out >a" &&
	commit_both &&
	both "rm -r a0 && echo again >a0" &&
	commit_both
'

test_expect_success 'a directory that becomes a link is not followed' '
	both "mkdir real && echo x >real/x" && commit_both &&
	both "mv real moved && ln -s moved real" && commit_both
'

test_expect_success 'deleting everything leaves the empty tree' '
	twins && both "mkdir d && echo x >d/x" && commit_both &&
	both "rm -r d" && commit_both &&
	commit_both --allow-empty -m nothing
'

test_expect_success 'messages are tidied as git tidies them' '
	commit_both --allow-empty -m "" -m "  subject  " -m "" -m "# kept" -m "last

" &&
	printf "\n\none \t\r\n\r\n\n\ttwo\f\nno newline" >message &&
	commit_both --allow-empty -F "$PWD/message" &&
	printf "\357\273\277marked\n" >message &&
	commit_both --allow-empty -F "$PWD/message" &&
	printf "caf\351 \355\240\200 \357\277\277 \303\251\n" >message &&
	commit_both --allow-empty -F "$PWD/message" &&
	configure_both i18n.commitEncoding ISO-8859-1 &&
	commit_both --allow-empty -F "$PWD/message"
'

test_expect_success 'a message in UTF-16 is read, and one with a NUL is refused' '
	twins && test_tick &&
	git -C g commit -q --allow-empty -m "résumé" &&
	printf "résumé\r\n" | iconv -f UTF-8 -t UTF-16 | secvc -C s commit -q --allow-empty -F - &&
	same_head &&
	printf "a\0b" >message &&
	refuses "NUL" commit --allow-empty -F "$PWD/message" &&
	refuses "message is empty" commit --allow-empty -m " " &&
	test_expect_code 2 secvc -C s commit
'

cat >dates <<\DATES
1112911993 -0130
@86400 +0000
1112911993
Thu, 07 Apr 2005 22:13:13 +0200
Thu Apr 7 15:13:13 2005 -0700
Thu Apr  7 15:13:13 PDT 2005
2005-04-07T22:13:13
2005-01-07T22:13:13.019Z
2005-04-07 22:13 +05:30
2005.04.07 22:13:13 +02
04/07/2005 10:13:13 PM
07.04.2005 22:13:13 UTC
DATES

test_expect_success 'dates in the forms that git documents' '
	(
		export TZ=EST5EDT,M3.2.0,M11.1.0 &&
		while read -r date; do
			GIT_AUTHOR_DATE=$date git -C g commit -q --allow-empty -m "$date" &&
			GIT_AUTHOR_DATE=$date secvc -C s commit -q --allow-empty -m "$date" ||
			exit
		done <dates &&
		same_head &&
		export GIT_AUTHOR_DATE="the day after" &&
		refuses "GIT_AUTHOR_DATE" commit --allow-empty -m bad
	)
'

test_expect_success 'who commits comes from the configuration, its includes too' '
	(
		unset GIT_AUTHOR_NAME GIT_AUTHOR_EMAIL GIT_COMMITTER_NAME GIT_COMMITTER_EMAIL &&
		refuses "user.name" commit --allow-empty -m nobody &&
		export GIT_CONFIG_GLOBAL="$PWD/global" &&
		git config --global user.name " \"A <U> Thor\", " &&
		refuses "no email" commit --allow-empty -m nobody &&
		git config --global user.email "<home@example.com>" &&
		git config --global committer.name Other &&
		git config --global "includeIf.gitdir:$PWD/.path" work &&
		git config --global "includeIf.gitdir:/elsewhere/.path" wrong &&
		git config -f work author.email work@example.com &&
		git config -f wrong author.email wrong@example.com &&
		commit_both --allow-empty -m configured &&
		export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=User.Name GIT_CONFIG_VALUE_0=Passing &&
		commit_both --allow-empty -m overridden
	)
'

cat >typed <<\CONFIG
; as people write it
[Include] path = more/../included # a remark
[USER]
	Name = "  quoted # ; "  and\tmore \
  on "two \"lines\"" \\x ; a remark
[user "Other\"s"]
	name = wrong
[core]
	quotePath
CONFIG

test_expect_success 'a configuration is read however it was typed and saved' '
	(
		unset GIT_AUTHOR_NAME GIT_AUTHOR_EMAIL &&
		mkdir more && printf "[user]email=a@example.com" >included &&
		export GIT_CONFIG_GLOBAL="$PWD/saved" &&
		{ printf "\357\273\277" && sed "s/\$/\r/" typed; } >saved &&
		commit_both --allow-empty -m typed &&
		printf "[user]\nname = \"open\n" >saved &&
		refuses "line 2 of .*saved" commit --allow-empty -m unclosed &&
		iconv -t UTF-16 typed >saved &&
		refuses "save it as UTF-8" commit --allow-empty -m wide
	)
'

test_expect_success 'with nothing to commit, nothing changes' '
	twins &&
	refuses "nothing to commit" commit -m empty &&
	both "echo x >x" && commit_both &&
	refuses "nothing to commit" commit -m same &&
	touch s/x &&
	refuses "nothing to commit" commit -m touched
'

test_expect_success 'ignore rules, with negations across files' '
	twins && mkdir -p .config/git && test_when_finished "rm -r .config" &&
	echo "*.swp" >.config/git/ignore &&
	printf "\357\273\277*.log\r\nbuild/\n/top\n!build/wanted\ndoc/**/*.tmp\n\\\\#hash\n" >rules &&
	printf "space  \nkept\\\\ \n[a-c]?.o\n# comment\n" >>rules &&
	both "mkdir -p sub/build build doc/x/y && cp ../rules .gitignore &&
		echo !keep.log >sub/.gitignore && touch a.log sub/keep.log sub/b.log top sub/top \
		build/wanted sub/build/x doc/a.tmp doc/x/y/a.tmp a.tmp \#hash space \"kept \" \
		kept ab.o db.o x.swp doc/build" &&
	same_status -uall &&
	commit_both
'

test_expect_success 'a tracked file stays tracked once it is ignored' '
	both "printf \"a.tmp\\nsub\\n\" >>.gitignore && echo 1 >a.tmp && echo 2 >sub/top &&
		echo 3 >sub/new" &&
	same_status &&
	commit_both
'

test_expect_success 'paths limit a commit, from any directory' '
	twins && both "mkdir d && echo 1 | tee a b d/a.c d/b.h f" && commit_both &&
	both "echo 2 | tee a b d/a.c d/b.h d/new.c && rm f && mkdir f && echo 3 | tee f/x f/y" &&
	git -C g/d add -A ../a "*.c" ../f/x && git -C g commit -q -m some &&
	secvc -C s/d commit -m some ../a "*.c" ../f/x &&
	same_head && same_status &&
	refuses "matches no file" commit -m none missing &&
	refuses "outside" commit -m none ../g
'

test_expect_success 'without core.fileMode and core.symlinks, modes stay as they were' '
	twins && both "echo 1 | tee plain run && chmod +x run && ln -s plain link" && commit_both &&
	configure_both core.fileMode false && configure_both core.symlinks false &&
	rewrite_both &&
	both "echo 2 | tee plain run new link && chmod +x plain new && chmod -x run" &&
	commit_both
'

test_expect_success 'a nested repository is recorded as a submodule' '
	twins && git init -q nested && echo x >nested/x &&
	both "echo 1 >file && cp -r ../nested ." && same_status &&
	refuses "without a commit" commit -m unborn &&
	both "git -C nested add x && git -C nested commit -q -m one" && commit_both &&
	both "git -C nested commit -q --allow-empty -m two" && commit_both &&
	both "rm -rf nested/.git && echo 2 >file" && commit_both &&
	both "rm -r nested" && commit_both
'

test_expect_success 'a FIFO is passed over, unless it has replaced a file' '
	both "mkfifo pipe && echo 3 >file" && same_status && commit_both &&
	both "rm file && mkfifo file" && same_status &&
	test_must_fail git -C g add -A &&
	refuses "file is no longer a regular file" commit -m fifo
'

test_expect_success 'a name that no checkout could write is refused' '
	twins && echo x >s/.GIT &&
	refuses ".GIT" commit -m alias
'

test_expect_success PERMISSIONS 'what cannot be read is neither committed nor taken for deleted' '
	twins && both "mkdir d && echo 1 | tee a d/b" && commit_both &&
	test_when_finished "chmod -R u+rwx s" &&
	both "echo 2 >a" && chmod 0 s/a &&
	test_expect_code 1 unprivileged secvc -C s commit -m unreadable 2>err &&
	test_grep "cannot read a: Permission denied" err && same_head &&
	chmod 644 s/a && chmod 0 s/d &&
	git_commit g closed && unprivileged secvc -C s commit -m closed 2>err &&
	test_grep "warning: cannot list d" err && same_head
'

test_expect_success 'nodes and other workspaces inside the workspace are never committed' '
	twins --node s/disks/a --node s/disks/b --node "$PWD/s/c" &&
	both "mkdir -p disks && echo x >disks/note" && secvc init -q s/inner &&
	same_status -uall && commit_both && is_clean s
'

test_expect_success 'a change within one clock tick, at the same size, is seen' '
	twins &&
	for digit in 1 2 3; do
		echo $digit | tee g/file >s/file && touch -d @1000000000 s/file &&
		commit_both || return
	done
'

test_expect_success 'unchanged files are not read again, after a commit or a checkout' '
	twins && git config -f s/.secvc/gitconfig filter.spy.clean "echo %f >>../read; cat" &&
	echo "* filter=spy" >s/.gitattributes && echo 1 | tee s/a s/b && secvc -C s commit -m 1 &&
	is_clean s && : >read &&
	echo 2 >s/a && secvc -C s commit -m 2 && test_equal a "$(cat read)" &&
	is_clean s && : >read &&
	secvc -C s checkout HEAD~ && is_clean s && test_must_be_empty read
'

test_expect_success 'the stat cache may be deleted or damaged at any time' '
	twins && both "echo 1 | tee a b" && commit_both &&
	rm s/.secvc/stat-cache && both "echo 2 >a" && commit_both &&
	flip_bit s/.secvc/stat-cache 40 && both "echo 2 >b" && commit_both
'

test_expect_success 'a file that changes or vanishes while it is read is an error' '
	twins && both "echo 1 >a" && commit_both &&
	echo "a filter=meddle" >s/.gitattributes && echo 2 | tee s/a s/b &&
	git config -f s/.secvc/gitconfig filter.meddle.clean "cat; echo more >>a" &&
	refuses "a changed while it was read" commit -m changing &&
	git config -f s/.secvc/gitconfig filter.meddle.clean "cat; rm b" &&
	refuses "b vanished" commit -m vanishing
'

test_expect_success 'so is a large one that is overwritten in place' '
	twins && random_bytes 1 3000000 >s/file &&
	echo "file filter=meddle" >s/.gitattributes &&
	git config -f s/.secvc/gitconfig filter.meddle.clean "printf x 1<>file; cat" &&
	refuses "file changed while it was read" commit -m racing
'

test_done
