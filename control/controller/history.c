#include "control/controller/history.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/json.h"
#include "common/log.h"
#include "common/os/new_file.h"
#include "control/controller/renumber.h"
#include "control/controller/round/decision_file.h"

#define KIND "decision"

static bool load(struct decision_history *history, uint64_t epoch, struct error *error)
{
    json_error_t problem;
    json_t *document = json_load_file(epoch_path(history->folder, KIND, epoch).text, 0, &problem);
    if (!document)
        return fail_system(error, "%s", problem.text);
    const char *hash = json_text_at(document, "config_hash");
    struct era era = {epoch, json_integer_at(document, "time"), json_true_at(document, "held"),
                      decision_from_json(document, history->topology, error),
                      hash ? strtoull(hash, NULL, 16) : 0};
    json_decref(document);
    if (era.decision)
        history->eras[history->count++] = era;
    return era.decision;
}

void history_open(struct decision_history *history, const struct topology *topology,
                  const char *folder)
{
    *history = (struct decision_history){.topology = topology, .folder = folder};
    uint64_t epochs[EPOCHS_KEPT];
    struct error error;
    for (size_t i = 0, count = folder ? epoch_files_list(folder, KIND, epochs) : 0; i < count;
         i++) {
        history->highest_epoch = epochs[i];
        if (!load(history, epochs[i], &error))
            log_note("%s is left aside: %s", epoch_path(folder, KIND, epochs[i]).text, error.text);
    }
}

void history_close(struct decision_history *history)
{
    history_lend(history, NULL);
    for (size_t i = 0; i < history->count; i++)
        decision_free(history->eras[i].decision);
}

static bool write_file(const struct decision_history *history, const struct era *era,
                       json_t *document, struct error *error)
{
    struct new_file file;
    if (json_object_update_new(document, json_pack("{sI sb so}", "time", (json_int_t)era->time,
                                                   "held", era->held, "config_hash",
                                                   json_sprintf("%lx", era->config_hash))) != 0)
        return fail_memory(error);
    if (!new_file_open(&file, epoch_path(history->folder, KIND, era->epoch).text, error))
        return false;
    json_dumpf(document, file.out, JSON_COMPACT);
    return new_file_commit(&file, error);
}

static bool save(const struct decision_history *history, const struct era *era)
{
    if (!history->folder)
        return false;
    struct error error;
    json_t *document = decision_to_json(era->decision, history->topology);
    bool saved = write_file(history, era, document, &error);
    json_decref(document);
    if (!saved)
        log_note("epoch %lu will not outlast a restart: %s", era->epoch, error.text);
    return saved;
}

void history_add(struct decision_history *history, struct era era)
{
    era.time = time(NULL);
    bool saved = save(history, &era);
    history_release(history);
    if (history->count == EPOCHS_KEPT) {
        if (saved)
            unlink(epoch_path(history->folder, KIND, history->eras[0].epoch).text);
        if (history->eras[0].decision == history->in_use)
            history->retired = history->eras[0].decision;
        else
            decision_free(history->eras[0].decision);
        memmove(history->eras, history->eras + 1, --history->count * sizeof era);
    }
    history->eras[history->count++] = era;
}

void history_release(struct decision_history *history)
{
    struct era *last = history_last(history);
    if (last && last->held) {
        last->held = false;
        save(history, last);
    }
}

const struct era *history_find(const struct decision_history *history, uint64_t epoch, size_t back,
                               uint64_t present, struct error *error)
{
    if (!epoch && back < history->count)
        return &history->eras[history->count - 1 - back];
    for (size_t i = history->count; epoch && epoch <= present && i--;)
        if (history->eras[i].epoch <= epoch)
            return &history->eras[i];
    uint64_t epochs[EPOCHS_KEPT];
    for (size_t i = 0; i < history->count; i++)
        epochs[i] = history->eras[i].epoch;
    epoch_files_refuse(epoch, epochs, history->count, error);
    return NULL;
}

void history_lend(struct decision_history *history, const struct decision *decision)
{
    decision_free(history->retired);
    history->retired = NULL;
    history->in_use = decision;
}

void history_rehash(struct decision_history *history, uint64_t from, uint64_t to)
{
    struct era *last = history_last(history);
    if (!last || last->config_hash != from || from == to)
        return;
    last->config_hash = to;
    save(history, last);
}

bool history_move(struct decision_history *history, const struct topology *topology,
                  struct error *error)
{
    struct decision *moved[EPOCHS_KEPT] = {0};
    size_t count = renumber_is_needed(history->topology, topology) ? history->count : 0;
    for (size_t i = 0; i < count; i++) {
        moved[i] = renumber_decision(history->eras[i].decision, history->topology, topology, error);
        if (moved[i])
            continue;
        while (i--)
            decision_free(moved[i]);
        return false;
    }
    history->topology = topology;
    for (size_t i = 0; i < count; i++) {
        decision_free(history->eras[i].decision);
        history->eras[i].decision = moved[i];
        save(history, &history->eras[i]);
    }
    return true;
}
