/* The `cairnd` program. */
#include <signal.h>

#include "common/log.h"
#include "common/os/exit_status.h"
#include "dataplane/config/config.h"
#include "dataplane/daemon/daemon.h"
#include "dataplane/daemon/usage.h"
#include "dataplane/router/pins.h"

static bool check(const struct daemon_options *options, struct arena *arena, struct error *error)
{
    struct config config;
    const struct node *root = options->config ? document_read(arena, options->config, error) : NULL;
    if ((options->config && !root) || !config_bind(root, &config, arena, error))
        return false;
    if (!pins_check_file(&config, arena, error))
        return false;
    struct layers layers = config_layers(&config);
    struct error warning;
    if (layers_warn(&layers, &warning))
        log_note("%s", warning.text);
    config_warn_of_prefixes(&config, &layers, NULL);
    config_warn_of_hosts(&config);
    printf(options->json ? "{\"format\": \"cairnd\", \"version\": 1, \"valid\": true, "
                           "\"ports\": %zu, \"faces\": %zu, \"routes\": %zu}\n"
                         : "valid; ports: %zu, faces: %zu, routes: %zu\n",
           config.ports.count, config.faces.count, config.routes.count);
    return true;
}

static bool run(int count, char **arguments, struct arena *arena, struct error *error)
{
    if (flags_want_help(count, arguments)) {
        flags_print_help(&daemon_usage, stdout);
        return true;
    }
    struct daemon_options options = {0};
    const struct node *flags = flags_read(&daemon_usage, count, arguments, arena, error);
    if (!flags || !flags_bind(&daemon_usage, flags, &options, arena, error))
        return false;
    if (options.version) {
        puts("cairnd " CAIRN_VERSION);
        return true;
    }
    if (options.json && !options.check)
        return fail_input(error,
                          "--json goes with --check; for a running router see `cairn status`");
    return options.check ? check(&options, arena, error) : daemon_run(options.config, error);
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    struct arena arena = {0};
    struct error error;
    bool done = run(argc - 1, argv + 1, &arena, &error);
    arena_free(&arena);
    return exit_status(done, &error);
}
