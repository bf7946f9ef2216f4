/* The file of `cairn route load`: a list of routes, or any document with one under `routes`. */
#pragma once

#include "dataplane/config/config.h"

/* Gives a list of struct route_config, which lives in the arena. */
bool route_file_read(const char *path, struct list *routes, struct arena *arena,
                     struct error *error);
