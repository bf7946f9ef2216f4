#include "tools/sim/scenario/named_nodes.h"

#include <string.h>

enum { COLON_LIMIT = 32 };

/* Each reader takes a copy of the text that it may cut up. */
typedef bool item_reader(struct experiment *experiment, char *text, void *item,
                         struct error *error);

static bool is_repeat(const struct list *nodes, uint32_t node)
{
    for (size_t i = 0; i < nodes->count; i++)
        if (((const uint32_t *)nodes->items)[i] == node)
            return true;
    return false;
}

static bool read_origin(struct experiment *experiment, char *text, void *item, struct error *error)
{
    uint32_t *node = item;
    if (!topology_find(experiment->topology, text, node, error))
        return false;
    if (!experiment->origins.count)
        experiment->component = experiment->topology->nodes[*node].component;
    if (is_repeat(&experiment->origins, *node))
        return fail_input(error, "'%.100s' is given twice", text);
    return experiment_find_client(experiment, text, node, error);
}

static bool read_client(struct experiment *experiment, char *text, void *item, struct error *error)
{
    return experiment_find_client(experiment, text, item, error) &&
           (!is_repeat(&experiment->clients, *(uint32_t *)item) ||
            fail_input(error, "'%.100s' is given twice", text));
}

static bool read_router_cache(struct experiment *experiment, char *text, void *item,
                              struct error *error)
{
    bool in_bytes = ((struct capacity *)experiment->scenario->caches.items)->in_bytes;
    return router_cache_parse(experiment->topology, text, in_bytes, item, error);
}

/* Cuts "@FROM[..UNTIL]" off the text. */
static bool read_times(char *text, struct outage *outage, struct error *error)
{
    *outage = (struct outage){TOPOLOGY_NONE, TOPOLOGY_NONE, 0, NEVER};
    char *at = strrchr(text, '@'), *dots = at ? strstr(at, "..") : NULL;
    if (!at)
        return fail_input(error, "'%.100s' has no times; add @10s, or @10s..20s for a return",
                          text);
    *at = '\0';
    if (dots)
        *dots = '\0';
    if (!parse_duration(text_trim(at + 1), &outage->from, error) ||
        (dots && !parse_duration(text_trim(dots + 2), &outage->until, error)))
        return false;
    if (outage->from > TIME_LIMIT || (dots && outage->until > TIME_LIMIT))
        return fail_input(error, "the time is past the limit of 200 years");
    return outage->from < outage->until ||
           fail_input(error, "the return must come after the failure");
}

static bool read_router_outage(struct experiment *experiment, char *text, void *item,
                               struct error *error)
{
    struct outage *outage = item;
    return read_times(text, outage, error) &&
           topology_find(experiment->topology, text_trim(text), &outage->node, error);
}

static bool read_link_outage(struct experiment *experiment, char *text, void *item,
                             struct error *error)
{
    struct outage *outage = item;
    if (!read_times(text, outage, error))
        return false;
    text = text_trim(text);
    error_set(error, ERROR_INPUT, "expected a link such as r1:r2, not '%.100s'", text);
    /* A name may hold a colon, so each is tried; a miss searches the map for a like name. */
    size_t tried = 0;
    for (char *colon = text; tried++ < COLON_LIMIT && (colon = strchr(colon, ':'));
         *colon++ = ':') {
        uint32_t a, b;
        *colon = '\0';
        if (!topology_find(experiment->topology, text, &a, error) ||
            !topology_find(experiment->topology, colon + 1, &b, error))
            continue;
        outage->link = topology_link_between(experiment->topology, a, b);
        return outage->link != TOPOLOGY_NONE ||
               fail_input(error, "no link joins '%.100s' and '%.100s'", text, colon + 1);
    }
    return false;
}

/* Appends to `into` an item for each of a key's texts. */
static bool read_items(struct experiment *experiment, const char *key, struct list texts,
                       item_reader *read, struct list *into, size_t item_size, struct error *error)
{
    char *items = arena_alloc(&experiment->arena, (into->count + texts.count) * item_size);
    if (!items)
        return fail_memory(error);
    into->items = into->count ? memcpy(items, into->items, into->count * item_size) : items;
    for (size_t i = 0; i < texts.count; i++, into->count++) {
        const char *text = ((const char **)texts.items)[i];
        char *copy = allocated(arena_copy_text(&experiment->arena, text), error);
        if (!copy || !read(experiment, copy, items + into->count * item_size, error))
            return scenario_blame(experiment->scenario, key, i, error);
    }
    return true;
}

static bool check_origin_count(const struct experiment *experiment, struct error *error)
{
    const struct topology *topology = experiment->topology;
    uint64_t count = MAX(experiment->origins.count, experiment->scenario->origin_count);
    if (count > topology->largest_component)
        error_set(error, ERROR_INPUT, "the map has only %u connected routers",
                  topology->largest_component);
    else if (count * topology->node_count > ROUTE_LIMIT)
        error_set(error, ERROR_INPUT, "routers times origins is over the limit of %s",
                  format_count(ROUTE_LIMIT).text);
    else
        return true;
    return scenario_blame(experiment->scenario, experiment->origins.count ? "origin" : "origins", 0,
                          error);
}

bool named_nodes_resolve(struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    return read_items(experiment, "origin", scenario->origins, read_origin, &experiment->origins,
                      sizeof(uint32_t), error) &&
           check_origin_count(experiment, error) &&
           read_items(experiment, "client", scenario->clients, read_client, &experiment->clients,
                      sizeof(uint32_t), error) &&
           read_items(experiment, "router_cache", scenario->router_caches, read_router_cache,
                      &experiment->router_caches, sizeof(struct router_cache), error) &&
           read_items(experiment, "fail_router", scenario->fail_routers, read_router_outage,
                      &experiment->outages, sizeof(struct outage), error) &&
           read_items(experiment, "fail_link", scenario->fail_links, read_link_outage,
                      &experiment->outages, sizeof(struct outage), error);
}
