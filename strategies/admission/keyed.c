/* Keeps the names whose keys an embedding gives this router (Wang's thesis, chapter 6), so that the
 * network holds one copy of each. Until it has coordinates, a router keeps everything. */
#include "strategies/policy/compiled_policy.h"

static void on_data(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    const struct greedy_table *greedy_table =
        compiled_policy_greedy_table(request->compiled_policy);
    /* A CanBePrefix Interest comes here by its own key, which is not its Data's. */
    bool fetched = interest->marks & MARK_FETCH && interest->leg == LEG_ONWARD;
    admission->keep =
        !greedy_table || fetched || greedy_table_holds(greedy_table, coordinate_key(request->name));
}

const struct admission_policy admit_keyed = {
    .name = "keyed",
    .summary = "keep the names whose keys map to this router",
    .on_data = on_data,
};
