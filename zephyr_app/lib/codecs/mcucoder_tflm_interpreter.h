/* TFLite Micro behind a C interface. There is one interpreter, and its arena is static. */
#ifndef MCUCODER_TFLM_INTERPRETER_H
#define MCUCODER_TFLM_INTERPRETER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct mcucoder_tensors {
    int8_t *input;
    const int8_t *output;
};

/* In the generated mcucoder_weights.c. */
extern const uint8_t mcucoder_flatbuffer[];
extern uint8_t mcucoder_arena[];
extern const size_t mcucoder_arena_bytes;

bool mcucoder_interpreter_init(struct mcucoder_tensors *tensors);
void mcucoder_interpreter_run(void);

#ifdef __cplusplus
}
#endif

#endif
