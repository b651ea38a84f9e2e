#ifndef SECVC_ANALYSIS_H
#define SECVC_ANALYSIS_H

#include "store.h"

#endif
