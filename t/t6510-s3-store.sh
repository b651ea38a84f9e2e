#!/bin/sh
test_description='a store on two disks and four buckets'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-s3.sh"
need_s3

# state_of WORKSPACE NODE
state_of() {
	secvc -C "$1" fsck --json >fsck.json
	json_get fsck.json "j['nodes'][$2]['state']"
}

# edit NAME: the same commit in the git repository and in the workspace.
edit() {
	echo "$1" | tee -a source/README >>work/README &&
		git_commit source "$1" &&
		secvc -C work commit -m "$1"
}

test_expect_success 'init names a missing bucket and wrong keys, and leaves nothing behind' '
	start_proxy && make_buckets one two three four spare &&
	test_must_fail secvc init work --node "$PWD/disk0" --node s3://one/h --node s3://absent/h 2>err &&
	test_grep "no such bucket" err &&
	(
		AWS_SECRET_ACCESS_KEY=wrong &&
		test_must_fail secvc init work --node "$PWD/disk0" --node s3://one/h 2>err
	) &&
	test_grep "wrong keys" err &&
	test ! -e work && test ! -e disk0/marker && test_equal "" "$(s3_keys one)"
'

test_expect_success 'a history goes in and comes out' '
	sample_history source && git -C source clean -q -f -d &&
	secvc import source work --node "$PWD/disk0" --node s3://one/h --node s3://two/h \
		--node "$PWD/disk1" --node "s3://three/a b+é" --node s3://four &&
	same_files source work && store_holds work source
'

test_expect_success 'init does not overwrite a store in a bucket, even if it may not list it' '
	s3_keys one >expected &&
	test_must_fail secvc init other --node s3://one/h --node s3://spare/x &&
	set_faults "403:AccessDenied always ^GET /one" &&
	test_must_fail secvc init other --node s3://one/h --node s3://spare/x 2>err &&
	test_grep "access denied" err && set_faults &&
	s3_keys one >actual && test_cmp expected actual
'

test_expect_success 'the daily commands work' '
	edit first &&
	secvc -C work branch topic && secvc -C work tag light && secvc -C work branch -d topic &&
	git -C source tag light &&
	secvc -C work status --short >actual && test_must_be_empty actual &&
	for command in log "show HEAD" "diff v1 HEAD"; do
		git -C source $command >expected && secvc -C work $command >actual &&
		test_cmp expected actual || return
	done &&
	secvc -C work cat HEAD:data.bin | cmp - source/data.bin &&
	secvc -C work checkout side && secvc -C work checkout main && same_files source work
'

test_expect_success 'so do those that care for a store' '
	secvc -C work stats && secvc -C work gc --prune=now && secvc -C work fsck &&
	secvc -C work fsck --lose-any 2 && store_holds work source
'

test_expect_success '--io-stats counts each request to a bucket' '
	secvc init counted --node s3://spare/c0 --node s3://spare/c1 --node s3://spare/c2 &&
	echo text >counted/file && set_faults "500 1 ^PUT" &&
	secvc -C counted --io-stats "$PWD/io.json" commit -m Count &&
	test_equal "$(count_requests)" "$(json_get io.json "j[\"requests\"]")"
'

test_expect_success 'passing faults cost a commit nothing' '
	set_faults "503:SlowDown 2 ^PUT /one" "lose 3 ^PUT /two" "cut 2 ^GET /three" "500 2 ^GET /four" \
		"lose 2 ^(POST|DELETE)" &&
	edit second && test "$(count_requests "fault.: .[^p]")" -ge 9 &&
	set_faults && secvc -C work fsck && store_holds work source
'

test_expect_success 'a slow node is read round' '
	set_faults "trickle always ^GET /one/h/packs/" &&
	secvc -C work checkout HEAD --to "$PWD/slow" && same_files source slow &&
	test "$(count_requests trickle)" -ge 1
'

test_expect_success 'a bucket that cannot be listed is missing, and nothing is deleted meanwhile' '
	set_faults "403:AccessDenied always /two" && edit third &&
	test_equal missing "$(state_of work 2)" &&
	s3_keys one >before && test_must_fail secvc -C work gc --prune=now && s3_keys one >after &&
	test_equal "" "$(comm -23 before after | grep packs/)"
'

test_expect_success 'repair brings it up to date' '
	set_faults && test_equal stale "$(state_of work 2)" &&
	secvc -C work repair && secvc -C work fsck
'

test_expect_success 'with too few nodes, each says what is wrong and nothing changes' '
	set_faults "403:QuotaExceeded always ^PUT /(one|two|four)" && echo lost >work/new &&
	test_must_fail secvc -C work commit -m Lost 2>err && test_grep quota err && rm work/new &&
	set_faults "403:RequestTimeTooSkewed always /one" "301:PermanentRedirect:far-1 always /two" \
		"404:NoSuchBucket always /four" &&
	test_must_fail secvc -C work log 2>err &&
	test_grep clock err && test_grep "wrong region" err && test_grep "no such bucket" err &&
	set_faults && store_holds work source
'

test_expect_success 'no key is stored' '
	test_grep ! -r -F -e "$S3_KEY_ID" -e "$S3_SECRET" work/.secvc disk0 disk1
'

test_expect_success 'git clones from one bucket after both disks and the workspace are lost' '
	set_faults && rm -r disk0 disk1 work &&
	git clone --mirror "secvc::s3://three/a b+é" clone.git && same_history source clone.git
'

test_expect_success 'the lost disks are rebuilt, one of them in a bucket' '
	secvc open work --node s3://four && same_files source work &&
	secvc -C work repair --replace "0=$PWD/disk2" --replace 3=s3://spare/h &&
	secvc -C work fsck && secvc -C work fsck --lose 1,2
'

test_expect_success 'reshape takes the shards out of the buckets that it leaves' '
	secvc -C work reshape --code 3,2 --node "$PWD/disk2" --node "$PWD/disk3" --node s3://one/h &&
	store_holds work source && s3_keys two >left && test_grep ! packs/ left
'

test_expect_success 'an endpoint that only the store names gets no keys until it is configured' '
	far=$(new_proxy far.log) && mkdir .aws &&
	printf "[far]\naws_access_key_id=%s\naws_secret_access_key=%s\n" "$S3_KEY_ID" "$S3_SECRET" \
		>.aws/credentials &&
	secvc import source split --node s3://spare/s0 --node s3://spare/s1 \
		--node "s3://spare/s2?endpoint=$far&profile=far" &&
	secvc -C split fsck && : >far.log &&
	git clone --mirror secvc::s3://spare/s0 split.git 2>err && same_history source split.git &&
	test_grep "no keys are sent to $far" err && test_must_be_empty far.log &&
	secvc open second --node s3://spare/s0 && test_equal missing "$(state_of second 2)" &&
	test_must_be_empty far.log &&
	printf "[profile far]\nendpoint_url=%s\n" "$far" >.aws/config &&
	secvc -C second fsck
'

test_done
