/* The compiled twins of planning/networks/closure.py and of the searches in planning/networks/distances.py.
 *
 * They know nothing of Python, so they run without its lock. The Python files say why the
 * algorithms are right, and a test holds both kinds to the same answers.
 */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Everything that one call allocates is freed together. Without memory, it jumps to `out`. */
typedef struct Block Block;
typedef struct {
  Block *blocks;
  size_t used, room;
  jmp_buf out;
} Arena;

void *take(Arena *arena, size_t count, size_t size);
void release(Arena *arena);

typedef struct {
  int point;
  double weight;
} Arc;

typedef struct {
  Arc *at;
  int count, room;
} Arcs;

void append(Arena *arena, Arcs *arcs, int point, double weight);
/* A heap, by weight and then by point. */
void push(Arena *arena, Arcs *heap, int point, double weight);
Arc pop(Arcs *heap);

/* An edge, a link or a wait: two points, and one or two times. */
typedef struct {
  int first, second;
  double time, later;
} Row;

typedef struct {
  Row *at;
  size_t count, room;
} Rows;

void add_row(Arena *arena, Rows *rows, int first, int second, double time);

typedef struct {
  int size;
  Rows edges, links, waits;
} Network;

/* If the network is controllable and `form` is given, it gets the form's edges and all waits. */
bool close_network(Arena *arena, const Network *network, Network *form);

/* A graph with no negative weight, in compressed rows. */
typedef struct {
  int size;
  const int32_t *starts, *heads;
  const double *weights;
} Graph;

/* Lowers each of `limits` to the distance from its tail to its head, where that is less. */
void shorten(Arena *arena, const Graph *graph, size_t count, const int32_t *tails,
             const int32_t *heads, double *limits);
