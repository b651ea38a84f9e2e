#!/bin/sh
test_description='git clones from a store on directories, fetches and pushes'
. "$(dirname "$0")/lib.sh"

new_store() {
	secvc init -q "$1" >&2 && echo "secvc::$HOME/$1"
}

. "$TEST_DIR/lib-remote.sh"

test_expect_success 'a location that is no store names secvc init, and nothing is created' '
	test_must_fail git -C src push "secvc::$HOME/absent" trunk 2>err &&
	test_grep "secvc init" err && test ! -e absent && mkdir vacant &&
	test_must_fail git clone secvc::vacant never 2>err && test_grep "secvc init" err &&
	test ! -e never && test_equal "" "$(ls -A vacant)"
'

test_expect_success 'any node is an address, with two others gone' '
	lose_nodes vault 0 1 && git clone -q --bare "secvc::~/vault/.secvc/nodes/4" by-node.git &&
	restore_nodes vault && same_history raced.git by-node.git
'

test_expect_success 'without enough nodes, a push fails and says why' '
	edit src && lose_nodes vault 0 1 2 && test_must_fail git -C src push safe trunk 2>err &&
	restore_nodes vault && test_grep "3 of 6" err &&
	test_equal "$(git -C src rev-parse trunk~1)" "$(stored trunk)"
'

test_expect_success 'a push stores only what is new' '
	before=$(du -sb vault | cut -f 1) && git -C src push -q safe trunk &&
	test $(($(du -sb vault | cut -f 1) - before)) -lt 50000
'

test_expect_success 'the workspace of a store follows its first branch' '
	secvc -C vault checkout && same_files src vault
'

test_expect_success '-o head= lets the current branch be replaced' '
	test_must_fail git -C src push -o head=absent safe :fine 2>err && test_grep "no such branch" err &&
	git -C src push -o head=next safe trunk:refs/heads/next :trunk &&
	git ls-remote --symref "$url" HEAD >out && test_grep "^ref: refs/heads/next" out
'

test_expect_success 'a shallow clone can push only what the store has the history of' '
	git clone -q --depth 1 "file://$HOME/src" cut && edit cut && fresh=$(new_store fresh) &&
	test_must_fail git -C cut push "$fresh" trunk 2>err && test_grep -e --unshallow err &&
	git ls-remote "$fresh" >out && test_must_be_empty out &&
	git -C cut push "$url" trunk:next && test_equal "$(git -C cut rev-parse HEAD)" "$(stored next)"
'

test_expect_success 'a shallow clone can fetch a branch from below its boundary' '
	git -C cut fetch -q "$url" side:side && git -C cut fsck --full
'

test_expect_success 'object directories named in the environment are used' '
	git init -q --bare env.git && mkdir elsewhere && (
		export GIT_OBJECT_DIRECTORY="$HOME/elsewhere" &&
		git -C env.git fetch -q "$url" side:side && unset GIT_OBJECT_DIRECTORY &&
		test_equal "" "$(find env.git/objects -type f)" &&
		GIT_ALTERNATE_OBJECT_DIRECTORIES=$HOME/elsewhere git -C env.git push -q "$fresh" side
	) &&
	git clone -q "$fresh" sided && test_equal "$(stored side)" "$(git -C sided rev-parse HEAD)"
'

test_expect_success 'a push to an imported store goes through its symbolic refs' '
	git clone -q src cloned && secvc import -n cloned imported && edit src &&
	git -C cloned fetch -q && git -C cloned push -q --mirror "secvc::$HOME/imported" &&
	store_holds imported cloned
'

test_expect_success 'a SHA-256 repository is refused' '
	git init -q --object-format=sha256 longer && git_commit longer One &&
	test_must_fail git -C longer push "$(new_store short)" main 2>err && test_grep SHA-256 err
'

test_done
