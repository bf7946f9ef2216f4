/* The `cairn lab` commands that need only a lab that exists. */
#include "cli/lab.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/lab/fleet.h"
#include "tools/lab/network.h"
#include "tools/lab/status.h"

static const struct field fields[] = {LAB_NAME_FLAG, JSON_FLAG(struct lab_options), {0}};

static const struct field exec_fields[] = {
    {"node", FIELD_TEXT, LAB_AT(node), "a router's id in the map", .required = true,
     .positional = true},
    {"command", FIELD_LIST, LAB_AT(words), "a program and its arguments, after --",
     .required = true, LIST_OF_TEXTS, .positional = true},
    LAB_NAME_FLAG,
    {0},
};

bool lab_show(struct invocation *call, const struct lab *lab, bool json)
{
    json_t *document = allocated(lab_status(lab), call->error);
    if (!document || json)
        return document && command_print_json(call, document);
    bool printed = lab_status_print(document, stdout, call->error);
    json_decref(document);
    return printed;
}

static bool status(struct invocation *call)
{
    struct lab_options options = {0};
    struct lab lab = {0};
    bool done = command_bind(call, &options) && lab_open(&lab, options.name, false, call->error) &&
                lab_show(call, &lab, options.json);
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
                                           status};

const struct command lab_exec_command = {
    {"cairn lab exec",
     "Runs a program in a router's namespace.\nThere, 'cairn' "
     "reaches that router and the controller with no --socket.",
     exec_fields, "sudo cairn lab exec 3 -- cairn face list"},
    exec};

const struct command lab_revive_command = {
    {"cairn lab revive", "Starts again the routers, and the controller, that have ended.", fields,
     "sudo cairn lab revive"},
    revive};

const struct command lab_down_command = {
    {"cairn lab down", "Ends a lab, and removes all that it made and nothing else.", fields,
     "sudo cairn lab down"},
    down};
