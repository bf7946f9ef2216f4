#include "tools/report/plans.h"

#include <string.h>

#include "common/json.h"
#include "common/text/table.h"
#include "common/text/units.h"
#include "control/planners/chunk/chunk.h"
#include "tools/report/html.h"
#include "tools/report/rows.h"

enum { BUSIEST_SHOWN = 10, CHUNKS_SHOWN = 64 };

/* Made from the files by scripts/embed. */
extern const char deployment_html[], deployment_js[], chunking_html[], chunking_js[];

/* The writers' results are an object of `cairn`, `plan` and, for drawing, perhaps `map`. */
static json_t *part(const json_t *results, const char *key)
{
    return json_object_get(json_object_get(results, "plan"), key);
}

/* A size that was given in gigabytes is shown so. */
static struct label size_of(const json_t *object, const char *key)
{
    struct label label;
    uint64_t bytes = (uint64_t)json_number_at(object, key);
    if (bytes % 1000000)
        return format_size(bytes);
    bool large = bytes >= 1000000000;
    snprintf(label.text, sizeof label.text, "%.10g %s", (double)bytes / (large ? 1e9 : 1e6),
             large ? "GB" : "MB");
    return label;
}

static bool write_json(const struct outputs *outputs, json_t *results, FILE *out,
                       struct error *error)
{
    json_print(json_object_get(results, "plan"), out);
    return true;
}

static bool write_deployment_csv(const struct outputs *outputs, json_t *results, FILE *out,
                                 struct error *error)
{
    rows_print_csv(part(results, outputs->rows == ROWS_LINKS ? "links" : "picks"), out);
    return true;
}

static bool write_deployment_html(const struct outputs *outputs, json_t *results, FILE *out,
                                  struct error *error)
{
    json_t *plan = json_copy(json_object_get(results, "plan"));
    json_object_del(plan, "traffic"); /* it can be large, and the page does not show it */
    return html_write_page(deployment_html, deployment_js,
                           json_pack("{ss so sO}", "cairn", CAIRN_VERSION, "plan", plan, "map",
                                     json_object_get(results, "map")),
                           out, error);
}

static bool costs_traffic(const json_t *results)
{
    return !strcmp(json_string_value(part(results, "cost")), "traffic");
}

static void add_cost(struct table *table, const json_t *results, double cost)
{
    if (costs_traffic(results))
        table_cell(table, "%.1f Mb/s", cost);
    else
        table_cell(table, "%.2f%%", 100 * cost);
}

static void add_node(struct table *table, const char *before, const char *id, const char *label)
{
    table_cell(table, label && strcmp(id, label) != 0 ? "%s%s (%s)" : "%s%s", before, id, label);
}

static bool print_picks(const json_t *results, FILE *out, struct error *error)
{
    struct table table = {0};
    table_columns(&table, ">PICK|ROUTER|SERVES|>SIZE|>GAIN");
    table_column(&table, costs_traffic(results) ? ">TRAFFIC" : ">MEAN UTILISATION");
    size_t index;
    json_t *pick;
    json_array_foreach (part(results, "picks"), index, pick) {
        table_cell(&table, "%zu", index + 1);
        add_node(&table, "", json_text_at(pick, "node"), json_text_at(pick, "label"));
        if (json_text_at(pick, "link_to"))
            add_node(&table, "link to ", json_text_at(pick, "link_to"),
                     json_text_at(pick, "link_to_label"));
        else
            table_cell(&table, "its clients");
        table_cell(&table, "%s", size_of(pick, "bytes").text);
        add_cost(&table, results, json_number_at(pick, "gain"));
        add_cost(&table, results, json_number_at(pick, "cost"));
    }
    return table_print(&table, out, error);
}

static bool print_totals(const json_t *results, FILE *out, struct error *error)
{
    static const char *const stages[] = {"before", "after", "deployed"};
    struct table table = {0};
    table_columns(&table, "LOADS|>MEAN UTILISATION|>GREATEST|>ALL LINKS, Mb/s|>BUSIEST LINK");
    for (size_t i = 0; i < COUNT_OF(stages); i++) {
        const json_t *totals = part(results, stages[i]);
        table_cell(&table, "%s", stages[i]);
        table_cell(&table, "%.2f%%", 100 * json_number_at(totals, "mean_utilisation"));
        table_cell(&table, "%.2f%%", 100 * json_number_at(totals, "max_utilisation"));
        table_cell(&table, "%.1f", json_number_at(totals, "traffic_mbps"));
        table_cell(&table, "%.1f", json_number_at(totals, "max_link_mbps"));
    }
    return table_print(&table, out, error);
}

/* Takes the link that was the busiest out of an array, or with `in_order` the first. */
static json_t *take_link(json_t *links, bool in_order)
{
    size_t best = 0;
    for (size_t i = 1; !in_order && i < json_array_size(links); i++)
        if (json_number_at(json_array_get(links, i), "before_mbps") >
            json_number_at(json_array_get(links, best), "before_mbps"))
            best = i;
    json_t *link = json_array_get(links, best);
    json_array_remove(links, best);
    return link;
}

static bool print_links(const json_t *results, bool all, FILE *out, struct error *error)
{
    json_t *links = allocated(json_copy(part(results, "links")), error);
    if (!links)
        return false;
    struct table table = {0};
    table_columns(&table, "LINK FROM|TO|>BEFORE, Mb/s|>AFTER|>FULL BEFORE|>AFTER");
    for (size_t i = 0; json_array_size(links) && (all || i < BUSIEST_SHOWN); i++) {
        const json_t *link = take_link(links, all);
        table_cell(&table, "%s", json_text_at(link, "from"));
        table_cell(&table, "%s", json_text_at(link, "to"));
        table_cell(&table, "%.1f", json_number_at(link, "before_mbps"));
        table_cell(&table, "%.1f", json_number_at(link, "after_mbps"));
        table_cell(&table, "%.1f%%", 100 * json_number_at(link, "utilisation_before"));
        table_cell(&table, "%.1f%%", 100 * json_number_at(link, "utilisation_after"));
    }
    bool printed = table_print(&table, out, error);
    if (json_array_size(links))
        fprintf(out, "and %zu lighter links, which --links lists\n", json_array_size(links));
    json_decref(links);
    return printed;
}

static bool print_curves(const json_t *results, FILE *out, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "MODE|METHOD|>CACHES|>COST");
    size_t index;
    json_t *curve;
    json_array_foreach (part(results, "curves"), index, curve) {
        const json_t *costs = json_object_get(curve, "costs");
        size_t count = json_array_size(costs) - 1;
        table_cell(&table, "%s", json_text_at(curve, "mode"));
        table_cell(&table, "%s", json_text_at(curve, "method"));
        table_cell(&table, "%zu", count);
        add_cost(&table, results, json_number_value(json_array_get(costs, count)));
    }
    return table_print(&table, out, error);
}

static bool print_deployment(const struct outputs *outputs, json_t *results, FILE *out,
                             struct error *error)
{
    const json_t *plan = json_object_get(results, "plan");
    double cost = json_number_at(part(results, "after"), "cost");
    if (!print_picks(results, out, error))
        return false;
    fprintf(out, "\nThe caches save %.1f%% of the cost.",
            100 * (1 - cost / json_number_at(part(results, "before"), "cost")));
    if (cost < json_number_at(plan, "greedy_cost") * (1 - 1e-9))
        fprintf(out, " It ends %.2g%% below the greedy plan's.",
                100 * (1 - cost / json_number_at(plan, "greedy_cost")));
    fputs(json_is_true(part(results, "proven_best")) ? " No plan does better.\n\n" : "\n\n", out);
    return print_totals(results, out, error) && fputc('\n', out) &&
           (json_array_size(part(results, "curves")) < 2 ||
            (print_curves(results, out, error) && fputc('\n', out))) &&
           print_links(results, outputs->rows == ROWS_LINKS, out, error);
}

static bool write_plan(output_writer *const *writers, const struct outputs *outputs, json_t *plan,
                       json_t *map, struct error *error)
{
    json_t *results = json_pack("{ss sO so*}", "cairn", CAIRN_VERSION, "plan", plan, "map", map);
    bool written =
        allocated(results, error) && outputs_write_with(writers, outputs, results, error);
    json_decref(results);
    return written;
}

bool plans_write_deployment(const struct outputs *outputs, json_t *plan,
                            const struct topology *topology, struct error *error)
{
    static output_writer *const writers[] = {write_json, write_deployment_csv,
                                             write_deployment_html, print_deployment};
    json_t *map = NULL;
    return (!outputs_want_html(outputs) || (map = html_map(topology, error))) &&
           write_plan(writers, outputs, plan, map, error);
}

static bool write_chunking_csv(const struct outputs *outputs, json_t *results, FILE *out,
                               struct error *error)
{
    json_t *rows = json_array(), *cut, *chunk;
    size_t cut_index, index;
    int failed = 0;
    json_array_foreach (part(results, "cuts"), cut_index, cut) {
        json_array_foreach (json_object_get(cut, "rows"), index, chunk) {
            json_t *row = json_pack("{ss}", "cut", json_text_at(cut, "name"));
            failed |= json_object_update(row, chunk);
            failed |= json_array_append_new(rows, row);
        }
    }
    if (!failed)
        rows_print_csv(rows, out);
    json_decref(rows);
    return !failed || fail_memory(error);
}

static bool write_chunking_html(const struct outputs *outputs, json_t *results, FILE *out,
                                struct error *error)
{
    return html_write_page(chunking_html, chunking_js, json_incref(results), out, error);
}

static bool print_chunks(const json_t *cut, FILE *out, struct error *error)
{
    struct table table = {0};
    const json_t *rows = json_object_get(cut, "rows");
    table_columns(&table, ">OPTIMAL CHUNK|>OFFSET|>SIZE|>FETCHED BY|>A BYTE IS READ BY");
    for (size_t i = 0; i < MIN(json_array_size(rows), CHUNKS_SHOWN); i++) {
        const json_t *row = json_array_get(rows, i);
        table_cell(&table, "%zu", i + 1);
        table_cell(&table, "%s", format_count((uint64_t)json_number_at(row, "offset")).text);
        table_cell(&table, "%s", size_of(row, "bytes").text);
        table_cell(&table, "%.1f%%", 100 * json_number_at(row, "fetched_by"));
        table_cell(&table, "%.1f%%", 100 * json_number_at(row, "read_by"));
    }
    bool printed = table_print(&table, out, error);
    if (json_array_size(rows) > CHUNKS_SHOWN)
        fprintf(out, "and %zu more, which --csv lists\n", json_array_size(rows) - CHUNKS_SHOWN);
    return printed;
}

static bool print_chunking(const struct outputs *outputs, json_t *results, FILE *out,
                           struct error *error)
{
    const json_t *plan = json_object_get(results, "plan");
    fprintf(out, "A mean read takes %.1f%% of the file, which is %s in blocks of %s.\n",
            100 * json_number_at(plan, "read_share"), size_of(plan, "size").text,
            size_of(plan, "block").text);
    if (json_is_number(part(results, "target"))) {
        double equal = json_number_at(plan, "equal_chunks_for_target");
        fprintf(out, "Chunks for a distance of %g: %.0f optimal, or %s%.0f equal.\n",
                json_number_at(plan, "target"), json_number_at(plan, "chunks"),
                equal > 0 ? "" : "over ", equal > 0 ? equal : CHUNK_LIMIT);
    }
    struct table table = {0};
    table_columns(&table, "CUT|>CHUNKS|>DISTANCE|>FETCHED OVER READ");
    size_t index;
    json_t *cut;
    json_array_foreach (part(results, "cuts"), index, cut) {
        table_cell(&table, "%s", json_text_at(cut, "name"));
        table_cell(&table, "%.0f", json_number_at(cut, "chunks"));
        table_cell(&table, "%.4g", json_number_at(cut, "distance"));
        table_cell(&table, "%+.1f%%", 100 * json_number_at(cut, "overfetch"));
    }
    fputc('\n', out);
    return table_print(&table, out, error) && fputc('\n', out) &&
           print_chunks(json_array_get(part(results, "cuts"), CHUNKING_OPTIMAL), out, error);
}

bool plans_write_chunking(const struct outputs *outputs, json_t *plan, struct error *error)
{
    static output_writer *const writers[] = {write_json, write_chunking_csv, write_chunking_html,
                                             print_chunking};
    return write_plan(writers, outputs, plan, NULL, error);
}

enum { SHOWN_ROUTERS = 40, SHOWN_NAMES = 3, SHOWN_BYTES = 40 };

bool plan_print_figures(json_t *figures, struct error *error)
{
    struct table table = {0};
    table_columns(&table, "FIGURE|>VALUE");
    const char *key;
    json_t *value;
    json_object_foreach (figures, key, value) {
        if (json_is_array(value) || json_is_object(value))
            continue;
        table_cell(&table, "%s", key);
        if (json_is_integer(value))
            table_cell(&table, "%lld", json_integer_value(value));
        else if (json_is_real(value))
            table_cell(&table, "%.6g", json_real_value(value));
        else if (json_is_string(value))
            table_cell(&table, "%s", json_string_value(value));
        else
            table_cell(&table, json_is_null(value) ? "-" : json_is_true(value) ? "yes" : "no");
    }
    return table_print(&table, stdout, error);
}

static void add_placed(struct table *table, const struct problem *problem,
                       const struct plan_router *part)
{
    char names[SHOWN_NAMES * (SHOWN_BYTES + sizeof " ...")] = "";
    for (uint32_t i = 0; i < MIN(part->placed_count, SHOWN_NAMES); i++) {
        const struct problem_object *object = &problem->objects[part->placed[i].object];
        size_t size = text_utf8_prefix(object->name, MIN(object->name_size, SHOWN_BYTES));
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%.*s%s", i ? " " : "",
                 (int)size, (const char *)object->name, size < object->name_size ? "..." : "");
    }
    table_cell(table, "%u", part->placed_count);
    table_cell(table, "%s%s", names, part->placed_count > SHOWN_NAMES ? " ..." : "");
}

static void add_pieces(struct table *table, const struct plan *plan, uint32_t router)
{
    uint32_t pieces = 0;
    for (const struct plan_spread *spread = plan->spreads;
         spread < plan->spreads + plan->spread_count; spread++)
        for (uint32_t i = 0; i < spread->piece_count; i++)
            pieces += spread->held[(size_t)router * spread->piece_count + i];
    table_cell(table, "%u", pieces);
}

static void add_partitions(struct table *table, const struct plan *plan, uint32_t router)
{
    uint32_t sets = 0, partitions = 0;
    for (const struct plan_hashing *hashing = plan->hashings;
         hashing < plan->hashings + plan->hashing_count; hashing++) {
        sets += hashing->set_of_router[router] != PLAN_NONE;
        for (uint32_t i = 0; i < hashing->partition_count; i++)
            partitions += hashing->set_of_partition[i] == hashing->set_of_router[router];
    }
    table_cell(table, "%u", sets);
    table_cell(table, "%u", partitions);
}

bool plan_print_routers(const struct plan *plan, const struct problem *problem, struct error *error)
{
    struct table table = {0};
    const char *placed = plan->spread_count ? "NODE|>PIECES|>PLACED|NAMES" : "NODE|>PLACED|NAMES";
    table_columns(&table, plan->hashing_count ? "NODE|>SETS|>PARTITIONS" : placed);
    for (uint32_t i = 0; i < MIN(plan->router_count, SHOWN_ROUTERS); i++) {
        table_cell(&table, "%s", problem->topology->nodes[i].id);
        if (plan->spread_count)
            add_pieces(&table, plan, i);
        if (plan->hashing_count)
            add_partitions(&table, plan, i);
        else
            add_placed(&table, problem, &plan->routers[i]);
    }
    if (!table_print(&table, stdout, error))
        return false;
    if (plan->router_count > SHOWN_ROUTERS)
        printf("and %u more routers; --json has them all\n", plan->router_count - SHOWN_ROUTERS);
    return true;
}
