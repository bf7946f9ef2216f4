#include "tools/lab/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/os/new_file.h"
#include "common/random.h"
#include "common/text/text_file.h"

struct path_text files_path(const char *folder, const char *name)
{
    struct path_text path;
    snprintf(path.text, sizeof path.text, "%.*s/%.200s", PATH_MAX, folder, name);
    return path;
}

bool files_make_folder(const char *folder, struct error *error)
{
    return mkdir(folder, 0755) == 0 || errno == EEXIST ||
           fail_input(error, "cannot make %s: %s", folder, strerror(errno));
}

bool files_write_key(const char *folder, struct error *error)
{
    uint64_t words[4];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (!random_from_system(&words[i], error))
            return false;
    struct path_text path = files_path(folder, KEY_FILE);
    int fd = open(path.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 && errno == EEXIST)
        return true;
    bool written = fd >= 0 && dprintf(fd, "%016lx%016lx%016lx%016lx\n", words[0], words[1],
                                      words[2], words[3]) > 0;
    return (fd >= 0 && close(fd) == 0 && written) ||
           fail_system(error, "cannot write %s: %s", path.text, strerror(errno));
}

bool files_link(const char *path, const char *folder, const char *name, struct error *error)
{
    struct path_text second = files_path(folder, name);
    unlink(second.text);
    return link(path, second.text) == 0 ||
           fail_system(error, "cannot make %s: %s", second.text, strerror(errno));
}

/* YAML of a line for each section or row, whose values are JSON, so that any text stays text. */
static bool write_yaml(json_t *document, const char *folder, struct error *error)
{
    struct new_file file;
    if (!allocated(document, error) || !files_make_folder(folder, error) ||
        !new_file_open(&file, files_path(folder, CONFIG_FILE).text, error)) {
        json_decref(document);
        return false;
    }
    const char *key;
    json_t *value;
    json_object_foreach (document, key, value) {
        fprintf(file.out, "%s:", key);
        for (size_t row = 0; row < MAX(json_array_size(value), 1); row++) {
            fputs(json_array_size(value) ? "\n  - " : " ", file.out);
            json_dumpf(json_array_size(value) ? json_array_get(value, row) : value, file.out,
                       JSON_ENCODE_ANY);
        }
        fputc('\n', file.out);
    }
    json_decref(document);
    return new_file_commit(&file, error);
}

bool files_write_router(const struct design *design, uint32_t node, const char *const *hosts,
                        const char *keys, const char *folder, struct error *error)
{
    return write_yaml(configs_router(design, node, hosts), folder, error) &&
           files_link(files_path(keys, KEY_FILE).text, folder, KEY_FILE, error);
}

static bool copy_map(const char *path, const char *folder, struct error *error)
{
    size_t size;
    struct new_file file;
    char *text = text_file_read(path, TOPOLOGY_FILE_LIMIT, &size, error);
    bool opened = text && new_file_open(&file, files_path(folder, MAP_FILE).text, error);
    if (opened)
        fwrite(text, 1, size, file.out);
    free(text);
    return opened && new_file_commit(&file, error);
}

bool files_write_controller(const struct design *design, const char *const *hosts,
                            const char *folder, struct error *error)
{
    const char *map = design->scenario.topology;
    return write_yaml(configs_controller(design, hosts), folder, error) &&
           (topology_is_generated(map) || copy_map(map, folder, error));
}
