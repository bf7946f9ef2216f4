/* Brings a running router in line with its file. Faces, routes and strategies that the file has are
 * put in force, those that it no longer has are removed, and those of others stay. For the control
 * thread. */
#pragma once

#include "dataplane/router/router.h"

struct reloader;

/* `running` is the configuration that the router was just made from, with its routes, which are not
 * needed afterwards. `path` is its file, or NULL. */
struct reloader *reloader_create(struct router *router, struct config *running, const char *path,
                                 struct error *error);
void reloader_destroy(struct reloader *reloader);

/* Returns what changed, or NULL having changed nothing. It logs either. */
json_t *reloader_reload(struct reloader *reloader, struct error *error);

/* For the router's status; the reloader may be NULL. */
json_t *reloader_describe(const struct reloader *reloader);
