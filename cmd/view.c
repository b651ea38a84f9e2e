#include "view.h"

#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

void option_bits(const struct option_spec *option, const char *value)
{
	const struct bits *bits = option->target;

	(void)value;
	*bits->word |= bits->mask;
}

static int32_t number_of(const struct option_spec *option, const char *value)
{
	const char *rest = value;
	uint64_t number;

	if (!scan_number(&number, &rest, INT32_MAX) || *rest)
		bad_value(option, value, "a whole number");
	return (int32_t)number;
}

static int32_t number_or_none(const struct option_spec *option, const char *value)
{
	int32_t number = number_of(option, value);

	return number ? number : SECVC_NONE;
}

void view_limit(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	args->query.limit = number_or_none(option, value);
}

void view_context(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	args->style.context = number_or_none(option, value);
	args->style.changes |= SECVC_CHANGES_PATCH;
}

void view_stat(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	args->style.changes |= SECVC_CHANGES_STAT;
	if (value)
		args->style.width = (uint32_t)number_of(option, value);
}

void view_abbrev(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	if (!option->value_name)
		args->style.id_digits = UINT32_MAX;
	else
		args->style.id_digits = value ? (uint32_t)number_of(option, value) : 0;
}

void view_renames(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	(void)value;
	args->style.flags &= ~(uint32_t)SECVC_STYLE_NO_RENAMES;
}

void view_format(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	args->style.format = value ? value : "medium";
}

void view_oneline(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;

	(void)value;
	args->style.format = "oneline";
	args->style.flags |= SECVC_STYLE_SHORT_IDS;
}

void view_decorate(const struct option_spec *option, const char *value)
{
	struct view_args *args = option->target;
	const char *how = value ? value : (option->value_name ? "short" : "no");

	args->style.flags &= ~(uint32_t)(SECVC_STYLE_DECORATE | SECVC_STYLE_FULL_REFS);
	args->decoration_chosen = strcmp(how, "auto") != 0;
	if (strcmp(how, "short") == 0)
		args->style.flags |= SECVC_STYLE_DECORATE;
	else if (strcmp(how, "full") == 0)
		args->style.flags |= SECVC_STYLE_DECORATE | SECVC_STYLE_FULL_REFS;
	else if (args->decoration_chosen && strcmp(how, "no") != 0)
		bad_value(option, how, "short, full, auto or no");
}

/* 0 if it is not known. */
static uint32_t terminal_width(void)
{
	const char *columns = getenv("COLUMNS");
	struct winsize window;
	uint64_t width;

	if (columns && scan_number(&width, &columns, INT32_MAX) && width)
		return (uint32_t)width;
	return ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 ? window.ws_col : 0;
}

int run_view(view_function *view, struct view_args *args, struct operands operands)
{
	secvc_query *query = &args->query;
	secvc_style *style = &args->style;
	secvc_store *store;
	int error = open_store(&store, 0);

	if (error)
		return error;
	query->revisions = operands.items;
	query->revision_count = operands.before_dashes;
	query->paths = operands.items + operands.before_dashes;
	query->path_count = operands.count - operands.before_dashes;
	if (!operands.dashes)
		query->flags |= SECVC_QUERY_GUESS_PATHS;
	if (!style->width)
		style->width = terminal_width();
	if (use_color())
		style->flags |= SECVC_STYLE_COLOR;
	if (stdout_is_terminal())
		style->flags |= SECVC_STYLE_TERMINAL;
	if (stdout_is_terminal() && !args->decoration_chosen)
		style->flags |= SECVC_STYLE_DECORATE;
	start_pager();
	return view(store, query, style, stdout_sink, NULL);
}
