/* Builds a document from libyaml's events, which takes a third of the memory of its own tree. */
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#include "common/config/document.h"
#include "common/text/text_file.h"
#include "common/text/units.h"

enum { ANCHOR_LIMIT = 1024, TAG_DIRECTIVES_LIMIT = 1024 };

#define PASTED_COLON ":\xc2\xa0" /* from a web page; it looks like the end of a key, and is not */

struct builder {
    yaml_parser_t parser;
    yaml_event_t event;
    struct arena *arena;
    const char *file;
    struct error *error;
    size_t aliased, alias_limit; /* the text that aliases have stood for so far */
    struct anchor {
        const char *name;
        const struct node *node;
        size_t size; /* of its text, were the aliases in it written out */
    } anchors[ANCHOR_LIMIT];
    size_t anchor_count;
};

static bool refuse(struct builder *builder, const char *problem)
{
    return fail_input(builder->error, "%s:%zu: %s", builder->file,
                      builder->event.start_mark.line + 1, problem);
}

static bool advance(struct builder *builder)
{
    yaml_event_delete(&builder->event);
    yaml_parser_t *parser = &builder->parser;
    if (yaml_parser_parse(parser, &builder->event))
        return true;
    if (!parser->problem)
        return fail_memory(builder->error);
    error_set(builder->error, ERROR_INPUT, "%s:%zu: not valid YAML: %s", builder->file,
              parser->problem_mark.line + 1, parser->problem);
    if (parser->context)
        error_append(builder->error, ", %s from line %zu", parser->context,
                     parser->context_mark.line + 1);
    if (parser->buffer.pointer && *parser->buffer.pointer == '\t')
        error_append(builder->error, "; indent with spaces, not tabs");
    else if (memmem(parser->input.string.start,
                    (size_t)(parser->input.string.end - parser->input.string.start), PASTED_COLON,
                    strlen(PASTED_COLON)))
        error_append(builder->error, "; the file has a no-break space after a colon");
    return false;
}

static const char *copy_text(struct builder *builder, const yaml_char_t *text)
{
    return allocated(arena_copy(builder->arena, text, strlen((const char *)text)), builder->error);
}

static bool remember(struct builder *builder, struct anchor anchor)
{
    if (builder->anchor_count == ANCHOR_LIMIT)
        return refuse(builder, "more than 1024 anchors");
    builder->anchors[builder->anchor_count++] = anchor;
    return true;
}

/* An alias costs nothing here, but whoever reads the document goes through its nodes each time. */
static bool charge_alias(struct builder *builder, size_t size)
{
    builder->aliased += size;
    if (builder->aliased <= builder->alias_limit)
        return true;
    return fail_input(builder->error,
                      "%s:%zu: the aliases (*name) stand for over %s of text, "
                      "which is the limit for a file of this size",
                      builder->file, builder->event.start_mark.line + 1,
                      format_size(builder->alias_limit).text);
}

static bool read_alias(struct builder *builder, struct node *node)
{
    for (size_t i = builder->anchor_count; i-- > 0;) {
        if (strcmp(builder->anchors[i].name, (const char *)builder->event.data.alias.anchor) == 0) {
            node->kind = builder->anchors[i].node->kind;
            node->first = builder->anchors[i].node->first;
            return charge_alias(builder, builder->anchors[i].size);
        }
    }
    return refuse(builder, "an alias (*name) has no anchor (&name) before it");
}

static bool read_scalar(struct builder *builder, struct node *node)
{
    const yaml_event_t *event = &builder->event;
    const char *text = (const char *)event->data.scalar.value;
    if (strlen(text) != event->data.scalar.length)
        return refuse(builder, "a value holds a NUL character");
    if (event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
        (!*text || strcmp(text, "~") == 0 || strcmp(text, "null") == 0))
        return true;
    if (event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE && strstr(text, PASTED_COLON))
        return refuse(builder, "a no-break space follows a colon; type an ordinary one");
    node->kind = NODE_TEXT;
    return (node->text = copy_text(builder, event->data.scalar.value));
}

static struct node *read_node(struct builder *builder, int depth);

static bool read_children(struct builder *builder, struct node *parent, int depth)
{
    if (depth == DOCUMENT_DEPTH_LIMIT)
        return refuse(builder, "nested more than 32 deep");
    const yaml_event_t *event = &builder->event;
    for (struct node **link = &parent->first; advance(builder); link = &(*link)->next) {
        if (event->type == YAML_SEQUENCE_END_EVENT || event->type == YAML_MAPPING_END_EVENT)
            return true;
        const char *key = NULL;
        uint32_t line = (uint32_t)event->start_mark.line + 1;
        if (parent->kind == NODE_MAP) {
            if (event->type != YAML_SCALAR_EVENT)
                return refuse(builder, "a key must be a plain word");
            if (!(key = copy_text(builder, event->data.scalar.value)) || !advance(builder))
                return false;
        }
        if (!(*link = read_node(builder, depth + 1)))
            return false;
        (*link)->key = key;
        (*link)->line = line;
    }
    return false;
}

static struct node *read_node(struct builder *builder, int depth)
{
    const yaml_event_t *event = &builder->event;
    struct node *node = allocated(arena_alloc(builder->arena, sizeof *node), builder->error);
    if (!node)
        return NULL;
    node->file = builder->file;
    node->line = (uint32_t)event->start_mark.line + 1;
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(builder, node) ? node : NULL;

    const yaml_char_t *label = event->data.scalar.anchor;
    if (event->type == YAML_SEQUENCE_START_EVENT)
        node->kind = NODE_LIST, label = event->data.sequence_start.anchor;
    else if (event->type == YAML_MAPPING_START_EVENT)
        node->kind = NODE_MAP, label = event->data.mapping_start.anchor;
    const char *anchor = label ? copy_text(builder, label) : NULL;
    if (label && !anchor)
        return NULL;
    size_t start = event->start_mark.index + builder->aliased;
    bool read = node->kind ? read_children(builder, node, depth) : read_scalar(builder, node);
    if (!read)
        return NULL;
    size_t size = event->end_mark.index + builder->aliased - start;
    /* An anchor counts only once its node is whole, so no node contains itself. */
    return !anchor || remember(builder, (struct anchor){.name = anchor, .node = node, .size = size})
               ? node
               : NULL;
}

static struct node *read_stream(struct builder *builder)
{
    struct node *root = NULL;
    while (advance(builder)) {
        if (builder->event.type == YAML_STREAM_END_EVENT)
            return root ? root : document_from_json(builder->arena, NULL, builder->error);
        if (builder->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        struct node *node = advance(builder) ? read_node(builder, 0) : NULL;
        if (!node)
            return NULL;
        if (node->kind != NODE_NULL && root) {
            error_set(builder->error, ERROR_INPUT, "%s:%u: a second document; remove the '---'",
                      builder->file, node->line);
            return NULL;
        }
        if (node->kind != NODE_NULL)
            root = node;
    }
    return NULL;
}

/* libyaml compares each %TAG directive with all before it, and copies it for each use. */
static bool check_directives(const char *file, const char *text, size_t size, struct error *error)
{
    const char *end = text + size;
    for (size_t total = 0; total <= TAG_DIRECTIVES_LIMIT;) {
        const char *start = memmem(text, (size_t)(end - text), "%TAG", strlen("%TAG"));
        if (!start)
            return true;
        text = start + strlen("%TAG");
        if (text == end || (*text != ' ' && *text != '\t'))
            continue;
        while (text < end && *text != '\n')
            text++;
        total += (size_t)(text - start);
    }
    return fail_input(error, "%s has over %d bytes of %%TAG directives; Cairn needs none", file,
                      TAG_DIRECTIVES_LIMIT);
}

struct node *document_parse(struct arena *arena, const char *file, const char *text, size_t size,
                            struct error *error)
{
    if (!check_directives(file, text, size, error))
        return NULL;
    size_t alias_limit = MAX(DOCUMENT_ALIAS_ALLOWANCE, DOCUMENT_ALIAS_FACTOR * size);
    struct builder builder = {
        .arena = arena, .error = error, .alias_limit = MIN(alias_limit, DOCUMENT_SIZE_LIMIT)};
    builder.file = arena_copy_text(arena, file);
    if (!builder.file || !yaml_parser_initialize(&builder.parser))
        return allocated(NULL, error);
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)text, size);
    struct node *root = read_stream(&builder);
    yaml_event_delete(&builder.event);
    yaml_parser_delete(&builder.parser);
    return root;
}

struct node *document_read(struct arena *arena, const char *path, struct error *error)
{
    size_t size;
    char *text = text_file_read(path, DOCUMENT_SIZE_LIMIT, &size, error);
    struct node *root = text ? document_parse(arena, path, text, size, error) : NULL;
    free(text);
    return root;
}
