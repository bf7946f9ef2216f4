/* A controller's policy (policy.h) as the engines read it: hash tables in place of lists, and face
 * ids in place of names.
 *
 * It is immutable, so any thread may read it. Objects are identified by seeded hashes alone: a
 * false match costs a needless detour or copy, never an answer. */
#pragma once

#include "strategies/policy/policy.h"

#define DEFAULT_HALF_LIFE (600 * SECOND)

/* Open addressing. The keys are never 0. */
struct id_table {
    struct id_row {
        uint32_t key, value;
    } * rows;
    uint32_t slots;
};

struct compiled_policy {
    uint64_t serial; /* unique; assigned by tables_set_policy */
    uint64_t epoch;
    uint32_t router;
    struct strategy_choice choice;
    uint64_t seed, half_life;
    uint32_t sample_one_in;
    enum object_rule object_rule;
    double placed_share;
    size_t placed_count; /* of objects that are placed here, whole or in part */

    struct id_table faces;    /* router id to face id */
    struct id_table objects;  /* object to the id of the router that holds it; 0 for this router */
    struct id_table spread;   /* the objects whose segments in own partitions are placed */
    struct id_table prefixes; /* prefix to an index into `egresses` */
    struct egress {
        uint32_t count;
        uint32_t *caches;
        bool *own;
    } * egresses;
    uint32_t *prefix_sizes; /* the distinct sizes in `prefixes`, longest first */
    uint32_t prefix_size_count;
    const struct greedy_table *greedy_table; /* NULL without an embedding */
    const struct bound_faces *bound;         /* NULL without a binding */
    struct arena arena;
};

/* Validates and compiles a policy; NULL on failure. The result borrows nothing from `policy`. */
struct compiled_policy *compiled_policy_create(const struct policy *policy,
                                               face_finder_fn *find_face, void *context,
                                               struct error *error);
void compiled_policy_destroy(struct compiled_policy *compiled_policy);

/* The face towards a router, or 0. */
uint32_t compiled_policy_face(const struct compiled_policy *compiled_policy, uint32_t router);

static inline const struct greedy_table *
compiled_policy_greedy_table(const struct compiled_policy *compiled_policy)
{
    return compiled_policy ? compiled_policy->greedy_table : NULL;
}

/* Where the policy wants a name cached. */
struct home {
    uint32_t router; /* the router that this router's clients fetch it through, or 0 */
    enum home_kind {
        HOME_UNSAID,    /* the policy does not mention it */
        HOME_PLACED,    /* here, exempt from eviction */
        HOME_HASHED,    /* here, as part of a hash partition; it can be evicted */
        HOME_ELSEWHERE, /* not here */
    } kind;
};

struct home compiled_policy_home(const struct compiled_policy *compiled_policy, struct name name);

static inline uint32_t partition_of(struct name name, uint64_t seed, uint32_t count)
{
    return scale_to((uint32_t)(name_hash(name, seed) >> 32), count);
}

/* Returns the object that a name belongs to, and sets *segment to its trailing segment number or
 * 0. */
struct name object_of(struct name name, enum object_rule rule, uint64_t *segment);
