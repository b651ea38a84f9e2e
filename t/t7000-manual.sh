#!/bin/sh
test_description='the man page and the completion know every command and option'
. "$(dirname "$0")/lib.sh"

commands() {
	secvc help | sed -n 's/^    \([a-z]*\) .*/\1/p'
}

options_of() {
	secvc "$1" --help | grep -oE '^    (-[a-zA-Z], )?--?[a-zA-Z][a-z0-9-]*' | tr -s ', ' '\n' |
		grep -vxe '' -e -N
}

# section TITLE: that part of the man page, without its markup.
section() {
	sed -e 's/\\f[BIR]//g' -e 's/\\-/-/g' "$SOURCE_DIR/docs/secvc.1" |
		awk -v title="$1" '/^\.S[HS] / { inside = tolower(substr($0, 5)) == title } inside'
}

# manual_of COMMAND: its section, and the groups of options that it refers to.
manual_of() {
	section "$1" >own && cat own && section 'common options' &&
		grep -oE '(shape|commit|change) options' own | while read -r group; do
			section "$group"
		done
}

# completions WORD...: what bash offers for the last word.
completions() {
	bash -c '. "$SOURCE_DIR/completion/secvc" && COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) &&
		_secvc; printf "%s\n" "${COMPREPLY[@]}"' bash secvc "$@"
}

test_expect_success 'secvc(1) has a section for every command, which names all its options' '
	test "$(options_of fsck | wc -l)" -ge 7 &&
	for command in $(commands); do
		manual_of $command >manual &&
		test_grep "^secvc $command" manual &&
		for option in $(options_of $command); do
			grep -qE -e "(^|[ [])$option([^a-z-]|\$)" manual || echo "$command $option"
		done || return 1
	done >lacking &&
	test_must_be_empty lacking
'

test_expect_success 'the completion offers every command, and all its options' '
	commands >expected && completions "" >actual && test_cmp expected actual &&
	for command in $(commands); do
		completions $command - >offered &&
		options_of $command | { grep -vxFf offered || :; } || return 1
	done >lacking &&
	test_must_be_empty lacking
'

test_expect_success 'it offers the values of an option, and refs' '
	test_equal "reversed reversed-optimized" "$(completions init --mode rev | xargs)" &&
	test_equal "compact plain" "$(completions init --layout = | xargs)" &&
	sample_history src && secvc import -q src w &&
	test_equal "v1 v2" "$(completions -C w checkout v | xargs)" &&
	test_equal main "$(completions --io-stats io -C w log m)"
'

test_expect_success 'it runs nothing that the name of a ref holds' '
	secvc -C w branch "x\$(>ran)" &&
	test_equal "x\\\$\\(\\>ran\\)" "$(completions -C w log x)" &&
	test ! -e ran
'

test_done
