#include "linalg/kkt.h"

#include "linalg/spectrum.h"
#include "linalg/vector.h"

#include <float.h>
#include <math.h>

enum { SMALL_ORDER = 48 };

Kkt *kkt_create(Arena *arena, const FbMatrix *Q, const FbMatrix *A, KktPreference preference)
{
    const size_t n = A->cols, m = A->rows;
    Kkt *kkt = ARENA_NEW(arena, Kkt, 1);
    if (!kkt)
        return NULL;
    *kkt = (Kkt){.Q = Q, .A = A, .n = n, .m = m};
    kkt->right = arena_doubles(arena, n + m);
    kkt->residual = arena_doubles(arena, n + m);
    kkt->trial = arena_doubles(arena, n + m);
    kkt->product = arena_doubles(arena, n);
    const double *q_diagonal = diagonal_of_symmetric(arena, Q);
    if (arena->failed)
        return NULL;

    bool ok = false;
    if (preference == KKT_FASTEST && q_diagonal && A->kind == FB_DENSE && m <= n)
        ok = kkt_use_normal_equations(arena, kkt, q_diagonal);
    else if (n + m <= SMALL_ORDER || (Q->kind == FB_DENSE && m <= n))
        ok = kkt_use_dense(arena, kkt);
    else
        ok = kkt_use_sparse(arena, kkt, preference);
    return ok ? kkt : NULL;
}

bool kkt_is_pivoted(const Kkt *kkt) { return kkt->method->pivoted; }

bool kkt_factor(Kkt *kkt, const double *d, double delta) { return kkt->method->factor(kkt, d, delta); }

void kkt_solve(Kkt *kkt, double *vector) { kkt->method->solve(kkt, vector); }

void kkt_solve_rows(Kkt *kkt, double *g)
{
    if (kkt->method->solve_rows) {
        kkt->method->solve_rows(kkt, g);
        return;
    }
    vector_fill(kkt->trial, 0, kkt->n);
    vector_copy(kkt->trial + kkt->n, g, kkt->m);
    kkt_solve(kkt, kkt->trial);
    vector_copy(g, kkt->trial + kkt->n, kkt->m);
}

/* Leaves the residual of `solution` in kkt->residual and returns its size. */
static double residual_of(Kkt *kkt, const double *d, double delta, const double *solution)
{
    const size_t n = kkt->n, m = kkt->m;
    double *residual = kkt->residual;
    matrix_apply_symmetric(kkt->Q, solution, kkt->product);
    matrix_apply_adjoint(kkt->A, solution + n, residual);
    matrix_apply(kkt->A, solution, residual + n);
    for (size_t j = 0; j < n; j++)
        residual[j] = isinf(d[j]) ? 0 : kkt->right[j] - (kkt->product[j] + residual[j] + d[j] * solution[j]);
    for (size_t i = n; i < n + m; i++)
        residual[i] = kkt->right[i] - (residual[i] - delta * solution[i]);
    return vector_norm(residual, n + m);
}

void kkt_solve_refined(Kkt *kkt, const double *d, double delta, double *vector, int most_steps)
{
    const size_t size = kkt->n + kkt->m;
    for (size_t j = 0; j < kkt->n; j++)
        vector[j] = isinf(d[j]) ? 0 : vector[j];
    vector_copy(kkt->right, vector, size);
    const double enough = 16 * DBL_EPSILON * vector_norm(vector, size);
    kkt_solve(kkt, vector);
    double error = most_steps > 0 ? residual_of(kkt, d, delta, vector) : 0;
    for (int step = 0; step < most_steps && error > enough; step++) {
        vector_copy(kkt->trial, kkt->residual, size);
        kkt_solve(kkt, kkt->trial);
        vector_add(kkt->trial, 1, vector, size);
        const double previous = error;
        error = residual_of(kkt, d, delta, kkt->trial);
        if (error < previous)
            vector_copy(vector, kkt->trial, size);
        if (!(error < 0.7 * previous))
            break;
    }
}
