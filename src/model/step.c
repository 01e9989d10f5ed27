/* The block steps. Each is brought to the form of solvers/subproblem.h; where that is separable it is one pass. */
#include "base/system.h"
#include "linalg/simd.h"
#include "linalg/vector.h"
#include "model/error_bounds.h"

/* A solver that fails on data this large is not at fault: the run has diverged, and must not lose its bound for it. */
static const double BLOWN_UP = 1e100;
/* Without curvature, a cost that outweighs a kink's slope sends the variable to infinity. By so little, it is a tie. */
static const double TIED = 1e-12;

typedef struct {
    Iterate *it;
    StepKind kind;
    int index;
    const FbBlock *block;
    const BlockDetail *detail;
    const FbBlockFacts *facts;
    FbStep given; /* with its defaults filled in */
    FbPoint *point;
    bool keeps_q; /* Q is in the subproblem, and is no multiple of I */
    double shift;
    Pass pull;
} Step;

static Step begin(Iterate *it, StepKind kind, FbPoint *point, int index, FbStep given)
{
    given.multiplier = given.multiplier ? given.multiplier : it->run.y;
    given.from = given.from ? given.from : point;
    given.gradient_at = given.gradient_at ? given.gradient_at : given.from;
    Step s = {
        it,    kind, index, &it->problem->block[index], &it->instance->detail[index], &it->instance->facts.block[index],
        given, point};
    const bool linearized = it->gradient_at && index == it->run.setup->last;

    s.keeps_q = !linearized && (!s.facts->diagonal_q || s.detail->q_diagonal);
    s.shift = s.block->ridge + given.weight + (linearized ? 0 : s.detail->q_scalar);
    s.pull = (Pass){.size = s.facts->size, .out = it->block_scratch[0]};
    pass_add(&s.pull, -1, s.block->c);
    pass_add(&s.pull, -1, linearized ? given.gradient_at->data + it->gradient_at : NULL);
    pass_add(&s.pull, given.weight, point_block(it, given.from, index));
    return s;
}

/* pull -= A'(y + beta r), with the block's own share of r left out if the step is exact. */
static void pull_against_constraints(Step *s)
{
    Iterate *it = s->it;
    const FbMatrix *A = &s->block->A;
    Pass force = {.size = A->rows, .out = it->row_scratch[0]};
    pass_add(&force, 1, s->given.multiplier->data);
    add_residual(it, &force, s->given.beta, s->given.from, s->kind == STEP_EXACT ? s->index : -1);
    if (matrix_is_scalar(A)) {
        pass_merge(&s->pull, -A->scale, &force);
        return;
    }
    const double *values = s->given.multiplier->data;
    if (s->given.beta != 0) {
        pipeline_push(&it->pipeline, &force);
        values = force.out;
    }
    if (it->image_at[s->index]) {
        matrix_apply_adjoint(A, values, it->block_scratch[1]);
        pass_add(&s->pull, -1, it->block_scratch[1]);
    } else {
        matrix_add_stencil(A, true, -1, values, &s->pull);
        s->pull.spends_input = values == force.out;
    }
}

static void prox_by_pass(Step *s)
{
    pass_scale(&s->pull, 1 / s->shift);
    s->pull.out = point_block(s->it, s->point, s->index);
    s->pull.low = -s->block->l1 / s->shift;
    s->pull.high = (s->block->l1 + s->block->hinge) / s->shift;
    s->pull.lower = s->block->lower;
    s->pull.upper = s->block->upper;
    pipeline_push(&s->it->pipeline, &s->pull);
}

static void prox_by_coordinate(Step *s, const double *gram)
{
    const FbBlock *block = s->block;
    double *x = point_block(s->it, s->point, s->index);
    pipeline_push(&s->it->pipeline, &s->pull);
    pipeline_flush(&s->it->pipeline);
    for (size_t j = 0; j < s->facts->size; j++) {
        const double curvature =
            s->shift + (s->keeps_q ? s->detail->q_diagonal[j] : 0) + (gram ? s->given.beta * gram[j] : 0);
        const double excess = shrink(s->pull.out[j], block_left_slope(block, j), block_right_slope(block, j));
        /* With neither curvature nor slope, every value is a minimiser. */
        const bool indifferent = curvature == 0 && s->pull.out[j] == 0 && !s->facts->kinked;
        if (!indifferent)
            x[j] =
                excess == 0 || (curvature == 0 && fabs(excess) <= TIED * fabs(s->pull.out[j])) ? 0 : excess / curvature;
        if (block->lower)
            x[j] = clamp(x[j], block->lower[j], block->upper[j]);
    }
}

static BlockSolver *solver_for(const Step *s, const FbMatrix *A, double beta)
{
    Iterate *it = s->it;
    BlockSolver **solver = &it->solver[s->index][s->kind];
    if (*solver)
        return *solver;
    const double began = processor_seconds();
    const Structure structure = {.block = s->block,
                                 .smooth = !s->facts->bounded && !s->facts->kinked,
                                 .Q = s->keeps_q ? s->block->Q : matrix_zero(A->cols, A->cols),
                                 .A = *A,
                                 .q_diagonal = s->keeps_q ? s->detail->q_diagonal : NULL,
                                 .q_min = s->keeps_q ? s->facts->q_min : 0,
                                 .q_max = s->keeps_q ? s->facts->q_max : 0,
                                 .interior_point = it->interior_point,
                                 .shared = &it->instance->detail[s->index].decompositions};
    *solver = block_solver_create(&it->arena, &structure, &(Subproblem){.shift = s->shift, .beta = beta});
    if (!*solver)
        iterate_break(it, "the solver for block %d could not be built; memory may have run out", s->index + 1);
    const double spent = processor_seconds() - began;
    it->setup_seconds += spent;
    it->effort.deadline += spent;
    return *solver;
}

static void solve(Step *s, const FbMatrix *A, double beta, const double *target, double *image)
{
    Iterate *it = s->it;
    pipeline_push(&it->pipeline, &s->pull);
    pipeline_flush(&it->pipeline);
    BlockSolver *solver = solver_for(s, A, beta);
    if (!solver)
        return;
    const Subproblem problem = {s->pull.out, target, s->shift, beta, it->effort};
    const double error = block_solver_solve(solver, &problem, point_block(it, s->point, s->index), image);
    it->has_iterative_solver |= block_solver_is_iterative(solver);
    if (error <= it->effort.tolerance)
        return;
    if (processor_seconds() > it->effort.deadline)
        it->condition = OUT_OF_TIME;
    else if (vector_largest(problem.pull, A->cols) + (target ? vector_largest(target, A->rows) : 0) < BLOWN_UP)
        it->missed++;
    else
        vector_fill(point_block(it, s->point, s->index), NAN, A->cols);
}

/* The penalty is linearized, or is diagonal. */
static void step_uncoupled(Step *s)
{
    const double *gram = s->kind == STEP_EXACT ? s->detail->gram_diagonal : NULL;
    pull_against_constraints(s);
    if (s->kind == STEP_EXACT)
        s->shift += s->given.beta * s->detail->gram_scalar;
    if (s->keeps_q && !s->facts->diagonal_q) {
        const FbMatrix no_rows = matrix_zero(0, s->facts->size);
        solve(s, &no_rows, 1, s->it->row_scratch[0], NULL);
    } else if (s->keeps_q || gram || s->block->l1_factor || s->block->hinge_factor || s->shift == 0) {
        prox_by_coordinate(s, gram);
    } else {
        prox_by_pass(s);
    }
    point_refresh_image(s->it, s->point, s->index);
}

static void step_coupled(Step *s)
{
    Iterate *it = s->it;
    const double beta = s->kind == STEP_CONSTRAINED ? INFINITY : s->given.beta;
    Pass target = {.size = it->instance->rows, .out = it->row_scratch[0]};
    pass_add(&target, -1 / beta, s->given.multiplier->data);
    add_residual(it, &target, -1, s->given.from, s->index);
    pipeline_push(&it->pipeline, &target);

    /* The penalty on a stacked identity is just another proximal term. */
    const FbMatrix *whole = &s->block->A, A = isfinite(beta) ? matrix_head(whole) : *whole;
    if (A.rows < whole->rows) {
        s->shift += beta * whole->tail * whole->tail;
        pass_add(&s->pull, beta * whole->tail, target.out + A.rows);
    }
    double *image = it->image_at[s->index] ? s->point->data + it->image_at[s->index] : NULL;
    /* On an image, the target's share of the right-hand side joins the sweep that computes the target. */
    const BlockSolver *solver = solver_for(s, &A, beta);
    const bool folded = it->instance->image_rows > 0 && solver && !block_solver_needs_target(solver);
    if (folded) {
        matrix_add_stencil(&A, true, beta, target.out, &s->pull);
        s->pull.spends_input = true;
    }
    solve(s, &A, beta, folded ? NULL : target.out, image);
    for (size_t i = A.rows; image && i < whole->rows; i++)
        image[i] = whole->tail * point_block(it, s->point, s->index)[i - A.rows];
}

static void take_step(FbRun *run, StepKind kind, FbPoint *x, int block, FbStep given)
{
    Iterate *it = iterate_of(run);
    if (!(given.beta >= 0 && given.weight >= 0))
        iterate_break(it, "a step has beta = %g and weight = %g, where both must be >= 0", given.beta, given.weight);
    if (!iterate_can_use(it, block))
        return;
    Step s = begin(it, kind == STEP_EXACT && given.beta == 0 ? STEP_LINEAR : kind, x, block, given);
    if (it->error_bounds)
        error_bounds_before_step(it->error_bounds, block, &s.given);
    /* A diagonal A'A is no help beside a full Q, unless it is a multiple of I. */
    const bool diagonal = s.facts->diagonal_gram && !(s.detail->gram_diagonal && s.keeps_q && !s.facts->diagonal_q);
    if (s.kind == STEP_LINEAR || (s.kind == STEP_EXACT && diagonal))
        step_uncoupled(&s);
    else
        step_coupled(&s);
    point_refresh_gradient(it, x, block);
    if (it->error_bounds && it->condition == RUNNING)
        error_bounds_after_step(it->error_bounds, s.kind, block, &s.given, x);
}

void fb_exact(FbRun *run, FbPoint *x, int block, FbStep step) { take_step(run, STEP_EXACT, x, block, step); }

void fb_linear(FbRun *run, FbPoint *x, int block, FbStep step) { take_step(run, STEP_LINEAR, x, block, step); }

void fb_constrained(FbRun *run, FbPoint *x, int block, FbStep step)
{
    take_step(run, STEP_CONSTRAINED, x, block, step);
}

void fb_eliminate(FbRun *run, FbPoint *x, int block)
{
    Iterate *it = iterate_of(run);
    if (iterate_can_use(it, block) && !it->instance->facts.block[block].identity)
        iterate_break(it, "block %d cannot be eliminated: its A is not I or -I", block + 1);
    if (it->condition != RUNNING)
        return;
    const FbBlock *own = &it->problem->block[block];
    Pass pass = {.size = own->A.cols, .out = point_block(it, x, block), .lower = own->lower, .upper = own->upper};
    add_residual(it, &pass, -own->A.scale, x, block);
    pipeline_push(&it->pipeline, &pass);
    point_refresh_gradient(it, x, block);
}
