#!/bin/sh
test_description='the plain layout reads as many symbols as the paper says'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-sec.sh"

test_expect_success 'set up five versions of one object, with gamma 3, 8, 3 and 6' '
	"$TEST_DIR/sec-example" example 10 512 3,8,3,6
'

while read -r mode all each; do
	for generator in systematic non-systematic; do
		test_expect_success "$mode, $generator: the versions take $each, and all take $all" "
			import_plain example work --code 20,10 --mode $mode --generator $generator &&
			test_equal '$each' \"\$(reads_of work example)\" &&
			test_equal $all \"\$(export_reads work example)\"
		" </dev/null
	done
done <<EOF
basic 42 10 16 26 32 42
optimized 42 10 16 10 16 10
reversed 42 42 36 26 20 10
reversed-optimized 42 16 10 16 10 10
full 50 10 10 10 10 10
EOF

# commit_example WORKSPACE: commit and tag the five versions one by one.
commit_example() {
	for tag in v1 v2 v3 v4 v5; do
		git -C example cat-file blob $tag:data >"$1/data" &&
			secvc -C "$1" commit -q -m $tag && secvc -C "$1" tag $tag || return
	done
}

test_expect_success 'five commits give the same reads as an import' '
	secvc init -q forward --layout plain --block-size 512 --code 20,10 --mode basic &&
	commit_example forward &&
	test_equal "10 16 26 32 42" "$(reads_of forward example)" &&
	secvc init -q backward --layout plain --block-size 512 --code 20,10 &&
	commit_example backward &&
	secvc -C backward gc &&
	test_equal "42 36 26 20 10" "$(reads_of backward example)"
'

# Seeded cases: N, K, a mode, a generator and gammas. Small gammas are the more likely.
random_cases() {
	python3 -S -c 'import random
random.seed(3)
for mode in ["basic", "optimized", "reversed", "reversed-optimized"] * 2 + ["full"]:
    for generator in "systematic", "non-systematic":
        k = random.randint(1, 12)
        gammas = [random.randint(1, random.randint(1, k)) for _ in range(3)]
        print(k + random.randint(1, 6), k, mode, generator, ",".join(map(str, gammas)))'
}

# follows_formulas N K MODE GENERATOR GAMMAS
follows_formulas() {
	rm -rf source && "$TEST_DIR/sec-example" source "$2" 512 "$5" &&
		import_plain source work --code "$1,$2" --mode "$3" --generator "$4" &&
		secvc analyze --code "$1,$2" --generator "$4" --history "$5" --json >formulas &&
		test_equal "$(json_get formulas "' '.join(map(str,
			j['history']['$3']['alone'] + j['history']['$3']['together'][-1:]))")" \
			"$(reads_of work source) $(export_reads work source)"
}

random_cases >cases
while read -r n k mode generator gammas; do
	test_expect_success "($n,$k), $mode, $generator, gamma $gammas follows the formulas" "
		follows_formulas $n $k $mode $generator $gammas
	" </dev/null
done <cases

test_expect_success 'a (100,50) code reads a delta of 20 blocks from 40 symbols' '
	"$TEST_DIR/sec-example" large 50 512 20 &&
	import_plain large work --code 100,50 --mode basic &&
	test_equal "50 90" "$(reads_of work large)"
'

test_expect_success 'with too few parity rows alive, the systematic code reads k symbols' '
	"$TEST_DIR/sec-example" small 3 512 1 &&
	import_plain small work --code 6,3 --mode basic &&
	lose_nodes work 0 4 &&
	test_equal "3 5" "$(reads_of work small)" &&
	lose_nodes work 5 &&
	test_equal "3 6" "$(reads_of work small)"
'

test_expect_success 'the non-systematic code reads 2 * gamma symbols from any rows' '
	import_plain small work --code 6,3 --mode basic --generator non-systematic &&
	lose_nodes work 0 4 5 &&
	test_equal "3 5" "$(reads_of work small)"
'

test_done
