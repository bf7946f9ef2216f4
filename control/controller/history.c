#include "control/controller/history.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/array.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/new_file.h"
#include "control/controller/renumber.h"
#include "control/controller/round/decision_file.h"

#define KIND "decision"

static struct topology *roster_create(size_t count, struct arena *arena, struct error *error)
{
    struct topology *roster;
    if (!ARRAY_IN(arena, roster, 1, error) || !ARRAY_IN(arena, roster->nodes, count, error))
        return NULL;
    roster->node_count = (uint32_t)count;
    return roster;
}

static const struct topology *roster_copy(const struct topology *topology, struct arena *arena,
                                          struct error *error)
{
    struct topology *roster = roster_create(topology->node_count, arena, error);
    for (uint32_t node = 0; roster && node < roster->node_count; node++) {
        const char *id = topology->nodes[node].id;
        roster->nodes[node].id = arena_copy(arena, id, strlen(id));
        if (!roster->nodes[node].id)
            return allocated(NULL, error);
    }
    return roster;
}

/* Reads a decision for the routers that its file names. */
static bool read_as_saved(struct era *era, json_t *document, struct arena *scratch,
                          struct error *error)
{
    json_t *rows = json_object_get(document, "routers");
    if (!json_array_size(rows) || json_array_size(rows) > DISTANCES_ROUTER_LIMIT)
        return fail_input(error, "it is not a saved decision");
    struct topology *named = roster_create(json_array_size(rows), scratch, error);
    if (!named)
        return false;
    for (uint32_t node = 0; node < named->node_count; node++) {
        named->nodes[node].id = json_text_at(json_array_get(rows, node), "node");
        if (!named->nodes[node].id)
            return fail_input(error, "it is not a saved decision");
    }
    era->decision = decision_from_json(document, named, error);
    if (!era->decision)
        return false;
    era->roster = roster_copy(named, &era->decision->arena, error);
    return era->roster;
}

/* Puts the era before those that are loaded. */
static bool load(struct decision_history *history, uint64_t epoch, struct error *error)
{
    json_error_t problem;
    json_t *document = json_load_file(epoch_path(history->folder, KIND, epoch).text, 0, &problem);
    if (!document)
        return fail_system(error, "%s", problem.text);
    const char *hash = json_text_at(document, "config_hash");
    struct era era = {.epoch = epoch,
                      .time = json_integer_at(document, "time"),
                      .held = json_true_at(document, "held"),
                      .config_hash = hash ? strtoull(hash, NULL, 16) : 0};
    struct arena scratch = {0};
    bool loaded;
    if (history->count) {
        loaded = read_as_saved(&era, document, &scratch, error);
    } else {
        era.decision = decision_from_json(document, history->topology, error);
        loaded = era.decision;
    }
    arena_free(&scratch);
    json_decref(document);
    if (!loaded) {
        decision_free(era.decision);
        return false;
    }
    memmove(history->eras + 1, history->eras, history->count++ * sizeof era);
    history->eras[0] = era;
    return true;
}

void history_open(struct decision_history *history, const struct topology *topology,
                  const char *folder)
{
    *history = (struct decision_history){.topology = topology, .folder = folder};
    uint64_t epochs[EPOCHS_KEPT];
    struct error error;
    for (size_t i = folder ? epoch_files_list(folder, KIND, epochs) : 0; i--;) {
        history->highest_epoch = MAX(history->highest_epoch, epochs[i]);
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

static struct era *find(struct decision_history *history, uint64_t epoch, size_t back,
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

/* On failure the era is as it was. */
static bool carry_over(struct era *era, const struct topology *from, const struct topology *to,
                       struct error *error)
{
    if (renumber_is_needed(from, to)) {
        struct decision *moved = renumber_decision(era->decision, from, to, error);
        if (!moved)
            return false;
        decision_free(era->decision);
        era->decision = moved;
    }
    era->roster = NULL;
    return true;
}

const struct era *history_find(struct decision_history *history, uint64_t epoch, size_t back,
                               uint64_t present, struct error *error)
{
    struct era *era = find(history, epoch, back, present, error);
    if (era && era->roster && !carry_over(era, era->roster, history->topology, error))
        return NULL;
    return era;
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
    struct era *last = history_last(history);
    if (!last || !renumber_is_needed(history->topology, topology)) {
        history->topology = topology;
        return true;
    }
    for (struct era *era = history->eras; era < last; era++) {
        if (!era->roster)
            era->roster = roster_copy(history->topology, &era->decision->arena, error);
        if (!era->roster)
            return false;
    }
    if (!carry_over(last, history->topology, topology, error))
        return false;
    history->topology = topology;
    save(history, last);
    return true;
}
