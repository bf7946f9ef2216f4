/* The scaled-down network on which the trials run, and the choice of its scale. */
#pragma once

#include "control/controller/auto/trial.h"
#include "control/controller/round/demand_merge.h"

/* The scale aims at so many cached packets in a trial and sampled requests in a round. */
enum { SLOTS_WANTED = 32768, REQUESTS_WANTED = 20000, LEAST_MEDIAN_CACHE = 32 };

/* A zeroed one describes no network. It owns all that `network` points to but the topology. */
struct miniature {
    struct trial_network network;
    size_t slots;  /* the packets that all its caches hold */
    size_t caches; /* the routers that have a cache */
    bool shares_key;
    struct arena arena;
};

/* Gives the power of two, `one_in`, that keeps trials small and quick, but leaves most of their
 * caches large enough to mean something. The real network gets `requests` in a round, and has
 * fetched `packets` so far. */
bool miniature_scale(const struct merged_demand *demand, double requests, double packets,
                     uint32_t *one_in, struct error *error);

/* `like` gives the network's `down`, `one_in`, `seed`, `settings` and `cooperation`. `eviction` is
 * the policy that the controller names, or -1. `reports` is by router. Free the result even if this
 * fails. */
bool miniature_make(struct miniature *miniature, const struct trial_network *like, int eviction,
                    const struct merged_demand *demand, const struct demand_report *reports,
                    struct error *error);

/* Copies the table of distances, which the miniature has only borrowed from the demand so far. */
bool miniature_keep(struct miniature *miniature, struct error *error);

/* Whether trials on one miniature can stand for trials on the other. */
bool miniature_is_like(const struct miniature *a, const struct miniature *b);

/* The mean outcome of one of these requests if no cache answers it. */
struct trial_outcome miniature_miss(const struct miniature *miniature,
                                    const struct trial_request *requests, size_t count);

void miniature_free(struct miniature *miniature);
