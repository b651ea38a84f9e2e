#include "node/xml.h"

#include <expat.h>
#include <limits.h>

struct parse {
	XML_Parser parser;
	const char *root;
	xml_visitor visit;
	void *payload;
	struct buf path, text;
	int error;
};

static int malformed(const struct parse *parse)
{
	return fail(SECVC_EIO, "the reply is not a %s: is the endpoint an S3 server?", parse->root);
}

static void stop_if(struct parse *parse, int error)
{
	if (!error)
		return;
	parse->error = error;
	XML_StopParser(parse->parser, XML_FALSE);
}

/* Expat may call a handler or two after it was stopped, so each begins by looking. */
static void on_start(void *payload, const char *name, const char **attributes)
{
	struct parse *parse = payload;

	(void)attributes;
	if (parse->error)
		return;
	if (!parse->path.size && strcmp(name, parse->root) != 0) {
		stop_if(parse, malformed(parse));
		return;
	}
	if (parse->path.size)
		buf_add_byte(&parse->path, '/');
	buf_add_text(&parse->path, name);
	parse->text.size = 0;
	stop_if(parse, buf_status(&parse->path));
}

static void on_text(void *payload, const char *text, int length)
{
	buf_add(&((struct parse *)payload)->text, text, (size_t)length);
}

static void on_end(void *payload, const char *name)
{
	struct parse *parse = payload;
	const char *path = buf_text(&parse->path), *text = buf_text(&parse->text);

	if (parse->error)
		return;
	if (parse->path.failed || parse->text.failed)
		stop_if(parse, fail_memory());
	else
		stop_if(parse, parse->visit(parse->payload, path, text));
	parse->path.size -= MIN(parse->path.size, strlen(name) + 1);
	parse->text.size = 0;
}

static void on_doctype(void *payload, const char *name, const char *system, const char *public,
                       int has_subset)
{
	(void)name;
	(void)system;
	(void)public;
	(void)has_subset;
	stop_if(payload, malformed(payload));
}

static void *resize(void *old, size_t size)
{
	return mem_realloc(old, 1, size);
}

int xml_parse(const struct buf *document, const char *root, xml_visitor visit, void *payload)
{
	static const XML_Memory_Handling_Suite memory = { mem_alloc, resize, free };
	struct parse parse = { .root = root, .visit = visit, .payload = payload };
	struct cursor rest = cursor_over(document->data, document->size);

	/* A server that is slow to reply sends blanks to keep the connection alive. */
	while (rest.left && *rest.at <= ' ')
		cursor_take(&rest, 1);
	if (!rest.left || rest.left > INT_MAX)
		return malformed(&parse);
	parse.parser = XML_ParserCreate_MM(NULL, &memory, NULL);
	if (!parse.parser)
		return fail_memory();
	XML_SetUserData(parse.parser, &parse);
	XML_SetElementHandler(parse.parser, on_start, on_end);
	XML_SetCharacterDataHandler(parse.parser, on_text);
	XML_SetStartDoctypeDeclHandler(parse.parser, on_doctype);
	if (!XML_Parse(parse.parser, (const char *)rest.at, (int)rest.left, XML_TRUE) &&
	    !parse.error)
		parse.error = XML_GetErrorCode(parse.parser) == XML_ERROR_NO_MEMORY
		                      ? fail_memory()
		                      : malformed(&parse);
	XML_ParserFree(parse.parser);
	buf_release(&parse.path);
	buf_release(&parse.text);
	return parse.error;
}

void xml_add_element(struct buf *out, const char *name, const char *text)
{
	buf_printf(out, "<%s>", name);
	for (; *text; text++) {
		if (*text == '&')
			buf_add_text(out, "&amp;");
		else if (*text == '<')
			buf_add_text(out, "&lt;");
		else if (*text == '>')
			buf_add_text(out, "&gt;");
		else
			buf_add_byte(out, (uint8_t)*text);
	}
	buf_printf(out, "</%s>", name);
}
