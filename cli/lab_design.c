/* The `cairn lab` commands that take a scenario: their own flags, and then those of `cairn sim`. */
#include <string.h>

#include "cli/lab.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "dataplane/engine/tables.h"
#include "tools/lab/comparison.h"
#include "tools/lab/fleet.h"
#include "tools/lab/hosts.h"
#include "tools/report/rows.h"

enum { FLAG_LIMIT = 256 };

// clang-format off
#define WORKERS_FLAG \
    {"workers", FIELD_COUNT, LAB_AT(workers), "of each router", "1", .least = 1, .most = WORKER_LIMIT}
// clang-format on

static const struct field up_own[] = {
    LAB_NAME_FLAG,
    WORKERS_FLAG,
    {"direct", FIELD_BOOL, LAB_AT(direct),
     .help = "plain veth links, without the map's delays, bandwidths and losses"},
    JSON_FLAG(struct lab_options),
    {0},
};

static const struct field run_own[] = {
    LAB_NAME_FLAG,
    {"as_is", FIELD_BOOL, LAB_AT(as_is), .help = "do not restart the routers empty first"},
    JSON_FLAG(struct lab_options),
    {0},
};

static const struct field configs_own[] = {
    {"hosts", FIELD_PATH, LAB_AT(hosts), "rows of node,address", .required = true},
    {"output", FIELD_PATH, LAB_AT(output), "where the files go", .required = true, .letter = 'o',
     .value_name = "FOLDER"},
    WORKERS_FLAG,
    JSON_FLAG(struct lab_options),
    {0},
};

static struct field up_fields[FLAG_LIMIT], run_fields[FLAG_LIMIT], configs_fields[FLAG_LIMIT];

/* From "jobs" on, the simulator's flags are about its own processes and files. */
static void join(struct field *all, const struct field *own)
{
    while (own->key)
        *all++ = *own++;
    for (const struct field *field = scenario_fields;
         !field->key || strcmp(field->key, "jobs") != 0; field++)
        if (field->key && !design_lacks(field->key))
            *all++ = *field;
}

__attribute__((constructor)) static void join_flags(void)
{
    join(up_fields, up_own);
    join(run_fields, run_own);
    join(configs_fields, configs_own);
}

/* Takes the command's own flags out, and leaves the scenario's. */
static bool bind_own(struct invocation *call, const struct field *own, struct lab_options *options)
{
    struct node map = {.kind = NODE_MAP};
    for (const struct field *field = own; field->key; field++) {
        struct node *flag = node_take(call->flags, field->key);
        if (!flag)
            continue;
        flag->next = map.first;
        map.first = flag;
    }
    struct usage usage = *call->usage;
    usage.fields = own;
    return flags_bind(&usage, &map, options, call->arena, call->error);
}

static bool bring_up(struct lab *lab, const struct design *design, const char *name,
                     struct error *error)
{
    interrupt_catch();
    if (lab_create(lab, name, design_record(design), error) && fleet_up(lab, design, error) &&
        (!interrupted() || fail_system(error, "interrupted")))
        return true;
    bool made = lab->lock;
    lab_close(lab);
    struct error later;
    if (made && !lab_remove(name, &made, &later))
        log_note("%s", later.text);
    return false;
}

static bool up(struct invocation *call)
{
    struct lab_options options = {0};
    if (!bind_own(call, up_own, &options))
        return false;
    struct design design = {.workers = options.workers, .direct = options.direct};
    struct lab lab = {0};
    bool done = design_open(&design, call->flags, NULL, call->arena, call->error) &&
                bring_up(&lab, &design, options.name, call->error) &&
                lab_show(call, &lab, options.json);
    lab_close(&lab);
    design_close(&design);
    return done;
}

static bool run(struct invocation *call)
{
    struct lab_options options = {0};
    struct design design = {0};
    struct lab lab = {0};
    json_t *document = NULL;
    if (bind_own(call, run_own, &options) && lab_open(&lab, options.name, true, call->error) &&
        design_open(&design, call->flags, &lab, call->arena, call->error)) {
        interrupt_catch();
        document = comparison_run(&lab, &design, options.as_is, call->error);
    }
    bool done = document &&
                (options.json ? command_print_json(call, json_incref(document))
                              : comparison_print(document, stdout, call->error)) &&
                comparison_is_sound(document, call->error);
    json_decref(document);
    lab_close(&lab);
    design_close(&design);
    return done;
}

static bool configs(struct invocation *call)
{
    struct lab_options options = {0};
    if (!bind_own(call, configs_own, &options))
        return false;
    struct design design = {.workers = options.workers};
    json_t *document =
        design_open(&design, call->flags, NULL, call->arena, call->error)
            ? hosts_write(&design, options.hosts, options.output, call->arena, call->error)
            : NULL;
    design_close(&design);
    if (!document || options.json)
        return document && command_print_json(call, document);
    bool printed =
        rows_print_table(json_object_get(document, "routers"), NULL, stdout, call->error);
    printf("\nCopy each folder to its host, and %s to the controller's.\n",
           json_string_value(json_object_get(document, "controller")));
    json_decref(document);
    return printed;
}

const struct command lab_configs_command = {
    {"cairn lab configs",
     "Writes each router's configuration for real hosts, and the controller's.\n"
     "It takes the flags and files of 'cairn sim', starts nothing, and needs no root.",
     configs_fields,
     "cairn lab configs --topology net.graphml --cache 1GiB --hosts hosts.csv -o site"},
    configs};

const struct command lab_up_command = {
    {"cairn lab up",
     "Starts real routers and a controller in network namespaces, from a map.\n"
     "It takes the flags and files of 'cairn sim', and remembers them for 'cairn lab run'.",
     up_fields, "sudo cairn lab up --topology barabasi-albert:20:2 --cache 200"},
    up};

const struct command lab_run_command = {
    {"cairn lab run",
     "Drives a workload through the lab, and reports it beside the simulator.\n"
     "Flags are laid over those of 'cairn lab up', but for the map and its links.",
     run_fields, "sudo cairn lab run --zipf 0.8 --requests 20000 --strategy lce,nbsc"},
    run};
