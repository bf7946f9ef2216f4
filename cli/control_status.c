#include "cli/remote.h"
#include "common/json.h"

static const struct field fields[] = {CONTROLLER_FLAGS, {0}};

static void print_outcome(const char *heading, json_t *outcome)
{
    if (json_is_object(outcome))
        printf("%-9s cost %.3g: %.1f%% from an origin, %.2f backbone links, %.3g ms\n", heading,
               json_number_at(outcome, "cost"), 100 * json_number_at(outcome, "origin_share"),
               json_number_at(outcome, "backbone_hops"), json_number_at(outcome, "latency_ms"));
}

static void print_auto(json_t *state)
{
    printf("method    %s, for %s; changes so far: %s, of which fallbacks: %s\n",
           result_text(state, "method").text, result_text(state, "objective").text,
           result_text(state, "changes").text, result_text(state, "fallbacks").text);
    if (strcmp(result_text(state, "basis").text, "counts") == 0)
        puts("sample    none, so trials draw on the counts, and forecasts are not checked");
    else
        printf("sample    one name in %s; counts halve in %.4g s\n",
               result_text(state, "sample_one_in").text, json_number_at(state, "half_life_s"));
    print_outcome("forecast", json_object_get(state, "forecast"));
    print_outcome("delivered", json_object_get(state, "delivered"));
    json_t *plain = json_object_get(state, "best_plain");
    if (json_is_object(plain))
        printf("plain     cost %.3g under %s, the best method that needs neither plan nor key\n",
               json_number_at(plain, "expected_cost"), result_text(plain, "method").text);
}

static void print_figures(json_t *details, json_t *auto_state)
{
    json_t *demand = json_object_get(details, "demand"),
           *forecast = json_object_get(details, "forecast");
    if (json_is_real(json_object_get(demand, "zipf")))
        printf("demand    %.0f requests for %s objects and %s names seen once; Zipf %s\n",
               json_number_at(demand, "requests"), result_text(demand, "objects").text,
               result_text(demand, "one_hit_names").text, result_text(demand, "zipf").text);
    if (json_is_object(auto_state))
        print_auto(auto_state);
    else if (json_is_real(json_object_get(demand, "zipf")) && forecast)
        printf("forecast  hit ratio %s, %s hops\n", result_text(forecast, "hit_ratio").text,
               result_text(forecast, "mean_hops").text);
}

static void print_reloads(json_t *reload)
{
    if (json_true_at(reload, "waiting"))
        puts("reload    waits for the planner");
    if (json_text_at(reload, "trouble"))
        printf("reload    refused: %s\n", result_text(reload, "trouble").text);
    size_t index;
    json_t *key;
    json_array_foreach (json_object_get(reload, "needs_restart"), index, key)
        printf("reload    %s has changed, and needs a restart\n", json_string_value(key));
}

static void print_registrations(json_t *routers)
{
    size_t index;
    json_t *router;
    json_array_foreach (routers, index, router) {
        json_t *registrations = json_object_get(router, "registrations");
        if (json_is_false(json_object_get(registrations, "reported")))
            printf("prefixes  %s is too old to report what applications register\n",
                   result_text(router, "node").text);
        if (json_count_at(registrations, "left_out"))
            printf("prefixes  %s has %s registered that are not routed\n",
                   result_text(router, "node").text, result_text(registrations, "left_out").text);
        if (json_true_at(registrations, "waiting"))
            printf("prefixes  those of %s change often, so its latest changes wait\n",
                   result_text(router, "node").text);
    }
}

static bool print_origins(json_t *origins, struct error *error)
{
    if (!json_array_size(origins))
        return true;
    putchar('\n');
    return result_print_rows(origins, "PREFIX|NODE|FACE|STATE|REGISTERED|PLANNED",
                             "prefix|node|face|state|registered|planned", error);
}

static bool print(json_t *status, struct error *error)
{
    printf("strategy  %s; rounds so far: %s%s\n", result_text(status, "strategy").text,
           result_text(status, "rounds").text,
           json_true_at(status, "held") ? "; held until `cairn policy resume`" : "");
    printf("epoch %-3lu %s\n", json_count_at(status, "epoch"), result_text(status, "reason").text);
    if (json_is_string(json_object_get(status, "trouble")))
        printf("trouble   %s\n", result_text(status, "trouble").text);
    print_figures(json_object_get(status, "details"), json_object_get(status, "auto"));
    size_t index;
    json_t *link;
    json_array_foreach (json_object_get(status, "links_down"), index, link)
        printf("down      the link from %s to %s\n", result_text(link, "from").text,
               result_text(link, "to").text);
    print_reloads(json_object_get(status, "reload"));
    print_registrations(json_object_get(status, "routers"));
    putchar('\n');
    return result_print_rows(json_object_get(status, "routers"), "NODE|>ID|UP|>EPOCH|TROUBLE",
                             "node|id|up|epoch|trouble", error) &&
           print_origins(json_object_get(status, "origins"), error);
}

const struct command control_status_command = {
    {"cairn control status", "Shows a running controller's routers, origins, epoch and reason.",
     fields, "cairn control status --socket controller.sock"},
    .operation = "control.status",
    .print = print};
