/* An instance's reference solution, and the level below which measurements against it mean nothing. */
#include "base/error.h"
#include "base/text.h"
#include "linalg/vector.h"
#include "model/instance.h"
#include "model/measure.h"
#include "solvers/reference.h"

#include <float.h>

/* Keeps the floors above 0 when the solution and all the data are 0. */
static const double LEAST_FLOOR = 1e-30;

bool instance_allocate_saddle(Instance *instance, FbError *error)
{
    instance->x_star = arena_doubles(&instance->arena, instance->variables + instance->rows);
    if (!instance->x_star)
        return error_no_memory(error);
    instance->y_star = instance->x_star + instance->variables;
    return true;
}

static void summarise(Instance *instance, const FbSaddle *saddle, double *q_x)
{
    const FbProblem *problem = &instance->problem;
    Sum optimum = {0};
    const double b_norm = problem->b ? vector_norm(problem->b, instance->rows) : 0;
    double objective_size = 0, constraint_size = b_norm, x_norm = 0;
    for (int i = 0; i < problem->block_count; i++) {
        const FbBlock *block = &problem->block[i];
        const FbBlockFacts *facts = &instance->facts.block[i];
        const size_t n = facts->size;
        const double *x = saddle->x + instance->detail[i].offset;
        const bool has_q = block->Q.kind != FB_ZERO;
        if (has_q)
            matrix_apply_symmetric(&block->Q, x, q_x);
        sum_block_objective(&optimum, block, x, has_q ? q_x : NULL, 0, n);
        sum_add(&optimum, block->constant);

        Sum kinks = {0};
        sum_block_kinks(&kinks, block, x, 0, n);
        x_norm = vector_norm(x, n);
        const double slope = (has_q ? vector_norm(q_x, n) : 0) + (block->c ? vector_norm(block->c, n) : 0) +
                             (block->ridge + facts->q_max / sqrt((double)n)) * x_norm;
        objective_size += slope * x_norm + sum_total(kinks) + fabs(block->constant);
        constraint_size += sqrt(facts->a) * x_norm;
    }

    const FbBlockFacts *last = &instance->facts.block[problem->block_count - 1];
    const double modulus = last->ridge + last->q_min, y_norm = vector_norm(saddle->y, instance->rows);
    const double condition = modulus > 0 ? (last->ridge + last->q_max) / modulus : 1e3;
    const double distance_error =
        isnan(saddle->distance_accuracy) ? condition * saddle->residual * x_norm : saddle->distance_accuracy;
    instance->reference = (Reference){
        .certified = saddle->certified,
        .optimum = saddle->certified ? sum_total(optimum) : NAN,
        .residual = saddle->residual,
        .y_norm = y_norm,
        .b_norm = b_norm,
        .gap_floor = saddle->accuracy + DBL_EPSILON * (objective_size + y_norm * constraint_size) + LEAST_FLOOR,
        .feasibility_floor = DBL_EPSILON * constraint_size + LEAST_FLOOR,
        .distance_floor = distance_error + 4 * DBL_EPSILON * x_norm + LEAST_FLOOR};
    if (!saddle->certified)
        instance->reference.feasibility_floor = LEAST_FLOOR; /* x may be anywhere, so it gives no scale */
    text_copy(instance->reference.solver, sizeof instance->reference.solver,
              saddle->solver ? saddle->solver : "the generator's own");
}

bool instance_find_reference(Instance *instance, FbError *error)
{
    if (!instance_allocate_saddle(instance, error))
        return false;
    FbSaddle saddle = {.x = instance->x_star, .y = instance->y_star, .distance_accuracy = NAN};
    /* A generator's own reference is for the problem as it built it. */
    if (instance->generator->reference && !instance->problem.split) {
        if (!instance->generator->reference(&instance->problem, &saddle))
            return error_no_memory(error);
    } else if (!reference_solve(&instance->problem, &saddle, error)) {
        return false;
    }
    Arena scratch = {0};
    double *q_x = arena_doubles(&scratch, instance->variables);
    if (q_x)
        summarise(instance, &saddle, q_x);
    arena_free(&scratch);
    return q_x || error_no_memory(error);
}
