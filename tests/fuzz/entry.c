/* libFuzzer's entry point. TARGET names one of the functions in targets.h. */
#include "targets.h"

#ifndef TARGET
#define TARGET fuzz_table
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    pool_begin();
    TARGET(data, size);
    pool_end();
    return 0;
}
