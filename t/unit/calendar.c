#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail
#include <time.h>

#include "git/calendar.h"
#include "util/system.h"

#define DAY 86400
/* Friday 15 March 2024, 12:00 UTC */
#define NOW 1710504000

static int64_t read_date(const char *text)
{
	int64_t time;

	assert_int_equal(calendar_read(&time, text, NOW), 0);
	return time;
}

static void a_written_date_reads_back(void **state)
{
	static const char *const styles[] = {
		"default", "iso", "iso-strict", "rfc", "raw", "local"
	};
	struct buf text = { 0 };
	uint64_t seed = 1;

	(void)state;
	for (size_t i = 0; i < 6000; i++) {
		int32_t quarters = (int32_t)(random_next(&seed) % 97) - 48;
		struct moment moment = { (int64_t)(100000000 + random_next(&seed) % 4000000000),
			                 quarters / 4 * 100 + quarters % 4 * 15 };
		struct calendar_style style;

		assert_int_equal(calendar_style_parse(&style, styles[i % ARRAY_SIZE(styles)]), 0);
		text.size = 0;
		calendar_write(&text, moment, &style, NOW);
		assert_int_equal(read_date(buf_text(&text)), moment.time);
	}
	buf_release(&text);
}

static void what_a_date_leaves_out_is_taken_from_now(void **state)
{
	(void)state;
	assert_int_equal(read_date("now"), NOW);
	assert_int_equal(read_date("2024-03-01"), NOW - 14 * DAY);
	assert_int_equal(read_date("10:30"), NOW - 5400);
	assert_int_equal(read_date("Dec 31"), NOW - 75 * DAY);
	assert_int_equal(read_date("yesterday midnight"), NOW - DAY - DAY / 2);
	assert_int_equal(read_date("1 week 2 days ago"), NOW - 9 * DAY);
	assert_int_equal(read_date("1.month.ago"), NOW - 29 * DAY);
	assert_int_equal(read_date("last year"), NOW - 366 * DAY);
	assert_int_equal(read_date("last monday"), NOW - 4 * DAY);
	assert_int_equal(read_date("friday"), NOW - 7 * DAY);
}

static void nonsense_is_no_date(void **state)
{
	static const char *const texts[] = {
		"",      "soon",         "2024-13-01",         "25:61",
		"weeks", "3 fortnights", "99999999 years ago", "12:00 +1"
	};
	int64_t time;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_int_equal(calendar_read(&time, texts[i], NOW), SECVC_EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_written_date_reads_back),
		cmocka_unit_test(what_a_date_leaves_out_is_taken_from_now),
		cmocka_unit_test(nonsense_is_no_date),
	};

	setenv("TZ", "UTC0", 1);
	tzset();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
