# shellcheck shell=sh
# Git as the oracle for a workspace: the same is done in g/, under git, and in s/, under secvc.

# twins [INIT-OPTIONS]: start again, with both empty. Two nodes are quicker than six.
twins() {
	test $# -gt 0 || set -- --code 2,1
	rm -rf g s && git init -q --template= g && secvc init -q s "$@"
}

# both SCRIPT: run it in each.
both() {
	(cd g && eval "$1") && (cd s && eval "$1")
}

# configure_both NAME VALUE
configure_both() {
	git -C g config "$@" && git config -f s/.secvc/gitconfig "$@"
}

# head_of WORKSPACE
head_of() {
	secvc -C "$1" log -n 1 --format=%H
}

same_head() {
	test "$(git -C g rev-parse HEAD)" = "$(head_of s)" && return
	git -C g log -n 1 --raw --format=raw
	secvc -C s log -n 1 --raw --format=raw
	return 1
}

# commit_both [COMMIT-OPTIONS]: commit all in each, and expect the same ID.
commit_both() {
	test $# -gt 0 || set -- -m change
	test_tick && git -C g add -A && git -C g commit -q "$@" &&
		secvc -C s commit -q "$@" && same_head
}

# checkout_both ARGUMENT...: and expect the same files.
checkout_both() {
	git -C g checkout -q "$@" && secvc -C s checkout -q "$@" && same_files g s
}

# Delete all files and check them out again, and expect the same.
rewrite_both() {
	both 'find . -mindepth 1 -maxdepth 1 ! -name .git ! -name .secvc -exec rm -r {} +' &&
		checkout_both -f HEAD
}

# same_status [ARGUMENT...]
same_status() {
	git -C g status --short "$@" >expected && secvc -C s status --short "$@" >actual &&
		test_cmp expected actual
}

# is_clean WORKSPACE
is_clean() {
	secvc -C "$1" status --short >changes && test_must_be_empty changes
}

# refuses PATTERN ARGUMENT...: secvc fails in s/ with such a message, and changes no node.
refuses() {
	refusal=$1 && shift && fingerprint s/.secvc/nodes >before &&
		test_expect_code 1 secvc -C s "$@" 2>err && test_grep -e "$refusal" err &&
		fingerprint s/.secvc/nodes >after && test_cmp before after
}

# second_workspace DIR: another on the store of s/.
second_workspace() {
	rm -rf "$1" && secvc open -q "$1" --node "$PWD/s/.secvc/nodes/0"
}

# unprivileged COMMAND...: run it so that permissions bind it, even as root.
unprivileged() {
	if test_have_prereq NOT_ROOT; then
		"$@"
	else
		setpriv --bounding-set=-dac_override,-dac_read_search "$@"
	fi
}
unprivileged true 2>/dev/null && test_set_prereq PERMISSIONS
