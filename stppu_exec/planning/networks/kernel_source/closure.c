/* planning/networks/closure.py, step for step and under the same names. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum { ORIGIN = 0, NO_POINT = -1, SWEEPS = 2 };

#define EACH(arc, arcs) for (Arc *arc = (arcs).at; arc != (arcs).at + (arcs).count; arc++)

typedef struct {
  Arcs non_negative_in, negative_in, negative_out, upper_case;
  Arcs links_from; /* each link's end, and its lower bound */
  Arc lower_case;
  double distance, lateness;
  bool observed, finished, pending;
} Point;

typedef struct {
  double key;
  int place, point;
} Keyed;

typedef struct {
  Arena *arena;
  int size;
  Point *points;
  Rows waits;
  Keyed *keyed;
  int *seen, seen_count, *beyond;
  Arcs queue, inside, frontier, seeds, bypasses;
} Closure;

static int by_key(const void *first, const void *second) {
  const Keyed *a = first, *b = second;
  return a->key < b->key ? -1 : a->key > b->key ? 1 : a->place - b->place;
}

static void sort_by_lateness(Closure *c, int *points, int count) {
  for (int k = 0; k < count; k++) c->keyed[k] = (Keyed){c->points[points[k]].lateness, k, points[k]};
  qsort(c->keyed, count, sizeof(Keyed), by_key);
  for (int k = 0; k < count; k++) points[k] = c->keyed[k].point;
}

static void add_edge(Closure *c, int tail, int head, double weight) {
  if (weight < 0) {
    append(c->arena, &c->points[head].negative_in, tail, weight);
    append(c->arena, &c->points[tail].negative_out, head, weight);
  } else {
    append(c->arena, &c->points[head].non_negative_in, tail, weight);
  }
}

static void lay_out(Closure *c, const Network *network) {
  Point *points = c->points;
  for (size_t k = 0; k < network->edges.count; k++) {
    Row edge = network->edges.at[k];
    add_edge(c, edge.first, edge.second, edge.time);
  }
  for (size_t k = 0; k < network->links.count; k++) {
    Row link = network->links.at[k];
    add_edge(c, link.first, link.second, link.later);
    add_edge(c, link.second, link.first, -link.time);
    append(c->arena, &points[link.first].links_from, link.second, link.time);
    points[link.second].observed = true;
    points[link.second].lower_case = (Arc){link.first, link.time};
    append(c->arena, &points[link.second].upper_case, link.second, -link.later);
  }
  for (int point = ORIGIN + 1; point < c->size; point++) add_edge(c, point, ORIGIN, 0);
  for (size_t k = 0; k < network->waits.count; k++) {
    Row wait = network->waits.at[k];
    append(c->arena, &points[wait.second].upper_case, wait.first, -wait.time);
    add_row(c->arena, &c->waits, wait.first, wait.second, wait.time);
  }
  for (Point *point = points; point != points + c->size; point++) {
    point->finished = !point->negative_in.count && !point->links_from.count;
    point->distance = INFINITY;
  }
}

static bool put_off(Point *later, double time) {
  if (time <= later->lateness) return false;
  later->lateness = time;
  return true;
}

static void estimate_lateness(Closure *c) {
  Point *points = c->points;
  int *blockers = take(c->arena, c->size, sizeof(int));
  int *ready = take(c->arena, c->size, sizeof(int)), count = 0;
  for (int point = 0; point < c->size; point++) {
    blockers[point] = points[point].negative_out.count + points[point].observed;
    if (!blockers[point]) ready[count++] = point;
  }
  for (int k = 0; k < count; k++) {
    Point *point = &points[ready[k]];
    EACH(arc, point->negative_in) {
      put_off(&points[arc->point], point->lateness - arc->weight);
      if (!--blockers[arc->point]) ready[count++] = arc->point;
    }
    EACH(link, point->links_from) {
      Point *end = &points[link->point];
      put_off(end, point->lateness - end->upper_case.at[0].weight);
      if (!--blockers[link->point]) ready[count++] = link->point;
    }
  }
  for (int sweep = 0; sweep < SWEEPS; sweep++) {
    bool changed = false;
    for (int k = 1; k < count; k++) {
      Point *point = &points[ready[k]];
      double here = point->lateness;
      EACH(arc, point->negative_in) changed |= put_off(&points[arc->point], here - arc->weight);
      EACH(arc, point->non_negative_in) changed |= put_off(&points[arc->point], here - arc->weight);
    }
    if (!changed) break;
    sort_by_lateness(c, ready, count);
  }
}

static bool is_dominated(Closure *c, Point *point, double reached) {
  EACH(arc, point->negative_out) {
    double through = c->points[arc->point].distance + arc->weight;
    if (through <= reached) {
      point->distance = through;
      return true;
    }
  }
  return false;
}

static void reach(Closure *c, int point, double distance) {
  if (c->points[point].distance == INFINITY) c->seen[c->seen_count++] = point;
  c->points[point].distance = distance;
}

/* False if the step closes a negative cycle through the target. */
static bool relax(Closure *c, int target, int tail, double through, double stop) {
  if (through >= c->points[tail].distance) return true;
  if (tail == target) return through >= 0;
  reach(c, tail, through);
  if (through < stop) push(c->arena, &c->queue, tail, through);
  return true;
}

/* This and the two below give a point whose own searches have to come first, or NO_POINT. */
static int expand(Closure *c, int target, double stop, int own_end) {
  c->queue.count = 0;
  for (int k = 0; k < c->seen_count; k++) {
    double distance = c->points[c->seen[k]].distance;
    if (distance < stop) push(c->arena, &c->queue, c->seen[k], distance);
  }
  while (c->queue.count) {
    Arc next = pop(&c->queue);
    Point *point = &c->points[next.point];
    if (next.weight > point->distance || is_dominated(c, point, next.weight)) continue;
    if (!point->finished) return next.point;
    append(c->arena, &c->inside, next.point, next.weight);
    EACH(arc, point->non_negative_in) {
      if (!relax(c, target, arc->point, next.weight + arc->weight, stop)) return target;
    }
    Arc start = point->lower_case;
    if (point->observed && next.point != own_end &&
        !relax(c, target, start.point, next.weight + start.weight, stop))
      return target;
  }
  return NO_POINT;
}

static int search(Closure *c, int target, Arcs seeds, double stop, int own_end) {
  Point *points = c->points;
  c->seen_count = c->inside.count = c->frontier.count = 0;
  EACH(seed, seeds) {
    if (seed->weight < points[seed->point].distance && (seed->point != target || seed->weight < 0))
      reach(c, seed->point, seed->weight);
  }
  int unfinished = points[target].distance < 0 ? target : expand(c, target, stop, own_end);
  if (unfinished == NO_POINT && c->inside.count != c->seen_count) {
    int count = 0;
    for (int k = 0; k < c->seen_count; k++)
      if (points[c->seen[k]].distance >= stop) c->beyond[count++] = c->seen[k];
    sort_by_lateness(c, c->beyond, count);
    for (int k = 0; k < count; k++) {
      Point *point = &points[c->beyond[k]];
      double reached = point->distance;
      if (!is_dominated(c, point, reached)) append(c->arena, &c->frontier, c->beyond[k], reached);
    }
  }
  for (int k = 0; k < c->seen_count; k++) points[c->seen[k]].distance = INFINITY;
  return unfinished;
}

static void remove_arc(Arcs *arcs, int point, double weight) {
  int k = 0;
  while (arcs->at[k].point != point || arcs->at[k].weight != weight) k++;
  memmove(arcs->at + k, arcs->at + k + 1, (--arcs->count - k) * sizeof(Arc));
}

static int search_links(Closure *c, int target) {
  EACH(link, c->points[target].links_from) {
    int end = link->point;
    int unfinished = search(c, target, c->points[end].upper_case, -link->weight, end);
    if (unfinished != NO_POINT) return unfinished;
    EACH(arc, c->inside) {
      if (arc->point != end) add_row(c->arena, &c->waits, arc->point, end, -arc->weight);
    }
    EACH(arc, c->frontier) {
      append(c->arena, arc->weight < 0 ? &c->seeds : &c->bypasses, arc->point, arc->weight);
    }
  }
  return NO_POINT;
}

static int finish(Closure *c, int target) {
  Point *points = c->points, *own = &points[target];
  size_t waits_before = c->waits.count;
  c->seeds.count = c->bypasses.count = 0;
  EACH(arc, own->negative_in) append(c->arena, &c->seeds, arc->point, arc->weight);
  int unfinished = search_links(c, target);
  if (unfinished == NO_POINT) unfinished = search(c, target, c->seeds, 0, NO_POINT);
  if (unfinished != NO_POINT) {
    c->waits.count = waits_before;
    return unfinished;
  }
  EACH(arc, own->negative_in) remove_arc(&points[arc->point].negative_out, target, arc->weight);
  own->negative_in.count = 0;
  EACH(arc, c->inside) {
    append(c->arena, &own->negative_in, arc->point, arc->weight);
    append(c->arena, &points[arc->point].negative_out, target, arc->weight);
  }
  EACH(arc, c->bypasses) append(c->arena, &own->non_negative_in, arc->point, arc->weight);
  EACH(arc, c->frontier) append(c->arena, &own->non_negative_in, arc->point, arc->weight);
  own->finished = true;
  return NO_POINT;
}

static bool holds(Closure *c) {
  int *order = take(c->arena, c->size, sizeof(int)), *pending = take(c->arena, c->size, sizeof(int));
  estimate_lateness(c);
  for (int point = 0; point < c->size; point++) order[point] = point;
  sort_by_lateness(c, order, c->size);
  for (int k = c->size - 1; k >= 0; k--) {
    int depth = 0;
    if (!c->points[order[k]].finished) c->points[pending[depth++] = order[k]].pending = true;
    while (depth) {
      int unfinished = finish(c, pending[depth - 1]);
      if (unfinished == NO_POINT) c->points[pending[--depth]].pending = false;
      else if (c->points[unfinished].pending) return false;
      else c->points[pending[depth++] = unfinished].pending = true;
    }
  }
  return true;
}

/* One edge from each tail to the head. `row_of` remembers where each tail's last edge is. */
static void add_tightest(Closure *c, Rows *edges, size_t *row_of, int head, Arcs arcs) {
  EACH(arc, arcs) {
    size_t row = row_of[arc->point];
    Row *known = row < edges->count ? &edges->at[row] : NULL;
    if (known && known->first == arc->point && known->second == head) {
      known->time = fmin(known->time, arc->weight);
    } else if (arc->weight < INFINITY) {
      row_of[arc->point] = edges->count;
      add_row(c->arena, edges, arc->point, head, arc->weight);
    }
  }
}

static void write_form(Closure *c, Network *form) {
  size_t *row_of = take(c->arena, c->size, sizeof(size_t));
  for (int head = 0; head < c->size; head++)
    add_tightest(c, &form->edges, row_of, head, c->points[head].negative_in);
  size_t negative = form->edges.count, row = 0;
  for (int head = ORIGIN + 1; head < c->size; head++) {
    for (; row < negative && form->edges.at[row].second <= head; row++)
      row_of[form->edges.at[row].first] = row;
    add_tightest(c, &form->edges, row_of, head, c->points[head].non_negative_in);
  }
  form->waits = c->waits;
}

bool close_network(Arena *arena, const Network *network, Network *form) {
  Closure closure = {.arena = arena, .size = network->size};
  closure.points = take(arena, network->size, sizeof(Point));
  closure.keyed = take(arena, network->size, sizeof(Keyed));
  closure.seen = take(arena, network->size, sizeof(int));
  closure.beyond = take(arena, network->size, sizeof(int));
  lay_out(&closure, network);
  if (!holds(&closure)) return false;
  if (form) write_form(&closure, form);
  return true;
}
