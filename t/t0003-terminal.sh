#!/bin/sh
test_description='the pager, colour and progress appear on a terminal, and only there'
. "$(dirname "$0")/lib.sh"

escape=$(printf '\033')

test_expect_success 'a terminal gets the pager, and a file does not' '
	sample_history src && secvc import -q src w &&
	PAGER="sed s/^/paged:/" && export PAGER &&
	on_terminal secvc -C w log >out && test_grep "^paged: *Begin" out &&
	secvc -C w log >out && test_grep ! paged: out &&
	on_terminal secvc -C w --no-pager log >out && test_grep Begin out && test_grep ! paged: out
'

test_expect_success 'GIT_PAGER wins over core.pager, and that over PAGER' '
	git config --global core.pager "sed s/^/configured:/" &&
	on_terminal secvc -C w log -1 >out && test_grep ^configured: out &&
	on_terminal env GIT_PAGER="sed s/^/git:/" secvc -C w log -1 >out && test_grep ^git: out &&
	git config --global --unset core.pager && PAGER=cat
'

test_expect_success 'secvc waits for its pager' '
	on_terminal env PAGER="cat >/dev/null; sleep 0.2; : >../waited" secvc -C w log >out &&
	test -f waited
'

test_expect_success 'colour is for a terminal, unless NO_COLOR, color.ui or an option says otherwise' '
	on_terminal secvc -C w log -1 >out && test_grep "$escape" out &&
	secvc -C w log -1 >out && test_grep ! "$escape" out &&
	secvc -C w log -1 --color >out && test_grep "$escape" out &&
	on_terminal secvc -C w log -1 --no-color >out && test_grep ! "$escape" out &&
	on_terminal env NO_COLOR=1 secvc -C w log -1 >out && test_grep ! "$escape" out &&
	git config --global color.ui false &&
	on_terminal secvc -C w log -1 >out && test_grep ! "$escape" out
'

test_expect_success 'progress is drawn when git asks for it, and not otherwise in a file' '
	git clone --progress secvc::w shown 2>err && test_grep "%" err &&
	git clone secvc::w plain 2>err && test_grep ! "%" err
'

test_done
