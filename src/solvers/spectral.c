/* Smooth subproblems from one decomposition per instance: the SVD of A if there is no Q, else the eigenbasis of Q. */
#include "linalg/kkt.h"
#include "linalg/spectrum.h"
#include "linalg/vector.h"
#include "solvers/subproblem.h"

#include <cblas.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>

/* Q = V' diag(values) V, or A = U' diag(values) V without its zero singular values. Vectors are rows. */
typedef struct Basis {
    FbMatrix U, V;
    double *values;
} Basis;

typedef struct {
    Solver solver;
    FbMatrix A, zero;
    const Basis *basis;
    Kkt *kkt;
    double *rotated, *along, *diagonal;
} Spectral;

static const Basis *decompose_a(Arena *arena, const FbMatrix *A)
{
    const size_t m = A->rows, n = A->cols, order = m < n ? m : n;
    Basis basis = {matrix_dense(arena, order, m), matrix_dense(arena, order, n), arena_doubles(arena, order)};
    Arena scratch = {.failed = arena->failed};
    const FbMatrix copy = matrix_to_dense(&scratch, A), left = matrix_dense(&scratch, m, order);
    /* LAPACK sees A', so its left vectors are the rows of V, and its right vectors come out transposed. */
    const bool ok = left.values && LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'S', (int)n, (int)m, copy.values, (int)n,
                                                  basis.values, basis.V.values, (int)n, left.values, (int)order) == 0;
    size_t rank = 0;
    for (; ok && rank < order && basis.values[rank] > (double)(m + n) * DBL_EPSILON * basis.values[0]; rank++)
        cblas_dcopy((int)m, left.values + rank, (int)order, basis.U.values + rank * m, 1);
    basis.U.rows = basis.V.rows = rank;
    arena_free(&scratch);
    return ok ? arena_copy(arena, &basis, sizeof basis) : NULL;
}

static bool solve_by_svd(Solver *solver, const Subproblem *p, double *x, double *image)
{
    const Spectral *s = (Spectral *)solver;
    const FbMatrix *V = &s->basis->V;
    const size_t n = V->cols;
    const bool has_null_space = V->rows < n;

    /* In the null space of A the solution is pull/shift; with no shift any point there will do, so x stays. */
    matrix_apply(V, p->pull, s->rotated);
    if (has_null_space && p->shift == 0)
        matrix_apply(V, x, s->diagonal);
    matrix_apply(&s->basis->U, p->target, s->along);
    for (size_t k = 0; k < V->rows; k++) {
        const double sigma = s->basis->values[k], pull = s->rotated[k];
        const double solution = (pull / p->beta + sigma * s->along[k]) / (p->shift / p->beta + sigma * sigma);
        s->along[k] = solution - (!has_null_space ? 0 : p->shift > 0 ? pull / p->shift : s->diagonal[k]);
    }
    matrix_apply_adjoint(V, s->along, s->rotated);
    Pass pass = {.size = n, .out = x};
    pass_add(&pass, 1, s->rotated);
    if (has_null_space)
        pass_add(&pass, p->shift > 0 ? 1 / p->shift : 1, p->shift > 0 ? p->pull : x);
    pass_run(&pass);
    if (image)
        matrix_apply(&s->A, x, image);
    return true;
}

static Spectral *create(Arena *arena, const Structure *structure, const Basis *basis)
{
    const size_t m = structure->A.rows, n = structure->A.cols;
    const Spectral fresh = {.A = structure->A,
                            .zero = matrix_zero(n, n),
                            .basis = basis,
                            .rotated = arena_doubles(arena, n + m),
                            .along = arena_doubles(arena, n),
                            .diagonal = arena_doubles(arena, n)};
    return basis ? arena_copy(arena, &fresh, sizeof fresh) : NULL;
}

Solver *spectral_svd_solver(Arena *arena, const Structure *structure)
{
    Decompositions *shared = structure->shared;
    if (!shared->of_a || shared->of_a->U.cols != structure->A.rows) /* a constrained step keeps a stacked identity */
        shared->of_a = decompose_a(shared->arena, &structure->A);
    Spectral *s = create(arena, structure, shared->of_a);
    if (s)
        s->solver.solve = solve_by_svd;
    return (Solver *)s;
}

static const Basis *decompose_q(Arena *arena, const FbMatrix *Q)
{
    Basis basis = {.V = matrix_to_dense(arena, Q), .values = arena_doubles(arena, Q->rows)};
    if (!basis.values || !eigendecompose(&basis.V, basis.values))
        return NULL;
    for (size_t k = 0; k < Q->rows; k++)
        if (basis.values[k] <= 4 * (double)Q->rows * DBL_EPSILON * basis.values[Q->rows - 1])
            basis.values[k] = 0;
    return arena_copy(arena, &basis, sizeof basis);
}

static const FbMatrix *rotate_a(Arena *arena, const FbMatrix *A, const FbMatrix *V)
{
    const int m = (int)A->rows, n = (int)A->cols;
    const FbMatrix dense = matrix_to_dense(arena, A), rotated = matrix_dense(arena, A->rows, A->cols);
    if (rotated.values)
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, m, n, n, 1, dense.values, n, V->values, n, 0,
                    rotated.values, n);
    return arena_copy(arena, &rotated, sizeof rotated);
}

static bool solve_in_eigenbasis(Solver *solver, const Subproblem *p, double *x, double *image)
{
    const Spectral *s = (Spectral *)solver;
    const size_t m = s->A.rows, n = s->A.cols;
    bool solved = true;
    for (size_t k = 0; k < n; k++)
        s->diagonal[k] = s->basis->values[k] + p->shift;
    matrix_apply(&s->basis->V, p->pull, s->rotated);
    if (m > 0) {
        vector_copy(s->rotated + n, p->target, m);
        solved = kkt_factor(s->kkt, s->diagonal, 1 / p->beta);
        /* Eliminating x first loses digits when the diagonal is wide; refinement in O(mn) gets them back. */
        kkt_solve_refined(s->kkt, s->diagonal, 1 / p->beta, s->rotated, 3);
    } else {
        for (size_t k = 0; k < n; k++)
            s->rotated[k] /= s->diagonal[k];
    }
    matrix_apply_adjoint(&s->basis->V, s->rotated, x);
    if (image)
        matrix_apply(&s->A, x, image);
    return solved;
}

Solver *spectral_eigen_solver(Arena *arena, const Structure *structure)
{
    Decompositions *shared = structure->shared;
    if (!shared->of_q)
        shared->of_q = decompose_q(shared->arena, &structure->Q);
    Spectral *s = create(arena, structure, shared->of_q);
    if (!s)
        return NULL;
    s->solver.solve = solve_in_eigenbasis;
    if (structure->A.rows == 0)
        return &s->solver;
    if (!shared->rotated_a)
        shared->rotated_a = rotate_a(shared->arena, &structure->A, &shared->of_q->V);
    s->kkt = shared->rotated_a ? kkt_create(arena, &s->zero, shared->rotated_a, KKT_FASTEST) : NULL;
    return s->kkt ? &s->solver : NULL;
}
