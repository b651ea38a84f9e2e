#ifndef SECVC_WORKSPACE_H
#define SECVC_WORKSPACE_H

#include "store.h"

#endif
