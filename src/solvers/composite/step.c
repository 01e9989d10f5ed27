/* A block's step that has a named term. */
#include "linalg/vector.h"
#include "solvers/composite/composite.h"

typedef struct {
    Solver solver;
    Composite *composite;
    FbMatrix A;
} CompositeStep;

static double solve(Solver *solver, const Subproblem *problem, double *x, double *u, double *image)
{
    const CompositeStep *s = (CompositeStep *)solver;
    const CompositePoint *solution = composite_solve(s->composite, problem, x, NULL);
    vector_copy(x, solution->x, s->A.cols);
    vector_copy(u, solution->u, s->A.rows);
    if (image)
        matrix_apply(&s->A, x, image);
    return solution->error;
}

Solver *composite_solver(Arena *arena, const Structure *structure, const Subproblem *first)
{
    const CompositePart part = {.size = structure->A.cols,
                                .Q = structure->Q,
                                .loss = structure->loss,
                                .prox = structure->smooth ? NULL : structure->prox};
    const CompositeStep step = {
        {solve, SOLVER_MEASURING}, composite_create(arena, &part, 1, &structure->A, first->shift), structure->A};
    return arena_copy(arena, &step, sizeof step);
}
