#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum { LEAST_BLOCK = 1 << 14 };

struct Block {
  Block *before;
  max_align_t data[];
};

void *take(Arena *arena, size_t count, size_t size) {
  size_t bytes = (count * size / sizeof(max_align_t) + 1) * sizeof(max_align_t);
  if (bytes > arena->room - arena->used) {
    size_t room = bytes + arena->room + LEAST_BLOCK;
    Block *block = calloc(1, sizeof(Block) + room);
    if (!block) longjmp(arena->out, 1);
    block->before = arena->blocks;
    arena->blocks = block;
    arena->room = room;
    arena->used = 0;
  }
  arena->used += bytes;
  return (char *)arena->blocks->data + arena->used - bytes;
}

void release(Arena *arena) {
  while (arena->blocks) {
    Block *before = arena->blocks->before;
    free(arena->blocks);
    arena->blocks = before;
  }
}

static void *grown(Arena *arena, const void *old, size_t count, size_t room, size_t size) {
  void *items = take(arena, room, size);
  return count ? memcpy(items, old, count * size) : items;
}

void append(Arena *arena, Arcs *arcs, int point, double weight) {
  if (arcs->count == arcs->room) {
    arcs->room = 2 * arcs->room + 2;
    arcs->at = grown(arena, arcs->at, arcs->count, arcs->room, sizeof(Arc));
  }
  arcs->at[arcs->count++] = (Arc){point, weight};
}

void add_row(Arena *arena, Rows *rows, int first, int second, double time) {
  if (rows->count == rows->room) {
    rows->room = 2 * rows->room + 16;
    rows->at = grown(arena, rows->at, rows->count, rows->room, sizeof(Row));
  }
  rows->at[rows->count++] = (Row){first, second, time, 0};
}

static bool precedes(Arc a, Arc b) {
  return a.weight < b.weight || (a.weight == b.weight && a.point < b.point);
}

void push(Arena *arena, Arcs *heap, int point, double weight) {
  append(arena, heap, point, weight);
  int place = heap->count - 1;
  Arc added = heap->at[place];
  for (; place && precedes(added, heap->at[(place - 1) / 2]); place = (place - 1) / 2)
    heap->at[place] = heap->at[(place - 1) / 2];
  heap->at[place] = added;
}

Arc pop(Arcs *heap) {
  Arc first = heap->at[0], last = heap->at[--heap->count];
  int place = 0;
  for (int child = 1; child < heap->count; child = 2 * place + 1) {
    child += child + 1 < heap->count && precedes(heap->at[child + 1], heap->at[child]);
    if (!precedes(heap->at[child], last)) break;
    heap->at[place] = heap->at[child];
    place = child;
  }
  heap->at[place] = last;
  return first;
}
