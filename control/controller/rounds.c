/* Each interval: collect the routers' reports, plan on a thread of its own, and adopt the result.
 */
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "control/controller/round/decision.h"
#include "control/controller/round/name_order.h"
#include "control/controller/round/reports.h"
#include "control/controller/state.h"

/* All that the thread reads is its own, or does not change until it is done. */
struct planning_job {
    pthread_t thread;
    int done_fd;
    struct round round;
    struct origin_table *origins; /* held for the round's network */
    uint64_t started_at;
    struct auto_select *selection; /* NULL under other strategies */
    bool after_failures;
    const char **lines; /* by router; NULL without a report */
    struct arena arena;
    struct decision *decision;
    struct error error;
};

static const struct trim_limits limits = {.policy = POLICY_NAMES_LIMIT,
                                          .plan = DECISION_NAMES_LIMIT};

/* Until an application registers a prefix there may be no origin, and so nothing to plan. */
static struct decision *decide(struct planning_job *job)
{
    const struct round *round = &job->round;
    if (round->network->origin_count)
        return job->selection ? auto_select_decide(job->selection, round, &job->error)
                              : round_decide(round, &job->error);
    struct method plain = {.strategy = round->strategy};
    return decision_make(round->network, NULL, &plain, round->seed, &job->error);
}

static void *plan(void *context)
{
    struct planning_job *job = context;
    const struct topology *topology = job->round.network->topology;
    for (uint32_t node = 0; node < topology->node_count; node++)
        if (job->lines[node] &&
            !report_parse(job->lines[node], (struct demand_report *)&job->round.reports[node],
                          &job->arena, &job->error))
            log_note("router %s is left out of this round: %s", topology->nodes[node].id,
                     job->error.text);
    size_t dropped = reports_trim((struct demand_report *)job->round.reports, topology->node_count,
                                  REPORTS_ROW_LIMIT);
    if (dropped)
        log_note(
            "the reports are too long, so their %s least asked-for rows count only in the totals",
            format_count(dropped).text);
    job->decision = decide(job);
    if (job->decision && !decision_fits(job->decision, topology, &job->error)) {
        decision_free(job->decision);
        job->decision = NULL;
    }
    if (job->decision)
        decision_sort_names(job->decision);
    eventfd_write(job->done_fd, 1);
    return NULL;
}

static bool copy_inputs(struct planning_job *job, const struct controller *controller)
{
    struct arena *arena = &job->arena;
    size_t nodes = controller->topology->node_count;
    job->lines = arena_alloc(arena, nodes * sizeof *job->lines);
    job->round.reports = arena_alloc(arena, nodes * sizeof(struct demand_report));
    job->round.down = (bool *)arena_copy(arena, controller->down, controller->topology->link_count);
    job->round.distances = (struct distances *)arena_copy(
        arena, controller->live,
        sizeof(struct distances) + nodes * nodes * sizeof(struct distance));
    for (uint32_t node = 0; job->lines && node < nodes; node++) {
        const char *line = controller->agents[node].report;
        if (line && !(job->lines[node] = arena_copy(arena, line, strlen(line))))
            return false;
    }
    return job->lines && job->round.reports && job->round.down && job->round.distances;
}

/* Trials take the routers' cooperation settings to be the defaults. */
static bool prepare_auto(struct planning_job *job, struct controller *controller)
{
    static const struct field fields[] = {COOPERATION_FIELDS(0), {0}};
    if (!round_is_auto(&job->round.strategy))
        return true;
    if (!controller->selection)
        controller->selection = auto_select_create(controller->simulator);
    job->selection = controller->selection;
    return job->selection &&
           schema_bind(fields, NULL, &job->round.cooperation, &job->arena, &job->error);
}

static void job_free(struct planning_job *job)
{
    if (!job)
        return;
    origin_table_release(job->origins);
    arena_free(&job->arena);
    free(job);
}

static void fail_round(struct controller *controller, bool dry, const struct error *error)
{
    if (dry) {
        controller->dry_run.error = *error;
        controller->dry_run.state = DRY_DONE;
        return;
    }
    if (strncmp(controller->trouble, error->text, sizeof controller->trouble - 4) != 0)
        log_note("the policy in force stays: %s", error->text);
    snprintf(controller->trouble, sizeof controller->trouble, "%.*s",
             (int)text_utf8_prefix(error->text, strlen(error->text)), error->text);
    controller->failed_rounds++;
    /* Routers that waited for the first round get their routes. */
    if (!controller->rounds++)
        controller_new_epoch(controller, 0);
}

/* Signals are for the event loop's thread. */
static bool start_thread(struct planning_job *job)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&job->thread, NULL, plan, job) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

/* A router that came back while the reports were collected has no part in this round. */
static bool all_reported(const struct controller *controller)
{
    for (uint32_t node = 0; node < controller->topology->node_count; node++)
        if (controller->agents[node].state == AGENT_UP && !controller->agents[node].report)
            return false;
    return true;
}

static void start_planning(struct controller *controller)
{
    const struct controller_config *config = controller->config;
    const struct era *last = history_last(&controller->history);
    bool dry = controller->dry_run.state == DRY_RUNNING;
    struct planning_job *job = malloc(sizeof *job);
    event_del(controller->reports_due);
    if (job)
        *job = (struct planning_job){
            .done_fd = controller->planned_fd,
            .origins = origin_table_hold(controller->origins),
            .started_at = clock_now(),
            .round = {.network = &controller->origins->planned,
                      .settings = &config->loop,
                      .strategy = dry ? controller->dry_run.strategy : config->strategy,
                      .seed = config->seed,
                      .in_force = last ? last->decision : NULL,
                      .limits = &limits,
                      .now = clock_now(),
                      .interval = config->loop.interval,
                      .dry = dry},
            .after_failures = controller->failures_changed};
    if (!job || !copy_inputs(job, controller) || !prepare_auto(job, controller) ||
        !start_thread(job)) {
        struct error error;
        error_set(&error, ERROR_SYSTEM, "out of memory");
        job_free(job);
        controller->phase = ROUND_IDLE;
        fail_round(controller, dry, &error);
        return;
    }
    history_lend(&controller->history, job->round.in_force);
    controller->failures_changed &= dry || !all_reported(controller);
    controller->job = job;
    controller->phase = ROUND_PLANNING;
}

/* `least_change` is for changes in demand. After a failure or an edit, directories and shares may
 * differ where placements do not. */
static bool is_worth_a_push(const struct controller *controller, const struct planning_job *job,
                            const struct era *last)
{
    return last->config_hash != controller->config->hash ||
           (job->after_failures && job->decision->plan.routers) ||
           decision_differs(job->decision, last->decision, controller->config->loop.least_change);
}

/* The plan in force is as good as the new one, but its figures are of older demand, or of none. */
static void keep_figures(struct controller *controller, const struct era *last, json_t *details)
{
    json_decref(controller->later_figures);
    controller->later_figures = json_pack("{sO* sO*}", "demand", json_object_get(details, "demand"),
                                          "forecast", json_object_get(details, "forecast"));
    controller->later_figures_of = last->epoch;
}

static void adopt(struct controller *controller, struct planning_job *job)
{
    const struct era *last = history_last(&controller->history);
    controller->trouble[0] = '\0';
    controller->rounds++;
    if (last && (last->held || !is_worth_a_push(controller, job, last))) {
        if (!last->held)
            keep_figures(controller, last, job->decision->details);
        decision_free(job->decision);
        return;
    }
    controller_new_epoch(controller, 0);
    history_add(&controller->history, (struct era){controller->epoch, .decision = job->decision,
                                                   .config_hash = controller->config->hash});
    log_note("epoch %lu: %s", controller->epoch, job->decision->reason);
}

static void on_planned(int fd, short what, void *context)
{
    struct controller *controller = context;
    struct planning_job *job = controller->job;
    eventfd_t count;
    eventfd_read(fd, &count);
    pthread_join(job->thread, NULL);
    history_lend(&controller->history, NULL);
    controller->last_planning_time = clock_now() - job->started_at;
    controller->planning_time += controller->last_planning_time;
    if (job->selection && !job->round.dry) {
        json_decref(controller->auto_status);
        controller->auto_status = auto_select_status(job->selection);
    }
    if (!job->decision) {
        controller->failures_changed |= job->after_failures;
        fail_round(controller, job->round.dry, &job->error);
    } else if (job->round.dry) {
        controller->dry_run.decision = job->decision;
        controller->dry_run.state = DRY_DONE;
    } else {
        adopt(controller, job);
    }
    job_free(job);
    controller->job = NULL;
    controller->phase = ROUND_IDLE;
    reload_go_on(controller);
    rounds_go_on(controller);
}

/* A router that is slow to report is planned for by its last report. */
static void on_reports_due(int fd, short what, void *controller)
{
    start_planning(controller);
}

static void start_collecting(struct controller *controller)
{
    bool dry = controller->dry_run.state == DRY_WANTED;
    if (dry)
        controller->dry_run.state = DRY_RUNNING;
    else
        controller->round_wanted = false;
    controller->phase = ROUND_COLLECTING;
    controller_set_timer(controller->reports_due, controller->config->dead_after);
    if (!round_needs_demand(dry ? &controller->dry_run.strategy : &controller->config->strategy))
        return;
    for (uint32_t node = 0; node < controller->topology->node_count; node++) {
        struct agent *agent = &controller->agents[node];
        agent->wants_sample = !dry && round_is_auto(&controller->config->strategy);
        agent->sample_since =
            controller->selection ? auto_select_heard_until(controller->selection, node) : 0;
        if ((agent->wants_demand = agent->state == AGENT_UP))
            controller_set_timer(agent->timer, 0);
    }
}

void rounds_go_on(struct controller *controller)
{
    const struct era *last = history_last(&controller->history);
    if (controller->phase == ROUND_IDLE && controller->settled && controller->all_heard &&
        (controller->dry_run.state == DRY_WANTED ||
         (controller->round_wanted && !(last && last->held))))
        start_collecting(controller);
    if (controller->phase != ROUND_COLLECTING)
        return;
    for (uint32_t node = 0; node < controller->topology->node_count; node++)
        if (controller->agents[node].wants_demand)
            return;
    start_planning(controller);
}

static void on_interval(int fd, short what, void *context)
{
    struct controller *controller = context;
    controller->round_wanted = true;
    rounds_go_on(controller);
}

/* After a restart the saved decision stands for an interval, unless the file has changed: the
 * routers may have restarted too, and have counted nothing yet. */
static bool wants_first_round(struct controller *controller)
{
    const struct era *last = history_last(&controller->history);
    bool outdated = last && last->config_hash != controller->config->hash;
    if (outdated && last->held)
        log_note("epoch %lu is held, so the file's strategy waits for `cairn policy resume`",
                 last->epoch);
    return !last || outdated || !round_needs_demand(&controller->config->strategy);
}

void rounds_plan_again(struct controller *controller)
{
    controller->failures_changed = true;
    controller->round_wanted |= round_needs_demand(&controller->config->strategy);
}

void rounds_follow_config(struct controller *controller, const struct controller_config *last)
{
    struct dry_run *run = &controller->dry_run;
    if (controller->phase == ROUND_COLLECTING && run->state != DRY_RUNNING)
        controller->round_wanted = true;
    controller->phase = ROUND_IDLE;
    event_del(controller->reports_due);
    decision_free(run->decision);
    *run = (struct dry_run){.serial = run->serial, .state = DRY_DONE};
    error_set(&run->error, ERROR_SYSTEM, "the controller was reloaded meanwhile; try again");
    if (controller->selection)
        auto_select_release_topology(controller->selection);
    if (controller->config->loop.interval != last->loop.interval)
        controller_set_timer(controller->round_timer, controller->config->loop.interval);
}

static void forget_auto(struct controller *controller)
{
    auto_select_destroy(controller->selection);
    json_decref(controller->auto_status);
    controller->selection = NULL;
    controller->auto_status = NULL;
}

void rounds_start_afresh(struct controller *controller)
{
    forget_auto(controller);
    controller->failures_changed = true;
    controller->round_wanted = true;
}

bool rounds_start(struct controller *controller, struct error *error)
{
    struct event_base *base = controller->base;
    controller->planned_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    controller->planned =
        event_new(base, controller->planned_fd, EV_READ | EV_PERSIST, on_planned, controller);
    controller->round_timer = event_new(base, -1, EV_PERSIST, on_interval, controller);
    controller->reports_due = evtimer_new(base, on_reports_due, controller);
    if (controller->planned_fd < 0 || !controller->planned || !controller->round_timer ||
        !controller->reports_due || event_add(controller->planned, NULL) != 0)
        return fail_system(error, "cannot start the event loop");
    controller_set_timer(controller->round_timer, controller->config->loop.interval);
    controller->round_wanted = wants_first_round(controller);
    return true;
}

bool rounds_stop(struct controller *controller)
{
    struct planning_job *job = controller->job;
    if (job && pthread_tryjoin_np(job->thread, NULL) != 0)
        return false;
    if (job)
        decision_free(job->decision);
    job_free(job);
    forget_auto(controller);
    json_decref(controller->later_figures);
    struct event *events[] = {controller->planned, controller->round_timer,
                              controller->reports_due};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    if (controller->planned_fd >= 0)
        close(controller->planned_fd);
    return true;
}
