/* From a plan for pieces to a plan for their objects. */
#include "common/array.h"
#include "control/planners/placement/pieces.h"

struct joining {
    const struct pieces *pieces;
    struct plan *plan;
    bool *is_whole; /* by cut */
};

static bool start_spreads(struct joining *joining, struct error *error)
{
    const struct pieces *pieces = joining->pieces;
    struct plan *plan = joining->plan;
    if (!ARRAY_IN(&plan->arena, plan->spreads, pieces->cut_count, error) ||
        !ARRAY_IN(&plan->arena, joining->is_whole, pieces->cut_count, error))
        return false;
    for (uint32_t at = 0; at < pieces->cut_count; at++) {
        const struct cut *cut = &pieces->cuts[at];
        struct plan_spread *spread = &plan->spreads[at];
        size_t cells = (size_t)plan->router_count * cut->count;
        *spread =
            (struct plan_spread){.object = cut->object, .piece_count = cut->count, .key = cut->key};
        if (!ARRAY_IN(&plan->arena, spread->held, cells, error) ||
            !ARRAY_IN(&plan->arena, spread->source, cells, error))
            return false;
        for (size_t i = 0; i < cells; i++)
            spread->source[i] = PLAN_NONE;
    }
    return true;
}

/* The spread of a piece, and in *cell its place in the spread's arrays; NULL for an object. */
static struct plan_spread *find_cell(const struct joining *joining, uint32_t router, uint32_t piece,
                                     size_t *cell)
{
    uint32_t at = joining->pieces->cut_of[piece];
    if (!at)
        return NULL;
    const struct cut *cut = &joining->pieces->cuts[at - 1];
    *cell = (size_t)router * cut->count + cut_index(cut, piece);
    return &joining->plan->spreads[at - 1];
}

static void note_pieces(const struct joining *joining, uint32_t router)
{
    const struct plan_router *own = &joining->plan->routers[router];
    size_t cell;
    for (uint32_t i = 0; i < own->placed_count; i++) {
        struct plan_spread *spread = find_cell(joining, router, own->placed[i].object, &cell);
        if (spread)
            spread->held[cell] = true;
    }
    for (uint32_t i = 0; i < own->directory_count; i++) {
        struct plan_spread *spread = find_cell(joining, router, own->directory[i].object, &cell);
        if (spread && own->directory[i].holder != router)
            spread->source[cell] = own->directory[i].holder;
    }
}

static bool pieces_are_alike(const struct plan_spread *spread, uint32_t routers)
{
    for (size_t cell = 0; cell < (size_t)routers * spread->piece_count; cell++)
        if (cell % spread->piece_count && (spread->held[cell] != spread->held[cell - 1] ||
                                           spread->source[cell] != spread->source[cell - 1]))
            return false;
    return true;
}

/* The first piece of an object that is placed whole stands for that object. */
static bool stays_listed(const struct joining *joining, uint32_t object)
{
    uint32_t at = joining->pieces->cut_of[object];
    return !at || (joining->is_whole[at - 1] && joining->pieces->cuts[at - 1].object == object);
}

static uint32_t join_copies(const struct joining *joining, struct plan_copy *copies, uint32_t count)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = joining->pieces->cut_of[copies[i].object];
        if (at)
            copies[i].key = joining->pieces->cuts[at - 1].key;
        if (stays_listed(joining, copies[i].object))
            copies[kept++] = copies[i];
    }
    return kept;
}

static bool stays_in_directory(const void *context, uint32_t object)
{
    return stays_listed(context, object);
}

bool pieces_join(const struct pieces *pieces, struct plan *plan, struct error *error)
{
    struct joining joining = {.pieces = pieces, .plan = plan};
    if (!start_spreads(&joining, error))
        return false;
    for (uint32_t router = 0; router < plan->router_count; router++)
        note_pieces(&joining, router);
    for (uint32_t at = 0; at < pieces->cut_count; at++) {
        joining.is_whole[at] = pieces_are_alike(&plan->spreads[at], plan->router_count);
        if (!joining.is_whole[at])
            plan->spreads[plan->spread_count++] = plan->spreads[at];
    }
    for (struct plan_router *own = plan->routers; own < plan->routers + plan->router_count; own++)
        own->placed_count = join_copies(&joining, own->placed, own->placed_count);
    plan->popular_count = join_copies(&joining, plan->popular, plan->popular_count);
    return plan_filter_directories(plan, stays_in_directory, &joining) || fail_memory(error);
}
