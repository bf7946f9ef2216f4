/* What `cairn control status` and `cairn policy` ask of a controller. */
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/rpc/request.h"
#include "control/controller/renumber.h"
#include "control/controller/state.h"
#include "strategies/policy/diff.h"

typedef json_t *operation_fn(struct controller *controller, const struct epoch_arguments *arguments,
                             struct error *error);

static const char *strategy_name(const struct strategy_choice *strategy)
{
    return strategy->preset < 0 ? NULL : presets[strategy->preset].name;
}

static json_t *describe_registrations(const struct controller *controller, uint32_t node)
{
    const struct registered *registered = &controller->registered[node];
    uint32_t routed = 0;
    for (uint32_t i = 0; i < registered->taken.count; i++)
        routed += registered->taken.rows[i].has_room;
    uint64_t left_out = registered->left_out + registered->taken.count - routed;
    json_t *reports = controller->agents[node].heard_at
                          ? json_boolean(!controller->watches[node].is_old)
                          : json_null();
    return json_pack("{so si sI sb}", "reported", reports, "routed", routed, "left_out",
                     (json_int_t)left_out, "waiting", registered->waiting);
}

static const char *state_of(const struct agent *agent)
{
    if (agent->state != AGENT_UP)
        return "lost";
    return agent_is_in_step(agent) ? "in_step" : "behind";
}

static json_t *describe_routers(const struct controller *controller)
{
    json_t *rows = json_array();
    for (uint32_t node = 0; node < controller->topology->node_count; node++) {
        const struct agent *agent = &controller->agents[node];
        json_array_append_new(rows,
                              json_pack("{ss sI sb sI ss?}", "node", agent->connection.router->node,
                                        "id", (json_int_t)network_id(node), "up",
                                        agent->state == AGENT_UP, "epoch", (json_int_t)agent->epoch,
                                        "trouble", *agent->trouble ? agent->trouble : NULL));
        json_object_update_new(json_array_get(rows, node),
                               json_pack("{ss s{sI sI sI} so}", "state", state_of(agent), "pushes",
                                         "whole", (json_int_t)agent->pushes.whole, "changes",
                                         (json_int_t)agent->pushes.changes, "bytes",
                                         (json_int_t)agent->pushes.bytes, "registrations",
                                         describe_registrations(controller, node)));
    }
    return rows;
}

static json_t *describe_links_down(const struct controller *controller)
{
    const struct topology *topology = controller->topology;
    json_t *rows = json_array();
    for (uint32_t link = 0; link < topology->link_count; link++)
        if (controller->down[link])
            json_array_append_new(rows,
                                  json_pack("{ss ss}", "from",
                                            topology->nodes[topology->links[link].ends[0]].id, "to",
                                            topology->nodes[topology->links[link].ends[1]].id));
    return rows;
}

static const char *state_of_origin(const struct origin_table *table, uint32_t number)
{
    const struct origin_facts *facts = &table->facts[number];
    if (facts->state == ORIGIN_IS_UNKNOWN)
        return "unknown";
    if (facts->state != ORIGIN_IS_UP)
        return "down";
    bool stands_back =
        facts->partial && !origin_table_routes_to(table, &table->all.origins[number]);
    return stands_back ? "down" : "up";
}

static json_t *describe_origins(const struct controller *controller)
{
    const struct origin_table *table = controller->origins;
    json_t *rows = json_array();
    char uri[NAME_URI_ROOM];
    for (uint32_t i = 0; i < table->all.origin_count; i++) {
        const struct network_origin *origin = &table->all.origins[i];
        rows = json_appended(
            rows,
            json_pack("{ss ss ss? ss sb sb sb sb}", "prefix", name_to_uri(origin->prefix, uri),
                      "node", controller->topology->nodes[origin->node].id, "face", origin->face,
                      "state", state_of_origin(table, i), "registered", origin->registered, "held",
                      table->facts[i].state == ORIGIN_IS_HELD, "partial", table->facts[i].partial,
                      "planned", origin_table_plans_for(table, origin)));
    }
    return rows;
}

static json_t *describe_reloads(const struct reloads *reloads)
{
    bool refused = reloads->failed && !reloads->result;
    char trouble[sizeof reloads->error.text];
    text_escape(trouble, sizeof trouble, reloads->error.text);
    json_t *needs_restart =
        reloads->needs_restart ? json_incref(reloads->needs_restart) : json_array();
    return json_pack("{sI sI sb ss? sb so}", "succeeded", (json_int_t)reloads->succeeded, "failed",
                     (json_int_t)reloads->failed, "last_succeeded", !refused, "trouble",
                     refused ? trouble : NULL, "waiting", reloads->wanted, "needs_restart",
                     needs_restart);
}

static json_t *describe_process(const struct controller *controller)
{
    return json_pack(
        "{sf sI sf sf sI so}", "uptime_s", (double)(clock_now() - controller->started_at) / SECOND,
        "failed_rounds", (json_int_t)controller->failed_rounds, "planning_s",
        (double)controller->planning_time / SECOND, "last_planning_s",
        (double)controller->last_planning_time / SECOND, "metrics_refused",
        (json_int_t)controller->metrics_refused, "reload", describe_reloads(&controller->reloads));
}

static json_t *describe_details(struct controller *controller)
{
    const struct era *last = history_last(&controller->history);
    json_t *details = json_copy(controller_decision(controller)->details);
    if (last && controller->later_figures && last->epoch == controller->later_figures_of)
        return json_merged(details, json_incref(controller->later_figures));
    return details;
}

json_t *controller_status(struct controller *controller)
{
    const struct era *last = history_last(&controller->history);
    const struct decision *decision = controller_decision(controller);
    bool in_step = controller->settled && controller->all_heard;
    for (uint32_t node = 0; node < controller->topology->node_count; node++)
        in_step &= controller->agents[node].state != AGENT_UP ||
                   agent_is_in_step(&controller->agents[node]);
    json_t *status = json_pack(
        "{ss ss? sI sb sb sI ss ss? so so so so sO?}", "release", CAIRN_VERSION, "strategy",
        strategy_name(&controller->config->strategy), "epoch", (json_int_t)controller->epoch,
        "in_step", in_step, "held", last && last->held, "rounds", (json_int_t)controller->rounds,
        "reason", decision->reason, "trouble", *controller->trouble ? controller->trouble : NULL,
        "details", describe_details(controller), "routers", describe_routers(controller),
        "links_down", describe_links_down(controller), "origins", describe_origins(controller),
        "auto", controller->auto_status);
    return json_merged(status, describe_process(controller));
}

static json_t *status(struct controller *controller, const struct epoch_arguments *arguments,
                      struct error *error)
{
    return controller_status(controller);
}

/* A reload waits for a planner that is at work, so the client may have to ask again with the
 * cursor. */
static json_t *reload(struct controller *controller, const struct epoch_arguments *arguments,
                      struct error *error)
{
    struct reloads *reloads = &controller->reloads;
    uint64_t awaited = arguments->cursor;
    if (!awaited) {
        awaited = reloads->succeeded + reloads->failed + 1;
        reloads->wanted = true;
        reload_go_on(controller);
    }
    if (awaited > reloads->succeeded + reloads->failed + reloads->wanted) {
        error_set(error, ERROR_INPUT, "no reload has the cursor %lu", awaited);
        return NULL;
    }
    if (awaited > reloads->succeeded + reloads->failed)
        return json_pack("{sI}", "next", (json_int_t)awaited);
    if (reloads->result)
        return json_merged(json_copy(reloads->result), json_pack("{sn}", "next"));
    *error = reloads->error;
    return NULL;
}

static const struct era *find_era(struct controller *controller, uint64_t epoch, size_t back,
                                  struct error *error)
{
    return history_find(&controller->history, epoch, back, controller->epoch, error);
}

static json_t *describe_era(struct controller *controller, const struct era *era)
{
    return json_pack("{sI sb sb sI ss? ss}", "epoch", (json_int_t)era->epoch, "in_force",
                     era == history_last(&controller->history), "held", era->held, "time",
                     (json_int_t)era->time, "strategy",
                     strategy_name(&era->decision->policies[0].strategy), "reason",
                     era->decision->reason);
}

static json_t *history(struct controller *controller, const struct epoch_arguments *arguments,
                       struct error *error)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < controller->history.count; i++)
        json_array_append_new(rows, describe_era(controller, &controller->history.eras[i]));
    return json_pack("{so}", "epochs", rows);
}

static json_t *describe_shares(const struct controller *controller, const struct decision *decision)
{
    json_t *rows = json_array();
    for (uint32_t node = 0; node < decision->router_count; node++) {
        const struct policy *policy = &decision->policies[node];
        size_t directory = 0, partitions = 0;
        for (size_t i = 0; i < policy->directory.count; i++) {
            const struct policy_holder *holder =
                (struct policy_holder *)policy->directory.items + i;
            directory += holder->router == network_id(node) ? 0 : holder->objects.count;
        }
        for (size_t i = 0; i < policy->partitions.count; i++)
            partitions += ((const struct policy_partitions *)policy->partitions.items)[i].own.count;
        json_array_append_new(
            rows, json_pack("{ss sI sI sI}", "node", controller->topology->nodes[node].id, "placed",
                            (json_int_t)policy->placed.count, "directory", (json_int_t)directory,
                            "partitions", (json_int_t)partitions));
    }
    return rows;
}

static json_t *show(struct controller *controller, const struct epoch_arguments *arguments,
                    struct error *error)
{
    const struct era *era = find_era(controller, arguments->epoch, 0, error);
    uint32_t node;
    if (!era || (arguments->router &&
                 !topology_find(controller->topology, arguments->router, &node, error)))
        return NULL;
    if (arguments->router)
        return controller_document(controller, era->decision,
                                   arguments->epoch ? arguments->epoch : controller->epoch, node,
                                   error);
    return json_merged(describe_era(controller, era),
                       json_pack("{sO so}", "details", era->decision->details, "shares",
                                 describe_shares(controller, era->decision)));
}

static json_t *compare(const struct controller *controller, const struct decision *from,
                       const struct decision *to, size_t limit)
{
    json_t *diff = policy_diff_create();
    for (uint32_t node = 0; diff && node < controller->topology->node_count; node++) {
        /* Directories follow from what is placed, and comparing all would hold the loop up. */
        struct policy policies[2] = {from->policies[node], to->policies[node]};
        policies[0].directory.count = policies[1].directory.count = 0;
        json_t *before = policy_to_json(&policies[0]), *after = policy_to_json(&policies[1]);
        if (!before || !after ||
            !policy_diff_add(diff, controller->topology->nodes[node].id, before, after, limit)) {
            json_decref(diff);
            diff = NULL;
        }
        json_decref(before);
        json_decref(after);
    }
    return diff;
}

static json_t *diff(struct controller *controller, const struct epoch_arguments *arguments,
                    struct error *error)
{
    const struct era *from = find_era(controller, arguments->epoch, 1, error);
    const struct era *to = from ? find_era(controller, arguments->to, 0, error) : NULL;
    return to ? compare(controller, from->decision, to->decision, arguments->limit) : NULL;
}

static json_t *rollback(struct controller *controller, const struct epoch_arguments *arguments,
                        struct error *error)
{
    const struct era *era = find_era(controller, arguments->epoch, 1, error);
    const struct topology *topology = controller->topology;
    struct decision *copy =
        era ? renumber_decision(era->decision, topology, topology, error) : NULL;
    if (!copy || !decision_explain(copy, error, "rolled back to epoch %lu", era->epoch)) {
        decision_free(copy);
        return NULL;
    }
    controller_new_epoch(controller, 0);
    history_add(&controller->history,
                (struct era){controller->epoch, .held = true, .decision = copy,
                             .config_hash = era->config_hash});
    log_note("epoch %lu: %s, and held there", controller->epoch, copy->reason);
    return describe_era(controller, history_last(&controller->history));
}

static json_t *resume(struct controller *controller, const struct epoch_arguments *arguments,
                      struct error *error)
{
    history_release(&controller->history);
    controller->round_wanted = true;
    rounds_go_on(controller);
    return json_pack("{sI}", "epoch", (json_int_t)controller->epoch);
}

static json_t *finish_dry_run(struct controller *controller, size_t limit, struct error *error)
{
    const struct decision *decision = controller->dry_run.decision;
    const struct decision *present = controller_decision(controller);
    if (!decision) {
        *error = controller->dry_run.error;
        return NULL;
    }
    return json_merged(
        compare(controller, present, decision, limit),
        json_pack("{sn sb ss sO}", "next", "worth_a_push",
                  decision_differs(decision, present, controller->config->loop.least_change),
                  "reason", decision->reason, "details", decision->details));
}

/* Planning may take longer than a client waits, so the client asks again with the cursor. */
static json_t *dry_run(struct controller *controller, const struct epoch_arguments *arguments,
                       struct error *error)
{
    struct dry_run *run = &controller->dry_run;
    bool busy = run->state == DRY_WANTED || run->state == DRY_RUNNING;
    if (arguments->cursor ? arguments->cursor != run->serial : busy) {
        error_set(error, ERROR_SYSTEM, "another dry run %s; try again",
                  busy ? "is under way" : "came between");
        return NULL;
    }
    if (!arguments->cursor) {
        decision_free(run->decision);
        *run =
            (struct dry_run){run->serial + 1, DRY_WANTED, .strategy = controller->config->strategy};
        if (arguments->preset >= 0) {
            run->strategy = STRATEGY_UNCHOSEN;
            run->strategy.preset = arguments->preset;
            run->strategy.eviction = controller->config->strategy.eviction;
        }
        rounds_go_on(controller);
    }
    return run->state == DRY_DONE ? finish_dry_run(controller, arguments->limit, error)
                                  : json_pack("{sI}", "next", (json_int_t)run->serial);
}

#define CURSOR_FIELD                                                              \
    {                                                                             \
        "cursor", FIELD_COUNT, .offset = offsetof(struct epoch_arguments, cursor) \
    }
#define ROWS(...) ((const struct field[]){__VA_ARGS__})

static const struct controller_operation {
    const char *name;
    const struct field *fields;
    operation_fn *run;
} operations[] = {
    {"control.status", ROWS({0}), status},
    {"control.reload", ROWS(CURSOR_FIELD, {0}), reload},
    {"policy.history", ROWS({0}), history},
    {"policy.show", ROWS(SHOW_FIELDS(false), {0}), show},
    {"policy.diff", ROWS(DIFF_FIELDS(false), {0}), diff},
    {"policy.rollback", ROWS(ROLLBACK_FIELDS(false), {0}), rollback},
    {"policy.resume", ROWS({0}), resume},
    {"policy.dry_run", ROWS(DRY_RUN_FIELDS, CURSOR_FIELD, {0}), dry_run},
};

static json_t *run(void *controller, const char *name, const struct node *given,
                   struct arena *arena, struct error *error)
{
    for (const struct controller_operation *row = operations;
         row < operations + COUNT_OF(operations); row++) {
        struct epoch_arguments arguments = {0};
        if (!text_same_key(row->name, name))
            continue;
        if (!schema_bind(row->fields, given, &arguments, arena, error))
            return NULL;
        error_set(error, ERROR_SYSTEM, "out of memory");
        return row->run(controller, &arguments, error);
    }
    error_set(
        error, ERROR_INPUT,
        "this is a controller, which has no operation '%.100s'; see `cairn control status`, or "
        "name a router's socket",
        name);
    return NULL;
}

json_t *controller_answer(void *controller, const char *line, size_t size)
{
    return request_answer(line, size, "controller", run, controller);
}
