#!/bin/sh
test_description='the reports of fsck, and simulated losses'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-care.sh"

# survives EXIT-STATUS '(SURVIVED, PATTERNS)' M
survives() {
	test_expect_code "$1" secvc -C w fsck --json --lose-any "$3" >fsck.json &&
		test_equal "$2" "$(json_get fsck.json 'j["survived"], j["patterns"]')"
}

test_expect_success 'a healthy store: exit 0, and as many git objects as git counts' '
	fresh_store && fingerprint w >before &&
	fsck_says 0 "healthy 2 ok ok ok ok ok ok" &&
	test_equal "($(git -C src rev-list --objects --all --count), 0)" \
		"$(json_get fsck.json "j[\"git_objects\"], j[\"lost_git_objects\"]")" &&
	test_equal "(3, True)" \
		"$(json_get fsck.json "j[\"nodes\"][3][\"index\"], j[\"nodes\"][3][\"location\"].endswith(\"nodes/3\")")" &&
	secvc -C w fsck >out && test_grep "healthy.* 2 more nodes may go" out
'

test_expect_success 'fsck reads every byte of the shards, parity too' '
	secvc -C w --io-stats ../io.json fsck &&
	test "$(json_get io.json "j[\"bytes_read\"]")" -ge "$(bytes_in $nodes/*/packs)"
'

test_expect_success '-q says nothing of a healthy store, for a scheduled check' '
	secvc -C w fsck -q >out 2>err && test_must_be_empty out &&
	test_grep ! -v "same device" err
'

test_expect_success '--lose exits 0 while all can be read, and 1 beyond' '
	fsck_says 0 "degraded 0 missing ok ok missing ok ok" --lose 0,3 &&
	fsck_says 1 "lost 0 missing missing ok ok ok missing" --lose 0,1 --lose 5
'

test_expect_success '--lose-any tries every choice' '
	survives 0 "(6, 6)" 1 && survives 0 "(15, 15)" 2 && survives 1 "(0, 20)" 3
'

test_expect_success '--lose-shards hides none, all, or the same ones for the same seed' '
	secvc -C w fsck --lose-shards 0 &&
	test_expect_code 1 secvc -C w fsck --lose-shards 1 &&
	for seed in 1 2 3 4 5 6 7 8 9 10 11 12; do
		secvc -C w fsck --json --lose-shards 0.35 --seed $seed >seed-$seed
		echo $?
	done | sort -u >statuses &&
	test_equal "0 1" "$(xargs <statuses)" &&
	test_might_fail secvc -C w fsck --json --lose-shards 0.35 --seed 7 >again &&
	test_cmp seed-7 again
'

test_expect_success 'no check has changed anything' '
	fingerprint w >after && test_cmp before after
'

test_expect_success 'a simulated loss really decodes: it finds the damage that parity has' '
	flip_bit "$(shard $nodes/5)" 20000 &&
	secvc -C w fsck --lose 0 &&
	test_expect_code 1 secvc -C w fsck --lose 0,1 &&
	survives 1 "(5, 15)" 2
'

test_expect_success 'a degraded store: exit 3, and the last line is the command that mends it' '
	test_expect_code 3 secvc -C w fsck -q >out &&
	test_equal "Next: secvc repair" "$(tail -n 1 out)" &&
	rm -r $nodes/2 &&
	test_expect_code 3 secvc -C w fsck >out &&
	test_equal "Next: secvc repair --replace 2=LOCATION" "$(tail -n 1 out)"
'

test_expect_success 'too many choices are sampled, and the report says so' '
	rm -rf w && secvc init w --code 24,12 && echo text >w/file && secvc -C w commit -m One &&
	secvc -C w fsck --lose-any 12 >out &&
	test_grep "random sample" out
'

test_expect_success 'losses that cannot be are wrong usage' '
	for loss in --lose=24 --lose=1, --lose=x --lose-any=0 --lose-any=25 --lose-shards=1.5 \
		--lose-shards=nan --seed=-1; do
		test_expect_code 2 secvc -C w fsck $loss || return 1
	done
'

test_expect_success 'the name of a node stays text, in JSON and on a terminal' '
	odd=$(printf "a\033[2J\"\377") &&
	secvc init odd --node "$odd" --node plain &&
	secvc -C odd fsck --json >fsck.json &&
	test_equal True "$(json_get fsck.json "j[\"nodes\"][0][\"location\"].endswith(\"a\\x1b[2J\\\"\\ufffd\")")" &&
	on_terminal secvc -C odd fsck >out &&
	test_grep -F "a\\033[2J\"\\377" out
'

test_done
