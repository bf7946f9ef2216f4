/* The controller's last few decisions, of which the latest is in force. With a folder they are
 * saved there, and outlast a restart. */
#pragma once

#include "common/os/epoch_files.h"
#include "control/controller/round/decision.h"

/* One decision, and the run of epochs (policy versions) in which it was in force. */
struct era {
    uint64_t epoch; /* the era's first; later epochs changed only the routes */
    int64_t time;   /* seconds since 1970 */
    bool held;      /* set by a rollback: no round may replace the decision */
    struct decision *decision;
    uint64_t config_hash; /* of the configuration that the decision was made under */
    /* The routers that the decision is for, with only their ids, in the decision's arena. NULL if
     * they are those of the history's topology, as they always are in the last era. */
    const struct topology *roster;
};

struct decision_history {
    const struct topology *topology;
    const char *folder;           /* or NULL */
    struct era eras[EPOCHS_KEPT]; /* oldest first */
    size_t count;
    uint64_t highest_epoch;        /* counting files that could not be read */
    const struct decision *in_use; /* the decision that another thread reads; see history_lend */
    struct decision *retired;
};

/* Loads the decisions saved in `folder`. A file that cannot be read is logged and skipped. So is
 * one for other routers, unless a later one is for these. */
void history_open(struct decision_history *history, const struct topology *topology,
                  const char *folder);
void history_close(struct decision_history *history);

/* The era in force; NULL if there is none yet. */
static inline struct era *history_last(struct decision_history *history)
{
    return history->count ? &history->eras[history->count - 1] : NULL;
}

/* Takes over the decision, and sets the time. A failure to save it is only logged. */
void history_add(struct decision_history *history, struct era era);

/* Clears `held` in the last era. */
void history_release(struct decision_history *history);

/* Returns the era that contains `epoch`, which may not exceed the `present` epoch. With `epoch` 0,
 * returns the era `back` steps before the last. Its decision is carried over to the present
 * topology first, if need be. Fails with NULL if there is none. */
const struct era *history_find(struct decision_history *history, uint64_t epoch, size_t back,
                               uint64_t present, struct error *error);

/* Keeps one decision from being freed, until the next call. Pass NULL to end the loan. */
void history_lend(struct decision_history *history, const struct decision *decision);

/* Has the era in force count as made under the configuration `to`, if it was made under `from`. */
void history_rehash(struct decision_history *history, uint64_t from, uint64_t to);

/* Carries the decision in force over to another topology, and saves it again if the routers are
 * numbered differently. The others wait for history_find. None may be on loan. On failure nothing
 * has changed. */
bool history_move(struct decision_history *history, const struct topology *topology,
                  struct error *error);
