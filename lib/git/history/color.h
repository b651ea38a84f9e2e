/* Colours in git's words, such as "bold red", "ul 208 black" or "#ff8800". */
#ifndef SECVC_GIT_COLOR_H
#define SECVC_GIT_COLOR_H

#include "git/display.h"

/* Append the escape sequence, whether or not `out` is coloured. */
int color_write(struct text *out, struct span words);

#endif
