/* Algorithm 2 of Xu, "Accelerated first-order primal-dual proximal methods for linearly constrained composite convex
 * programming", which ladmm runs with s = 1 and aladmm with s = k + 1:
 *
 *     x1 = exact(1, x, y, s gamma, m1/s)
 *     x2 = exact(2, x, y, s gamma, L) if q = 0, else linear(2, x, y, s gamma, s q + L)
 *     y += s gamma r(x)
 *
 * With one block the first step is left out (Remark 2.3). */
#ifndef METHODS_XU_ADMM_H
#define METHODS_XU_ADMM_H

#include <flagbench/method.h>

typedef struct {
    double gamma, m1, q;
    int smooth;
    double k0, initial, initial_at_y_star;
} XuAdmm;

extern const FbParameter xu_admm_parameters[];

bool xu_admm_fits(XuAdmm *s, FbSetup *setup);
void xu_admm_require(const XuAdmm *s, FbSetup *setup);
/* Also sets `initial` to E + curvature |d2|^2, and `initial_at_y_star` to the same with |y*| for c. */
void xu_admm_start(XuAdmm *s, FbRun *run, double curvature);
void xu_admm_sweep(const XuAdmm *s, FbRun *run, double scale);

#endif
