#!/bin/sh
test_description='every input that the fuzzers have kept is taken or cleanly refused'
. "$(dirname "$0")/lib.sh"

# A target that takes nothing no longer gets past a checksum, or its corpus is of another format.
for corpus in "$TEST_DIR"/fuzz/corpus/*; do
	test_expect_success "${corpus##*/}" '
		"$SECVC_BUILD/t/fuzz/replay" "${corpus##*/}" <"$corpus" >counts &&
		read -r taken refused <counts &&
		test "$taken" -gt 0 &&
		test "$refused" -gt 0
	'
done

test_done
