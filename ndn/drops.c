#include "ndn/drops.h"

#define DROP_ROW(id, name, meaning) [DROP_##id] = {name, meaning},
const struct drop_reason drop_reasons[DROP_COUNT] = {DROP_REASONS(DROP_ROW)};
