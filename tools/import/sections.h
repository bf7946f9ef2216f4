/* NFD's top-level sections. Each call imports from the root, follows NFD's defaults if its sections
 * are absent, and fails with the importer's error where NFD would refuse the file. */
#pragma once

#include "tools/import/importer.h"

bool import_tables(struct importer *importer);
bool import_face_system(struct importer *importer);

/* `authorizations` and `rib`. */
bool import_access(struct importer *importer);
