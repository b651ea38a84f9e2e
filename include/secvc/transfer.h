#ifndef SECVC_TRANSFER_H
#define SECVC_TRANSFER_H

#include "store.h"

#endif
