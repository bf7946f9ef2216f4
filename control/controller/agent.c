/* What the controller asks of one router, one thing at a time: a heartbeat, a push or its demand.
 */
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/rpc/request.h"
#include "control/controller/state.h"
#include "strategies/policy/change.h"

/* A large policy or report keeps a router's control thread busy for a while. */
enum { WORK_PATIENCE = 5 };

enum { ROUTER_SAMPLE_EVENTS = 100000, ALL_SAMPLE_EVENTS = 4000000 }; /* in one round */

static const char *name_of(const struct agent *agent)
{
    return agent->connection.router->node;
}

/* Each trouble is logged once, however often it comes back. */
static void note_trouble(struct agent *agent, const char *what, const struct error *error)
{
    char text[sizeof agent->trouble];
    snprintf(text, sizeof text, "%s: %.400s", what, error->text);
    text[text_utf8_prefix(text, strlen(text))] = '\0';
    if (strcmp(text, agent->trouble) != 0)
        log_note("router %s %s", name_of(agent), text);
    memcpy(agent->trouble, text, sizeof text);
}

static void set_base(struct base **place, struct base *base)
{
    base_free(*place);
    *place = base;
}

static void on_lost(void *context, const struct error *error)
{
    struct agent *agent = context;
    struct controller *controller = agent->controller;
    connection_close(&agent->connection);
    note_trouble(agent, "is out of reach", error);
    agent->state = AGENT_LOST;
    agent->task = TASK_NONE;
    agent->wants_demand = false;
    free(agent->report);
    agent->report = NULL;
    set_base(&agent->next_base, NULL);
    controller_set_timer(agent->timer, controller->config->heartbeat);
    controller_set_timer(controller->recheck, 0);
    rounds_go_on(controller);
}

/* A router that was away may be back with what it lacked. */
static void forget_refusals(struct agent *agent)
{
    if (agent->given == agent->refused)
        agent->given = 0;
    agent->refused = agent->routes_refused = agent->offer_after = 0;
    agent->trouble[0] = '\0';
}

/* A router that was upgraded may lack fields that were left out for its old release. */
static void hear_release(struct agent *agent, json_t *result)
{
    bool is_of_first_release = json_integer_at(result, "change_version") < POLICY_CHANGE_VERSION;
    if (is_of_first_release != agent->is_of_first_release)
        agent->given = 0;
    agent->is_of_first_release = is_of_first_release;
    const char *checksum = json_text_at(result, "checksum");
    struct error ignored;
    if (!checksum || !checksum_parse(checksum, &agent->checksum, NULL, &ignored))
        agent->checksum = 0;
}

/* Whatever a router has that this controller did not give it, the next push replaces. */
static bool hear_heartbeat(struct agent *agent, json_t *result, struct error *error)
{
    struct controller *controller = agent->controller;
    json_int_t epoch, highest;
    json_t *faces;
    if (json_unpack(result, "{sI sI so}", "epoch", &epoch, "highest_epoch", &highest, "faces",
                    &faces) != 0 ||
        epoch < 0 || highest < epoch || (uint64_t)highest >= POLICY_NUMBER_LIMIT / 2)
        return fail_system(error, "its heartbeat makes no sense");
    if (!health_hear(agent, result, error))
        return false;
    if (agent->state == AGENT_LOST)
        log_note("router %s answers", name_of(agent));
    if (agent->state != AGENT_UP)
        forget_refusals(agent);
    agent->state = AGENT_UP;
    agent->heard_at = clock_now();
    agent->epoch = (uint64_t)epoch;
    hear_release(agent, result);
    if (agent->epoch != agent->given)
        agent->given = 0;
    if (agent->given != controller->epoch && highest && (uint64_t)highest >= controller->epoch)
        controller_new_epoch(controller, (uint64_t)highest);
    controller_set_timer(controller->recheck, 0);
    return true;
}

static enum offer offer_of(const struct agent *agent)
{
    if (agent->offered != agent->refused)
        return OFFER_ALL;
    return agent->offered == agent->routes_refused ? OFFER_FILES_ROUTES : OFFER_ROUTES;
}

static bool routes_registrations(const struct controller *controller)
{
    const struct network *routed = &controller->origins->routed;
    return routed->origin_count && routed->origins[routed->origin_count - 1].registered;
}

/* A router that cannot run the strategy must still forward, so it is offered its routes alone. If
 * it has no room for those, applications must not keep it from following failures. */
static void hear_push(struct agent *agent, bool taken, const struct error *error)
{
    enum offer offer = offer_of(agent);
    if (taken)
        agent->epoch = agent->given = agent->offered;
    if (taken && offer == OFFER_FILES_ROUTES) {
        note_trouble(agent, "takes only its routes to the file's origins", &agent->refusal);
    } else if (taken && offer == OFFER_ROUTES) {
        note_trouble(agent, "takes only its routes", &agent->refusal);
    } else if (taken) {
        agent->trouble[0] = '\0';
    } else if (offer == OFFER_ALL) {
        agent->refused = agent->offered;
        agent->refusal = *error;
    } else if (offer == OFFER_ROUTES && routes_registrations(agent->controller)) {
        agent->routes_refused = agent->offered;
        agent->refusal = *error;
    } else {
        note_trouble(agent, "keeps its policy", error);
        agent->refused = agent->routes_refused = 0;
        if (agent->offered == agent->controller->epoch)
            agent->offer_after =
                clock_now() + WORK_PATIENCE * agent->controller->config->dead_after;
    }
}

/* A refused change says nothing of the policy, which is offered whole next. Only if the router
 * takes that was the change at fault. */
static void hear_reply_to_push(struct agent *agent, enum agent_task task, bool taken,
                               const struct error *error)
{
    if (taken) {
        set_base(&agent->base, agent->next_base);
        agent->next_base = NULL;
        agent->checksum = 0;
    }
    set_base(&agent->next_base, NULL);
    if (taken && agent->change_was_refused)
        log_note("router %s refused a change, and took the whole policy: %s", name_of(agent),
                 agent->change_refusal.text);
    agent->change_was_refused = task == TASK_CHANGE && !taken;
    if (agent->change_was_refused)
        agent->change_refusal = *error;
    else
        hear_push(agent, taken, error);
}

/* Once, though the router repeats it for each epoch. */
static void hear_warning(struct agent *agent, json_t *result)
{
    const char *text = json_string_value(json_array_get(json_object_get(result, "warnings"), 0));
    if (text && strncmp(text, agent->warning, sizeof agent->warning - 1) != 0)
        log_note("router %s: %s", name_of(agent), text);
    snprintf(agent->warning, sizeof agent->warning, "%s", text ? text : "");
}

bool agent_is_in_step(const struct agent *agent)
{
    return agent->given == agent->controller->epoch && agent->given != agent->refused;
}

static void on_reply(void *context, char *line)
{
    struct agent *agent = context;
    enum agent_task task = agent->task;
    agent->task = TASK_NONE;
    if (task == TASK_DEMAND) {
        free(agent->report);
        agent->report = line; /* the planner's thread reads it */
        agent->wants_demand = false;
        rounds_go_on(agent->controller);
    } else {
        struct error error;
        json_t *reply = json_loads(line, 0, NULL), *result = request_result(reply, &error);
        bool pushed = task != TASK_HEARTBEAT;
        bool good = result && (pushed || hear_heartbeat(agent, result, &error));
        if (good && pushed)
            hear_warning(agent, result);
        json_decref(result);
        json_decref(reply);
        free(line);
        if (pushed) {
            hear_reply_to_push(agent, task, good, &error);
        } else if (!good) {
            on_lost(agent, &error);
            return;
        }
    }
    controller_set_timer(agent->timer, 0);
}

/* A controller that has saved nothing leaves running routers their placements until it has some. */
static bool push_is_due(struct agent *agent, uint64_t now)
{
    struct controller *controller = agent->controller;
    if (!controller->watches[agent->node].informed)
        return false; /* its faces on new links are not known yet */
    return controller->settled && agent->given != controller->epoch && now >= agent->offer_after &&
           (controller->history.count || controller->rounds || !agent->epoch || agent->given);
}

static bool push(struct agent *agent, uint64_t patience, struct error *error)
{
    struct controller *controller = agent->controller;
    struct push push;
    agent->offered = controller->epoch;
    if (!controller_write_push(agent, offer_of(agent), &push, error))
        return false;
    agent->task = push.task;
    set_base(&agent->next_base, push.base);
    bool whole = push.task == TASK_PUSH;
    if (!connection_ask(&agent->connection, whole ? "policy.apply" : "policy.change", push.document,
                        patience, error))
        return false;
    agent->pushes.whole += whole;
    agent->pushes.changes += !whole;
    agent->pushes.bytes += agent->connection.request_size;
    return true;
}

/* Routers that were lost at different times would each hold on to another plan's directory. */
static void forget_old_base(struct agent *agent)
{
    const struct decision_history *history = &agent->controller->history;
    if (agent->base && history->count == EPOCHS_KEPT && agent->base->epoch < history->eras[0].epoch)
        set_base(&agent->base, NULL);
}

/* NULL for none. */
static json_t *demand_arguments(const struct agent *agent)
{
    if (!agent->wants_sample || agent->is_of_first_release)
        return NULL;
    json_int_t limit =
        MIN(ROUTER_SAMPLE_EVENTS, ALL_SAMPLE_EVENTS / agent->controller->topology->node_count);
    return json_pack("{sI sI}", "sample_since", (json_int_t)agent->sample_since, "sample_limit",
                     limit);
}

static void go_on(struct agent *agent)
{
    const struct controller_config *config = agent->controller->config;
    uint64_t now = clock_now(), due = agent->heard_at + config->heartbeat;
    struct error error;
    if (agent->task)
        return;
    forget_old_base(agent);
    /* Work comes first, but never for so long that a failed face goes unseen. */
    bool may_work = agent->state == AGENT_UP && now < due + config->dead_after;
    bool asked = true;
    if (may_work && push_is_due(agent, now)) {
        asked = push(agent, WORK_PATIENCE * config->dead_after, &error);
    } else if (may_work && agent->wants_demand) {
        agent->task = TASK_DEMAND;
        asked = connection_ask(&agent->connection, "demand", demand_arguments(agent),
                               WORK_PATIENCE * config->dead_after, &error);
    } else if (agent->state != AGENT_UP || now >= due || health_is_due(agent)) {
        agent->task = TASK_HEARTBEAT;
        asked = connection_ask(&agent->connection, "heartbeat", origins_question(agent),
                               config->dead_after, &error);
    } else {
        controller_set_timer(agent->timer, due - now + MILLISECOND);
    }
    if (!asked)
        on_lost(agent, &error);
}

static void on_timer(int fd, short what, void *agent)
{
    go_on(agent);
}

bool controller_start_agents(struct controller *controller, struct error *error)
{
    uint32_t count = controller->topology->node_count;
    if (!(controller->agents = allocated(calloc(count, sizeof *controller->agents), error)))
        return false;
    for (uint32_t node = 0; node < count; node++) {
        struct agent *agent = &controller->agents[node];
        *agent = (struct agent){controller,
                                node,
                                {controller->base, controller->dns, controller->tls,
                                 &controller->config->by_node[node], on_reply, on_lost,
                                 .context = agent},
                                .timer = evtimer_new(controller->base, on_timer, agent)};
        if (!agent->timer)
            return fail_memory(error);
        event_priority_set(agent->timer, PRIORITY_OF_WORK);
        controller_set_timer(agent->timer, 0);
    }
    return true;
}

void controller_stop_agents(struct controller *controller)
{
    for (uint32_t node = 0; controller->agents && node < controller->topology->node_count; node++) {
        struct agent *agent = &controller->agents[node];
        connection_close(&agent->connection);
        if (agent->timer)
            event_free(agent->timer);
        dictionary_free(&agent->faces);
        base_free(agent->base);
        base_free(agent->next_base);
        free(agent->report);
    }
    free(controller->agents);
}

void agent_take_over(struct agent *agent, struct agent *old, uint64_t paused_at)
{
    struct agent fresh = *agent;
    *agent = *old;
    agent->node = fresh.node;
    agent->timer = fresh.timer;
    agent->connection = fresh.connection;
    connection_take_over(&agent->connection, &old->connection, paused_at);
    *old = (struct agent){.timer = old->timer};
}
