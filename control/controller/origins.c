/* Which origins are live, from the routers' heartbeats.
 *
 * One of the file's is live while its face is up or, if it has none, while an application serves
 * its prefix or a part of it. The other origins are the prefixes that applications have registered.
 */
#include "common/array.h"
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/sort.h"
#include "control/controller/state.h"

enum { FLAP_HOLD = 15, REGISTRATION_PERIOD = 5, REGISTRATION_EXPIRY = 30 }; /* times dead_after */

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
static enum origin_service service_in(json_t *result, size_t index)
{
    if (json_is_false(json_array_get(json_object_get(result, "served"), index)))
        return SERVES_NOTHING;
    if (json_is_false(json_array_get(json_object_get(result, "served_whole"), index)))
        return SERVES_A_PART;
    return SERVES_ALL;
}

static void hear_served(struct agent *agent, json_t *result)
{
    struct controller *controller = agent->controller;
    const struct network *network = &controller->config->network;
    size_t next = 0;
    for (uint32_t i = 0; i < network->origin_count; i++) {
        if (!awaits_application(&network->origins[i], agent->node))
            continue;
        controller->origin_health[i].reported = service_in(result, next++);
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
    hear_served(agent, answer);
    watch->informed = true;
    return registered_hear(&controller->registered[agent->node], controller->config, answer,
                           &controller->origins_changed, error);
}

static const char *describe(const struct origin_health *health)
{
    if (health->service == SERVES_NOTHING)
        return "down";
    if (health->held)
        return "held down, since it keeps failing";
    return health->service == SERVES_ALL ? "up" : "up for longer prefixes only";
}

/* A doubtful face recovers by itself while nothing is sent on it, and an application may crash at
 * each start. So an origin that fails again soon after its last failure stays out for a while. */
static void follow(struct controller *controller, uint32_t number, uint64_t now)
{
    const struct network_origin *origin = &controller->config->network.origins[number];
    struct origin_health *health = &controller->origin_health[number];
    uint64_t hold = FLAP_HOLD * controller->config->dead_after;
    if (health->reported < health->service && !health->held) {
        if (health->failed_at && now - health->failed_at < 2 * hold)
            health->held_until = now + hold;
        health->failed_at = now;
    }
    struct origin_health last = *health;
    health->known = true;
    health->service = health->reported;
    health->held = now < health->held_until;
    if (last.known && last.service == health->service && last.held == health->held)
        return;
    controller->origins_changed = true;
    const char *before = last.known ? describe(&last) : "up";
    char uri[NAME_URI_ROOM];
    if (strcmp(before, describe(health)) != 0)
        log_note("the origin of %.200s at %s is %s", name_to_uri(origin->prefix, uri),
                 controller->topology->nodes[origin->node].id, describe(health));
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
        if (origin->face) {
            json_t *face = health_face_named(agent, json_object_get(result, "faces"), origin->face);
            controller->origin_health[i].reported =
                json_true_at(face, "up") ? SERVES_ALL : SERVES_NOTHING;
        }
        follow(controller, i, now);
    }
    uint64_t period = REGISTRATION_PERIOD * controller->config->dead_after;
    controller->origins_changed |=
        registered_take(&controller->registered[agent->node], period, now);
    return true;
}

void origins_expire(struct controller *controller)
{
    uint64_t now = clock_now(), expiry = REGISTRATION_EXPIRY * controller->config->dead_after;
    for (uint32_t node = 0; node < controller->topology->node_count; node++) {
        const struct agent *agent = &controller->agents[node];
        struct registered *registered = &controller->registered[node];
        if (agent->state != AGENT_LOST || !registered->taken.count)
            continue;
        if (now - agent->heard_at < expiry)
            continue;
        log_note("router %s is still out of reach, so its registered prefixes are dropped",
                 controller->topology->nodes[node].id);
        registered_free(registered);
        *registered = (struct registered){0};
        controller->origins_changed = true;
    }
}

static bool has_same_face(const struct network_origin *a, const struct network_origin *b)
{
    return a->face && b->face ? strcmp(a->face, b->face) == 0 : a->face == b->face;
}

void origins_take_over(struct agent *agent, const struct controller *old, uint32_t node)
{
    struct controller *controller = agent->controller;
    const struct network *before = &old->config->network, *after = &controller->config->network;
    for (uint32_t i = 0; i < after->origin_count; i++) {
        const struct network_origin *origin = &after->origins[i];
        for (uint32_t k = 0; origin->node == agent->node && k < before->origin_count; k++) {
            const struct network_origin *was = &before->origins[k];
            if (was->node == node && name_equal(was->prefix, origin->prefix) &&
                has_same_face(was, origin))
                controller->origin_health[i] = old->origin_health[k];
        }
    }
}

static enum origin_state state_at(const struct controller *controller, uint32_t node, bool down)
{
    if (down)
        return ORIGIN_IS_DOWN;
    return controller->agents[node].state == AGENT_UP ? ORIGIN_IS_UP : ORIGIN_IS_UNKNOWN;
}

/* At a router that answers, an origin is down until that router has told of it. */
static struct origin_facts facts_of(const struct controller *controller, uint32_t number)
{
    const struct origin_health *health = &controller->origin_health[number];
    uint32_t node = controller->config->network.origins[number].node;
    bool down = health->known ? health->service == SERVES_NOTHING
                              : controller->agents[node].state == AGENT_UP;
    enum origin_state state = state_at(controller, node, down);
    if (state == ORIGIN_IS_UP && health->held)
        state = ORIGIN_IS_HELD;
    return (struct origin_facts){.state = state, .partial = health->service == SERVES_A_PART};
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
        facts[i] = facts_of(controller, i);
    }
    size_t count = list_registrations(controller, registrations);
    for (const struct routed_registration *at = registrations; at < registrations + count; at++) {
        origins[all.origin_count] = (struct network_origin){
            .prefix = at->row->prefix, .node = at->node, .registered = true};
        facts[all.origin_count++] =
            (struct origin_facts){.state = state_at(controller, at->node, at->row->gone)};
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
