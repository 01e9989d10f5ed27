#include "model/measure.h"

#include "linalg/simd.h"

#include <float.h>

/* An average of points on a bound can drift past it by this share, over a very long run. */
static const double BOUND_DRIFT = 1e-9;

void sum_block_kinks(Sum *sum, const FbBlock *block, const double *x, size_t first, size_t count)
{
    if (block->l1_factor || block->hinge_factor)
        for (size_t j = 0; j < count; j++)
            sum_add(sum, x[j] * (x[j] > 0 ? block_right_slope : block_left_slope)(block, first + j));
    else if (block->l1 > 0 || block->hinge > 0)
        sum_kinks(sum, -block->l1, block->l1 + block->hinge, x, count);
}

void sum_block_objective(Sum *sum, const FbBlock *block, const double *x, const double *q_x, size_t first, size_t count)
{
    if (q_x)
        sum_products(sum, 0.5, x, q_x, count);
    if (block->c)
        sum_products(sum, 1, x, block->c + first, count);
    if (block->ridge > 0)
        sum_products(sum, block->ridge / 2, x, x, count);
    sum_block_kinks(sum, block, x, first, count);
}

double block_objective_size(const FbBlock *block, const double *x, double *work)
{
    const size_t n = block->A.cols;
    Sum size = {fabs(block->constant), 0};
    sum_block_kinks(&size, block, x, 0, n);
    sum_products(&size, block->ridge, x, x, n);
    if (block->c)
        sum_add(&size, vector_dot_magnitudes(block->c, x, n));
    if (block->Q.kind != FB_ZERO) {
        matrix_apply_magnitudes(&block->Q, false, x, work);
        sum_add(&size, vector_dot_magnitudes(work, x, n));
    }
    return sum_total(size);
}

KERNEL size_t count_outside(const double *x, const double *lower, const double *upper, size_t n)
{
    size_t count = 0;
    for (size_t j = 0; j < n; j++)
        count += (x[j] < lower[j]) | (x[j] > upper[j]);
    return count;
}

BoundViolation find_bound_violation(Iterate *it, const FbPoint *point)
{
    pipeline_flush(&it->pipeline);
    for (int i = 0; i < it->problem->block_count; i++) {
        const FbBlock *block = &it->problem->block[i];
        const double *x = point_block(it, point, i);
        const size_t n = block->A.cols;
        if (!block->lower || count_outside(x, block->lower, block->upper, n) == 0)
            continue;
        const double rounding =
            16 * DBL_EPSILON * fmax(vector_largest(x, n), vector_largest(point_block(it, it->run.solution, i), n));
        for (size_t j = 0; j < n; j++) {
            const double nearest = clamp(x[j], block->lower[j], block->upper[j]);
            if (fabs(x[j] - nearest) > BOUND_DRIFT * fabs(nearest) + rounding)
                return (BoundViolation){i, j, x[j], nearest};
        }
    }
    return (BoundViolation){.block = -1};
}

/* Qx, from what the point carries if it can; NULL if the block has no Q. */
static const double *q_times(Iterate *it, const FbPoint *point, int block)
{
    const FbMatrix *Q = &it->problem->block[block].Q;
    if (Q->kind == FB_ZERO)
        return NULL;
    if (it->gradient_at && block == it->run.setup->last)
        return point->data + it->gradient_at;
    matrix_apply_symmetric(Q, point_block(it, point, block), it->block_scratch[0]);
    return it->block_scratch[0];
}

static bool is_reducible(const Iterate *it)
{
    const FbBlockFacts *first = &it->instance->facts.block[0];
    return it->problem->block_count > 1 && first->identity && !first->bounded;
}

typedef struct {
    Sum first_block, other_blocks, eliminated, squared_residual, multiplier_term, squared_distance;
} Sums;

/* One of `parts` equal parts of every array. An image is measured row by row, so that each is read once. */
static void measure_part(Iterate *it, const FbPoint *point, const Pass *residual, size_t part, size_t parts, Sums *sums)
{
    const FbProblem *problem = it->problem;
    const size_t rows = residual->size / parts, first_row = part * rows;
    double *r = it->row_scratch[0];
    pass_run_row(residual, part, parts, r);
    sum_products(&sums->squared_residual, 1, r, r, rows);
    sum_products(&sums->multiplier_term, 1, r, it->instance->y_star + first_row, rows);

    for (int i = 0; i < problem->block_count; i++) {
        const size_t count = problem->block[i].A.cols / parts, first = part * count;
        const double *x = point_block(it, point, i) + first;
        sum_block_objective(i ? &sums->other_blocks : &sums->first_block, &problem->block[i], x, q_times(it, point, i),
                            first, count);
        if (i == problem->block_count - 1)
            sum_squared_differences(&sums->squared_distance, 1, x, point_block(it, it->run.solution, i) + first, count);
    }
    if (is_reducible(it)) {
        const FbBlock *block = &problem->block[0];
        pass_run(
            &(Pass){.size = rows, .out = r, .count = 2, .term = {{1, point->data + first_row}, {-block->A.scale, r}}});
        double *q_x = block->Q.kind == FB_ZERO ? NULL : it->block_scratch[0];
        if (q_x)
            matrix_apply_symmetric(&block->Q, r, q_x);
        sum_block_objective(&sums->eliminated, block, r, q_x, first_row, rows);
    }
}

static double total_with(Sum sum, Sum other)
{
    sum_add(&sum, other.value);
    sum.lost += other.lost;
    return sum_total(sum);
}

Measurement measure(Iterate *it, const FbPoint *point)
{
    Pass residual = {.size = it->instance->rows};
    add_residual(it, &residual, 1, point, -1);
    pipeline_flush(&it->pipeline);

    Sums sums = {0};
    const size_t parts = it->instance->image_rows ? it->instance->image_rows : 1;
    for (size_t part = 0; part < parts; part++)
        measure_part(it, point, &residual, part, parts, &sums);
    for (int i = 0; i < it->problem->block_count; i++)
        sum_add(&sums.other_blocks, it->problem->block[i].constant);
    return (Measurement){.objective = total_with(sums.other_blocks, sums.first_block),
                         .feasibility = sqrt(sum_total(sums.squared_residual)),
                         .multiplier_term = sum_total(sums.multiplier_term),
                         .distance = sqrt(sum_total(sums.squared_distance)),
                         .reduced = is_reducible(it) ? total_with(sums.other_blocks, sums.eliminated) : NAN};
}

double fb_objective(FbRun *run, const FbPoint *point)
{
    return iterate_of(run)->condition == RUNNING ? measure(iterate_of(run), point).objective : NAN;
}

double fb_feasibility(FbRun *run, const FbPoint *point)
{
    return iterate_of(run)->condition == RUNNING ? measure(iterate_of(run), point).feasibility : NAN;
}

double fb_dot(FbRun *run, const FbVector *u, const FbVector *v)
{
    Iterate *it = iterate_of(run);
    pipeline_flush(&it->pipeline);
    return it->condition == RUNNING ? vector_dot(u->data, v->data, it->instance->rows) : NAN;
}

double fb_distance2(FbRun *run, const FbPoint *a, const FbPoint *b, int block, FbMetric metric)
{
    Iterate *it = iterate_of(run);
    if (!iterate_can_use(it, block))
        return NAN;
    const FbBlock *own = &it->problem->block[block];
    const size_t n = own->A.cols;
    double *difference = it->block_scratch[0];
    pipeline_flush(&it->pipeline);
    pass_run(&(Pass){.size = n,
                     .out = difference,
                     .count = 2,
                     .term = {{1, point_block(it, a, block)}, {-1, point_block(it, b, block)}}});

    Sum sum = {0};
    sum_products(&sum, metric.identity, difference, difference, n);
    if (metric.gram != 0) {
        matrix_apply(&own->A, difference, it->row_scratch[0]);
        sum_products(&sum, metric.gram, it->row_scratch[0], it->row_scratch[0], own->A.rows);
    }
    if (metric.hessian != 0 && own->Q.kind != FB_ZERO) {
        matrix_apply_symmetric(&own->Q, difference, it->block_scratch[1]);
        sum_products(&sum, metric.hessian, difference, it->block_scratch[1], n);
    }
    return sum_total(sum);
}

double fb_start_distance2(FbRun *run, int block, FbMetric metric)
{
    return fb_distance2(run, run->start, run->solution, block, metric);
}
