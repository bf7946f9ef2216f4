#include "control/planners/solver/transport.h"

#include <math.h>
#include <stdlib.h>

#include "common/arena.h"
#include "common/clock.h"
#include "control/planners/solver/heap.h"

#define NO_BIN UINT32_MAX

/* Every item lies in a bin where its gain less the bin's price is largest, and only full bins have
 * a price: together, the proof of optimality. */
struct solver {
    const struct transport_problem *transport;
    uint32_t bins;
    uint32_t *bin_of;
    uint32_t *moves; /* by item; a heap entry with an older tag is stale */
    uint32_t *room;  /* by bin */
    double *price;

    /* At [from * bins + to], what the items lose by that move, and the least of it. The heap of a
     * bin with itself stands for a move to any bin without an offer. No top entry is stale. */
    struct key_heap *losses;
    double *least_loss;

    /* Of one search, by bin. */
    double *cost;
    uint32_t *came_from;
    uint32_t *order; /* the settled bins, then the others */
};

// NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare
#define EACH_OFFER(offer, transport, item)                         \
    for (const struct transport_offer *offer =                     \
             &(transport)->offers[(transport)->first_offer[item]]; \
         offer < &(transport)->offers[(transport)->first_offer[(item) + 1]]; offer++)
// NOLINTEND(bugprone-macro-parentheses)

static bool is_stale(const struct solver *solver, struct key_heap_entry entry)
{
    return entry.tag != solver->moves[entry.item];
}

static bool note_loss(struct solver *solver, size_t pair, uint32_t item, double loss)
{
    struct key_heap *heap = &solver->losses[pair];
    if (heap->count == heap->room) {
        uint32_t kept = 0;
        for (uint32_t i = 0; i < heap->count; i++)
            if (!is_stale(solver, heap->entries[i]))
                heap->entries[kept++] = heap->entries[i];
        heap->count = kept;
        key_heap_reorder(heap);
        if (kept >= heap->room - heap->room / 4 && !key_heap_grow(heap))
            return false;
    }
    solver->least_loss[pair] = MIN(solver->least_loss[pair], loss);
    return key_heap_push(heap, (struct key_heap_entry){loss, item, solver->moves[item]});
}

static bool put(struct solver *solver, uint32_t item, uint32_t bin)
{
    size_t row = (size_t)bin * solver->bins;
    double gain = 0;
    solver->bin_of[item] = bin;
    solver->room[bin]--;
    EACH_OFFER (offer, solver->transport, item)
        if (offer->bin == bin)
            gain = offer->gain;
    EACH_OFFER (offer, solver->transport, item)
        if (offer->bin != bin && !note_loss(solver, row + offer->bin, item, gain - offer->gain))
            return false;
    return note_loss(solver, row + bin, item, gain);
}

static void drop_stale_top(struct solver *solver, size_t pair)
{
    struct key_heap *heap = &solver->losses[pair];
    while (heap->count && is_stale(solver, heap->entries[0]))
        key_heap_pop(heap);
    solver->least_loss[pair] = heap->count ? heap->entries[0].key : INFINITY;
}

/* Takes out of a bin the item that loses least by a move to another. */
static uint32_t take(struct solver *solver, uint32_t from, uint32_t to)
{
    size_t row = (size_t)from * solver->bins;
    bool offered = solver->least_loss[row + to] <= solver->least_loss[row + from];
    uint32_t item = solver->losses[row + (offered ? to : from)].entries[0].item;
    solver->moves[item]++;
    solver->room[from]++;
    EACH_OFFER (offer, solver->transport, item)
        drop_stale_top(solver, row + offer->bin);
    drop_stale_top(solver, row + from);
    return item;
}

/* Of equally cheap bins the emptiest comes first, which ends a search soonest. */
static bool is_nearer(const struct solver *solver, uint32_t a, uint32_t b)
{
    return solver->cost[a] < solver->cost[b] ||
           (solver->cost[a] == solver->cost[b] && solver->room[a] > solver->room[b]);
}

/* Returns the nearest bin. `may_move` false leaves the full ones out. */
static uint32_t start_search(struct solver *solver, uint32_t item, bool may_move)
{
    for (uint32_t bin = 0; bin < solver->bins; bin++) {
        bool open = may_move ? solver->transport->slots[bin] : solver->room[bin];
        solver->cost[bin] = open ? solver->price[bin] : INFINITY;
        solver->came_from[bin] = NO_BIN;
        solver->order[bin] = bin;
    }
    EACH_OFFER (offer, solver->transport, item)
        solver->cost[offer->bin] -= offer->gain;
    uint32_t nearest = 0;
    for (uint32_t bin = 1; bin < solver->bins; bin++)
        if (is_nearer(solver, bin, nearest))
            nearest = bin;
    return nearest;
}

/* Tries the moves out of the last settled bin; returns the place in `order` of the next nearest. */
static uint32_t relax(struct solver *solver, uint32_t settled)
{
    uint32_t from = solver->order[settled - 1], nearest = settled;
    const double *least = &solver->least_loss[(size_t)from * solver->bins];
    double base = solver->cost[from] - solver->price[from], anywhere = least[from];
    for (uint32_t at = settled; at < solver->bins; at++) {
        uint32_t to = solver->order[at];
        double cost = base + MIN(least[to], anywhere) + solver->price[to];
        if (cost < solver->cost[to] && solver->transport->slots[to])
            solver->cost[to] = cost, solver->came_from[to] = from;
        if (is_nearer(solver, to, solver->order[nearest]))
            nearest = at;
    }
    return nearest;
}

static bool add_item(struct solver *solver, uint32_t item, bool may_move)
{
    uint32_t *order = solver->order, settled = 0, at = start_search(solver, item, may_move);
    while (!solver->room[order[at]]) {
        uint32_t full = order[at];
        order[at] = order[settled];
        order[settled++] = full;
        at = relax(solver, settled);
    }
    uint32_t bin = order[at];
    for (uint32_t i = 0; i < settled; i++)
        solver->price[order[i]] += solver->cost[bin] - solver->cost[order[i]];
    for (uint32_t from; (from = solver->came_from[bin]) != NO_BIN; bin = from)
        if (!put(solver, take(solver, from, bin), bin))
            return false;
    return put(solver, item, bin);
}

bool transport_solve(const struct transport_problem *transport, uint32_t *bin_of, bool *exact,
                     struct error *error)
{
    size_t bins = transport->bins, pairs = bins * bins;
    struct arena arena = {0};
    struct solver solver = {
        .transport = transport,
        .bins = transport->bins,
        .bin_of = bin_of,
        .moves = arena_alloc(&arena, (transport->items + 1) * sizeof *solver.moves),
        .room = arena_alloc(&arena, bins * sizeof *solver.room),
        .price = arena_alloc(&arena, bins * sizeof *solver.price),
        .losses = arena_alloc(&arena, pairs * sizeof *solver.losses),
        .least_loss = arena_alloc(&arena, pairs * sizeof *solver.least_loss),
        .cost = arena_alloc(&arena, bins * sizeof *solver.cost),
        .came_from = arena_alloc(&arena, bins * sizeof *solver.came_from),
        .order = arena_alloc(&arena, bins * sizeof *solver.order),
    };
    bool done = solver.moves && solver.room && solver.price && solver.losses && solver.least_loss &&
                solver.cost && solver.came_from && solver.order;
    for (size_t i = 0; done && i < bins; i++)
        solver.room[i] = transport->slots[i];
    for (size_t i = 0; done && i < pairs; i++)
        solver.least_loss[i] = INFINITY;
    *exact = true;
    for (uint32_t item = 0; done && item < transport->items; item++) {
        *exact = *exact && clock_now() < transport->deadline;
        done = add_item(&solver, item, *exact);
    }
    for (size_t i = 0; solver.losses && i < pairs; i++)
        free(solver.losses[i].entries);
    arena_free(&arena);
    return done || fail_memory(error);
}
