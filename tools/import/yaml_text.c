#include "tools/import/yaml_text.h"

#include <string.h>
#include <yaml.h>

enum layout { ON_LINES, ON_ONE_LINE };

static int add_scalar(yaml_document_t *document, const char *text, yaml_scalar_style_t style)
{
    return yaml_document_add_scalar(document, NULL, (yaml_char_t *)text, (int)strlen(text), style);
}

/* These return the number of the new node, or 0. */
static int add_value(yaml_document_t *document, json_t *value, enum layout layout);

static int add_object(yaml_document_t *document, json_t *object, enum layout layout)
{
    int map = yaml_document_add_mapping(
        document, NULL, layout == ON_LINES ? YAML_BLOCK_MAPPING_STYLE : YAML_FLOW_MAPPING_STYLE);
    const char *name;
    json_t *member;
    json_object_foreach (object, name, member) {
        int key = map ? add_scalar(document, name, YAML_PLAIN_SCALAR_STYLE) : 0;
        int value = key ? add_value(document, member, layout) : 0;
        if (!value || !yaml_document_append_mapping_pair(document, map, key, value))
            return 0;
    }
    return map;
}

static int add_array(yaml_document_t *document, json_t *array, enum layout layout)
{
    int list = yaml_document_add_sequence(
        document, NULL, layout == ON_LINES ? YAML_BLOCK_SEQUENCE_STYLE : YAML_FLOW_SEQUENCE_STYLE);
    for (size_t i = 0; list && i < json_array_size(array); i++) {
        int item = add_value(document, json_array_get(array, i), ON_ONE_LINE);
        if (!item || !yaml_document_append_sequence_item(document, list, item))
            return 0;
    }
    return list;
}

static int add_value(yaml_document_t *document, json_t *value, enum layout layout)
{
    if (json_is_object(value))
        return add_object(document, value, layout);
    if (json_is_array(value))
        return add_array(document, value, layout);
    if (json_is_string(value))
        return add_scalar(document, json_string_value(value), YAML_DOUBLE_QUOTED_SCALAR_STYLE);
    if (json_is_boolean(value))
        return add_scalar(document, json_is_true(value) ? "true" : "false",
                          YAML_PLAIN_SCALAR_STYLE);
    char digits[24];
    snprintf(digits, sizeof digits, "%lld", json_integer_value(value));
    return add_scalar(document, digits, YAML_PLAIN_SCALAR_STYLE);
}

bool yaml_text_write(json_t *document, FILE *out)
{
    yaml_document_t nodes;
    yaml_emitter_t emitter;
    if (!yaml_document_initialize(&nodes, NULL, NULL, NULL, true, true))
        return false;
    if (!add_value(&nodes, document, ON_LINES) || !yaml_emitter_initialize(&emitter)) {
        yaml_document_delete(&nodes);
        return false;
    }
    yaml_emitter_set_output_file(&emitter, out);
    yaml_emitter_set_unicode(&emitter, true);
    yaml_emitter_set_width(&emitter, -1);
    bool written = yaml_emitter_dump(&emitter, &nodes); /* which deletes the nodes */
    yaml_emitter_delete(&emitter);
    return written;
}
