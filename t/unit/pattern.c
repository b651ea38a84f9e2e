/* Globs against a plain recursive model, and the rules that are built on them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "git/work/ignore.h"
#include "util/system.h"

/* NOLINTNEXTLINE(misc-no-recursion): on a few bytes */
static bool model_match(const char *glob, const char *path, bool at_start)
{
	size_t stars = strspn(glob, "*");
	const char *slash = strchr(path, '/');

	if (stars > 1 && at_start && !glob[stars])
		return true;
	if (stars > 1 && at_start && glob[stars] == '/')
		return model_match(glob + stars + 1, path, true) ||
		       (slash && model_match(glob, slash + 1, true));
	if (stars)
		return model_match(glob + stars, path, false) ||
		       (*path && *path != '/' && model_match(glob, path + 1, false));
	if (!*glob || !*path)
		return *glob == *path;
	return (*glob == '?' ? *path != '/' : *glob == *path) &&
	       model_match(glob + 1, path + 1, *glob == '/');
}

static void mismatch(const char *glob, const char *path)
{
	print_error("'%s' against '%s'\n", glob, path);
	_fail(__FILE__, __LINE__);
}

static void random_text(char *out, size_t most, const char *alphabet, uint64_t *seed)
{
	size_t length = random_next(seed) % (most + 1);

	for (size_t i = 0; i < length; i++)
		out[i] = alphabet[random_next(seed) % strlen(alphabet)];
	out[length] = '\0';
}

static void globs_agree_with_the_model(void **state)
{
	uint64_t seed = 1;
	size_t matches = 0;

	(void)state;
	for (int i = 0; i < 200000; i++) {
		char glob[10], path[10];
		bool expected;

		random_text(glob, 9, "ab//***?", &seed);
		random_text(path, 9, "aab/", &seed);
		expected = model_match(glob, path, true);
		matches += expected;
		if (glob_match(glob, path) != expected)
			mismatch(glob, path);
	}
	assert_true(matches > 5000);
}

static void sets_and_escapes_match_as_in_git(void **state)
{
	static const struct {
		const char *glob, *path;
		bool matches;
	} cases[] = { { "[a-c]", "b", true },       { "[!a-c]", "b", false },
		      { "[^a-c]", "d", true },      { "[]a]", "]", true },
		      { "[a-]", "-", true },        { "[\\]]", "]", true },
		      { "a[!x]b", "a/b", false },   { "[[:digit:]x]", "7", true },
		      { "[[:none:]]", "n", false }, { "[a", "[a", false },
		      { "[", "[", false },          { "\\*", "*", true },
		      { "\\*", "a", false },        { "a\\", "a\\", false },
		      { "?", "\xc3\xa9", false },   { "??", "\xc3\xa9", true } };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		if (glob_match(cases[i].glob, cases[i].path) != cases[i].matches)
			mismatch(cases[i].glob, cases[i].path);
}

static void many_stars_do_not_take_for_ever(void **state)
{
	struct buf glob = { 0 }, path = { 0 };

	(void)state;
	for (int i = 0; i < 100; i++) {
		buf_add_text(&glob, "**/*a*a*a/");
		buf_add_text(&path, "aaaaaaaa/aaaaaaaa/");
	}
	buf_add_text(&glob, "b");
	assert_false(glob_match(buf_text(&glob), buf_text(&path)));
	buf_add_text(&path, "b");
	assert_true(glob_match(buf_text(&glob), buf_text(&path)));
	buf_release(&glob);
	buf_release(&path);
}

static void the_last_rule_of_the_innermost_file_decides(void **state)
{
	struct ignore_rules outer = { 0 };
	struct ignore_rules inner = { .outer = &outer, .directory_length = strlen("d/") };

	(void)state;
	buf_add_text(&outer.text, "*.o\nout/\n");
	buf_add_text(&inner.text, "!*.o\n/x.o");
	assert_int_equal(ignore_parse(&outer), 0);
	assert_int_equal(ignore_parse(&inner), 0);
	assert_true(ignore_matches(&outer, "y.o", false));
	assert_false(ignore_matches(&inner, "d/y.o", false));
	assert_true(ignore_matches(&inner, "d/x.o", false));
	assert_false(ignore_matches(&inner, "d/e/x.o", false));
	assert_true(ignore_matches(&inner, "d/out", true));
	assert_false(ignore_matches(&inner, "d/out", false));
	ignore_release(&outer);
	ignore_release(&inner);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(globs_agree_with_the_model),
		cmocka_unit_test(sets_and_escapes_match_as_in_git),
		cmocka_unit_test(many_stars_do_not_take_for_ever),
		cmocka_unit_test(the_last_rule_of_the_innermost_file_decides),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
