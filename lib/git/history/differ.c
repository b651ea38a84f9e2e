#include "git/history/differ.h"

#include <git2.h>
#include <sys/stat.h>

#include "git/quote.h"
#include "util/file.h"

#define STATUSES "ACDMRTUXB"
#define IGNORED_SPACE (SECVC_STYLE_IGNORE_ALL_SPACE | SECVC_STYLE_IGNORE_SPACE_CHANGE)
#define CONTEXT_DEFAULT 3
#define CONTEXT_MAX ((int32_t)1 << 28)
#define ATTRIBUTES_SIZE_MAX ((size_t)100 << 20)

/* As in git, the workspace's attributes hold for every revision. */
static int load_attributes(struct buf *out, void *payload, const char *path)
{
	const secvc_store *repo = payload;
	char *full = repo->workdir ? mem_printf("%s/%s", repo->workdir, path) : NULL;
	struct stat status;
	int error = repo->workdir && !full ? SECVC_ENOMEM : 0;

	if (full && !lstat(full, &status) && S_ISREG(status.st_mode))
		error = file_load(out, full, ATTRIBUTES_SIZE_MAX);
	free(full);
	return error;
}

static uint32_t choose_forms(uint32_t asked, uint32_t usual)
{
	if (asked & SECVC_CHANGES_NONE)
		return 0;
	if (asked & SECVC_CHANGES_NAME_STATUS)
		return SECVC_CHANGES_NAME_STATUS;
	if (asked & SECVC_CHANGES_NAME_ONLY)
		return SECVC_CHANGES_NAME_ONLY;
	return asked ? asked : usual;
}

int differ_init(struct differ *out, struct printer *printer, const secvc_query *query,
                uint32_t usual_forms)
{
	int32_t context = printer->style.context ? printer->style.context : CONTEXT_DEFAULT;
	bool ignores_space = printer_has(printer, IGNORED_SPACE);
	int error;

	*out = (struct differ){ .printer = printer,
		                .reader.repo = printer->repo,
		                .forms = choose_forms(printer->style.changes, usual_forms),
		                .context = (uint32_t)MIN(MAX(context, 0), CONTEXT_MAX),
		                .pickaxe = query->pickaxe,
		                .statuses = query->statuses,
		                .finds_renames = !printer_has(printer, SECVC_STYLE_NO_RENAMES) };
	if (out->pickaxe && !*out->pickaxe)
		return fail(SECVC_EINVAL, "the text to look for is empty");
	if (out->statuses && out->statuses[strspn(out->statuses, STATUSES "acdmrtuxb")])
		return fail(SECVC_EINVAL, "'%s' is no choice of statuses; use A, D, M, R and T",
		            out->statuses);
	if (!out->forms && !ignores_space)
		return 0;
	error = gitconfig_load(&out->config, printer->repo);
	if (error)
		return error;
	out->quotes_high_bytes = gitconfig_bool(&out->config, "core.quotepath", true);
	if (!(out->forms & (CHANGES_COUNTS | SECVC_CHANGES_PATCH)) && !ignores_space)
		return 0;
	out->holds_libgit2 = git_libgit2_init() > 0;
	if (!out->holds_libgit2)
		return fail(SECVC_EIO, "cannot start libgit2");
	return attributes_new(&out->attributes, printer->repo, &out->config, load_attributes,
	                      printer->repo);
}

void differ_release(struct differ *differ)
{
	attributes_free(differ->attributes);
	gitconfig_release(&differ->config);
	buf_release(&differ->name);
	if (differ->holds_libgit2)
		git_libgit2_shutdown();
}

/* 1 if a side is to be shown as binary, 0 if not, or an error. */
static int is_binary(struct differ *differ, const char *path, const struct content *content)
{
	static const char *const names[] = { "diff" };
	const char *value = NULL;
	int error;

	if (!content->data || printer_has(differ->printer, SECVC_STYLE_TEXT))
		return !content->data;
	error = attributes_get(&value, differ->attributes, path, names, 1);
	if (error)
		return error;
	return value == attribute_unset || (value != attribute_set && content_is_binary(content));
}

int versions_read(struct versions *out, struct differ *differ, const struct file_change *change)
{
	int result;

	*out = (struct versions){ 0 };
	result = change_read(&out->old, &differ->reader, change, false);
	if (!result)
		result = change_read(&out->new, &differ->reader, change, true);
	if (result || !differ->attributes)
		return result;
	result = is_binary(differ, change_old_path(change), &out->old);
	if (!result)
		result = is_binary(differ, change->path, &out->new);
	out->binary = result > 0;
	return MIN(result, 0);
}

void versions_release(struct versions *versions)
{
	free(versions->old.data);
	free(versions->new.data);
}

static size_t count_occurrences(const struct content *content, const char *needle)
{
	size_t count = 0, length = strlen(needle);

	for (const uint8_t *at = content->data;
	     at && (at = memmem(at, content->size - (size_t)(at - content->data), needle, length));
	     at += length)
		count++;
	return count;
}

/* A status in lower case is one to leave out. */
static bool status_is_wanted(const char *statuses, char status)
{
	return !strchr(statuses, status | 0x20) &&
	       (strchr(statuses, status) || !strpbrk(statuses, STATUSES));
}

/* 1, 0 or an error. */
static int is_wanted(struct differ *differ, const struct file_change *change)
{
	struct versions versions;
	int result;

	if (differ->statuses && !status_is_wanted(differ->statuses, change_status(change)))
		return 0;
	if (!differ->pickaxe)
		return 1;
	result = versions_read(&versions, differ, change);
	if (!result)
		result = count_occurrences(&versions.old, differ->pickaxe) !=
		         count_occurrences(&versions.new, differ->pickaxe);
	versions_release(&versions);
	return result;
}

int differ_refine(struct differ *differ, struct file_changes *changes)
{
	int result = differ->finds_renames ? renames_find(changes, &differ->reader) : 0;
	size_t kept = 0;

	for (size_t i = 0; i < changes->count; i++) {
		struct file_change *change = &changes->items[i];

		if (result >= 0)
			result = is_wanted(differ, change);
		if (result) {
			changes->items[kept++] = *change;
		} else {
			free(change->path);
			free(change->renamed_from);
		}
	}
	changes->count = kept;
	return MIN(result, 0);
}

static int stop_at_once(void *payload, char sign, struct span line)
{
	(void)payload;
	(void)sign;
	(void)line;
	return 1;
}

int differ_any_matters(struct differ *differ, const struct file_changes *changes)
{
	struct linediff diff = { .flags = differ->printer->style.flags, .line = stop_at_once };
	int result = 0;

	for (size_t i = 0; !result && i < changes->count; i++) {
		const struct file_change *change = &changes->items[i];
		struct versions versions;

		if (!(diff.flags & IGNORED_SPACE) || change->old.mode != change->new.mode ||
		    change->similarity)
			return 1;
		result = versions_read(&versions, differ, change);
		if (!result)
			result = versions.binary
			                 ? 1
			                 : linediff_run(&diff, span_of_content(&versions.old),
			                                span_of_content(&versions.new));
		versions_release(&versions);
	}
	return result;
}

const char *differ_name(struct differ *differ, const char *prefix, const char *path)
{
	const char *name;

	differ->name.size = 0;
	quote_path(&differ->name, prefix, path, differ->quotes_high_bytes);
	name = buf_text(&differ->name);
	differ->printer->out.buf.failed |= differ->name.failed;
	return name;
}

char change_status(const struct file_change *change)
{
	if (!change->old.mode || !change->new.mode)
		return change->new.mode ? 'A' : 'D';
	if (change->similarity)
		return 'R';
	return (change->old.mode ^ change->new.mode) & MODE_KIND ? 'T' : 'M';
}

static void write_listed(struct differ *differ, const struct file_change *change, uint32_t forms)
{
	struct printer *printer = differ->printer;
	struct buf *out = &printer->out.buf;

	printer_margin(printer);
	if (forms & SECVC_CHANGES_RAW) {
		buf_printf(out, ":%06o %06o ", change->old.mode, change->new.mode);
		printer_short_id(out, printer, &change->old.id);
		buf_add_byte(out, ' ');
		printer_short_id(out, printer, &change->new.id);
		buf_add_byte(out, ' ');
	}
	if (!(forms & SECVC_CHANGES_NAME_ONLY) && change->similarity)
		buf_printf(out, "R%03u\t%s\t", change->similarity,
		           differ_name(differ, "", change->renamed_from));
	else if (!(forms & SECVC_CHANGES_NAME_ONLY))
		buf_printf(out, "%c\t", change_status(change));
	buf_printf(out, "%s\n", differ_name(differ, "", change->path));
}

int differ_write(struct differ *differ, const struct file_changes *changes, uint32_t forms)
{
	bool written = forms & (CHANGES_LISTS | CHANGES_COUNTS);
	int result = 0;

	if (!changes->count)
		return 0;
	for (size_t i = 0; forms & CHANGES_LISTS && !result && i < changes->count; i++) {
		write_listed(differ, &changes->items[i], forms);
		result = printer_flush(differ->printer);
	}
	if (!result && forms & CHANGES_COUNTS)
		result = diffstat_write(differ, changes, forms);
	if (!result && forms & SECVC_CHANGES_SUMMARY)
		result = summary_write(differ, changes);
	if (result < 0 || differ->printer->error || !(forms & SECVC_CHANGES_PATCH))
		return differ->printer->error ? differ->printer->error : MIN(result, 0);
	if (written || result)
		printer_blank_line(differ->printer);
	result = 0;
	for (size_t i = 0; !result && i < changes->count; i++)
		result = patch_write(differ, &changes->items[i]);
	return result;
}
