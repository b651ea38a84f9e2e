#include "git/settings.h"

#include <inttypes.h>

#include "util/file.h"

#define FIRST_LINE "secvc workspace 1"
#define SETTINGS_SIZE_MAX (16U << 20)
#define NODE_ID_DIGITS 16

static const char *after_word(const char *line, const char *word)
{
	return strncmp(line, word, strlen(word)) != 0 ? NULL : line + strlen(word);
}

/* "node ID LOCATION" was named by the user, and "found ID LOCATION" was read from the store. */
static int parse_site(struct store *store, const char *metadir, const char *line)
{
	const char *named = after_word(line, "node "),
		   *rest = named ? named : after_word(line, "found ");
	const char *location;
	char *absolute = NULL;
	int error;

	if (!rest || strspn(rest, "0123456789abcdef") != NODE_ID_DIGITS ||
	    rest[NODE_ID_DIGITS] != ' ')
		return SECVC_ECORRUPT;
	location = rest + NODE_ID_DIGITS + 1;
	if (*location != '/' && !location_is_remote(location)) {
		absolute = mem_printf("%s/%s", metadir, location);
		if (!absolute)
			return SECVC_ENOMEM;
	}
	error = store_add_site(NULL, store, absolute ? absolute : location,
	                       strtoull(rest, NULL, 16), named);
	free(absolute);
	return error && error != SECVC_ENOMEM ? SECVC_ECORRUPT : error;
}

static int parse_line(struct store **store, struct monitor *monitor, const char *metadir,
                      const char *line)
{
	const char *hex = after_word(line, "store ");
	struct store_id id;

	if (*store)
		return parse_site(*store, metadir, line);
	if (!hex || strlen(hex) != 2 * sizeof(id) || !hex_decode(id.bytes, hex, sizeof(id)))
		return SECVC_ECORRUPT;
	return store_new(store, monitor, &id);
}

int settings_parse(struct store **out, struct monitor *monitor, const char *metadir,
                   const uint8_t *text, size_t size)
{
	char *copy = mem_dup(text, size), *rest = copy, *line;
	uint32_t number = 0;
	int error = copy ? 0 : SECVC_ENOMEM;

	*out = NULL;
	if (copy && after_word(copy, "\xef\xbb\xbf"))
		rest += 3;
	while (!error && (line = strsep(&rest, "\n"))) {
		size_t length = strlen(line);

		if (length && line[length - 1] == '\r')
			line[length - 1] = '\0';
		if (number++)
			error = *line ? parse_line(out, monitor, metadir, line) : 0;
		else if (strcmp(line, FIRST_LINE) != 0)
			error = after_word(line, "secvc workspace ")
			                ? fail(SECVC_EUNSUPPORTED,
			                       "the workspace is of a later release: upgrade secvc")
			                : SECVC_ECORRUPT;
	}
	free(copy);
	if (error == SECVC_ECORRUPT || (!error && !*out))
		return fail(SECVC_ECORRUPT,
		            "line %" PRIu32 " of %s/" SETTINGS_FILE
		            " is damaged; 'secvc open DIR --node LOCATION' writes it anew",
		            number, metadir);
	return error;
}

int settings_load(secvc_store *repo)
{
	char *path = mem_printf("%s/" SETTINGS_FILE, repo->metadir);
	struct buf text = { 0 };
	int error = path ? file_load(&text, path, SETTINGS_SIZE_MAX) : SECVC_ENOMEM;

	if (!error)
		error = settings_parse(&repo->store, &repo->monitor, repo->metadir, text.data,
		                       text.size);
	buf_release(&text);
	free(path);
	return error;
}

static void add_site(struct buf *text, const secvc_store *repo, const struct site *site,
                     uint64_t id)
{
	const char *location = site_location(site), *within = after_word(location, repo->metadir);

	buf_printf(text, "%s %016" PRIx64 " %s\n", site->named ? "node" : "found", id,
	           within && *within == '/' ? within + 1 : location);
}

static void add_members(struct buf *text, const secvc_store *repo, const struct roster *roster,
                        const struct roster *except)
{
	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = store_seat(repo->store, &roster->members[i]);

		if (site && !(except && roster_find(except, roster->members[i].id)))
			add_site(text, repo, site, roster->members[i].id);
	}
}

int settings_save(secvc_store *repo)
{
	const struct store *store = repo->store;
	const struct state *state = store->state;
	char *path = mem_printf("%s/" SETTINGS_FILE, repo->metadir);
	char hex[2 * sizeof(struct store_id) + 1] = "";
	struct buf text = { 0 };
	int error;

	hex_encode(hex, store->context.store.bytes, sizeof(struct store_id));
	buf_printf(&text, FIRST_LINE "\nstore %s\n", hex);
	if (state) {
		add_members(&text, repo, &state->manifest.leaving, &state->manifest.roster);
		add_members(&text, repo, &state->manifest.roster, NULL);
	}
	for (size_t i = 0; !state && i < store->site_count; i++)
		add_site(&text, repo, store->sites[i], store->sites[i]->marker.node);
	error = path ? buf_status(&text) : SECVC_ENOMEM;
	if (!error)
		error = file_replace(path, text.data, text.size, true);
	buf_release(&text);
	free(path);
	return error;
}
