/* Writes a policy by the rows that read it. */
#include "common/json.h"
#include "strategies/policy/policy.h"

bool policy_value_is_empty(const struct field *field, const void *value)
{
    if (field->required || field->fallback)
        return false;
    switch (field->type) {
    case FIELD_COUNT:
    case FIELD_SIZE:
    case FIELD_DURATION:
        return !*(const uint64_t *)value;
    case FIELD_TEXT:
        return !*(const char *const *)value;
    case FIELD_CHOICE:
        return *(const int *)value < !field->optional;
    case FIELD_LIST:
        return !((const struct list *)value)->count;
    case FIELD_BOOL:
        return !*(const bool *)value;
    case FIELD_SECTION:
        for (const struct field *inner = field->fields; !field_is_end(inner); inner++)
            if (!policy_value_is_empty(inner, (const char *)value + inner->offset))
                return false;
        return true;
    default:
        return field->type == FIELD_ORIGIN;
    }
}

static json_t *write_section(const struct field *fields, const void *section)
{
    json_t *object = json_object();
    for (const struct field *field = fields; object && !field_is_end(field); field++) {
        const void *value = (const char *)section + field->offset;
        if (!policy_value_is_empty(field, value) &&
            json_object_set_new(object, field->key, policy_value_to_json(field, value)) != 0) {
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

static json_t *write_list(const struct field *field, const struct list *list)
{
    json_t *array = json_array();
    for (size_t i = 0; array && i < list->count; i++)
        array = json_appended(array, policy_value_to_json(field->item, (const char *)list->items +
                                                                           i * field->item_size));
    return array;
}

static json_t *write_name(struct name name)
{
    char uri[NAME_URI_ROOM];
    return json_string_nocheck(name_to_uri(name, uri));
}

json_t *policy_value_to_json(const struct field *field, const void *value)
{
    switch (field->type) {
    case FIELD_SECTION:
        return write_section(field->fields, value);
    case FIELD_LIST:
        return write_list(field, value);
    case FIELD_PARSED: /* the rows parse nothing but names */
        return write_name(*(const struct name *)value);
    case FIELD_TEXT:
        return json_string(*(const char *const *)value);
    case FIELD_CHOICE:
        return json_string(field_choice(field, (size_t) * (const int *)value));
    case FIELD_BOOL:
        return json_boolean(*(const bool *)value);
    case FIELD_REAL:
        return json_real(*(const double *)value);
    case FIELD_DURATION:
        return json_sprintf("%lums", *(const uint64_t *)value / MILLISECOND);
    default:
        return json_integer((json_int_t) * (const uint64_t *)value);
    }
}

json_t *policy_to_json(const struct policy *policy)
{
    return write_section(policy_fields, policy);
}
