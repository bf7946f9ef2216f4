/* Precompiled for the files that include DPDK, whose headers bring this one in: parsing it takes
 * most of the time that such a file takes to compile. No source may rely on it. */
#ifdef __x86_64__
#include <x86intrin.h>
#endif
