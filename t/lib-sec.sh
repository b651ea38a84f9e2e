# shellcheck shell=sh
# For tests of the plain layout. Source it after lib.sh.

# symbols_read SECVC-ARGUMENT...: run secvc with its output in `out`, and print content_symbols.
symbols_read() {
	secvc --io-stats "$HOME/io.json" "$@" >out &&
		sed -n 's/.*"content_symbols": *\([0-9]*\).*/\1/p' "$HOME/io.json"
}

# reads_of WORKSPACE REPOSITORY: check `data` at each tag of an example, and print what each read.
reads_of() {
	counts='' &&
		for tag in $(git -C "$2" tag --sort=version:refname); do
			counts="$counts $(symbols_read -C "$1" cat "$tag:data")" &&
				git -C "$2" cat-file blob "$tag:data" | cmp - out >&2 || return
		done &&
		echo "${counts# }"
}

# export_reads WORKSPACE REPOSITORY: check an export, and print what it read.
export_reads() {
	rm -rf "$HOME/exported" &&
		symbols_read -C "$1" export "$HOME/exported" &&
		same_history "$2" "$HOME/exported" >&2
}

# import_plain REPOSITORY WORKSPACE OPTION...: make the workspace anew, with blocks of 512 bytes.
import_plain() {
	rm -rf "$2" && secvc import -q --no-checkout --layout plain --block-size 512 "$@"
}

# overwrite FILE OFFSET TEXT
overwrite() {
	printf %s "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}
