#include "node/s3-config.h"

#include "node/profiles.h"
#include "node/text.h"

#define DEFAULT_REGION "us-east-1"
#define DEFAULT_ATTEMPTS 8
#define DEFAULT_TIMEOUT_S 20

/* Where a location's settings come from. */
struct sources {
	const struct profiles *profiles;
	const char *profile;
	/* The location names the profile, which then counts for more than the variables. */
	bool pinned;
};

/* The host that requests go to. */
struct route {
	char *endpoint;
	bool virtual_host;
};

static const char *either(const char *first, const char *second)
{
	return first ? first : second;
}

static const char *variable(const char *name, const char *other_name)
{
	return either(environment_get(name), environment_get(other_name));
}

static const char *choose(const struct sources *sources, const char *from_variable,
                          const char *from_profile)
{
	return sources->pinned ? either(from_profile, from_variable)
	                       : either(from_variable, from_profile);
}

static const char *setting(const struct sources *sources, const char *key)
{
	return profile_get(sources->profiles, sources->profile, key);
}

static const char *s3_setting(const struct sources *sources, const char *key)
{
	return profile_get_s3(sources->profiles, sources->profile, key);
}

static const char *region_for(const struct sources *sources, const struct s3_location *location)
{
	const char *configured = choose(sources, variable("AWS_REGION", "AWS_DEFAULT_REGION"),
	                                setting(sources, "region"));

	return either(location->region, either(configured, DEFAULT_REGION));
}

/* With a dot in it, the name would not match the server's wildcard certificate. */
static bool fits_in_host_name(const char *bucket)
{
	return is_made_of(bucket, LOWER_CASE DIGITS "-") && strlen(bucket) <= 63;
}

static int find_route(struct route *out, const struct sources *sources,
                      const struct s3_location *location)
{
	const char *region = region_for(sources, location);
	const char *style = either(location->addressing, s3_setting(sources, "addressing_style"));
	const char *configured = choose(
		sources, variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
		either(s3_setting(sources, "endpoint_url"), setting(sources, "endpoint_url")));
	const char *url = either(location->endpoint, configured);
	int error = s3_region_check(region);

	if (error)
		return error;
	if (style && strcmp(style, "auto") != 0)
		out->virtual_host = !strcmp(style, "virtual");
	else
		out->virtual_host = !url && fits_in_host_name(location->bucket);
	if (url)
		return s3_endpoint_normalize(&out->endpoint, url);
	out->endpoint = mem_printf("https://s3.%s.amazonaws.com%s", region,
	                           starts_with(region, "cn-") ? ".cn" : "");
	return out->endpoint ? 0 : SECVC_ENOMEM;
}

/*
 * 1 if `location` takes the same way as `route`, 0 if not, or an error. Hosts under an endpoint
 * may belong to others, so the way to the endpoint itself does not vouch for them.
 */
static int vouches(const struct sources *sources, const struct s3_location *location,
                   const struct route *route)
{
	struct route known = { 0 };
	int error = find_route(&known, sources, location);
	bool same = !error && !strcmp(known.endpoint, route->endpoint) &&
	            (known.virtual_host || !route->virtual_host);

	free(known.endpoint);
	return error == SECVC_ENOMEM ? error : same;
}

static int named_vouches(const struct sources *sources, const char *text, const struct route *route)
{
	struct s3_location named;
	int result;

	if (!starts_with(text, "s3://"))
		return 0;
	result = s3_location_parse(&named, text);
	if (result)
		result = result == SECVC_ENOMEM ? result : 0;
	else if (named.profile ? sources->pinned && !strcmp(named.profile, sources->profile)
	                       : !sources->pinned)
		result = vouches(sources, &named, route);
	s3_location_release(&named);
	return result;
}

static int check_trust(const struct sources *sources, const struct s3_location *location,
                       const struct route *route, const struct node_context *context)
{
	struct s3_location as_configured = *location;
	int trusted;

	as_configured.endpoint = NULL;
	as_configured.addressing = NULL;
	trusted = vouches(sources, &as_configured, route);
	for (size_t i = 0; !trusted && i < context->named_count; i++)
		trusted = named_vouches(sources, context->named[i], route);
	if (trusted)
		return trusted < 0 ? trusted : 0;
	return fail(SECVC_EIO,
	            "no keys are sent to %s, which only the store names: if it is yours, give this "
	            "location with --node, or set it as endpoint_url%s in profile %s",
	            route->endpoint, route->virtual_host ? " (with addressing_style virtual)" : "",
	            sources->profile);
}

/* The three always come from one place, or a token would be paired with other keys. */
static int find_keys(struct s3_config *config, const struct sources *sources)
{
	struct http_identity *keys = &config->identity;

	keys->key_id = environment_get("AWS_ACCESS_KEY_ID");
	keys->secret = environment_get("AWS_SECRET_ACCESS_KEY");
	keys->token = variable("AWS_SESSION_TOKEN", "AWS_SECURITY_TOKEN");
	if (!sources->pinned && (keys->key_id || keys->secret)) {
		if (!keys->key_id || !keys->secret)
			return fail(SECVC_EIO, "no keys: set both AWS_ACCESS_KEY_ID and "
			                       "AWS_SECRET_ACCESS_KEY, or neither");
		config->key_source = mem_strdup("the AWS_* variables");
		return config->key_source ? 0 : SECVC_ENOMEM;
	}
	keys->key_id = setting(sources, "aws_access_key_id");
	keys->secret = setting(sources, "aws_secret_access_key");
	keys->token = setting(sources, "aws_session_token");
	if (!keys->key_id || !keys->secret)
		return fail(
			SECVC_EIO,
			"no keys: %sput aws_access_key_id and aws_secret_access_key under [%s] in "
			"~/.aws/credentials",
			sources->pinned ? ""
					: "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or ",
			sources->profile);
	config->key_source = mem_printf("profile %s", sources->profile);
	return config->key_source ? 0 : SECVC_ENOMEM;
}

/* Copy the strings, which are in the environment and the files. Some go into headers. */
static int keep_identity(struct s3_config *config)
{
	struct http_identity *identity = &config->identity;
	const char **members[] = { &identity->region, &identity->key_id, &identity->secret,
		                   &identity->token, &identity->ca_bundle };
	size_t total = 0;
	char *at;

	for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
		if (*members[i] && has_control(*members[i]))
			return fail(SECVC_EIO,
			            "the keys from %s have a line end or another control "
			            "character in them",
			            config->key_source);
		total += *members[i] ? strlen(*members[i]) + 1 : 0;
	}
	at = (char *)buf_extend(&config->strings, total);
	if (!at)
		return SECVC_ENOMEM;
	for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
		const char *original = *members[i];

		if (original) {
			*members[i] = at;
			at = stpcpy(at, original) + 1;
		}
	}
	return 0;
}

static int read_number(uint32_t *out, const char *text, const char *name)
{
	unsigned long number = text && is_made_of(text, DIGITS) ? strtoul(text, NULL, 10) : 0;

	if (!text)
		return 0;
	if (number < 1 || number > 3600)
		return fail(SECVC_EIO, "%s must be a number from 1 to 3600", name);
	*out = (uint32_t)number;
	return 0;
}

static int find_limits(struct s3_config *config, const struct sources *sources)
{
	const char *attempts = choose(sources, environment_get("AWS_MAX_ATTEMPTS"),
	                              setting(sources, "max_attempts"));
	uint32_t seconds = DEFAULT_TIMEOUT_S;
	int error = read_number(&seconds, environment_get("SECVC_S3_TIMEOUT"), "SECVC_S3_TIMEOUT");

	config->timeout_ms = seconds * 1000;
	config->attempts = DEFAULT_ATTEMPTS;
	return error ? error
	             : read_number(&config->attempts, attempts, "AWS_MAX_ATTEMPTS or max_attempts");
}

static char *bucket_url(const struct route *route, const char *bucket)
{
	const char *host = strchr(route->endpoint, ':') + strlen("://");

	if (!route->virtual_host)
		return mem_printf("%s/%s", route->endpoint, bucket);
	return mem_printf("%.*s%s.%s", (int)(host - route->endpoint), route->endpoint, bucket,
	                  host);
}

static int resolve(struct s3_config *config, const struct sources *sources,
                   const struct s3_location *location, const struct node_context *context)
{
	struct route route = { 0 };
	int error = find_route(&route, sources, location);

	config->endpoint = route.endpoint;
	config->virtual_host = route.virtual_host;
	config->identity.region = region_for(sources, location);
	config->identity.ca_bundle =
		choose(sources, environment_get("AWS_CA_BUNDLE"), setting(sources, "ca_bundle"));
	if (!error)
		error = check_trust(sources, location, &route, context);
	if (!error)
		error = find_keys(config, sources);
	if (!error)
		error = keep_identity(config);
	if (!error)
		error = find_limits(config, sources);
	if (error)
		return error;
	config->bucket_url = bucket_url(&route, location->bucket);
	return config->bucket_url ? 0 : SECVC_ENOMEM;
}

int s3_config_resolve(struct s3_config *out, const struct s3_location *location,
                      const struct node_context *context)
{
	const char *usual = either(variable("AWS_PROFILE", "AWS_DEFAULT_PROFILE"), "default");
	struct profiles profiles;
	struct sources sources = { &profiles, either(location->profile, usual),
		                   location->profile != NULL };
	int error = profiles_load(&profiles);

	*out = (struct s3_config){ 0 };
	if (!error)
		error = resolve(out, &sources, location, context);
	profiles_release(&profiles);
	return error;
}

void s3_config_release(struct s3_config *config)
{
	if (config->strings.size)
		explicit_bzero(config->strings.data, config->strings.size);
	buf_release(&config->strings);
	free(config->key_source);
	free(config->bucket_url);
	free(config->endpoint);
	*config = (struct s3_config){ 0 };
}
