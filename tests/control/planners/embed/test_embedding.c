#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/random.h"
#include "control/planners/embed/survey.h"
#include "tests/support/suite.h"

static struct error error;
static struct topology *map;
static struct embedding *embedding;
static struct survey survey;

static void load(const char *source)
{
    topology_free(map);
    assert_ok(map = topology_load(source, MILLISECOND, &error));
}

static void embed(struct embedding_options options, const bool *down, uint64_t names)
{
    embedding_free(embedding);
    free(survey.loads);
    assert_ok(embedding = embedding_create(map, down, &options, &error));
    assert_ok(survey_embedding(embedding, &(struct survey_options){names, options.seed, true},
                               &survey, &error));
    ck_assert(survey.all_pairs && survey.delivered == survey.pairs);
    ck_assert(survey.queries == names && survey.answered == names);
}

static uint64_t joined_pairs(void)
{
    uint64_t *sizes = calloc(map->component_count, sizeof *sizes), pairs = 0;
    for (uint32_t node = 0; node < map->node_count; node++)
        pairs += 2 * sizes[map->nodes[node].component]++;
    free(sizes);
    return pairs;
}

static void embed_each_way(enum tree_kind tree, uint64_t seed)
{
    for (enum embedding_kind kind = 0; embedding_names[kind]; kind++) {
        embed((struct embedding_options){kind, tree, seed % 2 ? KEYS_PLAIN : KEYS_UNSAID,
                                         .seed = seed},
              NULL, 100);
        ck_assert_uint_eq(survey.pairs, joined_pairs());
    }
}

TEST_EACH(all_pairs_of_the_public_maps_are_delivered, 3)
{
    glob_t files;
    require(glob(suite_data_path("data/topologies/*"), 0, NULL, &files) == 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        load(files.gl_pathv[i]);
        embed_each_way(_i, i);
    }
    globfree(&files);
}

TEST(all_pairs_of_random_graphs_are_delivered)
{
    for (unsigned seed = 0; seed < 36; seed++) {
        char source[64];
        /* The sparsest fall into parts. */
        snprintf(source, sizeof source,
                 seed % 4 ? "erdos-renyi:%u:0.0%u:%u" : "barabasi-albert:%u:%u:%u", 20 + 2 * seed,
                 seed % 4 ? 2 + seed % 8 : 1 + seed / 4 % 3, seed);
        load(source);
        embed_each_way(seed % 3, seed);
    }
}

/* A long chain with a hub at one end, which makes every step of Kleinberg's long, and a few
 * short cuts. */
TEST_EACH(all_pairs_of_long_chains_are_delivered, 3)
{
    FILE *file = fopen("chain", "we");
    struct random random = {_i};
    for (int i = 0; i < 220; i++)
        fprintf(file, "%d %d 1\n", i, i + 1);
    for (int i = 0; i < 10 * _i; i++) {
        int from = (int)random_below(&random, 200);
        fprintf(file, "0 leaf%d 1\n%d %d 1\n", i, from, from + 3);
    }
    fclose(file);
    load("chain");
    for (enum embedding_kind kind = 0; embedding_names[kind]; kind++)
        embed((struct embedding_options){kind, _i, KEYS_UNSAID, "0", 1}, NULL, 50);
    ck_assert_uint_ge(embedding->depth, 170);
}

TEST(failed_links_are_left_out_and_each_part_gets_all_the_keys)
{
    load("line:7");
    bool down[6] = {[1] = true};
    embed((struct embedding_options){.keys = KEYS_UNSAID}, down, 100);
    ck_assert(survey.pairs == 2 * 1 + 5 * 4 && survey.routers == 5 && survey.root == 4);
    for (uint32_t node = 0; node < 7; node++)
        ck_assert_double_eq_tol(embedding->nodes[node].key_share, node < 2 ? 0.5 : 0.2, 1e-9);
}

TEST(keys_are_divided_as_the_virtual_binary_tree_has_it)
{
    load(suite_write_text("map", "r a 1\nr b 1\na c 1\n"));
    static const struct {
        enum embedding_kind kind;
        enum key_kind keys;
        double shares[4]; /* of r, a, b and c */
    } cases[] = {{EMBED_PREFIX, KEYS_PLAIN, {0, 0.25, 0.5, 0.25}},
                 {EMBED_PREFIX, KEYS_TOPOLOGY_AWARE, {0, 1. / 3, 1. / 3, 1. / 3}},
                 {EMBED_PREFIX_S, KEYS_PLAIN, {0.25, 0.25, 0.25, 0.25}},
                 {EMBED_PREFIX_S, KEYS_TOPOLOGY_AWARE, {0.25, 0.25, 0.25, 0.25}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        embed((struct embedding_options){cases[i].kind, .keys = cases[i].keys, "r"}, NULL, 20000);
        for (uint32_t node = 0; node < 4; node++) {
            ck_assert_double_eq_tol(embedding->nodes[node].key_share, cases[i].shares[node], 1e-9);
            ck_assert_double_eq_tol(survey.loads[node].storage, cases[i].shares[node], 0.015);
        }
    }
}

/* The tree of a ring of five is a path. Only the pairs two apart that straddle the missing link
 * can go the long way, and of those four, the two that start away from it do. */
TEST(stretch_is_the_mean_of_greedy_links_over_the_fewest)
{
    load(suite_write_text("ring", "a b 1\nb c 1\nc d 1\nd e 1\ne a 1\n"));
    embed((struct embedding_options){.keys = KEYS_UNSAID}, NULL, 1);
    ck_assert_double_eq_tol(survey.stretch, (18 + 2 * 1.5) / 20, 1e-12);
    ck_assert_double_eq(survey.max_stretch, 1.5);
}

TEST(the_thesis_s_claims_hold_on_its_largest_map)
{
    load(suite_data_path("data/topologies/att-7018.cch"));
    embed((struct embedding_options){EMBED_KLEINBERG, .keys = KEYS_PLAIN}, NULL, 2000);
    ck_assert(survey.stretch > 1.13 && survey.stretch < 1.21 && survey.max_storage > 0.9);
    double weighted = survey.stretch;
    embed((struct embedding_options){EMBED_PREFIX_S, TREE_RANDOM, .keys = KEYS_UNSAID}, NULL,
          30000);
    ck_assert(survey.stretch > 1.05 * weighted && survey.max_storage * survey.routers < 2);
}
