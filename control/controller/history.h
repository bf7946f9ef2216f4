/* The controller's last few decisions, of which the latest is in force. With a folder they are
 * saved there, and outlast a restart. */
#pragma once

#include "common/os/epoch_files.h"
#include "control/controller/round/decision.h"

struct era {
    uint64_t epoch; /* the first that had this decision; later ones changed only the routes */
    int64_t time;   /* seconds since 1970 */
    bool held;      /* by a rollback: no round replaces it */
    struct decision *decision;
    uint64_t config_hash; /* of the controller's file that it was made under */
};

struct decision_history {
    const struct topology *topology;
    const char *folder;           /* or NULL */
    struct era eras[EPOCHS_KEPT]; /* oldest first */
    size_t count;
    uint64_t highest_epoch;        /* also of files that could not be read */
    const struct decision *in_use; /* by another thread; see history_lend */
    struct decision *retired;
};

/* What cannot be read is left aside, with a note in the log. */
void history_open(struct decision_history *history, const struct topology *topology,
                  const char *folder);
void history_close(struct decision_history *history);

/* NULL before the first. */
static inline struct era *history_last(struct decision_history *history)
{
    return history->count ? &history->eras[history->count - 1] : NULL;
}

/* Takes over the decision, and sets the time. A failure to save it is only logged. */
void history_add(struct decision_history *history, struct era era);

/* Ends the hold on the last. */
void history_release(struct decision_history *history);

/* The era in which an epoch up to `present` lies. With `epoch` 0, the one `back` from the last. */
const struct era *history_find(const struct decision_history *history, uint64_t epoch, size_t back,
                               uint64_t present, struct error *error);

/* Keeps one decision from being freed, until the next call. NULL for none. */
void history_lend(struct decision_history *history, const struct decision *decision);
