/* There is a 0-1 variable x for each candidate. Holders that are equally good for a want make one
 * tier, with a variable z <= the sum of their x, and a want's z sum to 1 at the most. That is the
 * thesis's model with its y summed by distance, which has far fewer variables. */
#include "control/planners/placement/program.h"

#include <glpk.h>
#include <limits.h>
#include <math.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_COEFFICIENT 1e4 /* GLPK's tolerances are in part absolute */

struct model {
    struct program *program;
    glp_prob *problem;
    int *columns; /* of the row in hand, from 1 as GLPK has it */
    double *values;
    double *start; /* by column, the choice to beat */
    double scale, bound;
    bool start_offered;
    jmp_buf on_failure;
    char complaint[128]; /* GLPK's first line about its failure */
};

static size_t end_of_object(const struct program *program, size_t first)
{
    size_t end = first;
    while (end < program->count &&
           program->candidates[end].object == program->candidates[first].object)
        end++;
    return end;
}

/* The largest benefit below `ceiling` among some candidates, or 0. */
static float next_tier(const struct program *program, const struct placement_client *client,
                       size_t first, size_t end, float ceiling)
{
    float tier = 0;
    for (size_t i = first; i < end; i++) {
        float benefit = client->benefit[program->candidates[i].router];
        tier = benefit < ceiling ? MAX(tier, benefit) : tier;
    }
    return tier;
}

uint64_t program_size(const struct program *program, uint64_t limit)
{
    const struct placement *placement = program->placement;
    uint64_t size = program->count;
    for (size_t first = 0, end; first < program->count && size <= limit; first = end) {
        end = end_of_object(program, first);
        uint32_t object = program->candidates[first].object;
        EACH_ASKER (asker, placement->planning, object) {
            const struct placement_client *client =
                placement_client(placement, object, asker->router);
            for (float tier = INFINITY; (tier = next_tier(program, client, first, end, tier)) >
                                        placement->best[placement_want(placement, asker)];)
                size++;
        }
    }
    return size;
}

static void add_row(struct model *model, int count, double most)
{
    int row = glp_add_rows(model->problem, 1);
    glp_set_mat_row(model->problem, row, count, model->columns, model->values);
    glp_set_row_bnds(model->problem, row, GLP_UP, 0, most);
}

static void add_term(struct model *model, int *count, size_t column, double value)
{
    model->columns[++*count] = (int)column;
    model->values[*count] = value;
}

static void add_want(struct model *model, const struct object_asker *asker, size_t first,
                     size_t end)
{
    const struct program *program = model->program;
    const struct placement *placement = program->placement;
    const struct placement_client *client =
        placement_client(placement, program->candidates[first].object, asker->router);
    size_t want = placement_want(placement, asker);
    int before = glp_get_num_cols(model->problem), z = before, count;
    bool met = false;
    for (float tier = INFINITY;
         (tier = next_tier(program, client, first, end, tier)) > placement->best[want];) {
        z = glp_add_cols(model->problem, 1);
        glp_set_col_bnds(model->problem, z, GLP_DB, 0, 1);
        glp_set_obj_coef(model->problem, z,
                         placement->volume[want] * ((double)tier - placement->best[want]));
        count = 0;
        add_term(model, &count, (size_t)z, 1);
        for (size_t i = first; i < end; i++) {
            if (client->benefit[program->candidates[i].router] != tier)
                continue;
            add_term(model, &count, i + 1, -1);
            if (!met && program->candidates[i].chosen)
                model->start[z] = met = true;
        }
        add_row(model, count, 0);
    }
    for (count = 0; z > before; z--)
        add_term(model, &count, (size_t)z, 1);
    if (count > 1)
        add_row(model, count, 1);
}

static void add_capacity(struct model *model, uint32_t router)
{
    const struct program *program = model->program;
    const struct placement *placement = program->placement;
    uint64_t unit = 0;
    int count = 0;
    for (size_t i = 0; i < program->count; i++) {
        if (program->candidates[i].router != router)
            continue;
        uint64_t size = planning_size(placement->planning, program->candidates[i].object);
        unit = unit ? unit : size;
        add_term(model, &count, i + 1, (double)size / (double)unit);
    }
    double room = count ? (double)placement->room[router] / (double)unit : 0;
    if (count)
        add_row(model, count, placement->equal_sizes ? floor(room) : room);
}

static void build(struct model *model)
{
    const struct program *program = model->program;
    const struct placement *placement = program->placement;
    glp_set_obj_dir(model->problem, GLP_MAX);
    glp_add_cols(model->problem, (int)program->count);
    for (size_t first = 0, end; first < program->count; first = end) {
        end = end_of_object(program, first);
        uint32_t object = program->candidates[first].object;
        int count = 0;
        for (size_t i = first; i < end; i++) {
            glp_set_col_kind(model->problem, (int)i + 1, GLP_BV);
            model->start[i + 1] = program->candidates[i].chosen;
            add_term(model, &count, i + 1, 1);
        }
        if (placement->copies[object] + (uint32_t)count > placement->copy_limit)
            add_row(model, count, placement->copy_limit - placement->copies[object]);
        EACH_ASKER (asker, placement->planning, object)
            add_want(model, asker, first, end);
    }
    for (uint32_t router = 0; router < placement->routers; router++)
        add_capacity(model, router);
}

/* Scales the objective, and returns its value for the choice to beat. */
static double scale_objective(struct model *model)
{
    int columns = glp_get_num_cols(model->problem);
    double largest = 0, value = 0;
    for (int i = 1; i <= columns; i++)
        largest = fmax(largest, glp_get_obj_coef(model->problem, i));
    model->scale = largest > 0 ? LARGEST_COEFFICIENT / largest : 1;
    for (int i = 1; i <= columns; i++) {
        glp_set_obj_coef(model->problem, i, glp_get_obj_coef(model->problem, i) * model->scale);
        value += model->start[i] * glp_get_obj_coef(model->problem, i);
    }
    return value;
}

static void follow_search(glp_tree *tree, void *context)
{
    struct model *model = context;
    if (glp_ios_reason(tree) == GLP_IHEUR && !model->start_offered) {
        glp_ios_heur_sol(tree, model->start);
        model->start_offered = true;
    }
    int branches;
    glp_ios_tree_size(tree, NULL, NULL, &branches);
    if (model->program->branch_limit && branches > model->program->branch_limit)
        glp_ios_terminate(tree);
    if (glp_ios_reason(tree) == GLP_ISELECT && glp_ios_best_node(tree))
        model->bound = fmin(model->bound, glp_ios_node_bound(tree, glp_ios_best_node(tree)));
}

static int milliseconds_left(const struct model *model)
{
    uint64_t now = clock_now(), deadline = model->program->placement->planning->deadline;
    return (int)MIN(deadline > now ? (deadline - now) / MILLISECOND : 0, INT_MAX - 1) + 1;
}

/* Where GLPK gives up, for time or for rounding, the choice to beat stays. */
static void search(struct model *model)
{
    struct program *program = model->program;
    double to_beat = scale_objective(model);
    glp_smcp simplex;
    glp_init_smcp(&simplex);
    simplex.msg_lev = GLP_MSG_OFF;
    simplex.tm_lim = milliseconds_left(model);
    if (glp_simplex(model->problem, &simplex) != 0 || glp_get_status(model->problem) != GLP_OPT)
        return;
    model->bound = glp_get_obj_val(model->problem);

    glp_iocp branching;
    glp_init_iocp(&branching);
    branching.msg_lev = GLP_MSG_OFF;
    branching.tm_lim = milliseconds_left(model);
    branching.tol_int = 1e-9;
    branching.cb_func = follow_search;
    branching.cb_info = model;
    glp_intopt(model->problem, &branching);
    int status = glp_mip_status(model->problem);
    program->exact = status == GLP_OPT;
    program->bound =
        (program->exact ? glp_mip_obj_val(model->problem) : model->bound) / model->scale;
    if ((program->exact || status == GLP_FEAS) &&
        glp_mip_obj_val(model->problem) > to_beat * (1 + 1e-9))
        for (size_t i = 0; i < program->count; i++)
            program->candidates[i].chosen = glp_mip_col_val(model->problem, (int)i + 1) > 0.5;
}

/* GLPK prints on stdout, and does so about a failure whatever it was told. */
static int keep_complaint(void *context, const char *text)
{
    struct model *model = context;
    if (glp_at_error() && !*model->complaint)
        snprintf(model->complaint, sizeof model->complaint, "%.*s", (int)strcspn(text, "\n"), text);
    return 1;
}

/* GLPK aborts if this returns. */
static void leave_glpk(void *context)
{
    struct model *model = context;
    longjmp(model->on_failure, 1);
}

static bool explain_failure(const struct model *model, struct error *error)
{
    if (!strstr(model->complaint, "memory"))
        return fail_system(error, "GLPK failed: %s", model->complaint);
    return fail_system(error,
                       "out of memory in GLPK; a lower `exact_limit` (--exact-limit) needs less");
}

/* The environment is this thread's, and the controller has a new thread each round. Freeing it
 * frees all that GLPK holds, which is also the only way on after a failure. */
static bool run_glpk(struct model *model, struct error *error)
{
    if (glp_init_env() > 1)
        return fail_memory(error);
    if (setjmp(model->on_failure)) {
        glp_free_env();
        return explain_failure(model, error);
    }
    glp_term_hook(keep_complaint, model);
    glp_error_hook(leave_glpk, model);
    model->problem = glp_create_prob();
    build(model);
    search(model);
    glp_delete_prob(model->problem);
    glp_free_env();
    return true;
}

bool program_solve(struct program *program)
{
    struct placement *placement = program->placement;
    struct model model = {.program = program,
                          .columns = calloc(program->count + 2, sizeof *model.columns),
                          .values = calloc(program->count + 2, sizeof *model.values),
                          .start =
                              calloc(program_size(program, UINT64_MAX) + 1, sizeof *model.start)};
    bool done =
        (model.columns && model.values && model.start) || fail_memory(placement->planning->error);
    program->exact = !program->count;
    program->bound = program->count ? INFINITY : 0;
    if (done && program->count)
        done = run_glpk(&model, placement->planning->error);
    for (size_t i = 0; done && i < program->count; i++) {
        const struct candidate_copy *candidate = &program->candidates[i];
        /* GLPK lets a sum of sizes pass its limit by a rounding error. */
        if (candidate->chosen && placement_may_add(placement, candidate->router, candidate->object))
            placement_add(placement, candidate->router, candidate->object);
        else if (candidate->chosen)
            program->exact = false;
    }
    free(model.columns);
    free(model.values);
    free(model.start);
    return done;
}
