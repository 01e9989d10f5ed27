/* The prediction and correction of ZXL section 4, for two or more blocks. The state is y and a v_i that stands for
 * A_i x_i in each block but the first.
 *
 *     predict   x_i = argmin f_i(u) + <lambda, A_i u> + beta/2 |sum_{j<i} A_j x_j + A_i u + sum_{j>i} v_j - b|^2
 *     correct   e_i = v_i - A_i x_i
 *               forward: v_i -= alpha (e_2 + ... + e_i);   backward: v_i -= alpha (e_i - e_{i+1})
 *               y += alpha beta r(x)
 */
#ifndef METHODS_MULTIBLOCK_H
#define METHODS_MULTIBLOCK_H

#include <flagbench/method.h>

enum { FORWARD, BACKWARD };

typedef struct {
    int correction;
    double alpha;
    double spread; /* S, the primal share of the bound */
    FbVector *v[FB_MAX_BLOCKS], *work;
} Multiblock;

#define SUBSTITUTION_CHOICES FB_CHOICES("forward", "backward"), .fallback = "backward"
/* The table row for a field `scheme`. */
#define ALPHA_PARAMETER(Struct)                                                                               \
    {                                                                                                         \
        .name = "alpha", .offset = offsetof(Struct, scheme.alpha), .type = FB_POSITIVE,                       \
        .help = "correction step: up to 1 backward, 2 - 2 cos(pi/(M + 1)) forward; by default a little below" \
    }

double multiblock_largest_alpha(const Multiblock *s, const FbSetup *setup);
void multiblock_start(Multiblock *s, FbRun *run);
void multiblock_predict(const Multiblock *s, FbRun *run, const FbVector *lambda, double beta);
/* The prediction, and then the forward or backward correction. */
void multiblock_step(const Multiblock *s, FbRun *run, const FbVector *lambda, double beta);
/* H(omega, s) = (S + (omega^2 + (1 - alpha) s omega) |y*|^2)/(2 alpha) */
double multiblock_initial(const Multiblock *s, const FbRun *run, double omega, double modulus);

#endif
