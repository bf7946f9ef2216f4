#include "cli/command.h"
#include "tools/sim/sweep/sweep.h"

static bool run(struct invocation *call)
{
    struct scenario scenario;
    return scenario_read(&scenario, call->flags, call->arena, call->error) &&
           sweep_run(&scenario, call->error);
}

const struct command sim_command = {
    {"cairn sim",
     "Runs a network of routers under virtual time.\n"
     "It needs a --topology, and a --trace, --zipf or --weibull workload. Lists take commas.",
     scenario_fields,
     "cairn sim --topology tree:2:5 --zipf 0.8 --strategy lce,lcd --cache 50,200 --seeds 5 -o "
     "report.html"},
    .run = run};
