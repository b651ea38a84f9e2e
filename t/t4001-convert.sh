#!/bin/sh
test_description='files are converted as git converts them'
. "$(dirname "$0")/lib.sh"
. "$TEST_DIR/lib-twins.sh"

# Text of every kind, in a directory for each set of attributes.
samples() {
	mkdir samples && (
		cd samples &&
			printf 'one\ntwo\n' >lf && printf 'one\r\ntwo\r\n' >crlf &&
			printf 'one\r\ntwo\nthree' >mixed && printf 'one\rtwo\r\n\r' >cr &&
			printf 'one\r\n\0two\n' >nul && printf '\357\273\277one\r\n' >marked &&
			printf 'one\r\n\032' >dos && printf '\001\002one\r\n' >controls && : >empty &&
			printf 'one\r\ntwo\r\n' | iconv -t UTF-16 >wide
	) && cat >attributes <<-\ATTRIBUTES
		[attr]windows text eol=crlf
		text/* text
		auto/* text=auto
		binary/* binary
		lf/* eol=lf
		crlf/** windows
		auto-crlf/* text=auto eol=crlf
		"old name/*" crlf=input
		undone/* windows
		undone/* !text !eol
	ATTRIBUTES
}

lay_out() {
	cp ../attributes .gitattributes &&
		for kind in none text auto binary lf crlf auto-crlf "old name" undone inner; do
			cp -r ../samples "$kind" || return
		done && printf '* text\r\nm* -text\r\n' >inner/.gitattributes
}

samples

for setting in core.autocrlf=false core.autocrlf=true core.autocrlf=input core.eol=crlf; do
	test_expect_success "line ends, with $setting" '
		twins && configure_both "${setting%=*}" "${setting#*=}" &&
		both lay_out && commit_both && is_clean s && rewrite_both
	'
done

test_expect_success 'a byte-order mark does not hide the first rule' '
	twins && printf "\357\273\277* text\n" >marked &&
	both "cp ../marked .gitattributes && cp ../samples/crlf ." && commit_both &&
	secvc -C s cat HEAD:crlf >actual && test_cmp samples/lf actual
'

test_expect_success 'an automatic conversion leaves alone a file that was stored with CRLF' '
	twins && both "cp ../samples/crlf ../samples/lf ." && commit_both &&
	configure_both core.autocrlf true &&
	both "printf \"three\\r\\n\" | tee -a crlf lf new" && commit_both
'

test_expect_success 'core.safecrlf refuses what a checkout would not give back' '
	twins && configure_both core.autocrlf true && configure_both core.safecrlf true &&
	both "cp ../samples/crlf safe" && commit_both &&
	cp samples/mixed s/ &&
	refuses "LF would be replaced by CRLF in mixed" commit -m unsafe
'

test_expect_success 'ident' '
	twins &&
	printf "%s\n" "\$Id\$ \$ \$Id: old \$Id\$" "\$Id: never" "closed \$ \$Id \$I" >keywords &&
	printf "\$Id:\$ \$Id: a b c \$ \$Id" >>keywords &&
	both "echo \"* ident\" >.gitattributes && cp ../keywords ." && commit_both &&
	rewrite_both && test_grep "Id: [0-9a-f]\{40\} " s/keywords &&
	rm s/.secvc/stat-cache && is_clean s
'

test_expect_success 'working-tree-encoding' '
	twins && printf "caf\303\251\r\nau lait\r\n" >plain &&
	for encoding in UTF-16 UTF-16LE UTF-32 UTF-32BE ISO-8859-1 CP1252; do
		echo "$encoding working-tree-encoding=$encoding text eol=crlf" &&
		iconv -f UTF-8 -t $encoding plain | tee g/$encoding >s/$encoding || return
	done >encodings &&
	echo "marked working-tree-encoding=UTF-16LE-BOM" >>encodings &&
	both "cp ../encodings .gitattributes && cp UTF-16 marked" &&
	commit_both && rewrite_both
'

test_expect_success 'a file that does not fit its encoding is refused by name' '
	cp s/UTF-16 s/UTF-16LE &&
	refuses "UTF-16LE has a byte-order mark" commit -m marked &&
	cp g/UTF-16LE s/UTF-16LE && cp g/UTF-16LE s/UTF-16 &&
	refuses "UTF-16 lacks the byte-order mark" commit -m unmarked &&
	cp g/UTF-16 s/UTF-16 && printf x >>s/UTF-16 &&
	refuses "cannot convert UTF-16" commit -m odd &&
	secvc -C s status --short >actual && test_grep "^ M UTF-16$" actual
'

test_expect_success 'filter drivers run as git runs them' '
	twins &&
	configure_both filter.case.clean "tr a-z A-Z; echo %f 100%%" &&
	configure_both filter.case.smudge "sed \\\$d | tr A-Z a-z" &&
	configure_both filter.broken.clean "echo partial; exit 1" &&
	printf "*.c filter=case\n*.u filter=undefined\n*.b filter=broken\n" >drivers &&
	both "cp ../drivers .gitattributes && mkdir d && echo text | tee x.u x.b \"d/it'\''s; x.c\"" &&
	commit_both && rewrite_both
'

test_expect_success 'a driver that is required and fails, or that cannot be run, is named' '
	configure_both filter.broken.required true && echo more >s/x.b &&
	refuses "x.b through the filter .broken." commit -m required &&
	configure_both filter.broken.process "some-daemon" &&
	refuses "x.b needs the filter .broken." commit -m process &&
	mkdir s/.secvc/info && echo "* -filter" >s/.secvc/info/attributes &&
	secvc -C s commit -m unfiltered
'

test_expect_success 'files too large to hold are converted too' '
	twins && configure_both filter.pass.clean cat && configure_both filter.pass.smudge cat &&
	seq 1 200000 | sed "s/.*/\$Id\$ é&\r/" >long && iconv -f UTF-8 -t UTF-16 long >wide &&
	printf "* text=auto eol=crlf\nwide ident filter=pass working-tree-encoding=UTF-16\n" >large &&
	both "cp ../large .gitattributes && cp ../long ../wide . && random_bytes 1 2000000 >noise" &&
	commit_both && rewrite_both
'

test_expect_success 'a checkout goes by the attributes of the revision' '
	twins && both "cp ../samples/lf file" && commit_both &&
	both "echo \"file eol=crlf\" >.gitattributes && echo three >>file" && commit_both &&
	checkout_both HEAD~ && checkout_both main &&
	secvc -C s checkout --to ../elsewhere && same_files g elsewhere
'

test_done
