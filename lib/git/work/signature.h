/* The text of a new commit or tag: who made it, when and why, byte for byte as git writes it. */
#ifndef SECVC_GIT_SIGNATURE_H
#define SECVC_GIT_SIGNATURE_H

#include "git/calendar.h"
#include "git/gitconfig.h"

enum role {
	ROLE_AUTHOR,
	ROLE_COMMITTER
};

/* Append "Name <email> time zone". Where git would guess a name or an address, this fails. */
int signature_add(struct buf *out, const struct gitconfig *config, enum role role, int64_t now);

/* Read a date in one of the forms that GIT_AUTHOR_DATE takes. With no zone, it is local. */
bool signature_parse_date(struct moment *out, const char *text);

/*
 * Append `message` without the spaces at the ends of its lines, and with no more than one empty
 * line in a row and none at either end. Lines that begin with `comment` go too, unless that is 0.
 */
void message_tidy(struct buf *out, const char *message, char comment);
/* What begins a comment in a message. */
char message_comment_mark(const struct gitconfig *config);

/* Append `text`, taking each byte that is not UTF-8 for Latin-1. False if there was one. */
bool utf8_mend(struct buf *out, const uint8_t *text, size_t size);

#endif
