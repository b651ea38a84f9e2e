#!/bin/sh
test_description='the plain layout keeps any file, and never yields wrong content'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-sec.sh"

# version NAME: commit and tag the repository `source`.
version() {
	git_commit source "$1" && git -C source tag "$1"
}

test_expect_success 'set up a file of many objects that changes, grows and shrinks' '
	git init -q source &&
	random_bytes a 20480 >source/data && version v1 &&
	overwrite source/data 5000 edit && version v2 &&
	overwrite source/data 8190 "across two objects" && version v3 &&
	random_bytes b 5001 >>source/data && version v4 &&
	truncate -s 26000 source/data && version v5 &&
	truncate -s 4096 source/data && version v6 &&
	truncate -s 1 source/data && version v7 &&
	truncate -s 0 source/data && version v8 &&
	truncate -s 10000 source/data && version v9 &&
	git -C source checkout -q v1 -- data && version v10 &&
	{ echo inserted && git -C source show v1:data; } >source/data && version v11
'

for mode in reversed reversed-optimized basic optimized full; do
	for generator in systematic non-systematic; do
		test_expect_success "$mode, $generator: every version survives two losses" "
			import_plain source work --mode $mode --generator $generator &&
			secvc -C work fsck &&
			lose_nodes work 1 4 &&
			store_holds work source
		"
	done
done

test_expect_success 'an edit in place costs two symbols for each block that it changes' '
	import_plain source work --mode basic &&
	reads_of work source >reads &&
	test_grep "^40 42 46 " reads
'

test_expect_success 'an ordinary history comes back from the plain layout' '
	sample_history sample && git -C sample clean -qdf &&
	secvc import -q sample ordinary --layout plain --generator non-systematic &&
	same_files sample ordinary &&
	lose_nodes ordinary 0 2 &&
	store_holds ordinary sample
'

# damage_delta WORKSPACE NODE...: spoil each node's symbol of the delta between two versions of
# `steps`. Its blocks repeat one byte each, so its symbols do too, and nothing else does.
damage_delta() (
	cd "$1/.secvc/nodes" && shift && python3 -S -c 'import pathlib, re, sys
for node in sys.argv[1:]:
    found = 0
    for path in filter(pathlib.Path.is_file, pathlib.Path(node).rglob("*")):
        data = bytearray(path.read_bytes())
        for middle in [run.start() + 256 for run in re.finditer(rb"(?s)(.)\1{511}", data)]:
            data[middle] ^= 1
            path.write_bytes(data)
            found += 1
    assert found == 1, f"{found} symbols on node {node}"' "$@"
)

test_expect_success 'set up a delta of one block in five' '
	git init -q steps &&
	random_bytes steps 2560 >steps/data && git_commit steps First &&
	python3 -S -c "data = bytearray(open(\"steps/data\", \"rb\").read())
data[512:1024] = bytes(byte ^ 7 for byte in data[512:1024])
open(\"steps/data\", \"wb\").write(data)" &&
	git_commit steps Second
'

test_expect_success 'a sparse delta is read from two symbols, though fewer than k are left' '
	import_plain steps work --code 8,5 --mode basic --generator non-systematic &&
	damage_delta work 0 1 3 4 5 7 &&
	secvc -C work cat HEAD:data >out &&
	cmp steps/data out
'

test_expect_success 'with one symbol left it is an error, and the first version is still read' '
	damage_delta work 6 &&
	test_must_fail secvc -C work cat HEAD:data >out &&
	test_must_be_empty out &&
	secvc -C work cat HEAD~:data >out &&
	git -C steps show HEAD~:data | cmp - out &&
	test_expect_code 1 secvc -C work fsck
'

test_expect_success 'the systematic code needs two parity symbols, or any k' '
	import_plain steps work --code 8,5 --mode basic &&
	damage_delta work 0 1 2 3 4 6 &&
	secvc -C work cat HEAD:data >out && cmp steps/data out &&
	import_plain steps work --code 8,5 --mode basic &&
	damage_delta work 1 5 6 &&
	secvc -C work cat HEAD:data >out && cmp steps/data out &&
	damage_delta work 0 &&
	test_must_fail secvc -C work cat HEAD:data >out &&
	test_must_be_empty out
'

test_expect_success 'repair rebuilds a sparse delta from two symbols' '
	import_plain steps work --code 8,5 --mode basic --generator non-systematic &&
	damage_delta work 0 1 3 4 5 7 &&
	test_expect_code 3 secvc -C work fsck &&
	secvc -C work repair &&
	secvc -C work fsck
'

# refused PATTERN OPTION...
refused() {
	reason=$1 && shift &&
		test_expect_code 2 secvc init impossible "$@" 2>err &&
		test_grep -iE "$reason" err &&
		test ! -e impossible
}

test_expect_success 'impossible options are refused with the reason' '
	refused "K < N" --code 4,4 &&
	refused "K < N" --code 4,5 &&
	refused "nodes" --code 6,4 --node a --node b --node c &&
	refused "plain" --generator non-systematic &&
	refused "plain" --generator non-systematic --layout compact &&
	refused "dispersed" --code 3,2 --placement dispersed --node a --node b --node c
'

test_done
