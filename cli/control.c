#include <unistd.h>

#include "cli/command.h"
#include "control/controller/controller.h"
#include "tools/sim/trial.h"

struct options {
    const char *config;
    bool check, json;
};

static const struct field fields[] = {
    {"config", FIELD_PATH, offsetof(struct options, config), "the network and the strategy",
     .required = true, .letter = 'c'},
    {"check", FIELD_BOOL, offsetof(struct options, check), .help = "only validate it"},
    {"json", FIELD_BOOL, offsetof(struct options, json),
     .help = "print the verdict of --check as JSON"},
    {0},
};

static bool check(struct invocation *call, const struct controller_config *config, bool json)
{
    if (!controller_check(config, call->error))
        return false;
    uint32_t routers = config->network.topology->node_count,
             links = config->network.topology->link_count, origins = config->network.origin_count;
    if (json)
        return command_print_json(call, json_pack("{sb si si si}", "valid", true, "routers",
                                                  routers, "links", links, "origins", origins));
    printf("valid; routers: %u, links: %u, origins: %u\n", routers, links, origins);
    return true;
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    if (options.json && !options.check)
        return fail_input(call->error,
                          "--json goes with --check; for a running one see `cairn control status`");
    struct controller_config config;
    bool abandoned = false;
    bool done = controller_config_open(&config, options.config, call->error) &&
                (options.check ? check(call, &config, options.json)
                               : controller_run(&config, &sim_trials, &abandoned, call->error));
    /* A planner cannot be stopped, and exit's clean-up would pull its libraries from under it. */
    if (abandoned)
        _exit(done ? 0 : ERROR_SYSTEM);
    controller_config_close(&config);
    return done;
}

const struct command control_command = {
    {"cairn control",
     "Runs the controller until SIGINT or SIGTERM. SIGHUP reloads its file.\n"
     "It gives the routers their routes, measures demand, and pushes placements.",
     fields, "cairn control -c configs/network/controller.yaml"},
    .run = run};
