#ifndef SECVC_HISTORY_H
#define SECVC_HISTORY_H

#include "store.h"

#endif
