/* Naming what a salvaged git repository lacks, by a walk that goes on past every hole. */
#ifndef SECVC_GIT_MISSING_H
#define SECVC_GIT_MISSING_H

#include "git/transfer/gitobjects.h"
#include "secvc/transfer.h"
#include "store/refs.h"

/* Tell options->lost, once each, of what `refs` lead to and `objects` lacks, and count those. */
int missing_report(size_t *count, struct gitobjects *objects, const struct refs *refs,
                   const secvc_export_options *options);

#endif
