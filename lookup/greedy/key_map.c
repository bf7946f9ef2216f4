#include "lookup/greedy/key_map.h"

#include <stdlib.h>

#include "common/sort.h"

/* The keys from which a place is at most `distance` away. */
struct span {
    uint64_t first, end;
    int64_t distance;
    size_t place;
};

/* The keys from one end of a span up to the next. */
struct piece {
    uint64_t first;
    size_t unclaimed; /* leads to the first piece from here on that has no place yet */
    size_t place;
};

static int by_nearness(const void *left, const void *right)
{
    const struct span *a = left, *b = right;
    return compare_then(COMPARE(a->distance, b->distance), COMPARE(a->place, b->place));
}

static int by_first_key(const void *left, const void *right)
{
    const struct piece *a = left, *b = right;
    return COMPARE(a->first, b->first);
}

/* Each step that a key shares with a coordinate brings it two links nearer. */
static void list_spans(const struct key_place *places, size_t count, struct span *spans)
{
    for (size_t place = 0; place < count; place++) {
        struct coordinate at = places[place].coordinate;
        *spans++ = (struct span){0, UINT64_C(1) << 32, at.depth, place};
        for (int64_t i = 0; i < at.depth; i++)
            *spans++ = (struct span){at.steps[i].first_key,
                                     (uint64_t)at.steps[i].first_key + at.steps[i].key_count,
                                     at.depth - 2 * (i + 1), place};
    }
}

/* Returns the number of pieces, of which the last is the end of all keys. */
static size_t cut(const struct span *spans, size_t span_count, struct piece *pieces)
{
    for (size_t i = 0; i < span_count; i++)
        pieces[2 * i].first = spans[i].first, pieces[2 * i + 1].first = spans[i].end;
    qsort(pieces, 2 * span_count, sizeof *pieces, by_first_key);
    size_t count = 0;
    for (size_t i = 0; i < 2 * span_count; i++) {
        if (count && pieces[i].first == pieces[count - 1].first)
            continue;
        pieces[count] = (struct piece){pieces[i].first, .unclaimed = count};
        count++;
    }
    return count;
}

static size_t next_unclaimed(struct piece *pieces, size_t at)
{
    while (pieces[at].unclaimed != at)
        at = pieces[at].unclaimed = pieces[pieces[at].unclaimed].unclaimed;
    return at;
}

static void claim(struct piece *pieces, size_t count, const struct span *span)
{
    const struct piece *start =
        bsearch(&(struct piece){.first = span->first}, pieces, count, sizeof *pieces, by_first_key);
    for (size_t at = (size_t)(start - pieces);
         pieces[at = next_unclaimed(pieces, at)].first < span->end;)
        pieces[at].place = span->place, pieces[at].unclaimed = at + 1;
}

static bool map_tree(struct key_map *map, const struct key_place *places, size_t count,
                     struct arena *arena)
{
    size_t span_count = places[0].coordinate.depth + 1;
    for (size_t i = 1; i < count; i++)
        span_count += places[i].coordinate.depth + 1;
    struct span *spans = calloc(span_count, sizeof *spans);
    struct piece *pieces = calloc(2 * span_count, sizeof *pieces);
    struct key_range *ranges = NULL;
    if (spans && pieces) {
        list_spans(places, count, spans);
        qsort(spans, span_count, sizeof *spans, by_nearness);
        size_t piece_count = cut(spans, span_count, pieces);
        for (size_t i = 0; i < span_count; i++)
            claim(pieces, piece_count, &spans[i]);
        ranges = arena_alloc(arena, piece_count * sizeof *ranges);
        for (size_t i = 0; ranges && i + 1 < piece_count; i++)
            if (!i || pieces[i].place != pieces[i - 1].place)
                ranges[map->count++] =
                    (struct key_range){(uint32_t)pieces[i].first, places[pieces[i].place].value};
    }
    free(spans);
    free(pieces);
    return (map->ranges = ranges);
}

static bool map_plane(struct key_map *map, const struct space *space,
                      const struct key_place *places, size_t count, struct arena *arena)
{
    struct key_range *ranges = arena_alloc(arena, 2 * sizeof *ranges);
    if (!ranges)
        return false;
    double least = 0;
    for (size_t i = 0; i < count; i++) {
        double distance = space_distance(space, places[i].coordinate, &(struct destination){0});
        if (!i || distance < least)
            least = distance, ranges[0].value = places[i].value;
    }
    ranges[1] = (struct key_range){space_central_keys(space), KEY_UNMAPPED};
    *map = (struct key_map){ranges, 2};
    return true;
}

bool key_map_init(struct key_map *map, const struct space *space, const struct key_place *places,
                  size_t count, struct arena *arena)
{
    *map = (struct key_map){0};
    return space->degree ? map_plane(map, space, places, count, arena)
                         : map_tree(map, places, count, arena);
}
