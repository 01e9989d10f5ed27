/* A method that prints, and whose third step never returns on a problem with a bound. */
#include <flagbench/method.h>

#include <stdio.h>
#include <unistd.h>

static bool configure(void *state, FbSetup *setup) { return true; }

static void step(void *state, FbRun *run)
{
    if (run->iteration < 3 || !run->setup->facts->block[0].bounded)
        return;
    puts("about to hang");
    fflush(stdout);
    for (;;)
        pause();
}

static const FbMethod hangs = {.name = "hangs", .configure = configure, .step = step};
FB_REGISTER_METHOD(hangs);
