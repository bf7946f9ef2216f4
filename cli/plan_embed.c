#include <stdlib.h>

#include "cli/command.h"
#include "common/json.h"
#include "common/text/units.h"
#include "control/planners/embed/survey.h"
#include "ndn/name_uri.h"
#include "tools/report/rows.h"

struct options {
    const char *topology;
    struct embedding_options embedding;
    struct survey_options survey;
    struct list locate;
    bool routers, compare, json;
};

#define AT(member) offsetof(struct options, member)
static const struct field fields[] = {
    {"topology", FIELD_PATH, AT(topology), "a map or a generator; see 'cairn topology --help'",
     .required = true},
    EMBEDDING_FIELDS(AT(embedding)),
    {"seed", FIELD_COUNT, AT(embedding.seed), "of the tree, the names and the queries", "1",
     .most = 1e15},
    {"names", FIELD_COUNT, AT(survey.names),
     "to store and to ask for; else 100 a router, from 100000", .least = 1,
     .most = SURVEY_NAME_LIMIT},
    {"exact", FIELD_BOOL, AT(survey.exact),
     .help = "route all pairs and names, where a large map would be sampled"},
    {"compare", FIELD_BOOL, AT(compare), .help = "all five pairings of embedding and keys"},
    {"routers", FIELD_BOOL, AT(routers), .help = "list each router's coordinate and load"},
    {"locate", FIELD_LIST, AT(locate), "say which router holds /ID, or a name under prefix-s",
     .most = 10000, LIST_OF(struct name, .type = FIELD_PARSED, .parse = name_parse),
     .value_name = "NAME"},
    JSON_FLAG(struct options),
    {0},
};

static json_t *describe(const struct topology *topology, const struct options *options,
                        struct error *error)
{
    struct embedding *embedding = embedding_create(topology, NULL, &options->embedding, error);
    struct survey survey = {0};
    json_t *report = NULL;
    if (embedding && survey_embedding(embedding, &options->survey, &survey, error))
        report = allocated(embedding_report(embedding, &survey, options->routers, options->locate),
                           error);
    free(survey.loads);
    embedding_free(embedding);
    return report;
}

static json_t *compare(const struct topology *topology, struct options options, struct error *error)
{
    static const int pairings[][2] = {{EMBED_KLEINBERG, KEYS_PLAIN},
                                      {EMBED_PREFIX, KEYS_PLAIN},
                                      {EMBED_PREFIX, KEYS_TOPOLOGY_AWARE},
                                      {EMBED_PREFIX_S, KEYS_PLAIN},
                                      {EMBED_PREFIX_S, KEYS_TOPOLOGY_AWARE}};
    json_t *rows = json_array();
    for (size_t i = 0; i < COUNT_OF(pairings); i++) {
        options.embedding.kind = pairings[i][0], options.embedding.keys = pairings[i][1];
        json_t *row = describe(topology, &options, error);
        if (!row || (json_array_append_new(rows, row) != 0 && !fail_memory(error))) {
            json_decref(rows);
            return NULL;
        }
    }
    return allocated(json_pack("{ss so}", "format", "cairn-plan-embed-compare", "embeddings", rows),
                     error);
}

static bool print_list(json_t *report, const char *key, struct error *error)
{
    json_t *rows = json_object_get(report, key);
    return !rows || (putchar('\n') && rows_print_table(rows, NULL, stdout, error));
}

static bool print(json_t *report, struct error *error)
{
    char root[256];
    text_escape(root, sizeof root, json_text_at(report, "root"));
    printf("embedding  %s, with %s keys\n", json_text_at(report, "embedding"),
           json_text_at(report, "keys"));
    printf("tree       %s, from %s, %.0f links deep\n", json_text_at(report, "tree"), root,
           json_number_at(report, "depth"));
    printf("delivered  %s of %s pairs%s\n",
           format_count((uint64_t)json_number_at(report, "delivered")).text,
           format_count((uint64_t)json_number_at(report, "pairs")).text,
           json_true_at(report, "all_pairs") ? "" : ", a sample; see --exact");
    if (json_number_at(report, "delivered") > 0)
        printf("stretch    %.3f, and %.3g at most\n", json_number_at(report, "stretch"),
               json_number_at(report, "max_stretch"));
    printf("storage    %.2f%% of the names at the fullest of %.0f routers, %.2f times the mean\n",
           100 * json_number_at(report, "max_storage"), json_number_at(report, "routers"),
           json_number_at(report, "max_storage_over_mean"));
    printf("traffic    %.2f%% of the queries at the busiest router; %.2f links a query\n",
           100 * json_number_at(report, "max_traffic"), json_number_at(report, "query_hops"));
    return print_list(report, "router_list", error) && print_list(report, "located", error);
}

static bool print_comparison(json_t *report, struct error *error)
{
    static const char *const columns[] = {
        "embedding",   "keys",       "stretch",     "max_storage", "max_storage_over_mean",
        "max_traffic", "query_hops", "correlation", NULL};
    return rows_print_table(json_object_get(report, "embeddings"), columns, stdout, error);
}

static bool check_flags(const struct invocation *call, const struct options *options)
{
    static const char *const single[] = {"embedding", "keys"}, *const lists[] = {"routers",
                                                                                 "locate"};
    for (size_t i = 0; options->compare && i < COUNT_OF(single); i++) {
        if (node_member(call->flags, single[i]))
            return fail_input(call->error, "--compare tries them all; leave out --%s", single[i]);
        if (node_member(call->flags, lists[i]) && !options->json)
            return fail_input(call->error, "with --compare, --%s needs --json", lists[i]);
    }
    return embedding_check(&options->embedding, call->error) || fail_within(call->error, "--keys");
}

static bool run(struct invocation *call)
{

    struct options options = {0};
    if (!command_bind(call, &options) || !check_flags(call, &options))
        return false;
    struct topology *topology =
        topology_load(options.topology, TOPOLOGY_DEFAULT_DELAY, call->error);
    if (!topology)
        return false;
    options.survey.seed = options.embedding.seed;
    json_t *report = options.compare ? compare(topology, options, call->error)
                                     : describe(topology, &options, call->error);
    topology_free(topology);
    return command_print(call, report, options.json, options.compare ? print_comparison : print);
}

const struct command plan_embed_command = {
    {"cairn plan embed",
     "Gives each router a coordinate for greedy routing, and reports stretch and load.", fields,
     "cairn plan embed --topology barabasi-albert:500:2 --compare"},
    .run = run};
