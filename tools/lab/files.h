/* Writes the folders that a design's routers and controller run from. Each holds all that its
 * process needs, so it can be copied to a host. Failures name the file. */
#pragma once

#include "tools/lab/configs.h"

struct path_text {
    char text[PATH_MAX + 256];
};

struct path_text files_path(const char *folder, const char *name);

/* Makes a folder, unless it is there. */
bool files_make_folder(const char *folder, struct error *error);

/* Writes FOLDER/domain.key, which only its owner can read, unless there is one. */
bool files_write_key(const char *folder, struct error *error);

/* Gives a key's file a second name, in place of whatever had it. */
bool files_link(const char *path, const char *folder, const char *name, struct error *error);

/* `keys` is the folder of the domain key; `hosts` is as in configs.h. */
bool files_write_router(const struct design *design, uint32_t node, const char *const *hosts,
                        const char *keys, const char *folder, struct error *error);
bool files_write_controller(const struct design *design, const char *const *hosts,
                            const char *folder, struct error *error);
