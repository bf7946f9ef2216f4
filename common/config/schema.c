#include "common/config/schema.h"

#include <stdio.h>
#include <string.h>

#include "common/text/units.h"

struct binder {
    struct arena *arena;
    struct error *error;
    const struct node *culprit; /* the innermost node that failed */
    char path[256];             /* its keys, joined by dots */
};

const char *field_choice(const struct field *field, size_t row)
{
    return (field->name_at ? field->name_at : text_array_at)(field->choices, row);
}

static const char *key_at(const void *table, size_t row)
{
    for (const struct field *field = table; !field_is_end(field); field++)
        if (field->key && row-- == 0)
            return field->key;
    return NULL;
}

static struct label format_bound(const struct field *field, double bound)
{
    if (field->type == FIELD_SIZE)
        return format_size((uint64_t)bound);
    if (field->type == FIELD_DURATION)
        return format_duration((uint64_t)bound);
    struct label label;
    snprintf(label.text, sizeof label.text, "%.15g", bound);
    return label;
}

static bool check_range(const struct field *field, const char *text, double value,
                        struct error *error)
{
    if (value < field->least)
        return fail_input(error, "%s is too small; the least is %s", text,
                          format_bound(field, field->least).text);
    if (field->most != 0 && value > field->most)
        return fail_input(error, "%s is too large; the most is %s", text,
                          format_bound(field, field->most).text);
    return true;
}

static bool bind_scalar(struct binder *binding, const struct field *field, const struct node *node,
                        void *value)
{
    struct error *error = binding->error;
    const char *text = node->text;
    switch (field->type) {
    case FIELD_BOOL:
        return parse_bool(text, value, error);
    case FIELD_REAL:
        return (field->percent ? parse_percent : parse_real)(text, value, error) &&
               check_range(field, text, *(double *)value, error);
    case FIELD_COUNT:
    case FIELD_SIZE:
    case FIELD_DURATION:
        return (field->type == FIELD_COUNT  ? parse_count
                : field->type == FIELD_SIZE ? parse_size
                                            : parse_duration)(text, value, error) &&
               check_range(field, text, (double)*(uint64_t *)value, error);
    case FIELD_CAPACITY:
        return parse_capacity(text, value, error);
    case FIELD_CHOICE:
        *(int *)value = (int)text_choose(
            text, "value", field->name_at ? field->name_at : text_array_at, field->choices, error);
        return *(int *)value >= 0;
    case FIELD_PARSED:
        return field->parse(text, value, binding->arena, error);
    case FIELD_PATH:
        if (!*text)
            return fail_input(error, "the path is empty");
        return (*(const char **)value = allocated((void *)node_path(binding->arena, node), error));
    default:
        *(const char **)value = text;
        return true;
    }
}

static bool bind_value(struct binder *binding, const struct field *field, const struct node *node,
                       void *value);

static bool bind_list(struct binder *binding, const struct field *field, const struct node *node,
                      struct list *list)
{
    bool lone = node->kind != NODE_LIST;
    const struct node *item = lone ? node : node->first;
    list->count = lone;
    for (const struct node *at = item; at && !lone; at = at->next)
        list->count++;
    if (field->most != 0 && (double)list->count > field->most)
        return fail_input(binding->error, "%zu items; the most is %.0f", list->count, field->most);
    list->items = arena_alloc(binding->arena, list->count * field->item_size);
    if (!list->items)
        return fail_memory(binding->error);
    for (size_t i = 0; item && i < list->count; i++, item = item->next) {
        binding->culprit = item;
        if (item->kind == NODE_NULL)
            return fail_input(binding->error, "an item is empty");
        if (!bind_value(binding, field->item, item, (char *)list->items + i * field->item_size))
            return false;
    }
    return true;
}

static bool check_keys(struct binder *binding, const struct field *fields, const struct node *map)
{
    for (const struct node *member = map->first; member; member = member->next) {
        binding->culprit = member;
        if (text_choose(member->key, "key", key_at, fields, binding->error) < 0)
            return false;
        const struct node *first = node_member(map, member->key);
        if (first != member)
            return fail_input(binding->error, "'%s' is given twice", member->key);
    }
    return true;
}

static bool bind_member(struct binder *binding, const struct field *field, const struct node *map,
                        void *value)
{
    const struct node *member = node_member(map, field->key);
    if (member && member->kind == NODE_NULL)
        member = NULL;
    binding->culprit = member ? member : map;
    if (!member && field->required)
        return fail_input(binding->error, "'%s' is missing%s%s", field->key,
                          field->help ? ": " : "", field->help ? field->help : "");

    if (!member && field->optional)
        *(int *)value = -1;
    const struct node fallback = {.kind = field->fallback ? NODE_TEXT : NODE_NULL,
                                  .text = field->fallback};
    if (!member && !field->fallback && field->type != FIELD_SECTION)
        return true;
    size_t used = strlen(binding->path);
    snprintf(binding->path + used, sizeof binding->path - used, "%s%s", used ? "." : "",
             member ? member->key : field->key);
    bool bound = bind_value(binding, field, member ? member : &fallback, value);
    if (!member)
        binding->culprit = map;
    if (bound)
        binding->path[used] = '\0';
    return bound;
}

static bool bind_section(struct binder *binding, const struct field *fields, const struct node *map,
                         void *target)
{
    if (map && map->kind == NODE_NULL)
        map = NULL;
    if (map && map->kind != NODE_MAP)
        return fail_input(binding->error, "expected keys with values, such as '%s: ...'",
                          key_at(fields, 0) ? key_at(fields, 0) : "key");
    if (map && !check_keys(binding, fields, map))
        return false;
    for (const struct field *field = fields; !field_is_end(field); field++) {
        void *value = (char *)target + field->offset;
        if (field->type == FIELD_ORIGIN)
            *(const struct node **)value = map;
        else if (!bind_member(binding, field, map, value))
            return false;
    }
    return true;
}

static bool bind_value(struct binder *binding, const struct field *field, const struct node *node,
                       void *value)
{
    if (field->shorthand && node->kind != NODE_MAP) {
        const struct field *first = field_first_key(field);
        return bind_value(binding, first, node, (char *)value + first->offset);
    }
    if (field->type == FIELD_SECTION)
        return bind_section(binding, field->fields, node, value);
    if (field->type == FIELD_LIST)
        return bind_list(binding, field, node, value);
    if (node->kind != NODE_TEXT)
        return fail_input(binding->error, "expected one value, not a %s",
                          node->kind == NODE_LIST ? "list" : "section");
    return bind_scalar(binding, field, node, value);
}

bool schema_bind(const struct field *fields, const struct node *map, void *target,
                 struct arena *arena, struct error *error)
{
    struct binder binding = {arena, error, map, ""};
    if (bind_section(&binding, fields, map, target))
        return true;
    if (*binding.path)
        error_wrap(error, "%s", binding.path);
    return node_blame(binding.culprit, NULL, error);
}
