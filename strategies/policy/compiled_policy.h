/* A policy as the engines read it: hash tables in place of lists, and face ids in place of names.
 *
 * It never changes once it is made, so any number of threads may read it. Objects are known by
 * their seeded hashes alone: a false match costs a needless detour or copy, never an answer. */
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
    uint64_t serial; /* tables_set_policy gives each its own */
    uint64_t epoch;
    uint32_t router;
    struct strategy_choice choice;
    uint64_t seed, half_life;
    enum object_rule object_rule;
    double placed_share;
    size_t placed_count;

    struct id_table faces;    /* by router id */
    struct id_table objects;  /* to the holder; PLACED_HERE for this router's own */
    struct id_table prefixes; /* to a place in `egresses` */
    struct egress {
        uint32_t count;
        uint32_t *caches;
        bool *own;
    } * egresses;
    uint32_t *prefix_sizes; /* the distinct ones, longest first */
    uint32_t prefix_size_count;
    const struct greedy_table *greedy_table; /* NULL without an embedding */
    const struct bound_faces *bound;         /* NULL without a binding */
    struct arena arena;
};

/* Checks a policy whole. The result borrows nothing from it. */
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

/* Where a name belongs. */
struct home {
    uint32_t router; /* that this one's clients fetch it through, or 0 */
    enum home_kind {
        HOME_UNSAID,    /* the policy does not speak of it */
        HOME_PLACED,    /* here, in the placed share */
        HOME_HASHED,    /* here, in the local share */
        HOME_ELSEWHERE, /* not here */
    } kind;
};

struct home compiled_policy_home(const struct compiled_policy *compiled_policy, struct name name);

static inline uint32_t partition_of(struct name name, uint64_t seed, uint32_t count)
{
    return scale_to((uint32_t)(name_hash(name, seed) >> 32), count);
}

/* A name's object, and in *segment the number of its trailing segment or 0. */
struct name object_of(struct name name, enum object_rule rule, uint64_t *segment);
