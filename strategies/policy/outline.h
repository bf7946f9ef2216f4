/* The outline of a policy: its shape, with a checksum in place of each value. It is all that one
 * must keep of a policy to write a change against it later (change.h), and it takes four bytes for
 * each name, id or route.
 *
 * A checksum covers what the JSON document says, so both ends of a connection compute the same one.
 * It detects accidents; it is not a signature. An outline borrows nothing from its policy. */
#pragma once

#include "strategies/policy/policy.h"

struct outline {
    uint64_t checksum; /* 0 for a value that the document leaves out */
    size_t count;      /* of a list's items, or a section's fields */
    /* For each item of a list, a hash that identifies it: that of the whole item, or of its first
     * field if the list has `parts`. */
    uint32_t *keys;
    /* A section's fields, in the order of its table, or the items of a list if they hold lists. */
    struct outline *parts;
};

/* Outlines the value that a row of `policy_fields` describes. The result is one block, for the
 * caller to free(); NULL when out of memory. */
struct outline *outline_create(const struct field *field, const void *value);

/* Like outline_create, for a whole policy apart from its epoch. */
struct outline *outline_of_policy(const struct policy *policy);

/* The checksum of a policy's outline, without the outline. */
uint64_t policy_checksum(const struct policy *policy);

/* A checksum as 16 hexadecimal digits, and the `parse` of a FIELD_PARSED that reads them into a
 * uint64_t. */
struct label checksum_format(uint64_t checksum);
bool checksum_parse(const char *text, void *checksum, struct arena *arena, struct error *error);

/* The next two let many policies share the outline of one long list. Their results borrow from
 * their arguments and the arena, and are NULL when out of memory. */

/* The outline of a list that has only some of the items of `list`, which has `parts`. Item `i` is
 * chosen by bit `i % 8` of `chosen[i / 8]`. */
const struct outline *outline_choose(const struct outline *list, const uint8_t *chosen,
                                     struct arena *arena);

/* A policy's outline with `part` in the place of one row of `policy_fields`. */
const struct outline *outline_replace(const struct outline *policy, const struct field *field,
                                      const struct outline *part, struct arena *arena);
