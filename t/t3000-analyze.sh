#!/bin/sh
test_description='secvc analyze gives the resilience and read costs of any code'
. "$(dirname "$0")/lib.sh"

test_expect_success 'the (6,3) code survives 41, 44 and 56 of 63 patterns' '
	secvc analyze --code 6,3 --gamma 1 --failure 0.1 --json >out &&
	test_equal "[63, 41, 44, 56]" "$(json_get out "list(j[\"patterns\"].values())")" &&
	secvc analyze --code 6,3 >text &&
	test_grep "^  full  *41 of 63 " text &&
	test_grep "^  systematic delta  *44 of 63 " text &&
	test_grep "^  non-systematic delta  *56 of 63 " text
'

test_expect_success 'its losses and mean reads follow the formulas of the paper' '
	test_equal "[0.00127, 0.001027, 5.5e-05]" \
		"$(json_get out "[round(x, 9) for x in j[\"loss\"].values()]")" &&
	test_equal "[3.0, 2.027, 2.0]" \
		"$(json_get out "[round(x, 3) for x in j[\"mean_reads\"].values()]")"
'

test_expect_success 'dispersed versions are all kept less often than colocated ones' '
	secvc analyze --code 6,3 --versions 10 --json >out &&
	test_equal 0.99873 "$(json_get out "round(j[\"colocated\"][\"full\"][\"availability\"], 9)")" &&
	test_equal 0.998236 \
		"$(json_get out "round(j[\"dispersed\"][\"non_systematic\"][\"availability\"], 6)")"
'

test_expect_success 'the history of a (20,10) code is the example of the paper' '
	secvc analyze --code 20,10 --json >out &&
	test_equal "[3, 8, 3, 6]" "$(json_get out "j[\"history\"][\"gammas\"]")" &&
	test_equal "[10, 16, 26, 32, 42]" "$(json_get out "j[\"history\"][\"basic\"][\"alone\"]")"
'

test_expect_success 'with too few parity rows, only the non-systematic code saves reads' '
	secvc analyze --code 12,10 --history 2 --json >out &&
	test_equal "[10, 20]" "$(json_get out "j[\"history\"][\"basic\"][\"alone\"]")" &&
	secvc analyze --code 12,10 --history 2 --generator non-systematic --json >out &&
	test_equal "[10, 14]" "$(json_get out "j[\"history\"][\"basic\"][\"alone\"]")"
'

test_expect_success 'the laws take other parameters' '
	secvc analyze --code 6,3 --lambda 3 --alpha 1,2 --json >out &&
	test_equal "(5.75, 2)" \
		"$(json_get out "round(j[\"poisson\"][0][\"both\"], 9), len(j[\"exponential\"])")"
'

test_expect_success 'huge counts and tiny chances are told truly' '
	secvc analyze --code 128,1 --failure 0.001 --json >out &&
	test_equal True "$(json_get out "int(j[\"patterns_exact\"][\"total\"]) == 2**128 - 1")" &&
	test_equal 1.0 "$(json_get out "round(j[\"patterns\"][\"total\"] / 2**128, 9)")" &&
	secvc analyze --code 128,1 --failure 0.002 >text &&
	test_grep " of 340282366920938463463374607431768211455  *3.403e-346 " text
'

test_expect_success 'an impossible question is refused before anything is written' '
	for wrong in "--code 4,4" "--code 129,4" "--gamma 0" "--gamma 5" "--failure 2" \
		"--history 1,9" "--history 1," "--alpha 0" "--lambda x" "--versions 0"; do
		test_expect_code 2 secvc analyze $wrong --report refused.html >out 2>err &&
		test_must_be_empty out && test -s err && test ! -e refused.html || return
	done
'

test_expect_success 'the report has every plot, and needs nothing from elsewhere' '
	secvc analyze --code 10,5 --report page.html --json >out &&
	test_equal 1023 "$(json_get out "j[\"patterns\"][\"total\"]")" &&
	test_equal 12 "$(grep -c "<svg" page.html)" &&
	test_grep ! -iE "<script|src=|href=|url\(|@import" page.html
'

test_expect_success 'the plots of extreme codes hold only numbers' '
	for extreme in "2,1 --failure 0" "128,127 --failure 1" "128,1" "100,50 --gamma 20"; do
		secvc analyze --code $extreme --report page.html >text &&
		sed -n "/<svg/,/<\/svg>/p" page.html >plots &&
		test_grep ! -wE "nan|inf" plots && test_grep ! -w nan text || return
	done
'

test_expect_success 'a report that cannot be written is a failure' '
	test_expect_code 1 secvc analyze --report nowhere/page.html 2>err &&
	test_grep "cannot write .nowhere/page.html" err
'

test_done
