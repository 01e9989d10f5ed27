/* For LD_PRELOAD: a file system without locks. flock fails with FLOCK_ERROR and record locks with RECORD_ERROR, where
 * those are not 0. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef FLOCK_ERROR
#define FLOCK_ERROR ENOLCK
#endif
#ifndef RECORD_ERROR
#define RECORD_ERROR ENOLCK
#endif

int flock(int file, int operation)
{
    if (FLOCK_ERROR == 0)
        return (int)syscall(SYS_flock, file, operation);
    errno = FLOCK_ERROR;
    return -1;
}

int fcntl(int file, int command, ...)
{
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (RECORD_ERROR == 0 || (command != F_SETLK && command != F_SETLKW && command != F_GETLK))
        return (int)syscall(SYS_fcntl, file, command, argument);
    errno = RECORD_ERROR;
    return -1;
}

int fcntl64(int file, int command, ...) __attribute__((alias("fcntl")));
