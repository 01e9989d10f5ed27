/* Which worker opens an instance, and how many are kept waiting with one. */
#include "runner/state.h"

#include "base/error.h"

/* It holds an instance whose turn is still to come. */
static bool is_kept(const Runner *r, const Seat *seat)
{
    return seat->instance != NO_INSTANCE && seat->instance >= r->next_admitted;
}

static bool is_free(const Runner *r, const Seat *seat)
{
    const Task *task = seat->instance == NO_INSTANCE ? NULL : runner_task(r, seat->instance);
    return seat->activity == IDLE && !is_kept(r, seat) && !(task && (task->has_pending || !task->known));
}

bool seats_can_keep_more(const Runner *r)
{
    double bytes = r->experiment->largest_footprint;
    for (size_t k = 0; k < r->pool.count; k++)
        bytes += (double)r->pool.seats[k].bytes;
    return r->pool.count < r->jobs + MOST_KEPT && bytes < r->keepable_bytes;
}

/* A free seat, or else a new one, or else one that gives up the instance it was keeping for latest. */
static Seat *find_seat(Runner *r)
{
    Seat *kept = NULL;
    for (Seat *seat = r->pool.seats; seat < r->pool.seats + r->pool.count; seat++) {
        if (is_free(r, seat))
            return seat;
        if (seat->activity == IDLE && is_kept(r, seat) && (!kept || seat->instance > kept->instance))
            kept = seat;
    }
    if (kept && !seats_can_keep_more(r))
        return kept;
    return r->pool.count < r->pool.capacity ? pool_spawn(&r->pool, &r->error) : NULL;
}

void seats_dismiss_spare(Runner *r)
{
    char ending[100];
    for (size_t k = r->pool.count; k-- > 0 && r->pool.count > r->jobs;)
        if (is_free(r, &r->pool.seats[k]))
            pool_remove(&r->pool, &r->pool.seats[k], ending, sizeof ending);
}

bool seats_open(Runner *r, const InstancePlan *plan, const InstanceRecord *known)
{
    Seat *seat = find_seat(r);
    if (!seat)
        return false;
    Arena scratch = {0};
    double *saddle = known ? arena_doubles(&scratch, saddle_size(&known->facts)) : NULL;
    if (scratch.failed)
        error_no_memory(&r->error);
    else if (known)
        store_get_saddle(r->store, &plan->key, saddle, saddle_size(&known->facts));
    if (runner_is_going(r)) {
        seat->activity = OPENING;
        seat->instance = plan->index;
        worker_order_open(&seat->worker, plan->index, known, saddle);
    }
    arena_free(&scratch);
    return runner_is_going(r);
}
