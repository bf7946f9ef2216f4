/* The file that carries the pins of `cairn cache pin` over a restart. docs/reference/formats.md
 * gives the layout. */
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/json.h"
#include "common/os/new_file.h"
#include "dataplane/router/cache/internal.h"

#define FORMAT "cairn pins"
enum { PINS_VERSION = 1 };

struct pin_file {
    const struct node *origin;
    const char *format;
    uint64_t version;
    struct list pins;
};

static const struct field pin_fields[] = {
    NAME_FIELD("prefix", struct cache_rule, prefix, "what is pinned", .required = true),
    {"quota", FIELD_SIZE, offsetof(struct cache_rule, quota), .help = "bytes; 0 for none"},
    {0},
};

static const struct field file_fields[] = {
    ORIGIN_FIELD(struct pin_file),
    {"format", FIELD_TEXT, offsetof(struct pin_file, format), FORMAT, .required = true},
    {"version", FIELD_COUNT, offsetof(struct pin_file, version), "of the format", .required = true,
     .least = PINS_VERSION, .most = PINS_VERSION},
    {"pins", FIELD_LIST, offsetof(struct pin_file, pins), "one for each prefix",
     .most = CACHE_RULE_LIMIT, LIST_OF_SECTIONS(struct cache_rule, pin_fields)},
    {0},
};

static void path_beside_disk(const struct config *config, char path[PATH_MAX])
{
    const char *disk = config->cache.disk.path;
    struct stat status;
    bool is_file = disk && stat(disk, &status) == 0 && S_ISREG(status.st_mode);
    if (!is_file || snprintf(path, PATH_MAX, "%s.pins.json", disk) >= PATH_MAX)
        *path = '\0';
}

/* Without a state folder, the pins stay with the disk that holds their Data. */
void pin_file_path(const struct config *config, char path[PATH_MAX])
{
    const char *folder = config->router.state_dir;
    if (!folder)
        path_beside_disk(config, path);
    else if (snprintf(path, PATH_MAX, "%s/pins.json", folder) >= PATH_MAX)
        *path = '\0';
}

void pin_file_find(const struct config *config, char path[PATH_MAX])
{
    pin_file_path(config, path);
    if (access(path, F_OK) != 0 && errno == ENOENT)
        path_beside_disk(config, path);
}

bool pin_file_read(const char *path, struct list *rules, struct arena *arena, struct error *error)
{
    *rules = (struct list){0};
    if (!*path || (access(path, F_OK) != 0 && errno == ENOENT))
        return true;
    struct pin_file file = {0};
    const struct node *root = document_read(arena, path, error);
    if (!root || !schema_bind(file_fields, root, &file, arena, error))
        return false;
    if (strcmp(file.format, FORMAT) != 0)
        return fail_at(file.origin, "format", error, "it is not '" FORMAT "'");
    struct cache_rule *list = file.pins.items;
    for (size_t i = 0; i < file.pins.count; i++)
        list[i].pinned = true;
    *rules = file.pins;
    return true;
}

bool pin_file_write(const char *path, const struct list *rules, struct error *error)
{
    const struct cache_rule *list = rules->items;
    char uri[NAME_URI_ROOM];
    json_t *pins = json_array();
    for (size_t i = 0; i < rules->count; i++)
        pins = json_appended(pins, json_pack("{ss sI}", "prefix", name_to_uri(list[i].prefix, uri),
                                             "quota", (json_int_t)list[i].quota));
    json_t *document =
        json_pack("{ss si so}", "format", FORMAT, "version", PINS_VERSION, "pins", pins);
    struct new_file file;
    bool opened = allocated(document, error) && new_file_open(&file, path, error);
    if (opened)
        json_print(document, file.out);
    json_decref(document);
    return opened && new_file_commit(&file, error);
}
