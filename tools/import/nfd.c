#include "tools/import/nfd.h"

#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "tools/import/sections.h"
#include "tools/import/yaml_text.h"

static void import_general(struct importer *importer)
{
    const struct info_node *general = take_last(importer, importer->root, "general");
    for (const char *const *key = WORDS("user", "group"); *key; key++) {
        const struct info_node *node = take_last(importer, general, *key);
        if (node)
            add_note(importer, node, NOTE_MORE_OPEN,
                     "cairnd keeps the rights that it is started with; start it as the %s '%.100s'",
                     *key, take_text(importer, node, NULL));
    }
}

static void import_log(struct importer *importer)
{
    INFO_EACH (node, take_last(importer, importer->root, "log"))
        if (strcmp(take_text(importer, node, NULL), "INFO") != 0)
            add_note(importer, node, NOTE_OMITTED,
                     "Cairn has no log levels; `cairn capture` shows packets");
}

static bool import_forwarder(struct importer *importer)
{
    const struct info_node *forwarder = take_last(importer, importer->root, "forwarder");
    const struct info_node *node = take_last(importer, forwarder, "default_hop_limit");
    uint64_t limit = 0;
    if (!check_keys(importer, forwarder, WORDS("default_hop_limit")) ||
        !take_number(importer, node, 0, UINT8_MAX, &limit))
        return false;
    if (limit)
        add_note(importer, node, NOTE_OMITTED,
                 "Cairn obeys an Interest's HopLimit, but adds none to an Interest without one");
    return true;
}

static bool import_sections(struct importer *importer)
{
    const struct info_node *root = importer->root;
    if (!root->first)
        return fail_input(importer->error,
                          "%s has no settings; NFD's file has sections such as face_system",
                          root->file);
    if (!check_keys(
            importer, root,
            WORDS("general", "log", "forwarder", "tables", "face_system", "authorizations", "rib")))
        return false;
    if (!check_no_repeats(importer, root))
        return false;
    import_general(importer);
    import_log(importer);
    return import_forwarder(importer) && import_face_system(importer) && import_tables(importer) &&
           import_access(importer);
}

static json_t *yaml_of(json_t *config)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    fputs("# Made from NFD's configuration by `cairn import nfd`.\n", out);
    bool written = yaml_text_write(config, out);
    json_t *yaml = fclose(out) == 0 && written ? json_string(text) : NULL;
    free(text);
    return yaml;
}

static json_t *describe(struct importer *importer)
{
    json_t *notes = importer_finish(importer);
    if (!notes)
        return NULL;
    return allocated(json_pack("{sO so so}", "configuration", importer->config, "yaml",
                               yaml_of(importer->config), "notes", notes),
                     importer->error);
}

json_t *import_nfd(const char *path, const struct host_interfaces *interfaces, struct error *error)
{
    struct arena arena = {0};
    struct importer importer = {0};
    json_t *result = NULL;
    const struct info_node *root = info_read(path, &arena, error);
    if (root && importer_init(&importer, root, interfaces, &arena, error) &&
        import_sections(&importer))
        result = describe(&importer);
    importer_destroy(&importer);
    arena_free(&arena);
    return result;
}

void import_log_notes(const json_t *result)
{
    size_t index;
    json_t *note;
    json_array_foreach (json_object_get(result, "notes"), index, note) {
        const char *file = json_text_at(note, "file"), *kind = json_text_at(note, "kind");
        const char *message = json_text_at(note, "message");
        if (strcmp(kind, "more_open") == 0)
            kind = "MORE OPEN THAN NFD";
        if (json_integer_at(note, "line"))
            log_note("%s:%lld: %s: %s: %s", file, json_integer_at(note, "line"),
                     json_text_at(note, "setting"), kind, message);
        else
            log_note("%s: %s: %s", file, kind, message);
    }
}
