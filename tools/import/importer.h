/* The state of one import, and what the code for each of NFD's sections needs: to take settings, to
 * write Cairn's keys, and to note what does not carry over.
 *
 * A setting that no call here has taken gets a note at the end, so none is lost in silence. The
 * calls that return nothing remember a lack of memory, which importer_finish reports. */
#pragma once

#include "common/json.h"
#include "tools/import/info.h"
#include "tools/import/interfaces.h"

enum note_kind {
    NOTE_OMITTED,   /* Cairn's configuration has nothing for it */
    NOTE_CHANGED,   /* it has the nearest thing */
    NOTE_MORE_OPEN, /* Cairn allows something that NFD did not */
};

struct importer {
    const struct info_node *root;
    const struct host_interfaces *interfaces;
    struct arena *arena;
    struct error *error;
    json_t *config;

    uint8_t *taken; /* by a node's number: which parts of it have been dealt with */
    struct note *notes;
    size_t note_count, note_room;
    bool out_of_memory;
};

/* Destroy it even if this fails. */
bool importer_init(struct importer *importer, const struct info_node *root,
                   const struct host_interfaces *interfaces, struct arena *arena,
                   struct error *error);
void importer_destroy(struct importer *importer);

/* Notes what was never taken. Returns all the notes as nfd.h describes them, or NULL. */
json_t *importer_finish(struct importer *importer);

/* These take a section's setting with this key, or return NULL; `section` may be NULL too. Of a
 * repeated key NFD obeys the last in some sections and the first in others. The rest get notes. */
const struct info_node *take_last(struct importer *importer, const struct info_node *section,
                                  const char *key);
const struct info_node *take_first(struct importer *importer, const struct info_node *section,
                                   const char *key);

/* Takes a setting, but neither its value nor its children. */
void take_key(struct importer *importer, const struct info_node *node);

/* Takes a setting and its value. For NULL it returns `fallback`. */
const char *take_text(struct importer *importer, const struct info_node *node,
                      const char *fallback);

/* As take_text, but these fail on a value of the wrong form. For NULL they leave *value alone. */
bool take_yes_no(struct importer *importer, const struct info_node *node, bool *value);
bool take_number(struct importer *importer, const struct info_node *node, uint64_t least,
                 uint64_t most, uint64_t *value);

/* Fails if `word`, the setting's key or value, is not in a list that ends with NULL. */
bool check_word(struct importer *importer, const struct info_node *node, const char *word,
                const char *what, const char *const *words);

/* These fail if a section, which may be NULL, has a key that is not listed, or any key twice. */
bool check_keys(struct importer *importer, const struct info_node *section,
                const char *const *keys);
bool check_no_repeats(struct importer *importer, const struct info_node *section);

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Puts a setting's file, line and keys in front of the importer's error. Always returns false. */
bool blame_setting(struct importer *importer, const struct info_node *node);

#define refuse_setting(importer, node, ...) \
    (error_set((importer)->error, ERROR_INPUT, __VA_ARGS__), blame_setting(importer, node), false)

/* Adds a note about a setting, or for the root about the whole file. A NOTE_OMITTED also takes the
 * setting with all that is in it, as take_whole does. */
void add_note(struct importer *importer, const struct info_node *node, enum note_kind kind,
              const char *format, ...) PRINTF_LIKE(4);
void take_whole(struct importer *importer, const struct info_node *node);

/* These set a key of Cairn's configuration, or add to a list there, and take ownership of the
 * value, which may be NULL. `section` is NULL for the top level. */
void put_key(struct importer *importer, const char *section, const char *key, json_t *value);
void put_item(struct importer *importer, const char *section, const char *key, json_t *item);

/* Returns how many items put_item has added to a list. */
size_t count_items(const struct importer *importer, const char *section, const char *key);
