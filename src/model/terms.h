/* A block's objective, term by term, for code that must work whichever terms it has. */
#ifndef MODEL_TERMS_H
#define MODEL_TERMS_H

#include "linalg/vector.h"
#include "model/instance.h"

/* The block's named prox term, or else its l1, hinge and bounds in that form. */
static inline const FbProx *block_prox(const Instance *instance, int block) { return &instance->detail[block].prox; }

double prox_value(const FbProx *term, const double *x);
/* In place, on the whole block. */
void prox_apply(const FbProx *term, double *x, double step);

/* The value at z = Cx. */
double loss_value(const FbLoss *term, const double *z);
/* out = C' grad h(z). `work` is as long as z. */
void loss_gradient(const FbLoss *term, const double *z, double *work, double *out);
/* The most rows of any block's C. */
size_t largest_loss_rows(const FbProblem *problem);

/* Overwrites x with argmin step (g(u) + ridge |u|^2/2) + |u - x|^2/2. */
void block_prox_with_ridge(const Instance *instance, int block, double *x, double step);

/* For instance.c, once the structure is known: checks the named terms, and adjusts the facts for them. */
bool terms_finish(Instance *instance, FbError *error);
/* For instance_find_facts, once it has the eigenvalues of Q. */
bool terms_add_curvature(Instance *instance, FbError *error);

#endif
