#include "tools/lab/design.h"

#include <stdlib.h>
#include <string.h>

#include "common/config/flags.h"
#include "common/json.h"
#include "dataplane/config/config.h"

/* One of a row's first keys, given anew, takes the place of all that the lab has of that row. */
static const char *const alternatives[][2][8] = {
    {{"trace"},
     {"zipf", "weibull", "plateau", "weibull_scale", "objects", "shift_every", "shift_by"}},
    {{"zipf"}, {"trace", "weibull", "weibull_scale"}},
    {{"weibull"}, {"trace", "zipf", "plateau"}},
    {{"origin"}, {"origins", "origin_rule"}},
    {{"origins", "origin_rule"}, {"origin"}},
    {{"client"}, {"clients"}},
    {{"clients"}, {"client"}},
};

bool design_lacks(const char *key)
{
    const struct field lacking[] = {MOBILE_FIELDS(0),          {.key = "plan"},
                                    {.key = "chunk_plan"},     {.key = "chunking"},
                                    {.key = "forwarding"},     {.key = "next_hops"},
                                    {.key = "silence_router"}, {.key = "silence_link"}};
    for (size_t i = 0; i < COUNT_OF(lacking); i++)
        if (text_same_key(key, lacking[i].key))
            return true;
    return false;
}

static bool check_keys(const struct node *flags, struct error *error)
{
    for (const struct node *member = flags->first; member; member = member->next) {
        if (design_lacks(member->key))
            return fail_at(flags, member->key, error, "only `cairn sim` does this; a lab cannot");
    }
    return true;
}

static bool lay_over(struct node *flags, json_t *settings, struct arena *arena, struct error *error)
{
    for (size_t row = 0; row < COUNT_OF(alternatives); row++)
        for (const char *const *given = alternatives[row][0]; *given; given++)
            for (const char *const *old = alternatives[row][1]; *old; old++)
                if (node_member(flags, *given))
                    json_object_del(settings, *old);
    struct node *under =
        allocated(settings, error) ? document_from_json(arena, settings, error) : NULL;
    json_decref(settings);
    return under && flags_merge(flags, under, error);
}

static bool read_scenario(struct design *design, struct node *flags, const struct lab *lab,
                          struct arena *arena, struct error *error)
{
    json_t *settings = lab ? json_object_get(lab->record, "settings") : NULL;
    return scenario_merge_file(flags, arena, error) && check_keys(flags, error) &&
           lay_over(flags, lab ? json_deep_copy(settings) : json_pack("{ss}", "zipf", "0.8"), arena,
                    error) &&
           scenario_bind(&design->scenario, flags, arena, error);
}

static bool check_inputs(const struct scenario *scenario, struct error *error)
{
    const char *const inputs[][2] = {{"topology", scenario->topology},
                                     {"trace", scenario->trace},
                                     {"population", scenario->population}};
    for (size_t i = 0; i < COUNT_OF(inputs); i++) {
        if (inputs[i][1] && strcmp(inputs[i][1], "-") == 0)
            return fail_in_scenario(scenario, inputs[i][0], 0, error,
                                    "a lab reads it more than once, so it must be a file");
    }
    return true;
}

static bool check_map(const struct topology *topology, struct error *error)
{
    if (topology->node_count > LAB_ROUTER_LIMIT || topology->link_count > LAB_LINK_LIMIT)
        return fail_input(error, "%s has %s nodes and %s links; a lab can have %d and %s",
                          topology->source, format_count(topology->node_count).text,
                          format_count(topology->link_count).text, LAB_ROUTER_LIMIT,
                          format_count(LAB_LINK_LIMIT).text);
    for (uint32_t node = 0; node < topology->node_count; node++)
        if (strlen(topology->nodes[node].id) > FACE_NAME_LIMIT)
            return fail_input(error, "%s: the node '%.100s' names faces, so it can have %d bytes",
                              topology->source, topology->nodes[node].id, FACE_NAME_LIMIT);
    return true;
}

static bool check_same_network(const struct design *design, const struct lab *lab,
                               struct error *error)
{
    json_t *record = allocated(design_record(design), error);
    if (!record)
        return false;
    bool same =
        json_equal(json_object_get(record, "nodes"), json_object_get(lab->record, "nodes")) &&
        json_equal(json_object_get(record, "links"), json_object_get(lab->record, "links"));
    json_decref(record);
    return same ||
           fail_input(error,
                      "%s, or a flag for its links, is not as it was when the lab '%s' came "
                      "up; take the lab down and up again",
                      design->scenario.topology, lab->name);
}

bool design_open(struct design *design, struct node *flags, const struct lab *lab,
                 struct arena *arena, struct error *error)
{
    if (lab) {
        design->workers = json_count_at(lab->record, "workers");
        design->direct = json_true_at(lab->record, "direct");
    }
    if (!read_scenario(design, flags, lab, arena, error) ||
        !check_inputs(&design->scenario, error) ||
        !experiment_open(&design->experiment, &design->scenario, error) ||
        !check_map(design->experiment.topology, error))
        return false;
    if (design->direct) { /* the simulator too then has no bandwidths or losses */
        design->scenario.ideal_links = true;
        design->scenario.bandwidth = design->scenario.loss = 0;
    }
    return (!lab || check_same_network(design, lab, error)) && design_choose(design, 0, error);
}

void design_close(struct design *design)
{
    experiment_close(&design->experiment);
    arena_free(&design->arena);
}

bool design_choose(struct design *design, size_t run, struct error *error)
{
    arena_free(&design->arena);
    design->variant = experiment_variant(&design->experiment, run);
    return sim_layout_choose(&design->layout, &design->experiment, &design->variant, &design->arena,
                             error);
}

/* Later commands may run in another folder. */
static void set_path(json_t *settings, const char *key, const char *path)
{
    char whole[PATH_MAX];
    if (path && realpath(path, whole))
        json_object_set_new(settings, key, json_string(whole));
}

json_t *design_record(const struct design *design)
{
    const struct scenario *scenario = &design->scenario;
    const struct topology *topology = design->experiment.topology;
    json_t *settings = scenario_json(scenario), *nodes = json_array(), *links = json_array();
    if (!topology_is_generated(scenario->topology))
        set_path(settings, "topology", scenario->topology);
    set_path(settings, "trace", scenario->trace);
    set_path(settings, "population", scenario->population);
    for (uint32_t node = 0; node < topology->node_count; node++)
        json_array_append_new(nodes, json_string(topology->nodes[node].id));
    for (uint32_t i = 0; i < topology->link_count; i++) {
        struct topology_link link = experiment_link(&design->experiment, i);
        bool shaped = !design->direct && (link.delay || link.bandwidth > 0 || link.loss > 0);
        json_array_append_new(links, json_pack("{s[ii] sI sf sf si sb}", "ends", link.ends[0],
                                               link.ends[1], "delay_ns", (json_int_t)link.delay,
                                               "bandwidth", link.bandwidth, "loss", link.loss,
                                               "queue", link.queue, "shaped", shaped));
    }
    json_t *record =
        json_pack("{so si sb so so}", "settings", settings, "workers", (int)design->workers,
                  "direct", design->direct, "nodes", nodes, "links", links);
    return json_if_whole(record, record && json_array_size(nodes) == topology->node_count &&
                                     json_array_size(links) == topology->link_count);
}
