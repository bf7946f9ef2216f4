/* Leave copy down and move copy down (Laoutaris, Syntila and Stavrakakis, IPCCC 2004): only the
 * first cache below the one that answered keeps the Data, so content moves a hop towards its
 * clients with each request. Moving also drops the copy above. Routers without a cache do not
 * count. */
#include "strategies/strategy.h"

static void on_data(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    admission->keep = request_has_cache(request) && !(data->marks & MARK_CACHED);
    if (admission->keep)
        data->marks |= MARK_CACHED;
}

static void offer_to_keep(void *state, const struct request *request, struct cooperation *interest)
{
    if (request_has_cache(request))
        interest->marks |= MARK_WILL_KEEP;
}

static bool stays_unless_taken(void *state, const struct request *request,
                               const struct cooperation *interest, struct cooperation *data)
{
    return interest->leg & LEG_PROBE || !(interest->marks & MARK_WILL_KEEP);
}

const struct admission_policy admit_copy_down = {
    .name = "copy-down",
    .summary = "keep Data that no cache above has kept on its way",
    .on_data = on_data,
};

const struct admission_policy admit_move_down = {
    .name = "move-down",
    .summary = "as copy-down, and give up a copy that a cache below takes",
    .on_miss = offer_to_keep,
    .on_hit = stays_unless_taken,
    .on_data = on_data,
};
