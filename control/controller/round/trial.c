#include "control/controller/round/trial.h"

#include "control/controller/round/pooling.h"

enum { REQUESTS = 120000, REQUESTS_A_SLOT = 10 };

#define HELD_BACK (1.0 / 3)
#define LEFT_OUT UINT32_MAX

struct drawing {
    struct trial *trial;
    const struct merged_demand *merged;
    struct random random;
    double scale;      /* the share of the objects and of the caches that is kept */
    double chance;     /* for a sighting to become a request */
    uint32_t *number;  /* by object of the merged demand: the trial's, or LEFT_OUT */
    double *known;     /* by the trial's object: the sightings that planners get */
    size_t room, held; /* requests that are held back fill `requests` from its end */
};

static double scale_caches(struct drawing *drawing, uint64_t *capacities)
{
    const struct merged_demand *merged = drawing->merged;
    uint32_t routers = merged->problem.topology->node_count;
    double slots = 0;
    for (uint32_t router = 0; router < routers; router++)
        slots += (double)merged->problem.capacities[router] / merged->mean_size;
    double scale = MIN((double)REQUESTS / REQUESTS_A_SLOT / MAX(slots, 1), 1);
    for (uint32_t router = 0; router < routers; router++)
        capacities[router] =
            (uint64_t)((double)merged->problem.capacities[router] / merged->mean_size * scale +
                       0.5);
    return scale;
}

static void keep_objects(struct drawing *drawing, struct problem_object *objects)
{
    const struct problem *all = &drawing->merged->problem;
    struct problem *problem = &drawing->trial->problem;
    for (uint32_t i = 0; i < all->object_count; i++) {
        struct random own = {plan_key(all->objects[i].name, all->objects[i].name_size)};
        drawing->number[i] =
            random_unit(&own) < drawing->scale ? problem->object_count++ : LEFT_OUT;
        if (drawing->number[i] != LEFT_OUT)
            objects[drawing->number[i]] =
                (struct problem_object){.origin = all->objects[i].origin, .size = 1};
    }
}

/* Turns sightings into requests, and returns how many of them planners may know of. */
static double draw(struct drawing *drawing, struct trial_request request, double sightings)
{
    struct trial *trial = drawing->trial;
    size_t count = (size_t)(sightings * drawing->chance + random_unit(&drawing->random));
    for (; count-- && trial->warmup + drawing->held < drawing->room;) {
        bool held = random_unit(&drawing->random) < HELD_BACK;
        trial->requests[held ? drawing->room - ++drawing->held : trial->warmup++] = request;
        sightings -= held;
    }
    return MAX(sightings, 0);
}

static void shuffle(struct random *random, struct trial_request *requests, size_t count)
{
    for (; count > 1; count--) {
        size_t other = random_below(random, count);
        struct trial_request moved = requests[other];
        requests[other] = requests[count - 1];
        requests[count - 1] = moved;
    }
}

static void put_in_order(struct drawing *drawing)
{
    struct trial *trial = drawing->trial;
    const struct problem *all = &drawing->merged->problem;
    memmove(trial->requests + trial->warmup, trial->requests + drawing->room - drawing->held,
            drawing->held * sizeof *trial->requests);
    trial->count = trial->warmup + drawing->held;
    shuffle(&drawing->random, trial->requests, trial->warmup);
    shuffle(&drawing->random, trial->requests + trial->warmup, drawing->held);
    uint32_t next = trial->problem.object_count;
    for (size_t i = 0; i < trial->count; i++) {
        struct trial_request *request = &trial->requests[i];
        if (request->object != LEFT_OUT)
            continue;
        request->object = next++;
        if (all->object_count)
            request->origin =
                all->objects[random_below(&drawing->random, all->object_count)].origin;
    }
}

/* `totals` starts as zeros. */
static void draw_requests(struct drawing *drawing, struct problem_demand *demand, double *totals)
{
    const struct merged_demand *merged = drawing->merged;
    const struct problem *all = &merged->problem;
    struct problem *problem = &drawing->trial->problem;
    const struct problem_demand *rows = all->demand, *end = rows + all->demand_count;
    double sightings = 0;
    for (const struct problem_demand *row = rows; row < end; row++) {
        totals[row->router] += row->requests;
        sightings += drawing->number[row->object] != LEFT_OUT ? row->requests / merged->sample : 0;
    }
    for (uint32_t router = 0; router < all->topology->node_count; router++)
        sightings += totals[router] =
            MAX(all->totals[router] - totals[router], 0) * drawing->scale / merged->sample;
    drawing->chance = MIN(REQUESTS / MAX(sightings, 1), 1);

    for (uint32_t router = 0; router < all->topology->node_count; router++)
        totals[router] = draw(drawing, (struct trial_request){router, 0, LEFT_OUT}, totals[router]);
    for (const struct problem_demand *row = rows; row < end; row++) {
        uint32_t object = drawing->number[row->object];
        if (object == LEFT_OUT)
            continue;
        struct trial_request request = {row->router, all->objects[row->object].origin, object};
        double known = draw(drawing, request, row->requests / merged->sample);
        demand[problem->demand_count++] = (struct problem_demand){row->router, object, known};
        drawing->known[object] += known, totals[row->router] += known;
    }
    /* As in the merged demand, what was seen once is not listed. */
    for (size_t i = 0; i < problem->demand_count; i++)
        if (drawing->known[demand[i].object] <= 1)
            demand[i].requests = 0;
}

bool trial_draw(struct trial *trial, const struct merged_demand *merged, const bool *down,
                bool pooled, struct error *error)
{
    const struct problem *all = &merged->problem;
    *trial = (struct trial){.down = down, .eviction = merged->fixed_eviction};
    struct arena *arena = &trial->arena;
    size_t routers = all->topology->node_count, objects = all->object_count + 1UL;
    struct drawing drawing = {
        trial, merged, .number = arena_alloc(arena, objects * sizeof(uint32_t)),
        .known = arena_alloc(arena, objects * sizeof(double)), .room = REQUESTS + REQUESTS / 8};
    uint64_t *capacities = arena_alloc(arena, routers * sizeof *capacities);
    double *totals = arena_alloc(arena, routers * sizeof *totals);
    struct problem_object *kept = arena_alloc(arena, objects * sizeof *kept);
    struct problem_demand *demand = arena_alloc(arena, (all->demand_count + 1) * sizeof *demand);
    trial->requests = arena_alloc(arena, drawing.room * sizeof *trial->requests);
    if (!drawing.number || !drawing.known || !capacities || !totals || !kept || !demand ||
        !trial->requests)
        return fail_memory(error);
    trial->problem =
        (struct problem){all->topology, all->distances, capacities,        all->origins,
                         kept,          demand,         all->origin_count, .totals = totals};
    drawing.scale = scale_caches(&drawing, capacities);
    keep_objects(&drawing, kept);
    draw_requests(&drawing, demand, totals);
    put_in_order(&drawing);
    return !pooled || pooling_apply(&trial->problem, 1, arena, error);
}

void trial_free(struct trial *trial)
{
    arena_free(&trial->arena);
}
