#!/bin/sh
# The paper's example on real stores, compact beside plain: a (20,10) code and five versions of one
# object, with gamma 3, 8, 3 and 6. Every read is compared with git's.
#
#	t/perf/sec.sh [BLOCK-SIZE]
#
# SECVC_BUILD is the top of the build.
set -eu

tests=$(cd "$(dirname "$0")/.." && pwd)
PATH=$(cd "${SECVC_BUILD:-$tests/../build}" && pwd):$PATH
block=${1:-4096}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

counted() {
	sed -n "s/.*\"$1\": *\([0-9]*\).*/\1/p" io.json
}

measure() {
	rm -rf store exported
	secvc import -q --no-checkout example store --code 20,10 --block-size "$block" \
		--layout "$1" --generator "$2" --mode "$3" 2>err || { cat err >&2 && exit 1; }
	printf '%-8s %-15s %-19s' "$@"
	for tag in v1 v2 v3 v4 v5; do
		secvc --io-stats "$scratch/io.json" -C store cat $tag:data >out
		git -C example cat-file blob $tag:data | cmp - out
		printf '%4d' "$(counted content_symbols)"
	done
	secvc --io-stats "$scratch/io.json" -C store export -q "$scratch/exported"
	git -C exported fsck --no-progress
	printf '%8d %13d %13d\n' "$(counted content_symbols)" "$(counted bytes_read)" \
		"$(find store/.secvc/nodes -type f -exec cat {} + | wc -c)"
}

"$tests/sec-example" example 10 "$block" 3,8,3,6
echo "Symbols of content read, with blocks of $block bytes"
echo 'layout   generator       mode                 v1  v2  v3  v4  v5  export  export bytes  stored bytes'
for mode in basic optimized reversed reversed-optimized full; do
	measure plain systematic $mode
	measure plain non-systematic $mode
	measure compact systematic $mode
done
