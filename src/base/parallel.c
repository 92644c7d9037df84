#include "base/parallel.h"

#include <sched.h>
#include <signal.h>

#include "base/common.h"

enum { MOST_THREADS = 16, STACK_BYTES = 4 << 20 };

uint32_t platter_parallel_cores(void)
{
    cpu_set_t allowed;
    const int count = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    return (uint32_t)MAX(1, MIN(count, MOST_THREADS));
}

bool platter_parallel_start(pthread_t *thread, void *(*run)(void *), void *context)
{
    sigset_t all, old;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES); /* musl's default is small */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &old);
    const int result = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    pthread_attr_destroy(&attributes);
    return result == 0;
}

void platter_parallel(void *(*work)(void *), void *context)
{
    pthread_t threads[MOST_THREADS];
    size_t count = 0;
    for (const uint32_t cores = platter_parallel_cores();
         count + 1 < cores && platter_parallel_start(&threads[count], work, context);)
        count++;
    work(context);
    while (count > 0)
        pthread_join(threads[--count], NULL);
}
