/* A configuration as a daemon keeps it. A file's routes take hundreds of bytes each as a document,
 * so they lie apart, to be dropped once they are in the router. */
#pragma once

#include "dataplane/config/config.h"

struct config_file {
    struct config config;
    struct arena arena, route_arena;
};

/* A NULL path gives the defaults. The path must outlast the file. Free it even if this fails. */
bool config_file_read(struct config_file *file, const char *path, struct error *error);

/* Leaves `config.routes` empty, and gives their memory back to the system. */
void config_file_drop_routes(struct config_file *file);

void config_file_free(struct config_file *file);
