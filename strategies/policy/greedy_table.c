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
    {"neighbours", FIELD_LIST, AT(neighbours), .most = GREEDY_NEIGHBOUR_LIMIT,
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

bool greedy_parse_prefix(const char *text, void *value, struct arena *arena, struct error *error)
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

static bool read_place(const struct space *space, const char *text,
                       struct greedy_neighbour *neighbour, struct arena *arena, struct error *error)
{
    if (!text)
        return fail_input(error, "'coordinate' is missing: such as 2.0.1, or \"\" for the root");
    if (!coordinate_parse(text, &neighbour->coordinate, arena, error))
        return false;
    return space_has(space, neighbour->coordinate) ||
           fail_input(error, "'%.100s' is not in a tree of degree %u", text, space->degree);
}

static bool fill(struct greedy_table *greedy_table, const struct policy_embedding *section,
                 face_finder_fn *find_face, void *context, struct arena *arena, struct error *error)
{
    if (!read_prefix(section->prefix ? section->prefix : GREEDY_PREFIX, &greedy_table->prefix,
                     arena, error))
        return node_blame(section->origin, "prefix", error);
    if (!read_cache_time(section->cache_time ? section->cache_time : GREEDY_CACHE_TIME,
                         &greedy_table->cache_time, error))
        return node_blame(section->origin, "cache_time", error);
    if (!read_place(&greedy_table->space, section->coordinate, &greedy_table->own, arena, error))
        return node_blame(section->origin, "coordinate", error);
    for (size_t i = 0; i < greedy_table->neighbour_count; i++) {
        const struct policy_neighbour *given =
            (const struct policy_neighbour *)section->neighbours.items + i;
        struct greedy_neighbour *neighbour = &greedy_table->neighbours[i];
        neighbour->router = (uint32_t)given->router;
        if (!(neighbour->face = find_face(context, given->face, error)))
            return node_blame(given->origin, "face", error);
        if (!read_place(&greedy_table->space, given->coordinate, neighbour, arena, error))
            return node_blame(given->origin, "coordinate", error);
    }
    return true;
}

static bool map_keys(struct greedy_table *greedy_table, struct arena *arena, struct error *error)
{
    size_t count = greedy_table->neighbour_count + 1;
    struct key_place *places = calloc(count, sizeof *places);
    for (size_t i = 0; places && i < count; i++) {
        const struct greedy_neighbour *neighbour =
            i ? &greedy_table->neighbours[i - 1] : &greedy_table->own;
        places[i] = (struct key_place){neighbour->coordinate, neighbour->face};
    }
    bool made =
        places && key_map_init(&greedy_table->faces, &greedy_table->space, places, count, arena);
    free(places);
    return made || fail_memory(error);
}

bool greedy_table_create(const struct policy_embedding *section, face_finder_fn *find_face,
                         void *context, struct arena *arena, const struct greedy_table **made,
                         struct error *error)
{
    *made = NULL;
    if (!section->coordinate && !section->origin)
        return true;
    struct greedy_table *greedy_table = arena_alloc(arena, sizeof *greedy_table);
    size_t count = section->neighbours.count;
    if (!greedy_table || !space_init(&greedy_table->space, (uint32_t)section->degree, arena) ||
        !(greedy_table->neighbours = arena_alloc(arena, count * sizeof *greedy_table->neighbours)))
        return fail_memory(error);
    greedy_table->neighbour_count = count;
    *made = greedy_table;
    return fill(greedy_table, section, find_face, context, arena, error) &&
           map_keys(greedy_table, arena, error);
}

/* It has no branch on a distance, which could not be predicted. */
static ALWAYS_INLINE const struct greedy_neighbour *
nearest(const struct greedy_table *greedy_table, const struct destination *to,
        bool (*usable)(const void *context, uint32_t face), const void *context)
{
    const struct greedy_neighbour *chosen = &greedy_table->own;
    double least = space_distance(&greedy_table->space, chosen->coordinate, to);
    for (size_t i = 0; i < greedy_table->neighbour_count; i++) {
        const struct greedy_neighbour *neighbour = &greedy_table->neighbours[i];
        if (usable && !usable(context, neighbour->face))
            continue;
        double distance = space_distance(&greedy_table->space, neighbour->coordinate, to);
        chosen = __builtin_expect_with_probability(distance < least, 1, 0.5) ? neighbour : chosen;
        least = MIN(distance, least);
    }
    return chosen;
}

struct greedy_next_hop greedy_next_hop(const struct greedy_table *greedy_table,
                                       const struct destination *to,
                                       bool (*usable)(const void *context, uint32_t face),
                                       const void *context)
{
    uint32_t face = nearest(greedy_table, to, NULL, NULL)->face;
    if (LIKELY(!face || !usable || usable(context, face)))
        return (struct greedy_next_hop){!face, face};
    return (struct greedy_next_hop){false, nearest(greedy_table, to, usable, context)->face};
}

struct greedy_next_hop greedy_next_hop_for_key(const struct greedy_table *greedy_table,
                                               uint32_t key)
{
    uint32_t face = key_map_find(&greedy_table->faces, key);
    if (LIKELY(face != KEY_UNMAPPED))
        return (struct greedy_next_hop){!face, face};
    struct step room[KEY_DEPTH];
    struct destination to = space_locate(&greedy_table->space, key, room);
    return greedy_next_hop(greedy_table, &to, NULL, NULL);
}

bool greedy_table_holds(const struct greedy_table *greedy_table, uint32_t key)
{
    if (!greedy_next_hop_for_key(greedy_table, key).arrived)
        return false;
    struct step room[KEY_DEPTH];
    struct destination to = space_locate(&greedy_table->space, key, room);
    return coordinate_leads_to(greedy_table->own.coordinate, &to);
}

bool greedy_locate(const struct space *space, struct name component,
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

const struct greedy_neighbour *greedy_table_neighbour(const struct greedy_table *greedy_table,
                                                      uint32_t face)
{
    for (size_t i = 0; i < greedy_table->neighbour_count; i++)
        if (greedy_table->neighbours[i].face == face)
            return &greedy_table->neighbours[i];
    return NULL;
}
