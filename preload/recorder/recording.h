/* The format of a recording, shared by the recorder, `petal record` and the reader. docs/traces.md
 * describes it for other programs. A file is a header and then records; a record is a tag byte and
 * then numbers, each in LEB128. */
#ifndef PETAL_PRELOAD_RECORDER_RECORDING_H
#define PETAL_PRELOAD_RECORDER_RECORDING_H

#include <endian.h>
#include <stddef.h>
#include <stdint.h>

/* How `petal record` tells the recorder what to do: "RUN:PID:PATH". The process PID writes to PATH,
 * and any other to PATH.ITS_PID. */
#define RECORDER_VARIABLE "PETAL_RECORD"

/* The high bit and the line ending show if the file was ever handled as text. */
#define RECORDING_MAGIC "\x89PETAL\r\n"

enum {
    RECORDING_MAGIC_BYTES = sizeof RECORDING_MAGIC - 1,
    RECORDING_VERSION = 1,
    RECORDING_MAX_COMMAND_BYTES = 2048,
    STAGE_BYTES = (1 << 14) - sizeof(uint64_t),
    NUMBER_DIGIT_BITS = 7,
    NUMBER_CONTINUES = 1 << NUMBER_DIGIT_BITS,
    NUMBER_MAX_BYTES = 10,
    RECORD_MAX_NUMBERS = 3,
    RECORD_MAX_BYTES = 1 + RECORD_MAX_NUMBERS * NUMBER_MAX_BYTES /* but for a command line */
};

/* Little-endian. */
typedef struct recording_header {
    char magic[RECORDING_MAGIC_BYTES];
    uint32_t version;
    uint8_t closed;        /* the program is known to have exited */
    uint8_t signal;        /* that ended it, if known; else 0 */
    uint16_t error;        /* the errno that stopped the recording early; else 0 */
    uint64_t length;       /* of the header and the records that follow it. Then comes padding */
    uint64_t calls;        /* the records, not counting RECORD_START */
    uint64_t run;          /* the same in all files from one `petal record` */
    uint64_t process;      /* tells apart two processes with one PID */
    uint64_t stage_offset; /* 0 once `petal record` has finished the file */
    uint64_t full_length;  /* `length` plus the bytes in the stage */
} recording_header;

_Static_assert(sizeof(recording_header) == 64, "the header has no padding");

/* The latest records wait here, further on in the file, until they are copied to their place. */
typedef struct recording_stage {
    uint8_t bytes[STAGE_BYTES];
    uint64_t place; /* the header's `length`, unless the stage was reused after that was read */
} recording_stage;

/* How many bytes wait in the stage; 0 if the header is not consistent. */
static inline size_t staged_bytes(const recording_header *header)
{
    const uint64_t length = le64toh(header->length);
    const uint64_t bytes = le64toh(header->full_length) - length;
    return bytes <= STAGE_BYTES && le64toh(header->stage_offset) > length ? (size_t)bytes : 0;
}

typedef enum record_tag {
    RECORD_START = 1, /* length, then that many bytes of command line. Ends all blocks: see exec */
    RECORD_MALLOC,    /* address, size */
    RECORD_CALLOC,    /* address, size */
    RECORD_ALIGNED,   /* address, size, log2 of the alignment */
    RECORD_REALLOC,   /* old address, new address, size */
    RECORD_FREE       /* address */
} record_tag;

/* An address is written as a step from the one before, which is 0 after RECORD_START. Its low bits
 * are nearly always zero, so they are first turned round to the top; and the step's sign goes in
 * its lowest bit. Most steps then take one or two bytes, and none is out of reach. */
enum { ADDRESS_TURN_BITS = 3 };

static inline uint64_t turn_address(uint64_t address)
{
    return address >> ADDRESS_TURN_BITS | address << (64 - ADDRESS_TURN_BITS);
}

static inline uint64_t step_between(uint64_t turned_before, uint64_t turned)
{
    const uint64_t difference = turned - turned_before;
    return difference << 1 ^ -(difference >> 63);
}

static inline uint64_t after_step(uint64_t turned_before, uint64_t step)
{
    return turned_before + (step >> 1 ^ -(step & 1));
}

#endif
