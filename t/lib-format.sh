# shellcheck shell=sh
# For the tests of the format. Source it after lib.sh.

# read_store WHAT WORKSPACE: run the second reader on a workspace's default nodes.
read_store() {
	python3 -S "$TEST_DIR/read-store.py" "$1" "$2"/.secvc/nodes/*
}

# reader_agrees WORKSPACE REPOSITORY: the second reader finds just the objects and refs of git.
reader_agrees() {
	git -C "$2" cat-file --batch-all-objects --batch >"$HOME/.expected" &&
		read_store objects "$1" >"$HOME/.actual" &&
		test -s "$HOME/.actual" && cmp "$HOME/.expected" "$HOME/.actual" &&
		echo "HEAD $(git -C "$2" symbolic-ref HEAD)" >"$HOME/.expected" &&
		git -C "$2" for-each-ref --format='%(refname) %(objectname)' >>"$HOME/.expected" &&
		read_store refs "$1" >"$HOME/.actual" &&
		test_cmp "$HOME/.expected" "$HOME/.actual"
}
