#include "dataplane/host/files.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct host_path {
    char text[PATH_MAX];
};

static struct host_path path_of(const char *root, const char *format, va_list arguments)
{
    struct host_path path;
    int used = snprintf(path.text, sizeof path.text, "%.2048s", root);
    vsnprintf(path.text + used, sizeof path.text - (size_t)used, format, arguments);
    return path;
}

static struct first_line read_line(const char *path)
{
    struct first_line line = {""};
    FILE *file = fopen(path, "re");
    if (!file)
        return line;
    if (fgets(line.text, sizeof line.text, file))
        line.text[strcspn(line.text, "\n")] = '\0';
    fclose(file);
    return line;
}

FILE *host_open(const char *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct host_path path = path_of(root, format, arguments);
    va_end(arguments);
    return fopen(path.text, "re");
}

struct first_line host_read(const char *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct host_path path = path_of(root, format, arguments);
    va_end(arguments);
    return read_line(path.text);
}

uint64_t host_number(const char *root, uint64_t otherwise, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct host_path path = path_of(root, format, arguments);
    va_end(arguments);
    struct first_line line = read_line(path.text);
    return isdigit((unsigned char)*line.text) ? strtoull(line.text, NULL, 0) : otherwise;
}

struct first_line host_link(const char *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct host_path path = path_of(root, format, arguments);
    va_end(arguments);
    struct first_line target = {""};
    if (readlink(path.text, target.text, sizeof target.text - 1) > 0) {
        const char *name = basename(target.text);
        memmove(target.text, name, strlen(name) + 1);
    }
    return target;
}

glob_t host_find(const char *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct host_path pattern = path_of(root, format, arguments);
    va_end(arguments);
    glob_t found = {0};
    glob(pattern.text, 0, NULL, &found);
    return found;
}

size_t host_count(const char *root, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct host_path pattern = path_of(root, format, arguments);
    va_end(arguments);
    glob_t found = host_find("", "%s", pattern.text);
    size_t count = found.gl_pathc;
    globfree(&found);
    return count;
}

bool host_list_has(const char *list, uint64_t number)
{
    for (char *end; *list; list = end + (*end != '\0')) {
        uint64_t first = strtoul(list, &end, 10);
        uint64_t last = *end == '-' ? strtoul(end + 1, &end, 10) : first;
        if (first <= number && number <= last)
            return true;
    }
    return false;
}
