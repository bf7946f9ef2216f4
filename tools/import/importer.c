#include "tools/import/importer.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "common/sort.h"
#include "common/text/text.h"
#include "common/text/units.h"

enum { TAKEN_KEY = 1, TAKEN_VALUE = 2, TAKEN_WHOLE = 4 };

struct note {
    const struct info_node *node;
    size_t number;
    enum note_kind kind;
    const char *message;
};

struct setting_path {
    char text[256];
};

bool importer_init(struct importer *importer, const struct info_node *root,
                   const struct host_interfaces *interfaces, struct arena *arena,
                   struct error *error)
{
    *importer = (struct importer){.root = root,
                                  .interfaces = interfaces,
                                  .arena = arena,
                                  .error = error,
                                  .config = json_object()};
    return allocated(importer->config, error) &&
           ARRAY_IN(arena, importer->taken, INFO_SETTING_LIMIT, error);
}

void importer_destroy(struct importer *importer)
{
    json_decref(importer->config);
    free(importer->notes);
}

/* The keys from the top level down, as in face_system.udp.port. */
static struct setting_path path_of(const struct info_node *node)
{
    if (!node->parent)
        return (struct setting_path){""};
    struct setting_path path = path_of(node->parent);
    size_t used = strlen(path.text);
    snprintf(path.text + used, sizeof path.text - used, "%s%.100s", used ? "." : "", node->key);
    return path;
}

bool blame_setting(struct importer *importer, const struct info_node *node)
{
    return fail_within(importer->error, "%s:%u: %s", node->file, node->line, path_of(node).text);
}

void take_key(struct importer *importer, const struct info_node *node)
{
    importer->taken[node->number] |= TAKEN_KEY;
}

void take_whole(struct importer *importer, const struct info_node *node)
{
    importer->taken[node->number] |= TAKEN_WHOLE;
}

void add_note(struct importer *importer, const struct info_node *node, enum note_kind kind,
              const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (kind == NOTE_OMITTED && node->parent)
        take_whole(importer, node);
    const char *message = arena_copy_text(importer->arena, text);
    size_t number = importer->note_count;
    if (!message || !ARRAY_GROW(importer->notes, number, importer->note_room)) {
        importer->out_of_memory = true;
        return;
    }
    importer->notes[importer->note_count++] =
        (struct note){.node = node, .number = number, .kind = kind, .message = message};
}

static const struct info_node *find_first(const struct info_node *section, const char *key)
{
    INFO_EACH (node, section)
        if (strcmp(node->key, key) == 0)
            return node;
    return NULL;
}

static void take_winner(struct importer *importer, const struct info_node *winner)
{
    take_key(importer, winner);
    INFO_EACH (node, winner->parent)
        if (node != winner && strcmp(node->key, winner->key) == 0)
            add_note(importer, node, NOTE_OMITTED, "NFD obeys the one at %s:%u instead",
                     winner->file, winner->line);
}

const struct info_node *take_first(struct importer *importer, const struct info_node *section,
                                   const char *key)
{
    const struct info_node *first = find_first(section, key);
    if (first)
        take_winner(importer, first);
    return first;
}

const struct info_node *take_last(struct importer *importer, const struct info_node *section,
                                  const char *key)
{
    const struct info_node *last = NULL;
    INFO_EACH (node, section)
        if (strcmp(node->key, key) == 0)
            last = node;
    if (last)
        take_winner(importer, last);
    return last;
}

const char *take_text(struct importer *importer, const struct info_node *node, const char *fallback)
{
    if (!node)
        return fallback;
    importer->taken[node->number] |= TAKEN_KEY | TAKEN_VALUE;
    return node->value;
}

bool take_yes_no(struct importer *importer, const struct info_node *node, bool *value)
{
    if (!node)
        return true;
    const char *text = take_text(importer, node, NULL);
    *value = strcmp(text, "yes") == 0;
    return *value || strcmp(text, "no") == 0 ||
           refuse_setting(importer, node, "'%.100s' is neither yes nor no", text);
}

bool take_number(struct importer *importer, const struct info_node *node, uint64_t least,
                 uint64_t most, uint64_t *value)
{
    if (!node)
        return true;
    const char *text = take_text(importer, node, NULL);
    char *end;
    errno = 0;
    *value = strtoull(text, &end, 10);
    if (end != text && !*end && !errno && !strchr(text, '-') && *value >= least && *value <= most)
        return true;
    return refuse_setting(importer, node, "'%.100s' is not a whole number from %s to %s, in digits",
                          text, format_count(least).text, format_count(most).text);
}

bool check_word(struct importer *importer, const struct info_node *node, const char *word,
                const char *what, const char *const *words)
{
    long row = text_choose(word, what, text_array_at, words, importer->error);
    if (row < 0)
        return blame_setting(importer, node);
    return strcmp(word, words[row]) == 0 ||
           refuse_setting(importer, node, "NFD spells this %s '%s'", what, words[row]);
}

bool check_keys(struct importer *importer, const struct info_node *section, const char *const *keys)
{
    INFO_EACH (node, section)
        if (!check_word(importer, node, node->key, "key", keys))
            return false;
    return true;
}

bool check_no_repeats(struct importer *importer, const struct info_node *section)
{
    INFO_EACH (node, section) {
        const struct info_node *first = find_first(section, node->key);
        if (first && first != node)
            return refuse_setting(importer, node, "it is at %s:%u already; join the two sections",
                                  first->file, first->line);
    }
    return true;
}

/* Returns NULL when out of memory. */
static json_t *make_section(struct importer *importer, const char *section)
{
    if (!section)
        return importer->config;
    if (!json_object_get(importer->config, section))
        json_object_set_new(importer->config, section, json_object());
    return json_object_get(importer->config, section);
}

void put_key(struct importer *importer, const char *section, const char *key, json_t *value)
{
    if (json_object_set_new(make_section(importer, section), key, value) != 0)
        importer->out_of_memory = true;
}

void put_item(struct importer *importer, const char *section, const char *key, json_t *item)
{
    json_t *map = make_section(importer, section);
    if (!json_object_get(map, key))
        put_key(importer, section, key, json_array());
    if (json_array_append_new(json_object_get(map, key), item) != 0)
        importer->out_of_memory = true;
}

size_t count_items(const struct importer *importer, const char *section, const char *key)
{
    const json_t *map = section ? json_object_get(importer->config, section) : importer->config;
    return json_array_size(json_object_get(map, key));
}

static void note_untaken(struct importer *importer, const struct info_node *section)
{
    INFO_EACH (node, section) {
        uint8_t taken = importer->taken[node->number];
        if (taken & TAKEN_WHOLE)
            continue;
        if (!taken) {
            add_note(importer, node, NOTE_OMITTED, "NFD 24.07 ignores this setting too");
            continue;
        }
        if (*node->value && !(taken & TAKEN_VALUE))
            add_note(importer, node, NOTE_OMITTED, "NFD 24.07 ignores the value '%.100s' too",
                     node->value);
        note_untaken(importer, node);
    }
}

static int compare_notes(const void *left, const void *right)
{
    const struct note *a = left, *b = right;
    return compare_then(COMPARE(a->node->number, b->node->number), COMPARE(a->number, b->number));
}

/* A path may have any bytes, and a text that was cut to fit may end within a character. */
static json_t *json_escaped(const char *text)
{
    char escaped[4096];
    text_escape(escaped, sizeof escaped, text);
    return json_string(escaped);
}

static json_t *describe_note(const struct note *note)
{
    static const char *const kinds[] = {
        [NOTE_OMITTED] = "omitted", [NOTE_CHANGED] = "changed", [NOTE_MORE_OPEN] = "more_open"};
    const struct info_node *node = note->node;
    return json_pack("{so so so ss so}", "file", json_escaped(node->file), "line",
                     node->parent ? json_integer(node->line) : json_null(), "setting",
                     node->parent ? json_escaped(path_of(node).text) : json_null(), "kind",
                     kinds[note->kind], "message", json_escaped(note->message));
}

json_t *importer_finish(struct importer *importer)
{
    note_untaken(importer, importer->root);
    if (importer->note_count)
        qsort(importer->notes, importer->note_count, sizeof *importer->notes, compare_notes);
    json_t *notes = json_array();
    for (size_t i = 0; i < importer->note_count; i++)
        notes = json_appended(notes, describe_note(&importer->notes[i]));
    return allocated(json_if_whole(notes, !importer->out_of_memory), importer->error);
}
