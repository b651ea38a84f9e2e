#!/bin/sh
test_description='on tangled histories with wrong dates, log and show agree with git'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-history.sh"

for seed in ${SECVC_TEST_SEEDS:-1 2}; do
	test_expect_success "history $seed: the order of commits" '
		random_history $seed 120 &&
		each_same_as_git log --oneline <<-\EOF
		--all
		--all --topo-order
		--all --date-order
		--all --first-parent
		--all ^c60 ^c70
		--all --since=1600015000 --until=1600030000
		--all --since=1600015000 --topo-order
		c50..c110 b1
		c100...c110 b2...b3
		EOF
	'

	test_expect_success "history $seed: simplification by paths" '
		each_same_as_git log --all --format="%h %p" <<-\EOF
		-- a
		-- dir/sub "*.c"
		--first-parent -- dir
		^c60 -- dir
		--full-history -- a
		--full-history ^c60 ^c80 -- b.c
		--full-history --graph ^c30 -- a
		EOF
	'

	test_expect_success "history $seed: the graph" '
		each_same_as_git log --all --graph <<-\EOF
		--oneline --color
		--date-order --stat -p
		--format=format:%s%n%b --no-merges
		--oneline --skip=7 --first-parent
		--format="%h %p" ^c30 -- dir
		--cc --stat
		EOF
	'

	test_expect_success "history $seed: changes, and those of merges" '
		each_same_as_git log --all <<-\EOF
		--cc --color
		--cc -U1 --stat --summary
		--cc --raw
		--first-parent -U0 --numstat
		-w -p --stat=30
		-b -p
		EOF
	'
done

test_expect_success 'a long line of commits needs no deep stack' '
	rm -rf git work && git init -q git &&
	awk "BEGIN { for (i = 0; i < 20000; i++)
		printf \"commit refs/heads/main\ncommitter A <a> %d +0000\ndata 1\nx\n\", i % 3 }" |
		git -C git fast-import --quiet &&
	import_history &&
	(
		ulimit -s 256 &&
		each_same_as_git log --oneline <<-\EOF
		--graph
		main~19990...main
		EOF
	)
'

test_expect_success 'short IDs are as long as they need to be' '
	same_as_git log --format=%h &&
	same_as_git log --format=%h --abbrev=4 &&
	shared=$(cut -c1-4 actual | sort | uniq -d | head -n 1) &&
	refuses "short ID .$shared. is ambiguous" log "$shared"
'

test_done
