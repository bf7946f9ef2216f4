/* What users write for the programs: configurations, routes, scenarios and command lines. */
#include <stdlib.h>

#include "common/config/flags.h"
#include "dataplane/config/route_file.h"
#include "tests/fuzz/target.h"
#include "tools/sim/scenario/scenario.h"

FUZZ_TARGET(configuration)
{
    struct arena arena = {0};
    struct error error;
    struct config config;
    const struct node *root = document_read(&arena, fuzz_file(bytes, size), &error);
    bool taken = root && config_bind(root, &config, &arena, &error);
    arena_free(&arena);
    return fuzz_verdict(taken, &error);
}

FUZZ_TARGET(routes)
{
    struct arena arena = {0};
    struct error error;
    struct list routes = {0};
    bool taken = route_file_read(fuzz_file(bytes, size), &routes, &arena, &error);
    for (size_t i = 0; taken && i < routes.count; i++)
        promise(((const struct route_config *)routes.items)[i].face);
    arena_free(&arena);
    return fuzz_verdict(taken, &error);
}

static bool read_scenario(int count, char **arguments)
{
    static const struct usage usage = {"cairn sim", "", scenario_fields, ""};
    struct arena arena = {0};
    struct error error;
    struct scenario scenario;
    struct node *flags = flags_read(&usage, count, arguments, &arena, &error);
    bool taken = flags && scenario_read(&scenario, flags, &arena, &error);
    if (taken)
        json_decref(scenario_json(&scenario));
    arena_free(&arena);
    return fuzz_verdict(taken, &error);
}

FUZZ_TARGET(scenario)
{
    return read_scenario(1, (char *[]){(char *)fuzz_file(bytes, size)});
}

/* Those of `cairn sim`, which has a flag of every type. */
FUZZ_TARGET(flags)
{
    char *text = fuzz_text(bytes, size), *rest = text, *words[64];
    int count = 0;
    while (rest && count < (int)COUNT_OF(words))
        words[count++] = strsep(&rest, " ");
    bool taken = read_scenario(count, words);
    free(text);
    return taken;
}
