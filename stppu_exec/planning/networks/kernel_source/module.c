/* stppu_exec._kernel: from Python's values to the kernel's and back. See planning/networks/kernel.py. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "annealing.h"

enum { INTERFACE = 4 };

static bool is_point(long point, int size) { return 0 <= point && point < size; }

/* Rows are read into memory of Python's, so that running out is an ordinary error. */
static bool read_rows(PyObject *given, int size, Py_ssize_t width, Rows *rows) {
  PyObject *items = PySequence_Fast(given, "a table must be a sequence");
  if (!items) return false;
  rows->count = PySequence_Fast_GET_SIZE(items);
  if (!(rows->at = PyMem_New(Row, rows->count + 1))) PyErr_NoMemory();
  for (size_t k = 0; k < rows->count && !PyErr_Occurred(); k++) {
    PyObject *row = PySequence_Fast_GET_ITEM(items, k);
    if (!PyTuple_Check(row) || PyTuple_GET_SIZE(row) != width) {
      PyErr_SetString(PyExc_TypeError, "a row is not a tuple of the table's width");
      break;
    }
    long first = PyLong_AsLong(PyTuple_GET_ITEM(row, 0));
    long second = PyLong_AsLong(PyTuple_GET_ITEM(row, 1));
    rows->at[k] = (Row){(int)first, (int)second, PyFloat_AsDouble(PyTuple_GET_ITEM(row, 2)),
                        PyFloat_AsDouble(PyTuple_GET_ITEM(row, width - 1))};
    if (!is_point(first, size) || !is_point(second, size) || isnan(rows->at[k].time))
      PyErr_SetString(PyExc_ValueError, "a row has no such point, or no time");
  }
  Py_DECREF(items);
  return !PyErr_Occurred();
}

static PyObject *written_rows(Rows rows) {
  PyObject *list = PyList_New(rows.count);
  for (size_t k = 0; list && k < rows.count; k++) {
    PyObject *row = Py_BuildValue("iid", rows.at[k].first, rows.at[k].second, rows.at[k].time);
    if (row) PyList_SET_ITEM(list, k, row);
    else Py_CLEAR(list);
  }
  return list;
}

/* 1 or 0 for the verdict, or -1 if memory ran out. */
static int guarded_close(Arena *arena, const Network *network, Network *form) {
  if (setjmp(arena->out)) return -1;
  return close_network(arena, network, form);
}

static PyObject *close_(PyObject *module, PyObject *arguments) {
  (void)module;
  Network network = {0}, form = {0};
  PyObject *edges, *links, *waits, *answer = NULL;
  int with_form, verdict;
  if (PyArg_ParseTuple(arguments, "iOOOp", &network.size, &edges, &links, &waits, &with_form) &&
      read_rows(edges, network.size, 3, &network.edges) &&
      read_rows(links, network.size, 4, &network.links) &&
      read_rows(waits, network.size, 3, &network.waits)) {
    Arena arena = {0};
    Py_BEGIN_ALLOW_THREADS
    verdict = guarded_close(&arena, &network, with_form ? &form : NULL);
    Py_END_ALLOW_THREADS
    if (verdict < 0) PyErr_NoMemory();
    else if (verdict) answer = Py_BuildValue("NN", written_rows(form.edges), written_rows(form.waits));
    else answer = Py_NewRef(Py_None);
    release(&arena);
  }
  PyMem_Free(network.edges.at);
  PyMem_Free(network.links.at);
  PyMem_Free(network.waits.at);
  return answer;
}

static bool guarded_shorten(Arena *arena, const Graph *graph, Py_buffer *queries) {
  if (setjmp(arena->out)) return false;
  size_t count = queries[2].len / sizeof(double);
  shorten(arena, graph, count, queries[0].buf, queries[1].buf, queries[2].buf);
  return true;
}

static PyObject *shorten_(PyObject *module, PyObject *arguments) {
  (void)module;
  Py_buffer b[6];
  if (!PyArg_ParseTuple(arguments, "y*y*y*y*y*w*", b, b + 1, b + 2, b + 3, b + 4, b + 5)) return NULL;
  Graph graph = {(int)(b[0].len / sizeof(int32_t)) - 1, b[0].buf, b[1].buf, b[2].buf};
  Arena arena = {0};
  bool done;
  Py_BEGIN_ALLOW_THREADS
  done = guarded_shorten(&arena, &graph, b + 3);
  Py_END_ALLOW_THREADS
  release(&arena);
  for (int k = 0; k < 6; k++) PyBuffer_Release(b + k);
  return done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

typedef struct {
  Whole steps;
  double hot, cold;
  unsigned long long seed;
} Cooling;

static bool is_list(Arena *arena, const Whole *state, int jobs) {
  bool *listed = take(arena, jobs, sizeof *listed), holds = 0 <= state[0] && state[0] <= jobs;
  for (const Whole *v = state + 1; holds && v <= state + state[0]; v++)
    if ((holds = 0 <= *v && *v < jobs && !listed[*v])) listed[*v] = true;
  return holds;
}

/* 1 if it ran, 0 if the arrays do not fit together, or -1 if memory ran out. */
static int guarded_anneal(Arena *arena, Py_buffer *b, Cooling c) {
  if (setjmp(arena->out)) return -1;
  Problem p;
  if (!unpack(arena, b[0].buf, b[0].len / sizeof(Whole), &p) ||
      b[1].len != (1 + 2 * p.jobs) * (Py_ssize_t)sizeof(Whole) ||
      b[2].len != (3 + p.jobs + p.productions) * (Py_ssize_t)sizeof(Whole) ||
      !unpack_travel(arena, b[3].buf, b[3].len / sizeof(double), p.jobs, &p.travel) ||
      !is_list(arena, b[1].buf, p.jobs))
    return 0;
  anneal(arena, &p, b[1].buf, b[2].buf, c.steps, c.hot, c.cold, c.seed);
  return 1;
}

static PyObject *anneal_(PyObject *module, PyObject *arguments) {
  (void)module;
  Py_buffer b[4];
  long long steps;
  Cooling c;
  if (!PyArg_ParseTuple(arguments, "y*y*w*w*LddK", b, b + 3, b + 1, b + 2, &steps, &c.hot, &c.cold,
                        &c.seed))
    return NULL;
  c.steps = steps;
  Arena arena = {0};
  int verdict;
  Py_BEGIN_ALLOW_THREADS
  verdict = guarded_anneal(&arena, b, c);
  Py_END_ALLOW_THREADS
  release(&arena);
  for (int k = 0; k < 4; k++) PyBuffer_Release(b + k);
  if (!verdict) PyErr_SetString(PyExc_ValueError, "the arrays are no problem with its state");
  return verdict > 0 ? Py_NewRef(Py_None) : verdict ? PyErr_NoMemory() : NULL;
}

static PyMethodDef functions[] = {
    {"close", close_, METH_VARARGS,
     "close(size, edges, links, waits, with_form): None, or the form's edges and all waits."},
    {"shorten", shorten_, METH_VARARGS,
     "shorten(starts, heads, weights, tails, goals, limits): arrays of int32 and of float64."},
    {"anneal", anneal_, METH_VARARGS,
     "anneal(problem, travel, state, best, steps, hot, cold, seed): arrays, as in annealing.h."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__kernel(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddIntConstant(module, "INTERFACE", INTERFACE) < 0) Py_CLEAR(module);
  return module;
}
