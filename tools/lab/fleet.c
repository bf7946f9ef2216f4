#include "tools/lab/fleet.h"

#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "tools/lab/files.h"
#include "tools/lab/network.h"
#include "tools/lab/processes.h"
#include "tools/lab/wires.h"
#include "tools/process/child.h"

#define START_PATIENCE (60 * SECOND)

static bool start(const struct lab *lab, uint32_t process, struct error *error)
{
    const char *name = process == LAB_CONTROLLER ? "cairn" : "cairnd";
    char program[PATH_MAX];
    if (!child_find(name, "/proc/self/exe", program))
        return fail_system(error, "there is no %s beside this program or on PATH", name);
    struct lab_text config = lab_path(lab, process, CONFIG_FILE);
    const char *router[] = {program, "-c", config.text, NULL};
    const char *controller[] = {program, "control", "-c", config.text, NULL};
    return process_start(lab, process, process_exec,
                         process == LAB_CONTROLLER ? controller : router, error);
}

/* The controller is ready once every router has its routes. */
static bool is_ready(const struct lab *lab, uint32_t process, struct error *error)
{
    json_t *status = lab_call(lab, process, process == LAB_CONTROLLER ? "control.status" : "status",
                              NULL, error);
    bool ready = status;
    size_t index;
    json_t *router;
    json_array_foreach (json_object_get(status, "routers"), index, router) {
        const char *trouble = json_text_at(router, "trouble");
        if (!json_true_at(router, "up") || !json_integer_at(router, "epoch"))
            ready = fail_system(error, "the controller gave router %s no policy: %s",
                                lab_node(lab, (uint32_t)index), trouble ? trouble : "it is silent");
    }
    json_decref(status);
    return ready;
}

static bool await(const struct lab *lab, uint32_t process, struct error *error)
{
    for (uint64_t started = clock_now(); !is_ready(lab, process, error);
         clock_sleep(10 * MILLISECOND)) {
        if (!process_id(lab, process))
            return process_blame(lab, process, error);
        if (clock_now() - started > START_PATIENCE)
            return false;
    }
    return true;
}

bool fleet_start_router(const struct lab *lab, uint32_t node, struct error *error)
{
    return start(lab, node, error) && await(lab, node, error);
}

static bool ensure(const struct lab *lab, uint32_t process, uint32_t *count, struct error *error)
{
    if (process_id(lab, process))
        return true;
    ++*count;
    return start(lab, process, error);
}

bool fleet_revive(const struct lab *lab, uint32_t *count, struct error *error)
{
    if (wires_are_needed(lab) && !process_id(lab, LAB_WIRES))
        return fail_system(error, "the lab's wires have ended; take it down and up again");
    *count = 0;
    for (uint32_t node = 0; node < lab->router_count; node++)
        if (!ensure(lab, node, count, error))
            return false;
    for (uint32_t node = 0; node < lab->router_count; node++)
        if (!await(lab, node, error))
            return false;
    return ensure(lab, LAB_CONTROLLER, count, error) && await(lab, LAB_CONTROLLER, error);
}

bool fleet_renew(const struct lab *lab, const struct design *design, struct error *error)
{
    if (!processes_stop(lab, LAB_CONTROLLER + 1, error) || !files_write_key(lab->folder, error))
        return false;
    for (uint32_t node = 0; node < lab->router_count; node++) {
        lab_forget(lab, node, "state");
        if (!files_write_router(design, node, NULL, lab->folder, lab_path(lab, node, "").text,
                                error))
            return false;
    }
    lab_forget(lab, LAB_CONTROLLER, "state");
    uint32_t count;
    return files_write_controller(design, NULL, lab_path(lab, LAB_CONTROLLER, "").text, error) &&
           fleet_revive(lab, &count, error);
}

bool fleet_up(struct lab *lab, const struct design *design, const char *name, struct error *error)
{
    if (lab_create(lab, name, design_record(design), error) && network_create(lab, error) &&
        fleet_renew(lab, design, error) && (!interrupted() || fail_system(error, "interrupted")))
        return true;
    bool made = lab->lock;
    lab_close(lab);
    struct error later;
    if (made && !lab_remove(name, &made, &later))
        log_note("%s", later.text);
    return false;
}
