#include "page.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "report.h"

#define TABLE_COLUMNS 16

static const char style[] =
	":root{color-scheme:light dark;--ink:#1c2128;--soft:#57606a;--rule:#d8dee4;--paper:#fff}\n"
	"@media(prefers-color-scheme:dark){"
	":root{--ink:#e6edf3;--soft:#9ba7b4;--rule:#30363d;--paper:#0d1117}}\n"
	"body{font:16px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
	"max-width:1080px;margin:2em auto;padding:0 1em}\n"
	"h2{margin-top:2em;border-bottom:1px solid var(--rule)}\n"
	"h1,h2,p,figcaption,td:last-child{overflow-wrap:anywhere}\n"
	"p{color:var(--soft);max-width:48em}\n"
	".table{overflow:auto;max-height:28em;margin:1em 0}\n"
	"table{border-collapse:collapse;font-variant-numeric:tabular-nums}\n"
	"th,td{padding:.25em .7em;border-bottom:1px solid var(--rule);text-align:left}\n"
	"th{position:sticky;top:0;background:var(--paper)}\n"
	"td{unicode-bidi:isolate;min-width:4em}\n"
	"th,td.r{white-space:nowrap}.r{text-align:right}\n"
	"figure{display:inline-block;vertical-align:top;width:520px;max-width:100%;"
	"margin:1em 14px 1em 0}\n"
	"figcaption{font-weight:600}\n"
	"svg{width:100%;font-size:13px;fill:var(--ink)}\n"
	".grid{stroke:var(--rule)}.axis{stroke:var(--soft)}\n"
	".line{fill:none;stroke:currentColor;stroke-width:2}.mark{fill:currentColor}\n"
	".s0{color:#0072b2}.s1{color:#d55e00;stroke-dasharray:8 4}\n"
	".s2{color:#009e73;stroke-dasharray:2 4}.s3{color:#cc79a7;stroke-dasharray:10 4 2 4}\n"
	".s4{color:#b08800;stroke-dasharray:4 8}\n";

/* `text` with control characters and stray bytes made visible. The caller frees it. */
static char *visible(const char *text)
{
	char *result = NULL;
	size_t size;
	FILE *out = checked(open_memstream(&result, &size));

	put_visible(out, text);
	fclose(out);
	return checked(result);
}

static __attribute__((format(printf, 1, 0))) char *formatted(const char *format, va_list args)
{
	char *text;

	return checked(vasprintf(&text, format, args) < 0 ? NULL : text);
}

void put_html(FILE *out, const char *text)
{
	char *shown = visible(text);

	for (const char *at = shown; *at; at++) {
		if (strchr("<>&\"'", *at))
			fprintf(out, "&#%d;", *at);
		else
			putc(*at, out);
	}
	free(shown);
}

static void put_element(struct page *page, const char *tag, const char *text)
{
	fprintf(page->out, "<%s>", tag);
	put_html(page->out, text);
	fprintf(page->out, "</%s>\n", tag);
}

int page_open(struct page *page, const char *path, const char *title)
{
	*page = (struct page){ .out = path ? fopen(path, "we") : stdout, .path = path };
	if (!page->out)
		return complain("cannot write '%s': %s", path, strerror(errno));
	if (!path) {
		put_visible(stdout, title);
		putchar('\n');
		return 0;
	}
	fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
	      "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
	      "<meta http-equiv=\"Content-Security-Policy\""
	      " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
	      page->out);
	put_element(page, "title", title);
	fprintf(page->out, "<style>\n%s</style>\n</head>\n<body>\n", style);
	put_element(page, "h1", title);
	return 0;
}

int page_close(struct page *page)
{
	bool failed;

	if (!page->path)
		return 0;
	fputs("</body>\n</html>\n", page->out);
	failed = ferror(page->out);
	if (fclose(page->out) || failed)
		return complain("cannot write '%s': %s", page->path, strerror(errno));
	return 0;
}

/* Show `text` and free it. */
static void put_block(struct page *page, const char *tag, const char *lead, char *text)
{
	if (page->path) {
		put_element(page, tag, text);
	} else {
		fputs(lead, page->out);
		put_visible(page->out, text);
		putc('\n', page->out);
	}
	free(text);
}

void page_heading(struct page *page, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	put_block(page, "h2", "\n", formatted(format, args));
	va_end(args);
}

void page_note(struct page *page, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	put_block(page, "p", "  ", formatted(format, args));
	va_end(args);
}

void table_add(struct table *table, const char *format, ...)
{
	va_list args;

	/* The array is full whenever the count is a power of two. */
	if (!(table->count & (table->count - 1)))
		table->cells =
			checked(reallocarray(table->cells, 2 * table->count + 1, sizeof(char *)));
	va_start(args, format);
	table->cells[table->count++] = formatted(format, args);
	va_end(args);
}

void table_add_names(struct table *table, const char *names)
{
	do {
		size_t length = strcspn(names, "|");

		table_add(table, "%.*s", (int)length, names);
		names += length;
	} while (*names++);
}

static void put_html_table(FILE *out, const struct table *table, size_t columns)
{
	fputs("<div class=\"table\"><table>\n", out);
	for (size_t i = 0; i < table->count; i++) {
		const char *tag = i / columns ? "td" : "th";

		fprintf(out, "%s<%s%s>", i % columns ? "" : "<tr>", tag,
		        table->align[i % columns] == 'r' ? " class=\"r\"" : "");
		put_html(out, table->cells[i]);
		fprintf(out, "</%s>%s", tag, (i + 1) % columns ? "" : "</tr>\n");
	}
	fputs("</table></div>\n", out);
}

static int characters(const char *text)
{
	int count = 0;

	for (; *text; text++)
		count += (*text & 0xc0) != 0x80;
	return count;
}

static void put_text_table(FILE *out, struct table *table, size_t columns)
{
	int widths[TABLE_COLUMNS] = { 0 }, owed = 0;

	for (size_t i = 0; i < table->count; i++) {
		char *shown = visible(table->cells[i]);

		free(table->cells[i]);
		table->cells[i] = shown;
		if (widths[i % columns] < characters(shown))
			widths[i % columns] = characters(shown);
	}
	for (size_t i = 0; i < table->count; i++) {
		int spare = widths[i % columns] - characters(table->cells[i]);
		int before = table->align[i % columns] == 'r' ? spare : 0;

		owed += 2 + before;
		if (*table->cells[i]) {
			fprintf(out, "%*s%s", owed, "", table->cells[i]);
			owed = 0;
		}
		owed += spare - before;
		if ((i + 1) % columns == 0) {
			putc('\n', out);
			owed = 0;
		}
	}
}

void page_table(struct page *page, struct table *table)
{
	size_t columns = strlen(table->align);

	assert(columns && columns <= TABLE_COLUMNS);
	if (page->path)
		put_html_table(page->out, table, columns);
	else
		put_text_table(page->out, table, columns);
	for (size_t i = 0; i < table->count; i++)
		free(table->cells[i]);
	free(table->cells);
}
