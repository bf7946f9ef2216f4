#include "tools/lab/status.h"

#include "common/json.h"
#include "common/text/table.h"
#include "common/text/units.h"
#include "tools/lab/network.h"
#include "tools/lab/processes.h"
#include "tools/lab/wires.h"

static json_t *process_json(const struct lab *lab, uint32_t process)
{
    pid_t pid = process_id(lab, process);
    return json_pack("{so sI ss}", "pid", pid ? json_integer(pid) : json_null(), "memory_bytes",
                     (json_int_t)process_memory(lab, process), "log",
                     lab_path(lab, process, "log").text);
}

/* A router or the controller. */
static json_t *server_json(const struct lab *lab, uint32_t process, const char *operation)
{
    json_t *row = process_json(lab, process);
    json_t *status = process_id(lab, process)
                         ? lab_call(lab, process, operation, NULL, &(struct error){0})
                         : NULL;
    return json_merged(row,
                       json_pack("{ss ss so?}", "socket", lab_socket(lab, process).text, "config",
                                 lab_path(lab, process, CONFIG_FILE).text, "status", status));
}

static json_t *router_json(const struct lab *lab, uint32_t node)
{
    json_t *row = json_pack("{ss ss}", "node", lab_node(lab, node), "namespace",
                            lab_namespace(lab, node).text);
    return json_merged(row, server_json(lab, node, "status"));
}

static json_t *link_json(const struct lab *lab, uint32_t link)
{
    return json_pack("{so ss ss s[ss] sO}", "interface", json_sprintf("link%u", link), "from",
                     lab_node(lab, lab_link_end(lab, link, 0)), "to",
                     lab_node(lab, lab_link_end(lab, link, 1)), "addresses",
                     network_address(link, 0).text, network_address(link, 1).text, "shaped",
                     lab_link(lab, link, "shaped"));
}

static json_t *wires_json(const struct lab *lab)
{
    struct wire_counts counts = wires_count(lab);
    json_t *wires = process_json(lab, LAB_WIRES);
    return json_merged(wires, json_pack("{sI sI sI sI}", "carried", (json_int_t)counts.carried,
                                        "queue_drops", (json_int_t)counts.queue_drops, "loss_drops",
                                        (json_int_t)counts.loss_drops, "failure_drops",
                                        (json_int_t)counts.failure_drops));
}

json_t *lab_status(const struct lab *lab)
{
    json_t *routers = json_array(), *links = json_array();
    for (uint32_t node = 0; node < lab->router_count; node++)
        json_array_append_new(routers, router_json(lab, node));
    for (uint32_t link = 0; link < lab->link_count; link++)
        json_array_append_new(links, link_json(lab, link));
    return json_pack(
        "{ss si ss ss sO so so so so}", "format", LAB_FORMAT, "version", LAB_VERSION, "name",
        lab->name, "folder", lab->folder, "settings", json_object_get(lab->record, "settings"),
        "controller", server_json(lab, LAB_CONTROLLER, "control.status"), "wires",
        wires_are_needed(lab) ? wires_json(lab) : json_null(), "routers", routers, "links", links);
}

static void add_router(struct table *table, json_t *router)
{
    json_t *status = json_object_get(router, "status"), *count;
    const json_t *cache = json_object_get(status, "cache");
    table_cell(table, "%s", json_text_at(router, "node"));
    table_cell(table, "%s", json_text_at(router, "namespace"));
    table_cell(table, "%s", !json_count_at(router, "pid") ? "ended" : cache ? "running" : "silent");
    table_cell(table, json_count_at(router, "pid") ? "%lu" : "-", json_count_at(router, "pid"));
    uint64_t drops = 0;
    const char *reason;
    json_object_foreach (json_object_get(status, "drops"), reason, count)
        drops += (uint64_t)json_integer_value(count);
    const uint64_t counts[] = {json_count_at(status, "interests_in"), json_count_at(cache, "hits"),
                               json_count_at(cache, "entries"), drops};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        table_cell(table, "%s", cache ? format_count(counts[i]).text : "-");
    table_cell(table, "%s", cache ? format_size(json_count_at(router, "memory_bytes")).text : "-");
}

static void print_helper(const char *title, const json_t *process, FILE *out)
{
    if (json_count_at(process, "pid"))
        fprintf(out, "%s: running as process %lu\n", title, json_count_at(process, "pid"));
    else if (json_is_object(process))
        fprintf(out, "%s: ended; see %s\n", title, json_text_at(process, "log"));
}

bool lab_status_print(json_t *status, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "NODE|NAMESPACE|STATE|>PID|>INTERESTS|>HITS|>CACHED|>DROPS|>MEMORY");
    json_t *router;
    size_t index;
    json_array_foreach (json_object_get(status, "routers"), index, router)
        add_router(&table, router);
    if (!table_print(&table, stdout, error))
        return false;
    printf("\nlinks: %zu\n", json_array_size(json_object_get(status, "links")));
    print_helper("wires", json_object_get(status, "wires"), stdout);
    print_helper("controller", json_object_get(status, "controller"), stdout);
    printf("files: %s\n", json_text_at(status, "folder"));
    return true;
}
