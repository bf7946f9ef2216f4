#include "dataplane/mobility/key_files.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "ndn/name_uri.h"

/* A URI escapes every slash within a component, so no id leads out of the folder. */
EVP_PKEY *key_file_find(const char *folder, struct name id, struct error *error)
{
    char uri[NAME_URI_ROOM], path[PATH_MAX];
    struct stat status;
    *error->text = '\0';
    if (snprintf(path, sizeof path, "%s%s.pem", folder, name_to_uri(id, uri)) >= (int)sizeof path)
        return NULL;
    if (stat(path, &status) != 0 ? errno == ENOENT || errno == ENAMETOOLONG
                                 : !S_ISREG(status.st_mode))
        return NULL;
    return key_file_read_public(path, error);
}
