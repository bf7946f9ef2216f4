#include "tools/lab/lab.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/json.h"
#include "common/os/folder.h"
#include "common/os/new_file.h"
#include "common/random.h"
#include "common/text/text.h"
#include "control/client/client.h"
#include "tools/lab/network.h"
#include "tools/lab/processes.h"

#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

static bool take_name(struct lab *lab, const char *name, struct error *error)
{
    if (!*name || strlen(name) > LAB_NAME_LIMIT || name[strspn(name, NAME_LETTERS)])
        return fail_input(error, "--name: a lab's name has 1 to %d letters, digits, '_' and '-'",
                          LAB_NAME_LIMIT);
    lab->name = name;
    snprintf(lab->folder, sizeof lab->folder, LAB_ROOT "/%s", name);
    return geteuid() == 0 || fail_system(error, "a lab's network namespaces need root; use sudo");
}

static bool lock(struct lab *lab, struct error *error)
{
    int fd = open(lab->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return fail_system(error, "cannot open %s: %s", lab->folder, strerror(errno));
    lab->lock = fd;
    return flock(fd, LOCK_EX | LOCK_NB) == 0 ||
           fail_system(error, "another command is at work in the lab '%s'", lab->name);
}

static struct lab_text record_path(const struct lab *lab)
{
    struct lab_text path;
    snprintf(path.text, sizeof path.text, "%s/lab.json", lab->folder);
    return path;
}

static void count_parts(struct lab *lab)
{
    lab->router_count = (uint32_t)json_array_size(json_object_get(lab->record, "nodes"));
    lab->link_count = (uint32_t)json_array_size(json_object_get(lab->record, "links"));
}

static bool save(const struct lab *lab, struct error *error)
{
    struct new_file file;
    if (!new_file_open(&file, record_path(lab).text, error))
        return false;
    json_dumpf(lab->record, file.out, JSON_INDENT(1));
    return new_file_commit(&file, error);
}

bool lab_create(struct lab *lab, const char *name, json_t *record, struct error *error)
{
    uint64_t id;
    if (!(lab->record = allocated(record, error)) || !take_name(lab, name, error) ||
        !random_from_system(&id, error))
        return false;
    mkdir(LAB_ROOT, 0755);
    if (mkdir(lab->folder, 0700) != 0)
        return errno == EEXIST
                   ? fail_input(error,
                                "the lab '%s' exists; end it with `cairn lab down "
                                "--name %s`, or choose another --name",
                                name, name)
                   : fail_system(error, "cannot make %s: %s", lab->folder, strerror(errno));
    count_parts(lab);
    json_t *head = json_pack("{ss si so}", "format", LAB_FORMAT, "version", LAB_VERSION, "id",
                             json_sprintf("%06x", (unsigned)(id & 0xffffff)));
    return (json_object_update_new(record, head) == 0 || fail_memory(error)) && lock(lab, error) &&
           save(lab, error);
}

static bool load(struct lab *lab, struct error *error)
{
    const char *id;
    int version;
    lab->record = json_load_file(record_path(lab).text, 0, NULL);
    if (json_unpack(lab->record, "{si ss}", "version", &version, "id", &id) != 0)
        return fail_system(error, "%s is missing or damaged", record_path(lab).text);
    count_parts(lab);
    return version == LAB_VERSION ||
           fail_system(error, "the lab '%s' is of version %d, and this release reads %d", lab->name,
                       version, LAB_VERSION);
}

bool lab_open(struct lab *lab, const char *name, bool to_change, struct error *error)
{
    if (!take_name(lab, name, error))
        return false;
    if (access(lab->folder, F_OK) != 0)
        return fail_system(error, "there is no lab '%s'; `cairn lab up` makes one", name);
    return (!to_change || lock(lab, error)) && load(lab, error);
}

void lab_close(struct lab *lab)
{
    if (lab->lock)
        close(lab->lock);
    json_decref(lab->record);
    *lab = (struct lab){0};
}

void lab_forget(const struct lab *lab, uint32_t process, const char *file)
{
    folder_remove(lab_path(lab, process, file).text);
}

/* Without a record, nothing else was made yet. */
static bool take_down(struct lab *lab, struct error *error)
{
    if (!lock(lab, error) || (access(record_path(lab).text, F_OK) == 0 && !load(lab, error)) ||
        !processes_stop(lab, LAB_WIRES + 1, error) || !network_remove(lab, error))
        return false;
    return folder_remove(lab->folder) ||
           fail_system(error, "cannot remove %s: %s", lab->folder, strerror(errno));
}

bool lab_remove(const char *name, bool *existed, struct error *error)
{
    struct lab lab = {0};
    if (!take_name(&lab, name, error))
        return false;
    *existed = access(lab.folder, F_OK) == 0;
    bool removed = !*existed || take_down(&lab, error);
    lab_close(&lab);
    return removed;
}

static const char *node_at(const void *lab, size_t row)
{
    return json_string_value(
        json_array_get(json_object_get(((const struct lab *)lab)->record, "nodes"), row));
}

const char *lab_node(const struct lab *lab, uint32_t node)
{
    return node_at(lab, node);
}

bool lab_find_node(const struct lab *lab, const char *id, uint32_t *node, struct error *error)
{
    for (*node = 0; *node < lab->router_count; ++*node)
        if (strcmp(lab_node(lab, *node), id) == 0)
            return true;
    long near = text_choose(id, "node", node_at, lab, error);
    return near >= 0 && fail_input(error, "unknown node '%.100s'; did you mean '%s'?", id,
                                   node_at(lab, (size_t)near));
}

json_t *lab_link(const struct lab *lab, uint32_t link, const char *key)
{
    return json_object_get(json_array_get(json_object_get(lab->record, "links"), link), key);
}

uint32_t lab_link_end(const struct lab *lab, uint32_t link, int end)
{
    return (uint32_t)json_integer_value(json_array_get(lab_link(lab, link, "ends"), (size_t)end));
}

struct lab_text lab_namespace(const struct lab *lab, uint32_t node)
{
    struct lab_text name;
    snprintf(name.text, sizeof name.text, "cairn-%s-%.6s-%u", lab->name,
             json_text_at(lab->record, "id"), node);
    return name;
}

struct lab_text lab_path(const struct lab *lab, uint32_t process, const char *file)
{
    struct lab_text path;
    if (process < LAB_ROUTER_LIMIT)
        snprintf(path.text, sizeof path.text, "%s/%u/%s", lab->folder, process, file);
    else
        snprintf(path.text, sizeof path.text, "%s/%s/%s", lab->folder,
                 process == LAB_WIRES ? "wires" : "controller", file);
    return path;
}

struct lab_text lab_socket(const struct lab *lab, uint32_t process)
{
    return lab_path(lab, process, process == LAB_CONTROLLER ? CONTROLLER_SOCKET : ROUTER_SOCKET);
}

json_t *lab_call(const struct lab *lab, uint32_t process, const char *operation, json_t *arguments,
                 struct error *error)
{
    struct client *client = client_connect(lab_socket(lab, process).text, error);
    json_t *result = client ? client_call(client, operation, arguments, error) : NULL;
    client_close(client);
    json_decref(arguments);
    if (!result && process != LAB_CONTROLLER)
        error_wrap(error, "router %s", lab_node(lab, process));
    return result;
}
