/* The linear system of every Newton and interior-point step here:
 *
 *     [ Q + diag(d)   A'       ] [x]   [f]
 *     [ A             -delta I ] [u] = [g]
 *
 * An infinite d_j pins x_j to 0. The factorization is chosen from the structure of Q and A, which must outlive it. */
#ifndef LINALG_KKT_H
#define LINALG_KKT_H

#include "linalg/matrix.h"

typedef struct Kkt Kkt;

typedef enum {
    KKT_FASTEST,
    KKT_PIVOTED /* stable with almost no regularization */
} KktPreference;

/* The arena owns the result; NULL without memory. */
Kkt *kkt_create(Arena *arena, const FbMatrix *Q, const FbMatrix *A, KktPreference preference);
bool kkt_is_pivoted(const Kkt *kkt);

/* Needs d > 0 and delta > 0, or a system that is regular without them. False on a breakdown. */
bool kkt_factor(Kkt *kkt, const double *d, double delta);
/* Overwrites (f, g) with (x, u). */
void kkt_solve(Kkt *kkt, double *vector);
/* The same for f = 0, when only u is wanted. */
void kkt_solve_rows(Kkt *kkt, double *g);
/* Solves for another d and delta with the same pins, by refinement from the factorization at hand. Where that system
 * is singular, this tends to the solution nearest 0. */
void kkt_solve_refined(Kkt *kkt, const double *d, double delta, double *vector, int most_steps);

/* What follows is shared with the factorizations, in kkt_*.c. */
typedef struct {
    bool (*factor)(Kkt *kkt, const double *d, double delta);
    void (*solve)(Kkt *kkt, double *vector);
    void (*solve_rows)(Kkt *kkt, double *g); /* optional */
    bool pivoted;
} KktMethod;

struct Kkt {
    const FbMatrix *Q, *A;
    size_t n, m;
    const KktMethod *method;
    void *state;
    double *right, *residual, *trial, *product;
};

bool kkt_use_normal_equations(Arena *arena, Kkt *kkt, const double *q_diagonal);
bool kkt_use_dense(Arena *arena, Kkt *kkt);
/* May turn to the dense factorization, if the fill makes that faster. */
bool kkt_use_sparse(Arena *arena, Kkt *kkt, KktPreference preference);

#endif
