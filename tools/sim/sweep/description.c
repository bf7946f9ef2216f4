#include "tools/sim/sweep/description.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "common/log.h"
#include "tools/report/html.h"
#include "tools/sim/sweep/journal.h"

static json_t *hex(uint64_t hash)
{
    return json_sprintf("%016" PRIx64, hash);
}

/* Files count by their content and not their path, which differs from machine to machine. */
static json_t *sweep_id(const struct experiment *experiment)
{
    json_t *settings = scenario_json(experiment->scenario);
    for (const char *const *key = (const char *[]){"topology", "trace", "population", "plan",
                                                   "chunk_plan", "version", NULL};
         *key; key++)
        json_object_del(settings, *key);
    json_object_set_new(settings, "details",
                        json_boolean(experiment->scenario->outputs.rows >= ROWS_ROUTERS));
    char *text = json_dumps(settings, JSON_COMPACT);
    json_t *id =
        text ? hex(XXH3_64bits_withSeed(text, strlen(text), experiment->input_hash)) : NULL;
    free(text);
    json_decref(settings);
    return id;
}

/* Someone who is writing a strategy changes results without changing the version. */
static json_t *program_id(void)
{
    uint64_t hash = 0;
    char block[16384];
    FILE *program = fopen("/proc/self/exe", "rbe");
    for (size_t size; program && (size = fread(block, 1, sizeof block, program));)
        hash = XXH3_64bits_withSeed(block, size, hash);
    if (program)
        fclose(program);
    return hex(hash);
}

json_t *description_of(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    bool html = outputs_want_html(&scenario->outputs);
    bool drawable = experiment->topology->node_count <= MAP_NODE_LIMIT;
    json_t *map = NULL;
    if (html && !drawable)
        log_note("the report draws no map of over %d routers", MAP_NODE_LIMIT);
    if ((html || scenario->journal) && drawable && !(map = html_map(experiment->topology, error)))
        return NULL;
    return allocated(json_pack("{ss si so so sI so so*}", "format", JOURNAL_FORMAT, "version",
                               JOURNAL_VERSION, "sweep", sweep_id(experiment), "program",
                               program_id(), "run_count", (json_int_t)experiment->run_count,
                               "scenario", scenario_json(scenario), "map", map),
                     error);
}
