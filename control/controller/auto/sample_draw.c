#include "control/controller/auto/sample_draw.h"

#include <stdlib.h>

#include "control/planners/plan.h"

enum { STEPS = 3, STEP_REQUESTS = 40000 };

#define STEP_TIME (60 * SECOND)

struct drawing {
    const struct merged_demand *demand;
    uint32_t one_in;
    double chance; /* for a sighting to become a request */
    struct random random;
    struct sample_step steps[STEPS];
};

/* One request for each sampled segment of an object, a millisecond apart. */
static void read_object(struct drawing *drawing, struct trial_request request, uint32_t segments)
{
    uint64_t time = random_below(&drawing->random, STEPS * STEP_TIME);
    struct sample_step *step = &drawing->steps[time / STEP_TIME];
    uint64_t segment = (uint32_t)(0 - request.object) % drawing->one_in;
    request.is_whole = segments == 1;
    for (; segment < segments && step->count < STEP_REQUEST_LIMIT; segment += drawing->one_in) {
        request.time = time;
        request.segment = (uint32_t)segment;
        step->requests[step->count++] = request;
        time += MILLISECOND;
    }
}

static uint64_t times_read(struct drawing *drawing, double requests)
{
    double sightings = requests / drawing->demand->sample * drawing->chance;
    return (uint64_t)(sightings + random_unit(&drawing->random));
}

/* `unlisted` is by router, and starts as each one's total. */
static void draw_listed(struct drawing *drawing, double *unlisted)
{
    const struct problem *problem = &drawing->demand->problem;
    for (size_t i = 0; i < problem->demand_count; i++) {
        const struct problem_demand *row = &problem->demand[i];
        const struct problem_object *object = &problem->objects[row->object];
        struct trial_request request = {.object = plan_key(object->name, object->name_size),
                                        .router = (uint16_t)row->router,
                                        .egress = (uint16_t)problem->origins[object->origin].egress,
                                        .size = (uint16_t)(object->size / object->segments)};
        unlisted[row->router] -= row->requests;
        if ((uint32_t)(0 - request.object) % drawing->one_in >= object->segments)
            continue;
        for (uint64_t count = times_read(drawing, row->requests); count; count--)
            read_object(drawing, request, object->segments);
    }
}

/* Each is a name of one packet that is requested once. */
static void draw_unlisted(struct drawing *drawing, const double *unlisted)
{
    const struct problem *problem = &drawing->demand->problem;
    for (uint32_t router = 0; problem->object_count && router < problem->topology->node_count;
         router++) {
        double packets = MAX(unlisted[router], 0) * drawing->demand->mean_segments;
        for (uint64_t count = times_read(drawing, packets / drawing->one_in); count; count--) {
            uint32_t like = (uint32_t)random_below(&drawing->random, problem->object_count);
            struct trial_request request = {
                .object = random_next(&drawing->random) << 32,
                .router = (uint16_t)router,
                .egress = (uint16_t)problem->origins[problem->objects[like].origin].egress,
                .size = (uint16_t)drawing->demand->packet_size};
            read_object(drawing, request, 1);
        }
    }
}

bool sample_draw(struct sample_history *history, const struct merged_demand *demand,
                 uint32_t one_in, struct error *error)
{
    double packets = demand->requests * demand->mean_segments / demand->sample / one_in;
    struct drawing drawing = {.demand = demand,
                              .one_in = one_in,
                              .chance = MIN(STEPS * STEP_REQUESTS / MAX(packets, 1), 1)};
    uint32_t routers = demand->problem.topology->node_count;
    double *unlisted = calloc(routers, sizeof *unlisted);
    bool has_room = unlisted;
    for (int i = 0; i < STEPS; i++) {
        drawing.steps[i].requests = calloc(STEP_REQUEST_LIMIT, sizeof(struct trial_request));
        has_room &= drawing.steps[i].requests != NULL;
    }
    if (has_room) {
        memcpy(unlisted, demand->problem.totals, routers * sizeof *unlisted);
        draw_listed(&drawing, unlisted);
        draw_unlisted(&drawing, unlisted);
    }
    for (int i = 0; i < STEPS; i++) {
        if (has_room)
            sample_step_sort(&drawing.steps[i]);
        sample_history_add(history, drawing.steps[i]);
    }
    free(unlisted);
    return has_room || fail_memory(error);
}
