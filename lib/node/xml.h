/* The XML that S3 speaks: elements and text, with no attributes that matter and no DTD. */
#ifndef SECVC_NODE_XML_H
#define SECVC_NODE_XML_H

#include "util/buf.h"

/*
 * Called as each element ends, with a path such as "Error/Code", and with its text if it has no
 * children. Any result but 0 stops the parse, which returns it.
 */
typedef int (*xml_visitor)(void *payload, const char *path, const char *text);

/* SECVC_EIO unless `document` is whole, well formed and has the element `root` at its top. */
int xml_parse(const struct buf *document, const char *root, xml_visitor visit, void *payload);

/* Add <name>text</name>. */
void xml_add_element(struct buf *out, const char *name, const char *text);

#endif
