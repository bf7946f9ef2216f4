/* Which links the routes may use, from the routers' heartbeats.
 *
 * A link is down while a router at its end is out of reach, or has no face on it that is up. It is
 * also down for a while after one end has sent packets and the other has received none. */
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "control/controller/state.h"

enum { UNHEARD_PACKETS = 4, SILENT_HOLD = 15 /* times dead_after */ };

json_t *health_face_named(const struct agent *agent, json_t *faces, const char *name)
{
    uint32_t number = name ? dictionary_find(&agent->faces, name) : DICTIONARY_ABSENT;
    return number == DICTIONARY_ABSENT ? NULL : json_array_get(faces, number);
}

static json_t *face_towards(const struct agent *agent, json_t *faces, uint32_t neighbour)
{
    const struct list *aliases = &agent->connection.router->faces;
    const struct topology_node *node = &agent->controller->topology->nodes[neighbour];
    for (size_t i = 0; i < aliases->count; i++)
        if (((const struct face_alias *)aliases->items)[i].node == neighbour)
            return health_face_named(agent, faces,
                                     ((const struct face_alias *)aliases->items)[i].face);
    json_t *face = health_face_named(agent, faces, node->id);
    return face ? face : health_face_named(agent, faces, node->label);
}

static const char *name_at(json_t *faces, size_t index)
{
    return json_text_at(json_array_get(faces, index), "name");
}

static bool has_same_names(const struct dictionary *names, json_t *faces)
{
    for (uint32_t i = 0; i < names->count; i++)
        if (!name_at(faces, i) || strcmp(name_at(faces, i), names->texts[i]) != 0)
            return false;
    return names->count == json_array_size(faces);
}

static bool learn_names(struct agent *agent, json_t *faces, struct error *error)
{
    struct dictionary names = {0};
    for (size_t i = 0; i < json_array_size(faces); i++) {
        if (!name_at(faces, i) || dictionary_add(&names, name_at(faces, i)) != i) {
            dictionary_free(&names);
            return fail_system(error, "its list of faces makes no sense");
        }
    }
    dictionary_free(&agent->faces);
    agent->faces = names;
    return true;
}

static void note_missing(const struct agent *agent, json_t *faces)
{
    const struct network *network = &agent->controller->config->network;
    const struct topology_node *nodes = network->topology->nodes, *node = &nodes[agent->node];
    for (uint32_t i = 0; i < node->degree; i++) {
        uint32_t far = topology_far_end(&network->topology->links[node->links[i]], agent->node);
        json_t *face = face_towards(agent, faces, far);
        if (!face)
            log_note("router %s has no face for %s; name one after it, or list it under `routers`",
                     node->id, nodes[far].id);
        else if (!json_true_at(face, "peer"))
            log_note(
                "router %s: its face for %s is not `peer`, so no detour takes it and what comes "
                "by it counts as demand",
                node->id, nodes[far].id);
    }
    for (const struct network_origin *origin = network->origins;
         origin < network->origins + network->origin_count; origin++)
        if (origin->node == agent->node && origin->face &&
            !health_face_named(agent, faces, origin->face))
            log_note("router %s lacks its origin's face '%s'", node->id, origin->face);
}

/* Only what the far end sent after this end last received is known to be lost. The next reading of
 * its count may have been under way by then, so it is the one after that counts from. */
static void watch_silence(struct controller *controller, struct link_state *link,
                          struct link_end *end, bool heard, uint64_t now)
{
    struct link_end *far = &link->ends[end == link->ends];
    if (far->readings_due && !--far->readings_due)
        far->sent_when_heard = end->sent;
    if (heard || far->sent < end->sent_when_heard)
        end->readings_due = 2, end->sent_when_heard = 0;
    if (end->readings_due || far->sent < end->sent_when_heard + UNHEARD_PACKETS)
        end->silent_since = 0;
    else if (!end->silent_since)
        end->silent_since = now;
    else if (now - end->silent_since >= controller->config->dead_after)
        link->down_until = now + SILENT_HOLD * controller->config->dead_after;
}

static void hear_end(struct agent *agent, json_t *faces, uint32_t link, uint64_t now)
{
    struct controller *controller = agent->controller;
    uint32_t far = topology_far_end(&controller->topology->links[link], agent->node);
    json_t *face = face_towards(agent, faces, far);
    struct link_end *end = link_end_at(controller, agent->node, link);
    const char *name = json_text_at(face, "name");
    uint64_t received = json_count_at(face, "received");
    end->face = name && agent->faces.texts
                    ? agent->faces.texts[dictionary_find(&agent->faces, name)]
                    : NULL;
    end->up = json_true_at(face, "up");
    end->sent = json_count_at(face, "sent");
    /* What was sent to a router while it was away says nothing of the link. */
    watch_silence(controller, &controller->links[link], end,
                  received != end->received || controller->down[link] || agent->state != AGENT_UP,
                  now);
    end->received = received;
}

bool health_hear(struct agent *agent, json_t *result, struct error *error)
{
    json_t *faces = json_object_get(result, "faces");
    struct controller *controller = agent->controller;
    const struct topology_node *node = &controller->topology->nodes[agent->node];
    struct router_watch *watch = &controller->watches[agent->node];
    if (!watch->heard || !has_same_names(&agent->faces, faces)) {
        if (!learn_names(agent, faces, error))
            return false;
        controller->faces_changed = true;
        note_missing(agent, faces);
    }
    for (uint32_t i = 0; i < node->degree; i++)
        hear_end(agent, faces, node->links[i], clock_now());
    watch->heard = true;
    return origins_hear(agent, result, error);
}

bool health_is_due(const struct agent *agent)
{
    const struct router_watch *watch = &agent->controller->watches[agent->node];
    return !watch->informed || watch->outdated;
}

static bool is_down(const struct controller *controller, uint32_t link, uint64_t now)
{
    const uint32_t *ends = controller->topology->links[link].ends;
    const struct link_state *state = &controller->links[link];
    return controller->agents[ends[0]].state != AGENT_UP ||
           controller->agents[ends[1]].state != AGENT_UP || !state->ends[0].up ||
           !state->ends[1].up || now < state->down_until;
}

static bool all_heard(const struct controller *controller)
{
    for (uint32_t node = 0; node < controller->topology->node_count; node++)
        if (controller->agents[node].state != AGENT_LOST && !controller->watches[node].informed)
            return false;
    return true;
}

/* Routes that are pushed before all routers are heard may lack links or registered prefixes. After
 * a reload most of those are known, so a router that is slow holds the routes up only briefly. */
static bool may_settle(struct controller *controller)
{
    uint64_t now = clock_now();
    if (controller->all_heard)
        return true;
    if (!controller->settle_by)
        return false;
    if (now >= controller->settle_by)
        return true;
    controller_set_timer(controller->recheck, controller->settle_by - now);
    return false;
}

/* A router may come or go with no change of a link, if its neighbours are out of reach. */
static void update_routers(struct controller *controller)
{
    for (uint32_t node = 0; node < controller->topology->node_count; node++) {
        bool up = controller->agents[node].state == AGENT_UP;
        controller->origins_changed |= up != controller->watches[node].was_up;
        controller->watches[node].was_up = up;
    }
}

/* Returns whether any has changed. */
static bool update_links(struct controller *controller)
{
    const struct topology *topology = controller->topology;
    uint64_t now = clock_now();
    bool changed = false;
    for (uint32_t link = 0; link < topology->link_count; link++) {
        const uint32_t *ends = topology->links[link].ends;
        bool down = is_down(controller, link, now);
        if (down == controller->down[link])
            continue;
        if (controller->agents[ends[0]].state == AGENT_UP &&
            controller->agents[ends[1]].state == AGENT_UP)
            log_note("the link from %s to %s is %s", topology->nodes[ends[0]].id,
                     topology->nodes[ends[1]].id, down ? "down" : "up");
        controller->down[link] = down;
        changed = true;
    }
    return changed;
}

static bool update_distances(struct controller *controller, struct error *error)
{
    struct distances *live = distances_create(controller->topology, controller->down, error);
    if (!live)
        return false;
    free(controller->live);
    controller->live = live;
    return true;
}

/* Sets *rerouted if the routes change. A plan's paths lead to the planned origins, so a new choice
 * of those calls for a new plan. */
static bool update_origins(struct controller *controller, bool *rerouted, struct error *error)
{
    struct origin_table *last = controller->origins;
    struct origin_table *table =
        origins_tabulate(controller, controller->has_chosen_origins ? last : NULL, error);
    if (!table)
        return false;
    *rerouted |= !origin_table_routes_alike(table, last);
    if (controller->has_chosen_origins && origin_table_has_moved(table, last))
        rounds_plan_again(controller);
    controller->origins = table;
    controller->has_chosen_origins = true;
    origin_table_release(last);
    return true;
}

static void update_routes(struct controller *controller)
{
    origins_expire(controller);
    update_routers(controller);
    if (update_links(controller))
        controller->failures_changed = controller->faces_changed = true;
    bool rerouted = controller->faces_changed || !controller->settled;
    if (!rerouted && !controller->origins_changed)
        return;
    struct error error;
    if ((rerouted && !update_distances(controller, &error)) ||
        !update_origins(controller, &rerouted, &error)) {
        log_note("cannot find new routes: %s", error.text);
        return;
    }
    controller->faces_changed = controller->origins_changed = false;
    controller->settled = true;
    if (rerouted)
        controller_new_epoch(controller, 0);
}

void health_check(int fd, short what, void *context)
{
    struct controller *controller = context;
    controller->all_heard = controller->all_heard || all_heard(controller);
    if (!controller->settled && !may_settle(controller))
        return;
    update_routes(controller);
    rounds_go_on(controller);
}
