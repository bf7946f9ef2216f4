#include "tools/report/html.h"

#include <stdlib.h>

#include "common/json.h"
#include "control/topology/paths.h"

/* Made from the files by scripts/embed. */
extern const char page_html[], page_js[], report_html[], report_js[], chart_js[];

/* Without a '<', no text of the user's can end the script element or open a comment in it. */
static int write_escaped(const char *text, size_t size, void *out)
{
    for (size_t i = 0; i < size; i++)
        if ((text[i] == '<' ? fputs("\\u003c", out) : fputc(text[i], out)) == EOF)
            return -1;
    return 0;
}

/* What the map needs of a run. */
static json_t *loads_of(const json_t *run)
{
    json_t *routers = json_array(), *links = json_array(), *item;
    size_t index;
    json_array_foreach (json_object_get(run, "routers"), index, item)
        json_array_append_new(routers, json_pack("[O?O?O?]", json_object_get(item, "bytes_sent"),
                                                 json_object_get(item, "cache_hit_ratio"),
                                                 json_object_get(item, "origin")));
    json_array_foreach (json_object_get(run, "links"), index, item)
        json_array_append_new(links, json_real(json_number_at(item, "load_mbps")));
    json_t *loads = json_pack("{sO? so so}", "seed", json_object_get(run, "seed"), "routers",
                              routers, "links", links);
    for (const char *const *key = point_keys; *key; key++)
        json_object_set(loads, *key, json_object_get(run, *key));
    return loads;
}

static json_t *page_data(json_t *results)
{
    json_t *titles = json_array(), *loads = json_array(), *run;
    for (const struct result_metric *metric = metrics; metric->key; metric++)
        if (json_object_get(json_array_get(json_object_get(results, "summary"), 0), metric->key))
            json_array_append_new(titles, json_pack("{ss ss si}", "key", metric->key, "title",
                                                    metric->title, "decimals", metric->decimals));
    size_t index;
    json_array_foreach (json_object_get(results, "runs"), index, run)
        if (json_object_get(run, "routers") && json_object_get(results, "map"))
            json_array_append_new(loads, loads_of(run));
    return json_pack("{ss sO? sO? sO so so}", "cairn", CAIRN_VERSION, "scenario",
                     json_object_get(results, "scenario"), "map", json_object_get(results, "map"),
                     "summary", json_object_get(results, "summary"), "metrics", titles, "loads",
                     loads);
}

bool html_write_page(const char *body, const char *script, json_t *data, FILE *out,
                     struct error *error)
{
    if (!data)
        return fail_memory(error);
    fprintf(out, "%s%s<script id=\"results\" type=\"application/json\">", page_html, body);
    json_dump_callback(data, write_escaped, out, JSON_COMPACT | JSON_REAL_PRECISION(8));
    fprintf(out, "</script>\n<script>\n%s</script>\n<script>\n%s%s</script>\n", chart_js, page_js,
            script);
    json_decref(data);
    return true;
}

bool html_write(json_t *results, FILE *out, struct error *error)
{
    return html_write_page(report_html, report_js, page_data(results), out, error);
}

json_t *html_map(const struct topology *topology, struct error *error)
{
    struct position *at = allocated(calloc(topology->node_count, sizeof *at), error);
    if (!at || !topology_layout(topology, at, error)) {
        free(at);
        return NULL;
    }
    json_t *nodes = json_array(), *links = json_array();
    for (uint32_t i = 0; i < topology->node_count; i++) {
        const struct topology_node *node = &topology->nodes[i];
        json_array_append_new(nodes,
                              json_pack("{ss sf sf}", "name", node->label ? node->label : node->id,
                                        "x", at[i].x, "y", at[i].y));
    }
    for (uint32_t i = 0; i < topology->link_count; i++)
        json_array_append_new(
            links, json_pack("[ii]", topology->links[i].ends[0], topology->links[i].ends[1]));
    free(at);
    return allocated(json_pack("{so so}", "nodes", nodes, "links", links), error);
}
