#!/bin/sh
test_description='the tutorial tells the truth'
. "$(dirname "$0")/lib.sh"

test_expect_success 'its commands print what it shows' '
	(
		unset GIT_AUTHOR_NAME GIT_AUTHOR_EMAIL GIT_COMMITTER_NAME GIT_COMMITTER_EMAIL &&
		PYTHONUTF8=1 python3 -S "$TEST_DIR/tutorial.py" "$SOURCE_DIR/docs/tutorial.md"
	)
'

test_done
