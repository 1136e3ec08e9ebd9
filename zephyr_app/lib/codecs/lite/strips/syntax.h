/* A macroblock's codes and their contexts, as in decoders/lite/strips/syntax.py. */
#ifndef LITE_SYNTAX_H
#define LITE_SYNTAX_H

#include "codes.h"

/* A code takes up to 15 bits, its excess as many, and that one's 11 bits. The rest is a heading. */
#define LITE_MAX_BLOCK_DIGITS (64 * (15 + 15 + 11) / 8 + 48)

/* What a macroblock says before its blocks. */
struct lite_head {
    uint8_t mode, level, fine;
    bool chosen;
    uint16_t gain;
};

/* What a block leaves for those to its right and below it. */
struct lite_rim {
    int32_t right, bottom; /* the mean of those outermost samples, in sixteenths of a unit */
    int16_t right_hints[3], bottom_hints[3];
    int16_t mean; /* in units; that of a difference is the difference */
    uint16_t length;
};

/* What a macroblock leaves. */
struct lite_trace {
    struct lite_rim rims[LITE_BLOCKS];
    uint8_t mode;
    bool chosen;
};

/* A copy of it is all that is needed to undo a macroblock. */
struct lite_strip {
    struct lite_coder coder;
    uint16_t first, gain;
    uint8_t level, fine;
    int16_t last_means[3]; /* of luma, Cb and Cr */
};

struct lite_syntax {
    struct lite_strip strip;
    bool key;
    /* A ring, from the macroblock above and to the left up to the one being coded. */
    struct lite_trace traces[LITE_ACROSS + 2];
    /* Digits past a packet's are never sent, so they are only counted. */
    uint32_t spilled_digits;
    uint16_t digits[MCUCAM_PAYLOAD_BYTES + LITE_MAX_BLOCK_DIGITS];
};

static inline bool lite_builds_on_held(unsigned mode)
{
    return LITE_CHANGES && (mode == LITE_CHANGE || mode == LITE_SHARPEN);
}

#define LITE_NOT_SENT 255 /* as the background level */

_Static_assert(!LITE_CHANGES || MCUCAM_BACKGROUND_LEVEL != LITE_NOT_SENT,
               "a background that is not sent needs each frame to be coded alone");

/* Such a macroblock has a heading and no blocks. */
static inline bool lite_is_left_out(bool chosen)
{
    return MCUCAM_BACKGROUND_LEVEL == LITE_NOT_SENT && !chosen;
}

/* What a selector leaves of a level. */
static inline unsigned lite_capped(unsigned level, bool chosen)
{
    return MCUCAM_BACKGROUND_LEVEL && !chosen ? MCUCAM_MIN((int)level, MCUCAM_BACKGROUND_LEVEL)
                                              : (int)level;
}

/* The level of a macroblock's steps. */
static inline unsigned lite_level_of(const struct lite_head *head)
{
    const bool fine = LITE_CHANGES && (head->mode == LITE_SHARPEN || head->mode == LITE_FRESH);

    return lite_capped(fine ? head->fine : head->level, head->chosen);
}

static inline struct lite_trace *lite_trace_of(struct lite_syntax *syntax, unsigned index)
{
    return &syntax->traces[index % (LITE_ACROSS + 2)];
}

/* These add to the digits from `strip.coder.next` on. */
void lite_put_start(struct lite_syntax *syntax, unsigned first);
void lite_put_macroblock(struct lite_syntax *syntax, unsigned index, const struct lite_head *head,
                         const struct lite_block blocks[LITE_BLOCKS]);
/* In place of macroblock `index`. */
void lite_put_end(struct lite_syntax *syntax, unsigned index);

#endif
