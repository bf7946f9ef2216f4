/* Which origins are live, from the routers' heartbeats.
 *
 * One of the file's is live while its face is up or, if it has none, while an application serves
 * its prefix. The other origins are the prefixes that applications have registered. */
#include "common/array.h"
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/sort.h"
#include "control/controller/state.h"

enum { FLAP_HOLD = 15, REGISTRATION_PERIOD = 5 }; /* times dead_after */

static bool awaits_application(const struct network_origin *origin, uint32_t node)
{
    return origin->node == node && !origin->face;
}

static bool has_questions(const struct controller_config *config, uint32_t node)
{
    for (uint32_t i = 0; i < config->network.origin_count; i++)
        if (awaits_application(&config->network.origins[i], node))
            return true;
    return config->registrations.allow.count;
}

static json_t *with_prefix(json_t *list, struct name prefix)
{
    char uri[NAME_URI_ROOM];
    return json_appended(list, json_string(name_to_uri(prefix, uri)));
}

/* A router of an earlier release would refuse any argument, so it must first show that it is not.
 */
json_t *origins_question(struct agent *agent)
{
    const struct controller_config *config = agent->controller->config;
    struct router_watch *watch = &agent->controller->watches[agent->node];
    watch->asked = false;
    if (agent->state != AGENT_UP || !watch->outdated)
        return NULL;
    json_t *under = json_array(), *origins = json_array();
    for (size_t i = 0; i < config->registrations.allow.count; i++)
        under = with_prefix(under, ((const struct name *)config->registrations.allow.items)[i]);
    for (uint32_t i = 0; i < config->network.origin_count; i++)
        if (awaits_application(&config->network.origins[i], agent->node))
            origins = with_prefix(origins, config->network.origins[i].prefix);
    json_t *question = json_pack("{so so}", "under", under, "origins", origins);
    watch->asked = question != NULL;
    return question;
}

/* A router that cannot say is taken to serve them all. */
static void hear_served(struct agent *agent, json_t *served)
{
    struct controller *controller = agent->controller;
    const struct network *network = &controller->config->network;
    size_t next = 0;
    for (uint32_t i = 0; i < network->origin_count; i++) {
        if (!awaits_application(&network->origins[i], agent->node))
            continue;
        json_t *answer = json_array_get(served, next++);
        controller->origin_health[i].works = !json_is_false(answer);
    }
}

static bool hear_registrations(struct agent *agent, json_t *result, struct error *error)
{
    struct controller *controller = agent->controller;
    struct router_watch *watch = &controller->watches[agent->node];
    bool is_news = agent->state != AGENT_UP || !watch->informed;
    uint64_t changes = json_count_at(result, "registration_changes");
    if (!is_news && !watch->outdated && changes == watch->changes)
        return true;
    watch->changes = changes;
    watch->is_old = !json_object_get(result, "registration_changes");
    bool has_any = has_questions(controller->config, agent->node);
    watch->outdated = has_any && !watch->is_old && !watch->asked;
    if (watch->outdated)
        return true;
    if (has_any && watch->is_old)
        log_note("router %s is too old to report what applications register; upgrade it",
                 agent->connection.router->node);
    json_t *answer = watch->asked ? result : NULL;
    hear_served(agent, json_object_get(answer, "served"));
    watch->informed = true;
    return registered_hear(&controller->registered[agent->node], controller->config, answer,
                           &controller->origins_changed, error);
}

/* A doubtful face recovers by itself while nothing is sent on it, and an application may crash at
 * each start. So an origin that fails again soon after its last failure stays out for a while. */
static void follow(struct controller *controller, uint32_t number, uint64_t now)
{
    const struct network_origin *origin = &controller->config->network.origins[number];
    struct origin_health *health = &controller->origin_health[number];
    uint64_t hold = FLAP_HOLD * controller->config->dead_after;
    bool down = !health->works || now < health->down_until;
    if (down && !health->down && health->has_worked) {
        if (health->failed_at && now - health->failed_at < 2 * hold)
            health->down_until = now + hold;
        health->failed_at = now;
    }
    health->has_worked |= !down;
    if (down == health->down)
        return;
    health->down = down;
    controller->origins_changed = true;
    char uri[NAME_URI_ROOM];
    log_note("the origin of %.200s at %s is %s", name_to_uri(origin->prefix, uri),
             controller->topology->nodes[origin->node].id, down ? "down" : "up");
}

bool origins_hear(struct agent *agent, json_t *result, struct error *error)
{
    struct controller *controller = agent->controller;
    const struct network *network = &controller->config->network;
    uint64_t now = clock_now();
    if (!hear_registrations(agent, result, error))
        return false;
    if (!controller->watches[agent->node].informed)
        return true;
    for (uint32_t i = 0; i < network->origin_count; i++) {
        const struct network_origin *origin = &network->origins[i];
        if (origin->node != agent->node)
            continue;
        if (origin->face)
            controller->origin_health[i].works = json_true_at(
                health_face_named(agent, json_object_get(result, "faces"), origin->face), "up");
        follow(controller, i, now);
    }
    uint64_t period = REGISTRATION_PERIOD * controller->config->dead_after;
    controller->origins_changed |=
        registered_take(&controller->registered[agent->node], period, now);
    return true;
}

static enum origin_state state_at(const struct controller *controller, uint32_t node, bool down)
{
    if (down)
        return ORIGIN_IS_DOWN;
    return controller->agents[node].state == AGENT_UP ? ORIGIN_IS_UP : ORIGIN_IS_UNKNOWN;
}

struct routed_registration {
    const struct registration *row;
    uint32_t node;
};

static int by_prefix(const void *left, const void *right)
{
    const struct routed_registration *a = left, *b = right;
    return compare_then(name_compare_bytes(a->row->prefix, b->row->prefix),
                        COMPARE(a->node, b->node));
}

static size_t list_registrations(struct controller *controller, struct routed_registration *list)
{
    uint32_t nodes = controller->topology->node_count;
    size_t count = 0;
    registered_share_out(controller->registered, nodes, controller->config->registrations.limit);
    for (uint32_t node = 0; node < nodes; node++) {
        const struct registration_list *taken = &controller->registered[node].taken;
        for (uint32_t i = 0; i < taken->count; i++)
            if (taken->rows[i].has_room)
                list[count++] = (struct routed_registration){.row = &taken->rows[i], .node = node};
    }
    qsort(list, count, sizeof *list, by_prefix);
    return count;
}

static struct origin_table *tabulate(struct controller *controller, const struct origin_table *last,
                                     struct arena *scratch, struct error *error)
{
    struct network all = controller->config->network;
    size_t limit = controller->config->registrations.limit;
    struct routed_registration *registrations;
    struct network_origin *origins;
    struct origin_facts *facts;
    if (!ARRAY_IN(scratch, registrations, limit, error) ||
        !ARRAY_IN(scratch, origins, all.origin_count + limit, error) ||
        !ARRAY_IN(scratch, facts, all.origin_count + limit, error))
        return NULL;
    for (uint32_t i = 0; i < all.origin_count; i++) {
        origins[i] = all.origins[i];
        facts[i].state = state_at(controller, origins[i].node, controller->origin_health[i].down);
    }
    size_t count = list_registrations(controller, registrations);
    for (const struct routed_registration *at = registrations; at < registrations + count; at++) {
        origins[all.origin_count] =
            (struct network_origin){.prefix = at->row->prefix, .node = at->node};
        facts[all.origin_count++] = (struct origin_facts){
            .state = state_at(controller, at->node, at->row->gone), .registered = true};
    }
    all.origins = origins;
    return origin_table_create(&all, facts, controller->live, last, error);
}

struct origin_table *origins_tabulate(struct controller *controller,
                                      const struct origin_table *last, struct error *error)
{
    struct arena scratch = {0};
    struct origin_table *table = tabulate(controller, last, &scratch, error);
    arena_free(&scratch);
    return table;
}
