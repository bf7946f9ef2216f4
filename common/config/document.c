#include "common/config/document.h"

#include <string.h>

#include "common/text/text.h"

static const char *json_scalar_text(struct arena *arena, const json_t *json)
{
    if (json_is_string(json))
        return arena_copy(arena, json_string_value(json), json_string_length(json));
    char text[64] = "";
    json_dumpb(json, text, sizeof text - 1, JSON_ENCODE_ANY);
    return arena_copy_text(arena, text);
}

static struct node *convert(struct arena *arena, json_t *json, int depth, struct error *error)
{
    if (depth > DOCUMENT_DEPTH_LIMIT) {
        error_set(error, ERROR_INPUT, "nested more than %d deep", DOCUMENT_DEPTH_LIMIT);
        return NULL;
    }
    struct node *node = allocated(arena_alloc(arena, sizeof *node), error);
    if (!node || !json || json_is_null(json))
        return node;

    struct node **link = &node->first;
    json_t *child;
    if (json_is_array(json)) {
        size_t index;
        node->kind = NODE_LIST;
        json_array_foreach (json, index, child) {
            if (!(*link = convert(arena, child, depth + 1, error)))
                return NULL;
            link = &(*link)->next;
        }
    } else if (json_is_object(json)) {
        const char *key;
        node->kind = NODE_MAP;
        json_object_foreach (json, key, child) {
            if (!(*link = convert(arena, child, depth + 1, error)) ||
                !((*link)->key = allocated(arena_copy_text(arena, key), error)))
                return NULL;
            link = &(*link)->next;
        }
    } else {
        node->kind = NODE_TEXT;
        if (!(node->text = allocated((void *)json_scalar_text(arena, json), error)))
            return NULL;
    }
    return node;
}

struct node *document_from_json(struct arena *arena, json_t *json, struct error *error)
{
    return convert(arena, json, 0, error);
}

struct node *node_member(const struct node *map, const char *key)
{
    if (!map || map->kind != NODE_MAP)
        return NULL;
    struct node *member = map->first;
    while (member && !text_same_key(member->key, key))
        member = member->next;
    return member;
}

struct node *node_take(struct node *map, const char *key)
{
    struct node *member = node_member(map, key);
    if (!member)
        return NULL;
    struct node **link = &map->first;
    while (*link != member)
        link = &(*link)->next;
    *link = member->next;
    member->next = NULL;
    return member;
}

bool node_blame(const struct node *map, const char *key, struct error *error)
{
    const struct node *member = key ? node_member(map, key) : NULL;
    const struct node *node = member ? member : map;
    if (key)
        error_wrap(error, "%s", member ? member->key : key);
    if (node && node->file)
        error_wrap(error, "%s:%u", node->file, node->line);
    return false;
}

const char *node_path(struct arena *arena, const struct node *node)
{
    const char *slash = node->file ? strrchr(node->file, '/') : NULL;
    if (!slash || node->text[0] == '/')
        return node->text;
    size_t folder = (size_t)(slash + 1 - node->file), rest = strlen(node->text) + 1;
    char *path = arena_alloc(arena, folder + rest);
    if (path)
        memcpy(mempcpy(path, node->file, folder), node->text, rest);
    return path;
}
