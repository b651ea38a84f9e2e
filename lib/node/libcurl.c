#include "node/libcurl.h"

#include <dlfcn.h>
#include <pthread.h>

#include "util/mem.h"

/* Older releases cannot sign for S3: they ignore the hash of the body that they are given. */
#define OLDEST_RELEASE 0x075800

struct libcurl libcurl;

static struct saved_error load_failure;

static const struct {
	const char *name;
	void *pointer;
} functions[] = {
	{ "curl_global_init", &libcurl.global_init },
	{ "curl_version_info", &libcurl.version_info },
	{ "curl_easy_init", &libcurl.easy_init },
	{ "curl_easy_setopt", &libcurl.easy_setopt },
	{ "curl_easy_perform", &libcurl.easy_perform },
	{ "curl_easy_getinfo", &libcurl.easy_getinfo },
	{ "curl_easy_reset", &libcurl.easy_reset },
	{ "curl_easy_cleanup", &libcurl.easy_cleanup },
	{ "curl_easy_strerror", &libcurl.easy_strerror },
	{ "curl_getdate", &libcurl.getdate },
	{ "curl_slist_append", &libcurl.slist_append },
	{ "curl_slist_free_all", &libcurl.slist_free_all },
};

static int load(void)
{
	void *library = dlopen("libcurl.so.4", RTLD_LAZY | RTLD_LOCAL);
	const curl_version_info_data *release;

	if (!library)
		library = dlopen("libcurl-gnutls.so.4", RTLD_LAZY | RTLD_LOCAL);
	if (!library)
		return fail(SECVC_EIO, "S3 nodes need libcurl: install it (%s)", dlerror());
	for (size_t i = 0; i < ARRAY_SIZE(functions); i++) {
		void *function = dlsym(library, functions[i].name);

		if (!function)
			return fail(SECVC_EIO, "libcurl lacks %s", functions[i].name);
		memcpy(functions[i].pointer, (const void *)&function, sizeof(function));
	}
	release = libcurl.version_info(CURLVERSION_FIRST);
	if (release->version_num < OLDEST_RELEASE)
		return fail(SECVC_EIO, "S3 nodes need libcurl 7.88 or later, and this is %s",
		            release->version);
	if (libcurl.global_init(CURL_GLOBAL_DEFAULT))
		return fail(SECVC_EIO, "cannot start libcurl");
	return 0;
}

static void load_once(void)
{
	error_save(&load_failure, load());
}

int libcurl_load(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, load_once);
	return error_restore(&load_failure);
}
