/* A base is what the controller remembers of a policy that it sent, so that it can send the next as
 * a change. It is the policy's outline (strategies/policy/outline.h).
 *
 * Routers often share one directory, and each gets the rows for the holders that it can reach. The
 * bases then share one outline of it, and each keeps a bit for each row. */
#pragma once

#include <sys/queue.h>

#include "strategies/policy/outline.h"

/* The directories that bases refer to. Start it as zeros; it is empty again with the last base. */
LIST_HEAD(base_directories, base_directory);

struct base {
    uint64_t epoch;
    struct outline *outline;          /* of all but the directory */
    struct base_directory *directory; /* NULL without one */
    uint8_t rows[];                   /* a bit for each of its rows that the policy has */
};

/* The policy's directory must be `directory`, less any of its rows. A directory is read only once
 * in an epoch, so it must not change or move during one. The base borrows from neither. */
struct base *base_create(struct base_directories *directories, const struct policy *policy,
                         const struct list *directory, struct error *error);
void base_free(struct base *base);

/* The outline of the whole policy. It borrows from the base and the arena; NULL when out of
 * memory. */
const struct outline *base_outline(const struct base *base, struct arena *arena);
