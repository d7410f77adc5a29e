// A library for LD_PRELOAD that watches or spoils the engine's work on its files.
//
//   FAULT_NO_LOCKS        flock fails, as on a file system without locks
//   FAULT_LOCAL_LOCKS     flock always succeeds, as if it did not reach the node of its holder
//   FAULT_SYNC_MS=N       each sync of results takes this much longer
//   FAULT_WRITE=RANK      that rank's writes of results fail
//   FAULT_SLOW_WRITE=RANK that rank's first write of results takes 6 s
//   FAULT_SYNC=RANK       that rank's syncs of results fail
//   FAULT_SIGNAL_AT=N     the process gets FAULT_SIGNAL before its Nth write, sync or rename
//   FAULT_LOG=PATH        each of those is logged
//
// FAULT_CHECKPOINT_SYNC_MS, _WRITE, _SYNC, _SIGNAL_AT and _LOG do the same for checkpoint files.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

enum Target { kOther, kDraft, kResults, kCheckpoint };
static const char* const kTargetNames[] = {"other", "draft", "results", "checkpoint"};

static int setting(const char* name, int otherwise) {
  const char* text = getenv(name);
  return text != NULL ? atoi(text) : otherwise;
}

static int rank(void) { return setting("PMIX_RANK", setting("PMI_RANK", 0)); }

static const char* fault(enum Target target, const char* kind) {
  char name[64];
  snprintf(name, sizeof name, "FAULT_%s%s", target == kCheckpoint ? "CHECKPOINT_" : "", kind);
  return target == kOther ? NULL : getenv(name);
}

static int fault_number(enum Target target, const char* kind, int otherwise) {
  const char* text = fault(target, kind);
  return text != NULL ? atoi(text) : otherwise;
}

static enum Target target_at(const char* path) {
  if (strstr(path, ".checkpoints/job") != NULL) return kCheckpoint;
  const char* ending = strrchr(path, '.');
  if (ending == NULL) return kOther;
  if (strcmp(ending, ".creating") == 0) return kDraft;
  return strcmp(ending, ".h5") == 0 ? kResults : kOther;
}

static enum Target target_of(int descriptor) {
  char link[64];
  char path[4096] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
  return readlink(link, path, sizeof path - 1) < 0 ? kOther : target_at(path);
}

static void note(enum Target target, const char* event, long offset, long bytes) {
  static atomic_int counts[2];
  if (target == kOther) return;
  if (++counts[target == kCheckpoint] == fault_number(target, "SIGNAL_AT", 0)) {
    kill(getpid(), setting("FAULT_SIGNAL", SIGKILL));
  }
  const char* path = fault(target, "LOG");
  if (path == NULL) return;
  const int log = open(path, O_WRONLY | O_APPEND | O_CREAT, 0600);
  dprintf(log, "%d %s %s %ld %ld\n", rank(), kTargetNames[target], event, offset, bytes);
  close(log);
}

static int is_hit(enum Target target, const char* kind) {
  return target != kDraft && fault_number(target, kind, -1) == rank();
}

static int spoiled(enum Target target, const char* kind, int error) {
  if (!is_hit(target, kind)) return 0;
  errno = error;
  return 1;
}

/// A signal cuts a sleep short.
static void delay(int milliseconds) {
  struct timespec left = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
  while (nanosleep(&left, &left) != 0) continue;
}

ssize_t pwritev(int descriptor, const struct iovec* parts, int count, off_t offset) {
  const enum Target target = target_of(descriptor);
  if (spoiled(target, "WRITE", EDQUOT)) return -1;
  note(target, "writing", offset, 0);
  static atomic_int slow_writes;
  if (is_hit(target, "SLOW_WRITE") && slow_writes++ == 0) delay(6000);
  const ssize_t written = REAL(pwritev)(descriptor, parts, count, offset);
  if (written >= 0) note(target, "written", offset, written);
  return written;
}

ssize_t pwrite(int descriptor, const void* data, size_t bytes, off_t offset) {
  const struct iovec part = {(void*)data, bytes};
  return pwritev(descriptor, &part, 1, offset);
}

ssize_t pwrite64(int descriptor, const void* data, size_t bytes, off64_t offset) {
  return pwrite(descriptor, data, bytes, offset);
}

int fdatasync(int descriptor) {
  const enum Target target = target_of(descriptor);
  if (spoiled(target, "SYNC", EIO)) return -1;
  note(target, "syncing", 0, 0);
  if (target != kDraft) delay(fault_number(target, "SYNC_MS", 0));
  const int result = REAL(fdatasync)(descriptor);
  if (result == 0) note(target, "synced", 0, 0);
  return result;
}

int rename(const char* from, const char* to) {
  note(target_at(from), "renaming", 0, 0);
  return REAL(rename)(from, to);
}

int flock(int descriptor, int operation) {
  if (getenv("FAULT_LOCAL_LOCKS") != NULL) return 0;
  if (getenv("FAULT_NO_LOCKS") == NULL) return REAL(flock)(descriptor, operation);
  errno = ENOLCK;
  return -1;
}
