/* Keeps and serves only the traffic that the cache is bound to; see strategies/policy/binding.h.
 * Other Interests pass as if there were no cache, so they do not sway what it keeps either. */
#include "strategies/strategy.h"

/* The engine asks whether an Interest is bound only of a policy with this hook. */
static bool on_hit(void *state, const struct request *request, const struct cooperation *interest,
                   struct cooperation *data)
{
    return true;
}

static void on_data(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    admission->keep = request->bound;
}

const struct admission_policy admit_bound = {
    .name = "bound",
    .summary = "keep and serve only the traffic of the router's binding",
    .is_bound = true,
    .on_hit = on_hit,
    .on_data = on_data,
};
