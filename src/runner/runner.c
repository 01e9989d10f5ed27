/* After validation, instances are taken in order, each by one worker. When none is left to take, those still in hand
 * are shared out by cloning their workers. */
#include "runner/runner.h"

#include "base/error.h"
#include "base/process.h"
#include "base/system.h"
#include "runner/state.h"
#include "verify/verdict.h"

#include <string.h>

/* ---- Handing out the runs ---- */

static void note_if_slowest(Runner *r, const ProblemSection *problem, const RunPlan *run, double seconds)
{
    if (!r->slowest.problem || problem > r->slowest.problem ||
        (problem == r->slowest.problem && seconds > r->slowest.seconds)) {
        r->slowest.problem = problem;
        r->slowest.position = run->position;
        r->slowest.seconds = seconds;
    }
}

static void record_run(Runner *r, const Task *task, const RunPlan *run, const RunResult *result)
{
    const Verdict verdict = judge_result(&task->record.reference, &run->request.setup, result).verdict;
    store_put_run(r->store, &task->plan, run, result, verdict_names[verdict]);
    store_put_member(r->store, r->experiment_id, &task->plan, run);
    if (!store_ok(r->store, NULL))
        return;

    note_if_slowest(r, task->plan.problem, run, result->seconds);
    Caption line = name_run(&task->plan, run, true);
    char remark[FB_MESSAGE_SIZE] = "";
    ++*(result->status == RUN_FAILED ? &r->tally->failed : &r->tally->computed);
    if (result->status == RUN_FAILED)
        text_append(remark, sizeof remark, "failed: %s", result->stop_reason);
    else if (result->missed > 0)
        text_append(remark, sizeof remark, "%ld of its inner solves missed subtol, so it carries no bound",
                    result->missed);
    if (*remark)
        announce_warning(r, line.text, remark);
    text_append(line.text, sizeof line.text, ": %s after %ld iterations, %.3g s", run_status_names[result->status],
                result->iterations, result->seconds);
    announce_progress(r, line.text);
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
         !task->has_pending && task->runs_taken < task->plan.problem->runs_per_instance && runner_is_going(r);) {
        const size_t position = (task->first_run + task->runs_taken++) % task->plan.problem->runs_per_instance;
        FbError error;
        if (!run_plan(r->experiment, &task->plan, &task->record.facts, position, run, &error)) {
            r->tally->failed++;
            announce_warning(r, "", error.message);
        } else if (run->outcome == PLAN_CRASHED) {
            record_failure(r, task, run, run->request.setup.misfit);
        } else {
            announce_run_warnings(r, &task->plan, run);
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

static void load_instance(Runner *r, Task *task)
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
        announce_warning(r, name_run(&task->plan, NULL, true).text, text);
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

static void fail_task(Runner *r, Task *task, const char *reason)
{
    r->tally->failed += task->plan.problem->runs_per_instance - task->runs_taken + task->has_pending;
    announce_warning(r, "", reason);
    task->known = true;
    task->has_pending = false;
    task->runs_taken = task->plan.problem->runs_per_instance;
    close_if_done(r, task);
}

static bool start_task(Runner *r)
{
    Task *task = r->tasks;
    while (task < r->tasks + r->pool.capacity && task->active)
        task++;
    r->next_task = runner_next_in_shard(r, r->next_task);
    if (task == r->tasks + r->pool.capacity || r->next_task >= r->experiment->instance_count)
        return false;
    FbError error;
    task->active = true;
    task->known = task->has_pending = false;
    task->runs_taken = 0;
    if (!instance_plan(r->experiment, r->next_task++, &task->plan, &error)) {
        r->error = error;
        return false;
    }
    /* Begun last, a long run would leave the other cores idle at the end of the sweep. */
    task->first_run = r->jobs > 1 && r->slowest.problem == task->plan.problem ? r->slowest.position : 0;
    load_instance(r, task);
    close_if_done(r, task);
    return true;
}

static void start_run(Runner *r, Task *task, Worker *worker)
{
    worker->run = task->pending;
    find_pending(r, task);
    /* A busy worker cannot be cloned, so near the end a spare is made beforehand, for the next core that falls idle. */
    const size_t instance = task->plan.index;
    const bool near_end = r->next_task + r->jobs * (size_t)r->options->shard.count > r->experiment->instance_count;
    if (near_end && task->has_pending && pool_holders(&r->pool, instance, true) == 1 &&
        pool_holders(&r->pool, instance, false) < r->jobs)
        pool_clone(&r->pool, worker);
    worker->activity = RUNNING;
    worker_send_run(&worker->process, &worker->run);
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
            return assign_instance(r, &task->plan, task->known ? &task->record : NULL);
        if (task->has_pending && idle > 0 && (sharing || idle == holders)) {
            start_run(r, task, pool_idle_holder(&r->pool, task->plan.index));
            return true;
        }
    }
    return false;
}

static void hand_out_work(Runner *r)
{
    while (runner_is_going(r) && pool_busy(&r->pool) < r->jobs &&
           (r->validating ? validation_step(r) : serve_tasks(r, false) || start_task(r) || serve_tasks(r, true)))
        continue;
    stop_spare_workers(r);
}

/* ---- Replies from the workers ---- */

static void receive_opened(Runner *r, Worker *worker, Arena *arena)
{
    const size_t instance = worker->instance;
    InstancePlan plan;
    Opened opened;
    const bool alive = worker_receive_opened(&worker->process, arena, &opened);
    FbError error;
    if (!instance_plan(r->experiment, instance, &plan, &error))
        r->error = error;
    if (alive) {
        worker->activity = IDLE;
        worker->bytes = opened.bytes;
        worker->instance = opened.error.status == FB_OK ? instance : NO_INSTANCE;
    } else {
        char ending[100];
        pool_remove(&r->pool, worker, ending, sizeof ending);
        fb_fail(&opened.error, "the process that was building it %s", ending);
        instance_plan_blame(&plan, &opened.error);
    }
    const bool ok = opened.error.status == FB_OK;
    if (ok && opened.is_new)
        store_put_instance(r->store, &plan, &opened.record, &opened.notes, opened.saddle);

    /* An instance that fails ahead of its turn, for a reason other than bad input, is tried again and reported then. */
    Task *task = runner_is_going(r) ? runner_task(r, instance) : NULL;
    if (task && !ok) {
        fail_task(r, task, opened.error.message);
    } else if (task) {
        if (!task->known)
            load_instance(r, task);
        close_if_done(r, task);
    } else if (r->validating && runner_is_going(r) && is_validated(r, instance)) {
        if (ok)
            validate_runs(r, &plan, &opened.record);
        else if (opened.error.status == FB_BAD_INPUT)
            r->error = opened.error;
    }
    instance_plan_free(&plan);
}

static void receive_result(Runner *r, Worker *worker, Arena *arena)
{
    Task *task = runner_task(r, worker->instance);
    const RunPlan run = worker->run;
    RunResult result;
    if (worker_receive_result(&worker->process, arena, &result)) {
        /* The worker gets its next run before this one is stored. */
        worker->activity = IDLE;
        if (task->has_pending && !interrupted())
            start_run(r, task, worker);
        record_run(r, task, &run, &result);
    } else if (!interrupted()) {
        char reason[200] = "its process ";
        pool_remove(&r->pool, worker, reason + strlen(reason), sizeof reason - strlen(reason));
        record_failure(r, task, &run, arena->failed ? "out of memory" : reason);
    }
    close_if_done(r, task);
}

static void work(Runner *r)
{
    for (hand_out_work(r); runner_is_going(r) && pool_busy(&r->pool) > 0; hand_out_work(r)) {
        Worker *worker = pool_wait(&r->pool);
        Arena arena = {0};
        if (worker)
            (worker->activity == OPENING ? receive_opened : receive_result)(r, worker, &arena);
        else
            announce_progress(r, NULL);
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
        const size_t first = runner_next_in_shard(r, problem->first_instance), step = (size_t)r->options->shard.count;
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
                .validating = true,
                .jobs = (size_t)fmin(options->jobs, fitting),
                .keepable_bytes = memory / 4};
    const size_t workers = 3 * r.jobs + MOST_KEPT;
    *tally = (Tally){.total = runs_in_shard(&r)};
    r.tasks = ARENA_NEW(&r.arena, Task, workers);
    r.warned = ARENA_NEW(&r.arena, unsigned char, experiment->series_count / 8 + 1);
    if (!pool_start(&r.pool, &r.arena, experiment, workers))
        error_no_memory(&r.error);
    else
        work(&r);
    pool_stop(&r.pool);

    if (runner_is_going(&r))
        store_set_complete(store, r.experiment_id, options->shard, tally->failed == 0);
    store_commit(store);
    const bool ok = store_ok(store, error) && runner_is_going(&r);
    if (r.error.status != FB_OK)
        *error = r.error;
    for (size_t k = 0; r.tasks && k < workers; k++)
        if (r.tasks[k].active)
            instance_plan_free(&r.tasks[k].plan);
    arena_free(&r.arena);
    return ok;
}
