#include "syntax.h"

#include "details.h"

#define USUAL_LEVEL 16
#define UNSEEN 5          /* the mode of a neighbour outside the strip */
#define MEAN_ROUNDING 105 /* in 1/256 of a step */
#define NOT_NEAR 127      /* in place of the neighbours' lengths, if there are none */

/* The class of each value, for a context. */
static const struct {
    uint8_t doubt[128], drift[128], own_length[64], near[128], luma_length[128], chroma_length[128];
} classes = {
    .doubt = {[6 ... 13] = 1, [14 ... 25] = 2, [26 ... 47] = 3, [48 ... 89] = 4, [90 ... 127] = 5},
    .drift = {[8 ... 23] = 1, [24 ... 55] = 2, [56 ... 119] = 3, [120 ... 127] = 4},
    .own_length = {[1 ... 2] = 1, [3 ... 9] = 2, [10 ... 63] = 3},
    .near = {[1 ... 12] = 1, [13 ... 126] = 2, [NOT_NEAR] = 1},
    .luma_length = {[1] = 1,
                    [2 ... 3] = 2,
                    [4 ... 5] = 3,
                    [6 ... 8] = 4,
                    [9 ... 12] = 5,
                    [13 ... 17] = 6,
                    [18 ... 24] = 7,
                    [25 ... 34] = 8,
                    [35 ... 47] = 9,
                    [48 ... 64] = 10,
                    [65 ... 89] = 11,
                    [90 ... 126] = 12,
                    [NOT_NEAR] = 13},
    .chroma_length = {[1 ... 4] = 1, [5 ... 13] = 2, [14 ... 126] = 3, [NOT_NEAR] = 1},
};

/* Each is NULL if it is outside the strip. */
struct neighbours {
    const struct lite_trace *left, *up, *corner;
};

/* Each is NULL unless it is of the block's own kind. */
struct rims {
    const struct lite_rim *left, *up, *diagonal;
};

MCUCAM_INLINE struct neighbours neighbours_of(struct lite_syntax *syntax, unsigned index)
{
    const unsigned before = index - syntax->strip.first;
    const bool left = index % LITE_ACROSS != 0 && before > 0;

    return (struct neighbours){
        left ? lite_trace_of(syntax, index - 1) : NULL,
        before >= LITE_ACROSS ? lite_trace_of(syntax, index - LITE_ACROSS) : NULL,
        left && before > LITE_ACROSS ? lite_trace_of(syntax, index - LITE_ACROSS - 1) : NULL,
    };
}

MCUCAM_INLINE const uint16_t *mode_counts(const struct lite_syntax *syntax, struct neighbours near)
{
#if LITE_CHANGES
    if (!syntax->key)
        return lite_counts
            .mode[6 * (near.left ? near.left->mode : UNSEEN) + (near.up ? near.up->mode : UNSEEN)];
#endif
    (void)syntax, (void)near;
    return lite_counts.key_mode;
}

void lite_put_start(struct lite_syntax *syntax, unsigned first)
{
    struct lite_strip *strip = &syntax->strip;

    *strip = (struct lite_strip){
        .coder = {.interval.range = UINT32_MAX, .next = strip->coder.next},
        .first = (uint16_t)first,
        .gain = LITE_GAIN_ONE,
        .level = USUAL_LEVEL,
    };
    lite_put_bits(&strip->coder, 1, first > 0);
    if (first > 0)
        lite_put_bits(&strip->coder, lite_bit_length(LITE_MACROBLOCKS - 1), first);
}

void lite_put_end(struct lite_syntax *syntax, unsigned index)
{
    lite_put_code(&syntax->strip.coder,
                  mode_counts(syntax, neighbours_of(syntax, index)) + LITE_END);
}

static void put_levels(struct lite_syntax *syntax, const struct lite_head *head, bool again)
{
    struct lite_strip *strip = &syntax->strip;

    lite_put_signed(&strip->coder, lite_counts.level[again], head->level - strip->level);
    if (!syntax->key)
        lite_put_signed(&strip->coder, lite_counts.level[2 + again],
                        head->fine - (again ? strip->fine : head->level));
    strip->level = head->level;
    strip->fine = head->fine;
}

MCUCAM_INLINE void put_heading(struct lite_syntax *syntax, unsigned index,
                               const struct lite_head *head, struct neighbours near)
{
    struct lite_strip *strip = &syntax->strip;
    const uint16_t *modes = mode_counts(syntax, near);
    const bool opens = index == strip->first;

    if (opens) {
        put_levels(syntax, head, false);
    } else if (head->level != strip->level || head->fine != strip->fine) {
        lite_put_code(&strip->coder, modes + LITE_RELEVEL);
        put_levels(syntax, head, true);
    }
    lite_put(&strip->coder, modes + head->mode);
#if LITE_CHANGES
    if (!syntax->key && !near.left) {
        lite_put_signed(&strip->coder, lite_counts.gain[!opens], head->gain - strip->gain);
        strip->gain = head->gain;
    }
#endif
    if (MCUCAM_BACKGROUND_LEVEL && head->mode != LITE_SKIP) {
        const int context = (near.left && near.left->chosen) + (near.up && near.up->chosen);

        lite_put_code(&strip->coder, lite_counts.chosen[context] + head->chosen);
    }
}

MCUCAM_INLINE unsigned length_context(const struct lite_rim *all, unsigned number, unsigned near)
{
    if (number < 4)
        return classes.luma_length[near];

    const unsigned luma = all[0].length + all[1].length + all[2].length + all[3].length;
    const unsigned cb = all[4].length;
    const unsigned others = number == 4 ? (luma >= 10) + (luma >= 60) : 3 + (cb >= 1) + (cb >= 6);

    return 14 + 4 * others + classes.chroma_length[near];
}

/* What the details add to the mean of each outermost row or column, in sixteenths of a unit. */
struct edges {
    int32_t left, right, top, bottom;
};

/* Also leaves the block's hints. */
MCUCAM_INLINE struct edges edges_of(const struct lite_block *block, const uint8_t *steps,
                                    struct lite_rim *own)
{
#define CODE(at) block->codes[lite_places[at]]
    const int32_t slope_x = 20 * CODE(1) * steps[1], bend_x = 14 * CODE(2) * steps[2];
    const int32_t slope_y = 20 * CODE(8) * steps[8], bend_y = 14 * CODE(16) * steps[16];

    MCUCAM_UNROLL(3)
    for (unsigned n = 1; n < 4; n++) {
        own->right_hints[n - 1] = (int16_t)(3 * CODE(8 * n) - 4 * CODE(8 * n + 1));
        own->bottom_hints[n - 1] = (int16_t)(3 * CODE(n) - 4 * CODE(8 + n));
    }
#undef CODE
    return (struct edges){bend_x + slope_x, bend_x - slope_x, bend_y + slope_y, bend_y - slope_y};
}

MCUCAM_INLINE unsigned steps_in(int32_t value, unsigned step)
{
    return (unsigned)MCUCAM_SATURATE((int)((unsigned)__builtin_abs(value) / step), 7);
}

MCUCAM_INLINE int quantized_mean(int32_t gap, unsigned eighths)
{
    const uint32_t reciprocal = ((1u << LITE_RECIPROCAL_BITS) + eighths / 2) / eighths;
    /* The gap stays below 120,000, so this fits. */
    const int size = (int)(((uint32_t)__builtin_abs(gap) * reciprocal + (MEAN_ROUNDING << 12)) >>
                           LITE_RECIPROCAL_BITS);

    return gap < 0 ? -size : size;
}

MCUCAM_INLINE void put_block(struct lite_strip *strip, unsigned kind, unsigned number,
                             const struct lite_block *block, const uint8_t *steps,
                             struct lite_rim *all, struct rims rims)
{
    const struct lite_rim *left = rims.left, *up = rims.up;
    const unsigned plane = number > 3, length = block->length;
    const unsigned near = left ? left->length + (up ? up : left)->length
                          : up ? 2 * up->length
                               : NOT_NEAR;
    struct lite_rim *own = &all[number];
    struct edges edges = {0};
    unsigned context = 4 * plane;
    int mean;

    own->length = (uint16_t)length;
    lite_put(&strip->coder, lite_counts.length[kind][length_context(all, number, near)] + length);
    if (length > 0) {
        lite_put_details(&strip->coder, block, left ? left->right_hints : NULL,
                         up ? up->bottom_hints : NULL,
                         (const uint16_t *)lite_counts.detail[kind][plane]);
        edges = edges_of(block, steps, own);
        context += classes.own_length[length];
    } else {
        for (unsigned n = 0; n < 3; n++)
            own->right_hints[n] = own->bottom_hints[n] = 0;
    }

    const int32_t from_left = (left ? left->right : 0) - edges.left;
    const int32_t from_up = (up ? up->bottom : 0) - edges.top;

#if LITE_CHANGES
    if (kind) {
        const int32_t drift = from_left + from_up, code = block->codes[0];

        context = 5 * context + classes.drift[steps_in(drift, steps[0])];
        lite_put_signed(&strip->coder, lite_counts.mean_change[context], drift < 0 ? -code : code);
        mean = code * steps[0];
    } else
#endif
    {
        const unsigned step = steps[length > 0 ? 0 : LITE_FLAT];
        int16_t *last = &strip->last_means[plane ? number - 3 : 0];
        int32_t guess = left ? from_left : up ? from_up : 16 * *last;
        unsigned doubt = left || up ? 6 : 7;

        if (left && up) {
            guess = (from_left + from_up) >> 1;
            if (rims.diagonal)
                guess += left->mean + up->mean - 2 * rims.diagonal->mean;
            doubt = classes.doubt[steps_in(from_left - from_up, step)];
        }
        guess = (guess + 8) >> 4;

        const int code = quantized_mean(block->codes[0] - guess * (1 << LITE_UNIT_BITS(plane)),
                                        step << LITE_UNIT_BITS(plane));

        context = 3 * (8 * context + doubt) + classes.near[near];
        lite_put_signed(&strip->coder, lite_counts.mean[context], code);
        mean = guess + code * (int)step;
        *last = (int16_t)mean;
    }
    own->mean = (int16_t)mean;
    own->right = 16 * mean + edges.right;
    own->bottom = 16 * mean + edges.bottom;
}

MCUCAM_INLINE const struct lite_rim *rims_if_alike(const struct lite_trace *trace, unsigned kind)
{
    if (!trace || lite_is_left_out(trace->chosen) ||
        (LITE_CHANGES && (trace->mode == LITE_SKIP || lite_builds_on_held(trace->mode) != kind)))
        return NULL;
    return trace->rims;
}

MCUCAM_NOINLINE void put_blocks(struct lite_syntax *syntax, const struct lite_head *head,
                                const struct lite_block *blocks, struct lite_rim *own,
                                const struct neighbours *near)
{
    const unsigned kind = lite_builds_on_held(head->mode);
    const struct lite_quantizer *quantizers = lite_quantizers[lite_level_of(head) - 1];
    const struct lite_rim *left = rims_if_alike(near->left, kind),
                          *up = rims_if_alike(near->up, kind);
    const struct lite_rim *corner = rims_if_alike(near->corner, kind);
    struct lite_coder *coder = &syntax->strip.coder;

    MCUCAM_UNROLL(6)
    for (unsigned number = 0; number < LITE_BLOCKS; number++) {
        const unsigned luma = number < 4;
        const bool inner_x = luma && number & 1, inner_y = luma && number & 2;
        const struct lite_rim *beside = inner_x ? own : left, *above = inner_y ? own : up;
        const struct lite_rim *between = inner_x ? above : inner_y ? left : corner;
        const struct rims rims = {
            beside ? &beside[number ^ luma] : NULL,
            above ? &above[number ^ 2 * luma] : NULL,
            between ? &between[number ^ 3 * luma] : NULL,
        };

        put_block(&syntax->strip, kind, number, &blocks[number], quantizers[!luma].steps, own,
                  rims);
        if (__builtin_expect(coder->next > syntax->digits + MCUCAM_PAYLOAD_BYTES, 0)) {
            syntax->spilled_digits +=
                (uint32_t)(coder->next - syntax->digits) - MCUCAM_PAYLOAD_BYTES;
            coder->next = syntax->digits + MCUCAM_PAYLOAD_BYTES;
        }
    }
}

void lite_put_macroblock(struct lite_syntax *syntax, unsigned index, const struct lite_head *head,
                         const struct lite_block blocks[LITE_BLOCKS])
{
    const struct neighbours near = neighbours_of(syntax, index);
    struct lite_trace *own = lite_trace_of(syntax, index);

    put_heading(syntax, index, head, near);
    own->mode = head->mode;
    own->chosen = head->chosen && head->mode != LITE_SKIP;
    if (head->mode != LITE_SKIP && !lite_is_left_out(head->chosen))
        put_blocks(syntax, head, blocks, own->rims, &near);
}
