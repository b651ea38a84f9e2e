# shellcheck shell=sh
# The tests of secvc as a git remote, for any kind of node. The script that reads this defines
# `new_store NAME`, which makes an empty store and prints a URL of it.

url=

# same_refs: the store shows git just what the bare repository does.
same_refs() {
	git ls-remote --symref bare.git >expected && git ls-remote --symref "$url" >actual &&
		test_cmp expected actual
}

# push_both ARGUMENTS: the store answers a push from `src` as the bare repository does.
push_both() {
	for remote in bare safe; do
		git -C src push --porcelain "$remote" "$@" >"$remote.out"
		echo "exit $?" >>"$remote.out"
		sed -i -e '/^To /d; /^Done$/d' -e 's/ *\[\(remote \)\?\(rejected\|failure\)\].*//' \
			"$remote.out" && sort -o "$remote.out" "$remote.out" || return
	done
	test_cmp bare.out safe.out && same_refs
}

# stored BRANCH: its ID in the store.
stored() {
	git ls-remote "$url" "refs/heads/$1" | cut -f 1
}

# edit REPOSITORY: commit a change that no other repository makes.
edit() {
	echo "$1" >>"$1/README" && git_commit "$1" "Edit in $1"
}

# meanwhile COMMAND: run it once, after the next push from `one` has listed the refs.
meanwhile() {
	printf '#!/bin/sh\nrm "$0" && unset GIT_DIR && cd "$HOME" && %s\n' "$1" >one/.git/hooks/pre-push &&
		chmod +x one/.git/hooks/pre-push
}

# race REF REF: push from `one` and `two` at once with no lock, and print how many succeeded.
race() {
	SECVC_NO_LOCK=1 git -C one push -q origin "HEAD:refs/heads/$1" &
	first=$!
	SECVC_NO_LOCK=1 git -C two push -q origin "HEAD:refs/heads/$2"
	wins=$(($? == 0))
	wait $first
	echo $((wins + ($? == 0)))
}

test_expect_success 'an empty store can be listed and cloned' '
	sample_history src && git -C src clean -qd -f && git -C src branch -m main trunk && url=$(new_store vault) &&
	git init -q --bare -b trunk bare.git &&
	git -C src remote add safe "$url" && git -C src remote add bare ../bare.git &&
	same_refs && git clone "$url" nothing 2>err && test_grep "empty repository" err
'

test_expect_success 'after the first push, a clone checks that branch out' '
	push_both trunk &&
	git clone -q "$url" one 2>err && test_must_be_empty err &&
	test_equal refs/heads/trunk "$(git -C one symbolic-ref HEAD)" &&
	same_files src one && git -C one fsck --full --strict &&
	test_equal "" "$(find one/.git/objects -name "*.keep" -o -name "tmp*")"
'

test_expect_success 'a fetch brings only what is missing, and the tags on it' '
	edit src && git -C src tag -m Third v3 && push_both trunk v3 &&
	ls one/.git/objects/pack/*.idx >old && git -C one pull -q && same_files src one &&
	git -C one rev-parse v3 &&
	ls one/.git/objects/pack/*.idx | grep -v -F -f old >new &&
	test_equal 4 "$(while read -r index; do git show-index <"$index"; done <new | wc -l)"
'

test_expect_success 'what is no fast-forward is refused unless forced' '
	push_both side:trunk && test_grep "exit 1" safe.out &&
	push_both trunk~1:trunk && push_both v1:refs/tags/v3 &&
	push_both +side:trunk && test_grep "forced update" safe.out &&
	push_both --force trunk
'

test_expect_success 'a push over work that the pusher has not seen is refused' '
	git clone -q "$url" two && edit one && edit two && git -C two push -q origin HEAD:refs/heads/b &&
	test_must_fail git -C one push origin HEAD:b 2>err && test_grep "fetch first" err &&
	test_equal "$(git -C two rev-parse HEAD)" "$(stored b)"
'

test_expect_success '--force-with-lease forces only while the lease holds' '
	test_must_fail git -C one push --force-with-lease origin HEAD:b 2>err &&
	test_grep "stale info" err &&
	git -C one fetch -q && meanwhile "git -C two push -q -f origin HEAD~2:b" &&
	test_must_fail git -C one push --force-with-lease origin HEAD:b 2>err &&
	test_grep "stale info" err && test_equal "$(git -C two rev-parse HEAD~2)" "$(stored b)" &&
	git -C two push -q origin HEAD:b && git -C one push --force-with-lease origin HEAD:b &&
	test_equal "$(git -C one rev-parse HEAD)" "$(stored b)" &&
	git -C one push --force-with-lease=ü: origin HEAD:refs/heads/ü &&
	git -C one push --force-with-lease origin HEAD~1:ü && git -C one push origin :ü
'

test_expect_success '--atomic makes all the updates or none' '
	test_must_fail git -C two push --atomic origin HEAD:b HEAD:refs/heads/c 2>err &&
	test_grep "atomic push failed" err && test_equal "" "$(stored c)" &&
	test_must_fail git -C two push origin HEAD:b HEAD:refs/heads/c &&
	test_equal "$(git -C two rev-parse HEAD)" "$(stored c)" &&
	git -C two push --atomic origin :b :c && same_refs
'

test_expect_success '--dry-run changes nothing' '
	push_both --dry-run side +v1^{}:trunk && test_grep "new branch" safe.out
'

test_expect_success '--mirror, deletions and tags leave the refs of a bare repository' '
	git -C src tag -m Blob on-blob trunk:README && git -C src tag -m Nested nested v2 &&
	git -C src notes add -m Note && git -C src branch topic &&
	git -C src config --unset remote.safe.fetch && git -C src config --unset remote.bare.fetch &&
	push_both --mirror && push_both --mirror && test_grep ! -v "^=\|^exit 0" safe.out &&
	git -C src branch -D topic && git -C src tag -d v1 && git -C src tag -f -m Moved v3 side &&
	push_both --mirror && push_both :side && push_both --mirror &&
	git clone -q --mirror "$url" mirror.git && same_history src mirror.git
'

test_expect_success 'what a bare repository refuses is refused, and the rest is pushed' '
	push_both :trunk && test_grep "exit 1" safe.out &&
	push_both trunk:refs/heads/side/under trunk:refs/heads/fine && test_grep "exit 1" safe.out &&
	push_both trunk:refs/notes trunk^{tree}:refs/heads/tree trunk~2:refs/heads/older
'

test_expect_success 'of two pushes to one branch, exactly one wins' '
	meanwhile "git -C two push -q origin HEAD:refs/heads/contested" &&
	test_must_fail git -C one push origin HEAD:refs/heads/contested 2>err &&
	test_grep "fetch first" err && test_equal "$(git -C two rev-parse HEAD)" "$(stored contested)" &&
	for round in 1 2 3; do
		edit one && edit two && test_equal 1 "$(race same$round same$round)" || return
	done
'

test_expect_success 'two pushes to different branches both land' '
	for round in 1 2 3; do
		edit one && edit two && test_equal 2 "$(race left right)" &&
		test_equal "$(git -C one rev-parse HEAD)" "$(stored left)" &&
		test_equal "$(git -C two rev-parse HEAD)" "$(stored right)" || return
	done &&
	git clone -q --bare "$url" raced.git && git -C raced.git fsck --full
'

test_expect_success 'clone --depth says that it is not supported' '
	test_must_fail git clone --depth 1 "$url" shallow 2>err && test_grep "not supported" err &&
	test ! -e shallow
'
