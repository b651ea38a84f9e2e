#!/bin/sh
test_description='import copies a git repository, and export gives it back'
. "$(dirname "$0")/lib.sh"

# exported_refs WORKSPACE: the names of the store's refs, on one line.
exported_refs() {
	rm -rf "$HOME/.refs" && secvc -C "$1" export "$HOME/.refs" &&
		git -C "$HOME/.refs" for-each-ref --format='%(refname)' | xargs
}

test_expect_success 'import makes a workspace with the files of HEAD' '
	sample_history src && git -C src clean -qd -f &&
	secvc import src w >out 2>err && test_must_be_empty out && test_grep "4 refs" err &&
	same_files src w
'

test_expect_success 'with two nodes lost, export gives a repository that git accepts' '
	lose_nodes w 0 3 &&
	secvc -C w export ../back.git &&
	restore_nodes w &&
	same_history src back.git && git -C back.git fsck --full --strict &&
	test_equal true "$(git -C back.git rev-parse --is-bare-repository)"
'

test_expect_success 'the exported pack reuses deltas, and has the index that git would make' '
	git verify-pack -s back.git/objects/pack/*.idx >stats && test_grep "chain length" stats &&
	git index-pack -o expected.idx back.git/objects/pack/*.pack &&
	cmp expected.idx back.git/objects/pack/*.idx
'

for shape in '--mode basic' '--mode full --code 3,1' '--layout plain --code 5,3'; do
	test_expect_success "a store made with $shape gives the same history back" '
		rm -rf shaped && secvc import -n $shape src shaped && store_holds shaped src
	'
done

test_expect_success 'files go only into an empty directory, and not with --no-checkout' '
	secvc import --no-checkout src none && test_equal .secvc "$(ls -A none)" &&
	mkdir used && echo mine >used/README && secvc import src used &&
	test_equal README "$(ls used)" && test_grep mine used/README &&
	secvc init made && secvc import src made && same_files src made
'

test_expect_success 'importing the same again writes nothing' '
	fingerprint w >before && secvc import src w 2>err && test_grep "up to date" err &&
	fingerprint w >after && test_cmp before after
'

test_expect_success 'a second import adds only what is new, from anywhere in the workspace' '
	echo more >>src/README && git_commit src More && git -C src branch topic &&
	secvc -C w/src --io-stats "$HOME/io" import "$HOME/src" &&
	test "$(json_get io "j[\"bytes_written\"]")" -lt 50000 &&
	store_holds w src
'

test_expect_success 'a ref moves backwards or sideways only with --force' '
	git -C src branch -f topic main~2 && git -C src tag -f v1 side && git -C src branch new &&
	git -C src tag -f -m Other v2 main &&
	fingerprint w >before &&
	test_expect_code 1 secvc import src w 2>err &&
	test_grep heads/topic err && test_grep tags/v2 err && test_grep -e --force err &&
	fingerprint w >after && test_cmp before after &&
	secvc import --force src w && store_holds w src
'

test_expect_success 'a ref is deleted only with --prune' '
	git -C src branch -D topic new && git -C src branch new/child &&
	test_expect_code 1 secvc import src w 2>err && test_grep -e --prune err &&
	git -C src branch -m new/child newer && secvc import src w &&
	exported_refs w >refs && test_grep heads/topic refs &&
	git -C src branch new/child && secvc import --prune src w && store_holds w src
'

test_expect_success 'export leaves out what no ref reaches any more' '
	git -C src checkout -q -b secret && echo password >src/secret && git_commit src Oops &&
	blob=$(git -C src rev-parse HEAD:secret) && git -C src checkout -q main &&
	secvc import src w && git -C src branch -D secret && secvc import --prune src w &&
	secvc -C w export ../clean.git && test_must_fail git -C clean.git cat-file -e $blob
'

test_expect_success '--ref narrows an import, and its pruning' '
	secvc import --ref side --ref "refs/tags/*1" src narrow &&
	test_equal "refs/heads/side refs/tags/v1" "$(exported_refs narrow)" &&
	test_equal refs/heads/side "$(git -C .refs symbolic-ref HEAD)" &&
	test -f narrow/README &&
	git -C src tag -d v1 && secvc import --prune --ref refs/tags src narrow &&
	test_equal "refs/heads/side refs/tags/v2" "$(exported_refs narrow)" &&
	test_expect_code 1 secvc import --ref nothing src never 2>err &&
	test_grep "no ref matches nothing" err && test ! -e never
'

test_expect_success 'an import does not change the shape of a store' '
	test_must_fail secvc import --code 5,3 src w 2>err && test_grep reshape err &&
	secvc import --code 6,4 src w &&
	test_expect_code 2 secvc import --code 3,3 src never && test ! -e never
'

test_expect_success 'export refuses a destination that holds anything' '
	mkdir full && echo keep >full/file &&
	test_expect_code 1 secvc -C w export ../full 2>err && test_grep "not an empty dir" err &&
	test_expect_code 1 secvc -C w export ../full/file &&
	test_equal file "$(ls -A full)" && test_grep keep full/file &&
	mkdir vacant && secvc -C w export ../vacant && same_history clean.git vacant
'

test_expect_success 'a failed export leaves nothing behind' '
	mkdir stays && (
		trap "" XFSZ && ulimit -f 64 &&
		test_expect_code 1 secvc -C w export ../deep/er/new.git 2>err &&
		test_expect_code 1 secvc -C w export ../stays
	) &&
	test_grep "too large" err && test ! -e deep && test_equal "" "$(ls -A stays)" &&
	test -d stays
'

test_expect_success 'a file:// URL is imported' '
	git clone -q --mirror src "with space.git" &&
	secvc import -n "file://$HOME/with%20space.git" by-file && store_holds by-file src
'

# serve REPOSITORY: have git's daemon serve it on loopback while this script runs, and print its URL.
serve() {
	python3 -S -c 'import os, socket, subprocess, sys
server = socket.create_server(("127.0.0.1", 0))
server.settimeout(0.2)
if os.fork():
    sys.exit(print(f"git://127.0.0.1:{server.getsockname()[1]}/{sys.argv[1]}"))
os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
os.dup2(1, 2)
os.closerange(3, server.fileno())
os.closerange(server.fileno() + 1, 64)
while True:
    os.kill(int(sys.argv[2]), 0)
    try:
        with server.accept()[0] as client:
            subprocess.run(["git", "daemon", "--inetd", "--export-all", "--base-path=."],
                           stdin=client, stdout=client)
    except TimeoutError:
        pass' "$1" $$
}

test_expect_success 'a repository on a server is imported, and no temporary file stays' '
	git -C src notes add -m Note && url=$(serve src) && mkdir tmp &&
	TMPDIR=$HOME/tmp secvc import "$url" by-url && store_holds by-url src &&
	same_files src by-url &&
	TMPDIR=$HOME/tmp secvc import --ref side "$url" part &&
	test_equal refs/heads/side "$(exported_refs part)" &&
	test_expect_code 1 env TMPDIR="$HOME/tmp" secvc import "$url-not" never && test ! -e never &&
	test_equal "" "$(ls tmp)"
'

test_expect_success 'a password in a URL is not shown' '
	test_expect_code 1 secvc import "git://me:hunter2@${url#git://}-not" never 2>err &&
	test_grep "cannot import git://127" err && test_grep ! hunter2 err
'

test_expect_success 'an import that died before it set up the workspace is completed by the next' '
	sample_history died && git -C died branch -m trunk && secvc import -q --no-checkout died half &&
	echo "ref: refs/heads/main" >half/.secvc/HEAD &&
	secvc import -q died half && same_files died half
'

test_done
