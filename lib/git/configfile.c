#include "git/configfile.h"

#include "git/display.h"

#define BLANKS " \t\r"

static bool at_line_end(const char *at)
{
	return !*at || *at == '\n' || (at[0] == '\r' && at[1] == '\n');
}

static void take_word(struct configfile *file, const char *others)
{
	for (; is_letter(*file->at) || is_digit(*file->at) ||
	       (*file->at && strchr(others, *file->at));
	     file->at++)
		buf_add_byte(&file->name,
		             (uint8_t)(is_letter(*file->at) ? *file->at | 0x20 : *file->at));
}

static bool take_subsection(struct configfile *file)
{
	file->at += strspn(file->at, BLANKS);
	if (!skip_start(&file->at, "\""))
		return false;
	buf_add_byte(&file->name, '.');
	while (!skip_start(&file->at, "\"")) {
		skip_start(&file->at, "\\");
		if (at_line_end(file->at))
			return false;
		buf_add_byte(&file->name, (uint8_t)*file->at++);
	}
	return true;
}

static bool take_section(struct configfile *file)
{
	file->name.size = 0;
	take_word(file, "-.");
	if (*file->at != ']' && !take_subsection(file))
		return false;
	buf_add_byte(&file->name, '.');
	file->section_length = file->name.size;
	return skip_start(&file->at, "]");
}

static bool take_escape(struct configfile *file)
{
	static const char letters[] = "ntb\\\"", bytes[] = "\n\t\b\\\"";
	const char *letter;

	if (!*file->at || skip_start(&file->at, "\n") || skip_start(&file->at, "\r\n"))
		return true;
	letter = strchr(letters, *file->at++);
	if (letter)
		buf_add_byte(&file->value, (uint8_t)bytes[letter - letters]);
	return letter != NULL;
}

/* Outside quotes, blanks count only between other bytes. */
static bool take_value(struct configfile *file)
{
	bool quoted = false;
	size_t blanks = 0;

	while (!at_line_end(file->at) && (quoted || !strchr("#;", *file->at))) {
		char byte = *file->at++;

		if (!quoted && is_space(byte)) {
			blanks += file->value.size > 0;
			continue;
		}
		for (; blanks; blanks--)
			buf_add_byte(&file->value, ' ');
		if (byte == '"')
			quoted = !quoted;
		else if (byte != '\\')
			buf_add_byte(&file->value, (uint8_t)byte);
		else if (!take_escape(file))
			return false;
	}
	return !quoted;
}

static bool take_setting(struct configfile *file)
{
	if (!is_letter(*file->at))
		return false;
	file->name.size = MIN(file->name.size, file->section_length);
	file->value.size = 0;
	take_word(file, "-");
	file->at += strspn(file->at, BLANKS);
	file->has_value = skip_start(&file->at, "=");
	return file->has_value ? take_value(file)
	                       : at_line_end(file->at) || strchr("#;", *file->at);
}

int configfile_next(struct configfile *file)
{
	for (;;) {
		file->at += strspn(file->at, BLANKS "\n");
		if (!*file->at)
			return 0;
		if (*file->at == '#' || *file->at == ';')
			file->at += strcspn(file->at, "\n");
		else if (!skip_start(&file->at, "["))
			break;
		else if (!take_section(file))
			return fail(SECVC_EINVAL, "it is no [section]");
	}
	if (!take_setting(file))
		return fail(SECVC_EINVAL, "it is no setting of the form name = value");
	buf_text(&file->name);
	buf_text(&file->value);
	return file->name.failed || file->value.failed ? SECVC_ENOMEM : 1;
}

void configfile_release(struct configfile *file)
{
	buf_release(&file->name);
	buf_release(&file->value);
}
