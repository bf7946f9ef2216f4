#include "control/planners/deploy/budget.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/sort.h"

enum { SIZE_RATIO_LIMIT = 1024 }; /* of the largest cache to the smallest */

#define CACHE_SIZE_LIMIT 0x1p50

/* A bare size counts objects of the mean size. */
static bool add_size(struct budget *budget, struct capacity size, double mean_object,
                     struct error *error)
{
    double bytes = round((double)size.amount * (size.in_bytes ? 1 : mean_object));
    if (bytes < 1 || bytes > CACHE_SIZE_LIMIT)
        return fail_input(error, "a size must be above 0, and at most 1024TiB");
    uint64_t whole = budget->sizes[budget->count++] = (uint64_t)bytes;
    budget->smallest = MIN(budget->smallest, whole), budget->largest = MAX(budget->largest, whole);
    budget->total += bytes;
    return true;
}

/* NODE or NODE:NEIGHBOUR. A name may hold a colon, so each is tried. */
static bool find_place(const struct topology *topology, char *text, uint32_t *place,
                       struct error *error)
{
    if (topology_find(topology, text, place, error))
        return true;
    for (char *colon = text; (colon = strchr(colon, ':')); *colon++ = ':') {
        uint32_t node, neighbour;
        *colon = '\0';
        if (!topology_find(topology, text, &node, error) ||
            !topology_find(topology, colon + 1, &neighbour, error))
            continue;
        uint32_t link = topology_link_between(topology, node, neighbour);
        if (link == TOPOLOGY_NONE)
            return fail_input(error, "no link joins '%.100s' and '%.100s'", text, colon + 1);
        *place = place_at_end(topology, link, node);
        return true;
    }
    return false;
}

static bool add_fixed(struct budget *budget, const char *given, struct capacity size,
                      double mean_object, const struct topology *topology, struct error *error)
{
    char text[1024];
    snprintf(text, sizeof text, "%s", given);
    char *equals = strrchr(text, '=');
    uint32_t *place = &budget->fixed_places[budget->fixed];
    if (!find_place(topology, text, place, error)) {
        if (!equals)
            return false;
        snprintf(text, sizeof text, "%.*s", (int)(equals - text), given);
        if (!find_place(topology, text, place, error) || !parse_capacity(equals + 1, &size, error))
            return false;
    }
    for (uint32_t i = 0; i < budget->fixed; i++)
        if (budget->fixed_places[i] == *place)
            return fail_input(error, "'%.100s' is given twice", given);
    budget->fixed++;
    return add_size(budget, size, mean_object, error);
}

static bool check_count(const struct budget *budget, const struct deploy_options *options,
                        const struct topology *topology, struct error *error)
{
    uint64_t count = 0;
    for (size_t i = 0; i < options->counts.count; i++)
        count += ((const uint64_t *)options->counts.items)[i];
    uint32_t nodes = options->mode == MODE_LINK ? 0 : topology->node_count;
    uint32_t ends = options->mode == MODE_NODE ? 0 : 2 * topology->link_count;
    for (uint32_t i = 0; i < budget->fixed; i++) {
        uint32_t *kind = budget->fixed_places[i] < topology->node_count ? &nodes : &ends;
        *kind -= *kind > 0;
    }
    if (options->method != METHOD_CAPACITIES && count > nodes + ends)
        return fail_input(error,
                          "%s is more than the %u places that %s has free in mode %s (%u nodes "
                          "and %u link ends)",
                          format_count(count).text, nodes + ends, topology->source,
                          deploy_mode_names[options->mode], nodes, ends);
    return count + budget->fixed <= LAYOUT_CACHE_LIMIT ||
           fail_input(error, "a plan may have at most %s caches",
                      format_count(LAYOUT_CACHE_LIMIT).text);
}

static int largest_first(const void *first, const void *second)
{
    return compare_uint64(second, first);
}

bool budget_read(struct budget *budget, const struct deploy_options *options,
                 const struct topology *topology, struct error *error)
{
    const struct capacity *sizes = options->sizes.items;
    if (!options->counts.count && !options->places.count)
        return fail_input(error, "--caches is missing: how many to place");
    if (MAX(options->counts.count, 1) != options->sizes.count)
        return fail_input(error, "--caches and --cache must list as many numbers as sizes, as in "
                                 "--caches 2,6 --cache 200GB,50GB");
    double mean = catalogue_total(&options->catalogue).bytes / (double)options->catalogue.objects;
    budget->smallest = UINT64_MAX;
    for (size_t i = 0; i < options->places.count; i++)
        if (!add_fixed(budget, ((const char **)options->places.items)[i], *sizes, mean, topology,
                       error))
            return fail_within(error, "--place");
    if (!check_count(budget, options, topology, error))
        return fail_within(error, "--caches");
    for (size_t i = 0; i < options->counts.count; i++)
        for (uint64_t left = ((const uint64_t *)options->counts.items)[i]; left; left--)
            if (!add_size(budget, sizes[i], mean, error))
                return fail_within(error, "--cache");
    qsort(budget->sizes + budget->fixed, budget->count - budget->fixed, sizeof *budget->sizes,
          largest_first);
    return budget->largest <= budget->smallest * SIZE_RATIO_LIMIT ||
           fail_input(error, "--cache: the largest may be at most %d times the smallest",
                      SIZE_RATIO_LIMIT);
}
