#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "git/display.h"
#include "util/system.h"

static void guarded_text_shows_control_characters(void **state)
{
	struct text text = { .colored = true, .guarded = true };

	(void)state;
	text_paint(&text, COLOR_OLD,
	           span_of("\033[0m\r\x7f \xc2\x9b \x9b \xc0\x9b caf\xc3\xa9\t\n"));
	assert_string_equal(buf_text(&text.buf),
	                    "\033[31m^[[0m^M^? <U+009B> <9B> <C0><9B> caf\xc3\xa9\t\n\033[m");
	buf_release(&text.buf);
}

static void any_bytes_are_sealed_into_plain_utf8(void **state)
{
	static const uint8_t likely[] = { 0,    033,  'a',  0x7f, 0x80, 0x9b,
		                          0xa0, 0xc2, 0xe0, 0xed, 0xf0 };
	struct text text = { .guarded = true };
	uint64_t seed = 1;

	(void)state;
	for (int i = 0; i < 100000; i++) {
		buf_add_byte(&text.buf, likely[random_next(&seed) % sizeof(likely)]);
		if (random_next(&seed) % 9 == 0)
			text_seal(&text);
	}
	text_seal(&text);
	assert_int_equal(span_valid_length(text_span(&text, 0)), text.buf.size);
	for (const uint8_t *at = text.buf.data; at < text.buf.data + text.buf.size; at++) {
		assert_true(*at >= ' ' && *at != 0x7f);
		assert_false(*at == 0xc2 && at[1] < 0xa0);
	}
	buf_release(&text.buf);
}

static void unguarded_text_keeps_its_bytes(void **state)
{
	struct text text = { 0 };

	(void)state;
	text_paint(&text, COLOR_OLD, span_of("\033\xff"));
	text_seal(&text);
	assert_string_equal(buf_text(&text.buf), "\033\xff");
	buf_release(&text.buf);
}

static void columns_count_what_a_terminal_shows(void **state)
{
	(void)state;
	assert_int_equal(span_columns(span_of("\033[1;31mred\033[m")), 3);
	assert_int_equal(span_columns(span_of("\xe6\x97\xa5\xe6\x9c\xac")), 4);
	assert_int_equal(span_columns(span_of("e\xcc\x81")), 1);
	assert_int_equal(span_columns(span_of("\xe6\x97")), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(guarded_text_shows_control_characters),
		cmocka_unit_test(any_bytes_are_sealed_into_plain_utf8),
		cmocka_unit_test(unguarded_text_keeps_its_bytes),
		cmocka_unit_test(columns_count_what_a_terminal_shows),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
