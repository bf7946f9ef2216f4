/* The change document, which turns one policy into another. docs/reference/policies.md describes
 * it. `policy_fields` drives both writing and reading, so a new field needs nothing here. */
#pragma once

#include "strategies/policy/outline.h"

enum { POLICY_CHANGE_VERSION = 1 };

struct policy_change {
    const struct node *origin;
    uint64_t version;
    uint64_t base;            /* the epoch that it applies to */
    uint64_t epoch;           /* the result's; 0 if not given */
    uint64_t checksum;        /* the result's; 0 if not given */
    const struct node *edits; /* a map with at least one key; NULL if only the epoch changes */
};

/* change_write.c */

/* Returns the change that turns the policy of epoch `base`, which `from` outlines, into `policy`,
 * which `to` outlines. NULL when out of memory.
 *
 * Lists keep their order, so a change is short if the items that stay are in the same order in
 * both policies. A list is given whole where that is shorter. Items are compared by 32-bit hashes;
 * if two are mistaken for each other, the result fails its checksum. */
json_t *policy_change_write(uint64_t base, const struct outline *from, const struct outline *to,
                            const struct policy *policy);

/* Whether a change takes fewer bytes than its whole policy. The time this takes follows the size of
 * the change. */
bool policy_change_is_shorter(const json_t *change, const struct policy *policy);

/* change_read.c */

/* The keys of the document. policy_change_bind reads them. */
extern const struct field policy_change_fields[];

/* Fills *change from a parsed document, which it then borrows. The edits are checked when they are
 * applied. */
bool policy_change_bind(const struct node *root, struct policy_change *change, struct arena *arena,
                        struct error *error);

/* Whether a change edits nothing but `reason`, and so has no effect on what a router does. */
bool policy_change_only_explains(const struct policy_change *change);

/* Fails unless the change has this checksum for its result, or none. */
bool policy_change_expects(const struct policy_change *change, uint64_t checksum,
                           struct error *error);

/* Edits `document`, the parsed policy of the base epoch, and fills *policy from it as policy_bind
 * does. Fails if the result does not have the change's checksum. The document is spoilt even
 * then. */
bool policy_change_apply(const struct policy_change *change, struct node *document,
                         struct policy *policy, struct arena *arena, struct error *error);
