/* The file .secvc/config, which tells a workspace its store and where the nodes were last seen. */
#ifndef SECVC_GIT_SETTINGS_H
#define SECVC_GIT_SETTINGS_H

#include "git/repo.h"
#include "store/store.h"

#define META_FOLDER ".secvc"
#define SETTINGS_FILE "config"
#define NODES_FOLDER "nodes"
#define LATEST_FOLDER "latest"

/* Make a store with the sites that the text names. Relative locations start from `metadir`. */
int settings_parse(struct store **out, struct monitor *monitor, const char *metadir,
                   const uint8_t *text, size_t size);
/* Make repo->store. SECVC_ENOTFOUND if the workspace has no such file. */
int settings_load(secvc_store *repo);
/* Write the file from the store's members, or from all its sites if it has no state. */
int settings_save(secvc_store *repo);

#endif
