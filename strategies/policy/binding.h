/* A cache that is bound to some of a router's traffic: that of its own clients, or that which
 * crosses certain links, in either direction (Zhai et al., "A Node-Link-Based P2P Cache Deployment
 * Algorithm in ISP Networks"). The admission policy `bound` keeps and serves nothing else. */
#pragma once

#include "common/config/schema.h"

enum { BOUND_FACE_LIMIT = 256 };

/* As a configuration or a policy has it. */
struct binding {
    const struct node *origin;
    bool clients;      /* whatever is asked for on a face that is not a peer */
    struct list faces; /* names */
};

extern const struct field binding_fields[];

static inline bool binding_is_given(const struct binding *binding)
{
    return binding->clients || binding->faces.count;
}

bool binding_has_face(const struct binding *binding, const char *name);

/* With face ids in place of names. */
struct bound_faces {
    bool clients;
    uint32_t count;
    uint32_t ids[];
};

static inline bool bound_faces_have(const struct bound_faces *bound, uint32_t face)
{
    for (uint32_t i = 0; i < bound->count; i++)
        if (bound->ids[i] == face)
            return true;
    return false;
}

struct strategy_choice;

/* A binding implies the admission `bound`: this chooses it, or refuses a choice of another. */
bool binding_choose(const struct binding *binding, struct strategy_choice *choice,
                    struct error *error);
