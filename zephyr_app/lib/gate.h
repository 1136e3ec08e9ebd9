/* The gate decides how many of a frame's ordered channels are sent. */
#ifndef MCUCAM_GATE_H
#define MCUCAM_GATE_H

#include "stream.h"

struct mcucam_gate {
    uint32_t budget_bytes; /* for one frame's packets on the link; 0 for no limit */
    uint8_t level;         /* 1 to MCUCAM_LEVEL */
};

static inline bool mcucam_gate_admits(const struct mcucam_gate *gate, uint32_t payload_bytes)
{
    return mcucam_stream_max_wire_bytes(payload_bytes) <= gate->budget_bytes;
}

#endif
