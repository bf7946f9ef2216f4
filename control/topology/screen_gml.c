/* GML is a list of keys, each with a number, a quoted text or a list in brackets. */
#include <ctype.h>
#include <stdlib.h>

#include "control/topology/screen.h"

enum gml_list { LIST_FILE, LIST_GRAPH, LIST_NODE, LIST_EDGE, LIST_UNREAD };

struct screen {
    char *at;
    size_t graphs, nodes, edges;
    struct dictionary keys; /* those that are read */
    struct error *error;
};

static void skip_blanks(struct screen *screen)
{
    for (screen->at += strspn(screen->at, " \t\n\v\f"); *screen->at == '#';
         screen->at += strspn(screen->at, " \t\n\v\f"))
        screen_blank(screen->at, strchrnul(screen->at, '\n'));
}

static bool skip_scalar(struct screen *screen)
{
    char *end = screen->at;
    if (*screen->at == '"') {
        end = strchr(screen->at + 1, '"');
        if (!end)
            return fail_input(screen->error, "a quote is not closed");
        end++;
    } else {
        (void)strtod(screen->at, &end);
    }
    if (end == screen->at)
        return fail_input(screen->error, "expected a number, a quoted text or '[' after a key");
    screen->at = end;
    return true;
}

static enum gml_list list_of(struct screen *screen, enum gml_list outer, const char *key)
{
    if (outer == LIST_FILE && strcmp(key, "graph") == 0)
        return screen->graphs++ ? LIST_UNREAD : LIST_GRAPH;
    if (outer == LIST_GRAPH && strcmp(key, "node") == 0) {
        screen->nodes++;
        return LIST_NODE;
    }
    if (outer == LIST_GRAPH && strcmp(key, "edge") == 0) {
        screen->edges++;
        return LIST_EDGE;
    }
    return LIST_UNREAD;
}

static bool is_read(enum gml_list list, const char *key)
{
    if (list == LIST_EDGE)
        return strcmp(key, "source") == 0 || strcmp(key, "target") == 0 || screen_is_link_key(key);
    return list == LIST_NODE && screen_is_node_key(key);
}

static bool keep_value(struct screen *screen, const char *key, const char *value)
{
    if (dictionary_add(&screen->keys, key) == DICTIONARY_ABSENT)
        return fail_memory(screen->error);
    return screen_check(screen->keys.count, SCREEN_KEY_LIMIT, "spellings of keys", screen->error) &&
           screen_check((size_t)(screen->at - value), SCREEN_VALUE_LIMIT, "bytes in a value",
                        screen->error);
}

static bool read_list(struct screen *screen, enum gml_list list, size_t depth);

static bool read_pair(struct screen *screen, enum gml_list list, size_t depth)
{
    char *start = screen->at, key[32] = "";
    if (!isalpha((unsigned char)*start) && *start != '_')
        return fail_input(screen->error, "expected a key, such as 'node' or 'id'");
    while (isalnum((unsigned char)*screen->at) || *screen->at == '_')
        screen->at++;
    memcpy(key, start, MIN((size_t)(screen->at - start), sizeof key - 1));
    skip_blanks(screen);
    const char *value = screen->at;
    enum gml_list inner = list_of(screen, list, key);
    if (!screen_check(screen->nodes, TOPOLOGY_NODE_LIMIT, "nodes", screen->error) ||
        !screen_check(screen->edges, TOPOLOGY_LINK_LIMIT, "links", screen->error))
        return false;
    if (*value == '[' ? !read_list(screen, inner, depth + 1) : !skip_scalar(screen))
        return false;
    if (inner != LIST_UNREAD)
        return *value == '[' || fail_input(screen->error, "'%s' must be a list in brackets", key);
    if (*value != '[' && is_read(list, key))
        return keep_value(screen, key, value);
    if (list != LIST_UNREAD)
        screen_blank(start, screen->at);
    return true;
}

/* From its '[' to after its ']'; the file's own list has neither. */
static bool read_list(struct screen *screen, enum gml_list list, size_t depth)
{
    char *start = screen->at, end = list == LIST_FILE ? '\0' : ']';
    if (!screen_check(depth, SCREEN_DEPTH_LIMIT, "lists within one another", screen->error))
        return false;
    screen->at += list != LIST_FILE;
    for (skip_blanks(screen); *screen->at != end; skip_blanks(screen)) {
        if (!*screen->at) {
            screen->at = start;
            return fail_input(screen->error, "a '[' is not closed");
        }
        if (!read_pair(screen, list, depth))
            return false;
    }
    screen->at += list != LIST_FILE;
    return true;
}

bool gml_screen(struct draft *draft, char *text, struct error *error)
{
    struct screen screen = {.at = text, .error = error};
    bool passed = read_list(&screen, LIST_FILE, 0);
    if (!passed)
        draft->line = screen_line_at(text, screen.at);
    dictionary_free(&screen.keys);
    return passed;
}
