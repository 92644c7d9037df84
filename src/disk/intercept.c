#include "disk/intercept.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/falloc.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/list.h"

static bool fail_interception(platter_error *error)
{
    return platter_fail_errno(error, _("cannot intercept a program's reads and writes"));
}

int platter_intercept_window(uint64_t size_bytes, platter_error *error)
{
    const int fd = memfd_create("platter-window", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd >= 0 && ftruncate(fd, (off_t)size_bytes) == 0 &&
        fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) == 0)
        return fd;
    fail_interception(error);
    if (fd >= 0)
        close(fd);
    return -1;
}

/* On 32 bits an offset is two arguments, which ARM starts at an even one. */
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#if defined __x86_64__ && defined __LP64__
#define NATIVE_ARCH AUDIT_ARCH_X86_64
#elif defined __i386__
#define NATIVE_ARCH AUDIT_ARCH_I386
#elif defined __aarch64__ && defined __LP64__
#define NATIVE_ARCH AUDIT_ARCH_AARCH64
#elif defined __ARM_EABI__
#define NATIVE_ARCH AUDIT_ARCH_ARM
#define OFFSET_ARGUMENT 4
#elif defined __riscv && defined __LP64__
#define NATIVE_ARCH AUDIT_ARCH_RISCV64
#elif defined __powerpc64__
#define NATIVE_ARCH AUDIT_ARCH_PPC64LE
#endif
#endif
#ifndef OFFSET_ARGUMENT
#define OFFSET_ARGUMENT 3
#endif

#if defined NATIVE_ARCH && defined SECCOMP_USER_NOTIF_FLAG_CONTINUE

#ifdef __LP64__
enum { SEEK = SYS_lseek, WHENCE_ARGUMENT = 2, MAP = SYS_mmap, OFFSET_WORDS = 1 };
enum { TRUNCATE = SYS_ftruncate, SEND_FILE = SYS_sendfile };
#else
enum { SEEK = SYS__llseek, WHENCE_ARGUMENT = 4, MAP = SYS_mmap2, OFFSET_WORDS = 2 };
enum { TRUNCATE = SYS_ftruncate64, SEND_FILE = SYS_sendfile64 };
#endif

/* Linux 6.6 can switch straight to the other side. Older headers lack the names. */
#define SET_FLAGS SECCOMP_IOW(4, uint64_t)
enum { SYNC_WAKE_UP = 1 };

#define CHUNK_BYTES (256 * KIB)
#define RESIDENT_BYTES (4 * MIB)
enum { SECTOR = PLATTER_SECTOR_MIN, X32_BIT = 0x40000000 };

typedef enum { CALL_READ, CALL_WRITE, CALL_ALLOCATE, CALL_TRUNCATE, CALL_OTHER } call_kind;

typedef struct {
    uint32_t number;
    call_kind kind;
    uint8_t fds[2];  /* the arguments that are descriptors */
    bool has_offset; /* and does not use the position */
} system_call;

static const system_call calls[] = {
    {SYS_pread64, CALL_READ, {0}, true},
    {SYS_pwrite64, CALL_WRITE, {0}, true},
    {SYS_read, CALL_READ, {0}, false},
    {SYS_write, CALL_WRITE, {0}, false},
    {SYS_fallocate, CALL_ALLOCATE, {0}, false},
    {TRUNCATE, CALL_TRUNCATE, {0}, false},
    {SEEK, CALL_OTHER, {0}, false},   /* only for holes and data */
    {MAP, CALL_OTHER, {4, 4}, false}, /* only of a file */
    {SYS_readv, CALL_OTHER, {0}, false},
    {SYS_writev, CALL_OTHER, {0}, false},
    {SYS_preadv, CALL_OTHER, {0}, false},
    {SYS_pwritev, CALL_OTHER, {0}, false},
    {SYS_preadv2, CALL_OTHER, {0}, false},
    {SYS_pwritev2, CALL_OTHER, {0}, false},
    {SEND_FILE, CALL_OTHER, {0, 1}, false},
    {SYS_splice, CALL_OTHER, {0, 2}, false},
    {SYS_copy_file_range, CALL_OTHER, {0, 2}, false},
};

/* A read or a write that was let through. It is over when its thread stops again, or is gone. */
typedef struct {
    pid_t thread;
    uint64_t start, end;
    bool writes;
} transfer;

typedef struct {
    const interception *setup;
    int window_fd;
    struct stat window;
    uint8_t *chunk;
    PLATTER_LIST(transfer) pending;
    uint64_t resident_bytes, served_bytes;

    /* A thread of ours takes on the filter, and what it starts inherits that. */
    void (*work)(void *context);
    void *context;
    sem_t filtered;
    int listener, filter_errno;
    int done[2]; /* a pipe that it closes at its end */
} supervisor;

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)
#define SKIP_UNLESS(test, value, count) BPF_JUMP(BPF_JMP | (test) | BPF_K, value, 0, count)
#define FAIL_WITH(number) RETURN(SECCOMP_RET_ERRNO | (number))

static int install_filter(bool hides_links)
{
    const uint32_t links = hides_links ? SECCOMP_RET_ERRNO | EINVAL : SECCOMP_RET_ALLOW;
    /* clang-format off */
    const struct sock_filter head[] = {
        LOAD(arch), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, NATIVE_ARCH, 1, 0), FAIL_WITH(ENOSYS),
        LOAD(nr), SKIP_UNLESS(BPF_JGE, X32_BIT, 1), FAIL_WITH(ENOSYS),
        SKIP_UNLESS(BPF_JEQ, SYS_io_setup, 1), FAIL_WITH(ENOSYS),
        SKIP_UNLESS(BPF_JEQ, SYS_io_uring_setup, 1), FAIL_WITH(ENOSYS),
        SKIP_UNLESS(BPF_JEQ, SYS_readlinkat, 1), RETURN(links),
#ifdef SYS_readlink
        SKIP_UNLESS(BPF_JEQ, SYS_readlink, 1), RETURN(links),
#endif
        SKIP_UNLESS(BPF_JEQ, SEEK, 4), LOAD(args[WHENCE_ARGUMENT]), SKIP_UNLESS(BPF_JGE, SEEK_DATA, 1),
            RETURN(SECCOMP_RET_USER_NOTIF), RETURN(SECCOMP_RET_ALLOW),
        SKIP_UNLESS(BPF_JEQ, MAP, 4), LOAD(args[3]), SKIP_UNLESS(BPF_JSET, MAP_ANONYMOUS, 1),
            RETURN(SECCOMP_RET_ALLOW), RETURN(SECCOMP_RET_USER_NOTIF),
    };
    /* clang-format on */
    struct sock_filter code[COUNT_OF(head) + 2 * COUNT_OF(calls) + 1],
        *next = code + COUNT_OF(head);
    memcpy(code, head, sizeof head);
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        *next++ = (struct sock_filter)SKIP_UNLESS(BPF_JEQ, calls[i].number, 1);
        *next++ = (struct sock_filter)RETURN(SECCOMP_RET_USER_NOTIF);
    }
    *next = (struct sock_filter)RETURN(SECCOMP_RET_ALLOW);
    return prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0
               ? -1
               : (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                              SECCOMP_FILTER_FLAG_NEW_LISTENER,
                              &(struct sock_fprog){COUNT_OF(code), code});
}

static bool report(const supervisor *self, platter_error *error)
{
    return platter_watcher_tell(&self->setup->watcher, PLATTER_PHASE_READING, self->served_bytes, 0,
                                error);
}

static bool fill_window(supervisor *self, transfer range, platter_error *error)
{
    for (uint64_t at = range.start; at < range.end; at += CHUNK_BYTES) {
        const size_t length = (size_t)MIN(CHUNK_BYTES, range.end - at);
        if (!platter_disk_read(self->setup->disk, at, self->chunk, length, error))
            return false;
        if (!platter_io_write(self->window_fd, at, self->chunk, length))
            return fail_interception(error);
    }
    return true;
}

static bool drain_window(supervisor *self, transfer range, platter_error *error)
{
    platter_disk *disk = self->setup->disk;
    for (uint64_t at = range.start; at < range.end; at += CHUNK_BYTES) {
        const size_t length = (size_t)MIN(CHUNK_BYTES, range.end - at);
        if (platter_io_read(self->window_fd, at, self->chunk, length) != (ssize_t)length)
            return fail_interception(error);
        if (!disk->ops->write(disk, at, self->chunk, length, error))
            return false;
    }
    return true;
}

/* Completes the pending transfers that must be over before `next` starts: those of its thread, of
 * dead threads, and those that conflict with it. */
static bool retire(supervisor *self, transfer next, platter_error *error)
{
    size_t kept = 0;
    bool ok = true;
    for (size_t i = 0; i < self->pending.count; i++) {
        const transfer old = self->pending.items[i];
        if (old.thread != next.thread && kill(old.thread, 0) == 0 &&
            !((old.writes || next.writes) && old.start < next.end && next.start < old.end))
            self->pending.items[kept++] = old;
        else
            ok = ok && (!old.writes || drain_window(self, old, error));
    }
    self->pending.count = kept;
    return ok;
}

/* Gives back the window's memory, but for what is in use. */
static void evict(supervisor *self)
{
    platter_spans idle = platter_spans_copy(PLATTER_ONE_SPAN(0, self->setup->disk->size_bytes));
    for (size_t i = 0; i < self->pending.count; i++)
        platter_spans_subtract(
            &idle, PLATTER_ONE_SPAN(self->pending.items[i].start, self->pending.items[i].end));
    for (size_t i = 0; i < idle.count && !idle.incomplete; i++)
        (void)fallocate(self->window_fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                        (off_t)idle.items[i].start,
                        (off_t)(idle.items[i].end - idle.items[i].start));
    platter_spans_free(&idle);
    self->resident_bytes = 0;
}

/* The whole sectors around so many bytes, as far as the disk has them. */
static transfer sectors_of(const supervisor *self, pid_t thread, uint64_t offset, uint64_t length,
                           bool writes)
{
    const uint64_t size_bytes = self->setup->disk->size_bytes, start = MIN(offset, size_bytes);
    return (transfer){thread, round_down(start, SECTOR),
                      round_up(start + MIN(length, size_bytes - start), SECTOR), writes};
}

static bool begin(supervisor *self, pid_t thread, uint64_t offset, uint64_t length, bool writes,
                  platter_error *error)
{
    const transfer next = sectors_of(self, thread, offset, length, writes);
    if (!retire(self, next, error))
        return false;
    if (self->resident_bytes > RESIDENT_BYTES)
        evict(self);
    self->resident_bytes += next.end - next.start + 4 * KIB;
    self->served_bytes += writes ? 0 : next.end - next.start;
    transfer *added = PLATTER_APPEND(&self->pending);
    if (added == NULL)
        return platter_fail_memory(error);
    *added = next;
    return (writes && (offset | length) % SECTOR == 0) || fill_window(self, next, error);
}

static bool read_position(pid_t thread, int fd, uint64_t *position, platter_error *error)
{
    static const char key[] = "pos:";
    char text[64] = "";
    const int info =
        open(platter_word_format("/proc/%d/fdinfo/%d", thread, fd).text, O_RDONLY | O_CLOEXEC);
    const bool ok = (info >= 0 && read(info, text, sizeof text - 1) > 0 &&
                     strncmp(text, key, strlen(key)) == 0) ||
                    fail_interception(error);
    *position = strtoull(text + strlen(key), NULL, 10);
    if (info >= 0)
        close(info);
    return ok;
}

static uint64_t offset_argument(const struct seccomp_notif *call, size_t index)
{
    const __u64 *words = call->data.args + index;
    return OFFSET_WORDS == 1 ? words[0] : (uint32_t)words[0] | words[OFFSET_WORDS - 1] << 32;
}

/* Zeroing is done here and now, and reserving room is not needed. */
static bool allocate(supervisor *self, const struct seccomp_notif *call,
                     struct seccomp_notif_resp *reply, platter_error *error)
{
    const uint64_t mode = (uint32_t)call->data.args[1] & ~(uint32_t)FALLOC_FL_KEEP_SIZE,
                   offset = offset_argument(call, 2),
                   length = offset_argument(call, 2 + OFFSET_WORDS);
    const transfer range = sectors_of(self, (pid_t)call->pid, offset, length, true);
    platter_disk *disk = self->setup->disk;
    if (mode == 0)
        return true;
    if ((mode != FALLOC_FL_PUNCH_HOLE && mode != FALLOC_FL_ZERO_RANGE) ||
        (offset | length) % SECTOR != 0) {
        reply->error = -EOPNOTSUPP;
        return true;
    }
    return retire(self, range, error) &&
           disk->ops->zero(disk, range.start, range.end - range.start, error);
}

static bool find_window(const supervisor *self, const struct seccomp_notif *call,
                        const system_call *kind, bool *found, platter_error *error)
{
    struct stat file;
    for (size_t i = 0; i < 1U + (kind->fds[0] != kind->fds[1]); i++) {
        const int fd = (int)call->data.args[kind->fds[i]];
        if (stat(platter_word_format("/proc/%u/fd/%d", call->pid, fd).text, &file) == 0)
            *found |= file.st_dev == self->window.st_dev && file.st_ino == self->window.st_ino;
        else if (errno != ENOENT)
            return fail_interception(error);
    }
    return true;
}

static bool answer(supervisor *self, const struct seccomp_notif *call,
                   struct seccomp_notif_resp *reply, platter_error *error)
{
    const system_call *kind = calls;
    uint64_t offset = offset_argument(call, OFFSET_ARGUMENT);
    bool is_window = false;
    while (kind + 1 < calls + COUNT_OF(calls) && kind->number != (uint32_t)call->data.nr)
        kind++;
    if (!find_window(self, call, kind, &is_window, error))
        return false;
    if (is_window && kind->kind == CALL_OTHER)
        reply->error = kind->number == SEEK ? -EINVAL : -ENOSYS;
    if (is_window && kind->kind == CALL_ALLOCATE)
        return allocate(self, call, reply, error);
    if (is_window && kind->kind != CALL_READ && kind->kind != CALL_WRITE)
        return true;
    reply->flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
    return !is_window ||
           ((kind->has_offset ||
             read_position((pid_t)call->pid, (int)call->data.args[0], &offset, error)) &&
            begin(self, (pid_t)call->pid, offset, call->data.args[2], kind->kind == CALL_WRITE,
                  error) &&
            report(self, error));
}

/* A thread that has taken a signal meanwhile is no longer waiting, and will ask again. */
static bool serve_one(supervisor *self, platter_error *error)
{
    struct seccomp_notif call = {0};
    /* The ioctl() of musl takes an int, which these requests do not fit. */
    if (syscall(SYS_ioctl, self->listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0)
        return errno == EINTR || errno == ENOENT || fail_interception(error);
    struct seccomp_notif_resp reply = {.id = call.id};
    if (!answer(self, &call, &reply, error)) {
        kill((pid_t)call.pid, SIGKILL);
        return false;
    }
    while (syscall(SYS_ioctl, self->listener, SECCOMP_IOCTL_NOTIF_SEND, &reply) != 0)
        if (errno != EINTR)
            return errno == ENOENT || fail_interception(error);
    return true;
}

static void *work_filtered(void *context)
{
    supervisor *self = context;
    const bool filtered = (self->listener = install_filter(self->setup->hides_links)) >= 0;
    self->filter_errno = errno;
    sem_post(&self->filtered);
    if (filtered)
        self->work(self->context);
    close(self->done[1]);
    return NULL;
}

/* Once the listener is closed, every call that the filter stops fails, which ends the program. */
static bool serve(supervisor *self, platter_error *error)
{
    while (sem_wait(&self->filtered) != 0)
        continue;
    errno = self->filter_errno;
    if (self->listener < 0)
        return fail_interception(error);
    struct pollfd waiting[] = {{self->listener, POLLIN, 0}, {self->done[0], POLLIN, 0}};
    bool ok = true;
    (void)syscall(SYS_ioctl, self->listener, SET_FLAGS, (long)SYNC_WAKE_UP);
    while (ok && waiting[1].revents == 0) {
        if (poll(waiting, COUNT_OF(waiting), -1) < 0)
            ok = errno == EINTR || fail_interception(error);
        else if (waiting[0].revents & POLLIN)
            ok = serve_one(self, error);
    }
    close(self->listener);
    /* Ctrl-C reaches the program too, which is then not to blame. */
    return ok && retire(self, (transfer){0, 0, UINT64_MAX, true}, error) && report(self, error);
}

static bool supervise(const interception *setup, int window_fd, void (*work)(void *), void *context,
                      platter_error *error)
{
    supervisor self = {.setup = setup,
                       .window_fd = window_fd,
                       .chunk = malloc(CHUNK_BYTES),
                       .work = work,
                       .context = context};
    pthread_t thread;
    bool ok = (self.chunk != NULL && fstat(window_fd, &self.window) == 0 &&
               sem_init(&self.filtered, 0, 0) == 0 && pipe2(self.done, O_CLOEXEC) == 0) ||
              fail_interception(error);
    if (ok && (errno = pthread_create(&thread, NULL, work_filtered, &self)) != 0) {
        ok = fail_interception(error);
        close(self.done[0]);
        close(self.done[1]);
    } else if (ok) {
        ok = serve(&self, error);
        pthread_join(thread, NULL);
        close(self.done[0]);
    }
    free(self.pending.items);
    free(self.chunk);
    return ok;
}

/* Reads by position and by offset, far enough out to need all of an offset's bits. */
#define TEST_OFFSET (5 * GIB)

typedef struct {
    int window_fd;
    uint8_t found[2];
} self_test;

static bool read_pattern(platter_disk *disk, uint64_t offset, uint8_t *bytes, size_t length,
                         platter_error *error)
{
    (void)disk;
    (void)error;
    memset(bytes, offset == TEST_OFFSET || offset == TEST_OFFSET + MIB, length);
    return true;
}

static void read_twice(void *context)
{
    self_test *test = context;
    if (lseek(test->window_fd, (off_t)TEST_OFFSET, SEEK_SET) >= 0)
        (void)platter_io_read(test->window_fd, PLATTER_IO_STREAM, &test->found[0], 1);
    (void)platter_io_read(test->window_fd, TEST_OFFSET + MIB, &test->found[1], 1);
}

bool platter_intercept_available(void)
{
    static const platter_disk_ops ops = {.read = read_pattern};
    platter_disk disk = {.ops = &ops, .size_bytes = TEST_OFFSET + 2 * MIB};
    platter_error ignored;
    self_test test = {platter_intercept_window(disk.size_bytes, &ignored), {0}};
    const bool ok = test.window_fd >= 0 && supervise(&(interception){.disk = &disk}, test.window_fd,
                                                     read_twice, &test, &ignored);
    if (test.window_fd >= 0)
        close(test.window_fd);
    return ok && test.found[0] == 1 && test.found[1] == 1;
}

typedef struct {
    process *program;
    platter_error error;
} launch;

static void run_program(void *context)
{
    launch *state = context;
    (void)platter_process_run(state->program, &state->error);
}

bool platter_intercept_run(const interception *setup, process *program, platter_error *error)
{
    launch state = {.program = program};
    if (!supervise(setup, program->shared_fd, run_program, &state, error)) {
        program->status = -1;
        return false;
    }
    if (program->status != 0)
        *error = state.error;
    return program->status == 0;
}

#else

bool platter_intercept_available(void)
{
    return false;
}

bool platter_intercept_run(const interception *setup, process *program, platter_error *error)
{
    (void)setup;
    program->status = -1;
    errno = ENOSYS;
    return platter_fail_errno(error, _("cannot run %s"), program->arguments[0]);
}

#endif
