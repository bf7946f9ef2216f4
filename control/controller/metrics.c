/* The controller's Prometheus metrics. Every value is read from the result of `control.status`, so
 * the two cannot disagree. */
#include "common/json.h"
#include "common/metrics/text.h"
#include "control/controller/state.h"

// clang-format off
static const struct metric single_metrics[] = {
    {NULL, "uptime_s", "controller_uptime_seconds", "Time since the controller started."},
    {NULL, "epoch", "controller_epoch", "The latest epoch."},
    {NULL, "in_step", "controller_in_step", "Whether every router that is up has the latest epoch."},
    {NULL, "held", "controller_held", "Whether a rollback has suspended planning."},
    {NULL, "rounds", "controller_rounds_total", "Rounds, failed ones included."},
    {NULL, "failed_rounds", "controller_failed_rounds_total", "Rounds that gave no plan."},
    {NULL, "planning_s", "controller_planning_seconds_total", "Time spent planning, dry runs included."},
    {NULL, "last_planning_s", "controller_last_planning_seconds", "Time that the last planning took."},
    {NULL, "metrics_refused", "controller_metrics_refused_total", "Connections to this port that were refused or pushed out."},
    {"reload", "succeeded", "controller_reloads_total", "Reloads of the file that were applied."},
    {"reload", "failed", "controller_reload_failures_total", "Reloads that were refused."},
    {"reload", "last_succeeded", "controller_reload_last_succeeded", "0 if the last reload was refused."},
};

/* Fields of `auto`. Each is left out while it is not known. */
static const struct metric auto_metrics[] = {
    {"forecast", "cost", "controller_forecast_cost", "Cost of a request in the trial of the method in force."},
    {"delivered", "cost", "controller_delivered_cost", "Cost of the same requests in the network."},
    {"best_plain", "expected_cost", "controller_best_plain_cost", "Expected cost under the best method that needs neither plan nor key."},
    {NULL, "changes", "controller_method_changes_total", "Times that auto has changed its method."},
    {NULL, "fallbacks", "controller_fallbacks_total", "Those changes that a missed forecast caused."},
    {NULL, "half_life_s", "controller_half_life_seconds", "Half-life of counted demand."},
    {NULL, "sample_one_in", "controller_sample_one_in", "Names of which one is sampled."},
};

/* The length of a list. */
static const struct metric length_metrics[] = {
    {NULL, "links_down", "controller_links_down", "Links that routes avoid."},
    {"reload", "needs_restart", "controller_keys_needing_restart", "Changed keys that a reload could not apply."},
};

/* The rows of a list in each `state`. */
static const struct {
    struct metric metric;
    const char *states[4];
} state_metrics[] = {
    {{NULL, "routers", "controller_routers", "Routers, by their state."}, {"in_step", "behind", "lost"}},
    {{NULL, "origins", "controller_origins", "Origins, registered ones included, by their state."}, {"up", "unknown", "down"}},
};

/* A field of each row of `routers`, labelled with its node. */
static const struct metric router_metrics[] = {
    {NULL, "up", "controller_router_up", "Whether the router answers."},
    {NULL, "epoch", "controller_router_epoch", "The epoch in force at the router."},
    {"pushes", "whole", "controller_whole_pushes_total", "Whole policies sent to the router."},
    {"pushes", "changes", "controller_change_pushes_total", "Changes sent to the router."},
    {"pushes", "bytes", "controller_pushed_bytes_total", "Bytes of both."},
    {"registrations", "reported", "controller_router_reports_registrations", "Whether the router is known to report registrations."},
    {"registrations", "routed", "controller_registered_prefixes", "Prefixes registered at the router that are routed."},
    {"registrations", "left_out", "controller_registered_prefixes_left_out", "Prefixes registered at the router, and covered by the allow list, that are not routed."},
};
// clang-format on

static void write_length(FILE *out, json_t *status, const struct metric *metric)
{
    metrics_write_family(out, metric->name, metric->help);
    metrics_start_sample(out, metric->name, NULL, NULL);
    fprintf(out, "%zu\n", json_array_size(metrics_field(status, metric->section, metric->key)));
}

static void write_states(FILE *out, json_t *status, const struct metric *metric,
                         const char *const *states)
{
    json_t *rows = metrics_field(status, metric->section, metric->key);
    metrics_write_family(out, metric->name, metric->help);
    for (; *states; states++) {
        size_t count = 0;
        for (size_t i = 0; i < json_array_size(rows); i++)
            count += strcmp(json_text_at(json_array_get(rows, i), "state"), *states) == 0;
        metrics_start_sample(out, metric->name, "state", *states);
        fprintf(out, "%zu\n", count);
    }
}

static void write_routers(FILE *out, json_t *status, const struct metric *metric)
{
    metrics_write_family(out, metric->name, metric->help);
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(status, "routers"), index, row) {
        metrics_start_sample(out, metric->name, "node", json_text_at(row, "node"));
        metrics_end_sample(out, metrics_field(row, metric->section, metric->key));
    }
}

/* Registered prefixes are left out: any application could make Prometheus keep a new series. */
static void write_origins(FILE *out, json_t *status)
{
    static const char *const labels[] = {"prefix", "node", "face"};
    metrics_write_family(out, "controller_origin_up",
                         "Whether an origin of the file is known to be up.");
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(status, "origins"), index, row) {
        if (json_true_at(row, "registered"))
            continue;
        fputs("cairn_controller_origin_up", out);
        for (size_t i = 0; i < COUNT_OF(labels); i++)
            metrics_write_label(out, i ? ',' : '{', labels[i], json_text_at(row, labels[i]));
        fprintf(out, "} %d\n", strcmp(json_text_at(row, "state"), "up") == 0);
    }
}

static void write_identity(FILE *out, json_t *status)
{
    metrics_write_family(out, "controller_info", "Always 1; the labels describe the controller.");
    fputs("cairn_controller_info", out);
    metrics_write_label(out, '{', "version", json_text_at(status, "release"));
    metrics_write_label(out, ',', "strategy", json_text_at(status, "strategy"));
    metrics_write_label(out, ',', "method",
                        json_text_at(json_object_get(status, "auto"), "method"));
    fputs("} 1\n", out);
}

static bool write_all(void *controller, FILE *out)
{
    json_t *status = controller_status(controller);
    if (!status)
        return false;
    write_identity(out, status);
    for (size_t i = 0; i < COUNT_OF(single_metrics); i++)
        metrics_write_single(out, status, &single_metrics[i]);
    for (size_t i = 0; i < COUNT_OF(auto_metrics); i++)
        metrics_write_single(out, json_object_get(status, "auto"), &auto_metrics[i]);
    for (size_t i = 0; i < COUNT_OF(length_metrics); i++)
        write_length(out, status, &length_metrics[i]);
    for (size_t i = 0; i < COUNT_OF(state_metrics); i++)
        write_states(out, status, &state_metrics[i].metric, state_metrics[i].states);
    for (size_t i = 0; i < COUNT_OF(router_metrics); i++)
        write_routers(out, status, &router_metrics[i]);
    write_origins(out, status);
    metrics_write_process(out);
    json_decref(status);
    return !ferror(out);
}

static bool allows(void *controller, const struct in6_addr *host)
{
    return allow_list_holds(((struct controller *)controller)->metrics_allow, host);
}

bool controller_serve_metrics(struct controller *controller, struct error *error)
{
    const struct controller_management *management = &controller->config->management;
    struct address address = management->metrics;
    if (!address.kind)
        return true;
    struct metrics_source source = {.write = write_all,
                                    .allows = allows,
                                    .context = controller,
                                    .refused = &controller->metrics_refused};
    if (address_resolve(&address, error))
        controller->metrics = metrics_server_create(address, source, controller->base, error);
    return controller->metrics || node_blame(management->origin, "metrics", error);
}
