#!/bin/sh
test_description='secvc stats tells what a store holds, and what reading it costs'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-sec.sh"

# told KEY: that figure for each version of the first file in `stats`.
told() {
	json_get stats "' '.join(str(version['$1']) for version in j['files'][0]['versions'])"
}

test_expect_success 'the example of the paper has one full piece and four deltas' '
	"$TEST_DIR/sec-example" example 10 512 3,8,3,6 &&
	import_plain example work --code 20,10 --mode basic &&
	secvc -C work stats --json >stats &&
	test_equal "(1, 4)" "$(json_get stats "j[\"full_pieces\"], j[\"delta_pieces\"]")" &&
	test_equal "[0, 0, 0, 2, 0, 0, 1, 0, 1, 0, 0]" "$(json_get stats "j[\"gammas\"]")" &&
	test_equal "[1, 1, 1, 1, 1]" "$(json_get stats "j[\"chains\"]")" &&
	test_equal "10 16 26 32 42" "$(told reads)" &&
	test_equal "0 1 2 3 4" "$(told deltas)" &&
	test_equal "$(git -C example rev-list --reverse main | xargs)" "$(told commit)" &&
	test_equal "[5, 126, 42, 42]" "$(json_get stats "list(j[\"history\"].values())")" &&
	test_equal "[1, 42, 42, 42]" "$(json_get stats "list(j[\"latest\"].values())")"
'

test_expect_success 'the text says the same' '
	secvc -C work stats >text &&
	test_grep "^A plain store in basic mode" text &&
	test_grep "^  content  *1  *4  *25.0 KiB" text &&
	test_grep "^  *8  *1  *25.0%  dense" text &&
	test_grep "^  *3  $(git -C example rev-parse --short=10 v3)  *5.0 KiB  *2  *26 .* Version 3$" text
'

test_expect_success 'the sizes are those of git objects and of the shard files' '
	sample_history sample &&
	secvc import -q sample store &&
	secvc -C store stats --json >stats &&
	git -C sample rev-list --objects --all --no-object-names |
		git -C sample cat-file --batch-check="%(objectsize)" >sizes &&
	test_equal "$(wc -l <sizes)" "$(json_get stats "j[\"git_objects\"]")" &&
	test_equal "$(awk "{ sum += \$1 } END { print sum }" sizes)" \
		"$(json_get stats "j[\"raw_bytes\"]")" &&
	test_equal "$(cat store/.secvc/nodes/*/packs/* | wc -c)" \
		"$(json_get stats "j[\"stored_bytes\"]")" &&
	test_equal "$(find store/.secvc/nodes/0/packs -type f | wc -l)" \
		"$(json_get stats "j[\"packs\"]")"
'

test_expect_success 'a path has the versions that git lists, and a merge adds none' '
	secvc -C store/src stats --json ../data.bin >stats &&
	test_equal 1 "$(json_get stats "j[\"paths\"]")" &&
	test_equal "$(git -C sample rev-list --reverse main -- data.bin | xargs)" "$(told commit)" &&
	test_must_fail secvc -C store stats README nothing 2>err &&
	test_grep "matches .nothing" err
'

test_expect_success 'the files that changed most come first, and --all lists the rest' '
	secvc -C store stats --json >stats &&
	test_equal "README numbers data.bin empty" \
		"$(json_get stats "\" \".join(file[\"path\"] for file in j[\"files\"])")" &&
	secvc -C store stats --json --all >stats &&
	test_equal 9 "$(json_get stats "len(j[\"files\"])")"
'

# told_truly WORKSPACE: the reads told for each version of `data` are those that cat makes.
told_truly() {
	secvc -C "$1" stats --json data >"$HOME/stats" && counted='' &&
		for commit in $(told commit); do
			counted="$counted $(symbols_read -C "$1" cat "$commit:data")" || return
		done &&
		test_equal " $(told reads)" "$counted"
}

for shape in '--layout compact' '--mode basic --block-size 1k' '--layout plain --code 7,5' \
	'--layout plain --mode optimized --generator non-systematic --code 7,5'; do
	test_expect_success "the reads told are the reads made, with $shape" "
		rm -rf live && secvc init -q live $shape &&
		random_bytes live 300000 >live/data &&
		for offset in 0 70000 4090 299999 310000; do
			overwrite live/data \$offset 'a change' && secvc -C live commit -q -m Edit || return
		done &&
		told_truly live &&
		secvc -C live gc -q &&
		told_truly live &&
		test_equal 0 \"\$(json_get stats 'j[\"dead_pieces\"]')\"
	"
done

test_expect_success 'lost nodes change nothing that is told' '
	secvc -C store stats --json >expected &&
	lose_nodes store 0 3 &&
	secvc -C store stats --json >actual &&
	test_cmp expected actual
'

test_expect_success 'an empty store has nothing' '
	secvc init -q empty &&
	secvc -C empty stats --json --report "$HOME/empty.html" >stats &&
	test_equal "(0, 0, [])" "$(json_get stats "j[\"git_objects\"], j[\"raw_bytes\"], j[\"files\"]")" &&
	test_grep ! -w nan empty.html
'

test_expect_success 'names and messages stay text' '
	name=$(printf "<img src=x>&\"\033[31m\377") &&
	echo one >"empty/$name" && secvc -C empty commit -q -m "</td><script>alert(1)</script>" &&
	echo two >>"empty/$name" && secvc -C empty commit -q -m "$(printf "%%s\033]0;title")" &&
	secvc -C empty stats --json --report "$HOME/page.html" >stats &&
	test_equal "</td><script>alert(1)</script>" \
		"$(json_get stats "j[\"files\"][0][\"versions\"][0][\"subject\"]")" &&
	test_grep -F "&#60;img src=x&#62;&#38;&#34;" page.html &&
	test_grep -F "&#60;/td&#62;&#60;script&#62;" page.html &&
	test_grep ! -E "<img|<script" page.html &&
	test_grep "<svg" page.html &&
	iconv -f UTF-8 -t UTF-8 page.html >/dev/null &&
	secvc -C empty stats >text &&
	test_grep ! "$(printf "\033")" text page.html
'

test_done
