/* The tables of commands, flags and keys as JSON, from which the manual pages and the shell's
 * completion are made. */
#include "cli/command.h"
#include "common/json.h"
#include "dataplane/config/config.h"
#include "dataplane/daemon/usage.h"

struct options {
    bool json;
};

static const struct field fields[] = {JSON_FLAG(struct options), {0}};

static json_t *describe_fields(const struct field *table)
{
    json_t *rows = json_array();
    for (const struct field *field = table; field && !field_is_end(field); field++) {
        if (!field->key)
            continue;
        const struct field *value = field->type == FIELD_LIST ? field->item : field;
        json_t *choices = json_array();
        for (size_t row = 0; value->type == FIELD_CHOICE && field_choice(value, row); row++)
            choices = json_appended(choices, json_string(field_choice(value, row)));
        rows = json_appended(
            rows, json_pack("{ss ss ss? ss ss? ss? sb sb sb so so}", "key", field->key, "typed",
                            flags_typed_name(field).text, "letter",
                            field->letter ? (char[]){field->letter, '\0'} : NULL, "value",
                            flags_value_name(field), "help", field->help, "default",
                            field->fallback, "required", field->required, "positional",
                            field->positional, "list", field->type == FIELD_LIST, "choices",
                            choices, "keys", describe_fields(value->fields)));
    }
    return rows;
}

static json_t *describe_usage(const struct usage *usage)
{
    return json_pack("{ss ss ss so}", "command", usage->command, "summary", usage->summary,
                     "example", usage->example, "flags", describe_fields(usage->fields));
}

static bool run(struct invocation *call)
{
    struct options options = {0};
    if (!command_bind(call, &options))
        return false;
    if (!options.json) {
        for (size_t i = 0; command_at(i); i++)
            puts(command_at(i)->usage.command);
        return true;
    }
    json_t *commands = json_array();
    for (size_t i = 0; command_at(i); i++)
        commands = json_appended(commands, describe_usage(&command_at(i)->usage));
    return command_print_json(call, json_pack("{ss so so so}", "release", CAIRN_VERSION, "commands",
                                              commands, "daemon", describe_usage(&daemon_usage),
                                              "configuration", describe_fields(config_fields)));
}

const struct command commands_command = {
    {"cairn commands",
     "Lists every command; with --json, also its flags and the router's configuration keys.",
     fields, "cairn commands --json"},
    .run = run};
