/* Follows the stocks with rates through a schedule, in order of time. Consumers take their longest,
 * and producers their shortest, as choosing/lowering/stock_bounds.py has it for the narrowest boxes. */
#include <string.h>

#include "travel.h"

/* A production that the world times may arrive from its EXPECT on, and has by its GIVE. */
typedef enum { FLOW, FILL, DRAIN, TAKE, EXPECT, GIVE } Kind;
typedef struct {
  double time, amount;
  Kind kind;
  int use;
} Change;

/* If a production came early, all of it may have been lost. The level is then at most this one. */
typedef struct {
  int use;
  double level;
} Ceiling;

struct Levels {
  const Travel *travel;
  Change *own, *all;
  Ceiling *ceilings;
};

enum { CHANGES_PER_USE = 5 };
static const double NOISE = 1e-11;

Levels *new_levels(Arena *arena, const Travel *t) {
  size_t uses = (size_t)t->jobs * (1 + t->movers), bends = 0;
  for (int k = 0; k < t->stocks; k++) bends += t->stock[k].bends;
  Levels *l = take(arena, 1, sizeof *l);
  *l = (Levels){t, take(arena, CHANGES_PER_USE * uses, sizeof(Change)),
                take(arena, CHANGES_PER_USE * uses + bends + 1, sizeof(Change)),
                take(arena, uses, sizeof(Ceiling))};
  return l;
}

/* Uses come almost in order, so inserting is quick. */
static void note(Change *changes, int *count, Change change) {
  int place = (*count)++;
  for (; place && changes[place - 1].time > change.time; place--) changes[place] = changes[place - 1];
  changes[place] = change;
}

static int changes_of(Levels *l, const TimedStock *stock, const Use *uses, int count) {
  int own = 0, all = 0, bend = 0;
  for (int k = 0; k < count; k++) {
    const Use *u = uses + k;
    Effect e = stock->effect[u->user];
    double end = u->start + u->longest;
    if (e.takes) note(l->own, &own, (Change){u->start, -e.takes * u->times, TAKE, k});
    if (e.rate) {
      Kind kind = e.rate < 0 ? DRAIN : FILL;
      note(l->own, &own, (Change){u->start, e.rate, kind, k});
      note(l->own, &own, (Change){e.rate < 0 ? end : u->start + u->shortest, -e.rate, kind, k});
    }
    if (e.gives && u->shortest < u->longest)
      note(l->own, &own, (Change){u->start + u->shortest, 0, EXPECT, k});
    if (e.gives) note(l->own, &own, (Change){end, e.gives * u->times, GIVE, k});
  }
  for (int k = 0; k < own || bend < stock->bends;)
    if (bend == stock->bends || (k < own && l->own[k].time < stock->bend[2 * bend]))
      l->all[all++] = l->own[k++];
    else
      l->all[all++] = (Change){stock->bend[2 * bend], stock->bend[2 * bend + 1], FLOW, 0}, bend++;
  return all;
}

/* How long after `start` the flows and producers have made up for a deficit. */
static double time_to_gain(const Change *changes, int count, double start, double deficit) {
  double slope = 0, now = start;
  for (int k = 0; k <= count; k++) {
    double next = k < count ? changes[k].time : INFINITY;
    if (next > now) {
      if (slope > 0 && slope * (next - now) >= deficit) return now + deficit / slope - start;
      if (k == count) break;
      deficit -= slope * (next - now), now = next;
    }
    if (changes[k].kind == FLOW || changes[k].kind == FILL) slope += changes[k].amount;
    if (changes[k].kind == GIVE && next > start && (deficit -= changes[k].amount) <= 0)
      return now - start;
  }
  return INFINITY;
}

static int follow(Levels *l, const TimedStock *stock, const Use *uses, int count, double until,
                  int *job, double *wait) {
  int changes = changes_of(l, stock, uses, count), found = 0, ceilings = 0, last = NOWHERE;
  double now = l->travel->since, level = stock->initial, slope = 0;
  double least = stock->reserve - NOISE * stock->capacity;
  for (int k = 0;;) {
    bool is_over = k == changes || l->all[k].time > until;
    double next = is_over ? until : l->all[k].time, gain = slope * fmax(0, next - now);
    double lowest = level = fmin(stock->capacity, level + gain);
    int blamed = last;
    for (int c = 0; c < ceilings; c++)
      l->ceilings[c].level = fmin(stock->capacity, l->ceilings[c].level + gain);
    double step = 0, ceiling = stock->capacity, taken = 0;
    for (; !is_over && k < changes && l->all[k].time == next; k++) {
      const Change *change = l->all + k;
      if (change->kind <= DRAIN) slope += change->amount;
      else if (next >= now) step += change->amount;
      if (change->kind == TAKE && next >= now) taken += change->amount;
      if (change->amount < 0 && (change->kind == DRAIN || change->kind == TAKE)) last = change->use;
      if (change->kind == EXPECT) l->ceilings[ceilings++] = (Ceiling){change->use, stock->capacity};
      for (int c = 0; change->kind == GIVE && c < ceilings; c++)
        if (l->ceilings[c].use == change->use) {
          ceiling = fmin(ceiling, l->ceilings[c].level);
          l->ceilings[c] = l->ceilings[--ceilings];
        }
    }
    for (int c = 0; c < ceilings; c++) l->ceilings[c].level += taken;
    level = fmin(level + step, ceiling < stock->capacity ? ceiling + taken : ceiling);
    now = fmax(now, next);
    if (lowest >= least) lowest = level, blamed = last;
    if (lowest < least && !found++ && blamed != NOWHERE && *job == NOWHERE) {
      *wait = time_to_gain(l->all, changes, uses[blamed].start, stock->reserve - lowest);
      if (isfinite(*wait)) *job = uses[blamed].job;
    }
    if (is_over) return found;
  }
}

int shortages(Levels *l, const Use *uses, int count, int *job, double *wait) {
  double until = l->travel->until;
  int found = 0;
  for (int k = 0; k < count; k++) until = fmax(until, uses[k].start + uses[k].longest);
  *job = NOWHERE;
  for (int k = 0; k < l->travel->stocks; k++)
    found += follow(l, l->travel->stock + k, uses, count, until, job, wait);
  return found;
}

typedef struct {
  const double *at, *end;
} Reader;

/* The next numbers, or NULL if there are too few. */
static const double *next(Reader *r, size_t count) {
  if (!r->at || count > (size_t)(r->end - r->at)) return r->at = NULL;
  return (r->at += count) - count;
}

static int next_count(Reader *r) {
  const double *count = next(r, 1);
  if (count && 0 <= *count && *count <= r->end - r->at) return *count;
  r->at = NULL;
  return 0;
}

bool unpack_travel(Arena *arena, const double *numbers, size_t count, int jobs, Travel *t) {
  Reader r = {numbers, numbers + count};
  const double *head = next(&r, 3);
  if (!head) return false;
  *t = (Travel){.jobs = jobs, .toll = head[0], .since = head[1], .until = head[2]};
  t->movers = next_count(&r), t->stocks = next_count(&r), t->shortest = next(&r, jobs);
  t->mover = take(arena, t->movers, sizeof *t->mover);
  t->stock = take(arena, t->stocks, sizeof *t->stock);
  for (Mover *m = t->mover; m < t->mover + t->movers; m++) {
    size_t places = m->places = next_count(&r);
    const double *times = next(&r, 2);
    m->place = next(&r, jobs), m->longest = next(&r, places * places);
    m->shortest = next(&r, places * places), m->moves = next(&r, places * places);
    if (!r.at || !places) return false;
    m->arrival = times[0], m->departure = times[1];
    for (int v = 0; v < jobs; v++)
      if (!(NOWHERE <= m->place[v] && m->place[v] < m->places)) return false;
  }
  for (TimedStock *s = t->stock; s < t->stock + t->stocks; s++) {
    const double *levels = next(&r, 3);
    s->bends = next_count(&r), s->bend = next(&r, 2 * (size_t)s->bends);
    s->effect = (const Effect *)next(&r, 3 * (size_t)(jobs + t->movers));
    if (!r.at) return false;
    s->capacity = levels[0], s->initial = levels[1], s->reserve = levels[2];
  }
  return r.at == r.end;
}
