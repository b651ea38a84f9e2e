/*
 * libsecvc keeps a git history on n nodes so that any k of them give all of it back.
 *
 * Include this header alone. secvc/base.h states the conventions that every call follows.
 */
#ifndef SECVC_H
#define SECVC_H

#include "secvc/analysis.h"
#include "secvc/base.h"
#include "secvc/care.h"
#include "secvc/history.h"
#include "secvc/store.h"
#include "secvc/transfer.h"
#include "secvc/workspace.h"

#endif
