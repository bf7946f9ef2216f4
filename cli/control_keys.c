#include "cli/remote.h"
#include "control/controller/config.h"
#include "control/controller/keys.h"

struct options {
    const char *folder, *config;
    struct list routers;
    bool renew, json;
};

static const struct field fields[] = {
    {"folder", FIELD_PATH, offsetof(struct options, folder), "for the files; made if need be",
     .required = true, .positional = true},
    {"config", FIELD_PATH, offsetof(struct options, config),
     "the controller's file: make keys for its routers", .letter = 'c'},
    {"router", FIELD_LIST, offsetof(struct options, routers),
     "or for this one; repeat it for several", LIST_OF_TEXTS, .value_name = "NODE"},
    {"renew", FIELD_BOOL, offsetof(struct options, renew),
     .help = "replace the files that are there, but for the authority's"},
    JSON_FLAG(struct options),
    {0},
};

static bool report(struct invocation *call, const struct options *options)
{
    json_t *rows = keys_make(options->folder, options->routers, options->renew, call->error);
    if (!rows)
        return false;
    if (options->json)
        return command_print_json(call, json_pack("{so}", "files", rows));
    bool printed = result_print_rows(rows, "FILE|FOR|NEW", "file|holder|made", call->error);
    json_decref(rows);
    puts("\nGive each its own file as management.tls_file. Only new files need the authority's.");
    return printed;
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    if (!options.config == !options.routers.count)
        return fail_input(call->error, "name the routers with one of --config and --router");
    if (!options.config)
        return report(call, &options);
    struct controller_config config;
    bool done = controller_config_open(&config, options.config, call->error);
    if (done) {
        const struct topology *topology = config.network.topology;
        options.routers = (struct list){topology->ids.texts, topology->node_count};
        done = report(call, &options);
    }
    controller_config_close(&config);
    return done;
}

const struct command control_keys_command = {
    {"cairn control keys",
     "Makes the keys by which a controller and its routers know each other.\n"
     "Run it again to add a router: files that are there stay.",
     fields, "cairn control keys keys -c controller.yaml"},
    .run = run};
