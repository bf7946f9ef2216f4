#include "common/os/epoch_files.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/os/new_file.h"

struct epoch_path epoch_path(const char *folder, const char *kind, uint64_t epoch)
{
    struct epoch_path path;
    snprintf(path.text, sizeof path.text, "%s/%s-%lu.json", folder, kind, epoch);
    return path;
}

static uint64_t epoch_of(const char *name, const char *kind)
{
    size_t size = strlen(kind);
    char *end;
    if (strncmp(name, kind, size) != 0 || name[size] != '-' || name[size + 1] < '1' ||
        name[size + 1] > '9')
        return 0;
    uint64_t epoch = strtoull(name + size + 1, &end, 10);
    return strcmp(end, ".json") == 0 ? epoch : 0;
}

size_t epoch_files_list(const char *folder, const char *kind, uint64_t epochs[EPOCHS_KEPT])
{
    char pattern[NAME_MAX];
    snprintf(pattern, sizeof pattern, "%s-+([0-9]).json", kind);
    new_file_sweep(folder, pattern);
    size_t count = 0;
    DIR *files = opendir(folder);
    for (const struct dirent *file; files && (file = readdir(files));) {
        uint64_t epoch = epoch_of(file->d_name, kind);
        if (!epoch || (count == EPOCHS_KEPT && epoch < epochs[0]))
            continue;
        if (count == EPOCHS_KEPT)
            memmove(epochs, epochs + 1, --count * sizeof *epochs);
        size_t at = count++;
        for (; at && epochs[at - 1] > epoch; at--)
            epochs[at] = epochs[at - 1];
        epochs[at] = epoch;
    }
    if (files)
        closedir(files);
    return count;
}

void epoch_files_refuse(uint64_t epoch, const uint64_t *kept, size_t count, struct error *error)
{
    if (!count)
        error_set(error, ERROR_INPUT, "there has been no policy yet");
    else if (epoch)
        error_set(error, ERROR_INPUT, "epoch %lu is not kept; these are:", epoch);
    else
        error_set(error, ERROR_INPUT, "there is no such policy; the epochs kept are:");
    for (size_t i = 0; i < count; i++)
        error_append(error, " %lu", kept[i]);
}
