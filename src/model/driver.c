#include "model/driver.h"

#include "base/system.h"
#include "base/text.h"
#include "model/measure.h"

const char *const run_status_names[] = {"done", "converged", "diverged", "time_limit", "failed", NULL};

/* Both are fixed counts of iterations, so that how often a run records changes nothing else. */
enum { REFRESH_EVERY = 128, WATCH_EVERY = 32 };
/* A run has diverged once it has outgrown both the solution and its own first iterate by this factor. A run under a
 * bound is followed much further, because stopping it is an accusation against the theorem. */
static const double GROWTH_LIMIT = 1e9, GROWTH_LIMIT_UNDER_BOUND = 1e30;

typedef struct {
    Iterate it;
    const FbMethod *method;
    RunRequest request;
    RunResult *result;
    bool has_bound;
    BoundConstants constants;
    double size_limit;
    bool has_pending; /* rows[row_count] holds the newest iteration, to be kept if it turns out the last */
} Driver;

static void find_constants(Driver *d)
{
    FbRun *run = &d->it.run;
    BoundConstants *constants = &d->constants;
    const bool known = d->it.instance->reference.certified;
    for (int i = 0; i <= run->setup->last; i++) {
        constants->d[i] = known ? sqrt(fb_start_distance2(run, i, (FbMetric){.identity = 1})) : NAN;
        constants->Ad[i] = known ? sqrt(fb_start_distance2(run, i, (FbMetric){.gram = 1})) : NAN;
    }
    d->result->d = constants->d[run->setup->last];
    d->result->Ad = constants->Ad[run->setup->last];
    d->result->y = constants->y = known ? run->y_norm : NAN;
    d->result->c = constants->c = known ? run->c : NAN;
}

static void fill_bounds(Driver *d, Row *row)
{
    const Claims *claims = &d->request.claims;
    if (claims->bound) {
        claims->bound(claims, &d->constants, d->it.run.weight, row);
        return;
    }
    FbBounds bounds = {NAN, NAN, NAN, NAN, NAN};
    d->method->bound(d->request.state, &d->it.run, &bounds);
    row->value[COLUMN_GAP_BOUND] = bounds.gap;
    row->value[COLUMN_FEASIBILITY_BOUND] = bounds.feasibility;
    row->value[COLUMN_LAGRANGIAN_GAP_BOUND] = bounds.lagrangian_gap;
    row->value[COLUMN_DISTANCE_BOUND] = bounds.distance;
    row->value[COLUMN_LAST_DISTANCE_BOUND] = bounds.last_distance;
}

static void fill_row(Driver *d, Row *row)
{
    Iterate *it = &d->it;
    FbRun *run = &it->run;
    if (d->method->present)
        d->method->present(d->request.state, run);
    const Measurement output = measure(it, run->output), last = run->output == run->x ? output : measure(it, run->x);
    const Reference *reference = &it->instance->reference;
    const double optimum = reference->optimum;
    double *value = row->value;
    vector_fill(value, NAN, COLUMN_COUNT);
    value[COLUMN_ITERATION] = (double)run->iteration;
    value[COLUMN_SECONDS] = d->result->seconds;
    value[COLUMN_OBJECTIVE] = output.objective;
    value[COLUMN_GAP] = output.objective - optimum;
    value[COLUMN_FEASIBILITY] = output.feasibility;
    value[COLUMN_LAGRANGIAN_GAP] = output.objective - optimum + output.multiplier_term;
    value[COLUMN_DISTANCE] = reference->certified ? output.distance : NAN;
    value[COLUMN_REDUCED_GAP] = output.reduced - optimum;
    value[COLUMN_LAST_OBJECTIVE] = last.objective;
    value[COLUMN_LAST_GAP] = last.objective - optimum;
    value[COLUMN_LAST_FEASIBILITY] = last.feasibility;
    value[COLUMN_LAST_DISTANCE] = reference->certified ? last.distance : NAN;
    value[COLUMN_LAST_REDUCED_GAP] = last.reduced - optimum;
    if (d->has_bound)
        fill_bounds(d, row);
}

static void stop(RunResult *result, RunStatus status, const char *reason)
{
    result->status = status;
    text_copy(result->stop_reason, sizeof result->stop_reason, reason);
}

static void watch_for_divergence(Driver *d)
{
    const Instance *instance = d->it.instance;
    const FbRun *run = &d->it.run;
    const double size =
        larger(vector_largest(run->x->data, instance->variables), vector_largest(run->y->data, instance->rows));
    if (run->iteration == 1) {
        const double solution =
            instance->reference.certified ? vector_largest(instance->x_star, instance->variables + instance->rows) : 0;
        d->size_limit = (1 + size + solution) * (d->has_bound ? GROWTH_LIMIT_UNDER_BOUND : GROWTH_LIMIT);
    }
    if (!(size < 1e150))
        stop(d->result, RUN_DIVERGED, "the iterates overflowed or are not numbers");
    else if (size > d->size_limit)
        stop(d->result, RUN_DIVERGED, "the iterates grew without limit");
}

/* False if the step was cut short, which leaves no iterate to measure. */
static bool timed_step(Driver *d)
{
    Iterate *it = &d->it;
    const double limit = d->request.settings.time_limit, began = clock_seconds();
    it->run.iteration++;
    it->setup_seconds = 0;
    it->effort.deadline = isnan(limit) ? INFINITY : began + limit - d->result->seconds;
    d->method->step(d->request.state, &it->run);
    pipeline_flush(&it->pipeline);
    if (it->run.iteration % REFRESH_EVERY == 0)
        iterate_refresh(it);
    d->result->seconds += clock_seconds() - began - it->setup_seconds;
    d->result->setup_seconds += it->setup_seconds;
    if (it->missed > 0 && d->result->first_missed_at == 0)
        d->result->first_missed_at = it->run.iteration;
    if (it->condition == RUNNING && d->method->inspect)
        d->method->inspect(d->request.state, &it->run);
    return it->condition == RUNNING;
}

static void loop(Driver *d)
{
    const RunSettings *settings = &d->request.settings;
    RunResult *result = d->result;
    for (long next = record_next(settings->record, 0);
         result->status == RUN_DONE && result->iterations < settings->iterations;) {
        if (!timed_step(d))
            break;
        const long n = result->iterations = d->it.run.iteration;
        if (n == 1 || n % WATCH_EVERY == 0 || n == settings->iterations)
            watch_for_divergence(d);
        if (result->status == RUN_DONE && n < settings->iterations && result->seconds >= settings->time_limit)
            stop(result, RUN_TIME_LIMIT, "the time limit was reached");

        const bool kept = n == next || n == settings->iterations || result->status != RUN_DONE;
        d->has_pending = !kept && d->it.has_iterative_solver && !isnan(settings->time_limit);
        if (kept || d->has_pending)
            fill_row(d, &result->rows[result->row_count]);
        result->row_count += kept;
        if (n == next)
            next = record_next(settings->record, n);
    }
    result->row_count += d->has_pending;
}

static void withdraw_bounds(RunResult *result)
{
    text_append(result->no_bound, sizeof result->no_bound, "%ld inner solve%s missed subtol", result->missed,
                result->missed == 1 ? "" : "s");
    for (size_t k = 0; k < result->row_count; k++)
        for (const Quantity *quantity = quantities; quantity->column != NO_COLUMN; quantity++)
            if (quantity->bound != NO_COLUMN)
                result->rows[k].value[quantity->bound] = NAN;
}

static void conclude(Driver *d, Arena *arena)
{
    Iterate *it = &d->it;
    RunResult *result = d->result;
    result->missed = it->missed;
    result->worst_slack = it->worst_slack;
    result->worst_slack_at = it->worst_slack_at;
    result->first_failure_at = it->first_failure_at;
    if (it->condition == OUT_OF_TIME)
        stop(result, RUN_TIME_LIMIT, "the time limit was reached inside an inner solve");
    if (it->condition == BROKEN)
        stop(result, RUN_FAILED, it->error.message);
    if (d->has_bound && it->missed > 0)
        withdraw_bounds(result);
    if (it->condition == RUNNING &&
        !instance_assess(it->instance, point_block(it, it->run.x, it->run.setup->last), arena, &result->notes))
        stop(result, RUN_FAILED, "out of memory");
}

static const char *reason_for_no_bound(const Driver *d, const Instance *instance)
{
    const FbSetup *setup = &d->request.setup;
    if (!instance->reference.certified)
        return "there is no certified reference solution";
    if (setup->no_bound[0])
        return setup->no_bound;
    if (!d->method->bound && !d->request.claims.bound)
        return "the method states none";
    return d->request.settings.subtol > DEFAULT_SUBTOL ? "subtol was loosened" : "";
}

void driver_run(Instance *instance, const FbMethod *method, const RunRequest *request, Arena *arena, RunResult *result)
{
    const RunSettings *settings = &request->settings;
    *result = (RunResult){.stop_reason = "the iterations were completed", .worst_slack = NAN};
    result->rows = ARENA_NEW(arena, Row, (size_t)record_count(settings->record, settings->iterations) + 1);
    Driver d = {.method = method, .request = *request, .result = result};
    d.request.setup.facts = &instance->facts;
    text_copy(result->no_bound, sizeof result->no_bound, reason_for_no_bound(&d, instance));
    d.has_bound = !result->no_bound[0] && !request->setup.outside[0];

    if (!iterate_start(&d.it, instance, &d.request.setup) || !result->rows)
        iterate_break(&d.it, "out of memory");
    d.it.interior_point = settings->interior_point;
    d.it.effort.tolerance = settings->subtol;
    find_constants(&d);
    if (d.it.condition == RUNNING && method->start)
        method->start(d.request.state, &d.it.run);
    pipeline_flush(&d.it.pipeline);
    if (d.it.condition == RUNNING)
        loop(&d);
    conclude(&d, arena);
    arena_free(&d.it.arena);
}
