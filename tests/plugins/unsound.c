/* A method whose run must never be said to hold. FAULT picks what is wrong with it. */
#include <flagbench/method.h>
#include <stdlib.h>

enum { CRASHES, INFINITE_BOUND, VANISHING_BOUND, LEAVES_THE_BOX, LATE_MISS };
#ifndef FAULT
#define FAULT CRASHES
#endif
static const int fault = FAULT;

static bool configure(void *state, FbSetup *setup)
{
    fb_theorem(setup, "none", 2);
    return true;
}

static void step(void *state, FbRun *run)
{
    if (fault == CRASHES)
        abort();
    if (fault == LEAVES_THE_BOX) {
        double *x = fb_block_values(run, run->x, 0);
        x[0] = 1001;
        x[1] = -1000;
        fb_block_changed(run, run->x, 0);
    }
    /* With a free variable that only a cost pulls on, a step without a proximal term has no solution. */
    if (fault == LATE_MISS && run->iteration == 20) {
        fb_vector_values(run, run->y)[0] = 1;
        fb_linear(run, run->x, 0, (FbStep){0});
    }
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    if (fault == INFINITE_BOUND)
        fb_bound_both(bounds, 1 / run->weight);
    else if (fault == VANISHING_BOUND)
        fb_bound_both(bounds, 1e6 * sqrt(2.5 - (double)run->iteration));
    else
        fb_bound_both(bounds, 1e-6);
}

static const FbMethod faulty = {.name = "faulty", .size = 8, .configure = configure, .step = step, .bound = bound};
FB_REGISTER_METHOD(faulty);
