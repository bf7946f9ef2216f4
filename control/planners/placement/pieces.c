#include "control/planners/placement/pieces.h"

#include <math.h>
#include <stdlib.h>

#include "common/array.h"
#include "common/sort.h"
#include "strategies/policy/policy.h"

enum {
    LARGE = 8,           /* an object is large if a cache holds fewer of its size */
    PIECES_A_CACHE = 32, /* at the least */
    LEAST_SEGMENTS = 4,  /* of a piece, on average */
    CANDIDATES = 2,      /* times the room of all caches; less popular objects stay whole */
    ALL_PIECES_LIMIT = 65536,
    CELL_LIMIT = 4000000, /* routers times pieces */
};

#define MARGIN_LIMIT 0.05

struct cutting {
    struct pieces *pieces;
    const struct problem *whole;
    uint32_t routers;
    uint64_t cache, largest; /* the median and the largest capacity */
    double room;             /* of all caches */
    uint32_t spare;          /* the pieces that may still be made */
    uint32_t name_sizes[POLICY_PREFIX_SIZE_LIMIT], name_size_count;
    struct error *error;
};

#define IN_PIECES(cutting, pointer, count) \
    ARRAY_IN(&(cutting)->pieces->arena, pointer, count, (cutting)->error)

bool pieces_usual_cache(const struct problem *problem, uint64_t *cache, struct error *error)
{
    uint64_t *sizes = calloc(problem->distances->count + 1UL, sizeof *sizes);
    if (!sizes)
        return fail_memory(error);
    uint32_t count = 0;
    for (uint32_t router = 0; router < problem->distances->count; router++)
        if (problem->capacities[router])
            sizes[count++] = problem->capacities[router];
    qsort(sizes, count, sizeof *sizes, compare_uint64);
    *cache = count ? sizes[(count - 1) / 2] : 0;
    free(sizes);
    return true;
}

static bool measure_caches(struct cutting *cutting)
{
    for (uint32_t router = 0; router < cutting->routers; router++) {
        cutting->largest = MAX(cutting->largest, cutting->whole->capacities[router]);
        cutting->room += (double)cutting->whole->capacities[router];
    }
    return pieces_usual_cache(cutting->whole, &cutting->cache, cutting->error);
}

bool pieces_is_large(const struct problem_object *object, uint64_t cache)
{
    return object->segments >= 2 * LEAST_SEGMENTS && object->size > cache / LARGE;
}

/* 1 for an object that stays whole. */
static uint32_t count_pieces(const struct cutting *cutting, const struct problem_object *object)
{
    if (!pieces_is_large(object, cutting->cache))
        return 1;
    uint64_t segments = MIN(object->segments, object->size);
    uint64_t most = MIN(segments / LEAST_SEGMENTS, MIN(cutting->spare, PLAN_PIECE_LIMIT));
    uint32_t count = 1;
    while (2 * count <= most && object->size / count > cutting->cache / PIECES_A_CACHE)
        count *= 2;
    return object->size / count <= cutting->largest ? count : 1;
}

/* A router takes partitions for only so many lengths of name. */
static bool admit_name_size(struct cutting *cutting, uint32_t size)
{
    for (uint32_t i = 0; i < cutting->name_size_count; i++)
        if (cutting->name_sizes[i] == size)
            return true;
    if (cutting->name_size_count == POLICY_PREFIX_SIZE_LIMIT)
        return false;
    cutting->name_sizes[cutting->name_size_count++] = size;
    return true;
}

static int compare_cuts(const void *left, const void *right)
{
    const struct cut *a = left, *b = right;
    return compare_then(COMPARE(a->key, b->key), COMPARE(a->object, b->object));
}

static bool choose_cuts(struct cutting *cutting)
{
    struct pieces *pieces = cutting->pieces;
    const struct problem *whole = cutting->whole;
    double *requests;
    uint32_t *order;
    if (!IN_PIECES(cutting, requests, whole->object_count) ||
        !IN_PIECES(cutting, order, whole->object_count) ||
        !IN_PIECES(cutting, pieces->cuts, POLICY_PREFIX_LIMIT))
        return false;
    for (size_t i = 0; i < whole->demand_count; i++)
        requests[whole->demand[i].object] += whole->demand[i].requests;
    for (uint32_t i = 0; i < whole->object_count; i++)
        order[i] = i;
    sort_by_score(order, whole->object_count, requests);
    double room = CANDIDATES * cutting->room;
    for (uint32_t i = 0; i < whole->object_count && room > 0 && requests[order[i]] > 0; i++) {
        const struct problem_object *object = &whole->objects[order[i]];
        uint32_t count = count_pieces(cutting, object);
        if (count > 1 && pieces->cut_count < POLICY_PREFIX_LIMIT &&
            admit_name_size(cutting, object->name_size)) {
            pieces->cuts[pieces->cut_count++] =
                (struct cut){.object = order[i],
                             .count = count,
                             .key = plan_key(object->name, object->name_size)};
            cutting->spare -= count;
        }
        if (object->size / count <= cutting->largest)
            room -= fmin((double)object->size, cutting->room);
    }
    qsort(pieces->cuts, pieces->cut_count, sizeof *pieces->cuts, compare_cuts);
    return true;
}

/* Hashing gives a cache that expects n segments about the root of n more or fewer. Pieces count as
 * that much larger, so that a full cache seldom overflows. */
static double size_with_margin(const struct cutting *cutting, const struct problem_object *object)
{
    double segments = (double)cutting->cache / (double)object->size * object->segments;
    return (double)object->size * (1 + fmin(1 / sqrt(segments), MARGIN_LIMIT));
}

static bool make_objects(struct cutting *cutting)
{
    struct pieces *pieces = cutting->pieces;
    const struct problem *whole = cutting->whole;
    uint32_t count = whole->object_count;
    for (struct cut *cut = pieces->cuts; cut < pieces->cuts + pieces->cut_count; cut++) {
        cut->second = count;
        count += cut->count - 1;
    }
    struct problem_object *objects;
    struct piece_name {
        uint64_t key, index;
    } * names;
    if (!IN_PIECES(cutting, objects, count) || !IN_PIECES(cutting, pieces->cut_of, count) ||
        !IN_PIECES(cutting, names, count - whole->object_count + pieces->cut_count))
        return false;
    memcpy(objects, whole->objects, whole->object_count * sizeof *objects);
    for (uint32_t at = 0; at < pieces->cut_count; at++) {
        const struct cut *cut = &pieces->cuts[at];
        double size = size_with_margin(cutting, &whole->objects[cut->object]) / cut->count;
        for (uint32_t i = 0; i < cut->count; i++, names++) {
            *names = (struct piece_name){cut->key, i};
            pieces->cut_of[cut_piece(cut, i)] = at + 1;
            objects[cut_piece(cut, i)] =
                (struct problem_object){.name = names,
                                        .name_size = sizeof *names,
                                        .origin = whole->objects[cut->object].origin,
                                        .size = (uint64_t)(floor(size * (i + 1)) - floor(size * i)),
                                        .piece_count = cut->count};
        }
    }
    pieces->problem.objects = objects;
    pieces->problem.object_count = count;
    return true;
}

/* Each request for an object is one for each of its pieces. The rows for one router and one cut
 * object are summed first, so that a long table is not multiplied. */
static bool make_demand(struct cutting *cutting)
{
    struct pieces *pieces = cutting->pieces;
    const struct problem *whole = cutting->whole;
    size_t routers = cutting->routers, count = 0;
    size_t piece_count = pieces->problem.object_count - whole->object_count + pieces->cut_count;
    struct problem_demand *rows;
    double *sums, *totals;
    if (!IN_PIECES(cutting, rows, whole->demand_count + piece_count * routers) ||
        !IN_PIECES(cutting, sums, pieces->cut_count * routers) ||
        !IN_PIECES(cutting, totals, routers))
        return false;
    for (size_t i = 0; i < whole->demand_count; i++) {
        struct problem_demand row = whole->demand[i];
        if (pieces->cut_of[row.object])
            sums[(pieces->cut_of[row.object] - 1) * routers + row.router] += row.requests;
        else
            rows[count++] = row;
    }
    for (uint32_t at = 0; at < pieces->cut_count; at++)
        for (uint32_t router = 0; router < routers; router++) {
            const struct cut *cut = &pieces->cuts[at];
            double requests = sums[at * routers + router];
            totals[router] += requests * (cut->count - 1);
            for (uint32_t i = 0; requests > 0 && i < cut->count; i++)
                rows[count++] = (struct problem_demand){router, cut_piece(cut, i), requests};
        }
    for (uint32_t router = 0; whole->totals && router < routers; router++)
        totals[router] += whole->totals[router];
    pieces->problem.demand = rows;
    pieces->problem.demand_count = count;
    pieces->problem.totals = whole->totals ? totals : NULL;
    return true;
}

static int compare_key_with_cut(const void *key, const void *cut)
{
    return COMPARE(*(const uint64_t *)key, ((const struct cut *)cut)->key);
}

static const struct cut *find_cut(const struct pieces *pieces, uint64_t key)
{
    return bsearch(&key, pieces->cuts, pieces->cut_count, sizeof *pieces->cuts,
                   compare_key_with_cut);
}

/* The previous plan's copies, as they are listed again in terms of the pieces. */
struct recalling {
    const struct pieces *pieces;
    uint32_t *holders; /* by object */
    struct plan_copy *copies;
    uint32_t count;
};

static void recall_piece(struct recalling *recalling, uint32_t piece)
{
    const struct problem_object *object = &recalling->pieces->problem.objects[piece];
    recalling->copies[recalling->count++] =
        (struct plan_copy){piece, plan_key(object->name, object->name_size)};
    recalling->holders[piece]++;
}

static void recall_copies(struct recalling *recalling, const struct plan_copy *copies,
                          uint32_t count)
{
    for (const struct plan_copy *copy = copies; copy && copy < copies + count; copy++) {
        const struct cut *cut = find_cut(recalling->pieces, copy->key);
        if (!cut)
            recalling->copies[recalling->count++] = *copy;
        for (uint32_t i = 0; cut && i < cut->count; i++)
            recall_piece(recalling, cut_piece(cut, i));
    }
}

/* A piece was where the first of its hashes was. So was an object that is no longer cut. */
static void recall_spread(struct recalling *recalling, const struct plan_spread *spread,
                          uint32_t router)
{
    const struct cut *cut = find_cut(recalling->pieces, spread->key);
    const bool *held = &spread->held[(size_t)router * spread->piece_count];
    if (!cut && held[0])
        recalling->copies[recalling->count++] = (struct plan_copy){PLAN_NONE, spread->key};
    for (uint32_t i = 0; cut && i < cut->count; i++)
        if (held[(uint64_t)i * spread->piece_count / cut->count])
            recall_piece(recalling, cut_piece(cut, i));
}

static bool start_list(struct cutting *cutting, struct recalling *recalling,
                       const struct plan_copy *copies, uint32_t count)
{
    const struct pieces *pieces = cutting->pieces;
    const struct plan *previous = cutting->whole->previous;
    size_t room = (size_t)count + pieces->problem.object_count - cutting->whole->object_count +
                  pieces->cut_count + previous->spread_count;
    /* A plan from a file may list an object more than once. */
    for (uint32_t i = 0; i < count + previous->spread_count; i++) {
        const struct cut *cut =
            find_cut(pieces, i < count ? copies[i].key : previous->spreads[i - count].key);
        room += cut ? cut->count : 0;
    }
    recalling->count = 0;
    if (!IN_PIECES(cutting, recalling->copies, room))
        return false;
    recall_copies(recalling, copies, count);
    return true;
}

/* A piece that had several holders counts as one that was popular. */
static bool make_previous(struct cutting *cutting)
{
    struct pieces *pieces = cutting->pieces;
    const struct plan *given = cutting->whole->previous;
    struct plan *previous = &pieces->previous;
    struct recalling recalling = {.pieces = pieces};
    if (!given || given->router_count != cutting->routers)
        return true;
    *previous = (struct plan){.router_count = given->router_count, .details = given->details};
    if (!IN_PIECES(cutting, previous->routers, cutting->routers) ||
        !IN_PIECES(cutting, recalling.holders, pieces->problem.object_count))
        return false;
    for (uint32_t router = 0; router < cutting->routers; router++) {
        const struct plan_router *own = &given->routers[router];
        if (!start_list(cutting, &recalling, own->placed, own->placed_count))
            return false;
        for (uint32_t i = 0; i < given->spread_count; i++)
            recall_spread(&recalling, &given->spreads[i], router);
        previous->routers[router].placed = recalling.copies;
        previous->routers[router].placed_count = recalling.count;
    }
    if (!start_list(cutting, &recalling, given->popular, given->popular_count))
        return false;
    for (uint32_t piece = 0; piece < pieces->problem.object_count; piece++)
        if (recalling.holders[piece] > 1)
            recall_piece(&recalling, piece);
    previous->popular = recalling.copies;
    previous->popular_count = recalling.count;
    pieces->problem.previous = previous;
    return true;
}

bool pieces_cut(struct pieces *pieces, const struct problem *whole, uint32_t object_limit,
                struct error *error)
{
    *pieces = (struct pieces){.problem = *whole, .whole = whole};
    struct cutting cutting = {
        .pieces = pieces, .whole = whole, .routers = whole->distances->count, .error = error};
    if (!measure_caches(&cutting))
        return false;
    bool any = false;
    for (uint32_t i = 0; cutting.cache && i < whole->object_count; i++)
        any |= pieces_is_large(&whole->objects[i], cutting.cache);
    if (!any)
        return true;
    cutting.spare = MIN(ALL_PIECES_LIMIT, CELL_LIMIT / cutting.routers);
    cutting.spare = MIN(cutting.spare, object_limit - MIN(whole->object_count, object_limit));
    if (!choose_cuts(&cutting))
        return false;
    return !pieces->cut_count ||
           (make_objects(&cutting) && make_demand(&cutting) && make_previous(&cutting));
}

void pieces_free(struct pieces *pieces)
{
    arena_free(&pieces->arena);
}
