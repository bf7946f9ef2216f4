/* Reads the controller's file and its topology again, and puts them in force.
 *
 * All that can fail is built beside what is running. Only then do the routers that stay hand over
 * their connections. What is known of them and their origins stays, and new routers count as down
 * until they are heard. Pushes wait for all routers to answer, but for one heartbeat at the most.
 * They always resume with a new epoch, which base.h relies on. */
#include <sys/stat.h>

#include "common/clock.h"
#include "common/config/schema_diff.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/supervisor.h"
#include "control/controller/renumber.h"
#include "control/controller/state.h"

static const char *const restart_keys[] = {"state_dir", "management.socket", "management.group",
                                           "management.metrics", NULL};

/* Keys and sections that no plan depends on. The maps are compared instead of their keys. */
static const char *const keys_beside_plans[] = {
    "version",   "topology",   "delay",     "sockets",    "routers", "registrations",
    "heartbeat", "dead_after", "state_dir", "management", NULL};

static bool is_among(const char *path, const char *const *keys)
{
    for (; *keys; keys++) {
        size_t size = strlen(*keys);
        if (strncmp(path, *keys, size) == 0 && (!path[size] || path[size] == '.'))
            return true;
    }
    return false;
}

struct changes {
    json_t *keys, *needs_restart;
    bool of_plans;
};

static void note_live_key(void *context, const char *path)
{
    struct changes *changes = context;
    if (is_among(path, restart_keys))
        return;
    json_array_append_new(changes->keys, json_string(path));
    changes->of_plans |= !is_among(path, keys_beside_plans);
}

static void note_restart_key(void *context, const char *path)
{
    if (is_among(path, restart_keys))
        json_array_append_new(((struct changes *)context)->needs_restart, json_string(path));
}

static struct bound bound_of(const struct controller_config *config)
{
    return (struct bound){.map = config->origin, .value = config};
}

/* The link of `to` that joins the same routers as one of `from`, or TOPOLOGY_NONE. */
static uint32_t same_link(const struct topology *from, const struct topology *to, uint32_t link)
{
    uint32_t one = renumber_node(from, to, from->links[link].ends[0]);
    uint32_t other = renumber_node(from, to, from->links[link].ends[1]);
    if (one == TOPOLOGY_NONE || other == TOPOLOGY_NONE)
        return TOPOLOGY_NONE;
    return topology_link_between(to, one, other);
}

struct tally {
    uint32_t kept, changed;
};

static json_t *describe_tally(struct tally tally, uint32_t before, uint32_t after)
{
    uint32_t common = tally.kept + tally.changed;
    return json_pack("{si si si}", "added", after - common, "changed", tally.changed, "removed",
                     before - common);
}

static bool is_same_place(const struct router_entry *a, const struct router_entry *b)
{
    if (a->socket && b->socket)
        return strcmp(a->socket, b->socket) == 0;
    if (a->socket || b->socket)
        return false;
    return a->address.port == b->address.port && strcmp(a->address.host, b->address.host) == 0;
}

/* The new number of a router whose connection goes on, or TOPOLOGY_NONE. */
static uint32_t kept_as(const struct controller *controller, const struct controller *old,
                        uint32_t node)
{
    uint32_t number = renumber_node(old->topology, controller->topology, node);
    if (number == TOPOLOGY_NONE)
        return TOPOLOGY_NONE;
    return is_same_place(&old->config->by_node[node], &controller->config->by_node[number])
               ? number
               : TOPOLOGY_NONE;
}

static struct tally keep_routers(struct controller *controller, struct controller *old,
                                 uint64_t began)
{
    struct tally tally = {0};
    for (uint32_t node = 0; node < old->topology->node_count; node++) {
        uint32_t number = kept_as(controller, old, node);
        if (number == TOPOLOGY_NONE) {
            tally.changed +=
                renumber_node(old->topology, controller->topology, node) != TOPOLOGY_NONE;
            continue;
        }
        tally.kept++;
        agent_take_over(&controller->agents[number], &old->agents[node], began);
        origins_take_over(&controller->agents[number], old, node);
        controller->watches[number].is_old = old->watches[node].is_old;
        controller->registered[number] = old->registered[node];
        old->registered[node] = (struct registered){0};
        registered_follow_config(&controller->registered[number], controller->config);
    }
    return tally;
}

/* An end's face is a name that its agent owns, so the ends go with the agents. */
static struct tally keep_links(struct controller *controller, const struct controller *old)
{
    struct tally tally = {0};
    for (uint32_t link = 0; link < old->topology->link_count; link++) {
        const struct topology_link *before = &old->topology->links[link];
        uint32_t number = same_link(old->topology, controller->topology, link);
        if (number == TOPOLOGY_NONE)
            continue;
        if (before->delay == controller->topology->links[number].delay)
            tally.kept++;
        else
            tally.changed++;
        uint32_t ends[2] = {kept_as(controller, old, before->ends[0]),
                            kept_as(controller, old, before->ends[1])};
        if (ends[0] == TOPOLOGY_NONE || ends[1] == TOPOLOGY_NONE)
            continue;
        for (size_t i = 0; i < 2; i++)
            *link_end_at(controller, ends[i], number) = old->links[link].ends[i];
        controller->links[number].down_until = old->links[link].down_until;
        controller->down[number] = old->down[link];
    }
    return tally;
}

/* The old address is served until a restart, so a list that was meant for another must not apply.
 */
static void keep_metrics_allow(struct controller *controller, struct controller *old)
{
    const struct address *wanted = &controller->config->management.metrics;
    if (wanted->kind &&
        address_written_alike(wanted, &controller->first_config->management.metrics))
        return;
    free(controller->metrics_allow);
    controller->metrics_allow = old->metrics_allow;
    old->metrics_allow = NULL;
}

static bool is_same_map(const struct topology *a, const struct topology *b)
{
    if (renumber_is_needed(a, b) || a->link_count != b->link_count)
        return false;
    for (uint32_t link = 0; link < a->link_count; link++)
        if (same_link(a, b, link) != link || a->links[link].delay != b->links[link].delay)
            return false;
    return true;
}

/* While links are down the tree depends on the order of their failures, so it cannot be made again.
 */
static void keep_embedding(struct controller *controller, const struct controller *old)
{
    struct embedding *embedding = old->embedder->embedding;
    if (!embedding)
        return;
    old->embedder->embedding = NULL;
    embedding->topology = controller->topology;
    embedding->options.root = controller->config->loop.greedy.embedding.root;
    controller->embedder->embedding = embedding;
    controller->embedder->is_of_whole_map = old->embedder->is_of_whole_map;
}

/* Everything in here may fail, and leaves `old` as it was. */
static bool prepare(struct controller *controller, const struct controller *old,
                    const struct controller_config *config, struct error *error)
{
    if (!controller_open_network(controller, config, error))
        return false;
    controller->origins =
        origin_table_move(old->origins, &config->network, controller->live, error);
    return controller->origins && history_move(&controller->history, controller->topology, error);
}

/* Fills in the result's `routers`, `links` and `plans_again`. */
static bool switch_to(struct controller *controller, const struct controller_config *config,
                      const struct changes *changes, uint64_t began, json_t *result,
                      struct error *error)
{
    struct controller old = *controller;
    if (!prepare(controller, &old, config, error)) {
        controller_close_network(controller);
        old.dns = controller->dns;
        *controller = old;
        return false;
    }
    const struct topology *before = old.topology, *after = controller->topology;
    struct tally routers = keep_routers(controller, &old, began);
    struct tally links = keep_links(controller, &old);
    json_object_set_new(result, "routers",
                        describe_tally(routers, before->node_count, after->node_count));
    json_object_set_new(result, "links",
                        describe_tally(links, before->link_count, after->link_count));
    bool plans_again = changes->of_plans || !is_same_map(before, after);
    json_object_set_new(result, "plans_again", json_boolean(plans_again));
    keep_metrics_allow(controller, &old);
    rounds_follow_config(controller, old.config);
    if (plans_again) {
        rounds_start_afresh(controller);
    } else {
        history_rehash(&controller->history, old.config->hash, config->hash);
        keep_embedding(controller, &old);
    }
    if (old.settled)
        controller->settle_by = clock_now() + config->heartbeat;
    controller_close_network(&old);
    controller_set_timer(controller->recheck, 0);
    return true;
}

static void config_free(struct controller_config *config)
{
    if (config)
        controller_config_close(config);
    free(config);
}

/* A pipe could block the controller. */
static struct controller_config *read_again(const char *path, struct error *error)
{
    struct stat status;
    if (strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode))) {
        error_set(error, ERROR_INPUT, "%s is not a file that can be read again", path);
        return NULL;
    }
    struct controller_config *config = allocated(malloc(sizeof *config), error);
    if (!config || controller_config_open(config, path, error))
        return config;
    config_free(config);
    return NULL;
}

static void warn_if_held(struct controller *controller, json_t *result)
{
    const struct era *last = history_last(&controller->history);
    if (!last || !last->held || !json_true_at(result, "plans_again"))
        return;
    json_t *warning = json_sprintf(
        "epoch %lu is held, so a new plan waits for `cairn policy resume`", last->epoch);
    json_object_set_new(result, "warnings", json_appended(json_array(), warning));
}

static json_t *reload(struct controller *controller, struct error *error)
{
    uint64_t began = clock_now();
    struct controller_config *config = read_again(controller->first_config->path, error);
    if (!config)
        return NULL;
    supervisor_alive(); /* a large map takes long to read */
    struct changes changes = {.keys = json_array(), .needs_restart = json_array()};
    schema_diff(controller_fields, bound_of(controller->config), bound_of(config), note_live_key,
                &changes);
    schema_diff(controller_fields, bound_of(controller->first_config), bound_of(config),
                note_restart_key, &changes);
    json_t *result =
        json_pack("{so so}", "changed", changes.keys, "needs_restart", changes.needs_restart);
    if (!allocated(result, error) ||
        !switch_to(controller, config, &changes, began, result, error)) {
        json_decref(result);
        config_free(config);
        return NULL;
    }
    struct reloads *reloads = &controller->reloads;
    config_free(reloads->config);
    reloads->config = config;
    json_decref(reloads->needs_restart);
    reloads->needs_restart = json_incref(changes.needs_restart);
    warn_if_held(controller, result);
    return result;
}

static void append_texts(struct error *message, const char *lead, json_t *texts)
{
    for (size_t i = 0; i < json_array_size(texts); i++)
        error_append(message, "%s%s", i ? ", " : lead, json_string_value(json_array_get(texts, i)));
}

static void log_result(const char *path, json_t *result)
{
    static const char *const parts[] = {"routers", "links"};
    struct error message;
    error_set(&message, ERROR_SYSTEM, "reloaded %s", path);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        json_t *tally = json_object_get(result, parts[i]);
        error_append(&message, "; %s %lu added, %lu changed, %lu removed", parts[i],
                     json_count_at(tally, "added"), json_count_at(tally, "changed"),
                     json_count_at(tally, "removed"));
    }
    append_texts(&message, "; new values of ", json_object_get(result, "changed"));
    append_texts(&message, "; a restart is needed for ", json_object_get(result, "needs_restart"));
    append_texts(&message, "; ", json_object_get(result, "warnings"));
    log_note("%s", message.text);
}

void reload_go_on(struct controller *controller)
{
    struct reloads *reloads = &controller->reloads;
    if (!reloads->wanted || controller->phase == ROUND_PLANNING)
        return;
    reloads->wanted = false;
    supervisor_reloading();
    struct error error;
    json_t *result = reload(controller, &error);
    json_decref(reloads->result);
    reloads->result = result;
    if (result) {
        reloads->succeeded++;
        log_result(controller->config->path, result);
        supervisor_ready(json_array_size(reloads->needs_restart) ? "Some changes need a restart"
                                                                 : "Controlling");
        return;
    }
    reloads->failed++;
    error_append(&error, "; nothing was changed");
    reloads->error = error;
    log_note("cannot reload: %s", error.text);
    supervisor_ready("The last reload was refused");
}

void reloads_free(struct reloads *reloads)
{
    json_decref(reloads->result);
    json_decref(reloads->needs_restart);
    config_free(reloads->config);
}
