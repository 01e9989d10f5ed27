#include "runner/pool.h"

#include <poll.h>
#include <signal.h>

enum { WAIT_MILLISECONDS = 100 };

bool pool_start(Pool *pool, Arena *arena, const Experiment *experiment, size_t capacity)
{
    *pool =
        (Pool){experiment, ARENA_NEW(arena, Seat, capacity), ARENA_NEW(arena, struct pollfd, capacity), 0, capacity, 0};
    return !arena->failed;
}

Seat *pool_spawn(Pool *pool, FbError *error)
{
    Seat *seat = &pool->seats[pool->count];
    *seat = (Seat){.instance = NO_INSTANCE};
    if (!worker_spawn(&seat->worker, pool->experiment, error))
        return NULL;
    pool->count++;
    return seat;
}

void pool_clone(Pool *pool, const Seat *original)
{
    if (pool->count == pool->capacity)
        return;
    Seat *seat = &pool->seats[pool->count];
    *seat = (Seat){.instance = original->instance};
    pool->count += worker_clone(&original->worker, &seat->worker);
}

void pool_remove(Pool *pool, Seat *seat, char *ending, size_t size)
{
    worker_end(&seat->worker, ending, size);
    *seat = pool->seats[--pool->count];
}

void pool_stop(Pool *pool)
{
    char ending[100];
    for (size_t k = 0; k < pool->count; k++)
        kill(pool->seats[k].worker.pid, SIGKILL); /* all at once, before waiting for any */
    while (pool->count > 0)
        pool_remove(pool, pool->seats, ending, sizeof ending);
}

size_t pool_busy(const Pool *pool)
{
    size_t busy = 0;
    for (size_t k = 0; k < pool->count; k++)
        busy += pool->seats[k].activity != IDLE;
    return busy;
}

size_t pool_holders(const Pool *pool, size_t instance, bool idle_only)
{
    size_t holders = 0;
    for (size_t k = 0; k < pool->count; k++)
        holders += pool->seats[k].instance == instance && (!idle_only || pool->seats[k].activity == IDLE);
    return holders;
}

Seat *pool_idle_holder(const Pool *pool, size_t instance)
{
    for (size_t k = 0; k < pool->count; k++)
        if (pool->seats[k].instance == instance && pool->seats[k].activity == IDLE)
            return &pool->seats[k];
    return NULL;
}

Seat *pool_wait(Pool *pool)
{
    for (size_t k = 0; k < pool->count; k++)
        pool->watched[k] =
            (struct pollfd){pool->seats[k].activity == IDLE ? -1 : pool->seats[k].worker.socket, POLLIN, 0};
    if (poll(pool->watched, pool->count, WAIT_MILLISECONDS) <= 0)
        return NULL;
    for (size_t tried = 0; tried < pool->count; tried++) {
        const size_t k = pool->next_to_hear++ % pool->count;
        if (pool->watched[k].revents)
            return &pool->seats[k];
    }
    return NULL;
}
