/* The kinds of node, for node_open(), which fills in `location` and `monitor` afterwards. */
#ifndef SECVC_NODE_KINDS_H
#define SECVC_NODE_KINDS_H

#include "node/node.h"

int directory_node_open(struct node **out);
int s3_node_open(struct node **out, const char *location, const struct node_context *context);

#endif
