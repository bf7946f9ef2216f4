/* Only finds where XML's tags start and end. Whether they are well formed is for igraph to say. */
#include <stdio.h>
#include <stdlib.h>

#include "control/topology/screen.h"

#define BLANKS " \t\n"
enum {
    PIECE_LIMIT = 65536,  /* bytes in a tag, or in the text between two */
    ATTRIBUTE_LIMIT = 64, /* of a tag */
    NAME_LIMIT = 1024, /* different attributes, namespaces and entities: libxml2 slows with many */
    DEFAULT_LIMIT = 256, /* bytes in a key's default, which each node or link gets a copy of */
};

struct tag {
    enum { TAG_NONE, TAG_OPEN, TAG_EMPTY, TAG_CLOSE, TAG_COMMENT, TAG_OTHER } kind;
    char *start, *end;
};

struct screen {
    char *at;
    size_t keys, edges;
    struct dictionary names;    /* see NAME_LIMIT */
    struct dictionary key_ids;  /* of the keys that are read */
    struct dictionary declared; /* the ids of nodes */
    struct dictionary named;    /* those, and the ends of edges */
    char **first_use;           /* by number in `named` */
    char value[PIECE_LIMIT];    /* of the attribute last found */
    struct error *error;
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static struct tag tag_until(char *start, int kind, const char *ending)
{
    char *end = strstr(start + 2, ending);
    if (!end)
        return (struct tag){.kind = TAG_NONE, .start = start, .end = start + strlen(start)};
    return (struct tag){.kind = kind, .start = start, .end = end + strlen(ending)};
}

/* At the end of the text, or where a tag has no end, it is of no kind and ends with the text. */
static struct tag next_tag(char *text)
{
    char *start = strchrnul(text, '<'), *end = start;
    if (starts_with(start, "<!--"))
        return tag_until(start, TAG_COMMENT, "-->");
    if (starts_with(start, "<![CDATA["))
        return tag_until(start, TAG_OTHER, "]]>");
    if (starts_with(start, "<?")) /* of these instructions, only XML's declaration is read */
        return tag_until(start, starts_with(start, "<?xml ") ? TAG_OTHER : TAG_COMMENT, "?>");
    for (char quote = 0; *end && (quote || *end != '>'); end++) {
        if (*end == quote)
            quote = 0;
        else if (!quote && (*end == '"' || *end == '\''))
            quote = *end;
    }
    if (!*end)
        return (struct tag){.kind = TAG_NONE, .start = start, .end = end};
    struct tag tag = {
        .kind = end[-1] == '/' ? TAG_EMPTY : TAG_OPEN, .start = start, .end = end + 1};
    if (start[1] == '/' || start[1] == '!')
        tag.kind = start[1] == '/' ? TAG_CLOSE : TAG_OTHER;
    return tag;
}

/* Whether the name at `at` is this one, with or without a namespace's prefix. */
static bool is_name(const char *at, const char *name)
{
    size_t size = strcspn(at, BLANKS "=/>");
    const char *colon = memchr(at, ':', size), *local = colon ? colon + 1 : at;
    return (size_t)(at + size - local) == strlen(name) && starts_with(local, name);
}

/* Moves *at from before an attribute to after it. Returns its name, or NULL after the last. */
static const char *next_attribute(struct screen *screen, struct tag tag, const char **at)
{
    const char *name = *at + strspn(*at, BLANKS), *quote = name + strcspn(name, "\"'>");
    if (quote >= tag.end - 1)
        return NULL;
    const char *end = memchr(quote + 1, *quote, (size_t)(tag.end - quote - 1));
    if (!end)
        return NULL;
    *(char *)mempcpy(screen->value, quote + 1, (size_t)(end - quote - 1)) = '\0';
    *at = end + 1;
    return name;
}

static const char *after_name(struct tag tag)
{
    return tag.start + strcspn(tag.start, BLANKS ">");
}

/* Its value until the next call, or NULL. */
static const char *attribute(struct screen *screen, struct tag tag, const char *wanted)
{
    for (const char *at = after_name(tag), *name; (name = next_attribute(screen, tag, &at));)
        if (is_name(name, wanted))
            return screen->value;
    return NULL;
}

static bool add(struct screen *screen, struct dictionary *dictionary, const char *text)
{
    return dictionary_add(dictionary, text) != DICTIONARY_ABSENT || fail_memory(screen->error);
}

/* The name may be the screen's `value`, which this overwrites. */
static bool add_name(struct screen *screen, const char *name, size_t size)
{
    size = MIN(size, sizeof screen->value - 1);
    memmove(screen->value, name, size);
    screen->value[size] = '\0';
    return add(screen, &screen->names, screen->value) &&
           screen_check(screen->names.count, NAME_LIMIT, "names of attributes and entities",
                        screen->error);
}

static bool check_attributes(struct screen *screen, struct tag tag)
{
    size_t count = 0;
    for (const char *at = after_name(tag), *name; (name = next_attribute(screen, tag, &at));) {
        if (starts_with(name, "xmlns") && !add_name(screen, screen->value, strlen(screen->value)))
            return false;
        if (!add_name(screen, name, strcspn(name, BLANKS "=\"'")))
            return false;
        count++;
    }
    return screen_check(count, ATTRIBUTE_LIMIT, "attributes in a tag", screen->error);
}

/* The end of the element that a tag opens; NULL, with an error, where it has none. */
static char *element_end(struct screen *screen, struct tag tag)
{
    for (size_t depth = tag.kind == TAG_OPEN; depth;) {
        tag = next_tag(tag.end);
        if (tag.kind == TAG_NONE) {
            error_set(screen->error, ERROR_INPUT, "an element is not closed");
            return NULL;
        }
        depth += tag.kind == TAG_OPEN;
        depth -= tag.kind == TAG_CLOSE;
    }
    return tag.end;
}

/* These two move the tag's end past the element. */
static bool drop_element(struct screen *screen, struct tag *tag)
{
    tag->end = element_end(screen, *tag);
    tag->kind = TAG_EMPTY;
    if (tag->end)
        screen_blank(tag->start, tag->end);
    return tag->end;
}

static bool keep_value(struct screen *screen, struct tag *tag, size_t limit, const char *what)
{
    tag->end = element_end(screen, *tag);
    tag->kind = TAG_EMPTY;
    return tag->end && screen_check((size_t)(tag->end - tag->start), limit, what, screen->error);
}

static bool read_key(struct screen *screen, struct tag *tag)
{
    const char *name = attribute(screen, *tag, "attr.name");
    if (!name)
        name = attribute(screen, *tag, "id");
    /* igraph drops the nodes' real ids where a key is called "id". */
    if (!name || strcmp(name, "id") == 0 || !(screen_is_node_key(name) || screen_is_link_key(name)))
        return drop_element(screen, tag);
    const char *id = attribute(screen, *tag, "id");
    return (!id || add(screen, &screen->key_ids, id)) &&
           screen_check(++screen->keys, SCREEN_KEY_LIMIT, "keys that Cairn reads", screen->error);
}

static bool read_data(struct screen *screen, struct tag *tag)
{
    const char *key = attribute(screen, *tag, "key");
    if (!key || dictionary_find(&screen->key_ids, key) == DICTIONARY_ABSENT)
        return drop_element(screen, tag);
    return keep_value(screen, tag, SCREEN_VALUE_LIMIT, "bytes in a value");
}

static bool name_node(struct screen *screen, struct tag tag, const char *key)
{
    const char *id = attribute(screen, tag, key);
    uint32_t known = screen->named.count;
    if (!id)
        return true;
    screen->first_use[known] = tag.start;
    return add(screen, &screen->named, id) &&
           screen_check(screen->named.count, TOPOLOGY_NODE_LIMIT, "nodes", screen->error);
}

static bool read_element(struct screen *screen, struct tag *tag, size_t depth)
{
    const char *name = tag->start + 1;
    if (!check_attributes(screen, *tag))
        return false;
    if (is_name(name, "key"))
        return read_key(screen, tag);
    if (is_name(name, "default"))
        return keep_value(screen, tag, DEFAULT_LIMIT, "bytes in a key's default");
    if (is_name(name, "data"))
        return read_data(screen, tag);
    if (is_name(name, "node")) {
        const char *id = attribute(screen, *tag, "id");
        return !id || (add(screen, &screen->declared, id) && name_node(screen, *tag, "id"));
    }
    if (is_name(name, "edge"))
        return screen_check(++screen->edges, TOPOLOGY_LINK_LIMIT, "links", screen->error) &&
               name_node(screen, *tag, "source") && name_node(screen, *tag, "target");
    return !depth || is_name(name, "graph") || drop_element(screen, tag);
}

/* Prefers an id without an entity, which is less likely to be another's in a different spelling. */
static void find_undeclared(const struct screen *screen, const char *text, struct graphml_ids *ids)
{
    uint32_t found = DICTIONARY_ABSENT;
    for (uint32_t i = 0; i < screen->named.count; i++) {
        if (dictionary_find(&screen->declared, screen->named.texts[i]) != DICTIONARY_ABSENT)
            continue;
        found = i;
        if (!strchr(screen->named.texts[i], '&'))
            break;
    }
    *ids = (struct graphml_ids){.declared = screen->declared.count};
    if (found == DICTIONARY_ABSENT)
        return;
    snprintf(ids->undeclared, sizeof ids->undeclared, "%s", screen->named.texts[found]);
    ids->line = screen_line_at(text, screen->first_use[found]);
}

static bool check_entities(struct screen *screen, char *text)
{
    for (screen->at = strchr(text, '&'); screen->at; screen->at = strchr(screen->at + 1, '&')) {
        const char *name = screen->at + 1;
        size_t size = strcspn(name, BLANKS "#&;<");
        if (name[size] == ';' && !add_name(screen, name, size))
            return false;
    }
    return true;
}

static bool read_tag(struct screen *screen, struct tag *tag, size_t depth)
{
    size_t size = (size_t)(tag->end - tag->start);
    if (tag->kind == TAG_COMMENT) {
        screen_blank(tag->start, tag->end);
        return true;
    }
    if (!screen_check(size, PIECE_LIMIT, "bytes in a tag", screen->error))
        return false;
    if (starts_with(tag->start, "<!DOCTYPE") && memchr(tag->start, '[', size))
        return fail_input(
            screen->error,
            "entities and other declarations in a DOCTYPE are not read; write them out");
    return (tag->kind != TAG_OPEN && tag->kind != TAG_EMPTY) || read_element(screen, tag, depth);
}

static bool read_tags(struct screen *screen)
{
    for (size_t depth = 0;;) {
        struct tag tag = next_tag(screen->at);
        if (!screen_check((size_t)(tag.start - screen->at), PIECE_LIMIT, "bytes between two tags",
                          screen->error))
            return false;
        screen->at = tag.start;
        if (!read_tag(screen, &tag, depth))
            return false;
        if (tag.kind == TAG_NONE)
            return true;
        depth += tag.kind == TAG_OPEN;
        depth -= tag.kind == TAG_CLOSE && depth;
        if (!screen_check(depth, SCREEN_DEPTH_LIMIT, "elements within one another", screen->error))
            return false;
        screen->at = tag.end;
    }
}

bool graphml_screen(struct draft *draft, char *text, struct graphml_ids *ids, struct error *error)
{
    struct screen screen = {
        .at = text, .first_use = calloc(TOPOLOGY_NODE_LIMIT + 1, sizeof(char *)), .error = error};
    if (!screen.first_use)
        return fail_memory(error);
    bool passed = read_tags(&screen) && check_entities(&screen, text);
    if (passed)
        find_undeclared(&screen, text, ids);
    else
        draft->line = screen_line_at(text, screen.at);
    dictionary_free(&screen.names);
    dictionary_free(&screen.key_ids);
    dictionary_free(&screen.declared);
    dictionary_free(&screen.named);
    free(screen.first_use);
    return passed;
}
