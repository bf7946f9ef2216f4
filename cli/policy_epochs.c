/* The commands on a controller's policies. Most go to a router or to the controller alike. */
#include "cli/remote.h"
#include "common/json.h"

static const struct field plain_fields[] = {EITHER_FLAGS, {0}};
static const struct field show_fields[] = {SHOW_FIELDS(true), EITHER_FLAGS, {0}};
static const struct field diff_fields[] = {DIFF_FIELDS(true), EITHER_FLAGS, {0}};
static const struct field rollback_fields[] = {ROLLBACK_FIELDS(true), EITHER_FLAGS, {0}};
static const struct field resume_fields[] = {CONTROLLER_FLAGS, {0}};
static const struct field dry_run_fields[] = {DRY_RUN_FIELDS, CONTROLLER_FLAGS, {0}};

static size_t count_within(json_t *rows, const char *key)
{
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(rows); i++)
        count += json_array_size(json_object_get(json_array_get(rows, i), key));
    return count;
}

static bool print_trials(json_t *details, struct error *error)
{
    json_t *trials = json_object_get(details, "trials");
    return !trials ||
           (putchar('\n') &&
            result_print_rows(
                trials, "METHOD|>TO ORIGIN|>BACKBONE HOPS|>LATENCY, MS|>COST|>EXPECTED|CHOSEN",
                "method|origin_share|backbone_hops|latency_ms|cost|expected_cost|chosen", error));
}

static bool print_shown(json_t *shown, struct error *error)
{
    printf("epoch %lu, strategy %s: %s\n", json_count_at(shown, "epoch"),
           result_text(shown, "strategy").text, result_text(shown, "reason").text);
    if (json_object_get(shown, "shares"))
        return print_trials(json_object_get(shown, "details"), error) && putchar('\n') &&
               result_print_rows(json_object_get(shown, "shares"),
                                 "NODE|>PLACED|>ELSEWHERE|>PARTITIONS",
                                 "node|placed|directory|partitions", error);
    if (json_object_get(shown, "eviction"))
        printf("eviction %s\n", result_text(shown, "eviction").text);
    printf("router %lu; routers to fetch through: %zu; objects placed here: %zu, elsewhere: %zu; "
           "partitions: %zu; --json lists them\n\n",
           json_count_at(shown, "router"), count_within(json_object_get(shown, "routers"), "ids"),
           json_array_size(json_object_get(shown, "placed")),
           count_within(json_object_get(shown, "directory"), "objects"),
           count_within(json_object_get(shown, "partitions"), "own"));
    return result_print_rows(json_object_get(shown, "routes"), "PREFIX|FACE|>COST",
                             "prefix|face|cost", error);
}

static bool print_history(json_t *result, struct error *error)
{
    return result_print_rows(json_object_get(result, "epochs"), ">EPOCH|IN FORCE|STRATEGY|REASON",
                             "epoch|in_force|strategy|reason", error);
}

static bool print_diff(json_t *diff, struct error *error)
{
    static const char *const kinds[] = {"added", "removed", "changed"};
    json_t *changes = json_object_get(diff, "changes"), *count;
    const char *section;
    size_t all = 0;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        json_object_foreach (json_object_get(diff, kinds[i]), section, count) {
            printf("%s: %s %s\n", section, format_count((uint64_t)json_integer_value(count)).text,
                   kinds[i]);
            all += (size_t)json_integer_value(count);
        }
    }
    if (!all)
        puts("no difference");
    if (!json_array_size(changes))
        return true;
    bool network = json_object_get(json_array_get(changes, 0), "node");
    putchar('\n');
    if (!result_print_rows(changes, network ? "NODE|SECTION|WHAT|FROM|TO" : "SECTION|WHAT|FROM|TO",
                           network ? "node|section|key|from|to" : "section|key|from|to", error))
        return false;
    if (all > json_array_size(changes))
        printf("and %s more\n", format_count(all - json_array_size(changes)).text);
    return true;
}

static bool print_applied(json_t *result, struct error *error)
{
    printf("epoch %lu is in force%s\n", json_count_at(result, "epoch"),
           json_true_at(result, "held") ? ", and is held until `cairn policy resume`"
           : json_is_false(json_object_get(result, "saved"))
               ? "; it is not saved, so a restart loses it"
               : "");
    return true;
}

static bool print_resumed(json_t *result, struct error *error)
{
    puts("the controller plans again");
    return true;
}

static bool print_dry_run(json_t *result, struct error *error)
{
    printf("%s\nA round %s push this.\n", result_text(result, "reason").text,
           json_true_at(result, "worth_a_push") ? "would" : "would not");
    return print_trials(json_object_get(result, "details"), error) && putchar('\n') &&
           print_diff(result, error);
}

static bool dry_run(struct invocation *call)
{
    return remote_await(call, "policy.dry_run", print_dry_run);
}

const struct command policy_show_command = {
    {"cairn policy show", "Shows the controller's policy at a router, or for the whole network.",
     show_fields, "cairn policy show --controller --router r1 --json"},
    .operation = "policy.show",
    .print = print_shown};
const struct command policy_history_command = {{"cairn policy history",
                                                "Lists the last eight epochs.", plain_fields,
                                                "cairn policy history --controller"},
                                               .operation = "policy.history",
                                               .print = print_history};
const struct command policy_diff_command = {{"cairn policy diff", "Compares two epochs.",
                                             diff_fields, "cairn policy diff 4 7 --controller"},
                                            .operation = "policy.diff",
                                            .print = print_diff};
const struct command policy_rollback_command = {
    {"cairn policy rollback",
     "Puts an earlier epoch in force again, as a new one.\n"
     "A controller then holds it until `cairn policy resume`, and undoes a router's own rollback.",
     rollback_fields, "cairn policy rollback 4 --controller"},
    .operation = "policy.rollback",
    .print = print_applied};
const struct command policy_resume_command = {{"cairn policy resume",
                                               "Lets a controller plan again after a rollback.",
                                               resume_fields, "cairn policy resume"},
                                              .operation = "policy.resume",
                                              .print = print_resumed};
const struct command policy_dry_run_command = {
    {"cairn policy dry-run", "Has a controller plan now, and shows what a push would change.",
     dry_run_fields, "cairn policy dry-run --strategy auto"},
    .run = dry_run};

struct options {
    struct remote_options remote;
    const char *file;
    bool dry_run;
};

static const struct field apply_fields[] = {
    {"file", FIELD_PATH, offsetof(struct options, file), "a policy document, in YAML or JSON",
     .required = true, .positional = true},
    {"dry_run", FIELD_BOOL, offsetof(struct options, dry_run),
     .help = "only check it, and show what it would change"},
    REMOTE_FLAGS,
    {0},
};

/* The file is read here first, so that a mistake is named by its line. */
static bool apply(struct invocation *call)
{
    struct options options = {0};
    struct policy policy;
    struct node *root;
    if (!command_bind(call, &options) ||
        !(root = document_read(call->arena, options.file, call->error)))
        return false;
    /* What `cairn policy show` printed can be applied again, less its heading and its epoch. */
    node_take(root, "format");
    if (!policy_bind(root, &policy, call->arena, call->error))
        return false;
    policy.epoch = 0;
    struct remote_session session = {options.remote,
                                     .arguments = allocated(policy_to_json(&policy), call->error)};
    json_t *result = NULL;
    if (session.arguments && (session.client = client_connect(options.remote.socket, call->error)))
        result = client_call(session.client, options.dry_run ? "policy.check" : "policy.apply",
                             session.arguments, call->error);
    return remote_finish(call, &session, result, options.dry_run ? print_diff : print_applied);
}

const struct command policy_apply_command = {
    {"cairn policy apply",
     "Puts a policy from a file in force at one router, as its next epoch.\n"
     "A running controller replaces it. A file of just `version: 1` clears the policy.",
     apply_fields, "cairn policy apply r1.json --dry-run"},
    .run = apply};
