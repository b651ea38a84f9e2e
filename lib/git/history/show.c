/* Git objects one by one: show and cat. */
#include "git/history/log.h"
#include "git/revision.h"

static int show_tree(struct log *log, const struct content *tree, const char *name)
{
	struct cursor entries = cursor_over(tree->data, tree->size);
	struct printer *printer = &log->printer;
	struct tree_entry entry;
	int result;

	text_repeat(&printer->out, '\n', log->pretty.started);
	log->pretty.started = true;
	printer_line(printer, COLOR_COMMIT, "tree %s", name);
	printer_blank_line(printer);
	while ((result = tree_next(&entry, &entries)) > 0)
		printer_line(printer, NULL, "%s%s", entry.name, entry.mode == MODE_TREE ? "/" : "");
	return result;
}

/* A tag is followed by what it points at. */
static int show_tip(struct log *log, const struct tip *tip)
{
	struct oid id = tip->id, end = id;
	struct content content;
	enum type target;
	/* This also proves that the tags come to an end. */
	int error = object_peel(&end, log->printer.repo, TYPE_NONE);

	for (bool done = false; !error && !done; free(content.data)) {
		error = object_read(&content, log->printer.repo, &id, 0);
		if (error)
			break;
		done = content.type != TYPE_TAG;
		if (content.type == TYPE_COMMIT) {
			error = log_write_commit(log, &id);
		} else if (content.type == TYPE_TREE) {
			error = show_tree(log, &content, tip->word);
		} else if (content.type == TYPE_BLOB) {
			error = printer_stream(&log->printer, &id);
		} else {
			pretty_tag(&log->pretty, &content);
			error = tag_parse(&id, &target, content.data, content.size);
		}
	}
	return error;
}

static int show_all(struct log *log)
{
	bool walks = log->query.limit;
	int error = 0;

	log->printer.style.flags |= SECVC_STYLE_COMBINED;
	for (size_t i = 0; i < log->range.count; i++)
		walks = walks || log->range.tips[i].excluded;
	if (walks)
		return log_write_range(log);
	if (log->printer.graph)
		return fail(SECVC_EINVAL, "a graph needs a range of commits");
	for (size_t i = 0; !error && i < log->range.count; i++)
		error = show_tip(log, &log->range.tips[i]);
	return error;
}

int secvc_show(secvc_store *store, const secvc_query *query, const secvc_style *style,
               secvc_sink sink, void *payload)
{
	struct log log;
	int error = log_init(&log, store, query, style, SECVC_CHANGES_PATCH, sink, payload);

	return log_finish(&log, error ? error : show_all(&log));
}

/* A tag may point at a blob too. */
static int cat(struct printer *printer, const char *name)
{
	struct oid id;
	int error = revision_resolve(&id, printer->repo, name);

	if (error)
		return error;
	error = object_peel(&id, printer->repo, TYPE_BLOB);
	if (error == SECVC_EINVAL && strchr(name, ':'))
		return fail(error, "'%s' is not a file; 'secvc show' lists a directory", name);
	if (error == SECVC_EINVAL)
		return fail(error, "'%s' is not a file; name one as '%s:PATH'", name, name);
	return error ? error : printer_stream(printer, &id);
}

int secvc_cat(secvc_store *store, const char *name, const secvc_style *style, secvc_sink sink,
              void *payload)
{
	struct printer printer;
	int error = printer_init(&printer, store, style, sink, payload);

	return printer_finish(&printer, error ? error : cat(&printer, name));
}
