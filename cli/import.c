#include "cli/command.h"
#include "common/os/new_file.h"
#include "tools/import/nfd.h"

struct options {
    const char *file, *output;
    bool json;
};

static const struct field fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, file), "NFD's configuration, or - for stdin",
     .required = true, .positional = true},
    {"output", FIELD_PATH, offsetof(struct options, output),
     "where to write Cairn's, in place of stdout", .value_name = "FILE", .letter = 'o'},
    JSON_FLAG(struct options),
    {0},
};

static bool save(const char *yaml, const char *path, struct error *error)
{
    struct new_file file;
    if (!new_file_open(&file, path, error))
        return false;
    fputs(yaml, file.out);
    return new_file_commit(&file, error);
}

static bool deliver(struct invocation *call, const struct options *options, json_t *result)
{
    const char *yaml = json_text_at(result, "yaml");
    if (options->output && !save(yaml, options->output, call->error))
        return false;
    if (!options->output && !options->json)
        fputs(yaml, stdout);
    fflush(stdout); /* on a terminal the notes come last, where they are seen */
    import_log_notes(result);
    return !options->json || command_print_json(call, json_incref(result));
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    struct host_interfaces interfaces;
    if (!command_bind(call, &options))
        return false;
    if (options.output && new_file_is(options.output, options.file))
        return fail_input(call->error, "--output would replace %s; name another file",
                          options.file);
    if (!host_interfaces_read(&interfaces, call->arena, call->error))
        return false;
    json_t *result = import_nfd(options.file, &interfaces, call->error);
    bool delivered = result && deliver(call, &options, result);
    json_decref(result);
    return delivered;
}

const struct command import_nfd_command = {
    {"cairn import nfd",
     "Turns an nfd.conf into Cairn's configuration.\n"
     "Lists on stderr each setting that does not carry over. Run it on the host that NFD runs on.",
     fields, "cairn import nfd /etc/ndn/nfd.conf -o cairn.yaml"},
    .run = run};
