#!/bin/sh
test_description='the command line of secvc itself'
. "$(dirname "$0")/lib.sh"

test_expect_success '--version prints the release' '
	secvc --version >out &&
	test_grep -E "^secvc [0-9]+\.[0-9]+\.[0-9]+$" out
'

test_expect_success 'help, --help and -h list the commands' '
	secvc help >expected &&
	test_grep "^    help " expected &&
	secvc --help >actual && test_cmp expected actual &&
	secvc -h >actual && test_cmp expected actual
'

test_expect_success 'no command, an unknown command and an unknown option are wrong usage' '
	test_expect_code 2 secvc >out 2>err && test_must_be_empty out && test_grep usage: err &&
	test_expect_code 2 secvc frob 2>err && test_grep "frob. is not a command" err &&
	test_expect_code 2 secvc --frob help 2>err && test_grep "unknown option --frob" err
'

test_expect_success 'every command has --help, and refuses an option that it does not know' '
	for command in $(secvc help | sed -n "s/^    \([a-z]*\) .*/\1/p"); do
		secvc $command --help >expected &&
		test_grep "^usage: secvc $command" expected &&
		secvc help $command >actual &&
		test_cmp expected actual &&
		test_expect_code 2 secvc $command --frobnicate || return 1
	done
'

test_expect_success 'control characters in a message are made visible' '
	test_expect_code 2 secvc "$(printf "a\033[2J\302\233\377\303\251")" 2>err &&
	test_grep -F "a\\033[2J\\302\\233\\377$(printf "\303\251")" err
'

test_expect_success '-C names a directory that it cannot enter' '
	test_expect_code 1 secvc -C nowhere help 2>err &&
	test_grep "nowhere.: No such file" err
'

test_expect_success 'a failure to write the output is reported' '
	test_expect_code 1 secvc help >/dev/full 2>err &&
	test_grep "cannot write the output: No space" err &&
	test_expect_code 1 secvc help >&-
'

test_done
