#include "control/planners/embed/report.h"

#include <stdlib.h>

#include "common/json.h"
#include "ndn/name_uri.h"

static const char *id_of(const struct embedding *embedding, uint32_t node)
{
    return node == TOPOLOGY_NONE ? NULL : embedding->topology->nodes[node].id;
}

/* As it is written in a name. */
static json_t *coordinate_json(const struct embedding *embedding, uint32_t node)
{
    char *text = coordinate_format(embedding->nodes[node].coordinate, false);
    json_t *json = text ? json_sprintf("@%s", text) : NULL;
    free(text);
    return json;
}

/* json_real gives NULL for NAN, which "o?" packs as null. */
static json_t *routers_json(const struct embedding *embedding, const struct survey *survey)
{
    json_t *rows = json_array();
    for (uint32_t i = 0; rows && i < embedding->topology->node_count; i++)
        rows = json_appended(rows, json_pack("{ss ss? so so? sf sf}", "node", id_of(embedding, i),
                                             "parent", id_of(embedding, embedding->nodes[i].parent),
                                             "coordinate", coordinate_json(embedding, i),
                                             "key_share", json_real(embedding->nodes[i].key_share),
                                             "storage", survey->loads[i].storage, "traffic",
                                             survey->loads[i].traffic));
    return rows;
}

static json_t *located_json(const struct embedding *embedding, uint32_t root, struct list names)
{
    json_t *rows = json_array();
    for (size_t i = 0; rows && i < names.count; i++) {
        struct name name = ((const struct name *)names.items)[i];
        struct step room[KEY_DEPTH];
        struct destination to = space_locate(&embedding->space, coordinate_key(name), room);
        uint32_t host = embedding_host(embedding, root, &to);
        char uri[NAME_URI_ROOM];
        rows = json_appended(rows, json_pack("{ss ss so}", "name", name_to_uri(name, uri), "node",
                                             id_of(embedding, host), "coordinate",
                                             coordinate_json(embedding, host)));
    }
    return rows;
}

json_t *embedding_report(const struct embedding *embedding, const struct survey *survey,
                         bool routers, struct list located)
{
    const struct embedding_options *options = &embedding->options;
    json_t *report =
        json_pack("{ss ss ss sI ss si si sI sI sb so? so? si sI sI sI sf sf sf sf so?}",
                  "embedding", embedding_names[options->kind], "keys", key_names[options->keys],
                  "tree", tree_names[options->tree], "seed", (json_int_t)options->seed, "root",
                  id_of(embedding, survey->root), "depth", embedding->depth, "degree",
                  embedding->space.degree, "pairs", (json_int_t)survey->pairs, "delivered",
                  (json_int_t)survey->delivered, "all_pairs", survey->all_pairs, "stretch",
                  json_real(survey->stretch), "max_stretch", json_real(survey->max_stretch),
                  "routers", survey->routers, "names", (json_int_t)survey->names, "queries",
                  (json_int_t)survey->queries, "answered", (json_int_t)survey->answered,
                  "max_storage", survey->max_storage, "max_storage_over_mean",
                  survey->max_storage * survey->routers, "max_traffic", survey->max_traffic,
                  "query_hops", survey->query_hops, "correlation", json_real(survey->correlation));
    if ((routers && json_object_set_new(report, "router_list", routers_json(embedding, survey))) ||
        (located.count &&
         json_object_set_new(report, "located", located_json(embedding, survey->root, located)))) {
        json_decref(report);
        return NULL;
    }
    return report;
}
