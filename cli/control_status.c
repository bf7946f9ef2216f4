#include "cli/remote.h"
#include "common/json.h"

static const struct field fields[] = {CONTROLLER_FLAGS, {0}};

static void print_figures(json_t *details)
{
    json_t *demand = json_object_get(details, "demand"),
           *forecast = json_object_get(details, "forecast");
    if (json_is_real(json_object_get(demand, "zipf")))
        printf("demand    %.0f requests for %s objects and %s names seen once; Zipf %s\n",
               json_number_at(demand, "requests"), result_text(demand, "objects").text,
               result_text(demand, "one_hit_names").text, result_text(demand, "zipf").text);
    if (json_is_real(json_object_get(demand, "zipf")) && forecast)
        printf("forecast  hit ratio %s, %s hops\n", result_text(forecast, "hit_ratio").text,
               result_text(forecast, "mean_hops").text);
}

static bool print(json_t *status, struct error *error)
{
    printf("strategy  %s; rounds so far: %s%s\n", result_text(status, "strategy").text,
           result_text(status, "rounds").text,
           json_true_at(status, "held") ? "; held until `cairn policy resume`" : "");
    printf("epoch %-3lu %s\n", json_count_at(status, "epoch"), result_text(status, "reason").text);
    if (json_is_string(json_object_get(status, "trouble")))
        printf("trouble   %s\n", result_text(status, "trouble").text);
    print_figures(json_object_get(status, "details"));
    size_t index;
    json_t *link;
    json_array_foreach (json_object_get(status, "links_down"), index, link)
        printf("down      the link from %s to %s\n", result_text(link, "from").text,
               result_text(link, "to").text);
    putchar('\n');
    return result_print_rows(json_object_get(status, "routers"), "NODE|>ID|UP|>EPOCH|TROUBLE",
                             "node|id|up|epoch|trouble", error);
}

const struct command control_status_command = {
    {"cairn control status", "Shows a running controller's routers, epoch and reason.", fields,
     "cairn control status --socket controller.sock"},
    .operation = "control.status",
    .print = print};
