#!/bin/sh
test_description='a node in a bucket of a real server, and what goes wrong on the way to it'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-s3.sh"
need_s3

node=s3://one/h

node() {
	"$SECVC_BUILD/t/node-tool" "$@"
}

# fails_with PATTERN NODE-ARGUMENTS: the call fails so, and gives no key away.
fails_with() {
	pattern=$1 && shift &&
		test_expect_code 1 node "$@" >out 2>err &&
		test_must_be_empty out &&
		test_grep -E "$pattern" err &&
		test_grep ! -F -e "$S3_KEY_ID" -e "$S3_SECRET" -e hush err
}

# holds NAME FILE [LOCATION]
holds() {
	node "${3-$node}" get "$1" 0 20000000 >actual && cmp "$2" actual
}

no_unfinished_uploads() {
	s3_request GET 'one?uploads=' >uploads && test_grep ! UploadId\>. uploads
}

test_expect_success 'a bucket keeps the promises of every node' '
	make_buckets one contract &&
	CMOCKA_MESSAGE_OUTPUT=STDOUT "$SECVC_BUILD/t/unit/node" s3://contract
'

test_expect_success 'a small file is one request, under the prefix as it is written' '
	start_proxy &&
	random_bytes small 100000 >small && random_bytes large 9000000 >large &&
	node $node put packs/small <small &&
	node "s3://one/a b+é%41/" put marker <small &&
	test_equal 2 "$(count_requests)" &&
	printf "%s\n" "a b+é%41/marker" h/packs/small >expected &&
	s3_keys one >actual && test_cmp expected actual
'

test_expect_success 'a node may be a whole bucket, or a folder made in a web console' '
	make_buckets whole && node s3://whole put marker <small && holds marker small s3://whole &&
	s3_request PUT whole/folder/ -d "" && node s3://whole/folder list "" >actual &&
	test_must_be_empty actual
'

test_expect_success 'a large file goes in parts, over one connection' '
	set_faults && node $node put packs/large <large &&
	test_equal 2 "$(count_requests partNumber)" &&
	test_equal 1 "$(grep -o "connection.: [0-9]*" "$PROXY_LOG" | sort -u | wc -l)" &&
	holds packs/large large
'

test_expect_success 'the bucket may be in the name of the host' '
	set_faults &&
	virtual="$node?endpoint=http://localhost:${PROXY_URL##*:}&addressing=virtual" &&
	holds packs/small small "$virtual" && node "$virtual" list packs >actual &&
	test_grep "^small 100000" actual &&
	test_equal 2 "$(count_requests one.localhost)"
'

test_expect_success 'keys, region and endpoint come from a profile, and a token is sent' '
	mkdir .aws && test_when_finished "rm -r .aws" &&
	printf "[p]\naws_access_key_id=%s\naws_secret_access_key=%s\n" "$S3_KEY_ID" "$S3_SECRET" \
		>.aws/credentials &&
	printf "[profile p]\nregion=far-1\nendpoint_url=%s\n" "$PROXY_URL" >.aws/config &&
	set_faults &&
	(AWS_SECRET_ACCESS_KEY=wrong AWS_ENDPOINT_URL=$S3_URL && holds packs/small small "$node?profile=p") &&
	test_equal 1 "$(count_requests /far-1/s3/)" &&
	echo aws_session_token=hush >>.aws/credentials &&
	set_faults "400:ExpiredToken 1 ." &&
	fails_with "^EIO.*session token from profile p has expired" "$node?profile=p" list "" &&
	test_equal 1 "$(count_requests "token.: .hush")"
'

test_expect_success 'an endpoint that only a store names is sent nothing' '
	other=$(new_proxy other.log) &&
	fails_with "^EIO.*no keys are sent to $other" --named $node "$node?endpoint=$other" list "" &&
	test_must_be_empty other.log &&
	node --named "s3://two?endpoint=$other" "$node?endpoint=$other" list "" &&
	test_grep delimiter other.log
'

test_expect_success 'a redirect is not followed' '
	: >other.log && set_faults "redirect:$other always ." &&
	fails_with "^EIO.*redirects elsewhere" $node list "" &&
	test_must_be_empty other.log
'

test_expect_success 'TLS needs a certificate from a known authority, for the right host' '
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test \
		-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem &&
	cat key.pem cert.pem >server.pem && tls=$(new_proxy tls.log server.pem) &&
	fails_with "^EIO.*cannot verify the certificate.*AWS_CA_BUNDLE" "$node?endpoint=$tls" list "" &&
	(
		export AWS_CA_BUNDLE="$PWD/cert.pem" &&
		fails_with "cannot verify" "$node?endpoint=https://localhost:${tls##*:}" list "" &&
		test_must_be_empty tls.log &&
		holds packs/small small "$node?endpoint=$tls"
	)
'

test_expect_success 'wrong keys are named as such, at once' '
	set_faults &&
	(AWS_ACCESS_KEY_ID=hush && fails_with "^EIO.*wrong keys.*access key from the AWS_" $node list "") &&
	(AWS_SECRET_ACCESS_KEY=hush && fails_with "^EIO.*wrong keys: the secret" $node get packs/no 0 1) &&
	test_equal 2 "$(count_requests)"
'

test_expect_success 'a missing bucket is not a missing file, and is not made' '
	fails_with "^ENOTFOUND" $node get packs/no 0 1 &&
	fails_with "^EIO.*no such bucket" s3://absent/h create &&
	fails_with "^EIO.*no such bucket" s3://absent/h put marker <small &&
	fails_with "^EIO.*no such bucket" s3://absent/h get marker 0 1 &&
	fails_with "^EIO.*no such bucket" s3://absent/h remove a b &&
	set_faults "404 1 ." && fails_with "^EIO.*HTTP 404" $node get packs/small 0 1
'

test_expect_success 'a wrong region is named, with the right one' '
	for refusal in 301:PermanentRedirect 400:AuthorizationHeaderMalformed; do
		set_faults "$refusal:eu-west-1 1 ." &&
		fails_with "^EIO.*wrong region.*not in us-east-1 but in eu-west-1" $node list "" || return
	done
'

test_expect_success 'a skewed clock is named' '
	set_faults "skew:-60 1 ." && fails_with "^EIO.*clock.*set the time" $node list ""
'

test_expect_success 'a full quota is named' '
	s3_admin user create --uid=poor --display-name=poor --access-key=POOR --secret=hush &&
	s3_admin quota set --uid=poor --quota-scope=bucket --max-size=4096 &&
	s3_admin quota enable --uid=poor --quota-scope=bucket &&
	(S3_KEY_ID=POOR S3_SECRET=hush && make_buckets tiny) &&
	(
		AWS_ACCESS_KEY_ID=POOR AWS_SECRET_ACCESS_KEY=hush &&
		fails_with "^EIO.*quota.*is full" s3://tiny put marker <small
	)
'

test_expect_success 'a denied listing is not an empty one' '
	fails_with "^EIO.*access denied" s3://tiny list packs
'

test_expect_success 'nor is a listing that is incomplete, or not a listing at all' '
	for fault in 200 200:Odd 204 "edit:</ListBucketResult>:" "edit:>false<:>true<" \
		"edit:IsTruncated:Other" "edit:<Key>h:<Key>g" "edit:Size>:Other>" \
		"edit:<ListB:<!DOCTYPE\\040a><ListB"; do
		set_faults "$fault 1 ." && fails_with "^EIO: cannot list" $node list packs || return
	done
'

test_expect_success 'nor is one whose second page fails' '
	set_faults "403:AccessDenied 1 continuation" \
		"edit:>false</IsTruncated>:>true</IsTruncated><NextContinuationToken>x</NextContinuationToken> 1 ." &&
	fails_with "^EIO.*access denied" $node list packs
'

test_expect_success 'a page that says 200 to anything has stored nothing' '
	set_faults "200 1 ." && fails_with "^EIO.*is the endpoint an S3 server" $node put marker <small
'

test_expect_success 'passing faults are retried' '
	for fault in 500:InternalError 502 503:SlowDown 429 400:RequestTimeout drop lose cut; do
		set_faults "$fault 1 ^PUT" "$fault 1 list-type" "$fault 1 ^GET.*/again" &&
		node $node put again/file <small && holds again/file small &&
		node $node list again >actual && test_grep "^file 100000" actual &&
		test_equal 3 "$(count_requests "fault.: .${fault%:*}")" || return
	done
'

test_expect_success 'retries end, after more for a patient call than for a hasty one' '
	set_faults "503:SlowDown always ." &&
	fails_with "^EBUSY.*overloaded.*in 3 attempts" --hasty $node list "" &&
	(export AWS_MAX_ATTEMPTS=4 && fails_with "^EIO.*overloaded.*in 4 attempts" $node list "") &&
	test_equal 7 "$(count_requests)"
'

test_expect_success 'a server that is down is reported' '
	gone=$(new_proxy gone.log) && rm gone.log &&
	while curl -q -s -o /dev/null -X PUT "$gone/.faults"; do sleep 0.1; done &&
	fails_with "^EIO.*cannot reach $gone" --hasty "$node?endpoint=$gone" list ""
'

test_expect_success 'a stalled reply is asked for again, but a hasty call gives up on a trickle' '
	set_faults "stall 1 ." &&
	(export SECVC_S3_TIMEOUT=1 && holds packs/small small) &&
	test_equal 1 "$(count_requests stall)" &&
	set_faults "trickle always ." &&
	fails_with "^EBUSY.*timed out" --hasty $node get packs/small 0 100000
'

test_expect_success 'a range is right when the server ignores it or sends another' '
	tail -c +50001 small | head -c 100 >expected &&
	for fault in whole shift; do
		set_faults "$fault 1 ." &&
		node $node get packs/small 50000 100 >actual && cmp expected actual || return
	done &&
	set_faults "edit:(?s)^.{10}: always ." &&
	fails_with "^EBUSY.*another range" --hasty $node get packs/small 50000 100
'

test_expect_success 'a body changed on its way is refused and sent again' '
	set_faults "corrupt 1 ^PUT" && node $node put changed <small &&
	test_equal 2 "$(count_requests)" && holds changed small
'

test_expect_success 'an upload in parts survives lost replies, the last one too' '
	set_faults "lose 1 partNumber=1" "500 1 partNumber=2" "200:InternalError 1 POST.*uploadId" \
		"lose 1 POST.*uploadId" "404:NoSuchUpload 1 POST.*uploadId" &&
	node $node put survivor <large && holds survivor large
'

test_expect_success 'one that fails is not mistaken for an older file, and leaves no parts' '
	random_bytes other 9000000 >other &&
	for faults in "403:AccessDenied 1 partNumber=2" "200 1 POST.*uploadId" \
		"drop 1 POST.*uploadId
		404:NoSuchUpload 1 POST.*uploadId"; do
		set_faults "$faults" && fails_with "^EIO: cannot write" $node put survivor <other &&
		no_unfinished_uploads || return
	done &&
	holds survivor large
'

test_expect_success 'files are deleted in one request, or one by one where that is unknown' '
	for name in a b c d; do node $node put doomed/$name <small || return; done &&
	set_faults && node $node remove doomed/a doomed/b &&
	test_equal 1 "$(count_requests)" &&
	set_faults "501:NotImplemented 1 ^POST" && node $node remove doomed/c doomed/d &&
	test_equal 2 "$(count_requests DELETE)" &&
	node $node list doomed >actual && test_must_be_empty actual
'

test_expect_success 'a file that could not be deleted with the others is reported' '
	set_faults "403:AccessDenied 1 ^DELETE" \
		"edit:</DeleteResult>:<Error><Code>AccessDenied</Code></Error></DeleteResult> 1 ^POST" &&
	fails_with "^EIO.*cannot delete.*denied" $node remove doomed/a doomed/b
'

test_expect_success 'libcurl is loaded only for a bucket' '
	set_faults &&
	(export LD_DEBUG=files && node . list "" >/dev/null 2>local && node $node list "" 2>remote) &&
	test_grep ! libcurl local && test_grep libcurl remote
'

test_done
