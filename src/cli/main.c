#include <flagbench/base.h>

#include <limits.h>
#include <string.h>
#include <unistd.h>

/* OpenBLAS and OpenMP start their threads while they are loaded, before main. Those threads would fight the workers,
 * make results depend on the number of cores, and not survive a fork. So before any library starts, the program runs
 * itself again with these set. The launcher sets them too, which saves the second start.
 *
 * OpenBLAS reads the first or, if it was built with OpenMP, the second; without that it would wait for threads that the
 * third forbids. The third is for CHOLMOD, which asks for a number of threads of its own. */
static const char *const single_threaded[] = {"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1", "OMP_THREAD_LIMIT=1"};
enum { SETTINGS = sizeof single_threaded / sizeof *single_threaded, MOST_VARIABLES = 8192 };

static void ensure_single_threaded(int argc, char **argv, char **environment)
{
    static char *changed[MOST_VARIABLES + SETTINGS + 1], program[PATH_MAX];
    int count = 0, present = 0;
    for (; count < SETTINGS; count++)
        changed[count] = (char *)single_threaded[count];
    for (; *environment && count < MOST_VARIABLES; environment++) {
        bool replaced = false;
        for (int k = 0; k < SETTINGS; k++) {
            replaced |= strncmp(*environment, single_threaded[k], strlen(single_threaded[k]) - 1) == 0;
            present |= (strcmp(*environment, single_threaded[k]) == 0) << k;
        }
        if (!replaced)
            changed[count++] = *environment;
    }
    if (present != (1 << SETTINGS) - 1 && !*environment && readlink("/proc/self/exe", program, sizeof program - 1) > 0)
        execve(program, argv, changed);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(int, char **, char **) = ensure_single_threaded;

int main(int argc, char **argv) { return fb_main(argc, argv); }
