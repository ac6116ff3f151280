// The calls into R that can end in a jump: an error, an interrupt, a time limit, or a handler that
// exits. A jump must not cross Rust's frames, so it is stopped here and the call returns NULL. Once
// Rust has returned, R code sends it on its way with resume_jump().
//
// Unlike R_ToplevelExec(), this leaves the caller's condition handlers in force.

#include <setjmp.h>

#include "guard.h"

// Holds the jump that was stopped last.
static SEXP stopped_jump;

void conlasso_init_guard(void) {
    stopped_jump = R_MakeUnwindCont();
    R_PreserveObject(stopped_jump);
}

SEXP conlasso_resume_jump(SEXP arguments) {
    (void) arguments;
    R_ContinueUnwind(stopped_jump);
    return R_NilValue;
}

static void stop_jump(void *landing, Rboolean jumped) {
    if (jumped) {
        longjmp(*(jmp_buf *) landing, 1);
    }
}

static SEXP guarded(SEXP (*body)(void *), void *data) {
    jmp_buf landing;
    if (setjmp(landing)) {
        return NULL;
    }
    SEXP result = R_UnwindProtect(body, data, stop_jump, &landing, stopped_jump);
    SETCAR(stopped_jump, R_NilValue);
    return result;
}

static SEXP check_interrupt(void *unused) {
    (void) unused;
    R_CheckUserInterrupt();
    return R_NilValue;
}

SEXP conlasso_check_interrupt(void) {
    return guarded(check_interrupt, NULL);
}

struct call {
    SEXP function, argument;
};

static SEXP call_function(void *data) {
    struct call *parts = data;
    SEXP call = PROTECT(Rf_lang2(parts->function, parts->argument));
    SEXP result = Rf_eval(call, R_GlobalEnv);
    UNPROTECT(1);
    return result;
}

SEXP conlasso_call(SEXP function, SEXP argument) {
    struct call parts = {function, argument};
    return guarded(call_function, &parts);
}

struct shape {
    SEXPTYPE type;
    R_xlen_t length;
};

static SEXP allocate(void *data) {
    struct shape *shape = data;
    return Rf_allocVector(shape->type, shape->length);
}

SEXP conlasso_allocate(int is_real, size_t length) {
    struct shape shape = {is_real ? REALSXP : INTSXP, (R_xlen_t) length};
    return guarded(allocate, &shape);
}

struct view {
    SEXP vector;
    const void *start;
};

// Asking for a pointer that can be written through would copy a vector that R has only wrapped.
// Even this one allocates for a compact sequence.
static SEXP find_start(void *data) {
    struct view *view = data;
    if (TYPEOF(view->vector) == REALSXP) {
        view->start = REAL_RO(view->vector);
    } else {
        view->start = INTEGER_RO(view->vector);
    }
    return R_NilValue;
}

const void *conlasso_read_only(SEXP vector) {
    struct view view = {vector, NULL};
    guarded(find_start, &view);
    return view.start;
}
