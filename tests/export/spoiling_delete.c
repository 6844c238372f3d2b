/* To preload: C++'s sized operator delete spoils the block and never frees it, so any later use of it shows.
 * A count of 1 makes a second release of a shared pointer call through the spoiled table of its functions. */

#include <stddef.h>

void _ZdlPvm(void *block, size_t size) {
    for (size_t i = 0; block && i < size / sizeof(int); i++) ((int *)block)[i] = 1;
}
