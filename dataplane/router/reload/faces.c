#include "dataplane/router/reload/steps.h"

static bool *wanted_at(const struct face_move *move, const struct router *router,
                       const struct face *face)
{
    return &move->wanted[face->id & router->plane.tables.faces.mask];
}

bool faces_prepare(struct face_move *move, struct router *router, const struct list *faces,
                   struct error *error)
{
    move->faces = calloc(faces->count + 1, sizeof *move->faces);
    move->wanted = calloc(router->plane.tables.faces.mask + 1UL, sizeof *move->wanted);
    if (!move->faces || !move->wanted)
        return fail_memory(error);
    while (move->count < faces->count) {
        struct face_config config = ((const struct face_config *)faces->items)[move->count];
        if (dictionary_add(&move->names, config.name) == DICTIONARY_ABSENT)
            return fail_memory(error);
        config.name = NULL; /* another face may still have it */
        struct face *found = router_find_face(router, &config);
        if (found && *wanted_at(move, router, found)) {
            error_set(error, ERROR_INPUT, "a face above has this remote already");
            return node_blame(config.origin, "remote", error);
        }
        struct face *face = found ? found : router_add_face(router, &config, error);
        if (!face)
            return false;
        *wanted_at(move, router, face) = true;
        move->faces[move->count++] = (struct moving_face){face, !found};
    }
    return true;
}

static void remove_face(struct router *router, struct face *face)
{
    struct error error;
    if (!router_remove_face(router, face, &error))
        reload_note_failure(&error);
}

void faces_undo(struct face_move *move, struct router *router)
{
    for (size_t i = 0; i < move->count; i++)
        if (move->faces[i].made)
            remove_face(router, move->faces[i].face);
}

static void rename_face(struct router *router, struct face *face, const char *name)
{
    struct error error;
    pthread_mutex_lock(&router->plane.lock);
    if (!face_table_rename(&router->plane.faces, face, name, &error))
        reload_note_failure(&error);
    pthread_mutex_unlock(&router->plane.lock);
}

/* Those whose name either file has, and whose remote the new one has not. */
static void remove_others(struct face_move *move, struct router *router,
                          const struct dictionary *old_names)
{
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&router->plane.faces, &slot));) {
        if (*wanted_at(move, router, face) ||
            (dictionary_find(old_names, face->name) == DICTIONARY_ABSENT &&
             dictionary_find(&move->names, face->name) == DICTIONARY_ABSENT))
            continue;
        remove_face(router, face);
        move->tally.removed++;
    }
}

/* Two faces may trade names, so all give theirs up before any takes one. */
void faces_complete(struct face_move *move, struct router *router, const struct list *faces,
                    const struct dictionary *old_names)
{
    const struct face_config *configs = faces->items;
    remove_others(move, router, old_names);
    for (size_t i = 0; i < move->count; i++) {
        struct face *face = move->faces[i].face;
        bool named = *face->name, renamed = strcmp(face->name, configs[i].name) != 0;
        bool tuned = router_tune_face(router, face, &configs[i]);
        move->tally.added += !named;
        move->tally.changed += named && (renamed || tuned);
        if (renamed)
            rename_face(router, face, "");
    }
    for (size_t i = 0; i < move->count; i++)
        if (!*move->faces[i].face->name)
            rename_face(router, move->faces[i].face, configs[i].name);
}

void faces_free(struct face_move *move)
{
    dictionary_free(&move->names);
    free(move->faces);
    free(move->wanted);
}
