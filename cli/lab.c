/* The `cairn lab` commands. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "common/os/interrupt.h"
#include "dataplane/engine/tables.h"
#include "tools/lab/comparison.h"
#include "tools/lab/design.h"
#include "tools/lab/fleet.h"
#include "tools/lab/hosts.h"
#include "tools/lab/network.h"
#include "tools/lab/status.h"
#include "tools/report/rows.h"

struct lab_options {
    const char *name, *node, *hosts, *output;
    struct list words; /* texts */
    uint64_t workers;
    bool direct, as_is, json;
};

#define LAB_AT(member) offsetof(struct lab_options, member)
#define LAB_NAME_FLAG                                                          \
    {                                                                          \
        "name", FIELD_TEXT, LAB_AT(name), "tells one lab from another", "lab", \
            .value_name = "NAME"                                               \
    }

static const struct field fields[] = {LAB_NAME_FLAG, JSON_FLAG(struct lab_options), {0}};

static const struct field exec_fields[] = {
    {"node", FIELD_TEXT, LAB_AT(node), "a router's id in the map", .required = true,
     .positional = true},
    {"command", FIELD_LIST, LAB_AT(words), "a program and its arguments, after --",
     .required = true, LIST_OF_TEXTS, .positional = true},
    LAB_NAME_FLAG,
    {0},
};

static bool show(struct invocation *call, const struct lab *lab, bool json)
{
    return command_print(call, allocated(lab_status(lab), call->error), json, lab_status_print);
}

static bool status(struct invocation *call)
{
    struct lab_options options = {0};
    struct lab lab = {0};
    bool done = command_bind(call, &options) && lab_open(&lab, options.name, false, call->error) &&
                show(call, &lab, options.json);
    lab_close(&lab);
    return done;
}

static bool revive(struct invocation *call)
{
    struct lab_options options = {0};
    struct lab lab = {0};
    uint32_t count;
    bool done = command_bind(call, &options) && lab_open(&lab, options.name, true, call->error) &&
                fleet_revive(&lab, &count, call->error);
    lab_close(&lab);
    if (done && options.json)
        return command_print_json(call, json_pack("{si}", "started", count));
    if (done)
        printf("processes started: %u\n", count);
    return done;
}

static bool down(struct invocation *call)
{
    struct lab_options options = {0};
    bool existed;
    if (!command_bind(call, &options) || !lab_remove(options.name, &existed, call->error))
        return false;
    if (options.json)
        return command_print_json(call,
                                  json_pack("{ss sb}", "name", options.name, "removed", existed));
    printf(existed ? "the lab '%s' is down\n" : "there is no lab '%s'\n", options.name);
    return true;
}

static bool exec(struct invocation *call)
{
    struct lab_options options = {0};
    struct lab lab = {0};
    uint32_t node;
    char **words = NULL;
    if (command_bind(call, &options) && lab_open(&lab, options.name, false, call->error) &&
        lab_find_node(&lab, options.node, &node, call->error) &&
        network_enter(&lab, node, call->error) &&
        (words = allocated(arena_alloc(call->arena, (options.words.count + 1) * sizeof *words),
                           call->error))) {
        memcpy(words, options.words.items, options.words.count * sizeof *words);
        setenv("CAIRN_SOCKET", lab_socket(&lab, node).text, true);
        setenv("CAIRN_CONTROLLER_SOCKET", lab_socket(&lab, LAB_CONTROLLER).text, true);
        /* sudo's PATH seldom leads to a build folder. */
        execvp(strcmp(words[0], "cairn") ? words[0] : "/proc/self/exe", words);
        error_set(call->error, ERROR_INPUT, "cannot run %s: %s", words[0], strerror(errno));
    }
    lab_close(&lab);
    return false;
}

const struct command lab_status_command = {{"cairn lab status",
                                            "Shows a lab's routers, links and processes.", fields,
                                            "sudo cairn lab status"},
                                           .run = status};

const struct command lab_exec_command = {
    {"cairn lab exec",
     "Runs a program in a router's namespace.\nThere, 'cairn' "
     "reaches that router and the controller with no --socket.",
     exec_fields, "sudo cairn lab exec 3 -- cairn face list"},
    .run = exec};

const struct command lab_revive_command = {
    {"cairn lab revive", "Starts again the routers, and the controller, that have ended.", fields,
     "sudo cairn lab revive"},
    .run = revive};

const struct command lab_down_command = {
    {"cairn lab down", "Ends a lab, and removes all that it made and nothing else.", fields,
     "sudo cairn lab down"},
    .run = down};

/* The commands from here on take a scenario: their own flags, and then those of `cairn sim`. */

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

static bool up(struct invocation *call)
{
    struct lab_options options = {0};
    if (!bind_own(call, up_own, &options))
        return false;
    struct design design = {.workers = options.workers, .direct = options.direct};
    struct lab lab = {0};
    bool done = design_open(&design, call->flags, NULL, call->arena, call->error);
    if (done)
        interrupt_catch();
    done = done && fleet_up(&lab, &design, options.name, call->error) &&
           show(call, &lab, options.json);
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

static bool print_configs(json_t *document, struct error *error)
{
    bool printed = rows_print_table(json_object_get(document, "routers"), NULL, stdout, error);
    printf("\nCopy each folder to its host, and %s to the controller's.\n",
           json_text_at(document, "controller"));
    return printed;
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
    return command_print(call, document, options.json, print_configs);
}

const struct command lab_configs_command = {
    {"cairn lab configs",
     "Writes each router's configuration for real hosts, and the controller's.\n"
     "It takes the flags and files of 'cairn sim', starts nothing, and needs no root.",
     configs_fields,
     "cairn lab configs --topology net.graphml --cache 1GiB --hosts hosts.csv -o site"},
    .run = configs};

const struct command lab_up_command = {
    {"cairn lab up",
     "Starts real routers and a controller in network namespaces, from a map.\n"
     "It takes the flags and files of 'cairn sim', and remembers them for 'cairn lab run'.",
     up_fields, "sudo cairn lab up --topology barabasi-albert:20:2 --cache 200"},
    .run = up};

const struct command lab_run_command = {
    {"cairn lab run",
     "Drives a workload through the lab, and reports it beside the simulator.\n"
     "Flags are laid over those of 'cairn lab up', but for the map and its links.",
     run_fields, "sudo cairn lab run --zipf 0.8 --requests 20000 --strategy lce,nbsc"},
    .run = run};
