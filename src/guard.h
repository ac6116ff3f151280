#ifndef CONLASSO_GUARD_H
#define CONLASSO_GUARD_H

#define R_NO_REMAP
#include <Rinternals.h>

void conlasso_init_guard(void);
SEXP conlasso_resume_jump(SEXP arguments);

// Called from rust/src/guard.rs.
SEXP conlasso_check_interrupt(void);
SEXP conlasso_call(SEXP function, SEXP argument);
SEXP conlasso_allocate(int is_real, size_t length);
const void *conlasso_read_only(SEXP vector);

#endif
