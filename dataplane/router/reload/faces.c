#include "dataplane/router/reload/steps.h"

static bool *wanted_at(const struct face_move *move, const struct router *router,
                       const struct link *link)
{
    return &move->wanted[link->face.id & router->plane.tables.face_mask];
}

bool faces_prepare(struct face_move *move, struct router *router, const struct list *faces,
                   struct error *error)
{
    move->faces = calloc(faces->count + 1, sizeof *move->faces);
    move->wanted = calloc(router->plane.tables.face_mask + 1UL, sizeof *move->wanted);
    if (!move->faces || !move->wanted)
        return fail_memory(error);
    while (move->count < faces->count) {
        struct face_config face = ((const struct face_config *)faces->items)[move->count];
        if (dictionary_add(&move->names, face.name) == DICTIONARY_ABSENT)
            return fail_memory(error);
        face.name = NULL; /* another face may still have it */
        struct link *found = router_find_face(router, &face);
        if (found && *wanted_at(move, router, found)) {
            error_set(error, ERROR_INPUT, "a face above has this remote already");
            return node_blame(face.origin, "remote", error);
        }
        struct link *link = found ? found : router_add_face(router, &face, error);
        if (!link)
            return false;
        *wanted_at(move, router, link) = true;
        move->faces[move->count++] = (struct moving_face){link, !found};
    }
    return true;
}

static void remove_face(struct router *router, struct link *link)
{
    struct error error;
    if (!router_remove_face(router, link, &error))
        reload_note_failure(&error);
}

void faces_undo(struct face_move *move, struct router *router)
{
    for (size_t i = 0; i < move->count; i++)
        if (move->faces[i].made)
            remove_face(router, move->faces[i].link);
}

static void rename_face(struct router *router, struct link *link, const char *name)
{
    struct error error;
    pthread_mutex_lock(&router->plane.lock);
    if (!links_rename(&router->plane.links, link, name, &error))
        reload_note_failure(&error);
    pthread_mutex_unlock(&router->plane.lock);
}

/* Those whose name either file has, and whose remote the new one has not. */
static void remove_others(struct face_move *move, struct router *router,
                          const struct dictionary *old_names)
{
    uint32_t slot = 0;
    for (struct link *link; (link = links_next(&router->plane.links, &slot));) {
        if (*wanted_at(move, router, link) ||
            (dictionary_find(old_names, link->name) == DICTIONARY_ABSENT &&
             dictionary_find(&move->names, link->name) == DICTIONARY_ABSENT))
            continue;
        remove_face(router, link);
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
        struct link *link = move->faces[i].link;
        bool named = *link->name, renamed = strcmp(link->name, configs[i].name) != 0;
        bool tuned = router_tune_face(router, link, &configs[i]);
        move->tally.added += !named;
        move->tally.changed += named && (renamed || tuned);
        if (renamed)
            rename_face(router, link, "");
    }
    for (size_t i = 0; i < move->count; i++)
        if (!*move->faces[i].link->name)
            rename_face(router, move->faces[i].link, configs[i].name);
}

void faces_free(struct face_move *move)
{
    dictionary_free(&move->names);
    free(move->faces);
    free(move->wanted);
}
