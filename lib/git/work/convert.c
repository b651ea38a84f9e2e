#include "git/work/convert.h"

#include <stdio.h>
#include <strings.h>

#include "git/work/stages.h"

enum {
	TEXT,
	CRLF,
	EOL,
	IDENT,
	ENCODING,
	FILTER,
	ATTRIBUTE_COUNT
};

static const char *const attribute_names[ATTRIBUTE_COUNT] = {
	"text", "crlf", "eol", "ident", "working-tree-encoding", "filter"
};

static bool is_word(const char *value, const char *word)
{
	return value && !strcmp(value, word);
}

/* The value, unless the attribute is only set or unset. */
static const char *named(const char *value)
{
	return value && *value && value != attribute_set && value != attribute_unset ? value : NULL;
}

static bool says_whether_text(const char *value)
{
	return value == attribute_set || value == attribute_unset || is_word(value, "auto") ||
	       is_word(value, "input");
}

static void choose_line_ends(struct conversion *out, const struct gitconfig *config,
                             const char *const *values)
{
	const char *text = values[says_whether_text(values[TEXT]) ? TEXT : CRLF];
	bool eol_given = is_word(values[EOL], "lf") || is_word(values[EOL], "crlf");
	bool always_crlf = gitconfig_bool(config, "core.autocrlf", false);
	bool automatic = always_crlf || gitconfig_is(config, "core.autocrlf", "input");

	if (text == attribute_unset)
		out->text = TEXT_NEVER;
	else if (is_word(text, "auto"))
		out->text = TEXT_AUTO;
	else if (eol_given || says_whether_text(text))
		out->text = TEXT_ALWAYS;
	else
		out->text = automatic ? TEXT_AUTO : TEXT_NEVER;
	if (eol_given)
		out->crlf = is_word(values[EOL], "crlf");
	else if (!is_word(text, "input"))
		out->crlf = automatic ? always_crlf : gitconfig_is(config, "core.eol", "crlf");
	out->crlf = out->crlf && out->text != TEXT_NEVER;
}

/* What filter.DRIVER.`key` is set to, or NULL if that is nothing. */
static const char *driver_setting(const struct gitconfig *config, const char *driver,
                                  const char *key)
{
	char name[4096];
	const char *value;

	snprintf(name, sizeof(name), "filter.%s.%s", driver, key);
	if (!strcmp(key, "required"))
		return gitconfig_bool(config, name, false) ? "true" : NULL;
	value = gitconfig_text(config, name);
	return value && *value ? value : NULL;
}

int conversion_for(struct conversion *out, const struct converter *converter, const char *path)
{
	const struct gitconfig *config = converter->config;
	const char *values[ATTRIBUTE_COUNT], *encoding, *driver;
	int error = attributes_get(values, converter->attributes, path, attribute_names,
	                           ATTRIBUTE_COUNT);

	*out = (struct conversion){ 0 };
	if (error)
		return error;
	if (values[ENCODING] == attribute_set)
		return fail(SECVC_EINVAL, "the working-tree-encoding of %s names no encoding",
		            path);
	choose_line_ends(out, config, values);
	out->ident = values[IDENT] == attribute_set;
	encoding = named(values[ENCODING]);
	if (encoding && strcasecmp(encoding, "UTF-8") != 0 && strcasecmp(encoding, "UTF8") != 0)
		out->encoding = encoding;
	driver = named(values[FILTER]);
	if (driver && driver_setting(config, driver, "process"))
		return fail(SECVC_EUNSUPPORTED,
		            "%s needs the filter '%s', which is a long-running process, and secvc "
		            "runs only clean and smudge commands\n"
		            "To take such files as they are, put '* -filter' in "
		            ".secvc/info/attributes",
		            path, driver);
	if (driver &&
	    (driver_setting(config, driver, "clean") || driver_setting(config, driver, "smudge") ||
	     driver_setting(config, driver, "required")))
		out->filter = driver;
	return 0;
}

bool converts_to_store(const struct conversion *conversion)
{
	return conversion->text != TEXT_NEVER || converts_to_workspace(conversion);
}

bool converts_to_workspace(const struct conversion *conversion)
{
	return conversion->crlf || conversion->ident || conversion->encoding || conversion->filter;
}

/* End a stage: if it went well, what it made takes the place of `data`. */
static int advance(struct tape *data, struct tape *made, int error)
{
	if (!error) {
		tape_release(data);
		*data = *made;
		*made = tape_new(data->name, data->scratch);
	}
	tape_release(made);
	return error;
}

/* Where git only complains that a stage failed, and goes on without it. */
static int tolerate(const struct converter *converter, int error)
{
	if (error != SECVC_EINVAL)
		return error;
	monitor_warn(&converter->repo->monitor, "%s", secvc_error());
	return 0;
}

static int run_filter(struct tape *data, const struct converter *converter, const char *driver,
                      const char *direction)
{
	const char *command = driver_setting(converter->config, driver, direction);
	bool required = driver_setting(converter->config, driver, "required") != NULL;
	struct tape made = tape_new(data->name, data->scratch);
	int error;

	if (!command && !required)
		return 0;
	if (command)
		error = advance(data, &made, driver_run(&made, data, command, converter->top));
	else
		error = fail(SECVC_EINVAL, "it is required, and has no %s command", direction);
	if (error)
		error_prefix("cannot pass %s through the filter '%s'", data->name, driver);
	return required ? error : tolerate(converter, error);
}

static int take_census(struct text_census *out, struct tape *data, enum text_kind kind)
{
	int result;

	*out = (struct text_census){ .text_only = kind == TEXT_AUTO };
	result = tape_send(data, census_sink, out);
	return result == CENSUS_ENDED ? 0 : result;
}

/* Whether a checkout puts CRs into such a blob. */
static bool gains_crs(const struct conversion *conversion, const struct text_census *blob)
{
	return conversion->crlf && blob->lf > blob->crlf &&
	       (conversion->text == TEXT_ALWAYS || (!blob->cr && !census_is_binary(blob)));
}

/* 1 if a stored blob is text with CRLFs, which an automatic conversion then leaves alone. */
static int stored_with_crlf(secvc_store *repo, const struct oid *id)
{
	struct text_census census = { .text_only = true };
	int result = repo_stream(repo, id, census_sink, &census);

	return result < 0 ? result : census.crlf && !census_is_binary(&census);
}

/* core.safecrlf: refuse a file that a checkout would not give back. */
static int check_round_trip(const struct conversion *conversion, const struct text_census *file,
                            bool stripped, const char *path)
{
	struct text_census blob = *file;
	bool restored;

	if (stripped) {
		blob.cr -= blob.crlf;
		blob.crlf = 0;
	}
	restored = gains_crs(conversion, &blob);
	if (restored ? file->lf == file->crlf : !stripped)
		return 0;
	return fail(SECVC_EINVAL, "%s would be replaced by %s in %s, which core.safecrlf forbids",
	            restored ? "LF" : "CRLF", restored ? "CRLF" : "LF", path);
}

static int store_line_ends(struct tape *data, const struct converter *converter,
                           const struct conversion *conversion, const struct oid *previous,
                           bool to_keep)
{
	struct tape made = tape_new(data->name, data->scratch);
	bool automatic = conversion->text == TEXT_AUTO, strip;
	struct text_census census;
	int error = take_census(&census, data, conversion->text);

	if (error || (automatic && census_is_binary(&census)))
		return error;
	strip = census.crlf > 0;
	if (strip && automatic && previous) {
		int kept = stored_with_crlf(converter->repo, previous);

		if (kept < 0)
			return kept;
		strip = !kept;
	}
	if (to_keep && gitconfig_bool(converter->config, "core.safecrlf", false))
		error = check_round_trip(conversion, &census, strip, data->name);
	return error || !strip ? error : advance(data, &made, crlf_to_lf(&made, data));
}

int convert_to_store(struct tape *data, const struct converter *converter,
                     const struct conversion *conversion, const struct oid *previous, bool to_keep)
{
	struct tape made = tape_new(data->name, data->scratch);
	int error = 0;

	if (conversion->filter)
		error = run_filter(data, converter, conversion->filter, "clean");
	if (!error && conversion->encoding && data->size) {
		error = advance(data, &made, encoding_decode(&made, data, conversion->encoding));
		if (!to_keep)
			error = tolerate(converter, error);
	}
	if (!error && conversion->text != TEXT_NEVER)
		error = store_line_ends(data, converter, conversion, previous, to_keep);
	if (!error && conversion->ident)
		error = advance(data, &made, ident_rewrite(&made, data, NULL));
	return error;
}

int convert_to_workspace(struct tape *data, const struct converter *converter,
                         const struct conversion *conversion, const struct oid *id)
{
	struct tape made = tape_new(data->name, data->scratch);
	struct text_census census = { 0 };
	int error = 0;

	if (conversion->ident)
		error = advance(data, &made, ident_rewrite(&made, data, id));
	if (!error && conversion->crlf)
		error = take_census(&census, data, conversion->text);
	if (!error && gains_crs(conversion, &census))
		error = advance(data, &made, lf_to_crlf(&made, data));
	if (!error && conversion->encoding && data->size) {
		error = advance(data, &made, encoding_encode(&made, data, conversion->encoding));
		error = tolerate(converter, error);
	}
	if (!error && conversion->filter)
		error = run_filter(data, converter, conversion->filter, "smudge");
	return error;
}
