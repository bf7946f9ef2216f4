#include "common/config/schema_diff.h"

#include <stdio.h>
#include <string.h>

#include "common/text/units.h"

static struct bound member(const struct field *field, struct bound section)
{
    return (struct bound){node_member(section.map, field->key),
                          (const char *)section.value + field->offset};
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static const char *as_written(const struct field *field, const struct node *node)
{
    return node && node->kind == NODE_TEXT ? node->text : field->fallback;
}

static bool same(const struct field *field, struct bound a, struct bound b);

static const struct node *first_item(const struct node *list)
{
    return list && list->kind == NODE_LIST ? list->first : list;
}

/* An absent list may mean something else than an empty one. */
static bool same_list(const struct field *field, struct bound a, struct bound b)
{
    const struct list *left = a.value, *right = b.value;
    if (left->count != right->count || !left->items != !right->items)
        return false;
    a.map = first_item(a.map);
    b.map = first_item(b.map);
    for (size_t i = 0; i < left->count; i++) {
        a.value = (const char *)left->items + i * field->item_size;
        b.value = (const char *)right->items + i * field->item_size;
        if (!same(field->item, a, b))
            return false;
        a.map = a.map ? a.map->next : NULL;
        b.map = b.map ? b.map->next : NULL;
    }
    return true;
}

static struct bound member_of(const struct field *section, const struct field *field,
                              struct bound bound)
{
    struct bound found = member(field, bound);
    if (section->shorthand && field == field_first_key(section) && !found.map)
        found.map = bound.map;
    return found;
}

static bool same_section(const struct field *section, struct bound a, struct bound b)
{
    for (const struct field *field = section->fields; !field_is_end(field); field++)
        if (field->key && !field->live &&
            !same(field, member_of(section, field, a), member_of(section, field, b)))
            return false;
    return true;
}

static bool same_capacity(const struct capacity *a, const struct capacity *b)
{
    return a->amount == b->amount && a->in_bytes == b->in_bytes;
}

static bool same(const struct field *field, struct bound a, struct bound b)
{
    switch (field->type) {
    case FIELD_BOOL:
        return *(const bool *)a.value == *(const bool *)b.value;
    case FIELD_COUNT:
    case FIELD_SIZE:
    case FIELD_DURATION:
        return *(const uint64_t *)a.value == *(const uint64_t *)b.value;
    case FIELD_REAL:
        return *(const double *)a.value == *(const double *)b.value;
    case FIELD_CHOICE:
        return *(const int *)a.value == *(const int *)b.value;
    case FIELD_CAPACITY:
        return same_capacity(a.value, b.value);
    case FIELD_TEXT:
    case FIELD_PATH:
        return same_text(*(const char *const *)a.value, *(const char *const *)b.value);
    case FIELD_SECTION:
        return same_section(field, a, b);
    case FIELD_LIST:
        return same_list(field, a, b);
    default:
        return same_text(as_written(field, a.map), as_written(field, b.map));
    }
}

static void diff(const struct field *fields, const char *above, struct bound old, struct bound new,
                 void (*changed)(void *context, const char *path), void *context)
{
    for (const struct field *field = fields; !field_is_end(field); field++) {
        if (!field->key || field->live)
            continue;
        char path[256];
        snprintf(path, sizeof path, "%.128s%s%s", above, *above ? "." : "", field->key);
        if (field->type == FIELD_SECTION)
            diff(field->fields, path, member(field, old), member(field, new), changed, context);
        else if (!same(field, member(field, old), member(field, new)))
            changed(context, path);
    }
}

void schema_diff(const struct field *fields, struct bound old, struct bound new,
                 void (*changed)(void *context, const char *path), void *context)
{
    diff(fields, "", old, new, changed, context);
}
