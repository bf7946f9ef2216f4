/* What the controller reads: its file, its saved decisions and its routers' reports. Whatever it
 * takes must lead to policies that the routers take. */
#include <stdlib.h>

#include "control/controller/auto/auto_select.h"
#include "control/controller/config.h"
#include "control/controller/round/compose.h"
#include "control/controller/round/decision_file.h"
#include "control/controller/round/reports.h"
#include "control/controller/round/round.h"
#include "tests/fuzz/target.h"
#include "tools/sim/trial.h"

enum { SMALL_MAP = 16 }; /* routers; the policies of more take too long */

static const char *face_on(const void *context, uint32_t node, uint32_t link)
{
    static char names[SMALL_MAP][8];
    uint32_t far = topology_far_end(&((const struct topology *)context)->links[link], node);
    snprintf(names[far], sizeof *names, "f%u", far);
    return names[far];
}

static void check_policies(const struct controller_config *config, const struct decision *decision)
{
    static const bool none_down[SMALL_MAP * SMALL_MAP];
    const struct topology *map = config->network.topology;
    struct error error;
    struct arena arena = {0};
    struct embedder embedder = {&config->loop.greedy, .seed = config->seed};
    struct distances *distances = distances_create(map, NULL, &error);
    struct outlook outlook = {&config->network, none_down, distances,
                              distances,        face_on,   .context = map};
    promise(distances);
    for (uint32_t node = 0; node < map->node_count; node++) {
        struct policy policy;
        bool greedy = embedder_is_needed(embedder.settings, &decision->policies[node].strategy);
        outlook.embedder = greedy ? &embedder : NULL;
        if (fuzz_verdict(compose_policy(&outlook, decision, node, &policy, &arena, &error), &error))
            fuzz_check_policy(&policy, &arena);
    }
    embedder_free(&embedder);
    free(distances);
    arena_free(&arena);
}

FUZZ_TARGET(controller)
{
    struct error error;
    struct controller_config config;
    bool taken = controller_config_open(&config, fuzz_file(bytes, size), &error);
    if (fuzz_verdict(taken, &error) && config.network.topology->node_count <= SMALL_MAP) {
        struct decision *decision =
            decision_make(&config.network, NULL, &(struct method){.strategy = config.strategy},
                          config.seed, &error);
        promise(decision);
        check_policies(&config, decision);
        decision_free(decision);
    }
    controller_config_close(&config);
    return taken;
}

static const struct controller_config *three_routers(void)
{
    static const char text[] = "{topology: 'line:3', sockets: '{node}', origins: [{prefix: /t, "
                               "node: 0}]}";
    static struct controller_config config;
    promise(config.by_node ||
            controller_config_open(&config, fuzz_file((const uint8_t *)text, sizeof text - 1),
                                   &(struct error){0}));
    return &config;
}

static void try_auto(struct round round)
{
    static const struct field fields[] = {COOPERATION_FIELDS(0), {0}};
    struct arena arena = {0};
    struct error error;
    struct auto_select *selection = auto_select_create(&sim_trials);
    promise(selection && schema_bind(fields, NULL, &round.cooperation, &arena, &error));
    round.strategy.preset = preset_named("auto");
    round.now = round.interval = 30 * SECOND;
    struct decision *decision = auto_select_decide(selection, &round, &error);
    if (fuzz_verdict(decision, &error))
        check_policies(three_routers(), decision);
    decision_free(decision);
    auto_select_destroy(selection);
    arena_free(&arena);
}

/* A round with each planner, in which two routers make this report and the third none. */
static void plan_from(const struct demand_report *report, const struct decision *in_force)
{
    static const char *const planners[] = {"cphr", "racp", "fin", "optimal"};
    const struct controller_config *config = three_routers();
    struct error error;
    struct round round = {.network = &config->network,
                          .settings = &config->loop,
                          .strategy = STRATEGY_UNCHOSEN,
                          .down = (const bool[2]){0},
                          .distances = distances_create(config->network.topology, NULL, &error),
                          .reports = (const struct demand_report[3]){*report, *report},
                          .in_force = in_force};
    promise(round.distances);
    for (size_t i = 0; i < COUNT_OF(planners); i++) {
        round.strategy.preset = preset_named(planners[i]);
        struct decision *decision = round_decide(&round, &error);
        if (fuzz_verdict(decision, &error))
            check_policies(config, decision);
        if (decision && in_force)
            decision_differs(decision, in_force, 0);
        decision_free(decision);
    }
    if (report->sample.until)
        try_auto(round);
    free((void *)round.distances);
}

/* The next plan starts from it. */
FUZZ_TARGET(decision)
{
    const struct controller_config *config = three_routers();
    struct error error;
    json_t *document = json_loadb((const char *)bytes, size, 0, NULL);
    struct decision *decision = decision_from_json(document, config->network.topology, &error);
    bool taken = fuzz_verdict(decision, &error);
    json_decref(document);
    if (taken) {
        struct report_row row = {{(const uint8_t *)"\010\001t\010\001a", 6}, 9, 1, 100};
        check_policies(config, decision);
        plan_from(&(struct demand_report){&row, 1, .interests = 9, .stride = 1, .capacity = 2},
                  decision);
        promise(document = decision_to_json(decision, config->network.topology));
        json_decref(document);
    }
    decision_free(decision);
    return taken;
}

FUZZ_TARGET(report)
{
    char *line = fuzz_text(bytes, size);
    struct error error;
    struct arena arena = {0};
    struct demand_report report;
    bool taken = report_parse(line, &report, &arena, &error);
    if (taken)
        plan_from(&report, NULL);
    arena_free(&arena);
    free(line);
    return taken;
}
