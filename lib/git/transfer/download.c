#include "git/transfer/download.h"

#include <git2.h>
#include <unistd.h>

#include "git/transfer/gitdir.h"
#include "util/file.h"

#define FILE_SCHEME "file://"

static bool is_file_url(const char *source)
{
	return !strncmp(source, FILE_SCHEME, strlen(FILE_SCHEME));
}

/* Both scheme://host/path and host:path have a colon before any slash. */
bool download_is_needed(const char *source)
{
	return source[strcspn(source, ":/")] == ':' && !is_file_url(source) && access(source, F_OK);
}

char *download_local_path(const char *source)
{
	char *path, *to;

	if (!is_file_url(source))
		return mem_strdup(source);
	path = to = mem_strdup(strchrnul(source + strlen(FILE_SCHEME), '/'));
	if (!path)
		return NULL;
	for (const char *from = path; *from; from++) {
		uint8_t byte = 0;

		if (*from == '%' && hex_decode(&byte, from + 1, 1) && byte)
			from += 2;
		*to++ = (char)(byte ? byte : *from);
	}
	*to = '\0';
	return path;
}

char *download_public_name(const char *source)
{
	const char *host = strstr(source, "://"), *at;

	host = host ? host + 3 : "";
	at = memrchr(host, '@', strcspn(host, "/"));
	return at ? mem_printf("%.*s%s", (int)(host - source), source, at + 1) : mem_strdup(source);
}

struct session {
	struct monitor *monitor;
	uint32_t received;
	bool asked_agent;
};

static int on_progress(const git_indexer_progress *progress, void *payload)
{
	struct session *session = payload;

	if (progress->received_objects <= session->received)
		return 0;
	if (!session->received)
		monitor_phase(session->monitor, "Downloading", progress->total_objects);
	monitor_advance(session->monitor, progress->received_objects - session->received);
	session->received = progress->received_objects;
	return 0;
}

/* libgit2 itself tries a password in the URL. It asks again after each refusal, for ever. */
static int on_credentials(git_credential **out, const char *url, const char *user,
                          unsigned int allowed, void *payload)
{
	struct session *session = payload;

	(void)url;
	if (allowed & GIT_CREDENTIAL_SSH_KEY && user && !session->asked_agent) {
		session->asked_agent = true;
		return git_credential_ssh_key_from_agent(out, user);
	}
	git_error_set_str(GIT_ERROR_NET, "the server wants other credentials");
	return GIT_EAUTH;
}

static int fail_remote(void)
{
	return fail(SECVC_EIO,
	            "%s\nif git can reach it, import a copy made by `git clone --mirror`",
	            libgit2_message());
}

static int list_refs(struct refs *out, git_remote *remote)
{
	const git_remote_head **heads;
	size_t count;
	int error = git_remote_ls(&heads, &count, remote) ? fail_remote() : 0;

	for (size_t i = 0; !error && i < count; i++) {
		struct ref ref = { .name = heads[i]->name, .target = heads[i]->symref_target };

		if (strstr(ref.name, "^{}"))
			continue;
		if (!ref.target)
			memcpy(&ref.id, heads[i]->oid.id, OID_SIZE);
		if (!ref_name_is_valid(ref.name) || (ref.target && !ref_name_is_valid(ref.target)))
			return fail(SECVC_ECORRUPT, "the server has the broken ref %s", ref.name);
		error = refs_add(out, &ref);
	}
	refs_sort(out);
	for (size_t i = 1; i < out->count && !error; i++)
		if (!strcmp(out->items[i - 1].name, out->items[i].name))
			error = fail(SECVC_ECORRUPT, "the server lists %s twice",
			             out->items[i].name);
	return error;
}

static int fetch_objects(const struct download *download, git_remote *remote,
                         const git_fetch_options *options)
{
	static char every_ref[] = "+refs/*:refs/*", head[] = "HEAD";
	git_strarray specs = { mem_zalloc(download->refs.count + 2, sizeof(char *)), 0 };
	int error = 0;

	if (!specs.strings)
		return SECVC_ENOMEM;
	if (!download->wanted) {
		specs.strings[specs.count++] = every_ref;
		specs.strings[specs.count++] = head;
	}
	for (size_t i = 0; download->wanted && i < download->refs.count; i++)
		if (download->wanted(download->payload, download->refs.items[i].name))
			specs.strings[specs.count++] = download->refs.items[i].name;
	if (specs.count && download->refs.count && git_remote_download(remote, &specs, options))
		error = fail_remote();
	free(specs.strings);
	return error;
}

static int make_directory(struct download *download)
{
	const char *directory = getenv("TMPDIR");
	char *path = mem_printf("%s/secvc-XXXXXX", directory && *directory ? directory : "/tmp");
	int error = path ? 0 : SECVC_ENOMEM;

	if (!error && !mkdtemp(path))
		error = fail_errno("cannot make the temporary directory %s", path);
	if (error)
		free(path);
	else
		download->path = path;
	return error;
}

/* libgit2 1.5 leaks memory for each setting that it searches for url.*.insteadOf. */
static int create_remote(git_remote **out, git_repository *git, const char *url)
{
	const git_remote_create_options options = { .version = GIT_REMOTE_CREATE_OPTIONS_VERSION,
		                                    .repository = git,
		                                    .flags = GIT_REMOTE_CREATE_SKIP_INSTEADOF };

	return git_remote_create_with_opts(out, url, &options);
}

int download_run(struct download *download, const char *url, struct monitor *monitor)
{
	git_fetch_options options;
	struct session session = { .monitor = monitor };
	git_repository *git = NULL;
	git_remote *remote = NULL;
	int error = make_directory(download);

	git_fetch_options_init(&options, GIT_FETCH_OPTIONS_VERSION);
	options.callbacks.transfer_progress = on_progress;
	options.callbacks.credentials = on_credentials;
	options.callbacks.payload = &session;
	options.proxy_opts.type = GIT_PROXY_AUTO;
	options.download_tags = GIT_REMOTE_DOWNLOAD_TAGS_NONE;
	if (!error &&
	    (git_repository_init(&git, download->path, true) || create_remote(&remote, git, url) ||
	     git_remote_connect(remote, GIT_DIRECTION_FETCH, &options.callbacks,
	                        &options.proxy_opts, NULL)))
		error = fail_remote();
	if (!error)
		error = list_refs(&download->refs, remote);
	if (!error)
		error = fetch_objects(download, remote, &options);
	monitor_phase(monitor, NULL, 0);
	git_remote_free(remote);
	git_repository_free(git);
	return error;
}

void download_release(struct download *download)
{
	if (download->path)
		directory_remove(download->path);
	free(download->path);
	refs_release(&download->refs);
}
