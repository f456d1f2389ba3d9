/* What /proc knows of this process, read without malloc. */
#ifndef PETAL_PRELOAD_RECORDER_PROCESS_H
#define PETAL_PRELOAD_RECORDER_PROCESS_H

#include <stddef.h>
#include <stdint.h>

/* Lasts through exec, and differs for another process that has or had the same PID. */
uint64_t process_identity(void);

/* Writes the arguments with spaces between, unterminated, and returns their length. */
size_t process_command(char *command, size_t room);

#endif
