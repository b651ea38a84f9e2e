#!/bin/sh
test_description='import takes every kind of git repository whole, or says why not'
. "$(dirname "$0")/lib.sh"

# contents REPOSITORY: HEAD, the refs and the exact bytes of all that they reach.
contents() (
	export GIT_NO_REPLACE_OBJECTS=1 GIT_GRAFT_FILE=/dev/null
	git_contents "$1" &&
		git -C "$1" rev-list --objects --all --no-object-names | git -C "$1" cat-file --batch
)

# round_trip SOURCE [EXPECTED]: import into `w` and export to `back.git`, and nothing differs.
round_trip() {
	rm -rf w back.git && secvc import -n "$1" w && secvc -C w export ../back.git &&
		contents "${2:-$1}" >expected && contents back.git >actual && cmp expected actual
}

# refused SOURCE PATTERN...: no store is made, an existing one is unchanged, and the error says this.
refused() {
	test_expect_code 1 secvc import "$1" new/store 2>err && test ! -e new &&
		test_expect_code 1 secvc import --force "$1" existing &&
		fingerprint existing >after && test_cmp before after && shift &&
		for pattern; do
			test_grep -e "$pattern" err || return
		done
}

# copy NAME: another repository like `src`, with loose objects.
copy() {
	rm -rf "$1" && cp -R src "$1" && chmod -R u+w "$1"
}

# loose_file REPOSITORY REVISION
loose_file() {
	git -C "$1" rev-parse "$2" | sed "s|^..|$1/.git/objects/&/|"
}

# raw TYPE: store standard input in `odd`, whatever it holds, and print its ID.
raw() {
	git -C odd hash-object -w --literally -t "$1" --stdin
}

# raw_tree 'MODE NAME ID'...: a tree with exactly these entries, in this order.
raw_tree() {
	python3 -S -c 'import sys
for mode, name, oid in map(str.split, sys.argv[1:]):
    sys.stdout.buffer.write(f"{mode} {name}\0".encode() + bytes.fromhex(oid))' "$@" | raw tree
}

# odd_commit TREE HEADERS MESSAGE: add a commit to main in `odd`. Both texts take printf's escapes.
odd_commit() {
	parent=$(git -C odd rev-parse -q --verify main)
	printf 'tree %s\n%b%b\n\n%b' "$1" "${parent:+parent $parent\\n}" "$2" "$3" |
		raw commit >odd/.git/next && mv odd/.git/next odd/.git/refs/heads/main
}

test_expect_success 'loose objects are imported' '
	sample_history src && git -C src clean -qd -f && round_trip src &&
	git init -q other && git_commit other Unrelated && secvc import other existing &&
	fingerprint existing >before
'

test_expect_success 'odd authors, dates, modes, orders, signatures and encodings keep their bytes' '
	git init -q odd && blob=$(echo text | raw blob) &&
	inner=$(raw_tree "100664 old $blob" "100640 older $blob") &&
	tree=$(raw_tree "100644 z $blob" "040000 padded $inner" "0100644 a $blob") &&
	who="A <a@example.com> 1 +0000" &&
	odd_commit $tree "author No Address 5 +0000\ncommitter  <> -3 +9999" "no newline" &&
	odd_commit $inner "author <<x>> y\ncommitter B <b> 99999999999999999999 -0" "" &&
	odd_commit $tree "author $who\ncommitter $who\nencoding ISO-8859-1" "caf\0351\r\n" &&
	odd_commit $inner "author $who\ncommitter $who\ngpgsig BEGIN\n \n sig\n END" "a\0000b\n" &&
	round_trip odd && test_equal 4 "$(git -C back.git rev-list --count main)"
'

test_expect_success 'tags on anything, notes, stashes and symbolic refs are kept' '
	copy kinds && (
		cd kinds &&
		git tag -m Tree on-tree main^{tree} && git tag -m Blob on-blob main:README &&
		git tag -m Tag on-tag on-tree && git tag light $(echo alone | git hash-object -w --stdin) &&
		git notes add -m Note && echo dirty >>README && git stash -q &&
		git update-ref refs/remotes/origin/main main~1 && git branch "grün/ü" &&
		git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/main &&
		git symbolic-ref refs/heads/dangling refs/heads/nowhere &&
		git pack-refs --all && git branch -f side main &&
		git -c core.preferSymlinkRefs symbolic-ref refs/heads/linked refs/heads/side &&
		touch .git/refs/heads/main.lock .git/refs/.DS_Store
	) &&
	rm -rf w back.git && secvc import -n kinds w && secvc -C w export ../back.git &&
	test_equal refs/heads/nowhere "$(git -C back.git symbolic-ref refs/heads/dangling)" &&
	test_equal refs/heads/side "$(git -C back.git symbolic-ref refs/heads/linked)" &&
	rm kinds/.git/refs/heads/linked && round_trip kinds
'

test_expect_success 'replace refs are kept as refs, and grafts hide nothing' '
	copy replaced && git -C replaced replace --graft main~1 &&
	git -C replaced rev-parse side >replaced/.git/info/grafts &&
	round_trip replaced && test_grep -a refs/replace/ actual
'

test_expect_success 'a detached HEAD is kept, with the commits that only it reaches' '
	copy detached && git -C detached checkout -q --detach && echo x >detached/x &&
	git_commit detached Detached && round_trip detached &&
	secvc import detached files && same_files detached files
'

test_expect_success 'an unborn HEAD and an empty repository are kept' '
	copy unborn && git -C unborn symbolic-ref HEAD refs/heads/future && round_trip unborn &&
	git init -q --bare -b trunk empty.git && round_trip empty.git &&
	secvc import empty.git empty && test_equal .secvc "$(ls -A empty)"
'

test_expect_success 'submodules, links, modes, empty files and odd names come back and check out' '
	copy names && (
		cd names && echo 1 >"with space" && echo 2 >"$(printf "new\nline")" &&
		echo 3 >"$(printf "\377\376")" && ln -s nowhere dangling && mkdir module &&
		git update-index --add --cacheinfo 160000,1234567890123456789012345678901234567890,module
	) &&
	git_commit names Names && round_trip names &&
	secvc import names named && same_files names named
'

test_expect_success 'packs of each kind are read, and many of them' '
	copy packed && git -C packed repack -qadf && round_trip packed &&
	git -C packed -c repack.useDeltaBaseOffset=false -c pack.indexVersion=1 repack -qadf &&
	round_trip packed &&
	for pack in packed/.git/objects/pack/*.pack; do
		rm "${pack%.pack}.idx" && git index-pack --index-version=2,64 "$pack" || return
	done &&
	round_trip packed &&
	copy many && git -C many rev-list --objects --all --no-object-names >ids &&
	while read -r id; do
		echo $id | git -C many pack-objects -q .git/objects/pack/pack >/dev/null || return
	done <ids &&
	git -C many prune-packed && (ulimit -n 32 && secvc import -n many few-descriptors) &&
	store_holds few-descriptors src
'

test_expect_success 'large files are read, loose and as deltas' '
	git init -q large && git -C large config core.compression 1 &&
	random_bytes large 5000000 >large/file && seq 1 600000 >>large/file &&
	git_commit large One && echo more >>large/file && git_commit large Two &&
	round_trip large && git -C large repack -qad &&
	git verify-pack -s large/.git/objects/pack/*.idx >stats && test_grep "chain length" stats &&
	round_trip large && git -C back.git fsck --full
'

test_expect_success 'the versions of a large file leave the store as deltas' '
	{ echo first && cat large/file; } >moved && mv moved large/file && git_commit large Three &&
	round_trip large && git -C back.git fsck --full &&
	test "$(cat back.git/objects/pack/*.pack | wc -c)" -lt "$(wc -c <large/file)"
'

test_expect_success 'alternates are followed: nested, relative, quoted and in a cycle' '
	copy "lender ü" && git clone -q --shared "lender ü" middle && git_commit middle Middle &&
	git clone -q --shared middle borrower && git_commit borrower Borrower &&
	printf "# comment\n\"../../../lender \\\\303\\\\274/.git/objects\"\n%s\n" \
		"$HOME/borrower/.git/objects" >middle/.git/objects/info/alternates &&
	round_trip borrower &&
	mv "lender ü" moved && refused borrower "is missing" info/alternates
'

test_expect_success 'a linked work tree, a path inside one and a separate git directory are found' '
	copy trees && git -C trees worktree add -q ../linked side &&
	git -C trees update-ref refs/bisect/bad main && git -C linked update-ref refs/worktree/x v1 &&
	git -C linked sparse-checkout set src &&
	round_trip linked && round_trip linked/src linked && round_trip src/src src &&
	git clone -q --separate-git-dir apart.git src apart && round_trip apart
'

test_expect_success 'Git LFS pointers are imported, with a warning' '
	secvc import src plain 2>err && test_grep ! LFS err && copy lfs &&
	printf "version https://git-lfs.github.com/spec/v1\noid sha256:%064d\nsize 9\n" 0 >lfs/big &&
	git_commit lfs Pointer && round_trip lfs 2>err && test_grep "warning.*Git LFS" err
'

test_expect_success 'what is not a git repository is refused' '
	mkdir nothing && refused nothing "not a git repository" && refused absent "No such file"
'

test_expect_success 'a shallow clone is refused' '
	git clone -q --depth 2 "file://$HOME/src" shallow && refused shallow "shallow clone" --unshallow
'

test_expect_success 'a partial clone is refused' '
	git -C src config uploadpack.allowFilter true &&
	git clone -q --bare --filter=blob:none "file://$HOME/src" partial &&
	refused partial "partial clone" "without --filter"
'

test_expect_success 'SHA-256, reftable and unknown extensions are refused' '
	git init -q --object-format=sha256 longer && git_commit longer One &&
	refused longer SHA-256 fast-export &&
	copy future && git -C future config core.repositoryFormatVersion 1 &&
	git config -f future/.git/config extensions.refStorage reftable &&
	refused future reftable "git refs migrate" &&
	git config -f future/.git/config extensions.refStorage files && round_trip future src &&
	git config -f future/.git/config extensions.teleport true && refused future teleport
'

test_expect_success 'a missing, truncated or exchanged object is refused' '
	for object in v1:numbers side^{tree} v1 main; do
		copy damaged && rm "$(loose_file damaged $object)" &&
		refused damaged "is missing" damaged || return
	done &&
	copy damaged && file=$(loose_file damaged v1:numbers) &&
	truncate -s 100 $file && refused damaged "cut short" "git fsck" &&
	: >$file && refused damaged "git fsck" &&
	cp "$(loose_file damaged main:README)" $file && refused damaged "another ID" "git fsck"
'

test_expect_success 'a damaged pack or index is refused' '
	copy damaged && git -C damaged repack -qad && pack=$(echo damaged/.git/objects/pack/*.pack) &&
	chmod u+w damaged/.git/objects/pack/* &&
	flip_bit $pack 80000 && refused damaged "${pack##*/}" "git fsck" &&
	truncate -s -1 $pack && refused damaged "does not match its index" &&
	truncate -s 1500 "${pack%.pack}.idx" && refused damaged "not a whole pack index"
'

test_expect_success 'a broken ref is refused, never passed over' '
	copy broken && git -C broken pack-refs --all &&
	for text in "" garbage 0000000000000000000000000000000000000000 "ref: ../../x"; do
		echo "$text" >broken/.git/refs/heads/side &&
		refused broken "refs/heads/side is broken" || return
	done &&
	rm broken/.git/refs/heads/side && truncate -s -3 broken/.git/packed-refs &&
	refused broken packed-refs
'

test "$(id -u)" = 0 && test_set_prereq ROOT

test_expect_success ROOT 'a repository of another user is refused until git trusts it' '
	copy theirs && chown -R 12345 theirs && refused theirs "someone else" safe.directory &&
	git config --global safe.directory "$HOME/theirs" && round_trip theirs &&
	git config --global --add safe.directory "" && refused theirs "someone else" &&
	git config --global --add safe.directory "*" && round_trip theirs
'

test_expect_success 'a tree that leads outside is stored, and not checked out' '
	rm -rf odd && git init -q odd && blob=$(echo text | raw blob) &&
	odd_commit $(raw_tree "40000 .. $(raw_tree "100644 escaped $blob")") \
		"author $who\ncommitter $who" Escape &&
	test_expect_code 1 secvc import odd trap 2>err && test_grep "imported, but not checked" err &&
	test ! -e escaped && secvc -C trap export ../trap.git &&
	test_equal "$(git -C odd rev-parse main)" "$(git -C trap.git rev-parse main)"
'

test_done
