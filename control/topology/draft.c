#include "control/topology/draft.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "common/sort.h"
#include "common/text/units.h"
#include "control/topology/graph.h"

#define EARTH_RADIUS_KM 6371.0
#define FIBRE_KM_A_MILLISECOND 200.0
#define SAME_SITE_DELAY (50 * MICROSECOND)
enum { NAME_LIMIT = 1024 };

bool draft_node(struct draft *draft, const char *id, uint32_t *node, struct error *error)
{
    struct topology *topology = draft->topology;
    if (!*id || strlen(id) > NAME_LIMIT)
        return fail_input(error, "a node's name must have 1 to %d bytes", NAME_LIMIT);
    if ((*node = dictionary_add(&topology->ids, id)) < topology->node_count)
        return true;
    if (*node == DICTIONARY_ABSENT)
        return fail_memory(error);
    if (*node == TOPOLOGY_NODE_LIMIT)
        return fail_input(error, "more than the limit of %s nodes", format_count(*node).text);
    if (!ARRAY_GROW(topology->nodes, *node, draft->node_room))
        return fail_memory(error);
    topology->nodes[topology->node_count++] = (struct topology_node){
        topology->ids.texts[*node], .latitude = NAN, .longitude = NAN, .population = NAN};
    return true;
}

struct topology_node *draft_declare(struct draft *draft, const char *id, struct error *error)
{
    uint32_t node, next = draft->topology->node_count;
    if (!draft_node(draft, id, &node, error))
        return NULL;
    if (node == next)
        return &draft->topology->nodes[node];
    error_set(error, ERROR_INPUT, "the node '%.100s' is declared twice", id);
    return NULL;
}

bool draft_label(struct draft *draft, uint32_t node, const char *label, struct error *error)
{
    struct topology *topology = draft->topology;
    if (!*label)
        return true;
    uint32_t number = dictionary_add(&topology->labels, label);
    if (number == DICTIONARY_ABSENT)
        return fail_memory(error);
    topology->nodes[node].label = topology->labels.texts[number];
    return true;
}

bool draft_link(struct draft *draft, const struct topology_link *link, struct error *error)
{
    struct topology *topology = draft->topology;
    if (topology->link_count == TOPOLOGY_LINK_LIMIT)
        return fail_input(error, "more than the limit of %s links",
                          format_count(TOPOLOGY_LINK_LIMIT).text);
    if (!ARRAY_GROW(topology->links, topology->link_count, draft->link_room))
        return fail_memory(error);
    struct topology_link *links = topology->links;
    links[topology->link_count] = *link;
    links[topology->link_count].ends[0] = MIN(link->ends[0], link->ends[1]);
    links[topology->link_count++].ends[1] = MAX(link->ends[0], link->ends[1]);
    return true;
}

bool draft_blame(const struct draft *draft, struct error *error)
{
    if (draft->line)
        return fail_within(error, "%s:%zu", draft->topology->source, draft->line);
    return fail_within(error, "%s", draft->topology->source);
}

/* Records "COUNT THINGS REST", unless the count is 0. */
static void note(struct topology *topology, size_t count, const char *thing, const char *rest)
{
    char text[160];
    int size = snprintf(text, sizeof text, "%s %s%s %s", format_count(count).text, thing,
                        count == 1 ? "" : "s", rest);
    const char *copy = count ? arena_copy(&topology->arena, text, (size_t)size) : NULL;
    if (copy)
        topology->notes[topology->note_count++] = copy;
}

static int by_ends_then_delay(const void *first, const void *second)
{
    const struct topology_link *a = first, *b = second;
    int ends = compare_then(COMPARE(a->ends[0], b->ends[0]), COMPARE(a->ends[1], b->ends[1]));
    int speed = compare_then(COMPARE(a->delay, b->delay), COMPARE(b->bandwidth, a->bandwidth));
    return compare_then(ends, speed);
}

static void merge_links(struct draft *draft)
{
    struct topology *topology = draft->topology;
    struct topology_link *links = topology->links;
    uint32_t kept = 0, loops = 0;
    if (links)
        qsort(links, topology->link_count, sizeof *links, by_ends_then_delay);
    for (uint32_t i = 0; links && i < topology->link_count; i++) {
        if (links[i].ends[0] == links[i].ends[1])
            loops++;
        else if (!kept || memcmp(links[kept - 1].ends, links[i].ends, sizeof links->ends) != 0)
            links[kept++] = links[i];
    }
    if (!draft->lists_twice)
        note(topology, topology->link_count - kept - loops, "repeated link",
             "merged, keeping the fastest");
    note(topology, loops, "self-loop", "dropped");
    topology->link_count = kept;
}

/* By the haversine formula; NAN where a coordinate is. */
static double kilometres_between(const struct topology_node *a, const struct topology_node *b)
{
    double radians = M_PI / 180;
    double north = sin((b->latitude - a->latitude) * radians / 2);
    double east = sin((b->longitude - a->longitude) * radians / 2);
    double square =
        north * north + cos(a->latitude * radians) * cos(b->latitude * radians) * east * east;
    return 2 * EARTH_RADIUS_KM * asin(sqrt(square > 1 ? 1 : square));
}

static void fill_delays(struct topology *topology, uint64_t default_delay)
{
    size_t measured = 0, assumed = 0;
    for (uint32_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        if (link->delay != DELAY_UNKNOWN)
            continue;
        double length =
            kilometres_between(&topology->nodes[link->ends[0]], &topology->nodes[link->ends[1]]);
        if (isnan(length)) {
            link->delay = default_delay;
            assumed++;
        } else {
            /* Whole microseconds, so that the last bits of libm's sine decide no route. */
            link->delay = (uint64_t)llround(length / FIBRE_KM_A_MILLISECOND * 1000) * MICROSECOND;
            link->delay = MAX(link->delay, SAME_SITE_DELAY);
            measured++;
        }
    }
    char rest[96];
    snprintf(rest, sizeof rest, "with no delay or coordinates: %s assumed",
             format_duration(default_delay).text);
    note(topology, measured, "delay", "taken from coordinates, at 200 km a millisecond");
    note(topology, assumed, "link", rest);
}

static bool index_links(struct topology *topology)
{
    uint32_t *next = arena_alloc(&topology->arena, 2 * sizeof *next * topology->link_count);
    if (!next)
        return false;
    for (uint32_t i = 0; i < 2 * topology->link_count; i++)
        topology->nodes[topology->links[i / 2].ends[i % 2]].degree++;
    for (uint32_t i = 0; i < topology->node_count; i++) {
        topology->nodes[i].links = next;
        next += topology->nodes[i].degree;
        topology->nodes[i].degree = 0;
    }
    for (uint32_t i = 0; i < 2 * topology->link_count; i++) {
        struct topology_node *node = &topology->nodes[topology->links[i / 2].ends[i % 2]];
        node->links[node->degree++] = i / 2;
    }
    return true;
}

static bool index_labels(struct topology *topology)
{
    uint32_t *owner = arena_alloc(&topology->arena, topology->labels.count * sizeof *owner);
    if (!(topology->node_of_label = owner))
        return false;
    /* Labels are numbered as they first appear, so one below `fresh` is a repeat. */
    uint32_t fresh = 0, repeated = 0;
    for (uint32_t i = 0; i < topology->node_count; i++) {
        if (!topology->nodes[i].label)
            continue;
        uint32_t label = dictionary_find(&topology->labels, topology->nodes[i].label);
        repeated += label < fresh && owner[label] != TOPOLOGY_NONE;
        owner[label] = label < fresh ? TOPOLOGY_NONE : i;
        fresh = MAX(fresh, label + 1);
    }
    note(topology, repeated, "label", "shared by several nodes, which go by their ids");
    return true;
}

bool draft_finish(struct draft *draft, uint64_t default_delay, struct error *error)
{
    struct topology *topology = draft->topology;
    if (!topology->node_count)
        return fail_input(error,
                          "%s has no nodes; the simplest map is one 'NODE NODE DELAY_MS' a line",
                          topology->source);
    merge_links(draft);
    fill_delays(topology, default_delay);
    if (!index_links(topology) || !index_labels(topology))
        return fail_memory(error);
    if (!graph_number_components(topology, error))
        return false;
    note(topology, topology->node_count - topology->largest_component, "node",
         "cut off from the largest component");
    return true;
}
