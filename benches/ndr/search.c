#include "benches/ndr/search.h"

#include <math.h>

static struct search_step after_failed_confirmation(const struct rate_search *search)
{
    if (search->confirmed || search->failed <= search->least)
        return (struct search_step){0};
    uint64_t lower = (uint64_t)((double)search->failed * (1 - search->retreat));
    return (struct search_step){MAX(MIN(lower, search->failed - 1), search->least), true};
}

struct search_step search_next(const struct rate_search *search)
{
    if (search->retreat > 0)
        return after_failed_confirmation(search);
    if (!search->passed && !search->failed)
        return (struct search_step){search->most, false};
    uint64_t low = MAX(search->passed, search->least), high = search->failed;
    if (high > low + 1 && (double)(high - low) > search->resolution * (double)high) {
        uint64_t middle = (uint64_t)sqrt((double)low * (double)high);
        return (struct search_step){MAX(middle, low + 1), false};
    }
    if (!search->passed)
        return (struct search_step){high > search->least ? search->least : 0, false};
    return (struct search_step){search->confirms && !search->confirmed ? search->passed : 0, true};
}

void search_record(struct rate_search *search, struct search_step step, enum rate_verdict verdict)
{
    if (verdict == VERDICT_PASS) {
        search->passed = step.rate;
        search->confirmed = step.confirming;
        return;
    }
    search->failed = step.rate;
    search->limit = verdict;
    if (step.confirming) {
        search->passed = 0;
        search->retreat = MIN(MAX(2 * search->retreat, search->resolution), 0.5);
    }
}

enum rate_verdict search_judge(const struct trial_counts *trial, double loss)
{
    /* A frame that the generator dropped excuses one Interest at the most. */
    double allowed = loss * (double)trial->sent;
    if ((double)trial->unanswered > allowed + (double)trial->own_drops)
        return VERDICT_ROUTER;
    /* A trial ends between two Interests, which at a low rate is no small part of it. */
    double achieved = trial->achieved * (double)(trial->sent + 1) / (double)MAX(trial->sent, 1);
    if ((double)trial->unanswered > allowed || achieved < SEARCH_RATE_TOLERANCE * trial->offered)
        return VERDICT_GENERATOR;
    return VERDICT_PASS;
}
