#include "tools/import/validator.h"

#include <dirent.h>
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "common/utf8.h"
#include "dataplane/trust/key_file.h"

static bool is_key(const struct info_node *node, const char *key)
{
    return node && strcasecmp(node->key, key) == 0;
}

/* An anchor has its type first, and then the setting that the type needs. */
static bool has_type(const struct info_node *anchor, const char *type)
{
    return is_key(anchor, "trust-anchor") && is_key(anchor->first, "type") &&
           strcasecmp(anchor->first->value, type) == 0;
}

static bool check_anchor(struct importer *importer, const struct info_node *anchor)
{
    static const struct {
        const char *type, *needs;
    } types[] = {{"file", "file-name"}, {"dir", "dir"}, {"base64", "base64-string"}};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (has_type(anchor, types[i].type))
            return is_key(anchor->first->next, types[i].needs) ||
                   refuse_setting(importer, anchor, "%s must follow its type", types[i].needs);
    return has_type(anchor, "any") ||
           refuse_setting(importer, anchor, "it must start with type file, dir, base64 or any");
}

/* An anchor of the type `any` turns all checks off, whatever else the validator has. */
static bool take_if_open(struct importer *importer, const struct info_node *section, bool *open)
{
    *open = false;
    INFO_EACH (node, section) {
        if (is_key(node, "rule"))
            continue;
        if (!is_key(node, "trust-anchor"))
            return refuse_setting(importer, node, "a validator has only rule and trust-anchor");
        if (!check_anchor(importer, node))
            return false;
        *open |= has_type(node, "any");
    }
    if (!*open)
        return true;
    INFO_EACH (node, section) {
        if (has_type(node, "any")) {
            take_key(importer, node);
            take_text(importer, node->first, NULL);
        } else {
            add_note(importer, node, NOTE_OMITTED, "it has no effect beside an anchor of type any");
        }
    }
    return true;
}

bool validator_take_local(struct importer *importer, const struct info_node *section,
                          bool *accepts_all)
{
    if (!take_if_open(importer, section, accepts_all))
        return false;
    if (!*accepts_all)
        take_whole(importer, section); /* the caller's note is about all of it */
    return true;
}

/* Fails with the reason why a path cannot be an anchor. */
static bool check_certificate(const char *path, struct error *error)
{
    struct stat status;
    if (text_utf8_prefix(path, strlen(path)) < strlen(path))
        return fail_input(error, "the path %.200s is not UTF-8", path);
    if (stat(path, &status) != 0)
        return fail_input(error, "cannot read %.200s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return fail_input(error, "%.200s is not a plain file", path);
    struct certificate *certificate = key_file_read_certificate(path, error);
    bool readable = certificate;
    certificate_free(certificate);
    return readable;
}

static void put_anchor(struct importer *importer, const struct info_node *place, const char *path,
                       const char *key)
{
    struct error refusal;
    if (count_items(importer, "registration", key) == IMPORTED_ANCHOR_LIMIT)
        add_note(importer, place, NOTE_OMITTED, "%.200s is one more than the limit of %d anchors",
                 path, IMPORTED_ANCHOR_LIMIT);
    else if (!check_certificate(path, &refusal))
        add_note(importer, place, NOTE_OMITTED, "%s", refusal.text);
    else
        put_item(importer, "registration", key,
                 json_pack("{ss ss}", "prefix", "/", "anchor", path));
}

static int is_visible(const struct dirent *entry)
{
    return *entry->d_name != '.';
}

static void put_folder(struct importer *importer, const struct info_node *place, const char *folder,
                       const char *key)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, is_visible, alphasort);
    if (count < 0) {
        add_note(importer, place, NOTE_OMITTED, "cannot read %.200s: %s", folder, strerror(errno));
        return;
    }
    bool fits = count <= IMPORTED_ANCHOR_LIMIT;
    if (fits)
        add_note(importer, place, NOTE_CHANGED,
                 "each certificate that the folder has now gets a row; add rows for later ones");
    else
        add_note(importer, place, NOTE_OMITTED, "%.200s has more than %d files", folder,
                 IMPORTED_ANCHOR_LIMIT);
    for (int i = 0; i < count; i++) {
        char path[2 * PATH_MAX + NAME_MAX + 2];
        snprintf(path, sizeof path, "%s/%s", folder, entries[i]->d_name);
        if (fits)
            put_anchor(importer, place, path, key);
        free(entries[i]);
    }
    free(entries);
}

/* Cairn's file may be put in another folder, so its paths are absolute. NFD's start from the folder
 * of the main file, even in an included one. */
static void resolve(const struct importer *importer, const char *text, char path[2 * PATH_MAX])
{
    char file[PATH_MAX], folder[PATH_MAX];
    snprintf(file, sizeof file, "%s", importer->root->file);
    if (*text != '/' && realpath(dirname(file), folder))
        snprintf(path, 2 * PATH_MAX, "%s/%s", folder, text);
    else
        snprintf(path, 2 * PATH_MAX, "%s", text);
}

static void import_anchor(struct importer *importer, const struct info_node *anchor,
                          const char *key)
{
    if (has_type(anchor, "base64")) {
        add_note(
            importer, anchor, NOTE_OMITTED,
            "save the text in a file, and add `{prefix: /, anchor: FILE}` to `registration.%s`",
            key);
        return;
    }
    const struct info_node *place = anchor->first->next;
    char path[2 * PATH_MAX];
    take_key(importer, anchor);
    take_text(importer, anchor->first, NULL);
    resolve(importer, take_text(importer, place, NULL), path);
    if (has_type(anchor, "dir"))
        put_folder(importer, place, path, key);
    else
        put_anchor(importer, place, path, key);
    if (!is_key(place->next, "refresh"))
        return;
    take_whole(importer, place->next);
    add_note(importer, place->next, NOTE_MORE_OPEN,
             "Cairn does not watch the file, so it trusts a replaced anchor until it reads its "
             "configuration again");
}

static bool has_rule_for(const struct info_node *section, const char *packet)
{
    INFO_EACH (rule, section)
        INFO_EACH (node, rule)
            if (is_key(rule, "rule") && is_key(node, "for") && !strcasecmp(node->value, packet))
                return true;
    return false;
}

bool validator_import(struct importer *importer, const struct info_node *section,
                      const char *packet, const char *key)
{
    bool open;
    if (!take_if_open(importer, section, &open))
        return false;
    if (open) {
        put_item(importer, "registration", key, json_pack("{ss}", "prefix", "/"));
        return true;
    }
    if (!has_rule_for(section, packet)) {
        add_note(importer, section, NOTE_OMITTED,
                 "without a rule for %s NFD accepts nothing, so it gives no row", packet);
        return true;
    }
    INFO_EACH (node, section)
        if (is_key(node, "trust-anchor"))
            import_anchor(importer, node, key);
    bool accepts_some = count_items(importer, "registration", key);
    INFO_EACH (node, section) {
        if (!is_key(node, "rule"))
            continue;
        take_whole(importer, node);
        add_note(importer, node, accepts_some ? NOTE_MORE_OPEN : NOTE_OMITTED,
                 "Cairn does not read rules; it accepts any hierarchical chain of certificates to "
                 "an anchor in `registration.%s`, under that row's `prefix`",
                 key);
    }
    return true;
}
