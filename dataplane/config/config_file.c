#include "dataplane/config/config_file.h"

#include <malloc.h>

/* Without any member named `left_out`. NULL when out of memory. */
static struct node *copy(struct arena *arena, const struct node *node, const char *path,
                         const char *left_out)
{
    struct node *made = arena_alloc(arena, sizeof *made);
    if (!made)
        return NULL;
    *made = (struct node){.kind = node->kind, .line = node->line, .file = path};
    made->key = node->key ? arena_copy_text(arena, node->key) : NULL;
    made->text = node->kind == NODE_TEXT ? arena_copy_text(arena, node->text) : NULL;
    if ((node->key && !made->key) || (node->kind == NODE_TEXT && !made->text))
        return NULL;
    if (node->kind != NODE_LIST && node->kind != NODE_MAP)
        return made;
    struct node **link = &made->first;
    for (const struct node *child = node->first; child; child = child->next) {
        if (left_out && text_same_key(child->key, left_out))
            continue;
        if (!(*link = copy(arena, child, path, NULL)))
            return NULL;
        link = &(*link)->next;
    }
    return made;
}

/* The whole is checked before it is copied, which bounds what its aliases can expand to. */
bool config_file_read(struct config_file *file, const char *path, struct error *error)
{
    *file = (struct config_file){0};
    if (!path)
        return config_bind(NULL, &file->config, &file->arena, error);
    struct config whole;
    const struct node *root = document_read(&file->route_arena, path, error);
    if (!root || !config_bind(root, &whole, &file->route_arena, error))
        return false;
    root = allocated(copy(&file->arena, root, path, "routes"), error);
    if (!root || !config_bind(root, &file->config, &file->arena, error))
        return false;
    file->config.routes = whole.routes;
    return true;
}

void config_file_drop_routes(struct config_file *file)
{
    file->config.routes = (struct list){0};
    arena_free(&file->route_arena);
    malloc_trim(0);
}

void config_file_free(struct config_file *file)
{
    arena_free(&file->arena);
    config_file_drop_routes(file);
}
