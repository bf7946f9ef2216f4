#include "benches/lab/fleet.h"

#include <sys/stat.h>

#include "benches/lab/configs.h"
#include "benches/lab/network.h"
#include "benches/lab/processes.h"
#include "benches/lab/wires.h"
#include "benches/process/child.h"
#include "common/clock.h"

#define START_PATIENCE (120 * SECOND)

static bool start_router(const struct lab *lab, uint32_t node, struct error *error)
{
    char program[PATH_MAX];
    if (!child_find("cairnd", "/proc/self/exe", program))
        return fail_system(error, "there is no cairnd beside this program or on PATH");
    struct lab_text config = lab_path(lab, node, "cairn.yaml");
    return process_start(lab, node, process_exec,
                         (const char *[]){program, "-c", config.text, NULL}, error);
}

static bool await_router(const struct lab *lab, uint32_t node, uint64_t deadline,
                         struct error *error)
{
    for (json_t *status; true; clock_sleep(10 * MILLISECOND)) {
        if ((status = lab_call(lab, node, "status", NULL, error))) {
            json_decref(status);
            return true;
        }
        if (!process_id(lab, node))
            return process_blame(lab, node, error);
        if (clock_now() > deadline)
            return false;
    }
}

bool fleet_start_router(const struct lab *lab, uint32_t node, struct error *error)
{
    return start_router(lab, node, error) &&
           await_router(lab, node, clock_now() + START_PATIENCE, error);
}

bool fleet_revive(const struct lab *lab, uint32_t *count, struct error *error)
{
    if (wires_are_needed(lab) && !process_id(lab, LAB_WIRES))
        return fail_system(error, "the lab's wires have ended; take it down and up again");
    *count = 0;
    for (uint32_t node = 0; node < lab->router_count; node++)
        if (!process_id(lab, node) && (++*count, !start_router(lab, node, error)))
            return false;
    uint64_t deadline = clock_now() + START_PATIENCE;
    for (uint32_t node = 0; node < lab->router_count; node++)
        if (!await_router(lab, node, deadline, error))
            return false;
    return true;
}

bool fleet_renew(const struct lab *lab, const struct design *design, struct error *error)
{
    if (!processes_stop(lab, 0, LAB_CONTROLLER + 1, error))
        return false;
    for (uint32_t node = 0; node < lab->router_count; node++) {
        mkdir(lab_path(lab, node, "").text, 0700);
        lab_forget(lab, node, "state");
        if (!configs_write_router(design, node, NULL, lab_path(lab, node, "cairn.yaml").text,
                                  error))
            return false;
    }
    uint32_t count;
    return configs_write_key(lab_path(lab, 0, "../domain.key").text, error) &&
           fleet_revive(lab, &count, error);
}

bool fleet_up(const struct lab *lab, const struct design *design, struct error *error)
{
    return network_create(lab, error) && fleet_renew(lab, design, error);
}
