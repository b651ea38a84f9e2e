# shellcheck shell=sh
# A real S3 server for a test: Ceph's object gateway, on loopback. After lib.sh:
#
#	. "$TEST_DIR/lib-s3.sh"
#	need_s3
#	test_expect_success 'NAME' 'make_buckets one && secvc init w --node s3://one/h ...'
#
# The servers end with the script, however that ends.

have_ceph() {
	for program in ceph ceph-mon ceph-osd monmaptool radosgw radosgw-admin curl; do
		command -v "$program" >/dev/null || return
	done
}

# start_s3: start the server, with its files in $HOME/.ceph, and point the AWS_* variables at it.
start_s3() {
	# shellcheck disable=SC2046 # three words
	set -- $(python3 "$TEST_DIR/s3/ceph.py" "$HOME/.ceph" $$) && test $# = 3 || return
	S3_URL=$1 S3_KEY_ID=$2 S3_SECRET=$3
	export AWS_ENDPOINT_URL="$S3_URL" AWS_REGION=us-east-1 no_proxy='*'
	export AWS_ACCESS_KEY_ID="$S3_KEY_ID" AWS_SECRET_ACCESS_KEY="$S3_SECRET"
}

# need_s3: start_s3, or skip the rest of the script. With SECVC_REQUIRE_S3 set, nothing is skipped.
need_s3() {
	if ! have_ceph && test -z "$SECVC_REQUIRE_S3"; then
		# shellcheck disable=SC2034 # for test_done
		skip_all='the S3 tests need Ceph: install ceph-mon, ceph-osd, radosgw and curl'
		test_done
	fi
	start_s3 || error 'cannot start Ceph'
}

# s3_request METHOD BUCKET[/KEY][?QUERY] [CURL-OPTIONS]: ask the server directly.
s3_request() (
	method=$1 target=$2 && shift 2 &&
		curl -q -sS --fail-with-body -X "$method" --user "$S3_KEY_ID:$S3_SECRET" \
			--aws-sigv4 aws:amz:us-east-1:s3 -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' \
			"$@" "$S3_URL/$target"
)

# make_buckets NAME...: a name has at least three letters.
make_buckets() {
	for bucket; do
		s3_request PUT "$bucket" || return
	done
}

# s3_keys BUCKET: the first 1,000 keys, one to a line.
s3_keys() {
	s3_request GET "$1" >"$HOME/.keys" &&
		tr '<' '\n' <"$HOME/.keys" | sed -n 's/^Key>//p'
}

# empty_bucket BUCKET: lose all that it holds, whose keys must be plain.
empty_bucket() {
	for key in $(s3_keys "$1"); do
		s3_request DELETE "$1/$key" || return
	done
}

# s3_admin ARGUMENTS: Ceph's tool for users and quotas.
s3_admin() {
	radosgw-admin --conf "$HOME/.ceph/ceph.conf" "$@" >/dev/null
}

# new_proxy LOG [CERTIFICATE]: start a proxy before the server, and print its URL.
new_proxy() {
	python3 "$TEST_DIR/s3/proxy.py" "$S3_URL" "$1" $$ ${2:+"$2"}
}

# start_proxy: send all further requests through a proxy, which logs them in $PROXY_LOG.
start_proxy() {
	PROXY_LOG=$HOME/.proxy.log &&
		PROXY_URL=$(new_proxy "$PROXY_LOG") &&
		export AWS_ENDPOINT_URL="$PROXY_URL"
}

# set_faults ['FAULT TIMES PATTERN']...: replace the rules (see s3/proxy.py) and empty the log.
set_faults() {
	printf '%s\n' "$@" | curl -q -sSf -X PUT --data-binary @- "$PROXY_URL/.faults" &&
		: >"$PROXY_LOG"
}

# count_requests [PATTERN]: how many lines of the log match.
count_requests() {
	grep -E -c "${1-}" "$PROXY_LOG" || :
}
