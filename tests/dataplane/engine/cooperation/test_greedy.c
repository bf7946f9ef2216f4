#include <stdio.h>
#include <stdlib.h>

#include "tests/dataplane/mobility/domain.h"

static void start_with_producers(const char *map, enum embedding_kind kind)
{
    domain_plan(map, 1);
    domain_start(kind);
    for (uint32_t router = 0; router < domain.map->node_count; router++)
        route(router, "/greedy", NOWHERE);
}

static uint32_t ask_router(uint32_t from, uint32_t to)
{
    char prefix[1024], *text = coordinate_format(domain.embedding->nodes[to].coordinate, false);
    snprintf(prefix, sizeof prefix, "/greedy/@%s", text);
    free(text);
    return ask(from, prefix);
}

TEST_EACH(interests_reach_every_coordinate_and_every_id_s_host, 3)
{
    start_with_producers("barabasi-albert:24:2", _i);
    for (uint32_t i = 0; i < 24 * 24; i++) {
        char name[32];
        snprintf(name, sizeof name, "/greedy/id%u", i % 100);
        require(ask_router(i / 24, i % 24) == i % 24);
        require(ask(i / 24, name) == host_of(name + strlen("/greedy")));
    }
    domain_stop();
}

TEST(kleinberg_s_embedding_leads_along_a_long_chain)
{
    start_with_producers("line:120", EMBED_KLEINBERG);
    for (uint32_t to = 0; to < 120; to += 17)
        ck_assert(ask_router(119 - to, to) == to &&
                  domain.links_crossed == MAX(to, 119 - to) - MIN(to, 119 - to));
    ck_assert_uint_eq(ask(0, "/greedy/@0.2"), NOWHERE); /* no polygon has that side */
    domain_stop();
}

TEST(a_repeated_destination_costs_a_lookup_until_its_result_expires_or_the_policy_changes)
{
    start_with_producers("line:3", EMBED_PREFIX_S);
    for (uint64_t round = 1; round <= 3; round++) {
        for (int i = 0; i < 40; i++)
            ask_router(0, 2);
        ck_assert_uint_eq(engine_counts(0).greedy_lookups, 40 * round);
        ck_assert_uint_eq(engine_counts(0).greedy_computed, 2 * round); /* one for each worker */
        if (round == 1)
            domain_wait(SECOND);
        else
            domain_embed(EMBED_KLEINBERG, TREE_RANDOM, 1);
    }
    domain_stop();
}

TEST(an_id_takes_no_distances_in_a_tree_unless_its_next_hop_has_failed)
{
    start_with_producers(suite_write_text("triangle", "a b 1\nb c 1\na c 1\n"), EMBED_PREFIX_S);
    domain_embed(EMBED_PREFIX_S, TREE_BREADTH_FIRST, 1);
    uint32_t root = domain.embedding->order[0], from = (root + 1) % 3, to = (root + 2) % 3;
    char name[32];
    for (int i = 0; !i || host_of(name + strlen("/greedy")) != to; i++)
        snprintf(name, sizeof name, "/greedy/id%d", i);
    for (uint32_t failed = 0; failed < 2; failed++) {
        ck_assert_uint_eq(ask(from, name), to);
        ck_assert_uint_eq(domain.links_crossed, failed + 1);
        ck_assert_uint_eq(engine_counts(from).greedy_computed, failed);
        set_link(from, to, FACE_DOWN);
    }
    domain_stop();
}

TEST(a_failed_face_gives_way_to_another_neighbour_that_is_nearer)
{
    start_with_producers(suite_write_text("triangle", "a b 1\nb c 1\na c 1\n"), EMBED_PREFIX_S);
    domain_embed(EMBED_PREFIX_S, TREE_BREADTH_FIRST, 1);
    uint32_t root = domain.embedding->order[0], from = (root + 1) % 3, to = (root + 2) % 3;
    for (int failed = 0; failed < 3; failed++) {
        for (int i = 0; i < 8; i++) {
            ck_assert_uint_eq(ask_router(from, to), failed < 2 ? to : NOWHERE);
            ck_assert_uint_eq(domain.links_crossed, (failed + 1) % 3);
        }
        set_link(from, failed ? root : to, FACE_DOWN);
    }
    domain_stop();
}

TEST(other_names_follow_the_fib_and_greedy_ones_no_shorter_route)
{
    domain_plan("line:3", 1);
    domain_start(EMBED_PREFIX_S);
    for (uint32_t router = 0; router < 3; router++)
        route(router, "/", router < 2 ? router + 1 : NOWHERE);
    ck_assert_uint_eq(ask(0, "/greedyish"), 2);
    ck_assert_uint_eq(ask_router(0, 2), NOWHERE);
    ck_assert_uint_eq(ask_for(0, "/greedy", NULL), NOWHERE);
    route(host_of("/bob"), "/greedy/bob", NOWHERE);
    ck_assert_uint_eq(ask_for(0, "/any/name", "/greedy/bob"), host_of("/bob"));
    domain_stop();
}

TEST_EACH(under_prefix_s_a_name_is_cached_once_at_its_key_s_router, 3)
{
    domain_plan("line:8", 1);
    domain.preset = "prefix-s";
    domain_start(_i);
    for (uint32_t router = 0; router < 8; router++)
        route(router, "/", router ? router - 1 : NOWHERE);
    for (uint32_t i = 0; i < 64; i++) {
        char name[16];
        snprintf(name, sizeof name, "/film/%u", i);
        require(ask_for(i % 8, name, NULL) == 0 && ask_for(i / 8, name, NULL) == NOWHERE);
        for (uint32_t router = 0; router < 8; router++)
            require(is_cached(router, name) == (router == host_of(name)));
    }
    set_link(3, 4, FACE_DOWN);
    for (int i = 0; i < 32; i++)
        ck_assert_uint_eq(ask(2, "/beyond/the/cut"), 0);
    domain_stop();
}
