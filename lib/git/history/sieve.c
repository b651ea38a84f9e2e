#include "git/history/sieve.h"

static int compile_one(regex_t *out, struct span line, int flags)
{
	char reason[128], *pattern = mem_dup(line.data, line.size);
	int error = pattern ? 0 : SECVC_ENOMEM, code = pattern ? regcomp(out, pattern, flags) : 0;

	if (code) {
		regerror(code, out, reason, sizeof(reason));
		error = fail(SECVC_EINVAL, "'%s' is no regular expression: %s", pattern, reason);
	}
	free(pattern);
	return error;
}

static int compile(struct patterns *out, const char *lines, int flags)
{
	size_t count = 1;

	if (!lines)
		return 0;
	for (const char *at = lines; *at; at++)
		count += *at == '\n';
	out->items = mem_zalloc(count, sizeof(*out->items));
	if (!out->items)
		return SECVC_ENOMEM;
	for (; out->count < count; out->count++) {
		struct span line = { lines, strcspn(lines, "\n") };
		int error = compile_one(&out->items[out->count], line, flags);

		if (error)
			return error;
		lines += line.size + 1;
	}
	return 0;
}

int sieve_init(struct sieve *out, const secvc_query *query, const struct mailmap *mailmap)
{
	int error, flags = REG_NOSUB | REG_NEWLINE;

	if (query->flags & SECVC_QUERY_IGNORE_CASE)
		flags |= REG_ICASE;
	if (query->flags & SECVC_QUERY_EXTENDED_REGEX)
		flags |= REG_EXTENDED;
	*out = (struct sieve){ .mailmap = mailmap };
	error = compile(&out->author, query->author, flags);
	if (!error)
		error = compile(&out->committer, query->committer, flags);
	return error ? error : compile(&out->body, query->message, flags);
}

static bool any_matches(const struct patterns *patterns, const char *text)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (!regexec(&patterns->items[i], text, 0, NULL, 0))
			return true;
	return !patterns->count;
}

static bool person_passes(struct sieve *sieve, const struct patterns *patterns, const char *role)
{
	struct buf *text = &sieve->person;
	struct person person;
	struct span value;

	if (!patterns->count)
		return true;
	value = header_find(sieve->message.headers, role);
	text->size = 0;
	if (person_parse(&person, value)) {
		mailmap_apply(sieve->mailmap, &person);
		buf_add(text, person.name.data, person.name.size);
		buf_add_text(text, " <");
		buf_add(text, person.email.data, person.email.size);
		buf_add_byte(text, '>');
	} else {
		buf_add(text, value.data, value.size);
	}
	return any_matches(patterns, buf_text(text));
}

int sieve_passes(struct sieve *sieve, const char *commit)
{
	bool passes;
	int error;

	if (!sieve->author.count && !sieve->committer.count && !sieve->body.count)
		return 1;
	error = message_parse(&sieve->message, commit);
	if (error)
		return error;
	passes = person_passes(sieve, &sieve->author, "author") &&
	         person_passes(sieve, &sieve->committer, "committer") &&
	         any_matches(&sieve->body, sieve->message.body.data);
	return sieve->person.failed ? buf_status(&sieve->person) : passes;
}

static void release_patterns(struct patterns *patterns)
{
	for (size_t i = 0; i < patterns->count; i++)
		regfree(&patterns->items[i]);
	free(patterns->items);
}

void sieve_release(struct sieve *sieve)
{
	release_patterns(&sieve->author);
	release_patterns(&sieve->committer);
	release_patterns(&sieve->body);
	message_release(&sieve->message);
	buf_release(&sieve->person);
}
