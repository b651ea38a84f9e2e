/*
 * The program that git runs for secvc::LOCATION. It speaks the protocol of gitremote-helpers(7) on
 * standard input and output, and leaves every decision to libsecvc.
 */
#include <string.h>

#include "options.h"
#include "output.h"
#include "report.h"

static struct {
	char *location;
	secvc_store *store;
	bool check_connectivity;
	secvc_push_options push;
	struct string_list leases; /* each REF:ID */
} helper = { .push = SECVC_OPTIONS(secvc_push_options) };

static int close_at_finish(int status)
{
	secvc_close(helper.store);
	return status;
}

static void check(int error)
{
	if (error)
		finish(exit_status(error));
}

static secvc_store *the_store(void)
{
	int error = helper.store ? 0 : secvc_open(&helper.store, helper.location, 0, &observer);

	if (error == SECVC_ENOTFOUND && !strstr(secvc_error(), "secvc init"))
		finish(complain("%s\n`secvc init` makes a new store", secvc_error()));
	check(error);
	return helper.store;
}

static const char *git_dir(void)
{
	const char *path = getenv("GIT_DIR");

	if (!path)
		finish(complain("GIT_DIR is not set: this program is for git to run"));
	return path;
}

/* Valid until the next call. NULL at the empty line that ends a batch or the session. */
static char *read_line(void)
{
	static char *line;
	static size_t capacity;

	if (fflush(stdout) || getline(&line, &capacity, stdin) < 0)
		finish(feof(stdin) ? EXIT_SUCCESS : EXIT_FAILURE);
	line[strcspn(line, "\n")] = '\0';
	return *line ? line : NULL;
}

/* What follows `prefix` in `text`, or NULL. */
static char *after(char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) ? NULL : text + strlen(prefix);
}

static _Noreturn void refuse_line(const char *line)
{
	finish(complain("git sent a command that is not understood: %s", line));
}

/* Undo git's quoting, in place. No value that is used here can hold a control character. */
static char *unquote(char *text)
{
	char *to = text;

	if (*text != '"')
		return text;
	for (const char *from = text + 1; *from && *from != '"'; from++) {
		if (*from == '\\' && strspn(from + 1, "01234567") >= 3) {
			*to++ = (char)((from[1] - '0') << 6 | (from[2] - '0') << 3 |
			               (from[3] - '0'));
			from += 3;
		} else {
			from += *from == '\\' && from[1];
			*to++ = *from;
		}
	}
	*to = '\0';
	return text;
}

/* Returns whether the option is supported. */
static bool set_option(const char *name, char *value)
{
	bool set = !strcmp(value, "true");

	if (!strcmp(name, "verbosity"))
		quiet = !strcmp(value, "0");
	else if (!strcmp(name, "progress"))
		force_progress = set;
	else if (!strcmp(name, "check-connectivity"))
		helper.check_connectivity = set;
	else if (!strcmp(name, "dry-run"))
		helper.push.dry_run = set;
	else if (!strcmp(name, "atomic"))
		helper.push.atomic = set;
	else if (!strcmp(name, "cas") && strchr(value, ':'))
		string_list_add(&helper.leases, checked(strdup(value)));
	else if (!strcmp(name, "push-option") && after(value, "head=") && !helper.push.head)
		helper.push.head = checked(strdup(after(value, "head=")));
	else if (!strcmp(name, "pushcert"))
		return !set;
	else /* Git has done what this one asks for before it sends an update. */
		return !strcmp(name, "force-if-includes");
	return true;
}

static void option(char *name)
{
	char *value = strchrnul(name, ' ');

	if (*value)
		*value++ = '\0';
	unquote(value);
	/* `git clone` says nothing when these are declined, and goes on without them. */
	if (!strcmp(name, "deepen-since") || !strcmp(name, "deepen-not") ||
	    (!strcmp(name, "depth") && strcmp(value, "0") != 0))
		finish(complain("shallow clones and fetches are not supported: leave out --depth, "
		                "--deepen, --unshallow and --shallow-*"));
	if (!strcmp(name, "filter"))
		warning("--filter is not supported: fetching everything");
	puts(set_option(name, value) ? "ok" : "unsupported");
}

static int print_ref(void *payload, const secvc_ref *ref)
{
	(void)payload;
	if (ref->target && !strcmp(ref->name, "HEAD"))
		printf("@%s %s\n", ref->target, ref->name);
	else
		printf("%s %s\n", ref->id, ref->name);
	if (ref->peeled)
		printf("%s %s^{}\n", ref->peeled, ref->name);
	return 0;
}

static void list(uint32_t flags)
{
	check(secvc_list_refs(the_store(), flags, print_ref, NULL));
	putchar('\n');
}

/* The rest of each line of the batch that `line` begins. */
static char **read_batch(size_t *count, char *line, const char *command)
{
	char **lines = NULL;

	*count = 0;
	do {
		if (after(line, "option ")) {
			option(after(line, "option "));
			continue;
		}
		if (!after(line, command))
			refuse_line(line);
		if (!(*count & (*count + 1)))
			lines = checked(reallocarray(lines, 2 * (*count + 1), sizeof(*lines)));
		lines[(*count)++] = checked(strdup(after(line, command)));
	} while ((line = read_line()));
	return lines;
}

static void free_batch(char **lines, size_t count)
{
	while (count)
		free(lines[--count]);
	free(lines);
}

static void print_lock(void *payload, const char *path, bool complete)
{
	(void)payload;
	printf("lock %s\n", path);
	if (complete && helper.check_connectivity)
		puts("connectivity-ok");
}

static void fetch(char *line)
{
	const secvc_fetch_options options = { .size = sizeof(options), .kept = print_lock };
	size_t count;
	char **ids = read_batch(&count, line, "fetch ");

	for (size_t i = 0; i < count; i++)
		*strchrnul(ids[i], ' ') = '\0';
	check(secvc_fetch(the_store(), git_dir(), (const char *const *)ids, count, &options));
	clear_progress();
	putchar('\n');
	free_batch(ids, count);
}

static const char *lease_for(const char *ref)
{
	size_t length = strlen(ref);

	for (size_t i = 0; i < helper.leases.count; i++) {
		const char *lease = helper.leases.items[i];

		if (!strncmp(lease, ref, length) && lease[length] == ':')
			return lease + length + 1;
	}
	return NULL;
}

/* [+]SOURCE:REF, where only the source may hold another colon. */
static secvc_push_update parse_update(char *text)
{
	secvc_push_update update = SECVC_OPTIONS(secvc_push_update);
	char *colon = strrchr(text, ':');

	if (!colon)
		finish(complain("git sent a push that names no ref: %s", text));
	*colon = '\0';
	update.force = *text == '+';
	text += update.force;
	update.source = *text ? text : NULL;
	update.ref = colon + 1;
	update.lease = lease_for(update.ref);
	return update;
}

static void print_result(const char *ref, secvc_push_result result)
{
	/* Down to "needs force", git knows these very words, and gives its usual advice. */
	static const char *const words[] = {
		[SECVC_PUSH_OK] = "",
		[SECVC_PUSH_FORCED] = " forced update",
		[SECVC_PUSH_UP_TO_DATE] = " up to date",
		[SECVC_PUSH_NOT_FAST_FORWARD] = " non-fast forward",
		[SECVC_PUSH_FETCH_FIRST] = " fetch first",
		[SECVC_PUSH_STALE] = " stale info",
		[SECVC_PUSH_TAG_EXISTS] = " already exists",
		[SECVC_PUSH_NEEDS_FORCE] = " needs force",
		[SECVC_PUSH_NOT_COMMIT] = " a branch must name a commit",
		[SECVC_PUSH_BAD_NAME] = " not a valid name for a ref",
		[SECVC_PUSH_CLASH] = " clashes with another ref",
		[SECVC_PUSH_CURRENT_BRANCH] =
			" the current branch is not deleted; name another with -o head=BRANCH",
		[SECVC_PUSH_ATOMIC] = " atomic push failed",
	};

	printf("%s %s%s\n", result <= SECVC_PUSH_UP_TO_DATE ? "ok" : "error", ref, words[result]);
}

static void push(char *line)
{
	size_t count;
	char **lines = read_batch(&count, line, "push ");
	secvc_push_update *updates = checked(calloc(count + 1, sizeof(*updates)));
	const secvc_push_update **pointers = checked(calloc(count + 1, sizeof(void *)));
	secvc_push_result *results = checked(calloc(count + 1, sizeof(*results)));
	int error;

	for (size_t i = 0; i < count; i++) {
		updates[i] = parse_update(lines[i]);
		pointers[i] = &updates[i];
	}
	error = secvc_push(results, the_store(), git_dir(), pointers, count, &helper.push);
	clear_progress();
	exit_status(error);
	for (size_t i = 0; i < count; i++) {
		if (error)
			printf("error %s %s\n", updates[i].ref,
			       error == SECVC_EUNKNOWN ? "outcome unknown" : "not stored");
		else
			print_result(updates[i].ref, results[i]);
	}
	putchar('\n');
	free(results);
	free(pointers);
	free(updates);
	free_batch(lines, count);
}

/* No shell expands a ~ after "secvc::". */
static char *expand_home(const char *location)
{
	const char *home = strncmp(location, "~/", 2) ? NULL : getenv("HOME");
	char *expanded;

	if (asprintf(&expanded, "%s%s", home ? home : "", location + (home ? 1 : 0)) < 0)
		expanded = NULL;
	return checked(expanded);
}

int main(int argc, char **argv)
{
	at_finish(finish_output);
	at_finish(close_at_finish);
	if (argc != 3 || !*argv[2]) {
		complain("git runs this program for a URL such as secvc::/path/to/workspace\n"
		         "usage: git-remote-secvc REMOTE LOCATION");
		finish(EXIT_USAGE);
	}
	helper.location = expand_home(argv[2]);
	for (char *line; (line = read_line());) {
		if (!strcmp(line, "capabilities"))
			puts("fetch\npush\noption\ncheck-connectivity\n");
		else if (after(line, "option "))
			option(after(line, "option "));
		else if (!strcmp(line, "list"))
			list(0);
		else if (!strcmp(line, "list for-push"))
			list(SECVC_LIST_FOR_PUSH);
		else if (after(line, "fetch "))
			fetch(line);
		else if (after(line, "push "))
			push(line);
		else
			refuse_line(line);
	}
	finish(EXIT_SUCCESS);
}
