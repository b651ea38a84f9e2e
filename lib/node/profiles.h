/*
 * The settings in the files that AWS's tools share: ~/.aws/credentials and ~/.aws/config, or those
 * that AWS_SHARED_CREDENTIALS_FILE and AWS_CONFIG_FILE name. Either may be absent.
 */
#ifndef SECVC_NODE_PROFILES_H
#define SECVC_NODE_PROFILES_H

#include "util/buf.h"

struct profiles {
	struct buf files[2]; /* the settings point into these */
	struct setting *settings;
	size_t count, capacity;
};

/* Release `out` even after a failure. */
int profiles_load(struct profiles *out);
void profiles_release(struct profiles *profiles);

/* NULL if it is unset or empty. The credentials file wins over the config file. */
const char *profile_get(const struct profiles *profiles, const char *profile, const char *key);
/* A setting indented under "s3 =", in the profile or in the [services] section that it names. */
const char *profile_get_s3(const struct profiles *profiles, const char *profile, const char *key);

/* The value of a variable, or NULL if it is unset or empty. */
const char *environment_get(const char *name);

#endif
