/* A sweep has two phases. The survey opens the first instance of every problem variant and resolves its runs, so that
 * bad input shows before anything runs; the workers keep those instances. Then instances are taken in order, each by
 * one worker, and when none is left to take, those still in hand are shared out by cloning their workers. */
#include "runner/runner.h"

#include "base/error.h"
#include "base/process.h"
#include "base/sweep_text.h"
#include "base/system.h"
#include "runner/pool.h"
#include "verify/verdict.h"

#include <string.h>

enum { MOST_KEPT = 48 };

/* An instance whose runs are being handed out. */
typedef struct {
    bool active, known, has_pending;
    InstancePlan plan;
    InstanceRecord record;
    size_t next_run;
    RunPlan pending;
} Task;

typedef struct {
    const Experiment *experiment;
    Store *store;
    const RunOptions *options;
    Tally *tally;
    FbError error;
    Arena arena;
    Pool pool;
    size_t jobs;
    double keepable_bytes;

    bool surveying;
    size_t next_surveyed, next_ahead, next_admitted;
    long experiment_id;
    Task *tasks;           /* one for each seat */
    unsigned char *warned; /* a bit for each series */
} Runner;

bool shard_has(Shard shard, size_t instance) { return (long)(instance % (size_t)shard.count) + 1 == shard.number; }

static bool is_going(Runner *r)
{
    if (r->error.status == FB_OK && store_ok(r->store, &r->error) && interrupted())
        error_interrupted(&r->error);
    return r->error.status == FB_OK;
}

/* ---- Telling the listener ---- */

static Caption name_run(const InstancePlan *instance, const RunPlan *run, bool with_seed)
{
    Caption name = {""};
    if (run)
        text_append(name.text, sizeof name.text, "%s on ", sweep_caption(run->method->section->label, run->sweep).text);
    text_append(name.text, sizeof name.text, "%s",
                sweep_caption(instance->problem->section->label, instance->sweep).text);
    if (with_seed && instance->problem->seeds.count > 1)
        text_append(name.text, sizeof name.text, ", seed %ld", instance->seed);
    return name;
}

static void warn(const Runner *r, const char *subject, const char *message)
{
    char line[2 * FB_MESSAGE_SIZE] = "";
    text_append(line, sizeof line, "%.900s%s%s", subject, *subject ? ": " : "", message);
    r->options->listener.warn(r->options->listener.context, line);
}

static void report_progress(const Runner *r, const char *finished)
{
    r->options->listener.progress(r->options->listener.context, r->tally, finished);
}

void describe_warnings(const RunPlan *plan, char *text, size_t size)
{
    const FbSetup *setup = &plan->request.setup;
    text[0] = '\0';
    if (plan->outcome != PLAN_RUN) {
        text_append(text, size, "%s: %s", plan->outcome == PLAN_SKIP ? "skipped" : "failed",
                    *setup->misfit ? setup->misfit : "it does not fit");
        return;
    }
    if (*setup->outside)
        text_append(text, size, "outside the hypotheses of %s, so it carries no bound: %s", setup->theorem,
                    setup->outside);
    if (*setup->remark)
        text_append(text, size, "%s%s", *text ? "; " : "", setup->remark);
}

static void warn_once_a_series(Runner *r, const InstancePlan *instance, const RunPlan *run)
{
    char text[FB_MESSAGE_SIZE];
    const unsigned char bit = (unsigned char)(1U << run->series % 8);
    describe_warnings(run, text, sizeof text);
    if (*text && !(r->warned[run->series / 8] & bit)) {
        r->warned[run->series / 8] |= bit;
        warn(r, name_run(instance, run, instance->seed_index > 0).text, text);
    }
}

/* ---- Seats ---- */

static Task *task_of(const Runner *r, size_t instance)
{
    for (size_t k = 0; k < r->pool.capacity; k++)
        if (r->tasks[k].active && r->tasks[k].plan.index == instance)
            return &r->tasks[k];
    return NULL;
}

/* It holds an instance whose turn is still to come. */
static bool is_kept(const Runner *r, const Seat *seat)
{
    return seat->instance != NO_INSTANCE && seat->instance >= r->next_admitted;
}

static bool is_free(const Runner *r, const Seat *seat)
{
    const Task *task = seat->instance == NO_INSTANCE ? NULL : task_of(r, seat->instance);
    return seat->activity == IDLE && !is_kept(r, seat) && !(task && (task->has_pending || !task->known));
}

static bool can_keep_more(const Runner *r)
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
    if (kept && !can_keep_more(r))
        return kept;
    return r->pool.count < r->pool.capacity ? pool_spawn(&r->pool, &r->error) : NULL;
}

static void dismiss_spare_seats(Runner *r)
{
    char ending[100];
    for (size_t k = r->pool.count; k-- > 0 && r->pool.count > r->jobs;)
        if (is_free(r, &r->pool.seats[k]))
            pool_remove(&r->pool, &r->pool.seats[k], ending, sizeof ending);
}

static bool order_open(Runner *r, const InstancePlan *plan, const InstanceRecord *known)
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
    if (is_going(r)) {
        seat->activity = OPENING;
        seat->instance = plan->index;
        worker_order_open(&seat->worker, plan->index, known, saddle);
    }
    arena_free(&scratch);
    return is_going(r);
}

/* ---- The survey ---- */

static bool is_surveyed(const Runner *r, size_t instance)
{
    InstancePlan plan;
    instance_locate(r->experiment, instance, &plan);
    return plan.seed_index < (size_t)r->options->shard.count;
}

static size_t next_in_shard(const Runner *r, size_t instance)
{
    while (instance < r->experiment->instance_count && !shard_has(r->options->shard, instance))
        instance++;
    return instance;
}

static void check_runs(Runner *r, const InstancePlan *plan, const InstanceRecord *record)
{
    RunPlan run;
    FbError error;
    for (size_t k = 0; k < plan->problem->runs_per_instance && is_going(r); k++)
        if (!run_plan(r->experiment, plan, &record->facts, k, &run, &error))
            r->error = error;
}

/* Moves the cursor on to an instance of the wanted sort that the store lacks, and has it opened. */
static bool open_next_unknown(Runner *r, size_t *cursor, bool surveyed)
{
    bool opened = false;
    while (!opened && is_going(r) && (*cursor = next_in_shard(r, *cursor)) < r->experiment->instance_count) {
        InstancePlan plan;
        InstanceRecord record;
        FbError error;
        if (is_surveyed(r, (*cursor)++) != surveyed)
            continue;
        if (!instance_plan(r->experiment, *cursor - 1, &plan, &error))
            r->error = error;
        else if (!store_get_instance(r->store, &plan.key, &record))
            opened = order_open(r, &plan, NULL);
        else if (surveyed)
            check_runs(r, &plan, &record);
        instance_plan_free(&plan);
    }
    return opened;
}

static bool survey(Runner *r)
{
    if (open_next_unknown(r, &r->next_surveyed, true))
        return true;
    for (const Seat *seat = r->pool.seats; seat < r->pool.seats + r->pool.count; seat++)
        if (seat->activity == OPENING && is_surveyed(r, seat->instance)) /* meanwhile, idle cores work ahead */
            return r->pool.count < 2 * r->jobs && can_keep_more(r) && open_next_unknown(r, &r->next_ahead, false);
    if (!is_going(r))
        return false;
    r->surveying = false;
    r->experiment_id = store_begin_experiment(r->store, r->experiment, r->options->shard);
    return true;
}

/* ---- The runs ---- */

static void record_run(Runner *r, const Task *task, const RunPlan *run, const RunResult *result)
{
    const Verdict verdict = judge_result(&task->record.reference, &run->request.setup, result).verdict;
    store_put_run(r->store, &task->plan, run, result, verdict_names[verdict]);
    store_put_member(r->store, r->experiment_id, &task->plan, run);
    if (!store_ok(r->store, NULL))
        return;

    Caption line = name_run(&task->plan, run, true);
    char remark[FB_MESSAGE_SIZE] = "";
    ++*(result->status == RUN_FAILED ? &r->tally->failed : &r->tally->computed);
    if (result->status == RUN_FAILED)
        text_append(remark, sizeof remark, "failed: %s", result->stop_reason);
    else if (result->missed > 0)
        text_append(remark, sizeof remark, "%ld of its inner solves missed subtol, so it carries no bound",
                    result->missed);
    if (*remark)
        warn(r, line.text, remark);
    text_append(line.text, sizeof line.text, ": %s after %ld iterations, %.3g s", run_status_names[result->status],
                result->iterations, result->seconds);
    report_progress(r, line.text);
}

static void record_failure(Runner *r, const Task *task, const RunPlan *run, const char *reason)
{
    RunResult result = {.status = RUN_FAILED, .worst_slack = NAN};
    text_copy(result.stop_reason, sizeof result.stop_reason, reason);
    record_run(r, task, run, &result);
}

/* Goes through the task's runs until one has to be computed. */
static void find_pending(Runner *r, Task *task)
{
    RunPlan *run = &task->pending;
    for (task->has_pending = false;
         !task->has_pending && task->next_run < task->plan.problem->runs_per_instance && is_going(r);) {
        FbError error;
        if (!run_plan(r->experiment, &task->plan, &task->record.facts, task->next_run++, run, &error)) {
            r->tally->failed++;
            warn(r, "", error.message);
        } else if (run->outcome == PLAN_CRASHED) {
            record_failure(r, task, run, run->request.setup.misfit);
        } else {
            warn_once_a_series(r, &task->plan, run);
            if (run->outcome == PLAN_SKIP) {
                r->tally->skipped++;
            } else if (!r->options->force && store_has_run(r->store, &run->identity)) {
                store_put_member(r->store, r->experiment_id, &task->plan, run);
                r->tally->reused++;
            } else {
                task->has_pending = true;
            }
        }
        store_commit_if_due(r->store);
    }
}

static void learn_instance(Runner *r, Task *task)
{
    task->known = store_get_instance(r->store, &task->plan.key, &task->record);
    if (!task->known)
        return;
    if (!task->record.reference.certified) {
        char text[200] = "";
        text_append(
            text, sizeof text,
            "the reference solution could not be certified (residual %.1e), so its runs have no gap and no verdict",
            task->record.reference.residual);
        warn(r, name_run(&task->plan, NULL, true).text, text);
    }
    find_pending(r, task);
}

static void close_if_done(Runner *r, Task *task)
{
    const size_t instance = task->plan.index;
    if (task->known && !task->has_pending &&
        pool_holders(&r->pool, instance, false) == pool_holders(&r->pool, instance, true)) {
        task->active = false;
        instance_plan_free(&task->plan);
    }
}

static void abandon(Runner *r, Task *task, const char *reason)
{
    r->tally->failed += task->plan.problem->runs_per_instance - task->next_run + task->has_pending;
    warn(r, "", reason);
    task->known = true;
    task->has_pending = false;
    task->next_run = task->plan.problem->runs_per_instance;
    close_if_done(r, task);
}

static bool admit(Runner *r)
{
    Task *task = r->tasks;
    while (task < r->tasks + r->pool.capacity && task->active)
        task++;
    r->next_admitted = next_in_shard(r, r->next_admitted);
    if (task == r->tasks + r->pool.capacity || r->next_admitted >= r->experiment->instance_count)
        return false;
    FbError error;
    task->active = true;
    task->known = task->has_pending = false;
    task->next_run = 0;
    if (!instance_plan(r->experiment, r->next_admitted++, &task->plan, &error)) {
        r->error = error;
        return false;
    }
    learn_instance(r, task);
    close_if_done(r, task);
    return true;
}

static void order_run(Runner *r, Task *task, Seat *seat)
{
    seat->run = task->pending;
    find_pending(r, task);
    /* A busy worker cannot be cloned, so near the end a spare is made beforehand, for the next core that falls idle. */
    const size_t instance = task->plan.index;
    const bool near_end = r->next_admitted + r->jobs * (size_t)r->options->shard.count > r->experiment->instance_count;
    if (near_end && task->has_pending && pool_holders(&r->pool, instance, true) == 1 &&
        pool_holders(&r->pool, instance, false) < r->jobs)
        pool_clone(&r->pool, seat);
    seat->activity = RUNNING_ONE;
    worker_order_run(&seat->worker, &seat->run);
}

/* With `sharing`, a task that already has a busy worker may get another. */
static bool serve_tasks(Runner *r, bool sharing)
{
    for (Task *task = r->tasks; task < r->tasks + r->pool.capacity; task++) {
        if (!task->active || (task->known && !task->has_pending))
            continue;
        const size_t holders = pool_holders(&r->pool, task->plan.index, false),
                     idle = pool_holders(&r->pool, task->plan.index, true);
        if (holders == 0)
            return order_open(r, &task->plan, task->known ? &task->record : NULL);
        if (task->has_pending && idle > 0 && (sharing || idle == holders)) {
            order_run(r, task, pool_idle_holder(&r->pool, task->plan.index));
            return true;
        }
    }
    return false;
}

static void hand_out_work(Runner *r)
{
    while (is_going(r) && pool_busy(&r->pool) < r->jobs &&
           (r->surveying ? survey(r) : serve_tasks(r, false) || admit(r) || serve_tasks(r, true)))
        continue;
    dismiss_spare_seats(r);
}

/* ---- Hearing from the workers ---- */

static void hear_opened(Runner *r, Seat *seat, Arena *arena)
{
    const size_t instance = seat->instance;
    InstancePlan plan;
    Opened opened;
    const bool alive = worker_receive_opened(&seat->worker, arena, &opened);
    FbError error;
    if (!instance_plan(r->experiment, instance, &plan, &error))
        r->error = error;
    if (alive) {
        seat->activity = IDLE;
        seat->bytes = opened.bytes;
        seat->instance = opened.error.status == FB_OK ? instance : NO_INSTANCE;
    } else {
        char ending[100];
        pool_remove(&r->pool, seat, ending, sizeof ending);
        fb_fail(&opened.error, "the process that was building it %s", ending);
        instance_plan_blame(&plan, &opened.error);
    }
    const bool ok = opened.error.status == FB_OK;
    if (ok && opened.is_new)
        store_put_instance(r->store, &plan, &opened.record, &opened.notes, opened.saddle);

    /* An instance that fails ahead of its turn, for a reason other than bad input, is tried again and reported then. */
    Task *task = is_going(r) ? task_of(r, instance) : NULL;
    if (task && !ok) {
        abandon(r, task, opened.error.message);
    } else if (task) {
        if (!task->known)
            learn_instance(r, task);
        close_if_done(r, task);
    } else if (r->surveying && is_going(r) && is_surveyed(r, instance)) {
        if (ok)
            check_runs(r, &plan, &opened.record);
        else if (opened.error.status == FB_BAD_INPUT)
            r->error = opened.error;
    }
    instance_plan_free(&plan);
}

static void hear_result(Runner *r, Seat *seat, Arena *arena)
{
    Task *task = task_of(r, seat->instance);
    const RunPlan run = seat->run;
    RunResult result;
    if (worker_receive_result(&seat->worker, arena, &result)) {
        /* The worker gets its next run before this one is stored. */
        seat->activity = IDLE;
        if (task->has_pending && !interrupted())
            order_run(r, task, seat);
        record_run(r, task, &run, &result);
    } else if (!interrupted()) {
        char reason[200] = "its process ";
        pool_remove(&r->pool, seat, reason + strlen(reason), sizeof reason - strlen(reason));
        record_failure(r, task, &run, arena->failed ? "out of memory" : reason);
    }
    close_if_done(r, task);
}

static void work(Runner *r)
{
    for (hand_out_work(r); is_going(r) && pool_busy(&r->pool) > 0; hand_out_work(r)) {
        Seat *seat = pool_wait(&r->pool);
        Arena arena = {0};
        if (seat)
            (seat->activity == OPENING ? hear_opened : hear_result)(r, seat, &arena);
        else
            report_progress(r, NULL);
        arena_free(&arena);
        store_commit_if_due(r->store);
    }
}

static size_t runs_in_shard(const Runner *r)
{
    size_t runs = 0;
    for (const ProblemSection *problem = r->experiment->problems;
         problem < r->experiment->problems + r->experiment->problem_count; problem++) {
        const size_t end = problem->first_instance +
                           (problem->runs_per_instance ? (size_t)problem->sweep.variants * problem->seeds.count : 0);
        const size_t first = next_in_shard(r, problem->first_instance), step = (size_t)r->options->shard.count;
        runs += first < end ? (end - first + step - 1) / step * problem->runs_per_instance : 0;
    }
    return runs;
}

bool runner_run(const Experiment *experiment, Store *store, const RunOptions *options, Tally *tally, FbError *error)
{
    const double memory = memory_available(), fitting = fmax(1, floor(memory / fmax(experiment->largest_footprint, 1)));
    Runner r = {.experiment = experiment,
                .store = store,
                .options = options,
                .tally = tally,
                .surveying = true,
                .jobs = (size_t)fmin(options->jobs, fitting),
                .keepable_bytes = memory / 4};
    const size_t seats = 3 * r.jobs + MOST_KEPT;
    *tally = (Tally){.total = runs_in_shard(&r)};
    r.tasks = ARENA_NEW(&r.arena, Task, seats);
    r.warned = ARENA_NEW(&r.arena, unsigned char, experiment->series_count / 8 + 1);
    if (!pool_start(&r.pool, &r.arena, experiment, seats))
        error_no_memory(&r.error);
    else
        work(&r);
    pool_stop(&r.pool);

    if (is_going(&r))
        store_set_complete(store, r.experiment_id, options->shard, tally->failed == 0);
    store_commit(store);
    const bool ok = store_ok(store, error) && is_going(&r);
    if (r.error.status != FB_OK)
        *error = r.error;
    for (size_t k = 0; r.tasks && k < seats; k++)
        if (r.tasks[k].active)
            instance_plan_free(&r.tasks[k].plan);
    arena_free(&r.arena);
    return ok;
}
