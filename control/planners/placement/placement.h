/* The ground that `fin` and `optimal` share: a placement of copies, and what it is worth to those
 * who ask. Private to this folder.
 *
 * A client is the requests that enter at one router for one egress. It fetches each object from
 * the holder of the largest benefit, a number from 0 (no better than the origin) to 1. */
#pragma once

#include "control/planners/placement/ledger.h"
#include "control/planners/solver/heap.h"

struct client {
    uint32_t router, egress;
    size_t first, count; /* its wants, by rising object */
    float *benefit;      /* by holder */
    double demand;       /* the sum of its wants' volumes */
    double utility;      /* the same, each times its best benefit */
    double weight;       /* of its utility in the objective; 1 at first */
};

struct market {
    struct planning *planning;
    uint32_t routers, objects;
    uint32_t copy_limit; /* for one object */
    bool equal_sizes;

    struct client *clients; /* `routers` of them for each egress */
    uint32_t client_count;
    uint32_t *first_client; /* by origin */

    /* By want: one client's demand for one object. */
    uint32_t *object;
    float *volume; /* requests times size */
    float *best;   /* the benefit of the best holder */
    size_t wants;
    uint32_t *want_of_asker;

    /* The placement. */
    struct object_list *stock; /* by router */
    uint64_t *room;            /* by router */
    uint32_t *copies;          /* by object */
    uint64_t *holders;         /* by object, `words` of a bit for each router */
    size_t words;
    uint32_t *last_seen; /* by object, its place in some stock; it spares market_remove a search */

    float *income;         /* by object; what market_income last found */
    struct key_heap shelf; /* what market_shortlist last found */
};

/* An empty placement with all benefits 0. Without `by_egress` a router is one client. */
bool market_create(struct market *market, struct planning *planning, bool by_egress);
void market_destroy(struct market *market);

static inline struct client *market_client(const struct market *market, uint32_t object,
                                           uint32_t router)
{
    return &market
                ->clients[market->first_client[market->planning->problem->objects[object].origin] +
                          router];
}

static inline size_t market_want(const struct market *market, const struct asker *asker)
{
    return market->want_of_asker[asker - market->planning->askers];
}

static inline bool market_holds(const struct market *market, uint32_t router, uint32_t object)
{
    return market->holders[object * market->words + router / 64] >> (router % 64) & 1;
}

/* The first holder from `router` on; PLAN_NONE after the last. */
static inline uint32_t market_next_holder(const struct market *market, uint32_t object,
                                          uint32_t router)
{
    const uint64_t *words = &market->holders[object * market->words];
    for (; router < market->routers; router = (router | 63) + 1) {
        uint64_t rest = words[router / 64] >> (router % 64);
        if (rest)
            return router + (uint32_t)__builtin_ctzll(rest);
    }
    return PLAN_NONE;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare
#define EACH_HOLDER(holder, market, object)                                            \
    for (uint32_t holder = market_next_holder(market, object, 0); holder != PLAN_NONE; \
         holder = market_next_holder(market, object, holder + 1))
// NOLINTEND(bugprone-macro-parentheses)

/* Whether the router lacks the object and has room, and the object may have another copy. */
bool market_may_add(const struct market *market, uint32_t router, uint32_t object);
void market_add(struct market *market, uint32_t router, uint32_t object);
void market_remove(struct market *market, uint32_t router, uint32_t object);

/* Replaces the placement with as much of `stock`, by router, as fits; NULL empties it. Call it
 * also after a change of the benefits. */
void market_load(struct market *market, const struct object_list *stock);

/* Copies the placement into *stock, which it allocates where that is NULL. */
bool market_save(struct market *market, struct object_list **stock);

/* The sum of the clients' utilities. */
double market_value(const struct market *market);

/* The weighted utility that a copy would add, or that would go with it. */
double market_gain(const struct market *market, uint32_t router, uint32_t object);
double market_loss(const struct market *market, uint32_t router, uint32_t object);

/* Fills `income` with what a router's clients would pay it for each object, where each want can
 * have the benefit `levels[want]` elsewhere. It reads no other client. */
void market_income(struct market *market, uint32_t router, const float *levels);

/* Fills `shelf` with the objects of most income for their size, the best first: enough to fill the
 * router's cache, and `spare` more. The keys are income over size. */
bool market_shortlist(struct market *market, uint32_t router, uint32_t spare);

/* The holder that a router's requests go to; PLAN_NONE where none is of any benefit. */
uint32_t market_source(const struct market *market, uint32_t router, uint32_t object);

/* Writes the placement into the plan, with its directories and its forecast. */
bool market_write_plan(struct market *market);
