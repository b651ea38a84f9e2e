/* The part of libcurl that secvc uses, loaded on demand and kept until the process ends. */
#ifndef SECVC_NODE_LIBCURL_H
#define SECVC_NODE_LIBCURL_H

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>

struct libcurl {
	CURLcode (*global_init)(long flags);
	curl_version_info_data *(*version_info)(CURLversion age);
	CURL *(*easy_init)(void);
	CURLcode (*easy_setopt)(CURL *handle, CURLoption option, ...);
	CURLcode (*easy_perform)(CURL *handle);
	CURLcode (*easy_getinfo)(CURL *handle, CURLINFO info, ...);
	void (*easy_reset)(CURL *handle);
	void (*easy_cleanup)(CURL *handle);
	const char *(*easy_strerror)(CURLcode code);
	time_t (*getdate)(const char *text, const time_t *unused);
	struct curl_slist *(*slist_append)(struct curl_slist *list, const char *text);
	void (*slist_free_all)(struct curl_slist *list);
};

/* May be used once libcurl_load() has succeeded. */
extern struct libcurl libcurl;

int libcurl_load(void);

#endif
