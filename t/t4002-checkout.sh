#!/bin/sh
test_description='a checkout writes what git would, and loses nothing'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-twins.sh"

# hostile_tree ENTRY...: print the ID of a tree of entries "MODE NAME ID", however wrong they are.
hostile_tree() {
	python3 -S -c 'import sys
for entry in sys.argv[1:]:
    head, _, name = entry.rpartition(" ")
    sys.stdout.buffer.write(head.encode() + b"\0" + bytes.fromhex(name))' "$@" |
		git -C hostile hash-object -t tree -w --literally --stdin
}

# interrupt ARGUMENT...: have a checkout in s/ killed as it writes the file "m".
interrupt() {
	! (ulimit -f 100 && SECVC_THREADS=1 exec secvc -C s checkout "$@")
}

test_expect_success 'modes, links, submodules, empty files and odd names' '
	sample_history g &&
	echo 1 >"g/two words" && echo 2 >"g/$(printf "new\nline")" && echo 3 >"g/$(printf "\351")" &&
	random_bytes large 3000000 >g/large && mkdir -p g/lib/module &&
	git -C g update-index --add --cacheinfo "160000,$(git -C g rev-parse v1),lib/module" &&
	git_commit g "Add odd things" &&
	secvc import -q g s && same_files g s && test -d s/lib/module && is_clean s
'

test_expect_success 'branches, tags and old commits, with nodes gone too' '
	checkout_both side && checkout_both v1 && checkout_both v2 &&
	lose_nodes s 0 3 && test_when_finished "restore_nodes s" &&
	checkout_both main~4 && checkout_both main && is_clean s
'

test_expect_success '--to writes elsewhere and changes nothing here' '
	fingerprint s >before &&
	secvc -C s checkout side --to ../out/side &&
	secvc -C s checkout --to ../out/some -- src "*.bin" &&
	fingerprint s >after && test_cmp before after &&
	git clone -q -b side g side && same_files side out/side &&
	test_equal "data.bin src" "$(cd out/some && echo *)" &&
	refuses "workspace" checkout --to . &&
	refuses "workspace" checkout --to .secvc/nodes/0
'

test_expect_success '--to can be run again, and overwrites only with --force' '
	rm out/side/README && head -c 4096 side/numbers >out/side/numbers &&
	secvc -C s checkout side --to ../out/side && same_files side out/side &&
	echo mine >out/side/README &&
	refuses README checkout side --to ../out/side && test_grep mine out/side/README &&
	secvc -C s checkout side --to ../out/side --force && same_files side out/side
'

test_expect_success 'changes to files that stay the same are carried over' '
	both "echo mine >>run && rm empty && echo new >src/new" &&
	checkout_both side && same_status && checkout_both main && same_status
'

test_expect_success 'a changed file stops a checkout before it writes' '
	both "echo mine >>README" &&
	refuses "^  README" checkout v1 && same_files g s && same_head &&
	refuses "^  README" checkout -b never v1 &&
	checkout_both --force v1 && test -f s/src/new
'

test_expect_success 'so does an untracked or ignored file, wherever it is in the way' '
	twins && both "echo 1 >base" && commit_both && both "echo 2 >base" &&
	both "mkdir d && echo 1 | tee d/x file ignored" && commit_both && checkout_both HEAD~ &&
	echo ignored >s/.gitignore && echo mine | tee s/d s/ignored &&
	mkdir -p s/file/deep && echo mine >s/file/deep/x &&
	refuses "unsaved work" checkout main &&
	printf "  d\n  file/deep/x\n  ignored\n" >expected && grep "^  " err >actual &&
	test_cmp expected actual && test_grep 1 s/base &&
	rm s/.gitignore && checkout_both --force main
'

test_expect_success 'a file that is already right, or an empty directory, is no obstacle' '
	checkout_both HEAD~ && echo 1 >s/ignored && mkdir -p s/file/hollow && checkout_both main
'

test_expect_success 'files, directories and links change places' '
	both "rm -r d file && echo 3 >d && mkdir -p file/sub && echo 4 >file/sub/x" && commit_both &&
	both "rm -r d file && ln -s .. d && ln -s base file" && commit_both &&
	checkout_both main~ && checkout_both main~2 && checkout_both main && checkout_both main~2
'

test_expect_success 'nothing is written or deleted through a link' '
	mkdir outside && echo 1 >outside/x && rm -r s/d && ln -s ../outside s/d &&
	secvc -C s checkout main~3 && test -f outside/x &&
	rm outside/x && refuses "^  d$" checkout main~2 &&
	secvc -C s checkout --force main~2 && test_equal "" "$(ls -A outside)" && same_files g s
'

test_expect_success 'paths restore files, and overwrite changes only with --force' '
	both "rm -r d" && checkout_both -- d &&
	both "echo mine >base" && refuses "^  base" checkout -- base &&
	checkout_both --force -- . && is_clean s &&
	checkout_both main~3 -- base && same_head &&
	refuses "matches no file" checkout -- missing &&
	refuses "checkout -- base" checkout base
'

test_expect_success '-b starts a branch, on an empty store too' '
	twins && checkout_both -b first && both "echo 1 >a" && commit_both &&
	both "echo 2 >a" && checkout_both -b second && commit_both &&
	checkout_both -b third first && refuses "exists already" checkout -b second &&
	refuses "not a valid name" checkout -b "a..b" &&
	second_workspace other && test_equal first "$(secvc -C other branch --show-current)"
'

test_expect_success 'a branch that was only on a remote is started from there' '
	git clone -q g clone && rm -rf s && secvc import -q clone s &&
	secvc -C s checkout second && test_equal second "$(secvc -C s branch --show-current)" &&
	test_equal "$(git -C g rev-parse second)" "$(head_of s)"
'

test_expect_success 'a workspace made with --no-checkout commits nothing until it is filled' '
	rm -rf s && secvc import -q --no-checkout g s && echo new >s/new &&
	refuses "secvc checkout" commit -m "everything deleted" &&
	secvc -C s checkout && echo new >g/new && same_files g s && commit_both
'

test_expect_success 'an interrupted checkout is never committed, and can be run again' '
	twins && both "seq 10 >a && seq 20 >m && seq 30 >z && echo x >gone" && commit_both &&
	checkout_both -b long &&
	both "seq 11 >a && seq 100000 >m && seq 31 >z && rm gone && echo x >new" && commit_both &&
	checkout_both -b huge && both "seq 12 >a && seq 400000 >m" && commit_both &&
	checkout_both main &&
	interrupt long && refuses interrupted commit -m half &&
	checkout_both long && is_clean s
'

test_expect_success 'or be undone, after several tries too' '
	checkout_both main && interrupt huge && test_cmp g/m s/m && interrupt long &&
	secvc -C s checkout && same_files g s && is_clean s &&
	interrupt -b copy huge && checkout_both -b copy huge && is_clean s
'

test_expect_success 'work done after the interruption is not lost' '
	checkout_both main && interrupt long && echo mine >s/a &&
	refuses "^  a$" checkout long && test_grep mine s/a
'

test_expect_success 'a node inside the workspace is not overwritten, even by force' '
	twins --node s/disks/a --node s/disks/b --node s/disks/c &&
	echo 1 >s/file && secvc -C s commit -m base &&
	secvc open other-disks --node s/disks/a &&
	mkdir -p other-disks/disks/a && echo x >other-disks/disks/a/x &&
	secvc -C other-disks commit -m inside &&
	test_must_fail secvc -C s checkout --force 2>err && test_grep "disks/a is a node" err &&
	rm -r other-disks/disks && echo x >other-disks/disks && secvc -C other-disks commit -m above &&
	test_must_fail secvc -C s checkout --force 2>err && test_grep "is a node" err &&
	secvc -C s fsck
'

test_expect_success 'trees that lead out of the workspace or into its records are refused' '
	git init -q hostile &&
	blob=$(echo ../outside | tr -d "\n" | git -C hostile hash-object -w --stdin) &&
	inner=$(hostile_tree "100644 escaped $blob") &&
	number=0 &&
	for entry in "40000 .." "40000 ." "40000 .git" "40000 .GiT" "40000 .SECVC" "40000 git~1" \
		"40000 .git. " "40000 ../outside" "40000 link"; do
		tree=$(hostile_tree "120000 link $blob" "$entry $inner") &&
		test "$entry" = "40000 link" || tree=$(hostile_tree "100644 a $blob" "40000 d $tree") &&
		number=$((number + 1)) &&
		git -C hostile tag "bad$number" "$(git -C hostile commit-tree -m bad "$tree")" || return
	done &&
	rm -rf s && secvc import -q hostile s &&
	for tag in $(git -C hostile tag); do
		test_expect_code 1 secvc -C s checkout --force "$tag" 2>err &&
		test_grep -E "unsafe path|twice" err &&
		test_expect_code 1 secvc -C s checkout "$tag" --to ../never || return
	done &&
	test_equal .secvc "$(ls -A s)" && test_equal "" "$(ls -A outside)" && test ! -e never
'

test_expect_success 'a lost file never replaces a good one, and a salvage writes the rest' '
	twins --code 6,4 && both "echo 1 >small && random_bytes 1 3000000 >large" && commit_both &&
	both "echo 2 >small && echo short >large" && commit_both &&
	for node in 0 1 2; do
		shard=$(find s/.secvc/nodes/$node -type f -size +500k) &&
		dd if=/dev/zero of="$shard" bs=1k seek=200 count=200 conv=notrunc || return
	done &&
	test_expect_code 1 secvc -C s checkout HEAD~ 2>err && test_grep "cannot read large" err &&
	test_cmp g/large s/large && secvc -C s checkout && same_files g s &&
	test_expect_code 1 secvc -C s checkout HEAD~ --to ../saved --salvage >lost &&
	test_equal 1 "$(wc -l <lost)" && test_grep "^lost: large: " lost &&
	test_equal small "$(ls -A saved)" && test_grep 1 saved/small
'

test_done
