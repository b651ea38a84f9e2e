#include "node/s3-location.h"

#include <strings.h>

#include "node/text.h"
#include "util/oid.h"

#define BUCKET_MAX 255
#define REGION_MAX 63
/* A key has at most 1,024 bytes, and the names of the files need some. */
#define PREFIX_MAX 800

#define NO_KEYS "keys do not belong in a location: put them in AWS_* variables or in a profile"

int s3_region_check(const char *region)
{
	if (!is_made_of(region, ALPHANUMERIC "-_") || strlen(region) > REGION_MAX)
		return fail(SECVC_EINVAL, "a region is a name such as eu-west-1");
	return 0;
}

static bool is_authority(const char *text, size_t length)
{
	const char *end = text + strspn(text, ALPHANUMERIC "-._");

	if (*text == '[') {
		end = text + 1 + strspn(text + 1, DIGITS "abcdefABCDEF:.");
		if (*end++ != ']')
			return false;
	}
	if (end == text)
		return false;
	if (*end == ':' && strspn(end + 1, DIGITS))
		end += 1 + strspn(end + 1, DIGITS);
	return end == text + length;
}

int s3_endpoint_normalize(char **out, const char *url)
{
	bool plain = !strncasecmp(url, "http://", 7);
	const char *scheme = plain ? "http://" : "https://", *usual_port = plain ? ":80" : ":443";
	const char *host = url + (strncasecmp(url, scheme, strlen(scheme)) ? 0 : strlen(scheme));
	size_t host_length = strcspn(host, "/"), port_length = strlen(usual_port);
	const char *path = host + host_length;
	size_t path_length = strlen(path);

	if (strchr(url, '@'))
		return fail(SECVC_EINVAL, NO_KEYS);
	if (!is_authority(host, host_length) || (*path && !is_made_of(path, ALPHANUMERIC "-._~/")))
		return fail(SECVC_EINVAL, "an endpoint is a URL such as https://s3.example.com");
	if (host_length > port_length && starts_with(path - port_length, usual_port))
		host_length -= port_length;
	while (path_length && path[path_length - 1] == '/')
		path_length--;
	*out = mem_printf("%s%.*s%.*s", scheme, (int)host_length, host, (int)path_length, path);
	if (!*out)
		return SECVC_ENOMEM;
	for (char *at = *out + strlen(scheme); *at && *at != '/'; at++)
		if (*at >= 'A' && *at <= 'Z')
			*at = LOWER_CASE[*at - 'A'];
	return 0;
}

static void percent_decode(char *text)
{
	const char *from = text;
	uint8_t byte;

	for (; *from; text++) {
		bool escaped = *from == '%' && hex_decode(&byte, from + 1, 1) && byte;

		*text = (char)(escaped ? byte : *from);
		from += escaped ? 3 : 1;
	}
	*text = '\0';
}

static int parse_parameter(struct s3_location *location, char *value)
{
	const char *name = strsep(&value, "=");
	const char **member = NULL;

	if (!strcmp(name, "endpoint"))
		member = &location->endpoint;
	else if (!strcmp(name, "profile"))
		member = &location->profile;
	else if (!strcmp(name, "region"))
		member = &location->region;
	else if (!strcmp(name, "addressing"))
		member = &location->addressing;
	else
		return fail(SECVC_EINVAL,
		            "after '?', an S3 location takes only endpoint=, profile=, "
		            "region= and addressing=");
	if (*member || !value || !*value)
		return fail(SECVC_EINVAL, "an S3 location takes one value for %s=", name);
	percent_decode(value);
	*member = value;
	return has_control(value) ? fail(SECVC_EINVAL, "%s= has a control character", name) : 0;
}

static int check_parameters(const struct s3_location *location)
{
	const char *addressing = location->addressing;
	char *endpoint = NULL;
	int error = location->endpoint ? s3_endpoint_normalize(&endpoint, location->endpoint) : 0;

	free(endpoint);
	if (!error && location->region)
		error = s3_region_check(location->region);
	if (!error && addressing && strcmp(addressing, "path") != 0 &&
	    strcmp(addressing, "virtual") != 0)
		error = fail(SECVC_EINVAL, "addressing= is path or virtual");
	return error;
}

/* Servers and proxies disagree on what an empty part, "." and ".." mean in a path. */
static int parse_prefix(struct s3_location *location, char *prefix)
{
	size_t length = strlen(prefix);

	while (length && prefix[length - 1] == '/')
		prefix[--length] = '\0';
	location->prefix = prefix;
	if (length > PREFIX_MAX)
		return fail(SECVC_ELIMIT, "an S3 prefix has at most %d bytes", PREFIX_MAX);
	if (has_control(prefix))
		return fail(SECVC_EINVAL, "an S3 prefix cannot have control characters");
	for (const char *part = prefix; *part; part += length + (part[length] == '/')) {
		length = strcspn(part, "/");
		if (length <= 2 && strspn(part, ".") == length)
			return fail(SECVC_EINVAL,
			            "no part of an S3 prefix can be empty, '.' or '..'");
	}
	return 0;
}

int s3_location_parse(struct s3_location *out, const char *location)
{
	char *query, *path, *parameter;
	int error = 0;

	*out = (struct s3_location){ .text = mem_strdup(location + strlen("s3://")), .prefix = "" };
	if (!out->text)
		return SECVC_ENOMEM;
	query = out->text;
	path = strsep(&query, "?");
	out->bucket = strsep(&path, "/");
	if (strchr(out->bucket, '@'))
		return fail(SECVC_EINVAL, NO_KEYS);
	if (!is_made_of(out->bucket, ALPHANUMERIC "-._") || *out->bucket == '.' ||
	    strlen(out->bucket) > BUCKET_MAX)
		return fail(SECVC_EINVAL, "an S3 location is s3://BUCKET/PREFIX, where BUCKET has "
		                          "only letters, digits, '.', '-' and '_'");
	if (path)
		error = parse_prefix(out, path);
	while (!error && (parameter = strsep(&query, "&")))
		error = *parameter ? parse_parameter(out, parameter) : 0;
	return error ? error : check_parameters(out);
}

void s3_location_release(struct s3_location *location)
{
	free(location->text);
	*location = (struct s3_location){ 0 };
}
