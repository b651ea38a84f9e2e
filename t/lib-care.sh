# shellcheck shell=sh
# For tests that damage a store. The history is in src, and the store that holds it in w.

# Lists of nodes are split into words, so work where the path has no space.
mkdir "$SHARNESS_TEST_DIRECTORY/care" && cd -P "$SHARNESS_TEST_DIRECTORY/care" || exit 1

nodes=w/.secvc/nodes

# fresh_store [OPTION...]: make w anew from src, with no files checked out.
fresh_store() {
	test -d src || sample_history src || return
	rm -rf w && secvc import -q --no-checkout src w "$@"
}

# node_options DIR INDEX...: --node DIR/INDEX for each.
node_options() {
	options_dir=$1
	shift
	for options_index; do
		echo "--node $PWD/$options_dir/$options_index"
	done
}

# advance [COUNT]: add commits to src, and bring w up to date after each.
advance() {
	for _ in $(seq "${1:-1}"); do
		echo "$GIT_AUTHOR_DATE" >>src/README && git_commit src Advance && secvc import -q src w || return
	done
}

# shard NODE-DIR: its largest shard.
shard() {
	find "$1/packs" -type f -printf '%s %p\n' | sort -n | sed -n '$s/^[0-9]* //p'
}

size_of() {
	wc -c <"$1"
}

bytes_in() {
	find "$@" -type f -exec cat {} + | wc -c
}

pack_count() {
	find "$1/packs" -type f | wc -l
}

remove_manifests() {
	for manifests_node; do
		rm -r "$manifests_node/ballots" || return
	done
}

# fsck_says EXIT-STATUS 'STATUS TOLERANCE STATE...' [OPTION...]: the report is left in fsck.json.
fsck_says() {
	fsck_status=$1 fsck_summary=$2
	shift 2
	test_expect_code "$fsck_status" secvc -C w fsck --json "$@" >fsck.json &&
		test_equal "$fsck_summary" "$(json_get fsck.json \
			'" ".join([j["status"], str(j["tolerance"])] + [n["state"] for n in j["nodes"]])')"
}

# A store of the default code with nothing wrong, which holds src.
is_whole() {
	fsck_says 0 'healthy 2 ok ok ok ok ok ok' && store_holds w src
}
