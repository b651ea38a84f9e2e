#include "git/transfer/gitdir.h"

#include <git2.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"

#define LINK_SIZE_MAX 65536
#define SHALLOW_CURE                                                                               \
	"the git repository is a shallow clone, which lacks its older history: run "               \
	"`git fetch --unshallow` in it"
#define PARTIAL_CURE                                                                               \
	"the git repository is a partial clone, which lacks some of its content: clone it again "  \
	"without --filter"

const char *libgit2_message(void)
{
	const git_error *error = git_error_last();

	return error ? error->message : "libgit2 failed";
}

static int discover(char **out, const char *path)
{
	git_buf found = { 0 };
	int error;

	if (access(path, F_OK)) {
		error_record_errno("cannot find %s", path);
		return SECVC_ENOTFOUND;
	}
	error = git_repository_discover(&found, path, false, getenv("GIT_CEILING_DIRECTORIES"));
	if (error == GIT_ENOTFOUND)
		error = fail(SECVC_ENOTFOUND, "%s is not a git repository, nor inside one", path);
	else if (error)
		error = fail(SECVC_EIO, "cannot open %s: %s", path, libgit2_message());
	else
		error = path_resolve(out, found.ptr);
	git_buf_dispose(&found);
	return error;
}

static int find_common(struct gitdir *gitdir)
{
	char *path = mem_printf("%s/commondir", gitdir->path), *joined = NULL;
	struct buf link = { 0 };
	int error = path ? file_load(&link, path, LINK_SIZE_MAX) : SECVC_ENOMEM;

	if (!error || error == SECVC_ENOTFOUND) {
		const char *text = error ? "." : buf_text(&link);

		joined = mem_printf("%s/%.*s", *text == '/' ? "" : gitdir->path,
		                    (int)strcspn(text, "\r\n"), text);
		error = joined ? path_resolve(&gitdir->common, joined) : SECVC_ENOMEM;
	}
	buf_release(&link);
	free(joined);
	free(path);
	return error;
}

static bool is_ours(const char *path)
{
	const char *sudoer = geteuid() ? NULL : getenv("SUDO_UID");
	struct stat status;

	return !stat(path, &status) && (status.st_uid == geteuid() ||
	                                (sudoer && status.st_uid == strtoul(sudoer, NULL, 10)));
}

struct trust {
	const char *gitdir, *top;
	bool granted;
	int error;
};

static int note_safe_directory(const git_config_entry *entry, void *payload)
{
	struct trust *trust = payload;
	git_buf expanded = { 0 };
	char *path = NULL;

	if (!entry->value || !*entry->value || !strcmp(entry->value, "*")) {
		trust->granted = entry->value && *entry->value;
	} else if (!git_config_parse_path(&expanded, entry->value)) {
		trust->error = path_resolve(&path, expanded.ptr);
		if (!trust->error && (!strcmp(path, trust->top) || !strcmp(path, trust->gitdir)))
			trust->granted = true;
	}
	git_buf_dispose(&expanded);
	free(path);
	return trust->error;
}

/* Git's rule. libgit2's own check knows no "*", and comes with a refusal of harmless extensions. */
static int check_owner(const struct gitdir *gitdir)
{
	bool bare = strcmp(strrchr(gitdir->path, '/'), "/.git") != 0;
	char *top = bare ? mem_strdup(gitdir->path) : path_parent(gitdir->path);
	struct trust trust = { gitdir->path, top, false, 0 };
	git_config *config = NULL;

	if (!top)
		return SECVC_ENOMEM;
	trust.granted = is_ours(top) && is_ours(gitdir->path);
	if (!trust.granted && !git_config_open_default(&config))
		git_config_get_multivar_foreach(config, "safe.directory", NULL, note_safe_directory,
		                                &trust);
	if (!trust.granted && !trust.error)
		trust.error = fail(SECVC_EREFUSED,
		                   "dubious ownership: %s is owned by someone else\nif you trust "
		                   "it, run: git config --global --add safe.directory '%s'",
		                   top, top);
	git_config_free(config);
	free(top);
	return trust.error;
}

struct format {
	bool partial;
	int error;
};

static int check_extension(struct format *format, const char *name, const char *value)
{
	/* These change nothing about how refs and objects are read. */
	static const char *const harmless[] = {
		"noop",           "noop-v1",           "preciousobjects",
		"worktreeconfig", "relativeworktrees", "compatobjectformat",
	};

	for (size_t i = 0; i < ARRAY_SIZE(harmless); i++)
		if (!strcmp(name, harmless[i]))
			return 0;
	if (!strcmp(name, "partialclone")) {
		format->partial = true;
		return 0;
	}
	if (!strcmp(name, "objectformat") && strcasecmp(value, "sha1") != 0)
		return fail(SECVC_EUNSUPPORTED,
		            "the git repository has %s IDs, and only SHA-1 is supported: copy it "
		            "into a SHA-1 repository with `git fast-export --all` and "
		            "`git fast-import`",
		            strcasecmp(value, "sha256") ? value : "SHA-256");
	if (!strcmp(name, "refstorage") && strcasecmp(value, "files") != 0)
		return fail(SECVC_EUNSUPPORTED,
		            "the git repository keeps its refs in the %s format, which is not "
		            "supported: run `git refs migrate --ref-format=files` in it",
		            value);
	if (!strcmp(name, "objectformat") || !strcmp(name, "refstorage"))
		return 0;
	return fail(SECVC_EUNSUPPORTED,
	            "the git repository needs the unknown extension %s: use a clone made with "
	            "`git clone --mirror --no-local`",
	            name);
}

static int check_setting(const git_config_entry *entry, void *payload)
{
	static const char extensions[] = "extensions.";
	const char *name = entry->name, *value = entry->value ? entry->value : "true";
	struct format *format = payload;
	int set = 0;

	if (!strncmp(name, extensions, strlen(extensions)))
		format->error = check_extension(format, name + strlen(extensions), value);
	else if (!strcmp(name, "core.repositoryformatversion") && strtol(value, NULL, 10) > 1)
		format->error = fail(SECVC_EUNSUPPORTED,
		                     "the git repository has the unknown format version %s", value);
	else if (!strncmp(name, "remote.", 7) && !strcmp(strrchr(name, '.'), ".promisor"))
		format->partial |= !git_config_parse_bool(&set, value) && set;
	return format->error;
}

static int check_format(struct format *format, const struct gitdir *gitdir)
{
	char *path = mem_printf("%s/config", gitdir->common);
	git_config *config = NULL;

	if (!path)
		return SECVC_ENOMEM;
	if ((git_config_open_ondisk(&config, path) ||
	     git_config_foreach(config, check_setting, format)) &&
	    !format->error)
		format->error = fail(SECVC_ECORRUPT, "cannot read %s: %s", path, libgit2_message());
	git_config_free(config);
	free(path);
	return format->error;
}

/* Set `cure` if the repository is known to lack part of its history. */
static int check_kind(const char **cure, struct gitdir *gitdir)
{
	char *shallow = mem_printf("%s/shallow", gitdir->common);
	struct format format = { 0 };
	struct stat status;
	int error = shallow ? check_format(&format, gitdir) : SECVC_ENOMEM;

	gitdir->shallow = !error && !stat(shallow, &status) && status.st_size;
	if (format.partial)
		*cure = PARTIAL_CURE;
	if (gitdir->shallow)
		*cure = SHALLOW_CURE;
	free(shallow);
	return error;
}

static int open_objects(struct gitdir *gitdir)
{
	const char *named = gitdir->from_git ? getenv("GIT_OBJECT_DIRECTORY") : NULL;
	const char *more = gitdir->from_git ? getenv("GIT_ALTERNATE_OBJECT_DIRECTORIES") : NULL;
	char *path = named ? mem_strdup(named) : mem_printf("%s/objects", gitdir->common);
	int error = path ? gitobjects_init(&gitdir->objects, path, more) : SECVC_ENOMEM;

	free(path);
	return error;
}

static int open_at(struct gitdir *gitdir, const char *path)
{
	const char *cure = NULL;
	int error = gitdir->from_git ? path_resolve(&gitdir->path, path)
	                             : discover(&gitdir->path, path);

	if (!error && !gitdir->from_git)
		error = check_owner(gitdir);
	if (!error)
		error = find_common(gitdir);
	if (!error)
		error = check_kind(&cure, gitdir);
	if (!error && cure && !gitdir->from_git)
		error = fail(SECVC_EREFUSED, "%s", cure);
	if (!error)
		error = open_objects(gitdir);
	if (cure)
		gitdir->objects.why_missing = cure;
	return error;
}

int gitdir_open(struct gitdir **out, const char *path, uint32_t flags)
{
	struct gitdir *gitdir = mem_zalloc(1, sizeof(*gitdir));
	int error;

	if (!gitdir)
		return SECVC_ENOMEM;
	if (git_libgit2_init() < 0) {
		free(gitdir);
		return fail(SECVC_EIO, "cannot start libgit2: %s", libgit2_message());
	}
	gitdir->from_git = flags & GITDIR_FROM_GIT;
	error = open_at(gitdir, path);
	if (error)
		gitdir_close(gitdir);
	else
		*out = gitdir;
	return error;
}

void gitdir_close(struct gitdir *gitdir)
{
	if (!gitdir)
		return;
	if (gitdir->objects.source.read)
		gitobjects_release(&gitdir->objects);
	free(gitdir->path);
	free(gitdir->common);
	free(gitdir);
	git_libgit2_shutdown();
}
