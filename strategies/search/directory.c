/* Fetches a client's Interest through the router that the controller's policy names for it, by
 * object or by the hash of its name. Only the client's own router decides. */
#include "strategies/policy/compiled_policy.h"

static uint32_t choose(void *state, const struct request *request, uint32_t *target)
{
    if (request->from_peer || !request->compiled_policy)
        return 0;
    *target = compiled_policy_home(request->compiled_policy, request->name).router;
    return *target ? compiled_policy_face(request->compiled_policy, *target) : 0;
}

const struct search_policy search_directory = {
    .name = "directory",
    .summary = "through the router that the controller gave the name to",
    .fetches = true,
    .choose = choose,
};
