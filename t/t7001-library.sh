#!/bin/sh
test_description='the installed library, its headers and the example that uses them'
. "$(dirname "$0")/lib.sh"

read_file=$SECVC_BUILD/examples/read-file
library=$SECVC_BUILD/.libs/libsecvc.so
test -f "$library" && test_set_prereq SHARED

test_expect_success 'libgit2 reads any version of a file from a store, with two nodes gone' '
	sample_history src && secvc import -q src w && lose_nodes w 0 1 &&
	for name in HEAD:README v1:src/old side:data.bin "main~3:numbers"; do
		git -C src cat-file blob $name >expected &&
		"$read_file" w $name >actual &&
		cmp expected actual || return 1
	done
'

test_expect_success 'one node is enough to name the store' '
	"$read_file" w/.secvc/nodes/5 HEAD:README >actual &&
	test_cmp src/README actual
'

test_expect_success 'both libraries say why they fail' '
	test_expect_code 1 "$read_file" w HEAD:absent 2>err && test_grep absent err &&
	test_expect_code 1 "$read_file" nowhere HEAD:README 2>err && test_grep nowhere err
'

test_expect_success SHARED 'libsecvc.so exports what the headers declare, and nothing else' '
	cc -E -P "$SOURCE_DIR/include/secvc.h" | grep -oE "\bsecvc_[a-z0-9_]+\(" | tr -d "(" |
		sort -u >expected &&
	nm -D --defined-only "$library" | sed -n "s/^[0-9a-f]* [^A] \([^@]*\).*/\1/p" | sort >actual &&
	test_grep secvc_open actual &&
	test_cmp expected actual
'

test_expect_success 'each public header compiles by itself, as strict C99' '
	for header in "$SOURCE_DIR"/include/secvc.h "$SOURCE_DIR"/include/secvc/*.h; do
		cc -std=c99 -Wall -Wextra -pedantic -Werror -fsyntax-only "$header" || return 1
	done
'

test_expect_success 'the programs load no libcurl at start-up' '
	ldd "$SECVC_BUILD/secvc" "$SECVC_BUILD/git-remote-secvc" >out &&
	test_grep libgit2 out &&
	test_grep ! libcurl out
'

test_done
