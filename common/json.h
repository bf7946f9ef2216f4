/* What jansson lacks for building and reading documents. */
#pragma once

#include <jansson.h>
#include <math.h>

/* Writes a document for people and programs, indented and with a line end. DEL and the C1 controls,
 * which jansson leaves raw and a terminal may obey, are escaped too. Errors stay in the stream. */
void json_print(const json_t *document, FILE *out);

/* These two take over both arguments, and return the first. Where either is NULL or memory runs
 * out they return NULL, so a document that is built from them needs only one check, at its end. */
static inline json_t *json_appended(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static inline json_t *json_merged(json_t *object, json_t *more)
{
    if (json_object_update_new(object, more) == 0)
        return object;
    json_decref(object);
    return NULL;
}

/* JSON has no infinity or NaN, so a ratio with nothing under it is null. */
static inline json_t *json_real_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

/* An object's member; 0 where it is absent or no number. */
static inline double json_number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline json_int_t json_integer_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

/* NULL where it is absent or no string. */
static inline const char *json_text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}
