#include "frame.h"

#include "choices.h"
#include "quantize.h"

#define STILL_FRAMES 6 /* without a change, after which a macroblock is sharpened */
/* A macroblock is transformed this often, even if its cells are the same. */
#define CHECK_FRAMES 16

/* The macroblock being coded. */
struct view {
    const struct mcucam_row_pair *rows;
    unsigned x, index;
    struct lite_head head;
    int inverse; /* of the row's gain */
    bool refreshes;
    bool transformed, compared; /* the frame's `seen` and `gaps` are its own */
    bool looked;                /* the last choice needed its coefficients */
    struct lite_cells cells;
};

static bool is_change(const struct lite_frame *frame)
{
    return LITE_CHANGES && frame->change;
}

static const int16_t *look(struct lite_frame *frame, struct view *view)
{
    if (!view->transformed) {
        lite_transform(&frame->network, view->rows, view->x, frame->seen);
        if (LITE_CHANGES && view->head.gain != LITE_GAIN_ONE)
            lite_remove_gain((int16_t *)frame->seen, view->inverse);
    }
    view->transformed = view->looked = true;
    return (const int16_t *)frame->seen;
}

static void choose_alone(struct lite_frame *frame, struct view *view, enum lite_mode mode)
{
    view->head.mode = mode;
    if (lite_is_left_out(view->head.chosen))
        return;
    lite_quantize(frame->blocks, look(frame, view), lite_level_of(&view->head), LITE_ALL_BLOCKS,
                  true);
}

#if LITE_CHANGES

static void begin_memory(struct lite_frame *frame)
{
    struct lite_memory *memory = &frame->memory;

    if (!frame->change) {
        memory->noise = (struct lite_noise){.in_time = LITE_MAX_NOISE};
        memory->changes = memory->turn = 0;
    } else {
        memory->changes++;
        /* The whole picture sharpens a little before any of it does more. */
        if (frame->gate.budget_bytes != 0)
            frame->fine = MCUCAM_MIN(frame->fine, lite_finer[lite_finer[memory->roughest]]);
        frame->owed_end = 0;
        if (MCUCAM_ROLLING_REFRESH) {
            frame->owed_first = LITE_MACROBLOCKS * memory->turn / MCUCAM_KEYFRAME_INTERVAL;
            frame->owed_end = LITE_MACROBLOCKS * (memory->turn + 1) / MCUCAM_KEYFRAME_INTERVAL;
            memory->turn = (memory->turn + 1) % MCUCAM_KEYFRAME_INTERVAL;
        }
    }
    memory->roughest = LITE_FINEST_LEVEL;
}

/* Returns the row's gain. */
static unsigned watch_row(struct lite_frame *frame, unsigned y,
                          const struct mcucam_row_pair rows[8])
{
    uint16_t *gains = frame->memory.gains;
    unsigned gain = LITE_GAIN_ONE;

    lite_watch_row(&frame->watch, rows);
    if (frame->change)
        gain = lite_choose_gain(&frame->watch, &frame->memory.held[y * LITE_ACROSS],
                                y > 0 ? gains[y - 1] : LITE_GAIN_ONE, gains[y], frame->plan.level);
    gains[y] = (uint16_t)gain;
    return gain;
}

/* Sets the mode, and the codes unless it is skipped. */
static void choose_change(struct lite_frame *frame, struct view *view)
{
    const struct lite_memory *memory = &frame->memory;
    struct lite_head *head = &view->head;
    const unsigned index = view->index, sent_at = memory->notes[index].level;
    const unsigned level = lite_capped(head->level, head->chosen);
    const bool stirs =
        sent_at == 0 || lite_stirs(&view->cells, &memory->cells[index], &memory->noise, level);
    const bool ripe = sent_at < lite_capped(head->fine, head->chosen) &&
                      memory->notes[index].rested >= STILL_FRAMES && frame->sharpens &&
                      frame->writer.wire_bytes <= frame->plan.sharpen_below_bytes;
    const bool due = (memory->changes + 3 * index) % CHECK_FRAMES == 0 && sent_at >= level;

    if (!stirs && !ripe && !due) {
        head->mode = LITE_SKIP;
        view->looked = false;
        return;
    }

    const int16_t *seen = look(frame, view);
    int16_t *gaps = (int16_t *)frame->gaps;
    struct lite_choice choice = {LITE_SHARPEN, LITE_ALL_BLOCKS};

    if (!view->compared)
        lite_differences(gaps, seen, &memory->held[index]);
    view->compared = true;
    if (stirs || !ripe)
        choice = lite_choose_mode(seen, gaps, level, lite_noise_energy(&memory->noise));
    head->mode = choice.mode;
    if (choice.mode != LITE_SKIP)
        lite_quantize(frame->blocks, choice.mode == LITE_ALONE ? seen : gaps, lite_level_of(head),
                      choice.blocks, choice.mode == LITE_ALONE);
}

/* After a macroblock, whose mode is LITE_END if the budget left it out. */
static void remember(struct lite_frame *frame, const struct view *view)
{
    struct lite_memory *memory = &frame->memory;
    const unsigned index = view->index, mode = view->head.mode;
    uint8_t *level = &memory->notes[index].level, *rested = &memory->notes[index].rested;

    if (mode != LITE_END) {
        if (frame->change)
            lite_see_cells(&memory->noise, &view->cells, &memory->cells[index]);
        if (view->looked) {
            lite_see_details(&memory->noise, (const int16_t *)frame->seen);
            memory->cells[index] = view->cells;
        }
        if (mode != LITE_SKIP) {
            lite_hold(&memory->held[index], &view->head, frame->blocks,
                      lite_trace_of(&frame->writer.syntax, index)->rims);
            *level = (uint8_t)lite_level_of(&view->head);
        }
        *rested = mode == LITE_CHANGE || mode == LITE_ALONE
                      ? 0
                      : (uint8_t)MCUCAM_MIN(*rested + 1, STILL_FRAMES);
    } else if (!frame->change) {
        lite_held_clear(&memory->held[index]);
        memory->cells[index] = (struct lite_cells){0};
        *level = 0;
    }
    if (!frame->change)
        *rested = STILL_FRAMES;
    if (*rested >= STILL_FRAMES && (view->head.chosen || !MCUCAM_BACKGROUND_LEVEL))
        memory->roughest = MCUCAM_MIN(memory->roughest, *level);
}

#endif

/* Level 1 passes the budget in a frame that has no more, and where it must be sent. */
static uint32_t limit_bytes(const struct lite_frame *frame, const struct view *view)
{
    const uint32_t budget_bytes = frame->gate.budget_bytes;
    const bool lowest = frame->plan.level == 1;

    if (budget_bytes == 0 || (lowest && (view->refreshes || !frame->raised)))
        return LITE_NO_LIMIT;

    const unsigned next = MCUCAM_MAX(view->index + 1, frame->owed_first);

    if ((lowest && !is_change(frame)) || next >= frame->owed_end)
        return budget_bytes;

    const uint32_t reserve_bytes = lite_reserve_bytes(frame->owed_end - next);

    return budget_bytes - MCUCAM_MIN(reserve_bytes, budget_bytes);
}

/* Tries less and less until the writer takes it. The mode is LITE_END if it never does. */
static void code_macroblock(struct lite_frame *frame, struct view *view)
{
    struct lite_head *head = &view->head;

    while (view->refreshes || !frame->stopped) {
        const unsigned level = frame->plan.level;
        const bool plain = !is_change(frame) || (view->refreshes && level < frame->highest);

        head->level = (uint8_t)level;
        head->fine = (uint8_t)(plain ? level : frame->fine);
#if LITE_CHANGES
        if (frame->change && !view->refreshes)
            choose_change(frame, view);
        else
#endif
            choose_alone(frame, view, view->refreshes ? LITE_FRESH : LITE_ALONE);
        if (lite_writer_add(&frame->writer, view->index, head, frame->blocks,
                            limit_bytes(frame, view))) {
            frame->raised |= level > 1 || head->mode == LITE_SHARPEN;
            frame->level_sum += level;
            frame->sent_count++;
            return;
        }
        if (head->mode == LITE_SHARPEN)
            frame->sharpens = false;
        else if (level > 1)
            frame->plan.level = 1;
        else if (view->refreshes || view->index == 0)
            frame->fine = 1;
        else
            frame->stopped = true;
    }
    head->mode = LITE_END;
}

bool lite_frame_init(struct lite_frame *frame)
{
    for (unsigned change = 0; change < LITE_KINDS; change++)
        lite_rate_init(&frame->rates[change], !change);
    return lite_network_init(&frame->network);
}

void lite_frame_begin(struct lite_frame *frame, const struct mcucam_gate *gate,
                      struct mcucam_stream *stream)
{
    frame->gate = *gate;
    frame->gate.level = MCUCAM_MIN(gate->level, MCUCAM_LEVEL);
    frame->change = stream->change;
    frame->raised = frame->stopped = false;
    frame->sharpens = true;
    frame->fine = lite_lasting[frame->gate.level];
    frame->highest = frame->change ? frame->gate.level : frame->fine;
    frame->owed_first = 0;
    frame->owed_end = LITE_MACROBLOCKS;
    frame->level_sum = frame->sent_count = 0;
#if LITE_CHANGES
    begin_memory(frame);
#endif
    lite_rate_begin(&frame->rates[is_change(frame)]);
    lite_writer_begin(&frame->writer, stream);
}

void lite_frame_row(struct lite_frame *frame, unsigned y, const struct mcucam_row_pair rows[8],
                    const bool *chosen)
{
    struct lite_rate *rate = &frame->rates[is_change(frame)];
    struct view view = {.rows = rows, .index = y * LITE_ACROSS, .head.gain = LITE_GAIN_ONE};
    int32_t size_bytes = 0, cut_bytes = 0;

    frame->plan =
        lite_rate_plan(rate, frame->highest, frame->gate.budget_bytes, frame->writer.wire_bytes);

    const unsigned level = frame->plan.level;

#if LITE_CHANGES
    view.head.gain = (uint16_t)watch_row(frame, y, rows);
    view.inverse = lite_inverse(view.head.gain);
#endif
    for (; view.x < LITE_ACROSS; view.x++, view.index++) {
        const uint32_t before_bytes = frame->writer.wire_bytes;

        view.head.chosen = MCUCAM_BACKGROUND_LEVEL && chosen[view.x];
        view.refreshes = MCUCAM_ROLLING_REFRESH && frame->change &&
                         view.index >= frame->owed_first && view.index < frame->owed_end;
        view.transformed = view.compared = false;
#if LITE_CHANGES
        lite_cell_means(&view.cells, frame->watch.sums[view.x].cells, view.inverse);
#endif
        code_macroblock(frame, &view);
#if LITE_CHANGES
        remember(frame, &view);
#endif
        if (frame->plan.level < level && !is_change(frame))
            cut_bytes += (int32_t)(frame->writer.wire_bytes - before_bytes);
        else if (view.head.mode != LITE_SHARPEN)
            size_bytes += (int32_t)(frame->writer.wire_bytes - before_bytes);
    }
    /* Closing a strip can give back the bytes that were kept for its end. */
    lite_rate_end_row(rate, y, level, (uint32_t)MCUCAM_MAX(size_bytes, 0),
                      (uint32_t)MCUCAM_MAX(cut_bytes, 0));
}

unsigned lite_frame_end(struct lite_frame *frame)
{
    const uint32_t level = (frame->level_sum + frame->sent_count / 2) / frame->sent_count;

    lite_writer_close(&frame->writer);
    return MCUCAM_MIN(level, frame->gate.level);
}
