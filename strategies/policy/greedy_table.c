#include "strategies/policy/greedy_table.h"

#include <stdlib.h>

#include "common/text/units.h"
#include "ndn/name_uri.h"

#define NEIGHBOUR(member) offsetof(struct policy_neighbour, member)
static const struct field neighbour_fields[] = {
    {NULL, FIELD_ORIGIN, .offset = NEIGHBOUR(origin)},
    {"face", FIELD_TEXT, NEIGHBOUR(face), "a face's name", .required = true},
    {"router", FIELD_COUNT, NEIGHBOUR(router), "the neighbour's id", .required = true, .least = 1,
     .most = UINT32_MAX},
    {"coordinate", FIELD_TEXT, NEIGHBOUR(coordinate), "such as 2.0.1, or \"\" for the root",
     .required = true},
    {0},
};

#define AT(member) offsetof(struct policy_embedding, member)
const struct field policy_embedding_fields[] = {
    {NULL, FIELD_ORIGIN, .offset = AT(origin)},
    {"coordinate", FIELD_TEXT, .offset = AT(coordinate)},
    {"degree", FIELD_COUNT, AT(degree), .least = 3, .most = SPACE_DEGREE_LIMIT},
    {"prefix", FIELD_TEXT, .offset = AT(prefix)},
    {"cache_time", FIELD_TEXT, .offset = AT(cache_time)},
    {"neighbours", FIELD_LIST, AT(neighbours), .most = COMPASS_NEIGHBOUR_LIMIT,
     LIST_OF_SECTIONS(struct policy_neighbour, neighbour_fields)},
    {0},
};

static bool read_prefix(const char *text, struct name *prefix, struct arena *arena,
                        struct error *error)
{
    return name_parse(text, prefix, arena, error) &&
           ((prefix->size && prefix->size <= GREEDY_PREFIX_LIMIT) ||
            fail_input(error, "a prefix for greedy names, such as %s, has 1 to %d bytes",
                       GREEDY_PREFIX, GREEDY_PREFIX_LIMIT));
}

bool compass_parse_prefix(const char *text, void *value, struct arena *arena, struct error *error)
{
    struct name prefix;
    *(const char **)value = text;
    return read_prefix(text, &prefix, arena, error);
}

static bool read_cache_time(const char *text, uint64_t *time, struct error *error)
{
    return parse_duration(text, time, error) &&
           (*time <= GREEDY_CACHE_TIME_LIMIT ||
            fail_input(error, "%s is too large; the most is %s", text,
                       format_duration(GREEDY_CACHE_TIME_LIMIT).text));
}

static bool read_place(const struct space *space, const char *text, struct bearing *bearing,
                       struct arena *arena, struct error *error)
{
    if (!text)
        return fail_input(error, "'coordinate' is missing: such as 2.0.1, or \"\" for the root");
    if (!coordinate_parse(text, &bearing->coordinate, arena, error))
        return false;
    return space_has(space, bearing->coordinate) ||
           fail_input(error, "'%.100s' is not in a tree of degree %u", text, space->degree);
}

static bool fill(struct compass *compass, const struct policy_embedding *section,
                 face_finder_fn *find_face, void *context, struct arena *arena, struct error *error)
{
    if (!read_prefix(section->prefix ? section->prefix : GREEDY_PREFIX, &compass->prefix, arena,
                     error))
        return node_blame(section->origin, "prefix", error);
    if (!read_cache_time(section->cache_time ? section->cache_time : GREEDY_CACHE_TIME,
                         &compass->cache_time, error))
        return node_blame(section->origin, "cache_time", error);
    if (!read_place(&compass->space, section->coordinate, &compass->own, arena, error))
        return node_blame(section->origin, "coordinate", error);
    for (size_t i = 0; i < compass->neighbour_count; i++) {
        const struct policy_neighbour *given =
            (const struct policy_neighbour *)section->neighbours.items + i;
        struct bearing *neighbour = &compass->neighbours[i];
        neighbour->router = (uint32_t)given->router;
        if (!(neighbour->face = find_face(context, given->face, error)))
            return node_blame(given->origin, "face", error);
        if (!read_place(&compass->space, given->coordinate, neighbour, arena, error))
            return node_blame(given->origin, "coordinate", error);
    }
    return true;
}

static bool map_keys(struct compass *compass, struct arena *arena, struct error *error)
{
    size_t count = compass->neighbour_count + 1;
    struct key_place *places = calloc(count, sizeof *places);
    for (size_t i = 0; places && i < count; i++) {
        const struct bearing *bearing = i ? &compass->neighbours[i - 1] : &compass->own;
        places[i] = (struct key_place){bearing->coordinate, bearing->face};
    }
    bool made = places && key_map_init(&compass->faces, &compass->space, places, count, arena);
    free(places);
    return made || fail_memory(error);
}

bool compass_create(const struct policy_embedding *section, face_finder_fn *find_face,
                    void *context, struct arena *arena, const struct compass **made,
                    struct error *error)
{
    *made = NULL;
    if (!section->coordinate && !section->origin)
        return true;
    struct compass *compass = arena_alloc(arena, sizeof *compass);
    size_t count = section->neighbours.count;
    if (!compass || !space_init(&compass->space, (uint32_t)section->degree, arena) ||
        !(compass->neighbours = arena_alloc(arena, count * sizeof *compass->neighbours)))
        return fail_memory(error);
    compass->neighbour_count = count;
    *made = compass;
    return fill(compass, section, find_face, context, arena, error) &&
           map_keys(compass, arena, error);
}

/* It has no branch on a distance, which could not be predicted. */
static ALWAYS_INLINE const struct bearing *
nearest(const struct compass *compass, const struct destination *to,
        bool (*usable)(const void *context, uint32_t face), const void *context)
{
    const struct bearing *chosen = &compass->own;
    double least = space_distance(&compass->space, chosen->coordinate, to);
    for (size_t i = 0; i < compass->neighbour_count; i++) {
        const struct bearing *neighbour = &compass->neighbours[i];
        if (usable && !usable(context, neighbour->face))
            continue;
        double distance = space_distance(&compass->space, neighbour->coordinate, to);
        chosen = __builtin_expect_with_probability(distance < least, 1, 0.5) ? neighbour : chosen;
        least = MIN(distance, least);
    }
    return chosen;
}

struct heading compass_head(const struct compass *compass, const struct destination *to,
                            bool (*usable)(const void *context, uint32_t face), const void *context)
{
    uint32_t face = nearest(compass, to, NULL, NULL)->face;
    if (LIKELY(!face || !usable || usable(context, face)))
        return (struct heading){!face, face};
    return (struct heading){false, nearest(compass, to, usable, context)->face};
}

struct heading compass_head_for_key(const struct compass *compass, uint32_t key)
{
    uint32_t face = key_map_find(&compass->faces, key);
    if (LIKELY(face != KEY_UNMAPPED))
        return (struct heading){!face, face};
    struct step room[KEY_DEPTH];
    struct destination to = space_locate(&compass->space, key, room);
    return compass_head(compass, &to, NULL, NULL);
}

bool compass_holds(const struct compass *compass, uint32_t key)
{
    if (!compass_head_for_key(compass, key).arrived)
        return false;
    struct step room[KEY_DEPTH];
    struct destination to = space_locate(&compass->space, key, room);
    return coordinate_leads_to(compass->own.coordinate, &to);
}

bool compass_locate(const struct space *space, struct name component,
                    struct step room[COORDINATE_DEPTH_LIMIT], struct destination *to)
{
    struct cursor cursor = cursor_over(component.bytes, component.size);
    struct tlv text;
    *to = (struct destination){.at.steps = room};
    if (cursor_read(&cursor, &text) && text.type == COMPONENT_GENERIC && cursor_left(text.value) &&
        *text.value.at++ == '@' &&
        coordinate_read(text.value, room, COORDINATE_DEPTH_LIMIT, &to->at.depth))
        return space_has(space, to->at);
    *to = space_locate(space, coordinate_key(component), room);
    return true;
}

const struct bearing *compass_neighbour(const struct compass *compass, uint32_t face)
{
    for (size_t i = 0; i < compass->neighbour_count; i++)
        if (compass->neighbours[i].face == face)
            return &compass->neighbours[i];
    return NULL;
}
