#include "control/planners/files/saved_plan.h"

#include <string.h>

#include "common/text/units.h"

static const struct field *field_named(const struct field *fields, const char *key)
{
    for (; !field_is_end(fields); fields++)
        if (fields->key && text_same_key(fields->key, key))
            return fields;
    return NULL;
}

static void keep_known(struct node *node, const struct field *field)
{
    if (node->kind == NODE_LIST && field->type == FIELD_LIST)
        for (struct node *item = node->first; item; item = item->next)
            keep_known(item, field->item);
    if (node->kind != NODE_MAP || field->type != FIELD_SECTION)
        return;
    for (struct node **member = &node->first; *member;) {
        const struct field *own = field_named(field->fields, (*member)->key);
        if (own) {
            keep_known(*member, own);
            member = &(*member)->next;
        } else {
            *member = (*member)->next;
        }
    }
}

static const char *text_of(const struct node *map, const char *key)
{
    const struct node *member = node_member(map, key);
    return member && member->kind == NODE_TEXT ? member->text : "";
}

bool saved_plan_read(const char *path, const struct saved_format *format, void *target,
                     struct arena *arena, struct error *error)
{
    struct node *root = document_read(arena, path, error);
    uint64_t version;
    if (!root)
        return false;
    if (strcmp(text_of(root, "format"), format->name) != 0)
        return fail_input(error, "%s is not a %s document; write one with '%s -o FILE.json'", path,
                          format->name, format->command);
    if (!parse_count(text_of(root, "version"), &version, error) || version > format->version)
        return fail_at(root, "version", error, "this cairn reads such plans up to version %u",
                       (unsigned)format->version);
    keep_known(root, &(struct field){.type = FIELD_SECTION, .fields = format->fields});
    return schema_bind(format->fields, root, target, arena, error);
}
