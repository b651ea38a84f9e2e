#ifndef CMD_STATS_H
#define CMD_STATS_H

#include "cmd.h"

/*
 * Write the report to the page `path`, or as text if it is NULL, and return an exit status. Unless
 * `every_version` is set, text shows only some of a long history.
 */
int stats_page(const char *path, const secvc_stats_report *report, bool every_version);

#endif
