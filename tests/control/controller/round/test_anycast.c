/* Routes to the nearest of several origins, on random maps with random failures. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/random.h"
#include "control/controller/round/compose.h"
#include "tests/support/suite.h"

enum { ROUTERS = 12, MOST_ORIGINS = 4, TRIALS = 400 };

static const char origin_face[] = "origin";

struct trial {
    struct topology *topology;
    struct network_origin origins[MOST_ORIGINS];
    struct network network;
    bool down[ROUTERS * ROUTERS];
    struct distances *live, *whole;
    struct policy policies[ROUTERS];
    struct arena arena;
};

/* Ties, links without delay, and delays that a float cannot add up are where loops would be. */
static struct topology *draw_map(struct random *random)
{
    static const char *const delays[] = {"0", "0", "1", "1", "2", "0.000001", "0.1", "9000"};
    struct error error;
    char text[1024], *end = text;
    for (uint32_t node = 1; node < ROUTERS; node++)
        for (uint64_t links = 1 + random_below(random, 2); links--;)
            end += sprintf(end, "r%u r%u %s\n", (uint32_t)random_below(random, node), node,
                           delays[random_below(random, COUNT_OF(delays))]);
    struct topology *topology = topology_load(suite_write_text("map", text), MILLISECOND, &error);
    require(topology);
    return topology;
}

static const char *face_on(const void *context, uint32_t node, uint32_t link)
{
    const struct topology *topology = context;
    return topology->nodes[topology_far_end(&topology->links[link], node)].id;
}

static void draw_trial(struct trial *trial, struct random *random)
{
    struct error error;
    *trial = (struct trial){.topology = draw_map(random)};
    trial->network =
        (struct network){.topology = trial->topology,
                         .origins = trial->origins,
                         .origin_count = 1 + (uint32_t)random_below(random, MOST_ORIGINS)};
    for (uint32_t i = 0; i < trial->network.origin_count; i++)
        trial->origins[i] = (struct network_origin){.prefix = NAME_LITERAL("\010\001o"),
                                                    .node = (uint32_t)random_below(random, ROUTERS),
                                                    .face = origin_face,
                                                    .delay = random_below(random, 3) * MILLISECOND};
    for (uint32_t link = 0; link < trial->topology->link_count; link++)
        trial->down[link] = random_below(random, 5) == 0;
    trial->live = distances_create(trial->topology, trial->down, &error);
    trial->whole = distances_create(trial->topology, NULL, &error);
    struct decision *decision = decision_create(ROUTERS, &error);
    struct outlook outlook = {.network = &trial->network,
                              .down = trial->down,
                              .live = trial->live,
                              .whole = trial->whole,
                              .face_on = face_on,
                              .context = trial->topology};
    for (uint32_t node = 0; node < ROUTERS; node++)
        require(compose_policy(&outlook, decision, node, &trial->policies[node], &trial->arena,
                               &error));
    decision_free(decision);
}

static void free_trial(struct trial *trial)
{
    arena_free(&trial->arena);
    free(trial->live);
    free(trial->whole);
    topology_free(trial->topology);
}

/* In milliseconds; INFINITY if the router reaches none. */
static double least_delay(const struct trial *trial, uint32_t from, uint32_t only_at)
{
    double least = INFINITY;
    for (uint32_t i = 0; i < trial->network.origin_count; i++) {
        const struct network_origin *origin = &trial->origins[i];
        if (only_at == TOPOLOGY_NONE || only_at == origin->node)
            least = MIN(least, distance_between(trial->live, from, origin->node).delay +
                                   (double)origin->delay / MILLISECOND);
    }
    return least;
}

/* Takes one of a router's routes, and the cheapest from there on. Returns the delay to an origin.
 */
static double walk(const struct trial *trial, uint32_t from, size_t choice)
{
    const struct topology *topology = trial->topology;
    bool cut_off = isinf(least_delay(trial, from, TOPOLOGY_NONE));
    bool visited[ROUTERS] = {0};
    double delay = 0;
    for (uint32_t at = from;; choice = 0) {
        require(!visited[at]);
        visited[at] = true;
        require(choice < trial->policies[at].routes.count);
        const char *face = ((struct policy_route *)trial->policies[at].routes.items)[choice].face;
        if (face == origin_face)
            return delay + least_delay(trial, at, at);
        uint32_t next = dictionary_find(&topology->ids, face);
        uint32_t link = topology_link_between(topology, at, next);
        require(cut_off || !trial->down[link]);
        delay += (double)topology->links[link].delay / MILLISECOND;
        at = next;
    }
}

TEST(every_route_reaches_an_origin_without_a_loop_and_the_first_reaches_the_nearest)
{
    struct random random = {1};
    size_t alternatives = 0, cut_off = 0;
    for (int i = 0; i < TRIALS; i++) {
        struct trial trial;
        draw_trial(&trial, &random);
        for (uint32_t node = 0; node < ROUTERS; node++) {
            double least = least_delay(&trial, node, TOPOLOGY_NONE);
            require(walk(&trial, node, 0) <= least * (1 + 1e-5));
            cut_off += isinf(least) != 0;
            for (size_t choice = 1; choice < trial.policies[node].routes.count; choice++) {
                walk(&trial, node, choice);
                alternatives++;
            }
        }
        free_trial(&trial);
    }
    ck_assert_uint_gt(alternatives, TRIALS);
    ck_assert_uint_gt(cut_off, TRIALS / 10);
}
