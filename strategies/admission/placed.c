/* Keeps what the controller's policy gives this router: placed objects (Li et al., "How Much to
 * Coordinate?", and Wang's thesis, chapters 7 and 9) and its own partitions (CPHR). What the policy
 * gives another router is not kept. The rest of the store is the local share, which leaves a copy
 * down; so does the whole of it until a policy comes. */
#include "strategies/policy/compiled_policy.h"

static void on_data(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    enum home_kind kind = request->compiled_policy
                              ? compiled_policy_home(request->compiled_policy, request->name).kind
                              : HOME_UNSAID;
    admission->placed = kind == HOME_PLACED;
    if (kind == HOME_UNSAID)
        admission->keep =
            !(data->marks & MARK_CACHED) && store_has_room(request->store, request->size);
    else
        admission->keep = kind != HOME_ELSEWHERE;
    if (admission->keep)
        data->marks |= MARK_CACHED;
}

const struct admission_policy admit_placed = {
    .name = "placed",
    .summary = "keep what the controller gives this router, and leave a copy down of the rest",
    .needs_demand = true,
    .on_data = on_data,
};
