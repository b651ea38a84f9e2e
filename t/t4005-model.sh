#!/bin/sh
test_description='random work gives the IDs and files that git gives, in every mode and layout

MODEL_SEED and MODEL_STEPS choose other and longer runs.'
. "$(dirname "$0")/lib.sh"

seed=${MODEL_SEED:-0}
for layout in compact plain; do
	for mode in reversed reversed-optimized basic optimized full; do
		seed=$((seed + 1))
		test_expect_success "$mode and $layout, with all nodes and then with four" '
			rm -rf g s &&
			python3 -S "$TEST_DIR/model.py" $seed "${MODEL_STEPS:-8}" \
				--mode $mode --layout $layout &&
			store_holds s g
		'
	done
done

test_done
