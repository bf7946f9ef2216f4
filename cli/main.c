/* The `cairn` program: finds the command that the arguments name, and runs it. */
#include <string.h>

#include "cli/command.h"
#include "cli/remote.h"
#include "common/os/exit_status.h"
#include "common/text/table.h"

/* In the order of the help. */
// clang-format off
#define COMMANDS(X) \
    X(demo) \
    X(status) X(top) X(reload) X(doctor) \
    X(import_nfd) \
    X(face_list) X(face_add) X(face_remove) X(face_down) X(face_up) \
    X(capture) \
    X(route_list) X(route_add) X(route_remove) X(route_load) \
    X(cache_list) X(cache_erase) X(cache_set) \
    X(cache_usage) X(cache_pin) X(cache_unpin) X(cache_prefetch) X(cache_save) \
    X(policy_list) X(policy_set) X(policy_unset) \
    X(policy_show) X(policy_history) X(policy_diff) X(policy_dry_run) X(policy_apply) \
    X(policy_rollback) X(policy_resume) X(policy_demand) \
    X(control) X(control_status) X(control_reload) X(control_keys) \
    X(gen_consume) X(gen_produce) X(gen_both) X(gen_serve) X(gen_fetch) \
    X(bench) X(bench_micro) X(bench_compare) X(bench_baseline) X(bench_ndr) X(bench_udp) \
    X(bench_replay) X(bench_disk) \
    X(topology) \
    X(plan_coordination) X(plan_racp) X(plan_cphr) X(plan_fin) X(plan_optimal) \
    X(plan_deploy) X(plan_chunk) X(plan_embed) \
    X(sim) \
    X(sim_merge) \
    X(sim_compare) \
    X(lab_up) X(lab_status) X(lab_run) X(lab_exec) X(lab_revive) X(lab_down) X(lab_configs) \
    X(commands) X(version)
// clang-format on

#define DECLARE(name) extern const struct command name##_command;
#define ADDRESS(name) &name##_command,
COMMANDS(DECLARE)
static const struct command *const commands[] = {COMMANDS(ADDRESS)};

const struct command *command_at(size_t row)
{
    return row < COUNT_OF(commands) ? commands[row] : NULL;
}

/* The rest of a command's words after `group` ("cairn" or "cairn route"); NULL outside it. */
static const char *words_after(const struct command *command, const char *group)
{
    size_t size = strlen(group);
    const char *words = command->usage.command;
    if (strncmp(words, group, size) != 0 || (words[size] && words[size] != ' '))
        return NULL;
    return words + size + (words[size] == ' ');
}

static bool print_group(const char *group, FILE *out, struct error *error)
{
    fprintf(out, "usage: %s COMMAND [flags]\n\n", group);
    struct table table = {0};
    table_columns(&table, "COMMAND|DOES");
    const char *example = NULL;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const struct usage *usage = &commands[i]->usage;
        if (!words_after(commands[i], group))
            continue;
        table_cell(&table, "%s", usage->command);
        table_cell(&table, "%.*s", (int)strcspn(usage->summary, "\n"), usage->summary);
        example = example ? example : usage->example;
    }
    if (!table_print(&table, out, error))
        return false;
    fprintf(out, "\nEach takes --help. Example:\n  %s\n", example ? example : group);
    return true;
}

/* The distinct words that may follow `group`, ended by NULL; returns the group's own command. */
static const struct command *next_words(const char *group, const char **words, struct arena *arena)
{
    const struct command *own = NULL;
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const char *rest = words_after(commands[i], group);
        if (rest && !*rest)
            own = commands[i];
        const char *word = rest && *rest ? arena_copy(arena, rest, strcspn(rest, " ")) : NULL;
        if (word && (!count || strcmp(words[count - 1], word) != 0))
            words[count++] = word;
    }
    words[count] = NULL;
    return own;
}

static bool run_command(const struct command *command, int count, char **arguments,
                        struct arena *arena, struct error *error)
{
    if (flags_want_help(count, arguments)) {
        flags_print_help(&command->usage, stdout);
        return true;
    }
    struct invocation call = {
        .command = command, .usage = &command->usage, .arena = arena, .error = error};
    call.flags = flags_read(call.usage, count, arguments, arena, error);
    if (!call.flags)
        return false;
    return command->operation ? remote_run(&call) : command->run(&call);
}

static bool dispatch(int count, char **arguments, struct arena *arena, struct error *error)
{
    char group[64] = "cairn";
    for (;; count--, arguments++) {
        const char *words[COUNT_OF(commands) + 1];
        const struct command *own = next_words(group, words, arena);
        bool has_word = count && (arguments[0][0] != '-' || !strcmp(arguments[0], "--version"));
        long row =
            has_word ? text_choose(arguments[0], "command", text_array_at, words, error) : -1;
        /* A group that can list its things does so when nothing else is asked of it. */
        if (!has_word && !own && words[0] && !strcmp(words[0], "list") &&
            !flags_want_help(count, arguments))
            row = 0, count++, arguments--;
        if (row >= 0) {
            size_t used = strlen(group);
            snprintf(group + used, sizeof group - used, " %s", words[row]);
        } else if (own && words[0] && flags_want_help(count, arguments)) {
            return run_command(own, count, arguments, arena, error) && putchar('\n') &&
                   print_group(group, stdout, error);
        } else if (own && (!has_word || !words[0] || own->usage.fields[0].positional)) {
            return run_command(own, count, arguments, arena, error);
        } else if (flags_want_help(count, arguments) || (count && !strcmp(*arguments, "help"))) {
            return print_group(group, stdout, error);
        } else {
            return !has_word && print_group(group, stderr, error) &&
                   fail_input(error, "a command is missing");
        }
    }
}

int main(int argc, char **argv)
{
    struct arena arena = {0};
    struct error error;
    if (argc > 1 && !strcmp(argv[1], "help")) { /* `cairn help X` is `cairn X --help` */
        memmove(argv + 1, argv + 2, (size_t)(argc - 2) * sizeof *argv);
        argv[argc - 1] = "--help";
    }
    bool done = dispatch(argc - 1, argv + 1, &arena, &error);
    arena_free(&arena);
    return exit_status(done, &error);
}
