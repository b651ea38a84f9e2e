/* Which keys would go where for an S3 location. Nothing here makes a request. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

#include <cmocka.h>
#undef fail

#include "node/s3-config.h"
#include "util/file.h"

static char home[32];

static void forget_settings(void)
{
	for (size_t i = 0; environ[i];) {
		char *name = mem_dup(environ[i], strcspn(environ[i], "="));

		assert_non_null(name);
		if (strncmp(name, "AWS_", 4) != 0 || unsetenv(name))
			i++;
		free(name);
	}
	unsetenv("SECVC_S3_TIMEOUT");
}

static int set_up(void **state)
{
	(void)state;
	forget_settings();
	snprintf(home, sizeof(home), "/tmp/secvc-node.XXXXXX");
	return !mkdtemp(home) || chdir(home) || directory_make(".aws") || setenv("HOME", home, 1);
}

static int tear_down(void **state)
{
	(void)state;
	return directory_remove(home);
}

static void write_file(const char *path, const char *text)
{
	assert_int_equal(file_replace(path, text, strlen(text), false), 0);
}

static void set_keys(void)
{
	setenv("AWS_ACCESS_KEY_ID", "id", 1);
	setenv("AWS_SECRET_ACCESS_KEY", "secret", 1);
}

static void set_profiles(void)
{
	write_file(".aws/credentials", "[default]\naws_access_key_id=d\naws_secret_access_key=ds\n"
	                               "[a]\naws_access_key_id=a\naws_secret_access_key=as\n"
	                               "[b]\naws_access_key_id=b\naws_secret_access_key=bs\n");
	write_file(".aws/config", "[profile a]\nendpoint_url = https://a.test\nregion = ra\n");
}

/* "URL REGION KEY-ID SECRET TOKEN", or the error. */
static const char *resolve(const char *text, const char *named)
{
	static char result[ERROR_MAX];
	struct node_context context = { .named = &named, .named_count = 1 };
	struct s3_location location;
	struct s3_config config = { 0 };
	const struct http_identity *keys = &config.identity;

	if (s3_location_parse(&location, text) || s3_config_resolve(&config, &location, &context))
		snprintf(result, sizeof(result), "%s", secvc_error());
	else
		snprintf(result, sizeof(result), "%s %s %s %s %s", config.bucket_url, keys->region,
		         keys->key_id, keys->secret, keys->token ? keys->token : "-");
	s3_config_release(&config);
	s3_location_release(&location);
	return result;
}

static void assert_has(const char *text, const char *part)
{
	assert_string_equal(strstr(text, part) ? part : text, part);
}

#define assert_named(location, expected) assert_has(resolve(location, location), expected)

static void without_an_endpoint_the_bucket_is_at_aws(void **state)
{
	(void)state;
	set_keys();
	assert_named("s3://one/h", "https://one.s3.us-east-1.amazonaws.com us-east-1 id secret -");
	setenv("AWS_DEFAULT_REGION", "eu-west-1", 1);
	assert_named("s3://o.ne", "https://s3.eu-west-1.amazonaws.com/o.ne eu-west-1 ");
	assert_named("s3://one?region=cn-north-1", "https://one.s3.cn-north-1.amazonaws.com.cn ");
}

static void the_location_wins_over_the_variables_and_they_over_the_files(void **state)
{
	(void)state;
	set_profiles();
	assert_named("s3://one/h", " us-east-1 d ds -");
	setenv("AWS_PROFILE", "a", 1);
	assert_named("s3://one/h", "https://a.test/one ra a as -");
	set_keys();
	setenv("AWS_SESSION_TOKEN", "token", 1);
	setenv("AWS_REGION", "re", 1);
	setenv("AWS_ENDPOINT_URL", "http://all.test:9000/", 1);
	assert_named("s3://one/h", "http://all.test:9000/one re id secret token");
	setenv("AWS_ENDPOINT_URL_S3", "s3.test", 1);
	assert_named("s3://one/h", "https://s3.test/one re id secret token");
	assert_named("s3://one/h?profile=a", "https://a.test/one ra a as -");
	assert_named("s3://one/h?profile=b", "https://s3.test/one re b bs -");
	assert_named("s3://one/h?endpoint=http%3A%2F%2F[::1]:81/s3&region=x&profile=a",
	             "http://[::1]:81/s3/one x a as -");
	assert_named("s3://one/h?addressing=virtual", "https://one.s3.test re ");
}

static void the_shared_files_are_read_however_they_were_saved(void **state)
{
	(void)state;
	write_file("keys", "\xef\xbb\xbf[my work] ; mine\r\n  AWS_Access_Key_ID : id # old: x\r\n"
	                   "  # aws_secret_access_key = no\r\n\r\n  aws_secret_access_key=s/+#=");
	write_file("settings", "[my work]\nregion = not-a-profile\n"
	                       "[profile \"my work\"]\naws_access_key_id = loses\noutput =\n"
	                       "s3 =\n\taddressing_style = virtual\n\tregion = nested\n"
	                       "region = right\nservices = mine\nendpoint_url = https://all.test\n"
	                       "[services mine]\nec2 =\n  endpoint_url = https://ec2.test\n"
	                       "s3 =\n  endpoint_url = https://s3.test\n"
	                       "sts =\n  endpoint_url = https://sts.test\n");
	setenv("AWS_SHARED_CREDENTIALS_FILE", "~/keys", 1);
	setenv("AWS_CONFIG_FILE", "settings", 1);
	assert_named("s3://one?profile=my%20work", "https://one.s3.test right id s/+#= -");
}

static void missing_or_malformed_keys_are_explained(void **state)
{
	(void)state;
	assert_named("s3://one", "no keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or");
	set_profiles();
	setenv("AWS_ACCESS_KEY_ID", "id", 1);
	assert_named("s3://one", "set both");
	set_keys();
	assert_named("s3://one?profile=c", "under [c] in ~/.aws/credentials");
	setenv("AWS_MAX_ATTEMPTS", "many", 1);
	assert_named("s3://one", "AWS_MAX_ATTEMPTS");
	setenv("AWS_SESSION_TOKEN", "token\r\nx-more: 1", 1);
	assert_named("s3://one", "control character");
}

static void a_location_from_a_store_gets_keys_only_where_the_user_sends_them(void **state)
{
	static const struct {
		const char *location, *named, *expected;
	} cases[] = {
		{ "s3://two/h", "/mnt/a", "https://env.test/two us-east-1 id " },
		{ "s3://two?endpoint=HTTPS://Env.Test:443/", "/mnt/a", "https://env.test/two " },
		{ "s3://two?profile=a", "/mnt/a", "https://a.test/two ra a " },
		{ "s3://two?profile=a&endpoint=https://a.test", "/mnt/a", "https://a.test/two " },
		{ "s3://two?endpoint=x.test", "s3://one?endpoint=x.test", "https://x.test/two " },
		{ "s3://two?endpoint=x.test&profile=b", "s3://one?profile=b&endpoint=x.test",
		  "https://x.test/two us-east-1 b " },
		{ "s3://two?endpoint=x.test", "s3://one", NULL },
		{ "s3://two?endpoint=http://env.test", "s3://one", NULL },
		{ "s3://two?endpoint=env.test:8443", "s3://one", NULL },
		{ "s3://two?endpoint=env.test/else", "s3://one", NULL },
		{ "s3://two?addressing=virtual", "s3://one", NULL },
		{ "s3://two?endpoint=a.test", "s3://one?profile=a", NULL },
		{ "s3://two?endpoint=env.test&profile=a", "s3://one", NULL },
		{ "s3://two?endpoint=x.test&profile=a", "s3://one?endpoint=x.test", NULL },
		{ "s3://two?endpoint=x.test&profile=a", "s3://one?endpoint=x.test&profile=b",
		  NULL },
	};

	(void)state;
	set_keys();
	set_profiles();
	setenv("AWS_ENDPOINT_URL", "https://env.test", 1);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_has(resolve(cases[i].location, cases[i].named),
		           cases[i].expected ? cases[i].expected : "no keys are sent to");
}

static void a_malformed_location_is_refused_without_being_quoted(void **state)
{
	static const char *const locations[] = {
		"s3://",
		"s3:///h",
		"s3://../h",
		"s3://x.test#/h",
		"s3://x.test:80/h",
		"s3://id:hush@one/h",
		"s3://one/a/../b",
		"s3://one/a//b",
		"s3://one/a\nb",
		"s3://one?secret=hush",
		"s3://one?hush",
		"s3://one?profile=",
		"s3://one?profile=a%0Ab",
		"s3://one?profile=a&profile=b",
		"s3://one?region=x.test/",
		"s3://one?addressing=other",
		"s3://one?endpoint=https://id:hush@x.test",
		"s3://one?endpoint=file:///etc",
		"s3://one?endpoint=ftp://x.test",
		"s3://one?endpoint=https://x.test%3Fhush",
		"s3://one?endpoint=https://[",
	};
	struct node_context context = { 0 };
	struct node *node;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(locations); i++) {
		int error = node_open(&node, locations[i], &context);

		assert_string_equal(error == SECVC_EINVAL ? "" : locations[i], "");
		assert_null(strstr(secvc_error(), "hush"));
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(without_an_endpoint_the_bucket_is_at_aws),
		TEST(the_location_wins_over_the_variables_and_they_over_the_files),
		TEST(the_shared_files_are_read_however_they_were_saved),
		TEST(missing_or_malformed_keys_are_explained),
		TEST(a_location_from_a_store_gets_keys_only_where_the_user_sends_them),
		TEST(a_malformed_location_is_refused_without_being_quoted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
